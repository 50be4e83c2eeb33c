//! The listening sockets: UDP and TCP on one port.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use sipx_sip::{Message, parse_datagram};
use socket2::{Domain, SockRef, Socket, Type};
use tokio::net::{TcpListener, TcpSocket, UdpSocket};
use tokio::sync::Semaphore;

use super::Arrival;
use super::connection::{Connection, Opener};
use super::path::{Activity, Datagrams, Path};
use super::switchboard::Switchboard;
use crate::BindError;
use crate::limits::{self, MOST_DATAGRAM_BYTES, MOST_INBOUND_CONNECTIONS};

const ATTEMPTS_AT_A_FREE_PORT: usize = 32;
/// Room for a burst. The kernel grants no more than `net.core.rmem_max`.
const UDP_RECEIVE_BUFFER_BYTES: usize = 4 << 20;
/// A socket error, such as running out of file descriptors, tends to repeat at once.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(50);

pub(super) struct Sockets {
    pub(super) local_addr: SocketAddr,
    udp: UdpSocket,
    tcp: TcpListener,
}

impl Sockets {
    pub(super) fn bind(listen: SocketAddr) -> Result<Self, BindError> {
        // The port that the kernel picks for UDP may be taken for TCP.
        let retries = if listen.port() == 0 { ATTEMPTS_AT_A_FREE_PORT } else { 0 };
        (0..retries)
            .find_map(|_| Self::bind_once(listen).ok())
            .map_or_else(|| Self::bind_once(listen), Ok)
    }

    pub(super) fn serve(self, switchboard: &Arc<Switchboard>) -> Arc<Datagrams> {
        let is_ipv6 = self.local_addr.is_ipv6();
        let datagrams = Arc::new(Datagrams {
            socket: self.udp,
            local: Mutex::new(self.local_addr),
            is_ipv6,
            activity: Activity::default(),
            tap: switchboard.tap.clone(),
        });
        switchboard.spawn(read_datagrams(datagrams.clone(), switchboard.clone()));
        switchboard.spawn(accept_connections(self.tcp, switchboard.clone()));
        datagrams
    }

    fn bind_once(address: SocketAddr) -> Result<Self, BindError> {
        let failed = |protocol| move |cause| BindError::Listen { address, protocol, cause };
        let udp = bind_udp(address).map_err(failed("UDP"))?;
        let local_addr = udp.local_addr().map_err(failed("UDP"))?;
        let tcp = bind_tcp(local_addr).map_err(failed("TCP"))?;
        Ok(Self { local_addr, udp, tcp })
    }
}

pub(super) fn tcp_socket_for(address: SocketAddr) -> io::Result<TcpSocket> {
    if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }
}

fn bind_udp(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    take_both_versions(&socket, address)?;
    socket.bind(&address.into())?;
    socket.set_nonblocking(true)?;
    if let Err(error) = socket.set_recv_buffer_size(UDP_RECEIVE_BUFFER_BYTES) {
        tracing::debug!(%error, "cannot enlarge the UDP receive buffer");
    }
    UdpSocket::from_std(socket.into())
}

fn bind_tcp(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = tcp_socket_for(address)?;
    // A restart must not wait for the last run's connections to leave TIME-WAIT.
    socket.set_reuseaddr(cfg!(unix))?;
    take_both_versions(&SockRef::from(&socket), address)?;
    socket.bind(address)?;
    socket.listen(MOST_INBOUND_CONNECTIONS)
}

/// `[::]` serves IPv4 too, whatever the system's default is.
fn take_both_versions(socket: &Socket, address: SocketAddr) -> io::Result<()> {
    if address.is_ipv6() { socket.set_only_v6(false) } else { Ok(()) }
}

async fn read_datagrams(datagrams: Arc<Datagrams>, switchboard: Arc<Switchboard>) {
    let limits = limits::of_parser(MOST_DATAGRAM_BYTES);
    let mut buffer = vec![0; limits.max_message_bytes];
    loop {
        let received = datagrams.socket.recv_from(&mut buffer).await;
        let Some((length, source)) = admitted(received, &switchboard).await else { continue };
        // Line ends alone are a keep-alive.
        let bytes = buffer[..length].trim_ascii_start();
        if bytes.is_empty() {
            continue;
        }
        let bytes = Bytes::copy_from_slice(bytes);
        match parse_datagram(bytes.clone(), &limits) {
            Ok(message) => {
                // Only a response shows that the proxy hears us too.
                if matches!(message, Message::Response(_)) {
                    datagrams.activity.note();
                }
                let path = Path::Datagram(datagrams.clone(), source);
                switchboard.receive(Arrival::new(message, path.ends(), bytes), path).await;
            }
            Err(error) => tracing::debug!(%source, %error, "dropped a datagram that is not SIP"),
        }
    }
}

async fn accept_connections(listener: TcpListener, switchboard: Arc<Switchboard>) {
    let places = Arc::new(Semaphore::new(MOST_INBOUND_CONNECTIONS as usize));
    loop {
        let Some((stream, peer)) = admitted(listener.accept().await, &switchboard).await else {
            continue;
        };
        let Ok(place) = places.clone().try_acquire_owned() else {
            tracing::warn!(%peer, "refused a SIP connection: {MOST_INBOUND_CONNECTIONS} are open");
            continue;
        };
        let ending = Connection::start(stream, peer, Opener::Peer, &switchboard).ending.clone();
        switchboard.spawn(async move {
            let cause = ending.ended().await;
            tracing::debug!(cause, "an inbound SIP connection ended");
            drop(place);
        });
    }
}

/// What a socket gave, if it came from a proxy or a trusted peer.
async fn admitted<T>(
    received: io::Result<(T, SocketAddr)>,
    switchboard: &Switchboard,
) -> Option<(T, SocketAddr)> {
    match received {
        Ok((item, source)) => {
            let source = SocketAddr::new(source.ip().to_canonical(), source.port());
            if switchboard.admits(source.ip()) {
                return Some((item, source));
            }
            tracing::debug!(%source, "ignored SIP from a host that is not trusted");
        }
        Err(error) => {
            tracing::warn!(%error, "cannot read from the SIP port");
            tokio::time::sleep(PAUSE_AFTER_ERROR).await;
        }
    }
    None
}
