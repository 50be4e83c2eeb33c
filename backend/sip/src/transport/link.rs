//! Keeps a flow to the proxy: resolves, connects, watches, and starts again after a loss.

use std::io;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use tokio::net::UdpSocket;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};

use super::connection::{Connection, Opener};
use super::keep_alive::Pace;
use super::path::{CLOSED, Datagrams, Path};
use super::sockets::tcp_socket_for;
use super::switchboard::Switchboard;
use super::{Flow, keep_alive};
use crate::Proxy;
use crate::proxy::Protocol;
use crate::schedule::Backoff;

#[derive(Clone)]
pub(crate) enum Link {
    Starting,
    Up(Arc<Flow>),
    Down(String),
}

pub(super) fn maintain(
    proxy: Proxy,
    listen: SocketAddr,
    datagrams: Arc<Datagrams>,
    switchboard: &Arc<Switchboard>,
) -> watch::Receiver<Link> {
    let (state, link) = watch::channel(Link::Starting);
    let keeper = Keeper { proxy, listen, datagrams, switchboard: switchboard.clone(), state };
    switchboard.tasks.spawn(async move {
        keeper.switchboard.closing.run_until_cancelled(keeper.run()).await;
        keeper.state.send_replace(Link::Down(CLOSED.to_owned()));
    });
    link
}

struct Keeper {
    proxy: Proxy,
    listen: SocketAddr,
    datagrams: Arc<Datagrams>,
    switchboard: Arc<Switchboard>,
    state: watch::Sender<Link>,
}

impl Keeper {
    async fn run(&self) {
        let timers = self.switchboard.timers;
        let mut backoff = Backoff::new(timers.retry, timers.longest_reconnect, fastrand::u64(..));
        let mut was_lost = false;
        loop {
            let cause = match self.open().await {
                Ok(flow) => {
                    let opened = Instant::now();
                    let cause = self.hold(Arc::new(flow), was_lost).await;
                    was_lost = true;
                    // A proxy that accepts and closes at once does not earn quick retries.
                    if opened.elapsed() > timers.longest_reconnect {
                        backoff.reset();
                    }
                    cause
                }
                Err(cause) => cause,
            };
            self.report_down(cause);
            sleep(backoff.next_delay(None)).await;
        }
    }

    /// Offers the flow for as long as it lasts, and returns why it ended.
    async fn hold(&self, flow: Arc<Flow>, was_lost: bool) -> String {
        // UDP has no handshake to show that the proxy is back, so one probe asks for all
        // identities. In the end they try anyway: its successor may ignore probes.
        let longest_wait = self.switchboard.timers.of_transactions().timeout();
        let delay = if was_lost && flow.protocol() == Protocol::Udp {
            timeout(longest_wait, keep_alive::await_answer(&flow, Pace::Insistent)).await.ok()
        } else {
            None
        };
        tracing::debug!(proxy = %self.proxy, local = %flow.local, "opened a flow to the SIP proxy");
        // The first probe leaves ahead of any request, so that a pong is not lost among responses.
        let offer = async { self.state.send_replace(Link::Up(flow.clone())) };
        tokio::join!(biased; keep_alive::watch(&flow, delay), offer).0
    }

    fn report_down(&self, cause: String) {
        if !matches!(&*self.state.borrow(), Link::Down(known) if *known == cause) {
            tracing::warn!(proxy = %self.proxy, cause, "no contact with the SIP proxy");
            self.state.send_replace(Link::Down(cause));
        }
    }

    /// A flow to the first of the proxy's addresses that gives one.
    async fn open(&self) -> Result<Flow, String> {
        let addresses = self
            .patiently(self.proxy.resolve())
            .await
            .map_err(|error| format!("cannot resolve {}: {error}", self.proxy))?;
        self.switchboard.admit_only(&addresses);
        let is_dual_stack = self.listen.ip() == Ipv6Addr::UNSPECIFIED;
        let mut cause =
            format!("{} has no address of the same IP version as {}", self.proxy, self.listen);
        for peer in addresses {
            if is_dual_stack || peer.is_ipv4() == self.listen.is_ipv4() {
                match self.patiently(self.open_to(peer)).await {
                    Ok(flow) => return Ok(flow),
                    Err(error) => {
                        cause = format!(
                            "cannot reach the proxy at {peer} from {}: {error}",
                            self.listen.ip()
                        )
                    }
                }
            }
        }
        Err(cause)
    }

    async fn open_to(&self, peer: SocketAddr) -> io::Result<Flow> {
        let source = SocketAddr::new(self.listen.ip(), 0);
        let (host, path): (IpAddr, _) = match self.proxy.protocol {
            Protocol::Udp => {
                // Connecting sends nothing. It makes the kernel say which address it would send from.
                let scout = UdpSocket::bind(source).await?;
                scout.connect(peer).await?;
                (scout.local_addr()?.ip(), Path::Datagram(self.datagrams.clone(), peer))
            }
            Protocol::Tcp => {
                let socket = tcp_socket_for(peer)?;
                if !source.ip().is_unspecified() {
                    socket.bind(source)?;
                }
                let stream = socket.connect(peer).await?;
                let local = stream.local_addr()?;
                // Dialling a closed port of this host can pick that very port to dial from.
                if local == peer {
                    return Err(io::ErrorKind::ConnectionRefused.into());
                }
                (
                    local.ip(),
                    Path::Stream(Connection::start(stream, peer, Opener::Us, &self.switchboard)),
                )
            }
        };
        let local = SocketAddr::new(host.to_canonical(), self.listen.port());
        Ok(Flow::new(local, peer, path, self.switchboard.clone()))
    }

    async fn patiently<T>(&self, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
        timeout(self.switchboard.timers.patience, work)
            .await
            .map_err(|_| io::ErrorKind::TimedOut)?
    }
}
