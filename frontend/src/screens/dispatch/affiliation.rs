//! Affiliation on the screen: who is in which group, and the buttons that change it.

use leptos::prelude::*;
use shared::{AffiliationChange, EntryKind, Kind, McpttId, Right};

use super::{
    Desk,
    affiliation_view::{AffiliationState, AffiliationView},
    affiliation_watch::AffiliationWatch,
    draft::{Party, Slot},
};
use crate::{
    browser::memo,
    client::api,
    shell::group_mark,
    state::board::LiveBoard,
    ui::{
        block, button, careful_button, condition, dynamic, nothing, status,
        task::{Task, Work},
        task_button, text,
        wording::{Tone, denial},
    },
};

/// Draws the chosen radio's groups, each of which can be made the target.
pub(super) fn groups_of(radio: &McpttId) -> AnyView {
    let desk: Desk = expect_context();
    let view = view_of(EntryKind::User, radio);
    let groups = dynamic(move || match view.get() {
        AffiliationView::Known(known) if !known.items.is_empty() => {
            let buttons = known.items.into_iter().map(|item| {
                let state = AffiliationState::Listed(item.status);
                let group = Party { name: item.name, ..Party::typed(EntryKind::Group, item.id) };
                let label = match state {
                    AffiliationState::AFFILIATED => group.label().to_owned(),
                    _ => format!("{} ({})", group.label(), item.status),
                };
                let mark = group_mark(Some(&group.id));
                let choose = move || {
                    desk.slot.set(Slot::Target);
                    desk.choose(group.clone());
                };
                vec![button(label, "as the target", Box::new(choose)), mark].into_any()
            });
            block("chips", buttons.collect())
        }
        other => text("names", other.line()),
    });
    line("Groups", vec![groups])
}

/// Draws whether the radio is affiliated to the chosen group, and who else is.
pub(super) fn members_of(group: &Party) -> AnyView {
    let (desk, watch): (Desk, AffiliationWatch) = (expect_context(), expect_context());
    let (view, task) = (view_of(EntryKind::Group, &group.id), Task::default());
    let (board, group): (LiveBoard, _) = (expect_context(), StoredValue::new(group.id.clone()));
    let radio = memo(move || desk.draft.read().radio.clone().zip(watch.state()));
    let own = memo(move || {
        let id = desk.session.me.read().mcptt_id.clone()?;
        Some((watch.view_of(EntryKind::User, &id).state(&group.read_value()), id))
    });

    let radio = dynamic(move || {
        let Some((radio, state)) = radio.get() else { return nothing() };
        let change = |affiliated| change(&radio.id, &group.read_value(), affiliated);
        let action = match state {
            AffiliationState::NotAffiliated if !desk.session.may(Right::ChangeAffiliation) => {
                text("id", denial(Right::ChangeAffiliation))
            }
            AffiliationState::NotAffiliated => {
                task_button("Affiliate", radio.label(), task, change(true))
            }
            AffiliationState::Listed(_) if desk.session.may(Right::ChangeAffiliation) => {
                careful_button("Deaffiliate", radio.label(), task, change(false))
            }
            _ => nothing(),
        };
        line("Radio", vec![status(state.wording()), action])
    });
    let members = dynamic(move || {
        let view = view.get();
        let mut parts = Vec::new();
        if let AffiliationView::Known(known) = &view {
            // What the board knows of is marked beside the name already.
            let is_marked = board.condition_of(&known.subject).is_some();
            parts.push(condition(known.condition.filter(|_| !is_marked)));
            parts.extend(known.call_ongoing.then(|| text("tag", "In a call")));
        }
        let names = view.line();
        parts.push(
            view! { <span class="names" title=names.clone()>{names.clone()}</span> }.into_any(),
        );
        block("actions", parts)
    });
    let is_call = memo(move || desk.draft.read().kind() == Kind::Group);
    let joining = dynamic(move || match own.get() {
        Some((AffiliationState::NotAffiliated, id)) if is_call.get() => {
            let join = change(&id, &group.read_value(), true);
            let join = task_button("Join", "with this desk", task, join);
            line("This desk", vec![status(("Will not hear the call", Tone::Doubt)), join])
        }
        _ => nothing(),
    });
    block(
        "slot-foot",
        vec![radio, line("Affiliated", vec![members]), joining, task.failure_banner()],
    )
}

/// Draws a favourite's groups in the directory, in place of its ID.
pub(super) fn groups_in_brief(user: &McpttId) -> AnyView {
    let view = view_of(EntryKind::User, user);
    dynamic(move || match view.get() {
        AffiliationView::NotKnown(_) => text("id", "Groups not known"),
        AffiliationView::Known(known) if known.items.is_empty() && known.devices != Some(0) => {
            text("id", "In no group")
        }
        view => text("id", view.line()),
    })
}

fn view_of(kind: EntryKind, id: &McpttId) -> Memo<AffiliationView> {
    let (watch, id): (AffiliationWatch, _) = (expect_context(), id.clone());
    memo(move || watch.view_of(kind, &id))
}

pub(super) fn line(title: &'static str, mut parts: Vec<AnyView>) -> AnyView {
    parts.insert(0, text("section-title", title));
    block("actions", parts)
}

pub(super) fn change(user: &McpttId, group: &McpttId, affiliated: bool) -> Box<dyn Fn() -> Work> {
    let change = AffiliationChange { user: user.clone(), group: group.clone(), affiliated };
    Box::new(move || {
        let change = change.clone();
        Box::pin(async move { Ok(api::change_affiliation(&change).await?) })
    })
}
