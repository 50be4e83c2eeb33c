//! The habits that change only the spelling of what the server sends.

use super::Engine;
use crate::{
    ServerHabit::{self, AdhocCalls, DeskBySipUri, NoRtpmap, PaddedSdp, UserPhone},
    ServerHabits,
    sip::Request,
};

const DIALECTS: [ServerHabit; 4] = [AdhocCalls, NoRtpmap, PaddedSdp, UserPhone];

impl Engine {
    /// Respells a request's body, which has to be done before that is encrypted or signed.
    pub(super) fn respell_request(&mut self, request: &mut Request) {
        let habits = self.server.habits;
        if habits.has(DeskBySipUri)
            && let Some(to) = request.headers.identity("To")
            && let Some(desk) = self.server.desk_at(&to)
            && let Ok(body) = str::from_utf8(&request.body)
        {
            request.body = body.replace(&desk.to_string(), &to.to_string()).into();
        }
        respell(habits, &mut request.body);
    }
}

/// Respells a body in the ways that do not depend on who gets it.
pub(super) fn respell(habits: ServerHabits, body: &mut Vec<u8>) {
    let has_dialect = DIALECTS.into_iter().any(|habit| habits.has(habit));
    let (true, Ok(written)) = (has_dialect, str::from_utf8(body)) else { return };
    let line = |line: &str| match line.as_bytes() {
        _ if habits.has(NoRtpmap) && line.starts_with("a=rtpmap:") => String::new(),
        [_, b'=', ..] if habits.has(PaddedSdp) => line.replace("\r\n", " \r\n"),
        _ => line.to_owned(),
    };
    let mut text: String = written.split_inclusive('\n').map(line).collect();
    if habits.has(AdhocCalls) {
        text = text.replace("prearranged", "adhoc");
    }
    if habits.has(UserPhone) {
        text = text.split_inclusive("mcpttURI>").map(with_user_phone).collect();
    }
    *body = text.into();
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
