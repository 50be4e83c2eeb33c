//! One TCP or TLS connection, opened by us or by the proxy.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{Notify, mpsc};
use tokio_rustls::client::TlsStream;

use super::Arrival;
use super::framing::{Frame, Framer};
use super::path::{Activity, Ending, Path};
use super::switchboard::Switchboard;
use super::table::lock;
use crate::limits::MOST_QUEUED_MESSAGES;
use crate::proxy::Protocol;
use crate::tap::Ends;
use crate::{Tap, tls};

const PING: &[u8] = b"\r\n\r\n";
const PONG: &[u8] = b"\r\n";
const MESSAGES_PER_WRITE: usize = 64;
const BYTES_PER_READ: usize = 32 * 1024;
/// The kernel then probes, so that connections which the proxy forgot give up their places.
const IDLE_BEFORE_KERNEL_PROBES: Duration = Duration::from_secs(60);

pub(super) struct Connection {
    pub(super) activity: Activity,
    pub(super) ending: Arc<Ending>,
    pub(super) ends: Ends,
    /// The endpoint's tap.
    pub(super) tap: Option<Tap>,
    opener: Opener,
    outgoing: mpsc::Sender<Bytes>,
    /// Whether nothing has come since our last ping.
    awaits_pong: AtomicBool,
    pongs: Notify,
    has_pinged: AtomicBool,
    has_ponged: AtomicBool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Opener {
    Us,
    Peer,
}

pub(super) trait Stream: AsyncRead + AsyncWrite + Unpin + Send + 'static {
    const PROTOCOL: Protocol;

    fn tcp(&self) -> &TcpStream;
}

impl Stream for TcpStream {
    const PROTOCOL: Protocol = Protocol::Tcp;

    fn tcp(&self) -> &TcpStream {
        self
    }
}

impl Stream for TlsStream<TcpStream> {
    const PROTOCOL: Protocol = Protocol::Tls;

    fn tcp(&self) -> &TcpStream {
        self.get_ref().0
    }
}

impl Connection {
    pub(super) fn start<S: Stream>(
        stream: S,
        peer: SocketAddr,
        opener: Opener,
        switchboard: &Arc<Switchboard>,
    ) -> Arc<Self> {
        if let Err(error) = tune(stream.tcp()) {
            tracing::debug!(%peer, %error, "cannot set the options of a SIP connection");
        }
        let local = stream.tcp().local_addr().unwrap_or_else(|_| ([0, 0, 0, 0], 0).into());
        let local = SocketAddr::new(local.ip().to_canonical(), local.port());
        let (outgoing, queue) = mpsc::channel(MOST_QUEUED_MESSAGES);
        let ending = Ending::new(&switchboard.closing);
        let connection = Arc::new(Self {
            activity: Activity::default(),
            ending,
            ends: Ends { local, remote: peer, transport: S::PROTOCOL.name() },
            tap: switchboard.tap.clone(),
            opener,
            outgoing,
            awaits_pong: AtomicBool::new(false),
            pongs: Notify::new(),
            has_pinged: AtomicBool::new(false),
            has_ponged: AtomicBool::new(false),
        });
        switchboard.tasks.spawn(connection.clone().run(stream, queue, switchboard.clone()));
        connection
    }

    pub(super) fn send(&self, bytes: Bytes) -> Result<(), String> {
        self.ending.check()?;
        self.outgoing
            .try_send(bytes)
            .map_err(|_| format!("the connection to {} takes no more", self.ends.remote))
    }

    /// Waits for the pong (RFC 5626 4.4.1), unless the ping cannot be sent.
    pub(super) async fn ping(&self) -> bool {
        let pong = self.pongs.notified();
        self.awaits_pong.store(true, Ordering::Relaxed);
        self.has_pinged.store(true, Ordering::Relaxed);
        if self.send(Bytes::from_static(PING)).is_err() {
            return false;
        }
        pong.await;
        self.has_ponged.store(true, Ordering::Relaxed);
        true
    }

    pub(super) fn answers_pings(&self) -> bool {
        self.has_ponged.load(Ordering::Relaxed)
    }

