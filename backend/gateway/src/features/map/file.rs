//! A raster map in one file, as PMTiles or MBTiles. Its first bytes say which.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::Path,
    sync::Mutex,
};

use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;
use pmtiles::{AsyncBackend, AsyncPmTilesReader, BackendResponse, PmtResult, TileCoord, TileType};
use shared::MapSource;

use super::{MAX_TILE_BYTES, NOT_RASTER, Tile, raster_type};
use crate::{store::mbtiles::Mbtiles, util::sync::lock};

pub(super) enum MapFile {
    Pmtiles(AsyncPmTilesReader<Ranges>),
    Mbtiles(Mbtiles),
}

/// A file that is read by ranges. Mapped into memory, it would kill the gateway when overwritten.
pub(super) struct Ranges(Mutex<File>);

impl MapFile {
    /// Opens the file, and reads what it says of itself.
    pub(super) async fn open(path: &Path) -> Result<(Self, MapSource)> {
        let ranges = Ranges(Mutex::new(File::open(path)?));
        let start = ranges.range(0, 16)?;
        let (file, max_zoom, attribution) = if start.starts_with(b"PMTiles") {
            let reader = AsyncPmTilesReader::try_from_source(ranges).await?;
            let header = reader.get_header();
            ensure!(
                matches!(
                    header.tile_type,
                    TileType::Png | TileType::Jpeg | TileType::Webp | TileType::Avif
                ),
                NOT_RASTER
            );
            let metadata = reader.get_metadata().await.unwrap_or_default();
            let metadata: serde_json::Value = serde_json::from_str(&metadata).unwrap_or_default();
            let (max_zoom, attribution) =
                (header.max_zoom, metadata["attribution"].as_str().map(str::to_owned));
            (Self::Pmtiles(reader), max_zoom, attribution)
        } else if start.starts_with(b"SQLite format 3") {
            let file = Mbtiles::open(path);
            let (max_zoom, tile) = file.deepest().await?.context("it has no tiles")?;
            raster_type(&tile)?;
            let attribution = file.attribution().await.unwrap_or_default();
            (
                Self::Mbtiles(file),
                max_zoom.try_into().context("its zoom levels are out of range")?,
                attribution,
            )
        } else {
            bail!("it is neither PMTiles nor MBTiles")
        };
        Ok((
            file,
            MapSource { max_zoom: Some(max_zoom), credit: attribution.as_deref().map(plain_text) },
        ))
    }

    pub(super) async fn read(&self, Tile { zoom, x, y }: Tile) -> Result<Option<Bytes>> {
        Ok(match self {
            Self::Pmtiles(reader) => {
                reader.get_tile_decompressed(TileCoord::new(zoom, x, y)?).await?
            }
            Self::Mbtiles(file) => file.tile(zoom, x, (1 << zoom) - 1 - y).await?.map(Bytes::from),
        })
    }
}

impl Ranges {
    fn range(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let (mut file, mut bytes) = (lock(&self.0), Vec::new());
        file.seek(SeekFrom::Start(offset))?;
        file.by_ref().take(length.min(MAX_TILE_BYTES) as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

impl AsyncBackend for Ranges {
    async fn read(&self, offset: u64, length: usize) -> PmtResult<BackendResponse> {
        Ok(BackendResponse::new(tokio::task::block_in_place(|| self.range(offset, length))?.into()))
    }
}

/// Takes the links out of an attribution, which is usually HTML.
fn plain_text(html: &str) -> String {
    let text: String = html
        .split('<')
        .map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text))
        .collect();
    text.replace("&copy;", "©").replace("&amp;", "&")
}
