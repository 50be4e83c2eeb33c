//! Affiliation on the screen: who is in which group, and the buttons that change it.

use leptos::prelude::*;
use shared::{AffiliationChange, EntryKind, Kind, McpttId, Right};

use super::{
    Desk,
    draft::{Party, Slot},
    kinds::denial,
    sight::{Sight, Standing},
    watch::Watch,
};
use crate::{
    api,
    errand::{Errand, Work},
    widgets::{
        block, button, careful_button, condition, errand_button, group_mark, live, nothing, status,
        text,
    },
    wording::Tone,
};

/// Below the chosen radio: its groups, each of which can be made the target.
pub(super) fn groups_of(radio: &McpttId) -> AnyView {
    let desk: Desk = expect_context();
    let sight = sight_of(EntryKind::User, radio);
    let groups = live(move || match sight.get() {
        Sight::Known(known) if !known.items.is_empty() => {
            let buttons = known.items.into_iter().map(|item| {
                let standing = Standing::Listed(item.status);
                let group = Party { name: item.name, ..Party::typed(EntryKind::Group, item.id) };
                let label = match standing {
                    Standing::AFFILIATED => group.label().to_owned(),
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

/// Below the chosen group: whether the radio is affiliated, and who else is.
pub(super) fn members_of(group: &Party) -> AnyView {
    let (desk, watch): (Desk, Watch) = (expect_context(), expect_context());
    let (sight, errand) = (sight_of(EntryKind::Group, &group.id), Errand::default());
    let group = StoredValue::new(group.id.clone());
    let radio = Memo::new(move |_| desk.draft.read().radio.clone().zip(watch.standing()));
    let own = Memo::new(move |_| {
        let id = desk.session.me.read().mcptt_id.clone()?;
        Some((watch.sight(EntryKind::User, &id).standing(&group.read_value()), id))
    });

    let radio = live(move || {
        let Some((radio, standing)) = radio.get() else { return nothing() };
        let change = |affiliated| change(&radio.id, &group.read_value(), affiliated);
        let action = match standing {
            Standing::NotAffiliated if !desk.may(Right::ChangeAffiliation) => {
                text("id", denial(Right::ChangeAffiliation))
            }
            Standing::NotAffiliated => {
                errand_button("Affiliate", radio.label(), errand, change(true))
            }
            Standing::Listed(_) if desk.may(Right::ChangeAffiliation) => {
                careful_button("Deaffiliate", radio.label(), errand, change(false))
            }
            _ => nothing(),
        };
        line("Radio", vec![status(standing.wording()), action])
    });
    let members = live(move || {
        let sight = sight.get();
        let mut parts = Vec::new();
        if let Sight::Known(known) = &sight {
            // What the board knows of is marked beside the name already.
            let is_marked =
                desk.session.board.read().conditions.iter().any(|it| it.group == known.subject);
            parts.push(condition(known.condition.filter(|_| !is_marked)));
            parts.extend(known.call_ongoing.then(|| text("tag", "In a call")));
        }
        let names = sight.line();
        parts.push(
            view! { <span class="names" title=names.clone()>{names.clone()}</span> }.into_any(),
        );
        block("actions", parts)
    });
    let is_call = Memo::new(move |_| desk.draft.read().kind() == Kind::Group);
    let joining = live(move || match own.get() {
        Some((Standing::NotAffiliated, id)) if is_call.get() => {
            let join = change(&id, &group.read_value(), true);
            let join = errand_button("Join", "with this desk", errand, join);
            line("This desk", vec![status(("Will not hear the call", Tone::Doubt)), join])
        }
        _ => nothing(),
    });
    block("slot-foot", vec![radio, line("Affiliated", vec![members]), joining, errand.alert()])
}

/// In the directory: a favourite's groups, in place of its ID.
pub(super) fn groups_in_brief(user: &McpttId) -> AnyView {
    let sight = sight_of(EntryKind::User, user);
    live(move || match sight.get() {
        Sight::NotKnown(_) => text("id", "Groups not known"),
        Sight::Known(known) if known.items.is_empty() && known.devices != Some(0) => {
            text("id", "In no group")
        }
        sight => text("id", sight.line()),
    })
}

/// The groups that this desk is affiliated to, which it needs no right to see or leave.
pub(super) fn own_groups() -> AnyView {
    let (desk, watch): (Desk, Watch) = (expect_context(), expect_context());
    let errand = Errand::default();
    let own = Memo::new(move |_| {
        Some(watch.sight(EntryKind::User, desk.session.me.read().mcptt_id.as_ref()?))
    });
    let groups = live(move || match own.get() {
        Some(Sight::Known(known)) if known.items.is_empty() => {
            text("id", "None. Choose a group as the target, and join it.")
        }
        Some(Sight::Known(known)) => {
            let rows = known.items.iter().map(|group| {
                let name = group.name.as_deref().unwrap_or(group.id.short());
                let standing = Standing::Listed(group.status);
                let state = if standing == Standing::AFFILIATED {
                    nothing()
                } else {
                    status(standing.wording())
                };
                let leave =
                    errand_button("Leave", name, errand, change(&known.subject, &group.id, false));
                let (mark, select) = (group_mark(Some(&group.id)), selector(desk, &group.id, name));
                let buttons = block("actions", vec![select, leave]);
                block("actions", vec![text("name names", name), mark, state, buttons])
            });
            block("stack", rows.collect())
        }
        Some(other) => text("id", other.line()),
        None => text("id", "This account has no MCPTT ID."),
    });
    block("own-groups", vec![text("section-title", "This desk's groups"), groups, errand.alert()])
}

/// Makes a group the desk's selected one, which the call bar offers, or leaves none selected.
fn selector(desk: Desk, group: &McpttId, name: &str) -> AnyView {
    let (session, group) = (desk.session, StoredValue::new(group.clone()));
    let is_selected = move || {
        session.board.read().selected_group.as_ref().is_some_and(|it| it.id == *group.read_value())
    };
    let toggle = move |_| {
        let select = api::select_group((!is_selected()).then(|| group.get_value()));
        session.attempt("The selected group was not changed.", Box::pin(select));
    };
    view! {
        <button
            type="button"
            class="button small quiet selector"
            aria-label=format!("Select {name} for this desk")
            aria-pressed=move || is_selected().to_string()
            on:click=toggle
        >
            {move || if is_selected() { "Selected" } else { "Select" }}
        </button>
    }
    .into_any()
}

fn sight_of(kind: EntryKind, id: &McpttId) -> Memo<Sight> {
    let (watch, id): (Watch, _) = (expect_context(), id.clone());
    Memo::new(move |_| watch.sight(kind, &id))
}

pub(super) fn line(title: &'static str, mut parts: Vec<AnyView>) -> AnyView {
    parts.insert(0, text("section-title", title));
    block("actions", parts)
}

fn change(user: &McpttId, group: &McpttId, affiliated: bool) -> Box<dyn Fn() -> Work> {
    let change = AffiliationChange { user: user.clone(), group: group.clone(), affiliated };
    Box::new(move || {
        let change = change.clone();
        Box::pin(async move { Ok(api::change_affiliation(&change).await?) })
    })
}
