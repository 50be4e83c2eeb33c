//! The streets under the map. The gateway serves them wherever they come from, so that consoles need
//! no other host, and no other host learns who is looking.

mod file;
mod town;

use anyhow::{Context, Result, bail, ensure};
use bytes::Bytes;
use reqwest::StatusCode;
use shared::MapSource;

use self::file::MapFile;
use crate::{config, util::web_client};

const MAX_ZOOM: u8 = 22;
const USUAL_MAX_ZOOM: u8 = 19;
const MAX_TILE_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(crate) struct Map {
    pub(crate) source: MapSource,
    streets: Streets,
}

#[derive(Default)]
enum Streets {
    #[default]
    None,
    File(Box<MapFile>),
    Server(reqwest::Client, String),
    Town,
}

/// One square of the Web Mercator scheme, counted from the north-west.
#[derive(Clone, Copy)]
pub(crate) struct Tile {
    zoom: u8,
    x: u32,
    y: u32,
}

pub(crate) struct Picture {
    pub(crate) media_type: &'static str,
    pub(crate) bytes: Bytes,
}

impl Map {
    /// Opens the streets that the settings name. Without any, a simulated network has a made-up town.
    pub(crate) async fn open(settings: &config::Map, is_simulated: bool) -> Result<Self> {
        let config::Map { file, url, ca_file, max_zoom, credit } = settings.clone();
        let (streets, max_zoom, credit) = match (file, url) {
            (Some(_), Some(_)) => bail!("map.file and map.url are both set: choose one"),
            (Some(path), None) => {
                let opened = MapFile::open(&path).await;
                let (file, own) =
                    opened.with_context(|| format!("map.file: cannot use {}", path.display()))?;
                (Streets::File(Box::new(file)), own.max_zoom, credit.or(own.credit))
            }
            (None, Some(url)) => {
                ensure!(credit.is_some(), "map.url needs map.credit: say whose the streets are");
                let client =
                    web_client::builder(ca_file.as_deref()).context("map.ca_file")?.build()?;
                (Streets::Server(client, url), max_zoom.or(Some(USUAL_MAX_ZOOM)), credit)
            }
            (None, None) if is_simulated => {
                (Streets::Town, Some(USUAL_MAX_ZOOM), Some("A made-up town".to_owned()))
            }
            (None, None) => (Streets::None, None, None),
        };
        Ok(Self {
            source: MapSource { max_zoom: max_zoom.map(|it| it.min(MAX_ZOOM)), credit },
            streets,
        })
    }

    /// Gives a tile's picture, or `None` where the map has no streets.
    pub(crate) async fn picture(&self, tile: Tile) -> Result<Option<Picture>> {
        let bytes = match &self.streets {
            Streets::None => None,
            Streets::File(file) => file.read(tile).await?,
            Streets::Server(client, address) => fetch(client, address, tile).await?,
            Streets::Town => {
                return Ok(Some(Picture {
                    media_type: "image/svg+xml",
                    bytes: town::draw(tile).into(),
                }));
            }
        };
        let picture = |bytes: Bytes| Ok(Picture { media_type: raster_type(&bytes)?, bytes });
        bytes.map(picture).transpose()
    }
}

impl Tile {
    pub(crate) fn new(zoom: u8, x: u32, y: u32) -> Option<Self> {
        (zoom <= MAX_ZOOM && x.max(y) >> zoom == 0).then_some(Self { zoom, x, y })
    }
}

async fn fetch(
    client: &reqwest::Client,
    address: &str,
    Tile { zoom, x, y }: Tile,
) -> Result<Option<Bytes>> {
    let numbers = [("{z}", zoom.into()), ("{x}", x), ("{y}", y)];
    let address = numbers
        .iter()
        .fold(address.to_owned(), |it, (name, number)| it.replace(name, &number.to_string()));
    // The address may hold the operator's key, so no error repeats it.
    let response = client.get(address).send().await.map_err(reqwest::Error::without_url)?;
    match response.status() {
        StatusCode::OK => Ok(Some(web_client::read_body(response, MAX_TILE_BYTES).await?.into())),
        StatusCode::NO_CONTENT | StatusCode::NOT_FOUND => Ok(None),
        status => bail!("the tile server answered {status}"),
    }
}

/// Tells a picture's type by its first bytes, so that nothing else is ever served as ours.
fn raster_type(bytes: &[u8]) -> Result<&'static str> {
    let signatures: [(usize, &[u8], _); 4] = [
        (0, b"\x89PNG", "image/png"),
        (0, b"\xff\xd8\xff", "image/jpeg"),
        (8, b"WEBP", "image/webp"),
        (4, b"ftypavif", "image/avif"),
    ];
    let found = signatures
        .iter()
        .find(|(at, mark, _)| bytes.get(*at..).is_some_and(|it| it.starts_with(mark)));
    found.map(|(.., media_type)| *media_type).context(NOT_RASTER)
}

const NOT_RASTER: &str = "its tiles are not PNG, JPEG, WebP or AVIF pictures";
