//! A desk's end of a real socket.

use std::net::{Ipv4Addr, SocketAddr};

use simulator::{Network, Simulator, Transport};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpStream, UdpSocket},
};

use super::{Client, Sip, seconds};

pub(crate) struct Wire {
    socket: Socket,
    /// What came while something else was awaited.
    backlog: Vec<Sip>,
    seen: Vec<Sip>,
}

enum Socket {
    Udp(UdpSocket),
    Tcp(BufReader<TcpStream>),
}

pub(crate) async fn start(network: Network) -> Simulator {
    Simulator::start((Ipv4Addr::LOCALHOST, 0).into(), network).await.unwrap()
}

/// The first of `count` free ports in a row, for a program that cannot ask the system for them.
/// They lie below those that the system gives out, so no other socket comes by one meanwhile.
pub(crate) fn free_ports(count: u16) -> u16 {
    let is_free = |port| {
        let address = (Ipv4Addr::LOCALHOST, port);
        std::net::UdpSocket::bind(address).is_ok() && std::net::TcpListener::bind(address).is_ok()
    };
    let mut firsts = (0..100).map(|_| fastrand::u16(25_000..30_000));
    firsts.find(|&first| (first..first + count).all(is_free)).expect("no ports are free")
}

/// Turns a test that would hang into one that fails.
pub(crate) async fn within_patience<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(seconds(60), future).await.expect("nothing happened for a minute")
}

impl Wire {
    pub(crate) async fn connect(transport: Transport, peer: SocketAddr) -> Self {
        let socket = match transport {
            Transport::Udp => {
                let socket = UdpSocket::bind((peer.ip(), 0)).await.unwrap();
                socket.connect(peer).await.unwrap();
                Socket::Udp(socket)
            }
            Transport::Tcp => Socket::Tcp(BufReader::new(TcpStream::connect(peer).await.unwrap())),
        };
        Self { socket, backlog: Vec::new(), seen: Vec::new() }
    }

    /// A desk whose Contact leads to this socket.
    pub(crate) fn client(&self, user: &str) -> Client {
        let (transport, address) = self.socket.local();
        Client {
            contact: format!("sip:{user}@{address};transport={transport}"),
            ..Client::new(user)
        }
    }

    /// A request's Via is made to name this socket.
    pub(crate) async fn send(&mut self, message: &Sip) {
        let mut message = message.clone();
        if !message.is_response() {
            let (transport, address) = self.socket.local();
            let (_, parameters) = message.header("Via").split_once(';').unwrap();
            let via = format!("SIP/2.0/{transport} {address};{parameters}");
            message = message.set("Via", via);
        }
        let bytes = message.to_string().into_bytes();
        match &mut self.socket {
            Socket::Udp(socket) => drop(socket.send(&bytes).await.unwrap()),
            Socket::Tcp(stream) => stream.write_all(&bytes).await.unwrap(),
        }
    }

    pub(crate) async fn accepts(&mut self, request: Sip) -> Sip {
        self.send(&request).await;
        let response = self.next("SIP/2.0").await;
        assert_eq!(response.status(), 200, "{response}");
        response
    }

    /// Awaits a request of this method, and answers it with 200.
    pub(crate) async fn answer(&mut self, method: &str) -> Sip {
        let request = self.next(method).await;
        self.send(&request.reply(200)).await;
        request
    }

    pub(crate) async fn next(&mut self, method: &str) -> Sip {
        loop {
            if let Some(place) = self.backlog.iter().position(|sent| sent.method() == method) {
                return self.backlog.remove(place);
            }
            let message = within_patience(self.socket.receive()).await;
            // Over UDP, a desk that is slow to answer gets a message more than once.
            if !self.seen.contains(&message) {
                self.seen.push(message.clone());
                self.backlog.push(message);
            }
        }
    }
}

impl Socket {
    fn local(&self) -> (Transport, SocketAddr) {
        match self {
            Self::Udp(socket) => (Transport::Udp, socket.local_addr().unwrap()),
            Self::Tcp(stream) => (Transport::Tcp, stream.get_ref().local_addr().unwrap()),
        }
    }

    async fn receive(&mut self) -> Sip {
        match self {
            Self::Udp(socket) => {
                let mut datagram = vec![0; 65_536];
                let length = socket.recv(&mut datagram).await.unwrap();
                Sip::parse(&datagram[..length])
            }
            Self::Tcp(stream) => {
                let mut head = String::new();
                while !head.ends_with("\r\n\r\n") {
                    assert_ne!(stream.read_line(&mut head).await.unwrap(), 0, "closed");
                }
                let length = head.lines().find_map(|line| line.strip_prefix("Content-Length:"));
                let mut body = vec![0; length.unwrap().trim().parse().unwrap()];
                stream.read_exact(&mut body).await.unwrap();
                Sip::parse(&[head.as_bytes(), &body].concat())
            }
        }
    }
}
