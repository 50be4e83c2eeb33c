//! A proxy whose every move the test makes, but for the answers to keep-alives.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, UdpSocket};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use super::message::{Message, WayBack};
use super::soon;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Protocol {
    Udp,
    Tcp,
    Tls,
}

/// How long the peer takes to answer each kind of probe, if it does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Habits {
    pub(crate) options: Option<Duration>,
    pub(crate) pings: Option<Duration>,
}

pub(crate) struct Peer {
    pub(crate) address: SocketAddr,
    protocol: Protocol,
    received: mpsc::UnboundedReceiver<Message>,
    shared: Arc<Shared>,
    _tasks: JoinSet<()>,
}

struct Shared {
    script: mpsc::UnboundedSender<Message>,
    habits: Mutex<Habits>,
    /// How often each request came, by its Via.
    copies: Mutex<HashMap<String, usize>>,
    latest_way_back: Mutex<Option<WayBack>>,
    hang_up: watch::Sender<()>,
}

impl Habits {
    pub(crate) const PROMPT: Self = Self::after(Duration::ZERO);
    pub(crate) const DEAF: Self = Self { options: None, pings: None };

    pub(crate) const fn after(delay: Duration) -> Self {
        Self { options: Some(delay), pings: Some(delay) }
    }
}

impl Peer {
    pub(crate) async fn start(protocol: Protocol) -> Self {
        Self::start_at(protocol, "127.0.0.1:0").await
    }

    pub(crate) async fn start_at(protocol: Protocol, address: &str) -> Self {
        Self::listen(protocol, address, None).await
    }

    pub(crate) async fn start_tls(config: rustls::ServerConfig) -> Self {
        Self::listen(Protocol::Tls, "127.0.0.1:0", Some(Arc::new(config).into())).await
    }

    async fn listen(protocol: Protocol, address: &str, tls: Option<TlsAcceptor>) -> Self {
        let (script, received) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared {
            script,
            habits: Mutex::new(Habits::PROMPT),
            copies: Mutex::default(),
            latest_way_back: Mutex::default(),
            hang_up: watch::Sender::default(),
        });
        let mut tasks = JoinSet::new();
        let address = if protocol == Protocol::Udp {
            let socket = UdpSocket::bind(address).await.unwrap();
            SockRef::from(&socket).set_recv_buffer_size(4 << 20).unwrap();
            let address = socket.local_addr().unwrap();
            tasks.spawn(serve_datagrams(Arc::new(socket), shared.clone()));
            address
        } else {
            let listener = TcpListener::bind(address).await.unwrap();
            let address = listener.local_addr().unwrap();
            tasks.spawn(serve_connections(listener, tls, shared.clone()));
            address
        };
        Self { address, protocol, received, shared, _tasks: tasks }
    }

    pub(crate) fn uri(&self) -> String {
        format!("sip:{};transport={:?}", self.address, self.protocol).to_lowercase()
    }

    pub(crate) fn adopt(&self, habits: Habits) {
        *self.shared.habits.lock().unwrap() = habits;
    }

    /// The next message that is neither a probe nor a retransmitted request.
    pub(crate) async fn expect(&mut self, start: &str) -> Message {
        let message = soon(self.received.recv()).await.unwrap();
        assert!(message.line.starts_with(start), "expected {start}: {message:#?}");
        message
    }

    pub(crate) async fn expect_status(&mut self, status: u16) -> Message {
        self.expect(&format!("SIP/2.0 {status} ")).await
    }

    pub(crate) async fn expect_nothing_for(&mut self, time: Duration) {
        let message = timeout(time, self.received.recv()).await;
        assert!(message.is_err(), "{message:#?}");
    }

    pub(crate) fn copies_of(&self, request: &Message) -> usize {
        self.shared.copies.lock().unwrap()[request.header("Via")]
    }

    pub(crate) fn write(&self, bytes: impl Into<Vec<u8>>) {
        let way_back = self.shared.latest_way_back.lock().unwrap();
        way_back.as_ref().unwrap().send(bytes.into()).unwrap();
    }

    pub(crate) fn request(&self, method: &str, headers: &[&str], body: &str) -> String {
        super::request(method, self.address, headers, body)
    }

    pub(crate) fn hang_up(&self) {
        self.shared.hang_up.send_replace(());
    }
}

