//! Opens a flow to one address of a proxy.

use std::io;
use std::net::{Ipv6Addr, SocketAddr};
use std::sync::Arc;

use tokio::net::{TcpStream, UdpSocket};
use tokio::time::timeout;

use super::Flow;
use super::connection::{Connection, Opener};
use super::path::{Datagrams, Path};
use super::sockets::tcp_socket_for;
use super::switchboard::Switchboard;
use super::table::lock;
use crate::PublicAddress;
use crate::proxy::Protocol;
use crate::resolve::Hop;
use crate::tls::Connector;

pub(crate) struct Dialer {
    pub(super) listen: SocketAddr,
    pub(super) public_address: Option<PublicAddress>,
    /// If any proxy uses TLS.
    pub(super) tls: Option<Connector>,
    pub(super) datagrams: Arc<Datagrams>,
    pub(super) switchboard: Arc<Switchboard>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum DialError {
    #[error("{0}")]
    Transport(String),
    #[error("{0}")]
    Tls(String),
}

impl Dialer {
    pub(crate) async fn open(&self, hop: &Hop) -> Result<Flow, DialError> {
        let (peer, listen) = (hop.address, self.listen.ip());
        let unreachable = |cause: &dyn std::fmt::Display| {
            DialError::Transport(format!("cannot reach the proxy at {hop}: {cause}"))
        };
        if listen != Ipv6Addr::UNSPECIFIED && peer.is_ipv4() != listen.is_ipv4() {
            return Err(unreachable(&format!("SIP listens on {listen}, of the other IP version")));
        }
        let failed = |error: io::Error| match listen.is_loopback() && !peer.ip().is_loopback() {
            true => unreachable(&format!("SIP listens only on {listen}: {error}")),
            false => unreachable(&error),
        };
        let (local, path) = if hop.protocol == Protocol::Udp {
            let local = self.source_for(peer).await.map_err(failed)?;
            lock(&self.datagrams.local).set_ip(local.ip().to_canonical());
            (local, Path::Datagram(self.datagrams.clone(), peer))
        } else {
            let stream = self.connect(peer).await.map_err(failed)?;
            let local = stream.local_addr().map_err(failed)?;
            (local, Path::Stream(self.start_connection(hop, stream).await?))
        };
        Ok(Flow::new(
            self.advertised(local, hop.protocol),
            hop.clone(),
            path,
            self.switchboard.clone(),
        ))
    }

    /// We take no TLS connections, so the proxy must reach us along ours. A proxy looks for it by
    /// the port that it comes from.
    fn advertised(&self, local: SocketAddr, protocol: Protocol) -> String {
        let port = if protocol == Protocol::Tls { local.port() } else { self.listen.port() };
        match &self.public_address {
            Some(public) => format!("{}:{}", public.host, public.port.unwrap_or(port)),
            None => SocketAddr::new(local.ip().to_canonical(), port).to_string(),
        }
    }

    /// Connecting a UDP socket sends nothing. It makes the kernel say which address it would use.
    async fn source_for(&self, peer: SocketAddr) -> io::Result<SocketAddr> {
        let scout = UdpSocket::bind(self.own_source(peer)).await?;
        scout.connect(peer).await?;
        scout.local_addr()
    }

    async fn connect(&self, peer: SocketAddr) -> io::Result<TcpStream> {
        let socket = tcp_socket_for(peer)?;
        socket.bind(self.own_source(peer))?;
        let connecting = timeout(self.switchboard.timers.patience, socket.connect(peer));
        let stream = connecting.await.map_err(|_| io::ErrorKind::TimedOut)??;
        // Dialling a closed port of this host can pick that very port to dial from.
        if stream.local_addr()? == peer {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        stream.set_nodelay(true)?;
        Ok(stream)
    }

    async fn start_connection(
        &self,
        hop: &Hop,
        stream: TcpStream,
    ) -> Result<Arc<Connection>, DialError> {
        if hop.protocol == Protocol::Tcp {
            return Ok(Connection::start(stream, hop.address, Opener::Us, &self.switchboard));
        }
        let handshake = async {
            let tls = self.tls.as_ref().ok_or("TLS is not set up")?;
            timeout(self.switchboard.timers.patience, tls.connect(&hop.host, stream))
                .await
                .map_err(|_| "it does not answer the handshake, so this may not be its TLS port")?
        };
        let stream = handshake.await.map_err(|cause: String| {
            DialError::Tls(format!("TLS with the proxy at {} failed: {cause}", hop.address))
        })?;
        Ok(Connection::start(stream, hop.address, Opener::Us, &self.switchboard))
    }

    /// The listening address with any port, in the peer's IP version.
    fn own_source(&self, peer: SocketAddr) -> SocketAddr {
        let is_same_version = peer.is_ipv4() == self.listen.is_ipv4();
        (if is_same_version { self.listen.ip() } else { [0, 0, 0, 0].into() }, 0).into()
    }
}
