//! SIP as plain text, read and written without the code under test.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU32, Ordering};

use tokio::sync::mpsc::UnboundedSender;

/// Writes to where a message came from.
pub(super) type WayBack = UnboundedSender<Vec<u8>>;

/// One that the peer received.
#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub(crate) line: String,
    pub(crate) body: String,
    head: String,
    pub(super) way_back: WayBack,
}

impl Message {
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers(name).first().unwrap_or_else(|| panic!("no {name} in {}", self.head))
    }

    pub(crate) fn headers(&self, name: &str) -> Vec<&str> {
        let fields = self.head.lines().filter_map(|line| line.split_once(':'));
        let named = fields.filter(|(field, _)| field.trim().eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.trim()).collect()
    }

    pub(crate) fn sequence(&self) -> u32 {
        self.header("CSeq").split(' ').next().unwrap().parse().unwrap()
    }

    pub(crate) fn reply(&self, status: u16, headers: &[&str]) {
        self.write_back(self.response(status, headers));
    }

    pub(crate) fn write_back(&self, bytes: impl Into<Vec<u8>>) {
        drop(self.way_back.send(bytes.into()));
    }

    pub(crate) fn is_connection_closed(&self) -> bool {
        self.way_back.is_closed()
    }

    pub(crate) fn response(&self, status: u16, headers: &[&str]) -> String {
        let mut text = format!("SIP/2.0 {status} Reason\r\n");
        for name in ["Via", "From", "To", "Call-ID", "CSeq"] {
            let value = self.header(name);
            let tag = if name == "To" && !value.contains(";tag=") { ";tag=peer" } else { "" };
            text += &format!("{name}: {value}{tag}\r\n");
        }
        text.extend(headers.iter().map(|line| format!("{line}\r\n")));
        text + "Content-Length: 0\r\n\r\n"
    }

    /// Takes the first message from `buffer`, if it is all there.
    pub(super) fn take(buffer: &mut Vec<u8>, way_back: &WayBack) -> Option<Self> {
        let head_length = buffer.windows(4).position(|bytes| bytes == b"\r\n\r\n")? + 4;
        let text = String::from_utf8_lossy(&buffer[..head_length]);
        let (line, head) = text.split_once("\r\n").unwrap();
        let (line, head) = (line.to_owned(), head.to_owned());
        let mut message = Self { line, head, body: String::new(), way_back: way_back.clone() };
        let length = head_length + message.header("Content-Length").parse::<usize>().unwrap();
        message.body = String::from_utf8_lossy(buffer.get(head_length..length)?).into_owned();
        buffer.drain(..length);
        Some(message)
    }
}

/// A new request to the user `desk`. `headers` replace the usual ones of the same name.
pub(crate) fn request(method: &str, from: SocketAddr, headers: &[&str], body: &str) -> String {
    static REQUESTS: AtomicU32 = AtomicU32::new(0);
    let number = REQUESTS.fetch_add(1, Ordering::Relaxed);
    let usual = [
        format!("Via: SIP/2.0/UDP {from};branch=z9hG4bK{number}"),
        "Max-Forwards: 70".to_owned(),
        "From: <sip:pf@mcx.example>;tag=peer".to_owned(),
        "To: <sip:desk@mcx.example>".to_owned(),
        format!("Call-ID: call-{number}"),
        format!("CSeq: 1 {method}"),
        "Content-Type: text/plain".to_owned(),
        format!("Content-Length: {}", body.len()),
    ];
    let is_kept = |line: &&str| {
        !headers.iter().any(|header| header.split(':').next() == line.split(':').next())
    };
    let lines = usual.iter().map(String::as_str).filter(is_kept).chain(headers.iter().copied());
    let head = lines.collect::<Vec<_>>().join("\r\n");
    format!("{method} sip:desk@127.0.0.1 SIP/2.0\r\n{head}\r\n\r\n{body}")
}
