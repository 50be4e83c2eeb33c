//! The media path to one desk, in the format that was agreed with it.

use codec_core::codecs::amr::{
    AmrPacket, AmrPayloadCodec, AmrPayloadConfig, AmrPayloadFrame, AmrVariant,
};

use super::{
    Channel, Datagram, Description,
    codec::{Frame, Transcoder},
    floor_packet::{Context, Indications, Notice},
    rtp::Header,
};

pub(crate) struct Link {
    pub(super) remote: Description,
    /// Until the desk has shown that it knows the simulator's SDP, nothing is sent to it.
    pub(super) is_ready: bool,
    /// The SSRC that the desk's voice must have, if any is named.
    pub(super) voice_source: Option<u32>,
    /// The same for its floor packets.
    pub(super) floor_source: Option<u32>,
    /// The highest floor priority that both sides' SDP allows.
    pub(super) floor_priority: u8,
    incoming_payload_type: u8,
    transcoder: Option<Transcoder>,
}

impl Link {
    pub(crate) fn new(local: &Description, remote: Description) -> Self {
        let priority =
            |side: &Description| side.floor.and_then(|terms| terms.priority).unwrap_or(0);
        Self {
            floor_priority: priority(local).min(priority(&remote)),
            is_ready: false,
            voice_source: None,
            floor_source: local.floor.and_then(|terms| terms.peer_source),
            incoming_payload_type: local.format.payload_type,
            transcoder: Transcoder::new(&remote.format.modes),
            remote,
        }
    }

    pub(super) fn read_audio(&self, packet: &[u8]) -> Option<(Header, Vec<Frame>)> {
        let (header, payload) = self.read_header(packet)?;
        let frames = self.payload_codec()?.unpack(payload).ok()?.frames;
        Some((header, frames.into_iter().map(Frame::new).collect()))
    }

    /// Gives the header and the payload, if the packet has the agreed payload type and SSRC.
    pub(super) fn read_header<'a>(&self, packet: &'a [u8]) -> Option<(Header, &'a [u8])> {
        Header::read(packet)
            .filter(|(header, _)| header.payload_type == self.incoming_payload_type)
            .filter(|(header, _)| self.voice_source.is_none_or(|source| source == header.source))
    }

    /// Addresses another desk's packet to this one, unchanged.
    pub(super) fn relay_audio(&self, packet: &[u8]) -> Option<Datagram> {
        let peer = (self.is_ready && self.remote.receives).then_some(self.remote.audio)?;
        Some(Datagram { channel: Channel::Audio, peer, bytes: packet.into() })
    }

    pub(super) fn write_audio(&mut self, header: Header, frames: &[Frame]) -> Option<Datagram> {
        if !self.is_ready || !self.remote.receives {
            return None;
        }
        let frames = frames.iter().map(|frame| match &mut self.transcoder {
            Some(transcoder) => transcoder.convert(frame),
            None => AmrPayloadFrame::clone(frame),
        });
        let packet = AmrPacket { frames: frames.collect(), ..AmrPacket::default() };
        let payload = self.payload_codec()?.pack(&packet).ok()?;
        let header = Header { payload_type: self.remote.format.payload_type, ..header };
        let bytes = header.write(&payload);
        Some(Datagram { channel: Channel::Audio, peer: self.remote.audio, bytes })
    }

    pub(super) fn write_notice(
        &self,
        notice: &Notice,
        source: u32,
        sequence: u16,
        call: Indications,
    ) -> Option<Datagram> {
        let terms = self.remote.floor.filter(|_| self.is_ready)?;
        let bytes = notice.write(&Context {
            source: terms.peer_source.unwrap_or(source),
            sequence,
            call,
            queueing: terms.queueing,
            voice_source: self.voice_source,
        });
        Some(Datagram { channel: Channel::Floor, peer: terms.address, bytes })
    }

    fn payload_codec(&self) -> Option<AmrPayloadCodec> {
        let config = if self.remote.format.is_octet_aligned {
            AmrPayloadConfig::octet_aligned(AmrVariant::WideBand)
        } else {
            AmrPayloadConfig::bandwidth_efficient(AmrVariant::WideBand)
        };
        AmrPayloadCodec::new(config).ok()
    }
}
