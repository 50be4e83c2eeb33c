//! One group's tile. It keeps its place and its size, whatever happens on the group.

use leptos::{ev::MouseEvent, prelude::*};
use shared::{CallState, Direction, EntryKind, Named, Protection, voice::FloorState};

use super::{
    super::{Desk, affiliation_view::AffiliationState, affiliation_watch::AffiliationWatch},
    menu, patch,
};
use crate::{
    browser::{audio, memo},
    shell::{floor_words, mute_button, ringing_controls, volume_slider},
    state::{
        calls::{Channel, Selection},
        heard::{Heard, end_of},
        player::Player,
    },
    ui::{
        Glyph, Icon, block, condition, dynamic, icon_button, nothing, protection, status, text,
        wording::{self, Tone},
    },
};

/// The tiles beyond these have no digit.
const DIGITS: usize = 9;

pub(super) fn view(desk: Desk, group: Named) -> AnyView {
    let Desk { calls, board, session, .. } = desk;
    let (name, devices, group) =
        (group.label().to_owned(), expect_context(), StoredValue::new(group));
    let id = move || group.read_value().id.clone();
    let live = memo(move || calls.live(calls.call_with(&id())?));
    let call_id = memo(move || live.read().as_ref().map(|live| live.call.id));
    let is_selected = memo(move || calls.selection.read().has_group(&id()));
    let state = memo(move || {
        live.read()
            .as_ref()
            .and_then(|live| live.call.condition)
            .into_iter()
            .chain(board.condition_of(&id()))
            .min()
    });
    let digit = memo(move || {
        let place = board.layout.read().tiles.iter().position(|tile| tile.group.id == id());
        place.filter(|place| *place < DIGITS).map(|place| (place + 1).to_string())
    });
    let (heard, player): (Heard, Player) = (expect_context(), expect_context());
    let last = memo(move || {
        let last = heard.last_on(&board.targets_of(id()))?;
        let is_own = last.spoken_by == Some(session.workplace());
        Some((
            if is_own { "You" } else { last.talker_label() }.to_owned(),
            (!last.live).then(|| end_of(&last)),
        ))
    });
    let floor = memo(move || {
        let is_busy = |state| state != FloorState::Idle;
        match (
            live.get().filter(|it| it.floor.as_ref().is_none_or(|it| is_busy(it.state))),
            last.get(),
        ) {
            (Some(live), _) => floor_words(calls, devices, &live),
            _ if calls.view.read().is_none() => ("Not heard here".to_owned(), Tone::Doubt),
            (None, Some((talker, Some(end)))) => {
                (format!("{talker} · {}", wording::age(session.now.get().0 - end.0)), Tone::Neutral)
            }
            // The floor and the talker log come on two sockets, so either can be ahead.
            (None, Some((talker, None))) => (talker, Tone::Neutral),
            (None, None) => ("Quiet".to_owned(), Tone::Neutral),
        }
    });
    let select = move |event: MouseEvent| {
        if event.shift_key() || event.ctrl_key() || event.meta_key() {
            calls.choose(calls.selection.get_untracked().toggled(group.get_value()));
        } else {
            calls.choose(Selection::Groups(vec![group.get_value()]));
        }
    };
    let toggle = move |_| calls.choose(calls.selection.get_untracked().toggled(group.get_value()));
    let ringing = memo(move || {
        live.get()
            .map(|it| it.call)
            .filter(|it| (it.state, it.direction) == (CallState::Ringing, Direction::Incoming))
    });
    let (channel, subject) = (Signal::stored(Channel::Tile(id())), name.clone());
    let tools = dynamic(move || match ringing.get() {
        Some(call) => ringing_controls(call),
        None => {
            let replay = icon_button(
                Glyph::Replay,
                format!("Replay {subject}"),
                Box::new(move || player.replay(Some(untrack(|| board.targets_of(id()))))),
            );
            block(
                "actions",
                vec![mute_button(channel, &subject), volume_slider(channel, &subject), replay],
            )
        }
    });

    view! {
        <div
            class="group-tile"
            role="group"
            aria-label=name.clone()
            class:selected=is_selected
            data-floor=move || floor.read().1.as_str()
            data-condition=move || state.get().map(|it| it.as_str())
        >
            <button type="button" class="group-face" aria-pressed=move || is_selected.get().to_string() aria-keyshortcuts=digit on:click=select>
                <span class="actions">
                    <kbd aria-hidden="true" hidden=move || digit.read().is_none()>{digit}</kbd>
                    <strong title=name.clone()>{name.clone()}</strong>
                </span>
                <span class="floor" data-tone=move || floor.read().1.as_str()>
                    {dynamic(move || call_id.get().map_or_else(nothing, |id| audio::meter(id.to_string())))}
                    <span title=move || floor.get().0>{move || floor.get().0}</span>
                </span>
                <span class="actions marks">{dynamic(move || condition(state.get()))}{marks(desk, group, live)}</span>
            </button>
            <label class="group-tick" title="Talk to this group too">
                <input type="checkbox" aria-label=format!("Talk to {name} too") prop:checked=is_selected on:change=toggle />
                <Icon glyph=move || if is_selected.get() { Glyph::Check } else { Glyph::Plus } />
            </label>
            <div class="group-tools">{tools}{menu::view(desk, group.get_value())}</div>
        </div>
    }
    .into_any()
}

/// Draws the group's patch, or how the desk stands to it: in its call and with how many, or not even affiliated.
fn marks(
    desk: Desk,
    group: StoredValue<Named>,
    live: Memo<Option<shared::voice::LiveCall>>,
) -> AnyView {
    let watch: AffiliationWatch = expect_context();
    let standing = memo(move || {
        let (id, own) = (group.read_value().id.clone(), desk.session.me.get().mcptt_id);
        let affiliation = own.map(|own| watch.view_of(EntryKind::User, &own).state(&id));
        let call =
            live.read().as_ref().map(|it| (it.participants, it.call.broadcast, it.call.protection));
        (call, affiliation, desk.board.selected_group.read().as_ref().is_some_and(|it| it.id == id))
    });
    let patched = memo(move || desk.board.patch_of(&group.read_value().id));
    dynamic(move || match (standing.get(), patched.get()) {
        ((call, ..), Some(patch)) => {
            let lack = call.and_then(|it| it.2).filter(|it| *it != Protection::Protected);
            vec![protection(lack), patch::mark(&patch, &group.read_value())].into_any()
        }
        ((Some((participants, is_broadcast, safety)), ..), _) => {
            let words = match participants {
                _ if is_broadcast => "Broadcast".to_owned(),
                Some(count) => format!("{count} in call"),
                None => "In a call".to_owned(),
            };
            // Where the line is too short for all, a lack of protection is the last to go.
            let mut marks = vec![protection(safety), text("id", words)];
            marks.rotate_left(usize::from(safety == Some(Protection::Protected)));
            marks.into_any()
        }
        (
            (None, Some(state @ (AffiliationState::NotAffiliated | AffiliationState::NoDevice)), _),
            _,
        ) => status(("Not affiliated", state.wording().1)),
        ((None, _, true), _) => text("id", "Home group"),
        ((None, _, false), _) => nothing(),
    })
}
