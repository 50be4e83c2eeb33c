//! Reads the peer's SDP, and picks the streams that we can use.

use std::net::{IpAddr, SocketAddr};

use super::{
    AVP, AmrFormat, AudioTerms, BOTH_WAYS, Direction, FloorParameters, FloorTerms, SAVP, Stream,
    Terms,
    text::{self, Section},
};
use crate::SdpError;

pub(super) struct Remote {
    pub(super) terms: Terms,
    /// Our reply to each m-line, in the peer's order (RFC 3264 6).
    pub(super) streams: Vec<Stream>,
}

/// What a description says about the protection of its voice.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Keying {
    pub is_protected: bool,
    /// The MIKEY message of the stream or the session, in base64 (RFC 4567 3.1).
    pub key_message: Option<String>,
}

/// What a stream is read against.
struct Context<'a> {
    session: Section<'a>,
    local_ip: IpAddr,
    /// The format and the profile in our last description, if there has been one.
    ours: Option<(AmrFormat, &'static str)>,
    is_protected: bool,
}

const MAX_BYTES: usize = 16 * 1024;
/// A peer's wish for longer packets is followed only this far, since each frame adds 20 ms.
const MAX_FRAMES_PER_PACKET: usize = 4;
const FIRST_DYNAMIC_TYPE: u8 = 96;

impl Remote {
    pub(super) fn read(
        sdp: &str,
        local_ip: IpAddr,
        ours: Option<(AmrFormat, &'static str)>,
        is_protected: bool,
    ) -> Result<Self, SdpError> {
        if sdp.len() > MAX_BYTES {
            return Err(SdpError::TooLarge);
        }
        let (session, sections) = text::sections(sdp);
        let context = Context { session, local_ip, ours, is_protected };
        let (mut audio, mut floor) = (Err(SdpError::NoAudio), None);
        let mut streams = Vec::new();
        for media in &sections {
            let mut stream = Stream::Refused(media.refusal());
            let is = |kind| media.port() != Some(0) && media.has_word(0, kind);
            if is("audio") && audio.is_err() {
                audio = context.audio(media);
                if let Ok(audio) = &audio {
                    stream = Stream::Audio(audio.format, audio.direction, audio.profile);
                }
            } else if is("application") && floor.is_none() && is_floor_control(media) {
                // Refusing just this stream would leave a microphone that needs no grant.
                let peer = context.peer(media)?;
                let parameters = FloorParameters::read(media.about("fmtp", "MCPTT").unwrap_or(""));
                floor = Some(FloorTerms { peer, parameters });
                stream = Stream::Floor(parameters);
            }
            streams.push(stream);
        }
        Ok(Self { terms: Terms { audio: audio?, floor }, streams })
    }
}

impl Keying {
    pub fn of(sdp: &str) -> Self {
        let (session, sections) = text::sections(if sdp.len() > MAX_BYTES { "" } else { sdp });
        let audio =
            sections.iter().filter(|media| media.port() != Some(0) && media.has_word(0, "audio"));
        let mut keyings = audio.map(|media| {
            let key_message = key_message(&session, media).map(str::to_owned);
            Self { is_protected: key_message.is_some() || media.has_word(2, SAVP), key_message }
        });
        keyings.find(|keying| keying.is_protected).unwrap_or_default()
    }
}

impl Context<'_> {
    fn audio(&self, media: &Section) -> Result<AudioTerms, SdpError> {
        let profile = self.profile(media)?;
        let (format, peer) = (self.format(media)?, self.peer(media)?);
        let mut direction = direction(media).or(direction(&self.session)).unwrap_or(BOTH_WAYS);
        // RFC 3264 8.4: the older way to hold a call.
        direction.send &= !peer.ip().is_unspecified();
        let frames = |name| Some(media.values(name).next()?.parse::<usize>().ok()? / 20);
        let wanted = frames("ptime").unwrap_or(1).min(frames("maxptime").unwrap_or(usize::MAX));
        // RFC 3605. An address beside the port is not followed: packets go to the peer alone.
        let rtcp_port = media.values("rtcp").find_map(|it| it.split(' ').next()?.parse().ok());
        Ok(AudioTerms {
            peer,
            rtcp_peer: SocketAddr::new(peer.ip(), rtcp_port.unwrap_or(peer.port().wrapping_add(1))),
            format,
            local_payload_type: format.payload_type,
            frames_per_packet: wanted.clamp(1, MAX_FRAMES_PER_PACKET),
            direction,
            profile,
        })
    }

