//! A DNS server (RFC 1035 4) with SRV records, whose targets are all 127.0.0.1.

use std::net::SocketAddr;

use tokio::net::UdpSocket;
use tokio::task::JoinSet;

const A: u8 = 1;
const SRV: u8 = 33;
const TARGET: &str = "node.mcx.example";

pub(crate) struct NameServer {
    pub(crate) address: SocketAddr,
    task: JoinSet<()>,
}

impl NameServer {
    /// Each service is a name, a priority and a port.
    pub(crate) async fn start(services: Vec<(&'static str, u16, u16)>) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let (address, mut task) = (socket.local_addr().unwrap(), JoinSet::new());
        task.spawn(async move {
            let mut query = [0; 512];
            while let Ok((_, source)) = socket.recv_from(&mut query).await {
                socket.send_to(&answer(&query, &services), source).await.unwrap();
            }
        });
        Self { address, task }
    }

    /// Keeps the port, so that queries still go to no one else.
    pub(crate) async fn fall_silent(&mut self) -> UdpSocket {
        self.task.shutdown().await;
        UdpSocket::bind(self.address).await.unwrap()
    }
}

fn answer(query: &[u8], services: &[(&str, u16, u16)]) -> Vec<u8> {
    let name_end = 13 + query[12..].iter().position(|byte| *byte == 0).unwrap();
    let is_asked = |name: &str| query[12..name_end].eq_ignore_ascii_case(&labels(name));
    let kind = query[name_end + 1];
    let records: Vec<Vec<u8>> = match kind {
        A if is_asked(TARGET) => vec![vec![127, 0, 0, 1]],
        SRV => services
            .iter()
            .filter(|(name, ..)| is_asked(name))
            .map(|(_, priority, port)| {
                [&priority.to_be_bytes()[..], &[0, 0], &port.to_be_bytes(), &labels(TARGET)]
                    .concat()
            })
            .collect(),
        _ => Vec::new(),
    };
    let header = [query[0], query[1], 0x85, 0x80, 0, 1, 0, records.len() as u8, 0, 0, 0, 0];
    let mut response = [&header, &query[12..name_end + 4]].concat();
    for data in records {
        // The question's name, the kind, class IN, a minute to live and the length.
        response.extend([0xc0, 12, 0, kind, 0, 1, 0, 0, 0, 60, 0, data.len() as u8]);
        response.extend(data);
    }
    response
}

fn labels(name: &str) -> Vec<u8> {
    let labels = name.split('.').chain([""]);
    labels.flat_map(|label| [&[label.len() as u8], label.as_bytes()].concat()).collect()
}
