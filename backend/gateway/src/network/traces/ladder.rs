//! Describes messages for the arrows of a ladder diagram.

use std::{collections::HashSet, time::UNIX_EPOCH};

use shared::{SipDirection, SipMessage, Timestamp};
use sip::{Direction, Packet};

use crate::store::trace_chunk::OPENED;

pub(crate) fn describe(packets: &[Packet]) -> Vec<SipMessage> {
    let mut seen = HashSet::new();
    let describe = |entries: &[Packet]| {
        let (packet, opened) = (&entries[0], entries.get(1));
        let text = String::from_utf8_lossy(&packet.bytes).into_owned();
        let mut head = text.trim_start().lines().take_while(|line| !line.is_empty());
        let (first_word, rest) = head.next().and_then(|it| it.split_once(' ')).unwrap_or_default();
        let is_response = first_word.starts_with("SIP/");
        let sequence = head
            .filter_map(|line| line.split_once(':'))
            .find(|(name, _)| name.trim().eq_ignore_ascii_case("CSeq"));
        let answered = sequence.and_then(|(_, value)| value.split_whitespace().nth(1));
        let direction = match packet.direction {
            Direction::Sent => SipDirection::Sent,
            Direction::Received => SipDirection::Received,
        };
        let at = packet.at.duration_since(UNIX_EPOCH).unwrap_or_default();
        SipMessage {
            at: Timestamp(at.as_millis() as i64),
            direction,
            local: packet.local,
            remote: packet.remote,
            transport: packet.transport.to_owned(),
            label: if is_response { rest.trim() } else { first_word }.to_owned(),
            method: if is_response { answered.unwrap_or_default() } else { first_word }.to_owned(),
            status: rest.get(..3).filter(|_| is_response).and_then(|code| code.parse().ok()),
            is_retransmission: !seen.insert((direction, packet.bytes.clone())),
            text,
            opened: opened.map(|it| String::from_utf8_lossy(&it.bytes).into_owned()),
        }
    };
    packets.chunk_by(|_, next| next.transport == OPENED).map(describe).collect()
}
