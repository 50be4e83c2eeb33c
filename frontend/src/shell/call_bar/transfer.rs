//! The menu that passes a private call on to another desk, a user or a role.

use leptos::prelude::*;
use shared::{CallKind, CallState, Direction, EntryKind, EventType, Named, Right, VoiceCall};

use crate::{
    browser::{self, effect, text::contains},
    client::{api, remote::Remote},
    state::{calls::Calls, session::Session},
    ui::{
        self, Control, Glyph, KeyedRow, block, keyed, nothing, search_box, text, titled, wording,
    },
};

/// The menu lists this many, and the search reaches the others.
const SHOWN: usize = 12;

/// It draws nothing for a call that this account cannot pass on.
pub(super) fn menu(calls: Calls, call: VoiceCall) -> AnyView {
    let (verb, right) = match (call.state, call.direction) {
        (CallState::Active, _) => ("Transfer", Right::Transfer),
        (_, Direction::Incoming) => ("Forward", Right::Forward),
        (_, Direction::Outgoing) => return nothing(),
    };
    let may = untrack(|| expect_context::<Session>().may(right));
    if call.kind != CallKind::Private || call.listen || !may {
        return nothing();
    }
    let (id, title) = (menu_id(&call), format!("{verb} the call with {}", call.label()));
    let content = Box::new(move || choices(calls, call.clone(), verb));
    ui::menu(id, Glyph::Transfer, title, content)
}

fn menu_id(call: &VoiceCall) -> String {
    format!("menu-transfer-{}", call.id)
}

fn choices(calls: Calls, call: VoiceCall, verb: &'static str) -> AnyView {
    let (session, typed): (Session, _) = (expect_context(), RwSignal::new(String::new()));
    let parties = [call.peer().cloned(), session.me.get_untracked().mcptt_id];
    let found = Remote::new(move || typed.get(), &[EventType::ShiftUpdated], search);
    let id = menu_id(&call);
    effect(move || browser::focus_first(&format!("#{id} input")));

    let call = StoredValue::new(call);
    let row = move |(to, detail): (Named, String)| {
        KeyedRow::new(format!("{} {detail}", to.id), move || {
            let (name, to) = (to.label().to_owned(), to.clone());
            let pass = move || {
                browser::hide_popover(&menu_id(&call.read_value()));
                calls.pass_on(&call.read_value(), to.clone());
            };
            let obstacle = move || {
                Some(format!("It is being passed to {}.", calls.passing_to(call.read_value().id)?))
            };
            let button =
                Control::new(verb, &format!("to {name}")).obstacle(Signal::derive(obstacle));
            block("call-back", vec![titled(name, detail.clone()), button.view(Box::new(pass))])
        })
    };
    let rows = move || {
        let remark = match found.latest() {
            Some((_, Ok(mut all))) => {
                all.retain(|(it, _)| !parties.iter().flatten().any(|id| *id == it.id));
                if !all.is_empty() {
                    return all.into_iter().take(SHOWN).map(row).collect();
                }
                "Type the name or the ID of a user, a role or a desk.".to_owned()
            }
            Some((_, Err(error))) => error.to_string(),
            None => "Loading…".to_owned(),
        };
        vec![KeyedRow::new(remark.clone(), move || text("muted", &remark))]
    };
    let search = search_box("Whom to pass it to", "A desk, a user or a role", typed);
    block("transfer", vec![search, block("stack", vec![keyed(Box::new(rows))])])
}

/// Finds the desks, attended ones first, and with a text the users and roles too. Each has a detail.
async fn search(wanted: String) -> api::Result<Vec<(Named, String)>> {
    let mut desks = api::desks().await?.items;
    desks.retain(|desk| wanted.is_empty() || contains(&desk.display_name, &wanted));
    desks.sort_by_key(|desk| !desk.attended);
    let mut found = Vec::from_iter(desks.into_iter().filter_map(|desk| {
        let detail = match desk.attended {
            true => format!("On duty: {}", wording::on_duty(&desk)),
            false => "Nobody is at this desk".to_owned(),
        };
        Some((Named { id: desk.mcptt_id?, name: Some(desk.display_name) }, detail))
    }));
    if wanted.is_empty() {
        return Ok(found);
    }
    let listed = api::directory(EntryKind::User, &wanted).await?.items.into_iter().map(|it| {
        let detail = if it.entry.is_alias() { "Role" } else { it.entry.id.short() }.to_owned();
        (Named { id: it.entry.id, name: Some(it.entry.name) }, detail)
    });
    let typed = shared::McpttId::parse_lenient(&wanted).ok();
    for user in listed.chain(typed.map(|id| (Named { id, name: None }, "User, by ID".to_owned()))) {
        if found.iter().all(|(known, _)| known.id != user.0.id) {
            found.push(user);
        }
    }
    Ok(found)
}
