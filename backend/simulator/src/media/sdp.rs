//! One side's session description (RFC 8866), with AMR-WB (RFC 4867 8) and floor control
//! (TS 24.380 14), and how to answer it (RFC 3264).

use std::net::{IpAddr, SocketAddr};

use super::MediaPorts;
use crate::{
    ServerHabit, ServerHabits,
    protection::Breach,
    sip::{Headers, multipart, syntax},
};

pub(crate) const SDP_TYPE: &str = "application/sdp";
/// The start of the line with a private call's key (RFC 4567 3.1).
pub(crate) const KEY_ATTRIBUTE: &str = "a=key-mgmt:mikey ";

const OFFERED_PAYLOAD_TYPE: u8 = 96;
const HIGHEST_MODE: u8 = 8;
/// The SSRC that the server asks for in a desk's floor packets, where it asks for one.
const FLOOR_SOURCE: u32 = 0x0f10_0f10;

/// Where the server takes a desk's media, and on what terms.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub(crate) host: IpAddr,
    pub(crate) ports: MediaPorts,
    pub(crate) habits: ServerHabits,
    /// The highest floor priority that the desk may have.
    pub(crate) floor_priority: u8,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Description {
    pub(crate) audio: SocketAddr,
    pub(crate) floor: Option<FloorTerms>,
    /// Whether the voice is `RTP/SAVP`.
    pub(crate) is_secure: bool,
    /// The message with the PCK, in base64. It is in the offer, but for a first-to-answer call.
    pub(crate) key_message: Option<String>,
    pub(super) format: Format,
    sends: bool,
    pub(super) receives: bool,
    /// An answer has the offer's `m=` lines, in their order.
    streams: Vec<Stream>,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Format {
    pub(super) payload_type: u8,
    pub(super) is_octet_aligned: bool,
    /// Empty for all.
    pub(super) modes: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct FloorTerms {
    pub(crate) address: SocketAddr,
    pub(crate) implicit_request: bool,
    granted: bool,
    pub(super) queueing: bool,
    pub(super) priority: Option<u8>,
    /// The SSRC that this side wants to see in the other's floor packets.
    pub(super) peer_source: Option<u32>,
    /// The SSRC that an answer which grants the floor wants to see in the voice.
    voice_source: Option<u32>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Unusable {
    #[error("the SDP body is missing")]
    Missing,
    #[error("the SDP has no AMR-WB stream with an IP address and a port")]
    NoSpeech,
    #[error("the SDP answer does not keep the offer's octet-align")]
    OtherAlignment,
    #[error("a group call needs floor control")]
    NoFloorControl,
    #[error("mc_floor_ssrc is missing")]
    NoFloorSource,
    #[error("the floor has no queue")]
    Queueing,
    #[error("the voice of this call must be RTP/SAVP")]
    NotSecure,
    #[error("the voice of this call must be RTP/AVP")]
    NotClear,
    #[error("a private call needs a PCK in a=key-mgmt")]
    NoKey,
    #[error("the offer of a first-to-answer call has no PCK")]
    EarlyKey,
    #[error("{}", Breach::KeyMessage)]
    BadKey,
}

#[derive(Clone, PartialEq, Eq)]
enum Stream {
    Audio,
    Floor,
    /// With the `m=` line that declines it.
    Other(String),
}

/// The lines that hold for one stream: its own, then the session's.
struct Section<'a> {
    words: Vec<&'a str>,
    lines: Vec<&'a str>,
}

impl Description {
    pub(crate) fn offer(site: Site, is_octet_aligned: bool) -> Self {
        let Site { host, ports, habits, floor_priority } = site;
        let floor = FloorTerms {
            address: (host, ports.floor).into(),
            implicit_request: false,
            granted: false,
            queueing: !habits.has(ServerHabit::NoQueueing),
            priority: Some(floor_priority),
            peer_source: habits.has(ServerHabit::WantsFloorSsrc).then_some(FLOOR_SOURCE),
            voice_source: None,
        };
        Self {
            audio: (host, ports.audio).into(),
            floor: Some(floor),
            is_secure: false,
            key_message: None,
            format: Format { payload_type: OFFERED_PAYLOAD_TYPE, is_octet_aligned, modes: vec![] },
            sends: true,
            receives: true,
            streams: vec![Stream::Audio, Stream::Floor],
        }
    }

    /// The answer to this offer. `has_floor` says that its implicit request has been granted.
    pub(crate) fn answer(&self, site: Site, has_floor: bool) -> Self {
        let Site { host, ports, habits, floor_priority } = site;
        let floor = self.floor.map(|offered| FloorTerms {
            address: (host, ports.floor).into(),
            implicit_request: has_floor,
            granted: has_floor && offered.granted,
            queueing: offered.queueing && !habits.has(ServerHabit::NoQueueing),
            priority: offered.priority.map(|priority| priority.min(floor_priority)),
            peer_source: habits.has(ServerHabit::WantsFloorSsrc).then_some(FLOOR_SOURCE),
            voice_source: self.voice_source(habits).filter(|_| has_floor),
        });
        let audio = (host, ports.audio).into();
        let (sends, receives) = (self.receives, self.sends);
        Self { audio, floor, key_message: None, sends, receives, ..self.clone() }
    }

    /// Makes this the offer of a side that takes no voice.
    pub(crate) fn send_only(&mut self) {
        self.receives = false;
    }

    /// Whether it is as a listener's must be: it sends nothing, and wins the floor for the other side.
    pub(crate) fn only_listens(&self) -> bool {
        !self.sends && self.floor.is_some_and(|terms| terms.implicit_request)
    }

    /// Gives this offer the format of another, since voice that is relayed cannot be repacked.
    pub(crate) fn adopt_format(&mut self, other: &Self) {
        self.format = other.format.clone();
    }

    /// The SSRC that the server gives the desk with this description for its voice, if it gives one
    /// (TS 24.380 6.2.4.4.2).
    pub(super) fn voice_source(&self, habits: ServerHabits) -> Option<u32> {
        let port = self.floor.filter(|_| !habits.has(ServerHabit::AnySsrc))?.address.port();
        Some(0x5500_0000 | u32::from(port))
    }

    /// Checks a desk's offer or answer against the server's habits.
    pub(crate) fn check(&self, habits: ServerHabits) -> Result<(), Unusable> {
        let lacks_source = self.floor.is_some_and(|terms| terms.peer_source.is_none());
        (!lacks_source || !habits.has(ServerHabit::WantsFloorSsrc))
            .then_some(())
            .ok_or(Unusable::NoFloorSource)
    }

    /// Checks the offer in a desk's INVITE against the server's habits.
    pub(crate) fn check_offer(&self, habits: ServerHabits) -> Result<(), Unusable> {
        if habits.has(ServerHabit::NoQueueing) && self.floor.is_some_and(|terms| terms.queueing) {
            return Err(Unusable::Queueing);
        }
        self.check(habits)
    }

    /// Reads the answer to this offer.
    pub(crate) fn read_answer(&self, headers: &Headers, body: &[u8]) -> Result<Self, Unusable> {
        let answer = Self::read(headers, body)?;
        // RFC 4867 8.3.1.
        let is_alike = answer.format.is_octet_aligned == self.format.is_octet_aligned;
        is_alike.then_some(answer).ok_or(Unusable::OtherAlignment)
    }

    pub(crate) fn read(headers: &Headers, body: &[u8]) -> Result<Self, Unusable> {
        let text = multipart::find(headers, body, SDP_TYPE).ok_or(Unusable::Missing)?;
        let text = String::from_utf8_lossy(text);
        let mut parts = text.split("\nm=");
        let session = parts.next().unwrap_or_default();
        let (mut speech, mut floor, mut streams) = (None, None, Vec::new());
        let sections: Vec<_> = parts.map(|part| Section::new(part, session)).collect();
        let is_secure = sections.iter().all(|section| section.speech(false).is_none());
        for section in sections {
            let stream = if let (None, Some(found)) = (&speech, section.speech(is_secure)) {
                let key_message = section.value(KEY_ATTRIBUTE).map(String::from);
                speech = Some((found, section.direction(), key_message));
                Stream::Audio
            } else if let (None, Some(found)) = (floor, section.floor()) {
                floor = Some(found);
                Stream::Floor
            } else {
                Stream::Other(section.declined())
            };
            streams.push(stream);
        }
        let ((audio, format), (sends, receives), key_message) = speech.ok_or(Unusable::NoSpeech)?;
        // RFC 3264 8.4: the old way to put a stream on hold.
        let receives = receives && !audio.ip().is_unspecified();
        Ok(Self { audio, floor, is_secure, key_message, format, sends, receives, streams })
    }

    pub(crate) fn write(&self, version: u32) -> String {
        let host = self.audio.ip();
        let address = format!("IN {} {host}", if host.is_ipv4() { "IP4" } else { "IP6" });
        let mut text =
            format!("v=0\r\no=- 1 {version} {address}\r\ns=-\r\nc={address}\r\nt=0 0\r\n");
        for stream in &self.streams {
            text += &match stream {
                Stream::Audio => self.write_audio(),
                Stream::Floor => self.floor.map(FloorTerms::write).unwrap_or_default(),
                Stream::Other(line) => format!("m={line}\r\n"),
            };
        }
        text
    }

    fn write_audio(&self) -> String {
        let Format { payload_type, is_octet_aligned, modes } = &self.format;
        let mut parameters = String::from("mode-change-capability=2");
        if *is_octet_aligned {
            parameters += ";octet-align=1";
        }
        if !modes.is_empty() {
            let modes: Vec<_> = modes.iter().map(u8::to_string).collect();
            parameters += &format!(";mode-set={}", modes.join(","));
        }
        let direction = match (self.sends, self.receives) {
            (true, true) => "sendrecv",
            (true, false) => "sendonly",
            (false, true) => "recvonly",
            (false, false) => "inactive",
        };
        let profile = profile(self.is_secure);
        let key = self.key_message.as_ref().map(|message| format!("{KEY_ATTRIBUTE}{message}\r\n"));
        format!(
            "m=audio {} {profile} {payload_type}\r\n\
             i=speech\r\n\
             a=rtpmap:{payload_type} AMR-WB/16000/1\r\n\
             a=fmtp:{payload_type} {parameters}\r\n\
             a=ptime:20\r\n\
             a={direction}\r\n{}",
            self.audio.port(),
            key.unwrap_or_default()
        )
    }
}

impl FloorTerms {
    fn write(self) -> String {
        let parameters = [
            self.queueing.then(|| "mc_queueing".into()),
            self.priority.map(|priority| format!("mc_priority={priority}")),
            self.granted.then(|| "mc_granted".into()),
            self.implicit_request.then(|| "mc_implicit_request".into()),
            self.voice_source.map(|source| format!("mc_ssrc={source}")),
            self.peer_source.map(|source| format!("mc_floor_ssrc={source}")),
        ];
        let parameters: Vec<String> = parameters.into_iter().flatten().collect();
        let mut text = format!("m=application {} udp MCPTT\r\n", self.address.port());
        if !parameters.is_empty() {
            text += &format!("a=fmtp:MCPTT {}\r\n", parameters.join(";"));
        }
        text
    }
}

impl<'a> Section<'a> {
    fn new(own: &'a str, session: &'a str) -> Self {
        let mut own = own.lines();
        let words = own.next().unwrap_or_default().split_whitespace().collect();
        Self { words, lines: own.chain(session.lines()).map(str::trim).collect() }
    }

    fn speech(&self, is_secure: bool) -> Option<(SocketAddr, Format)> {
        let ["audio", _, stated, formats @ ..] = &self.words[..] else { return None };
        if *stated != profile(is_secure) {
            return None;
        }
        Some((self.address()?, formats.iter().find_map(|format| self.wideband(format))?))
    }

    fn wideband(&self, format: &str) -> Option<Format> {
        let encoding = self.value(&format!("a=rtpmap:{format} "))?.to_ascii_uppercase();
        let is_set = |name| self.parameter(format, name) == Some("1");
        let is_plain = !is_set("crc")
            && !is_set("robust-sorting")
            && self.parameter(format, "interleaving").is_none();
        if !is_plain || !matches!(encoding.as_str(), "AMR-WB/16000" | "AMR-WB/16000/1") {
            return None;
        }
        let modes = self.parameter(format, "mode-set").into_iter().flat_map(|set| set.split(','));
        let modes = modes.map(|mode| mode.trim().parse().ok().filter(|mode| *mode <= HIGHEST_MODE));
        Some(Format {
            payload_type: format.parse().ok().filter(|number| *number < 128)?,
            is_octet_aligned: is_set("octet-align"),
            modes: modes.collect::<Option<_>>()?,
        })
    }

    fn floor(&self) -> Option<FloorTerms> {
        let ["application", _, "udp" | "UDP", "MCPTT"] = self.words[..] else { return None };
        let parameter = |name| self.parameter("MCPTT", name);
        Some(FloorTerms {
            address: self.address().filter(|address| !address.ip().is_unspecified())?,
            implicit_request: parameter("mc_implicit_request").is_some(),
            granted: parameter("mc_granted").is_some(),
            queueing: parameter("mc_queueing").is_some(),
            priority: parameter("mc_priority").and_then(|number| number.parse().ok()),
            peer_source: parameter("mc_floor_ssrc").and_then(|number| number.parse().ok()),
            voice_source: None,
        })
    }

    /// Whether this side sends, and whether it receives.
    fn direction(&self) -> (bool, bool) {
        let stated = self.lines.iter().find_map(|line| match *line {
            "a=sendrecv" => Some((true, true)),
            "a=sendonly" => Some((true, false)),
            "a=recvonly" => Some((false, true)),
            "a=inactive" => Some((false, false)),
            _ => None,
        });
        stated.unwrap_or((true, true))
    }

    fn declined(&self) -> String {
        let words = self.words.iter().enumerate();
        words.map(|(place, word)| if place == 1 { "0" } else { word }).collect::<Vec<_>>().join(" ")
    }

    fn address(&self) -> Option<SocketAddr> {
        let host: IpAddr = self.value("c=")?.split_whitespace().nth(2)?.parse().ok()?;
        let port = self.words.get(1)?.parse().ok().filter(|port| *port != 0)?;
        Some((host.to_canonical(), port).into())
    }

    fn parameter(&self, format: &str, name: &str) -> Option<&'a str> {
        let mut pairs = self.value(&format!("a=fmtp:{format} "))?.split(';');
        pairs.find_map(|pair| syntax::value_if_named(pair, name))
    }

    fn value(&self, prefix: &str) -> Option<&'a str> {
        self.lines.iter().find_map(|line| line.strip_prefix(prefix)).map(str::trim)
    }
}

fn profile(is_secure: bool) -> &'static str {
    if is_secure { "RTP/SAVP" } else { "RTP/AVP" }
}