    /// Some callers write `RTP/AVP` beside a key. That is SRTP all the same, for the rest of the call.
    fn profile(&self, media: &Section) -> Result<&'static str, SdpError> {
        let has_key = key_message(&self.session, media).is_some()
            || self.ours.is_some_and(|(_, profile)| profile == AVP);
        match (
            self.is_protected,
            [AVP, SAVP].into_iter().find(|profile| media.has_word(2, profile)),
        ) {
            (false, Some(AVP)) => Ok(AVP),
            (false, _) => Err(SdpError::UnsupportedTransport),
            (true, Some(profile)) if profile == SAVP || has_key => Ok(profile),
            (true, _) => Err(SdpError::NotProtected),
        }
    }

    /// Picks the first usable format that is mapped to AMR-WB. Failing that, a dynamic payload type
    /// without a mapping is taken for AMR-WB, which is the one codec that MCPTT demands.
    fn format(&self, media: &Section) -> Result<AmrFormat, SdpError> {
        let numbers = media.formats().iter().filter_map(|text| {
            let number = text.parse::<u8>().ok().filter(|number| *number < 128)?;
            Some((number, media.about("rtpmap", text), media.about("fmtp", text)))
        });
        let mapped = numbers.clone().filter(|(_, encoding, _)| encoding.is_some_and(is_amr_wb));
        let unmapped =
            numbers.filter(|(number, it, _)| it.is_none() && *number >= FIRST_DYNAMIC_TYPE);
        let mut format = Err(SdpError::NoAmrWb);
        for (payload_type, encoding, parameters) in mapped.chain(unmapped) {
            format = match (encoding.or(parameters), self.ours) {
                (None, Some((ours, _))) => Ok(AmrFormat { payload_type, ..ours }),
                _ => AmrFormat::read(payload_type, parameters.unwrap_or("")),
            };
            if format.is_ok() {
                break;
            }
        }
        format
    }

    fn peer(&self, media: &Section) -> Result<SocketAddr, SdpError> {
        let address = media.address.or(self.session.address);
        let ip = address
            .and_then(|address| address.trim_matches(['[', ']']).parse::<IpAddr>().ok())
            .filter(|ip| !ip.is_multicast())
            .ok_or(SdpError::NoAddress)?;
        if ip.is_ipv4() != self.local_ip.is_ipv4() && !ip.is_unspecified() {
            return Err(SdpError::AddressFamily);
        }
        Ok(SocketAddr::new(ip, media.port().ok_or(SdpError::Malformed)?))
    }
}

fn key_message<'a>(session: &'a Section, media: &'a Section) -> Option<&'a str> {
    media.about("key-mgmt", "mikey").or(session.about("key-mgmt", "mikey"))
}

fn is_floor_control(media: &Section) -> bool {
    media.has_word(2, "udp") && media.has_word(3, "MCPTT")
}

fn is_amr_wb(encoding: &str) -> bool {
    let encoding = encoding.replace(char::is_whitespace, "").to_ascii_uppercase();
    matches!(encoding.as_str(), "AMR-WB" | "AMR-WB/16000" | "AMR-WB/16000/1")
}

/// The peer's direction, turned round into ours.
fn direction(section: &Section) -> Option<Direction> {
    section.attributes.iter().find_map(|(name, _)| match *name {
        "sendrecv" => Some(BOTH_WAYS),
        "sendonly" => Some(Direction { send: false, receive: true }),
        "recvonly" => Some(Direction { send: true, receive: false }),
        "inactive" => Some(Direction { send: false, receive: false }),
        _ => None,
    })
}
