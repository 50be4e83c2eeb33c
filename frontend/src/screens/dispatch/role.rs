//! A role in the form: who holds it now, the choice among them, and taking it for this desk.

use leptos::prelude::*;
use shared::{AliasChange, CauseCode, Holders, Named, Right};

use super::{
    Desk,
    draft::{Party, Slot},
};
use crate::{
    browser::{effect, memo},
    client::api,
    shell::give_up_button,
    state::live::Live,
    ui::{
        Control, block, careful_button, dynamic, nothing,
        task::{Task, Work},
        text,
    },
};

const SLOTS: [Slot; 2] = [Slot::Radio, Slot::Target];

/// Follows the holders of the draft's roles, for as long as the calling component is shown. A role
/// that one other user holds becomes that user. A holder who was chosen is never replaced.
pub(super) fn follow(desk: Desk) {
    let roles = memo(move || {
        let draft = desk.draft.read();
        Vec::from_iter(
            SLOTS.iter().filter_map(|it| Some(draft.party(*it)?.role.as_ref()?.id.clone())),
        )
    });
    desk.live.follow(Box::new(move |topics| topics.holders = roles.get()), |topics| {
        topics.holders.clear()
    });
    effect(move || {
        for slot in SLOTS {
            let role =
                desk.draft.read().party(slot).filter(|it| it.is_role()).map(|it| it.id.clone());
            let holders = role.and_then(|role| desk.live.holders(&role));
            if let Some([only]) = holders.as_ref().map(|it| it.users.as_slice())
                && !is_this_desk(desk, only)
            {
                desk.draft.write().choose_holder(slot, only.clone());
            }
        }
    });
}

/// Says that a chosen holder no longer holds the role, if that is known.
pub(super) fn lapse(live: Live, party: &Party) -> Option<String> {
    let role = party.role.as_ref().filter(|_| !party.is_role())?;
    let holders = live.holders(&role.id).filter(|it| it.cause.is_none())?;
    let holds = holders.users.iter().any(|it| it.id == party.id);
    (!holds).then(|| format!("{} no longer holds {}.", party.label(), role.label()))
}

/// Says why a party cannot be called by its role. While the holders are not known, the network chooses.
pub(super) fn call_obstacle(live: Live, party: &Party) -> Option<String> {
    match live.holders(&party.id).filter(|it| it.cause.is_none()) {
        Some(holders) if holders.users.is_empty() => {
            Some(format!("Nobody holds {}.", party.label()))
        }
        Some(_) => Some(format!("Choose who holds {}.", party.label())),
        None => lapse(live, party),
    }
}

/// Draws who holds the role of the party in a place, if it has one.
pub(super) fn view(desk: Desk, slot: Slot) -> AnyView {
    let role = memo(move || desk.draft.read().party(slot)?.role.clone());
    dynamic(move || {
        let Some(role) = role.get() else { return nothing() };
        let (id, name, task) = (role.id.clone(), text("name", role.label()), Task::default());
        let known = memo(move || desk.live.holders(&id));
        let holders = dynamic(move || match known.get() {
            None if desk.live.is_lost.get() => {
                text("names", "Not known. The connection to the gateway is lost.")
            }
            None => text("names", "Asking the network…"),
            Some(Holders { cause: Some(cause), .. }) => {
                text("names", format!("Not known. {}", cause.message))
            }
            Some(Holders { users, .. }) if users.is_empty() => text("names", "Nobody"),
            Some(Holders { users, .. }) => {
                block("chips", users.into_iter().map(|it| holder(desk, slot, it)).collect())
            }
        });
        block(
            "slot-foot holders",
            vec![
                block(
                    "actions",
                    vec![name, text("id", "held by"), holders, taking(desk, role, task)],
                ),
                task.failure_banner(),
            ],
        )
    })
}

fn holder(desk: Desk, slot: Slot, user: Named) -> AnyView {
    if is_this_desk(desk, &user) {
        return text("name", "This desk");
    }
    let (name, id) = (user.label().to_owned(), user.id.clone());
    let is_chosen = move || desk.draft.read().party(slot).is_some_and(|it| it.id == id).to_string();
    let choose = move |_| desk.draft.write().choose_holder(slot, user.clone());
    view! { <button type="button" class="button small" aria-pressed=is_chosen on:click=choose>{name}</button> }.into_any()
}

/// Draws the button that takes the role for this desk, takes it over, or gives it up.
fn taking(Desk { session, board, .. }: Desk, role: Named, task: Task) -> AnyView {
    let (role, is_taken) = (StoredValue::new(role), RwSignal::new(false));
    let is_held = memo(move || board.aliases.read().iter().any(|it| it.id == role.read_value().id));
    let may = memo(move || (session.may(Right::Alias), session.may(Right::TakeOverAlias)));
    let take = move |take_over| -> Work {
        let change = AliasChange { alias: role.read_value().id.clone(), active: true, take_over };
        Box::pin(async move {
            let taken = api::change_alias(change).await;
            is_taken.try_set(
                taken.as_ref().is_err_and(|it| it.has_code(CauseCode::AliasTaken.as_str())),
            );
            Ok(taken?)
        })
    };
    dynamic(move || match (&role.get_value(), may.get()) {
        (role, _) if is_held.get() => give_up_button(role, task),
        (role, (true, true)) if is_taken.get() => {
            careful_button("Take it over", role.label(), task, Box::new(move || take(true)))
        }
        (role, (true, _)) => Control::new("Take this role", role.label())
            .class("quiet")
            .obstacle(Signal::derive(move || {
                task.is_busy().then(|| "Waiting for the network.".into())
            }))
            .view(Box::new(move || task.run(take(false)))),
        _ => nothing(),
    })
}

fn is_this_desk(desk: Desk, user: &Named) -> bool {
    desk.session.me.read_untracked().mcptt_id.as_ref() == Some(&user.id)
}
