//! Splits a connection's bytes into messages (RFC 3261 18.3).
//!
//! All identities share one connection, so a message past the limits must not end it. The stream
//! parser of sipx cannot go on after such a message. This module therefore finds where each
//! message ends, and gives sipx one message at a time.

use std::mem;
use std::ops::Range;

use bytes::Bytes;
use sipx_sip::error::ParseError;
use sipx_sip::{Limits, Message, parse_datagram};

use super::arrival::Excess;
use crate::limits::{
    self, MOST_BODY_BYTES, MOST_HEAD_BYTES, MOST_NOTIFY_BODY_BYTES, MOST_SKIPPED_BYTES,
};

const LINE_END: &[u8] = b"\r\n";
const HEAD_END: &[u8] = b"\r\n\r\n";

/// The state of one connection's incoming bytes. It holds at most one partial message.
#[derive(Default)]
pub(super) struct Framer {
    partial: Vec<u8>,
    stage: Stage,
    line_ends: usize,
}

#[derive(Default)]
enum Stage {
    #[default]
    Head,
    Body {
        missing: usize,
    },
    /// The message has been delivered without its body, which is discarded as it comes.
    Skipping {
        missing: usize,
    },
}

pub(super) struct Frame {
    pub(super) message: Message,
    /// The bytes as they came, without a body that was skipped.
    pub(super) bytes: Bytes,
    pub(super) excess: Option<Excess>,
}

/// After any of these, nothing tells where the next message starts.
#[derive(Debug, thiserror::Error)]
pub(super) enum FramingError {
    #[error("the headers of a message are longer than {MOST_HEAD_BYTES} bytes")]
    EndlessHead,
    #[error("a message has no valid Content-Length")]
    NoLength,
    #[error("a message announces a body of more than {MOST_SKIPPED_BYTES} bytes")]
    EndlessBody,
    #[error(transparent)]
    Malformed(#[from] ParseError),
}

impl Framer {
    /// Takes bytes from `input` up to the next message. `None` means that `input` is used up.
    pub(super) fn next(&mut self, input: &mut &[u8]) -> Result<Option<Frame>, FramingError> {
        while !input.is_empty() {
            let frame = match &mut self.stage {
                Stage::Head => self.read_line(input)?,
                Stage::Body { missing } => {
                    let piece = take(input, *missing);
                    *missing -= piece.len();
                    self.partial.extend_from_slice(piece);
                    (*missing == 0).then(|| self.finish()).transpose()?
                }
                Stage::Skipping { missing } => {
                    *missing -= take(input, *missing).len();
                    if *missing == 0 {
                        self.stage = Stage::Head;
                    }
                    None
                }
            };
            if frame.is_some() {
                return Ok(frame);
            }
        }
        Ok(None)
    }

    /// Returns how many line ends have come between messages since the last call. They are the
    /// pings and pongs of RFC 5626 4.4.1.
    pub(super) fn take_line_ends(&mut self) -> usize {
        mem::take(&mut self.line_ends)
    }

    fn read_line(&mut self, input: &mut &[u8]) -> Result<Option<Frame>, FramingError> {
        let length = input.iter().position(|byte| *byte == b'\n').map_or(input.len(), |at| at + 1);
        self.partial.extend_from_slice(take(input, length));
        if self.partial.len() > MOST_HEAD_BYTES {
            return Err(FramingError::EndlessHead);
        }
        if self.partial == LINE_END {
            self.partial.clear();
            self.line_ends += 1;
        }
        if self.partial.ends_with(HEAD_END) { self.begin_body() } else { Ok(None) }
    }

    fn begin_body(&mut self) -> Result<Option<Frame>, FramingError> {
        let (digits, length) = content_length(&self.partial).ok_or(FramingError::NoLength)?;
        let is_notify = self.partial.starts_with(b"NOTIFY ");
        let most = if is_notify { MOST_NOTIFY_BODY_BYTES } else { MOST_BODY_BYTES };
        if length > MOST_SKIPPED_BYTES {
            Err(FramingError::EndlessBody)
        } else if length > most {
            self.stage = Stage::Skipping { missing: length };
            let head = mem::take(&mut self.partial).into();
            Ok(Some(without_body(head, digits, Excess::Body { length, most })?))
        } else if length > 0 {
            self.stage = Stage::Body { missing: length };
            Ok(None)
        } else {
            self.finish().map(Some)
        }
    }

