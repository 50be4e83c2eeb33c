//! Reads the peer's SDP, and picks the streams that we can use.

use std::net::{IpAddr, SocketAddr};

use sdp_types::{Attribute, Media, Session};

use super::{
    AmrFormat, AudioTerms, BOTH_WAYS, Direction, FloorParameters, FloorTerms, Stream, Terms,
};
use crate::SdpError;

pub(super) struct Remote {
    pub(super) terms: Terms,
    /// Our reply to each m-line, in the peer's order (RFC 3264 6).
    pub(super) streams: Vec<Stream>,
}

const MAX_BYTES: usize = 16 * 1024;
/// A peer's wish for longer packets is followed only this far, since each frame adds 20 ms.
const MAX_FRAMES_PER_PACKET: usize = 4;

impl Remote {
    pub(super) fn read(sdp: &str, local_ip: IpAddr) -> Result<Self, SdpError> {
        if sdp.len() > MAX_BYTES {
            return Err(SdpError::TooLarge);
        }
        let session = Session::parse(sdp.trim().as_bytes()).map_err(|_| SdpError::Malformed)?;
        let (mut audio, mut floor) = (Err(SdpError::NoAudio), None);
        let mut streams = Vec::new();
        for media in &session.medias {
            let mut stream = refusal(media)?;
            let is = |kind: &str| media.port != 0 && media.media.eq_ignore_ascii_case(kind);
            if is("audio") && audio.is_err() {
                audio = read_audio(&session, media, local_ip);
                if let Ok(audio) = &audio {
                    stream = Stream::Audio(audio.format, audio.direction);
                }
            } else if is("application") && floor.is_none() && is_floor_control(media) {
                // Refusing just this stream would leave a microphone that needs no grant.
                let peer = SocketAddr::new(address(&session, media, local_ip)?, media.port);
                let parameters = FloorParameters::read(about(media, "fmtp", "MCPTT").unwrap_or(""));
                floor = Some(FloorTerms { peer, parameters });
                stream = Stream::Floor(parameters.without_request());
            }
            streams.push(stream);
        }
        Ok(Self { terms: Terms { audio: audio?, floor }, streams })
    }
}

fn refusal(media: &Media) -> Result<Stream, SdpError> {
    let line = format!("{} 0 {} {}", media.media, media.proto, media.fmt.trim());
    if line.contains(char::is_control) || line.split_whitespace().count() < 4 {
        return Err(SdpError::Malformed);
    }
    Ok(Stream::Refused(line))
}

fn is_floor_control(media: &Media) -> bool {
    media.proto.eq_ignore_ascii_case("udp") && media.fmt.trim().eq_ignore_ascii_case("MCPTT")
}

fn read_audio(session: &Session, media: &Media, local_ip: IpAddr) -> Result<AudioTerms, SdpError> {
    if !media.proto.eq_ignore_ascii_case("RTP/AVP") {
        return Err(SdpError::UnsupportedTransport);
    }
    let format = first_usable_format(media)?;
    let ip = address(session, media, local_ip)?;
    let mut direction =
        direction(&media.attributes).or(direction(&session.attributes)).unwrap_or(BOTH_WAYS);
    // RFC 3264 8.4: the older way to hold a call.
    direction.send &= !ip.is_unspecified();
    let frames = |name| Some(values(media, name).next()?.parse::<usize>().ok()? / 20);
    let wanted = frames("ptime").unwrap_or(1).min(frames("maxptime").unwrap_or(usize::MAX));
    // RFC 3605. An address beside the port is not followed: packets go to the peer alone.
    let rtcp_port = values(media, "rtcp").find_map(|value| value.split(' ').next()?.parse().ok());
    Ok(AudioTerms {
        peer: SocketAddr::new(ip, media.port),
        rtcp_peer: SocketAddr::new(ip, rtcp_port.unwrap_or(media.port.wrapping_add(1))),
        format,
        local_payload_type: format.payload_type,
        frames_per_packet: wanted.clamp(1, MAX_FRAMES_PER_PACKET),
        direction,
    })
}

fn first_usable_format(media: &Media) -> Result<AmrFormat, SdpError> {
    let mut format = Err(SdpError::NoAmrWb);
    for number in media.fmt.split_whitespace() {
        let encoding = about(media, "rtpmap", number).unwrap_or("").to_ascii_uppercase();
        if let ("AMR-WB/16000" | "AMR-WB/16000/1", Ok(payload_type @ 0..=127)) =
            (encoding.as_str(), number.parse())
        {
            format = AmrFormat::read(payload_type, about(media, "fmtp", number).unwrap_or(""));
            if format.is_ok() {
                break;
            }
        }
    }
    format
}

fn address(session: &Session, media: &Media, local_ip: IpAddr) -> Result<IpAddr, SdpError> {
    let connection = media.connections.first().or(session.connection.as_ref());
    let ip = connection
        .and_then(|connection| connection.connection_address.parse::<IpAddr>().ok())
        .filter(|ip| !ip.is_multicast())
        .ok_or(SdpError::NoAddress)?;
    if ip.is_ipv4() != local_ip.is_ipv4() && !ip.is_unspecified() {
        return Err(SdpError::AddressFamily);
    }
    Ok(ip)
}

/// The peer's direction, turned round into ours.
fn direction(attributes: &[Attribute]) -> Option<Direction> {
    attributes.iter().find_map(|attribute| match attribute.attribute.trim() {
        "sendrecv" => Some(BOTH_WAYS),
        "sendonly" => Some(Direction { send: false, receive: true }),
        "recvonly" => Some(Direction { send: true, receive: false }),
        "inactive" => Some(Direction { send: false, receive: false }),
        _ => None,
    })
}

fn values<'a>(media: &'a Media, name: &'static str) -> impl Iterator<Item = &'a str> {
    let named = media.attributes.iter().filter(move |a| a.attribute.eq_ignore_ascii_case(name));
    named.filter_map(|attribute| attribute.value.as_deref().map(str::trim))
}

/// The rest of the line `a=<name>:<format> …`.
fn about<'a>(media: &'a Media, name: &'static str, format: &str) -> Option<&'a str> {
    values(media, name).find_map(|value| {
        let (subject, rest) = value.split_once(char::is_whitespace)?;
        subject.eq_ignore_ascii_case(format).then(|| rest.trim())
    })
}
