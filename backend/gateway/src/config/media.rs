//! The `[media]` section.

use std::{net::IpAddr, ops::RangeInclusive, time::Duration};

use serde::{Deserialize, Deserializer, de::Error};

use super::seconds;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Media {
    /// The local address for media. By default it is that of `sip.listen`.
    pub(crate) listen: Option<IpAddr>,
    /// The address to put in SDP, where a NAT makes it differ from the local one.
    pub(crate) public_address: Option<IpAddr>,
    #[serde(deserialize_with = "port_range")]
    pub(crate) ports: RangeInclusive<u16>,
    #[serde(rename = "talk_limit_s", deserialize_with = "seconds")]
    pub(crate) talk_limit: Duration,
    /// Whether the desks' floor requests may wait in a queue.
    pub(crate) queueing: bool,
    /// The highest floor priority that the desks offer, which the server lowers. With 0 they offer none.
    pub(crate) floor_priority: u8,
    /// `check --report` sets this to capture the calls' packets.
    #[serde(skip)]
    pub(crate) tap: Option<media::Tap>,
}

impl Default for Media {
    fn default() -> Self {
        let (ports, talk_limit) = (20_000..=20_999, Duration::from_secs(60));
        Self {
            listen: None,
            public_address: None,
            ports,
            talk_limit,
            queueing: true,
            floor_priority: u8::MAX,
            tap: None,
        }
    }
}

fn port_range<'de, D: Deserializer<'de>>(value: D) -> Result<RangeInclusive<u16>, D::Error> {
    let text = String::deserialize(value)?;
    let port = |text: &str| text.trim().parse::<u16>().ok();
    let range = text.split_once('-').and_then(|(first, last)| Some(port(first)?..=port(last)?));
    let wrong = || Error::custom("must be a range of at least 5 ports, such as \"20000-20999\"");
    range.filter(|range| *range.start() > 0 && range.len() >= 5).ok_or_else(wrong)
}