    fn finish(&mut self) -> Result<Frame, FramingError> {
        self.stage = Stage::Head;
        let bytes = Bytes::from(mem::take(&mut self.partial).into_boxed_slice());
        match parse_datagram(bytes.clone(), &limits::of_parser(bytes.len())) {
            Ok(message) => Ok(Frame { message, bytes, excess: None }),
            Err(ParseError::Limit { .. }) => {
                let (digits, length) = content_length(&bytes).ok_or(FramingError::NoLength)?;
                let head = Bytes::copy_from_slice(&bytes[..bytes.len() - length]);
                Ok(without_body(head, digits, Excess::Headers)?)
            }
            Err(error) => Err(error.into()),
        }
    }
}

/// Reads the head of a message that is past a limit, so that the message can be answered.
/// `digits` is the place of its Content-Length.
fn without_body(head: Bytes, digits: Range<usize>, excess: Excess) -> Result<Frame, ParseError> {
    let mut emptied = head.to_vec();
    emptied[digits].fill(b'0');
    let any = head.len();
    let limits = Limits {
        max_headers: any,
        max_header_bytes: any,
        max_folding_lines: any,
        ..limits::of_parser(any)
    };
    let message = parse_datagram(emptied.into(), &limits)?;
    Ok(Frame { message, bytes: head, excess: Some(excess) })
}

/// Finds the digits of the first Content-Length, and returns their place and their value. sipx
/// later refuses a message that has a second one, or anything else beside the digits.
fn content_length(head: &[u8]) -> Option<(Range<usize>, usize)> {
    let mut line_start = 0;
    for line in head.split_inclusive(|byte| *byte == b'\n') {
        if let Some(colon) = line.iter().position(|byte| *byte == b':')
            && is_content_length(line[..colon].trim_ascii_end())
        {
            // The value may stand on a continuation line.
            let value = head[line_start + colon + 1..].trim_ascii_start();
            let digits = &value[..value.iter().take_while(|it| it.is_ascii_digit()).count()];
            let start = head.len() - value.len();
            return Some((start..start + digits.len(), str::from_utf8(digits).ok()?.parse().ok()?));
        }
        line_start += line.len();
    }
    None
}

fn is_content_length(name: &[u8]) -> bool {
    name.eq_ignore_ascii_case(b"Content-Length") || name.eq_ignore_ascii_case(b"l")
}

/// Splits at most `most` bytes off the start of `input`.
fn take<'a>(input: &mut &'a [u8], most: usize) -> &'a [u8] {
    let (taken, rest) = input.split_at(most.min(input.len()));
    *input = rest;
    taken
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Returns the body of each message, or the excess for which it has none.
    fn read(stream: &[u8], piece: usize) -> Result<Vec<Result<Bytes, Excess>>, FramingError> {
        let (mut framer, mut bodies) = (Framer::default(), Vec::new());
        for mut input in stream.chunks(piece) {
            while let Some(Frame { message, excess, .. }) = framer.next(&mut input)? {
                bodies.push(excess.map_or(Ok(message.body().clone()), Err));
            }
        }
        Ok(bodies)
    }

    fn message(method: &str, headers: &str, body: &str) -> String {
        format!("{method} sip:desk@mcx.example SIP/2.0\r\n{headers}\r\n\r\n{body}")
    }

    #[test]
    fn the_length_is_found_however_its_header_is_spelt() {
        for headers in [
            "l:2",
            "CONTENT-LENGTH \t: 002 ",
            "Content-Length:\r\n 2",
            "Subject: a\r\n l: 9\r\nX-Content-Length: 9\r\nL: 2",
        ] {
            let stream = message("INFO", headers, "ab").repeat(2);
            assert_eq!(read(stream.as_bytes(), 1).unwrap(), vec![Ok("ab".into()); 2], "{headers}");
        }
    }

    #[test]
    fn a_length_that_is_missing_or_in_doubt_ends_the_stream() {
        for headers in ["A: b", "l:", "l: -2", "l: 2x", "l: 1\r\n 1", "l: 2\r\nl: 2", "A: b\nl: 2"]
        {
            assert!(read(message("INFO", headers, "ab").as_bytes(), 7).is_err(), "{headers}");
        }
    }

    #[test]
    fn a_body_is_read_up_to_its_limit_and_past_that_never_taken_for_a_message() {
        let next = message("INFO", "l: 4", "next");
        for (method, most) in [("MESSAGE", MOST_BODY_BYTES), ("NOTIFY", MOST_NOTIFY_BODY_BYTES)] {
            for length in [most, most + 1] {
                let body = "x".repeat(length - next.len()) + &next;
                let stream = message(method, &format!("l: {length}"), &body) + &next;
                let first = if length > most {
                    Err(Excess::Body { length, most })
                } else {
                    Ok(body.into())
                };
                assert!(read(stream.as_bytes(), 30_000).unwrap() == [first, Ok("next".into())]);
            }
        }
    }

    proptest! {
        #![proptest_config(crate::schedule::seeded())]

        #[test]
        fn what_is_read_is_what_the_stream_parser_of_sipx_reads(
            headers in "((l|L|A): ?(\r\n )?[0-3x]{0,2}\r?\n){0,2}l: [0-3]",
            body in "[a\r\n]{0,4}",
            piece in 1..80_usize,
        ) {
            let stream = message("INFO", &headers, &body) + &message("INFO", "l: 1", "z");
            let mut parser = sipx_sip::StreamParser::new(Limits::stream());
            if let Ok(bodies) = read(stream.as_bytes(), piece) {
                let theirs = parser.push(stream.as_bytes()).unwrap_or_default();
                let theirs: Vec<_> = theirs.iter().map(|it| Ok(it.body().clone())).collect();
                prop_assert_eq!(bodies, theirs);
            } else {
                prop_assert!(parser.push(stream.as_bytes()).is_err());
            }
        }
    }
}