    async fn run(
        self: Arc<Self>,
        mut stream: impl Stream,
        queue: mpsc::Receiver<Bytes>,
        switchboard: Arc<Switchboard>,
    ) {
        let (reader, writer) = tokio::io::split(&mut stream);
        let writing = async {
            let outcome = write_queue(writer, queue).await;
            // What is still to be read may be a response, or the alert that tells why.
            tokio::time::sleep(switchboard.timers.t1).await;
            outcome
        };
        let outcome = tokio::select! {
            biased;
            _ = self.ending.ended() => None,
            outcome = writing => Some(outcome),
            outcome = self.read_messages(reader, &switchboard) => Some(outcome),
        };
        if outcome.is_some() && self.has_pinged.load(Ordering::Relaxed) && !self.answers_pings() {
            lock(&switchboard.averse_to_pings).insert(self.ends.remote);
        }
        match outcome {
            Some(Ok(())) => self.ending.end(format!("{} closed the connection", self.ends.remote)),
            Some(Err(error)) => self.ending.end(format!(
                "the connection to {} broke: {}",
                self.ends.remote,
                tls::explain(&error)
            )),
            None if switchboard.closing.is_cancelled() => {}
            // We gave up on it. A reset discards what the kernel still holds, which could
            // otherwise reach the proxy minutes after its sender was told that it broke.
            None => drop(SockRef::from(stream.tcp()).set_linger(Some(Duration::ZERO))),
        }
    }

    async fn read_messages(
        self: &Arc<Self>,
        mut reader: impl AsyncRead + Unpin,
        switchboard: &Arc<Switchboard>,
    ) -> io::Result<()> {
        let mut framer = Framer::default();
        let mut buffer = vec![0; BYTES_PER_READ];
        let mut line_ends = 0;
        loop {
            let length = match reader.read(&mut buffer).await {
                // Few peers close TLS in form, and SIP's own framing shows a cut message.
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(()),
                Ok(0) => return Ok(()),
                outcome => outcome?,
            };
            self.activity.note();
            let bytes = &buffer[..length];
            let (mut unread, mut has_message) = (bytes, false);
            while let Some(frame) = framer.next(&mut unread).map_err(io::Error::other)? {
                has_message = true;
                switchboard.receive(self.arrival(frame), Path::Stream(self.clone())).await;
            }
            let new_line_ends = framer.take_line_ends();
            // Some peers end every message with a spare line end, and some ping us. Neither is a
            // promise to answer pings.
            if self.awaits_pong.swap(false, Ordering::Relaxed)
                && new_line_ends > 0
                && bytes.starts_with(PONG)
                && !bytes.starts_with(PING)
            {
                self.pongs.notify_waiters();
            }
            // RFC 5626 4.4.1: whoever opened the connection pings, and the other end answers.
            line_ends += new_line_ends;
            if self.opener == Opener::Peer && line_ends >= 2 {
                self.send(Bytes::from_static(PONG)).map_err(io::Error::other)?;
            }
            if line_ends >= 2 || has_message {
                line_ends = 0;
            }
            // Tokio would let this task read 128 buffers in one turn. In a flood that is thousands
            // of messages, and a tenth of a second in which its thread serves nothing else.
            if length == buffer.len() {
                tokio::task::yield_now().await;
            }
        }
    }

    fn arrival(&self, Frame { message, bytes, excess }: Frame) -> Box<Arrival> {
        if let Some(excess) = excess {
            tracing::warn!(peer = %self.ends.remote, "skipped a SIP message that has {excess}");
        }
        let mut arrival = Arrival::new(message, self.ends, bytes);
        arrival.excess = excess;
        arrival
    }
}

fn tune(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    SockRef::from(stream)
        .set_tcp_keepalive(&TcpKeepalive::new().with_time(IDLE_BEFORE_KERNEL_PROBES))
}

async fn write_queue(
    mut writer: impl AsyncWrite + Unpin,
    mut queue: mpsc::Receiver<Bytes>,
) -> io::Result<()> {
    let mut batch = Vec::new();
    while queue.recv_many(&mut batch, MESSAGES_PER_WRITE).await > 0 {
        writer.write_all(&batch.concat()).await?;
        writer.flush().await?;
        batch.clear();
    }
    Ok(())
}
