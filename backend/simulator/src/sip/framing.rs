//! Cuts a TCP stream into messages and keep-alives (RFC 3261 18.3, RFC 5626 3.5.1).

use super::{Headers, message::Malformed, syntax};

pub(crate) const MAX_MESSAGE_BYTES: usize = 64 * 1024;
pub(crate) const PING: &[u8] = b"\r\n\r\n";
pub(crate) const PONG: &[u8] = b"\r\n";

/// One whole message, or a [`PING`].
pub(crate) type Frame = Vec<u8>;

#[derive(Default)]
pub(crate) struct Framer {
    buffer: Vec<u8>,
}

impl Framer {
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// After an error the stream cannot be followed any further.
    pub(crate) fn pop(&mut self) -> Result<Option<Frame>, Malformed> {
        if self.buffer.starts_with(PING) {
            return Ok(Some(self.take(PING.len())));
        }
        if PING.starts_with(&self.buffer) {
            return Ok(None);
        }
        // RFC 3261 7.5: a CRLF before the start line is ignored.
        if self.buffer.starts_with(PONG) {
            self.take(PONG.len());
        }
        let length = match syntax::split_head(&self.buffer) {
            Some((head, _)) => head.len().saturating_add(body_length(head)?),
            None => self.buffer.len() + 1,
        };
        if length > MAX_MESSAGE_BYTES {
            return Err(Malformed::TooLarge);
        }
        Ok((length <= self.buffer.len()).then(|| self.take(length)))
    }

    fn take(&mut self, length: usize) -> Frame {
        self.buffer.drain(..length).collect()
    }
}

fn body_length(head: &[u8]) -> Result<usize, Malformed> {
    let start_line = syntax::find(head, b"\r\n").ok_or(Malformed::Syntax)?;
    let length = Headers::parse(&head[start_line + 2..])?.content_length()?;
    length.ok_or(Malformed::Length)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIRST: &str = "MESSAGE sip:a@b SIP/2.0\r\nl: 6\r\n\r\na\r\n\r\nb";
    const SECOND: &str = "SIP/2.0 200 OK\r\nContent-Length: 0\r\n\r\n";

    #[test]
    fn a_stream_gives_the_same_frames_in_reads_of_any_size() {
        let stream = format!("\r\n{FIRST}\r\n\r\n{SECOND}{FIRST}");
        for size in 1..=stream.len() {
            let mut framer = Framer::default();
            let mut frames = Vec::new();
            for read in stream.as_bytes().chunks(size) {
                framer.push(read);
                while let Some(frame) = framer.pop().unwrap() {
                    frames.push(String::from_utf8(frame).unwrap());
                }
            }
            assert_eq!(frames, [FIRST, "\r\n\r\n", SECOND, FIRST], "size {size}");
        }
    }

    #[test]
    fn an_endless_head_and_a_huge_body_are_refused() {
        let huge = format!("SIP/2.0 200 OK\r\nl: {}\r\n\r\n", usize::MAX);
        for stream in ["x".repeat(MAX_MESSAGE_BYTES), huge] {
            let mut framer = Framer::default();
            framer.push(stream.as_bytes());
            assert!(matches!(framer.pop(), Err(Malformed::TooLarge)));
        }
    }
}
