//! Text messages at a desk: the button that opens a conversation, the open one, and the unread ones.

mod composer;

use leptos::{prelude::*, task::spawn_local};
use shared::{Direction, EventType, Named, Right, Role, Text, TextState, TextsRead, Unread};

use super::LoadFailure;
use crate::{
    browser::{self, effect, memo},
    client::{api, remote::Remote},
    shell::Screen,
    state::{board::LiveBoard, session::Session, texts::Texts},
    ui::{
        Control, Empty, Glyph, KeyedRow, Loading,
        address::{Address, TAB},
        ago, block, dynamic, icon_button, keyed, link, nothing, panel, text, text_message, time,
    },
};

const TITLE_ID: &str = "conversation-title";

/// Draws the Text button, if the network and the account have texts.
pub(crate) fn button(with: &Named) -> AnyView {
    let (session, board, texts): (Session, LiveBoard, Texts) =
        (expect_context(), expect_context(), expect_context());
    let is_offered = memo(move || board.texting.read().is_some() && session.may(Right::Text));
    let with = StoredValue::new(with.clone());
    dynamic(move || match is_offered.get() {
        true => Control::new("Text", with.read_value().label())
            .class("text-button")
            .glyph(Glyph::Message)
            .view(Box::new(move || open(texts, with.get_value()))),
        false => nothing(),
    })
}

fn open(texts: Texts, with: Named) {
    browser::hide_open_popover();
    texts.open.set(Some(with));
    request_animation_frame(|| {
        browser::focus(TITLE_ID);
        browser::focus(composer::FIELD_ID);
    });
}

/// Draws the conversations that have something unread. It draws nothing while there are none.
pub(crate) fn unread() -> AnyView {
    let (board, texts): (LiveBoard, Texts) = (expect_context(), expect_context());
    let waiting = memo(move || {
        let mut all = board.texting.get().unwrap_or_default().unread;
        all.retain(|it| texts.open.read().as_ref().is_none_or(|open| open.id != it.with.id));
        all
    });
    let is_empty = memo(move || waiting.read().is_empty());
    let row = move |it: Unread| {
        KeyedRow::new(format!("{} {} {}", it.with.id, it.count, it.at.0), move || {
            unread_row(texts, &it)
        })
    };
    dynamic(move || match is_empty.get() {
        true => nothing(),
        false => panel(
            "Unread texts",
            Vec::new(),
            vec![keyed(Box::new(move || waiting.get().into_iter().map(row).collect()))],
        ),
    })
}

fn unread_row(texts: Texts, it: &Unread) -> AnyView {
    let (with, at) = (it.with.clone(), it.at);
    let latest =
        if it.is_group { format!("{}: {}", it.from.label(), it.text) } else { it.text.clone() };
    let about = vec![
        text("name", with.label()),
        text("tag", format!("{} new", it.count)),
        ago(Box::new(move || at)),
    ];
    let read = Control::new("Read", &format!("the texts of {}", with.label()))
        .view(Box::new(move || open(texts, with.clone())));
    block(
        "call-back",
        vec![block("stack", vec![block("actions", about), text("note", latest)]), read],
    )
}

/// Draws the open conversation, if there is one.
pub(crate) fn view() -> AnyView {
    let (session, board, texts): (Session, LiveBoard, Texts) =
        (expect_context(), expect_context(), expect_context());
    let shown = memo(move || {
        texts
            .open
            .get()
            .filter(|_| session.role() == Role::Dispatcher && board.texting.read().is_some())
    });
    dynamic(move || shown.get().map_or_else(nothing, |with| untrack(|| conversation(texts, with))))
}

fn conversation(texts: Texts, with: Named) -> AnyView {
    let id = StoredValue::new(with.id.clone());
    let remote = Remote::new(move || id.get_value(), &[EventType::TextUpdated], api::conversation);
    let listed = move || remote.get().and_then(Result::ok).map(|it| it.items).unwrap_or_default();
    let is_visible = browser::visibility();
    effect(move || {
        let unread = listed().into_iter().find(|it| it.state == TextState::Unread);
        if let Some(latest) = unread.filter(|_| is_visible.get()) {
            // After a failure the text stays unread, and the next fetch tries again.
            let read = TextsRead { with: id.get_value(), through: latest.id };
            spawn_local(async move { _ = api::mark_read(read).await });
        }
    });

    let remark = dynamic(move || match remote.get() {
        None => Loading().into_any(),
        Some(Err(error)) => view! { <LoadFailure error retry=move || remote.retry() /> }.into_any(),
        Some(Ok(page)) if page.items.is_empty() => {
            view! { <Empty glyph=Glyph::Message title="No texts yet" hint="" /> }.into_any()
        }
        Some(Ok(page)) if page.next_cursor.is_some() => {
            let all = Address::default().with(TAB, "texts").with("with", id.get_value());
            link("link", "Earlier texts", all.at(Screen::History.path()))
        }
        Some(Ok(_)) => nothing(),
    });
    let row = |it: Text| KeyedRow::new(format!("{} {}", it.id, it.revision), move || message(&it));
    let rows = keyed(Box::new(move || listed().into_iter().rev().map(row).collect()));
    let close = move || {
        texts.open.set(None);
        browser::focus_first(".search input");
    };
    // Within the conversation, Esc must not clear the request.
    let close_on_escape = move |event: web_sys::KeyboardEvent| {
        if event.key() == "Escape" {
            event.stop_propagation();
            close();
        }
    };
    let title = format!("Texts with {}", with.label());
    view! {
        <section class="panel conversation perishable" aria-labelledby=TITLE_ID on:keydown=close_on_escape>
            <div class="panel-head">
                <h2 id=TITLE_ID tabindex="-1">{title}</h2>
                {icon_button(Glyph::Close, "Close the conversation".to_owned(), Box::new(close))}
            </div>
            <div class="panel-body" tabindex="0"><div class="messages" role="log">{remark}{rows}</div></div>
            {composer::view(texts, with, Callback::new(move |()| remote.reload()))}
        </section>
    }
    .into_any()
}

fn message(it: &Text) -> AnyView {
    let (class, sender, outcome) = match it.direction {
        Direction::Incoming => ("message", it.from.label(), nothing()),
        Direction::Outgoing => {
            let colleague = it.operator.as_ref().filter(|name| **name != it.dispatcher);
            (
                "message own",
                colleague.map_or("This desk", |name| name.as_str()),
                text_message::outcome(it),
            )
        }
    };
    block(
        class,
        vec![
            block("actions id", vec![text("name", sender), time(it.created_at)]),
            text_message::body(it),
            outcome,
        ],
    )
}
