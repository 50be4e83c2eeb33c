//! A capture file for Wireshark.
//!
//! We see messages and not IP packets, so each record is an "exported PDU": the message, its two
//! ends and the name of its protocol. That is how Wireshark itself saves decrypted TLS, and it is
//! read as SIP whatever the ports are.

use std::{net::IpAddr, time::UNIX_EPOCH};

use bytes::BufMut;
use sip::{Direction, Packet};

const MAGIC_FOR_MICROSECONDS: u32 = 0xa1b2_c3d4;
const MAX_RECORD_BYTES: u32 = 262_144;
const LINKTYPE_WIRESHARK_UPPER_PDU: u32 = 252;

// The tags of wsutil/exported_pdu_tlvs.h. A destination's tag is its source's plus 1.
const END_OF_TAGS: u16 = 0;
const DISSECTOR_NAME: u16 = 12;
const IPV4_SOURCE: u16 = 20;
const IPV6_SOURCE: u16 = 22;
const PORT_TYPE: u16 = 24;
const SOURCE_PORT: u16 = 25;
const TCP: u32 = 2;
const UDP: u32 = 3;

pub(crate) fn write(packets: &[Packet]) -> Vec<u8> {
    write_mixed(packets.iter().map(|packet| ("sip", packet)))
}

/// Writes packets of several protocols, each with the name of Wireshark's dissector for it.
pub(crate) fn write_mixed<'a>(packets: impl Iterator<Item = (&'a str, &'a Packet)>) -> Vec<u8> {
    let mut file = Vec::new();
    let version_2_4 = 0x0002_0004;
    for word in [MAGIC_FOR_MICROSECONDS, version_2_4, 0, 0, MAX_RECORD_BYTES] {
        file.put_u32(word);
    }
    file.put_u32(LINKTYPE_WIRESHARK_UPPER_PDU);
    for (dissector, packet) in packets {
        let record = record(dissector, packet);
        let at = packet.at.duration_since(UNIX_EPOCH).unwrap_or_default();
        let length = record.len() as u32;
        for word in [at.as_secs() as u32, at.subsec_micros(), length, length] {
            file.put_u32(word);
        }
        file.extend(record);
    }
    file
}

fn record(dissector: &str, packet: &Packet) -> Vec<u8> {
    let mut record = Vec::new();
    let mut tag = |tag, value: &[u8]| {
        record.put_u16(tag);
        record.put_u16(value.len() as u16);
        record.put_slice(value);
    };
    tag(DISSECTOR_NAME, format!("{dissector:\0<4}").as_bytes());
    tag(PORT_TYPE, &if packet.transport == "udp" { UDP } else { TCP }.to_be_bytes());
    let ends = match packet.direction {
        Direction::Sent => [packet.local, packet.remote],
        Direction::Received => [packet.remote, packet.local],
    };
    for (offset, end) in (0..).zip(ends) {
        match end.ip() {
            IpAddr::V4(ip) => tag(IPV4_SOURCE + offset, &ip.octets()),
            IpAddr::V6(ip) => tag(IPV6_SOURCE + offset, &ip.octets()),
        }
        tag(SOURCE_PORT + offset, &u32::from(end.port()).to_be_bytes());
    }
    tag(END_OF_TAGS, &[]);
    let mut is_in_head = true;
    for line in packet.bytes.split_inclusive(|byte| *byte == b'\n') {
        is_in_head &= !line.trim_ascii().is_empty();
        // RFC 3261 25.1: without a scheme and a parameter, Wireshark calls the message malformed.
        match line.strip_suffix(b": [removed]\r\n").filter(|_| is_in_head) {
            Some(name) => record.extend([name, b": Redacted value=\"[removed]\"\r\n"].concat()),
            None => record.put_slice(line),
        }
    }
    record
}
