//! Where an HTTP request comes from, behind reverse proxies too.

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use axum::{
    extract::{ConnectInfo, FromRequestParts, rejection::ExtensionRejection},
    http::{HeaderMap, request::Parts},
};
use ipnet::IpNet;

use crate::api::App;

pub(in crate::api) struct Address(pub(in crate::api) IpAddr);

impl FromRequestParts<Arc<App>> for Address {
    type Rejection = ExtensionRejection;

    async fn from_request_parts(
        parts: &mut Parts,
        app: &Arc<App>,
    ) -> Result<Self, Self::Rejection> {
        let peer = ConnectInfo::<SocketAddr>::from_request_parts(parts, app).await?;
        Ok(Self(client(peer.ip(), &parts.headers, &app.config.http.trusted_proxies)))
    }
}

/// Finds the client's address in `X-Forwarded-For`. Each proxy appends its own peer, so the list is
/// read from its end, and only as far as our proxies wrote it. The client chose the rest.
fn client(peer: IpAddr, headers: &HeaderMap, trusted: &[IpNet]) -> IpAddr {
    let lines = headers.get_all("x-forwarded-for").iter().rev();
    let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));
    let mut client = peer.to_canonical();
    while trusted.iter().any(|network| network.contains(&client))
        && let Some(hop) = hops.next().and_then(parse)
    {
        client = hop.to_canonical();
    }
    client
}

/// Reads the address of one hop, to which some proxies add the port.
fn parse(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    hop.parse().ok().or_else(|| hop.parse().ok().map(|with_port: SocketAddr| with_port.ip()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_trusted_proxies_wrote_is_believed() {
        for (peer, lines, expected) in [
            ("192.0.2.9", &["192.0.2.1"][..], "192.0.2.9"),
            ("10.0.0.1", &[], "10.0.0.1"),
            ("::ffff:10.0.0.1", &["192.0.2.1"], "192.0.2.1"),
            ("10.0.0.1", &["é, 192.0.2.7, 192.0.2.1:4711, 10.0.0.2"], "192.0.2.1"),
            ("10.0.0.1", &["192.0.2.7", "[2001:db8::1]:443"], "2001:db8::1"),
            ("10.0.0.1", &["192.0.2.7, unknown"], "10.0.0.1"),
        ] {
            let mut headers = HeaderMap::new();
            for line in lines {
                headers.append("x-forwarded-for", line.as_bytes().try_into().unwrap());
            }
            let found = client(peer.parse().unwrap(), &headers, &["10.0.0.0/8".parse().unwrap()]);
            assert_eq!(found.to_string(), expected, "{lines:?}");
        }
    }
}
