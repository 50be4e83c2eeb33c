//! Voice and floor control, with no socket and no clock.

mod bridge;
mod codec;
mod floor;
mod floor_packet;
mod heard;
mod link;
mod rtp;
mod sdp;
pub(crate) mod voice;

use std::{net::SocketAddr, time::Duration};

pub(crate) use bridge::{Bridge, Outgoing, Reception};
pub use heard::{Heard, strongest_frequency};
pub(crate) use link::Link;
pub(crate) use sdp::{Description, KEY_ATTRIBUTE, SDP_TYPE, Site, Unusable};

/// The simulator has one UDP socket for each, which all calls share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channel {
    Audio,
    Floor,
}

/// The ports of the two sockets, as SDP names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MediaPorts {
    pub audio: u16,
    pub floor: u16,
}

/// One RTP or floor control packet to send.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datagram {
    pub channel: Channel,
    pub peer: SocketAddr,
    pub bytes: Vec<u8>,
}

const SAMPLE_RATE: u32 = 16_000;
const FRAME_SAMPLES: usize = 320;
const FRAME_TIME: Duration = Duration::from_millis(20);
