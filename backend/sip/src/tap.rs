//! Shows the application the messages of an exchange or a dialog as they were on the wire.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;

use crate::limits::MOST_TAPPED_REPEATS;

const SECRET_HEADERS: [&str; 4] =
    ["Authorization", "Proxy-Authorization", "Authentication-Info", "Proxy-Authentication-Info"];

/// One SIP message. Over TLS it is the plain text.
#[derive(Clone, PartialEq, Eq)]
pub struct Packet {
    pub at: SystemTime,
    pub direction: Direction,
    pub local: SocketAddr,
    pub remote: SocketAddr,
    /// `udp`, `tcp` or `tls`.
    pub transport: &'static str,
    pub bytes: Bytes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Sent,
    Received,
}

/// It is called on the tasks that carry SIP, so it must not block.
#[derive(Clone)]
pub struct Tap(Arc<dyn Fn(Packet) + Send + Sync>);

/// The two ends between which a message travels.
#[derive(Clone, Copy)]
pub(crate) struct Ends {
    pub(crate) local: SocketAddr,
    pub(crate) remote: SocketAddr,
    pub(crate) transport: &'static str,
}

/// Keeps a peer that repeats itself from filling a tap.
#[derive(Default)]
pub(crate) struct Repeats(usize);

impl Packet {
    /// The `Content-Type` and the body, if the message has both.
    pub fn body(&self) -> Option<(String, &[u8])> {
        let end = self.bytes.windows(4).position(|it| it == b"\r\n\r\n")?;
        let head = String::from_utf8_lossy(&self.bytes[..end])
            .replace("\r\n ", " ")
            .replace("\r\n\t", " ");
        let is_type = |name: &str| {
            ["Content-Type", "c"].iter().any(|it| it.eq_ignore_ascii_case(name.trim()))
        };
        let (_, value) =
            head.lines().filter_map(|line| line.split_once(':')).find(|(name, _)| is_type(name))?;
        Some((value.trim().to_owned(), &self.bytes[end + 4..]))
    }

    /// Without the values of the headers that hold credentials. The body stays as it is.
    #[must_use]
    pub fn redacted(&self) -> Self {
        let mut kept = Vec::new();
        let (mut kept_up_to, mut end, mut is_secret) = (0, 0, false);
        let lines = self.bytes.split_inclusive(|byte| *byte == b'\n');
        for line in lines.take_while(|line| !matches!(*line, b"\r\n" | b"\n")) {
            let start = end;
            end += line.len();
            if !matches!(line.first(), Some(b' ' | b'\t')) {
                let name = secret_name(line);
                is_secret = name.is_some();
                if let Some(name) = name {
                    kept.extend_from_slice(&self.bytes[kept_up_to..start + name.len()]);
                    kept.extend_from_slice(b": [removed]\r\n");
                }
            }
            if is_secret {
                kept_up_to = end;
            }
        }
        if kept.is_empty() {
            return self.clone();
        }
        kept.extend_from_slice(&self.bytes[kept_up_to..]);
        Self { bytes: kept.into(), ..*self }
    }
}

/// The bytes may hold credentials, so only their number is shown.
impl fmt::Debug for Packet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { direction, remote, transport, bytes, .. } = self;
        write!(formatter, "Packet({direction:?}, {transport} {remote}, {} bytes)", bytes.len())
    }
}

impl Tap {
    pub fn new(observe: impl Fn(Packet) + Send + Sync + 'static) -> Self {
        Self(Arc::new(observe))
    }

    pub(crate) fn show(&self, packet: Packet) {
        (self.0)(packet);
    }
}

impl fmt::Debug for Tap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Tap")
    }
}

impl Ends {
    pub(crate) fn packet(self, at: SystemTime, direction: Direction, bytes: Bytes) -> Packet {
        let Self { local, remote, transport } = self;
        Packet { at, direction, local, remote, transport, bytes }
    }
}

impl Repeats {
    /// The tap, unless the message is a repeat and there have been too many.
    pub(crate) fn admit<'a>(&mut self, tap: Option<&'a Tap>, is_repeat: bool) -> Option<&'a Tap> {
        self.0 = self.0.saturating_add(is_repeat.into());
        tap.filter(|_| !is_repeat || self.0 <= MOST_TAPPED_REPEATS)
    }
}

fn secret_name(line: &[u8]) -> Option<&[u8]> {
    let name = line.split(|byte| *byte == b':').next()?.trim_ascii_end();
    SECRET_HEADERS.iter().any(|secret| name.eq_ignore_ascii_case(secret.as_bytes())).then_some(name)
}
