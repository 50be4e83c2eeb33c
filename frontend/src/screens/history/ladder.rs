//! A request's SIP messages, as arrows between the gateway and the network.

use leptos::prelude::*;
use shared::{EventType, Page, Request, RequestId, SipDirection, SipMessage, State};

use crate::{
    browser::{effect, memo, time},
    client::{api::supervision, remote::Remote, staleness::Staleness},
    screens::common::{download, when_loaded},
    ui::{
        Clock, Empty, Glyph, Icon, KeyedRow, block, dynamic, keyed, nothing, panel, titled,
        wording::{Tone, duration},
    },
};

/// Messages are stored a moment after the event that they cause.
const SETTLING_MS: i64 = 3000;
/// The events that a request's SIP messages can cause.
const EVENTS: &[EventType] = &[
    EventType::RequestUpdated,
    EventType::CallUpdated,
    EventType::AffiliationChanged,
    EventType::MessageUnmatched,
];

pub(super) fn view(id: RequestId, request: Memo<Option<Request>>) -> AnyView {
    let remote = messages_of(id);
    let messages = move || remote.get().and_then(Result::ok).map(|it| it.items).unwrap_or_default();
    let has_messages = memo(move || !messages().is_empty());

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
            KeyedRow::new(key, move || rung(&message, start, meaning.clone(), tone))
        };
        messages.into_iter().enumerate().map(line).collect()
    };
    let ladder =
        view! { <ol class="ladder" aria-label="SIP messages">{keyed(Box::new(lines))}</ol> };
    let capture = dynamic(move || {
        let path = format!("/requests/{id}/capture.pcap");
        if has_messages.get() { download("Download pcap", &path) } else { nothing() }
    });
    panel("SIP ladder", vec![capture], vec![head, ladder.into_any()])
}

/// Fetches the messages after each event, and then each second until they have had time to settle.
fn messages_of(id: RequestId) -> Remote<RequestId, Page<SipMessage>> {
    let (Clock(now), staleness): (_, Staleness) = (expect_context(), expect_context());
    let remote = Remote::new(move || id, EVENTS, supervision::sip_messages);
    let has_news = staleness.flag(EVENTS);
    let mut settled_at = now.get_untracked().0 + SETTLING_MS;
    effect(move || {
        let now = now.get().0;
        if has_news.get_untracked() {
            has_news.set(false);
            settled_at = now + SETTLING_MS;
        }
        if now <= settled_at {
            remote.expire();
        }
    });
    remote
}

fn rung(message: &SipMessage, start: i64, meaning: String, tone: Tone) -> AnyView {
    let direction = message.direction.as_str();
    let at = format!("{}.{:03}", time::time_of_day(message.at), message.at.0.rem_euclid(1000));
    let since = format!("+{}", duration(message.at.0 - start));
    let kind = if message.status.is_some() { "arrow response" } else { "arrow" };
    let wire = view! { <pre>{message.text.clone()}</pre> }.into_any();
    let texts = match message.opened.clone() {
        None => wire,
        Some(opened) => view! {
            <div class="beside">
                <figure><figcaption>"On the wire"</figcaption>{wire}</figure>
                <figure><figcaption>"The body, opened"</figcaption><pre>{opened}</pre></figure>
            </div>
        }
        .into_any(),
    };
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
                {texts}
            </details>
        </li>
    }
    .into_any()
}

/// Returns what a message did, in plain words. The one that ended the request carries its cause.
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
        (_, _, Some(cause)) => (cause.message.as_str(), crate::ui::wording::state(request.state).1),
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
    use crate::ui::samples::request;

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
            opened: None,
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
