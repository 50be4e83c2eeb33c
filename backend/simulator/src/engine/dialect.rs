//! The habits that change only the spelling of what the server sends.

use super::Engine;
use crate::{
    ServerHabit::{self, AdhocCalls, DeskBySipUri, NoRtpmap, PaddedSdp, UserPhone},
    sip::Headers,
};

const DIALECTS: [ServerHabit; 5] = [AdhocCalls, DeskBySipUri, NoRtpmap, PaddedSdp, UserPhone];

impl Engine {
    /// Gives a whole message with its body respelt, or `None` if there is nothing to respell.
    pub(super) fn respell(&mut self, message: &[u8]) -> Option<Vec<u8>> {
        let habits = self.server.habits;
        DIALECTS.into_iter().find(|habit| habits.has(*habit))?;
        let (head, written) = str::from_utf8(message).ok()?.split_once("\r\n\r\n")?;
        let line = |line: &str| match line.as_bytes() {
            _ if habits.has(NoRtpmap) && line.starts_with("a=rtpmap:") => String::new(),
            [_, b'=', ..] if habits.has(PaddedSdp) => line.replace("\r\n", " \r\n"),
            _ => line.to_owned(),
        };
        let mut body: String = written.split_inclusive('\n').map(line).collect();
        if habits.has(AdhocCalls) {
            body = body.replace("prearranged", "adhoc");
        }
        let to = Headers::parse(head.split_once("\r\n")?.1.as_bytes()).ok()?.identity("To")?;
        if let Some(desk) = self.server.desk_at(&to).filter(|_| habits.has(DeskBySipUri)) {
            body = body.replace(&desk.to_string(), &to.to_string());
        }
        if habits.has(UserPhone) {
            body = body.split_inclusive("mcpttURI>").map(with_user_phone).collect();
        }
        let length = |body: &str| format!("Content-Length: {}", body.len());
        Some(format!("{}\r\n\r\n{body}", head.replace(&length(written), &length(&body))).into())
    }
}

/// Adds the parameter to a piece of XML that starts with a SIP URI.
fn with_user_phone(piece: &str) -> String {
    match piece.trim_start().split(['<', '\r']).next() {
        Some(uri) if uri.starts_with("sip:") => {
            piece.replacen(uri, &format!("{uri};user=phone"), 1)
        }
        _ => piece.to_owned(),
    }
}
