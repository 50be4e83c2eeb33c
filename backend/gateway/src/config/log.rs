//! The `[log]` section.

use serde::{Deserialize, Deserializer, de::IntoDeserializer};

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Log {
    #[serde(deserialize_with = "in_any_case")]
    pub(crate) format: LogFormat,
    /// The log level, or `None` to leave it to the command.
    #[serde(deserialize_with = "some_in_any_case")]
    pub(crate) level: Option<LogLevel>,
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogLevel {
    Error,
    Warn,
    Info,
    Debug,
}

fn in_any_case<'de, T: Deserialize<'de>, D: Deserializer<'de>>(value: D) -> Result<T, D::Error> {
    T::deserialize(String::deserialize(value)?.to_lowercase().into_deserializer())
}

fn some_in_any_case<'de, D: Deserializer<'de>>(value: D) -> Result<Option<LogLevel>, D::Error> {
    in_any_case(value).map(Some)
}