impl Shared {
    fn receive(&self, message: Message) {
        *self.latest_way_back.lock().unwrap() = Some(message.way_back.clone());
        if message.line.starts_with("OPTIONS") {
            let delay = self.habits.lock().unwrap().options;
            return write_after(delay, &message.way_back, message.response(200, &[]));
        }
        // An ACK is repeated only in answer to the script, and a CANCEL has its INVITE's Via.
        if !["SIP/2.0", "ACK", "CANCEL"].iter().any(|start| message.line.starts_with(start)) {
            let mut copies = self.copies.lock().unwrap();
            let copies = copies.entry(message.header("Via").to_owned()).or_default();
            *copies += 1;
            if *copies > 1 {
                return;
            }
        }
        drop(self.script.send(message));
    }
}

fn write_after(delay: Option<Duration>, way_back: &WayBack, text: String) {
    let way_back = way_back.clone();
    match delay {
        Some(Duration::ZERO) => drop(way_back.send(text.into())),
        Some(delay) => drop(tokio::spawn(async move {
            sleep(delay).await;
            drop(way_back.send(text.into()));
        })),
        None => {}
    }
}

async fn serve_datagrams(socket: Arc<UdpSocket>, shared: Arc<Shared>) {
    let mut writers = JoinSet::new();
    let mut ways_back = HashMap::new();
    let mut buffer = vec![0; 65_536];
    while let Ok((length, source)) = socket.recv_from(&mut buffer).await {
        let way_back = ways_back.entry(source).or_insert_with(|| {
            let (way_back, mut queue) = mpsc::unbounded_channel::<Vec<u8>>();
            let socket = socket.clone();
            writers.spawn(async move {
                while let Some(bytes) = queue.recv().await {
                    socket.send_to(&bytes, source).await.unwrap();
                }
            });
            way_back
        });
        shared.receive(Message::take(&mut buffer[..length].to_vec(), way_back).unwrap());
    }
}

async fn serve_connections(listener: TcpListener, tls: Option<TlsAcceptor>, shared: Arc<Shared>) {
    let mut connections = JoinSet::new();
    while let Ok((stream, _)) = listener.accept().await {
        stream.set_nodelay(true).unwrap();
        let (tls, shared) = (tls.clone(), shared.clone());
        connections.spawn(async move {
            let Some(tls) = tls else { return serve_stream(stream, shared).await };
            if let Ok(stream) = tls.accept(stream).await {
                serve_stream(stream, shared).await;
            }
        });
    }
}

async fn serve_stream(stream: impl AsyncRead + AsyncWrite, shared: Arc<Shared>) {
    let (mut reader, mut writer) = tokio::io::split(stream);
    let (way_back, mut queue) = mpsc::unbounded_channel::<Vec<u8>>();
    let mut hang_up = shared.hang_up.subscribe();
    let writing = async {
        while let Some(bytes) = queue.recv().await
            && writer.write_all(&bytes).await.is_ok()
            && writer.flush().await.is_ok()
        {}
    };
    let reading = async {
        let mut buffer = Vec::with_capacity(8192);
        while let Ok(1..) = reader.read_buf(&mut buffer).await {
            loop {
                if buffer.starts_with(b"\r\n\r\n") {
                    buffer.drain(..4);
                    write_after(shared.habits.lock().unwrap().pings, &way_back, "\r\n".to_owned());
                } else if let Some(message) = Message::take(&mut buffer, &way_back) {
                    shared.receive(message);
                } else {
                    break;
                }
            }
        }
    };
    tokio::select! {
        biased;
        () = writing => {}
        () = reading => {}
        _ = hang_up.changed() => {}
    }
}
