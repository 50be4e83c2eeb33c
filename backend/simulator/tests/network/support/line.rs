//! A desk's media on real sockets.

use std::net::Ipv4Addr;

use tokio::net::UdpSocket;

use super::{Headset, Sip, in_words, within_patience};

pub(crate) struct Line {
    pub(crate) headset: Headset,
    pub(crate) audio: UdpSocket,
    pub(crate) floor: UdpSocket,
}

impl Line {
    pub(crate) async fn new() -> Self {
        let bind = async || UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
        let (audio, floor) = (bind().await, bind().await);
        let [at_audio, at_floor] = [&audio, &floor].map(|socket| socket.local_addr().unwrap());
        let headset = Headset { audio: at_audio, floor: at_floor, is_octet_aligned: false };
        Self { headset, audio, floor }
    }

    /// Connected to the ports that an INVITE offers.
    pub(crate) async fn to(invite: &Sip) -> Self {
        let line = Self::new().await;
        for (socket, start) in [(&line.audio, "m=audio "), (&line.floor, "m=application ")] {
            let port = invite.body.split(start).nth(1).unwrap().split(' ').next().unwrap();
            socket.connect((Ipv4Addr::LOCALHOST, port.parse().unwrap())).await.unwrap();
        }
        Self { headset: line.headset.mirroring(invite), ..line }
    }

    pub(crate) async fn next_floor_news(&self) -> String {
        in_words(&receive(&self.floor).await)
    }

    pub(crate) async fn listen(&self, frames: usize) -> Vec<i16> {
        let mut packets = Vec::new();
        while packets.len() < frames {
            packets.push(receive(&self.audio).await);
        }
        self.headset.decode(&packets)
    }
}

async fn receive(socket: &UdpSocket) -> Vec<u8> {
    let mut packet = vec![0; 2048];
    let length = within_patience(socket.recv(&mut packet)).await.unwrap();
    packet[..length].into()
}
