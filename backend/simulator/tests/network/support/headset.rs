//! A desk's end of the media: SDP as text, and packets put together bit by bit.

use std::{f64::consts::TAU, net::SocketAddr};

use codec_core::{
    codecs::amr::AmrCodec,
    types::{CodecConfig, CodedFrame, VariableRateCodec},
};

use super::Sip;

/// The speech bits in a frame of each mode (RFC 4867 3.6).
const FRAME_BITS: [usize; 9] = [132, 177, 253, 285, 317, 365, 397, 461, 477];

pub(crate) const REQUEST: u8 = 0;
pub(crate) const RELEASE: u8 = 4;
pub(crate) const QUEUE_POSITION: u8 = 8;
pub(crate) const ACK: u8 = 10;
pub(crate) const WANTS_ACK: u8 = 0x10;

#[derive(Clone, Copy)]
pub(crate) struct Headset {
    pub(crate) audio: SocketAddr,
    pub(crate) floor: SocketAddr,
    pub(crate) is_octet_aligned: bool,
}

impl Headset {
    /// For the engine, which opens no socket. Each desk of the sample has ports of its own.
    pub(crate) fn of(user: &str) -> Self {
        let port = if user.contains("desk2") { 7000 } else { 6000 };
        let address = |port| ([127, 0, 0, 1], port).into();
        Self { audio: address(port), floor: address(port + 2), is_octet_aligned: false }
    }

    pub(crate) fn mirroring(self, invite: &Sip) -> Self {
        Self { is_octet_aligned: invite.body.contains("octet-align=1"), ..self }
    }

    pub(crate) fn sdp(self) -> String {
        format!(
            "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
             m=audio {} RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\na=fmtp:96 octet-align={}\r\n\
             m=application {} udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n",
            self.audio.port(),
            u8::from(self.is_octet_aligned),
            self.floor.port()
        )
    }

    /// The 200 to an INVITE.
    pub(crate) fn answer(self, invite: &Sip) -> Sip {
        let answer = invite.reply(200).add("Content-Type", "application/sdp");
        Sip { body: self.mirroring(invite).sdp(), ..answer }
    }

    /// The SSRC that the simulator's grants give this desk.
    pub(crate) fn source(self) -> [u8; 4] {
        let [high, low] = self.floor.port().to_be_bytes();
        [0x55, 0, high, low]
    }

    /// RTP packets with a tone, at 12.65 kbit/s.
    pub(crate) fn tone(self, hertz: u32, frames: u16) -> Vec<Vec<u8>> {
        let mut encoder = AmrCodec::new(&CodecConfig::amr_wb().with_amr_mode_set(&[2])).unwrap();
        let packets = (0..frames).map(|number| {
            let timestamp = u32::from(number) * 320;
            let sample = |at| 8000.0 * (TAU * f64::from(hertz) * f64::from(at) / 16_000.0).sin();
            let samples: Vec<_> =
                (timestamp..timestamp + 320).map(|at| sample(at) as i16).collect();
            let speech = bits(&encoder.encode_frame(&samples).unwrap().data);
            let head = if self.is_octet_aligned { "1111000000010100" } else { "1111000101" };
            let payload = bytes(&format!("{head}{}", &speech[..FRAME_BITS[2]]));
            [
                &[0x80, 96][..],
                &number.to_be_bytes(),
                &timestamp.to_be_bytes(),
                &self.source(),
                &payload,
            ]
            .concat()
        });
        packets.collect()
    }

    pub(crate) fn frame_in(self, packet: &[u8]) -> CodedFrame {
        let payload = bits(&packet[12..]);
        let (entry, speech) = if self.is_octet_aligned { (8, 16) } else { (4, 10) };
        let mode = u8::from_str_radix(&payload[entry + 1..entry + 5], 2).unwrap();
        let end = speech + FRAME_BITS[usize::from(mode)];
        assert_eq!(payload.len(), end.next_multiple_of(8));
        CodedFrame::speech(mode, bytes(&payload[speech..end]))
    }

    pub(crate) fn decode(self, packets: &[Vec<u8>]) -> Vec<i16> {
        let mut decoder = AmrCodec::new(&CodecConfig::amr_wb()).unwrap();
        packets
            .iter()
            .flat_map(|packet| decoder.decode_frame(&self.frame_in(packet)).unwrap())
            .collect()
    }
}

pub(crate) fn floor_packet(subtype: u8) -> Vec<u8> {
    [&[0x80 | subtype, 204, 0, 2][..], b"deskMCPT"].concat()
}

/// The value of a field in a floor packet.
pub(crate) fn floor_field(packet: &[u8], id: u8) -> &[u8] {
    let mut fields = &packet[12..];
    while fields[0] != id {
        fields = &fields[(2 + usize::from(fields[1])).next_multiple_of(4)..];
    }
    &fields[2..2 + usize::from(fields[1])]
}

/// A floor packet in words: `taken engine7`, `deny 1`.
pub(crate) fn in_words(packet: &[u8]) -> String {
    assert_eq!((packet[1], &packet[8..12]), (204, &b"MCPT"[..]));
    assert_eq!(packet.len(), 4 * (1 + usize::from(packet[3])));
    let field = |id| floor_field(packet, id);
    match packet[0] & 0x0f {
        1 => format!("granted {}s", field(1)[1]),
        2 => {
            format!("taken {}", str::from_utf8(field(4)).unwrap().split([':', '@']).nth(1).unwrap())
        }
        3 => format!("deny {}", field(2)[1]),
        5 => "idle".into(),
        6 => format!("revoke {}", field(2)[1]),
        9 => format!("queued {}", field(3)[0]),
        10 => format!("ack {}", field(12)[0]),
        other => panic!("subtype {other}"),
    }
}

fn bits(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:08b}")).collect()
}

fn bytes(bits: &str) -> Vec<u8> {
    let byte = |bits| u8::from_str_radix(&format!("{:0<8}", str::from_utf8(bits).unwrap()), 2);
    bits.as_bytes().chunks(8).map(|bits| byte(bits).unwrap()).collect()
}
