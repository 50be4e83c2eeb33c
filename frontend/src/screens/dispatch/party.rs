//! How a user or a group is drawn: in the directory, and in its place in the form.

use leptos::prelude::*;
use shared::{CallKind, EntryKind, Kind, NewCall};

use super::{
    Desk, affiliation,
    draft::{Party, Slot},
    role,
};
use crate::{
    browser::memo,
    screens::common::{conversation, responder, several},
    shell::{self, group_mark, unit_status},
    state::live::Live,
    ui::{Control, Glyph, Icon, block, dynamic, menu, nothing, text, wording},
};

/// `detail` stands in place of the ID.
pub(super) fn identity(party: &Party, detail: Option<AnyView>) -> AnyView {
    let badge = match (&party.call_sign, party.kind) {
        (Some(call_sign), _) => call_sign.clone().into_any(),
        _ if party.is_role() => view! { <Icon glyph=Glyph::Role /> }.into_any(),
        (None, EntryKind::User) => view! { <Icon glyph=Glyph::Radio /> }.into_any(),
        (None, EntryKind::Group) => view! { <Icon glyph=Glyph::Group /> }.into_any(),
    };
    let id = match (&party.name, party.kind) {
        _ if party.is_preconfigured => wording::PRECONFIGURED.to_owned(),
        _ if party.is_role() => format!("Role · {}", party.id.short()),

        (Some(_), _) => party.id.short().to_owned(),
        (None, EntryKind::User) => "User, by ID".to_owned(),
        (None, EntryKind::Group) => "Group, by ID".to_owned(),
    };
    let held = party.role.as_ref().filter(|_| !party.is_role()).map(|role| role.label().to_owned());
    view! {
        <span class="badge" data-kind=party.kind.as_str()>{badge}</span>
        <span class="stack" title=party.id.to_string()>
            <strong>{party.label().to_owned()}</strong>
            <span class="actions">
                {group_mark((party.kind == EntryKind::Group).then_some(&party.id))}
                {(party.kind == EntryKind::User).then(|| unit_status(&party.id))}
                {detail.unwrap_or_else(|| text("id plain", held.unwrap_or(id)))}
            </span>
        </span>
    }
    .into_any()
}

/// Draws a place in the form. Pressing it has the directory choose for it.
#[component]
pub(super) fn PartySlot(place: Slot) -> impl IntoView {
    let desk: Desk = expect_context();
    let party = memo(move || desk.draft.read().party(place).cloned());
    let title = match place {
        Slot::Radio => "Radio",
        Slot::Target => "Target",
    };
    let vacancy = move || {
        let (glyph, prompt) = match place {
            Slot::Radio => (Glyph::Radio, "Choose a radio"),
            Slot::Target if desk.draft.read().kind() == Kind::Private => {
                (Glyph::Radio, "Choose a user")
            }
            Slot::Target => (Glyph::Group, "Choose a group"),
        };
        view! { <span class="badge"><Icon glyph /></span><span class="prompt">{prompt}</span> }
    };
    view! {
        <div
            class="slot"
            class:vacant=move || party.read().is_none()
            class:choosing=move || desk.slot.get() == place
        >
            <button type="button" class="slot-button" on:click=move |_| desk.choose_for(place)>
                <span class="slot-title">{title}</span>
                {move || party.get().map_or_else(|| vacancy().into_any(), |party| identity(&party, None))}
            </button>
            {dynamic(move || party.get().map_or_else(nothing, |party| tools(desk, party)))}
        </div>
    }
    .into_any()
}

/// Draws what is known of the party in a place: its groups or members, and its position.
pub(super) fn details(place: Slot) -> AnyView {
    let desk: Desk = expect_context();
    let party = memo(move || desk.draft.read().party(place).cloned());
    dynamic(move || match (place, party.get()) {
        (Slot::Radio, Some(radio)) if !radio.is_role() => {
            block("slot-foot", vec![affiliation::groups_of(&radio.id), last_position(&radio)])
        }
        (Slot::Target, Some(group)) if group.kind == EntryKind::Group => {
            affiliation::members_of(&group)
        }
        _ => nothing(),
    })
}

fn tools(desk: Desk, party: Party) -> AnyView {
    let kind = if party.kind == EntryKind::Group { CallKind::Group } else { CallKind::Private };
    let (peer, calls) = (party.named(), desk.calls);
    let alias = party.role.as_ref().map(|role| role.id.clone());
    let (new, name) =
        (NewCall { alias, ..NewCall::to(kind, peer.id.clone()) }, party.label().to_owned());
    let title = format!("More for {name}");
    let id = format!("menu-{}", party.id);
    let menu_id = id.clone();
    let content = move || {
        let finding = if kind == CallKind::Group {
            responder::locating(&peer, false)
        } else {
            responder::all(&peer, &menu_id)
        };
        let gather = (kind == CallKind::Private && several::may_call(desk.session)).then(|| {
            let gather = Control::new("Call with others", "").glyph(Glyph::Group);
            block("actions", vec![gather.view(Box::new(move || desk.gather()))])
        });
        (gather, shell::condition_controls(kind, peer.clone()), finding).into_any()
    };
    // These need a person, so a role has them once its holder is chosen.
    let [texting, more] = match party.is_role() {
        true => [nothing(), nothing()],
        false => {
            [conversation::button(&party.named()), menu(id, Glyph::More, title, Box::new(content))]
        }
    };
    let called = party.clone();
    let call = Control::new("Call", &format!("{} from this desk", party.label()))
        .glyph(Glyph::Phone)
        .obstacle(Signal::derive(move || {
            calls.obstacle().or_else(|| role::call_obstacle(desk.live, &called))
        }))
        .view(Box::new(move || calls.place(new.clone(), &name)));
    let party = party.without_holder();
    block("slot-tools actions", vec![call, texting, view! { <Favourite party /> }.into_any(), more])
}

/// Draws the radio's last position, if it has reported one.
fn last_position(radio: &Party) -> AnyView {
    let (live, id): (Live, _) = (expect_context(), radio.id.clone());
    let position = memo(move || live.position(&id));
    let is_known = memo(move || position.read().is_some());
    dynamic(move || {
        if is_known.get() {
            affiliation::line("Position", vec![shell::position(position)])
        } else {
            nothing()
        }
    })
}

#[component]
fn Favourite(party: Party) -> impl IntoView {
    let desk: Desk = expect_context();
    let label = format!("Favourite: {}", party.label());
    let party = StoredValue::new(party);
    view! {
        <button
            type="button"
            class="icon-button star"
            aria-label=label
            title="Favourite"
            aria-pressed=move || desk.is_favourite(&party.read_value()).to_string()
            on:click=move |_| desk.toggle_favourite(party.get_value())
        >
            <Icon glyph=Glyph::Star />
        </button>
    }
    .into_any()
}
