//! The parts that describe a text message, wherever one is shown.

use leptos::prelude::*;
use shared::{Direction, ReceiptState, Text, TextContent, TextState};

use super::{block, nothing, status, text, wording::Tone};

/// Draws what the message says, with a mark if it is no ordinary text.
pub(crate) fn body(it: &Text) -> AnyView {
    let mark = match it.content {
        TextContent::Text => nothing(),
        TextContent::Status => text("tag", "Status"),
        TextContent::Unreadable => status(("Unreadable", Tone::Doubt)),
    };
    view! { <p class="text-body">{mark}<bdi>{it.text.clone()}</bdi></p> }.into_any()
}

/// Draws what has become of a message: its receipts, or its state while it has none.
pub(crate) fn outcome(it: &Text) -> AnyView {
    let mut lines = Vec::new();
    for (state, word, tone) in [
        (ReceiptState::Read, "Read", Tone::Good),
        (ReceiptState::Delivered, "Delivered", Tone::Good),
        (ReceiptState::Undelivered, "Not delivered", Tone::Doubt),
    ] {
        let receipts = it.receipts.iter().filter(|receipt| receipt.state == state);
        let names = Vec::from_iter(receipts.map(|receipt| receipt.user.label()));
        if !names.is_empty() {
            let names = if it.to_group { names.join(", ") } else { String::new() };
            lines.push(line((word, tone), &names));
        }
    }
    if lines.is_empty() || it.direction == Direction::Incoming {
        let why = it.cause.as_ref().map_or("", |cause| &cause.message);
        lines.push(match it.state {
            TextState::Sending => line(("Sending", Tone::Busy), ""),
            TextState::Sent => line(("Taken by the network", Tone::Neutral), ""),
            TextState::Failed => line(("Not sent", Tone::Bad), why),
            TextState::Unknown => line(("May have been sent", Tone::Doubt), why),
            TextState::Unread => line(("Unread", Tone::Doubt), ""),
            TextState::Read => line(("Read at the desk", Tone::Neutral), ""),
        });
    }
    block("stack receipts", lines)
}

fn line(state: (&'static str, Tone), detail: &str) -> AnyView {
    block("", vec![status(state), text("id", format!(" {detail}"))])
}
