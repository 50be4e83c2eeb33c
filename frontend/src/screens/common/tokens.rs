//! An account's API tokens: made and shown once, listed, and revoked.

use leptos::prelude::*;
use shared::{AccountName, CreatedToken, EventType, NewToken, Timestamp, Token};
use web_sys::{FocusEvent, HtmlInputElement};

use crate::{
    browser::{self, effect},
    client::{api, remote::Remote},
    screens::common::when_loaded,
    state::session::Session,
    ui::{
        Input, Time, block, careful_button, checkbox, dynamic,
        fields::Fields,
        form, nothing, select,
        task::{Task, Work},
        text,
    },
};

const SECRET_ID: &str = "new-token";
const DAY_MS: i64 = 86_400_000;
const LIFETIMES: [(&str, &str); 4] =
    [("", "Never"), ("7", "In 7 days"), ("90", "In 90 days"), ("365", "In a year")];

pub(crate) fn tokens(account: AccountName) -> AnyView {
    let session: Session = expect_context();
    let account = StoredValue::new(account);
    let list = Remote::new(move || account.get_value(), &[EventType::AccountUpdated], api::tokens);
    let created = RwSignal::new(None::<CreatedToken>);
    let revoking = Task::default();

    let make = move |fields: Fields| -> Work {
        let (account, now) = (account.get_value(), session.now.get_untracked());
        Box::pin(async move {
            let days: Option<i64> = fields.optional("expires_at")?;
            let token = NewToken {
                label: fields.text("label"),
                read_only: fields.is_ticked("read_only"),
                expires_at: days.map(|days| Timestamp(now.0 + days * DAY_MS)),
            };
            created.try_set(Some(api::make_token(&account, &token).await?));
            list.reload();
            Ok(())
        })
    };
    let row = move |token: Token| {
        let label = token.label.clone().unwrap_or_else(|| "Unnamed".into());
        let facts = facts(&label, &token, session.now.get_untracked());
        let revoke = move || -> Work {
            let (account, token) = (account.get_value(), token.clone());
            Box::pin(async move {
                api::revoke_token(&account, &token).await?;
                created.try_update(|created| created.take_if(|it| it.token.id == token.id));
                list.reload();
                Ok(())
            })
        };
        block("token", vec![facts, careful_button("Revoke", &label, revoking, Box::new(revoke))])
    };
    let rows = when_loaded(list, move |page| {
        if page.items.is_empty() {
            return text("muted", "No tokens. A token lets a program use the API as this account.");
        }
        block("stack", page.items.into_iter().map(row).collect())
    });
    let fields = vec![
        block(
            "pair",
            vec![
                Input::text("label", "Token label").view(),
                select("expires_at", "Expires", LIFETIMES.into(), ""),
            ],
        ),
        checkbox("read_only", "Read-only", false),
    ];
    let secret = dynamic(move || created.get().map_or_else(nothing, shown_once));
    block(
        "tokens",
        vec![rows, revoking.failure_banner(), secret, form("Make token", fields, Box::new(make))],
    )
}

fn facts(label: &str, token: &Token, now: Timestamp) -> AnyView {
    let when = |what: &'static str, at| view! { <span>{what}<Time at /></span> }.into_any();
    let expiry = |at| when(if at <= now { "Expired " } else { "Expires " }, at);
    let mut title = vec![text("name", label)];
    title.extend(token.read_only.then(|| text("tag", "Read-only")));
    let mut times = vec![when("Made ", token.created_at)];
    times.push(token.last_used_at.map_or_else(|| text("", "Never used"), |at| when("Used ", at)));
    times.extend(token.expires_at.map(expiry));
    block("stack", vec![block("actions", title), block("id times", times)])
}

fn shown_once(created: CreatedToken) -> AnyView {
    effect(|| browser::focus(SECRET_ID));
    let select_all = |event: FocusEvent| event_target::<HtmlInputElement>(&event).select();
    let secret = created.secret.expose().to_owned();
    view! {
        <div class="field secret" data-tone="good">
            <label for=SECRET_ID>"New token: copy it now. It is never shown again."</label>
            <input id=SECRET_ID readonly value=secret on:focus=select_all />
        </div>
    }
    .into_any()
}
