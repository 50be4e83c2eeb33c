//! A UDP socket and a TCP listener on one port.

use std::{io, net::SocketAddr};

use tokio::net::{TcpListener, TcpStream, UdpSocket};

use crate::{Error, Flow, Transport};

/// A port that the system picks for TCP may be taken on UDP.
const ATTEMPTS_FOR_ANY_PORT: usize = 20;

pub(super) struct Sockets {
    pub(super) local_addr: SocketAddr,
    udp: UdpSocket,
    tcp: TcpListener,
}

impl Sockets {
    pub(super) async fn bind(address: SocketAddr) -> Result<Self, Error> {
        if address.port() == 0 {
            for _ in 1..ATTEMPTS_FOR_ANY_PORT {
                if let Ok(sockets) = Self::bind_once(address).await {
                    return Ok(sockets);
                }
            }
        }
        Self::bind_once(address).await
    }

    pub(super) async fn accept(&self) -> io::Result<(Flow, TcpStream)> {
        let (stream, peer) = self.tcp.accept().await?;
        stream.set_nodelay(true)?;
        let flow = Flow { transport: Transport::Tcp, local: canonical(stream.local_addr()?), peer };
        Ok((flow, stream))
    }

    pub(super) async fn receive<'a>(&self, buffer: &'a mut [u8]) -> io::Result<(Flow, &'a [u8])> {
        let (length, peer) = self.udp.recv_from(buffer).await?;
        let flow = Flow { transport: Transport::Udp, local: self.address_seen_by(peer)?, peer };
        Ok((flow, &buffer[..length]))
    }

    /// A datagram that cannot be sent is lost like any other, and its transaction copes.
    pub(super) async fn send(&self, flow: Flow, bytes: &[u8]) {
        if let Err(cause) = self.udp.send_to(bytes, flow.peer).await {
            tracing::debug!(peer = %flow.peer, %cause, "could not send a datagram");
        }
    }

    async fn bind_once(address: SocketAddr) -> Result<Self, Error> {
        let failed = |transport| move |cause| Error::Listen { address, transport, cause };
        let tcp = TcpListener::bind(address).await;
        let tcp = tcp.map_err(failed(Transport::Tcp))?;
        let local_addr = tcp.local_addr().map_err(failed(Transport::Tcp))?;
        let udp = UdpSocket::bind(local_addr).await;
        Ok(Self { local_addr, udp: udp.map_err(failed(Transport::Udp))?, tcp })
    }

    /// A wildcard address is no use in a Via or a Service-Route. Connecting a UDP socket sends
    /// nothing, and makes the system pick the address that leads to the peer.
    fn address_seen_by(&self, peer: SocketAddr) -> io::Result<SocketAddr> {
        if !self.local_addr.ip().is_unspecified() {
            return Ok(self.local_addr);
        }
        let probe = std::net::UdpSocket::bind((self.local_addr.ip(), 0))?;
        probe.connect(peer)?;
        let address = (probe.local_addr()?.ip(), self.local_addr.port());
        Ok(canonical(address.into()))
    }
}

/// Whether a socket on `local` can exchange datagrams with `peer`. One on `[::]` speaks IPv4 too.
pub(super) fn can_reach(local: SocketAddr, peer: SocketAddr) -> bool {
    let speaks_both = local.is_ipv6() && local.ip().is_unspecified();
    let is_an_address = !peer.ip().is_unspecified() && peer.port() != 0;
    is_an_address && (speaks_both || canonical(local).is_ipv4() == canonical(peer).is_ipv4())
}

/// A socket on `[::]` shows an IPv4 address as `::ffff:a.b.c.d`.
fn canonical(address: SocketAddr) -> SocketAddr {
    (address.ip().to_canonical(), address.port()).into()
}
