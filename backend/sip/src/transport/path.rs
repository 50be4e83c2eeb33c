//! A way to reach a peer: the UDP socket and an address, or a connection.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

use bytes::Bytes;
use sipx_sip::Reliability;
use tokio::net::UdpSocket;
use tokio_util::sync::CancellationToken;

use super::connection::Connection;
use super::table::lock;
use crate::proxy::Protocol;
use crate::tap::Ends;
use crate::{Direction, Tap};

pub(crate) const CLOSED: &str = "the SIP endpoint is closed";

#[derive(Clone)]
pub(super) enum Path {
    Datagram(Arc<Datagrams>, SocketAddr),
    Stream(Arc<Connection>),
}

pub(super) struct Datagrams {
    pub(super) socket: UdpSocket,
    /// The socket's address. For a wildcard, the one from which it last reached for a proxy.
    pub(super) local: Mutex<SocketAddr>,
    pub(super) is_ipv6: bool,
    pub(super) activity: Activity,
    /// The endpoint's tap.
    pub(super) tap: Option<Tap>,
}

/// Signs of life from the other end.
#[derive(Default)]
pub(super) struct Activity {
    count: AtomicU64,
}

/// The end of a connection or a flow, and its first cause.
pub(super) struct Ending {
    token: CancellationToken,
    cause: OnceLock<String>,
}

impl Path {
    /// Every message leaves through here. After an error, none of it has left.
    pub(super) async fn send(&self, bytes: Bytes, tap: Option<&Tap>) -> Result<(), String> {
        let of_endpoint = match self {
            Self::Datagram(datagrams, _) => datagrams.tap.as_ref(),
            Self::Stream(connection) => connection.tap.as_ref(),
        };
        if tap.or(of_endpoint).is_none() {
            return self.write(bytes).await;
        }
        let packet = self.ends().packet(SystemTime::now(), Direction::Sent, bytes.clone());
        self.write(bytes).await?;
        tap.into_iter().chain(of_endpoint).for_each(|tap| tap.show(packet.clone()));
        Ok(())
    }

    pub(super) fn ends(&self) -> Ends {
        match self {
            Self::Stream(connection) => connection.ends,
            Self::Datagram(datagrams, remote) => Ends {
                local: *lock(&datagrams.local),
                remote: *remote,
                transport: Protocol::Udp.name(),
            },
        }
    }

    async fn write(&self, bytes: Bytes) -> Result<(), String> {
        match self {
            Self::Stream(connection) => connection.send(bytes),
            Self::Datagram(datagrams, peer) => {
                let address = match peer {
                    SocketAddr::V4(peer) if datagrams.is_ipv6 => {
                        (peer.ip().to_ipv6_mapped(), peer.port()).into()
                    }
                    _ => *peer,
                };
                match datagrams.socket.send_to(&bytes, address).await {
                    Ok(_) => Ok(()),
                    Err(error) => Err(format!(
                        "cannot send {} bytes to {peer} over UDP: {error}",
                        bytes.len()
                    )),
                }
            }
        }
    }

    pub(super) fn reliability(&self) -> Reliability {
        match self {
            Self::Datagram(..) => Reliability::Unreliable,
            Self::Stream(_) => Reliability::Reliable,
        }
    }

    pub(super) fn activity(&self) -> &Activity {
        match self {
            Self::Datagram(datagrams, _) => &datagrams.activity,
            Self::Stream(connection) => &connection.activity,
        }
    }
}

impl Activity {
    pub(super) fn note(&self) {
        self.count.fetch_add(1, Ordering::Relaxed);
    }

    /// Changes whenever something is heard.
    pub(super) fn count(&self) -> u64 {
        self.count.load(Ordering::Relaxed)
    }
}

impl Ending {
    /// It also comes when the endpoint closes.
    pub(super) fn new(closing: &CancellationToken) -> Arc<Self> {
        Arc::new(Self { token: closing.child_token(), cause: OnceLock::new() })
    }

    pub(super) fn end(&self, cause: String) {
        self.cause.get_or_init(|| cause);
        self.token.cancel();
    }

    pub(super) fn check(&self) -> Result<(), String> {
        if self.token.is_cancelled() { Err(self.cause()) } else { Ok(()) }
    }

    pub(super) async fn ended(&self) -> String {
        self.token.cancelled().await;
        self.cause()
    }

    fn cause(&self) -> String {
        self.cause.get().map_or(CLOSED, String::as_str).to_owned()
    }
}
