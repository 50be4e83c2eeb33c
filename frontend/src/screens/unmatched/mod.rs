//! The messages from the network that settled no request.

use leptos::prelude::*;
use shared::{EventType, Page, UnmatchedMessage};

use crate::{
    client::{api, remote::Remote},
    screens::common::when_loaded,
    ui::{Empty, Glyph, Time, table_head},
};

pub(super) fn screen() -> AnyView {
    let messages =
        Remote::new(|| (), &[EventType::MessageUnmatched], |()| api::unmatched_messages());
    view! {
        <div class="screen">
            <section class="panel perishable" aria-labelledby="unmatched-title">
                <div class="panel-head">
                    <h2 id="unmatched-title">"Messages that matched no request"</h2>
                </div>
                <div class="panel-body">{when_loaded(messages, table)}</div>
            </section>
        </div>
    }
    .into_any()
}

fn table(page: Page<UnmatchedMessage>) -> AnyView {
    if page.items.is_empty() {
        let hint =
            "A report that comes twice, too late or unasked is kept here, and settles nothing.";
        return view! { <Empty glyph=Glyph::Check title="No unmatched messages" hint /> }
            .into_any();
    }
    let head = table_head(&["Time", "To", "Why it settled nothing"]);
    let more =
        page.next_cursor.map(|_| view! { <p class="panel-foot">"These are the newest."</p> });
    let rows = page.items.into_iter().map(row).collect_view();
    view! { <table>{head}<tbody>{rows}</tbody></table>{more} }.into_any()
}

fn row(message: UnmatchedMessage) -> AnyView {
    view! {
        <tr>
            <td class="when"><Time at=message.received_at /></td>
            <td class="when">{message.dispatcher.to_string()}</td>
            <td>
                <details>
                    <summary>
                        {message.message}" "
                        <span class="codes">"answered SIP "{message.sip_status}</span>
                    </summary>
                    <pre>{message.body}</pre>
                </details>
            </td>
        </tr>
    }
    .into_any()
}
