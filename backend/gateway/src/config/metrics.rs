//! The `[metrics]` section.

use serde::{Deserialize, Deserializer, de::Error};
use shared::Secret;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Metrics {
    /// What a scraper must send as its Bearer token. Without one, `/metrics` is open.
    #[serde(deserialize_with = "token")]
    pub(crate) token: Option<Secret>,
}

fn token<'de, D: Deserializer<'de>>(value: D) -> Result<Option<Secret>, D::Error> {
    // The value is not repeated in the error.
    let is_sound = |it: &String| it.len() >= 16 && it.bytes().all(|byte| byte.is_ascii_graphic());
    let token = String::deserialize(value).ok().filter(is_sound).map(Secret::new);
    token.map(Some).ok_or_else(|| Error::custom("must be 16 or more ASCII characters, no spaces"))
}
