//! The `[map]` section: where the streets under the map come from.

use std::path::PathBuf;

use serde::{Deserialize, Deserializer, de::Error};

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Map {
    /// A raster PMTiles or MBTiles file.
    pub(crate) file: Option<PathBuf>,
    /// The address of a tile server's pictures, with `{z}`, `{x}` and `{y}`.
    #[serde(deserialize_with = "tile_address")]
    pub(crate) url: Option<String>,
    pub(crate) ca_file: Option<PathBuf>,
    /// The deepest zoom level that the tile server has.
    pub(crate) max_zoom: Option<u8>,
    pub(crate) credit: Option<String>,
}

fn tile_address<'de, D: Deserializer<'de>>(value: D) -> Result<Option<String>, D::Error> {
    let address = String::deserialize(value)?;
    let is_sound = ["{z}", "{x}", "{y}"].iter().all(|it| address.contains(it))
        && address.parse::<url::Url>().is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
    is_sound
        .then_some(Some(address))
        .ok_or(Error::custom("must be a web address with {z}, {x} and {y}"))
}
