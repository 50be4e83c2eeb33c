//! Offer and answer for one call (RFC 3264, RFC 4867 8.3, TS 24.380 clause 14).

mod parameters;
mod remote;
mod text;

use std::net::{IpAddr, SocketAddr};

pub(crate) use parameters::{AmrFormat, FloorParameters, ModeSet};
pub use remote::Keying;
use remote::Remote;

use crate::SdpError;

/// Our side of a call's SDP, through every offer and answer. An error changes nothing.
#[derive(Debug)]
pub struct Negotiator {
    local: LocalAddress,
    /// The number of the session, which is also the SSRC that we want in the peer's floor packets.
    session_id: u32,
    /// Whether our floor requests may wait in a queue at all.
    pub(crate) queueing: bool,
    /// Whether the voice is SRTP. No offer or answer changes that.
    pub(crate) is_protected: bool,
    /// Whether the call is ambient listening (TS 24.379 11.1.6). No offer or answer lets us send.
    pub(crate) only_listens: bool,
    /// The MIKEY message for our audio stream.
    pub(crate) key_message: Option<String>,
    version: u64,
    streams: Vec<Stream>,
    /// The m-lines that `version` stands for.
    described: String,
}

/// Where the peer is told to send. RTCP is on the port after `audio_port`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LocalAddress {
    pub ip: IpAddr,
    pub audio_port: u16,
    pub floor_port: u16,
}

/// What to offer in a call that we place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct OfferOptions {
    pub floor_control: bool,
    /// Asks for the floor with the INVITE. Unless the key is held when the answer comes, the
    /// floor is given back at once.
    pub implicit_request: bool,
    /// Lets a request wait for its turn while someone else talks.
    pub queueing: bool,
    /// The floor priority to ask for, from 1 to 255.
    pub priority: Option<u8>,
    pub octet_aligned: bool,
}

/// What an offer and its answer settled.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Terms {
    pub(crate) audio: AudioTerms,
    pub(crate) floor: Option<FloorTerms>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct AudioTerms {
    pub(crate) peer: SocketAddr,
    pub(crate) rtcp_peer: SocketAddr,
    pub(crate) format: AmrFormat,
    /// RFC 3264 5.1: an answerer may number the format differently from our offer.
    pub(crate) local_payload_type: u8,
    pub(crate) frames_per_packet: usize,
    pub(crate) direction: Direction,
    pub(crate) profile: &'static str,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct FloorTerms {
    pub(crate) peer: SocketAddr,
    pub(crate) parameters: FloorParameters,
}

/// Which ways voice flows, seen from our side.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Direction {
    pub(crate) send: bool,
    pub(crate) receive: bool,
}

/// One of our m-lines.
#[derive(Debug)]
enum Stream {
    Audio(AmrFormat, Direction, &'static str),
    Floor(FloorParameters),
    Refused(String),
}

const AVP: &str = "RTP/AVP";
const SAVP: &str = "RTP/SAVP";
const OFFERED_PAYLOAD_TYPE: u8 = 96;
const BOTH_WAYS: Direction = Direction { send: true, receive: true };

impl Negotiator {
    pub fn new(local: LocalAddress, session_id: u32) -> Self {
        Self {
            local,
            session_id,
            queueing: true,
            is_protected: false,
            only_listens: false,
            key_message: None,
            version: 0,
            streams: Vec::new(),
            described: String::new(),
        }
    }

    /// Whether a gateway that advertises `local_ip` could answer `offer`.
    pub fn check_offer(local_ip: IpAddr, offer: &str, is_protected: bool) -> Result<(), SdpError> {
        Remote::read(offer, local_ip, None, is_protected).map(drop)
    }

    /// Answers a first offer or a later one.
    pub fn answer(&mut self, offer: &str) -> Result<(Terms, String), SdpError> {
        let Remote { mut terms, mut streams } = self.read(offer)?;
        if let Some(FloorTerms { parameters, .. }) = &mut terms.floor {
            // TS 24.380 14.2: in an offer these ask for something. Only a server can give it.
            *parameters = parameters.without_request();
            parameters.queueing &= self.queueing;
            // An answer has only the parameters that its offer had (TS 24.380 14.3.1).
            let ours =
                FloorParameters { ssrc: parameters.ssrc.map(|_| self.session_id), ..*parameters };
            let floor = streams.iter_mut().filter(|stream| matches!(stream, Stream::Floor(_)));
            floor.for_each(|stream| *stream = Stream::Floor(ours));
        }
        self.streams = streams;
        Ok((terms, self.describe()))
    }

