//! A request's SIP messages, as arrows between the gateway and the network.

use leptos::prelude::*;
use shared::{Request, RequestId, SipDirection, SipMessage, State};

use crate::{
    api::supervision,
    browser::time,
    remote::Remote,
    session::Session,
    widgets::{
        Empty, Glyph, Icon, Line, block, download, keyed, live, nothing, panel, titled, when_loaded,
    },
    wording::{Tone, duration},
};

/// Messages are stored a moment after the event that they cause.
const SETTLING_MS: i64 = 3000;

pub(super) fn view(id: RequestId, request: Memo<Option<Request>>) -> AnyView {
    let Session { versions, now, .. } = expect_context();
    let last_event = Memo::new(move |_| (versions.log.get(), now.get_untracked()));
    let version = Memo::new(move |_| {
        let (version, at) = last_event.get();
        version + now.get().0.min(at.0 + SETTLING_MS).unsigned_abs()
    });
    let remote = Remote::new(move || id, move || version.get(), supervision::sip_messages);
    let messages = move || remote.get().and_then(Result::ok).map(|it| it.items).unwrap_or_default();
    let has_messages = Memo::new(move |_| !messages().is_empty());

    let head = when_loaded(remote, |page| match page.items.first() {
        Some(first) => {
            let network = format!("{} · {}", first.remote, first.transport.to_uppercase());
            let ends = vec![
                titled("Gateway".into(), first.local.to_string()),
                titled("Network".into(), network),
            ];
            block("ladder-ends", ends)
        }
        None => {
            let hint = "A request that the gateway stops never reaches the wire.";
            view! { <Empty glyph=Glyph::Mast title="No SIP messages are stored" hint /> }.into_any()
        }
    });
    let lines = move || {
        let (messages, Some(request)) = (messages(), request.get()) else { return Vec::new() };
        let start = request.created_at.0;
        let line = |(index, message): (usize, SipMessage)| {
            let (meaning, tone) = meaning(&message, &request);
            let key = format!("{index} {} {} {meaning}", message.at, message.label);
            Line::new(key, move || rung(&message, start, meaning.clone(), tone))
        };
        messages.into_iter().enumerate().map(line).collect()
    };
    let ladder =
        view! { <ol class="ladder" aria-label="SIP messages">{keyed(Box::new(lines))}</ol> };
    let capture = live(move || {
        let route = format!("/requests/{id}/capture.pcap");
        if has_messages.get() { download("Download pcap", &route) } else { nothing() }
    });
    panel("SIP ladder", vec![capture], vec![head, ladder.into_any()])
}

fn rung(message: &SipMessage, start: i64, meaning: String, tone: Tone) -> AnyView {
    let direction = message.direction.as_str();
    let at = format!("{}.{:03}", time::time_of_day(message.at), message.at.0.rem_euclid(1000));
    let since = format!("+{}", duration(message.at.0 - start));
    let kind = if message.status.is_some() { "arrow response" } else { "arrow" };
    view! {
        <li data-tone=tone.as_str()>
            <details>
                <summary>
                    <span class="stack id" title=time::utc(message.at)><span>{at}</span><span>{since}</span></span>
                    <span class="rung">
                        <strong><span class="visually-hidden">{direction}" "</span>{message.label.clone()}</strong>
                        <span class=kind data-direction=direction></span>
                        <span class="meaning">{meaning}</span>
                    </span>
                    <Icon glyph=Glyph::Chevron />
                </summary>
                <pre>{message.text.clone()}</pre>
            </details>
        </li>
    }
    .into_any()
}

/// What a message did, in plain words. The one that ended the request carries its cause.
fn meaning(message: &SipMessage, request: &Request) -> (String, Tone) {
    let is_received = message.direction == SipDirection::Received;
    let is_message = message.method == "MESSAGE";
    let cause = request.cause.as_ref().filter(|cause| {
        let is_report = message.status.is_none() && request.state == State::Failed && is_message;
        is_received
            && (is_report || (message.status.is_some() && message.status == cause.sip_status))
    });
    let (words, tone) = match (message.status, message.method.as_str(), cause) {
        _ if message.is_retransmission => ("The same bytes again", Tone::Neutral),
        (_, _, Some(cause)) => (cause.message.as_str(), crate::wording::state(request.state).1),
        (Some(401 | 407), ..) => ("Asks for credentials", Tone::Neutral),
        (Some(300..), ..) => ("", Tone::Doubt),
        (Some(200..), "MESSAGE", _) if is_received => ("The network took it", Tone::Neutral),
        (Some(_), ..) => ("", Tone::Neutral),
        (None, "MESSAGE", _) if is_received => ("The report of the outcome", Tone::Busy),
        (None, "MESSAGE", _) => ("The request", Tone::Busy),
        (None, "SUBSCRIBE", _) if message.text.contains("\r\nExpires: 0\r\n") => {
            ("Ends the watch", Tone::Busy)
        }
        (None, "SUBSCRIBE", _) => ("Asks for the affiliation", Tone::Busy),
        (None, "NOTIFY", _) => ("Tells the affiliation", Tone::Busy),
        (None, "PUBLISH", _) => ("Changes the affiliation", Tone::Busy),
        (None, "INVITE", _) => ("Sets up the call", Tone::Busy),
        (None, "BYE" | "CANCEL", _) => ("Ends the call", Tone::Busy),
        (None, ..) => ("", Tone::Busy),
    };
    (words.to_owned(), tone)
}

#[cfg(test)]
mod tests {
    use shared::{Cause, CauseCode, Timestamp};

    use super::*;
    use crate::samples::request;

    fn received(status: Option<u16>) -> SipMessage {
        SipMessage {
            at: Timestamp(0),
            direction: SipDirection::Received,
            local: "127.0.0.1:5062".parse().unwrap(),
            remote: "127.0.0.1:5060".parse().unwrap(),
            transport: "udp".into(),
            label: String::new(),
            method: "MESSAGE".into(),
            status,
            is_retransmission: false,
            text: String::new(),
        }
    }

    #[test]
    fn the_cause_stands_on_the_message_that_brought_it() {
        let told = ("Not affiliated.".to_owned(), Tone::Bad);
        let cause = Cause::new(CauseCode::NotAffiliated, &told.0);
        let failed = Request { cause: Some(cause.clone()), ..request(1, 3, State::Failed) };
        assert_eq!(meaning(&received(None), &failed), told);
        assert_eq!(meaning(&received(Some(200)), &failed).1, Tone::Neutral);

        let cause = Some(Cause { sip_status: Some(403), ..cause });
        let rejected = Request { cause, ..request(1, 2, State::Rejected) };
        assert_eq!(meaning(&received(Some(403)), &rejected), told);
        assert_eq!(meaning(&received(Some(407)), &rejected).1, Tone::Neutral);
    }
}
