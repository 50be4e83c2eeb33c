//! The two UDP sockets that carry the voice and the floor control of all calls.

use std::net::SocketAddr;

use tokio::net::UdpSocket;

use crate::{Channel, Datagram, Error, MediaPorts, Transport};

/// Far more than any packet of speech or floor control. A longer one is cut off, and so ignored.
const MAX_PACKET_BYTES: usize = 2048;
/// How many packets a socket may hand over before SIP and the timers have their turn.
const BATCH: usize = 256;

pub(super) struct MediaSockets {
    pub(super) ports: MediaPorts,
    audio: UdpSocket,
    /// The same socket. tokio's does not look until the runtime has seen that it is readable.
    direct_audio: std::net::UdpSocket,
    floor: UdpSocket,
}

impl MediaSockets {
    /// On the host of `listen`, with ports that the system picks.
    pub(super) async fn bind(listen: SocketAddr) -> Result<Self, Error> {
        let mut address = listen;
        address.set_port(0);
        let bind = async || {
            let direct = UdpSocket::bind(address).await?.into_std()?;
            let audio = UdpSocket::from_std(direct.try_clone()?)?;
            let floor = UdpSocket::bind(address).await?;
            let ports =
                MediaPorts { audio: audio.local_addr()?.port(), floor: floor.local_addr()?.port() };
            Ok(Self { ports, audio, direct_audio: direct, floor })
        };
        bind().await.map_err(|cause| Error::Listen { address, transport: Transport::Udp, cause })
    }

    pub(super) async fn readable(&self) {
        tokio::select! {
            _ = self.audio.readable() => {}
            _ = self.floor.readable() => {}
        }
    }

    /// Hands over what has come. Speech that a desk sent before its Release must not count as sent
    /// without the floor, so the audio socket is emptied before each floor packet is handed over.
    pub(super) fn drain(&self, mut take: impl FnMut(Channel, SocketAddr, &[u8])) {
        let (mut audio, mut floor) = ([0; MAX_PACKET_BYTES], [0; MAX_PACKET_BYTES]);
        for _ in 0..BATCH {
            let floor_packet = self.floor.try_recv_from(&mut floor);
            for _ in 0..BATCH {
                let audio_packet = match floor_packet {
                    Ok(_) => self.direct_audio.recv_from(&mut audio),
                    Err(_) => self.audio.try_recv_from(&mut audio),
                };
                let Ok((length, peer)) = audio_packet else { break };
                take(Channel::Audio, peer, &audio[..length]);
            }
            let Ok((length, peer)) = floor_packet else { break };
            take(Channel::Floor, peer, &floor[..length]);
        }
    }

    pub(super) async fn send(&self, datagram: &Datagram) {
        let socket = match datagram.channel {
            Channel::Audio => &self.audio,
            Channel::Floor => &self.floor,
        };
        if let Err(cause) = socket.send_to(&datagram.bytes, datagram.peer).await {
            tracing::debug!(peer = %datagram.peer, %cause, "could not send media");
        }
    }
}