    /// Makes the call's first offer, or one in place of a first that was refused.
    pub fn offer(&mut self, options: OfferOptions) -> String {
        let format = AmrFormat {
            payload_type: OFFERED_PAYLOAD_TYPE,
            octet_aligned: options.octet_aligned.then_some(true),
            mode_set: None,
        };
        let profile = if self.is_protected { SAVP } else { AVP };
        self.streams = vec![Stream::Audio(format, self.widest_direction(), profile)];
        if options.floor_control {
            self.streams.push(Stream::Floor(FloorParameters {
                queueing: options.queueing && self.queueing,
                priority: options.priority.filter(|priority| *priority > 0),
                // A listener's implicit request wins the floor for the radio.
                implicit_request: options.implicit_request || self.only_listens,
                granted: options.implicit_request,
                ssrc: Some(self.session_id),
                voice_ssrc: None,
            }));
        }
        self.describe()
    }

    /// Offers the call as it stands, for a refresh or a re-INVITE that came without SDP.
    pub fn offer_again(&mut self) -> String {
        let widest = self.widest_direction();
        for stream in &mut self.streams {
            match stream {
                // RFC 6337 5.3: repeating the peer's hold would keep it from ever ending.
                Stream::Audio(_, direction, _) => *direction = widest,
                Stream::Floor(parameters) => *parameters = parameters.without_request(),
                Stream::Refused(_) => {}
            }
        }
        self.describe()
    }

    /// Takes the answer to our last offer.
    pub fn accept(&mut self, answer: &str) -> Result<Terms, SdpError> {
        let mut terms = self.read(answer)?.terms;
        let answered_floor = terms.floor.take();
        for stream in &mut self.streams {
            match (&*stream, answered_floor) {
                (Stream::Audio(format, ..), _) => {
                    terms.audio.local_payload_type = format.payload_type;
                }
                (Stream::Floor(offered), Some(FloorTerms { peer, parameters })) => {
                    let parameters = offered.answered_by(parameters);
                    // The floor that a listener has won is the radio's, and not ours to give back.
                    let parameters =
                        if self.only_listens { parameters.without_request() } else { parameters };
                    terms.floor = Some(FloorTerms { peer, parameters });
                }
                (Stream::Floor(_), None) => {
                    *stream = Stream::Refused("application 0 udp MCPTT".to_owned());
                }
                (Stream::Refused(_), _) => {}
            }
        }
        Ok(terms)
    }

    fn read(&self, sdp: &str) -> Result<Remote, SdpError> {
        let ours = self.streams.iter().find_map(|stream| match stream {
            Stream::Audio(format, _, profile) => Some((*format, *profile)),
            Stream::Floor(_) | Stream::Refused(_) => None,
        });
        let mut remote = Remote::read(sdp, self.local.ip, ours, self.is_protected)?;
        let directions = remote.streams.iter_mut().filter_map(|stream| match stream {
            Stream::Audio(_, direction, _) => Some(direction),
            Stream::Floor(_) | Stream::Refused(_) => None,
        });
        directions
            .chain([&mut remote.terms.audio.direction])
            .for_each(|it| it.send &= !self.only_listens);
        Ok(remote)
    }

    fn widest_direction(&self) -> Direction {
        Direction { send: !self.only_listens, ..BOTH_WAYS }
    }

    fn describe(&mut self) -> String {
        let media: String = self
            .streams
            .iter()
            .map(|stream| stream.describe(self.local, self.key_message.as_deref()))
            .collect();
        // RFC 3264 8: the version rises by one when, and only when, something has changed.
        if media != self.described {
            self.version += 1;
            self.described = media;
        }
        let Self { local: LocalAddress { ip, .. }, session_id, version, described, .. } = self;
        let address = format!("IN IP{} {ip}", if ip.is_ipv4() { 4 } else { 6 });
        format!(
            "v=0\r\no=- {session_id} {version} {address}\r\ns=-\r\nc={address}\r\nt=0 0\r\n\
             {described}"
        )
    }
}

impl Default for OfferOptions {
    fn default() -> Self {
        Self {
            floor_control: true,
            implicit_request: false,
            queueing: true,
            priority: None,
            octet_aligned: false,
        }
    }
}

impl Stream {
    fn describe(&self, local: LocalAddress, key_message: Option<&str>) -> String {
        match self {
            Self::Audio(format, direction, profile) => {
                // RFC 4567 3.1.
                let key =
                    key_message.map(|it| format!("a=key-mgmt:mikey {it}\r\n")).unwrap_or_default();
                let (port, number) = (local.audio_port, format.payload_type);
                let direction = match (direction.send, direction.receive) {
                    (true, true) => "sendrecv",
                    (true, false) => "sendonly",
                    (false, true) => "recvonly",
                    (false, false) => "inactive",
                };
                format!(
                    "m=audio {port} {profile} {number}\r\ni=speech\r\n\
                     a=rtpmap:{number} AMR-WB/16000/1\r\na=fmtp:{number} {format}\r\n\
                     a=ptime:20\r\na={direction}\r\n{key}"
                )
            }
            Self::Floor(parameters) => {
                let line = format!("m=application {} udp MCPTT\r\n", local.floor_port);
                match parameters.to_string().as_str() {
                    "" => line,
                    parameters => format!("{line}a=fmtp:MCPTT {parameters}\r\n"),
                }
            }
            Self::Refused(line) => format!("m={line}\r\n"),
        }
    }
}
