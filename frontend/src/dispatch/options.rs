//! The options of a request. One that may not be used is disabled, and says why.

use leptos::prelude::*;
use shared::{Commencement, Kind, MAX_NOTE_LENGTH, Priority, Right};

use super::{
    Desk, NOTE_ID,
    draft::{Slot, denial, right_for},
};
use crate::{
    api,
    remote::Remote,
    widgets::{Glyph, Segment, Segments, live},
    wording,
};

#[component]
pub(super) fn KindOption() -> impl IntoView {
    let desk: Desk = expect_context();
    let segment = move |kind, glyph| {
        let choose = move || {
            desk.draft.update(|draft| draft.set_kind(kind));
            desk.slot.set(desk.draft.read_untracked().empty_slot().unwrap_or(Slot::Target));
        };
        view! {
            <Segment
                name="kind"
                label=wording::kind(kind)
                glyph
                is_chosen=move || desk.draft.read().kind() == kind
                is_disabled=move || !desk.may(right_for(kind))
                described_by="kind-hint"
                on_choose=choose
            />
        }
    };
    let hint = move || {
        let missing =
            [Kind::Group, Kind::Private].into_iter().map(right_for).filter(|r| !desk.may(*r));
        missing.map(denial).collect::<Vec<_>>().join(" ")
    };
    view! {
        <div>
            <Segments legend="Kind of call">
                {segment(Kind::Group, Glyph::Group)}
                {segment(Kind::Private, Glyph::Radio)}
            </Segments>
            <p id="kind-hint" class="hint">{hint}</p>
        </div>
    }
    .into_any()
}

#[component]
pub(super) fn NoticeOption() -> impl IntoView {
    let desk: Desk = expect_context();
    let segment = move |label, glyph, is_silent: bool| {
        view! {
            <Segment
                name="notice"
                label
                glyph
                is_chosen=move || desk.draft.read().is_silent == is_silent
                is_disabled=move || is_silent && !desk.may(Right::Silent)
                described_by="notice-hint"
                on_choose=move || desk.draft.update(|draft| draft.is_silent = is_silent)
            />
        }
    };
    let hint = move || if desk.may(Right::Silent) { String::new() } else { denial(Right::Silent) };
    view! {
        <div>
            <Segments legend="Notice on the radio">
                {segment("Notify", Glyph::Bell, false)}
                {segment("Silent", Glyph::BellOff, true)}
            </Segments>
            <p id="notice-hint" class="hint">{hint}</p>
        </div>
    }
    .into_any()
}

#[component]
pub(super) fn CheckOption() -> impl IntoView {
    let desk: Desk = expect_context();
    let obstacle = Memo::new(move |_| {
        if desk.may(Right::ViewAffiliation) {
            desk.draft.read().is_private.then(|| "Group calls only.".to_owned())
        } else {
            Some(denial(Right::ViewAffiliation))
        }
    });
    let checks = move || desk.draft.read().checks_affiliation(&desk.session.me.read().rights);
    let hint = move || {
        let effect = match (checks(), desk.may(Right::ChangeAffiliation)) {
            (false, _) => "The network rejects a radio that is not affiliated.",
            (true, true) => "Adds the group if the radio lacks it, and keeps its others.",
            (true, false) => "Sends nothing unless the radio is affiliated.",
        };
        obstacle.get().unwrap_or_else(|| effect.into())
    };
    view! {
        <div class="check-option">
            <label class="tick">
                <input
                    type="checkbox"
                    aria-describedby="check-hint"
                    disabled=move || obstacle.read().is_some()
                    prop:checked=checks
                    on:change=move |event| desk.draft.write().skips_check = !event_target_checked(&event)
                />
                "Check affiliation first"
            </label>
            <p id="check-hint" class="id">{hint}</p>
        </div>
    }
    .into_any()
}

#[component]
pub(super) fn PriorityOption() -> impl IntoView {
    let Desk { draft, session, .. } = expect_context();
    let chosen = Memo::new(move |_| draft.read().priority.clone());
    let load = Remote::new(|| (), move || session.versions.directory.get(), |()| api::priorities());
    let named = Memo::new(move |_| load.get().and_then(Result::ok).unwrap_or_default());
    let choices = Memo::new(move |_| {
        let named = named.read();
        let mut choices: Vec<_> =
            named.iter().map(|(name, it)| (it.clone(), format!("{name} ({it})"))).collect();
        // An earlier request can bring a value that the network no longer names.
        let other = chosen.get().filter(|priority| !priority.is_standard());
        for priority in other.into_iter().chain(Priority::standard()) {
            if named.iter().all(|(_, it)| *it != priority) {
                choices.push((priority.clone(), wording::priority(&priority)));
            }
        }
        choices
    });
    let option = move |(priority, label): (Priority, String)| {
        let value = priority.to_string();
        let is_chosen = move || chosen.read().as_ref() == Some(&priority);
        view! { <option value=value prop:selected=is_chosen>{label}</option> }.into_any()
    };
    let options =
        live(move || choices.get().into_iter().map(option).collect::<Vec<_>>().into_any());
    view! {
        <div class="field">
            <label for="priority">"Priority"</label>
            <select
                id="priority"
                on:change=move |event| draft.write().priority = event_target_value(&event).parse().ok()
            >
                <option value="" prop:selected=move || chosen.read().is_none()>"Radio's default"</option>
                {options}
            </select>
        </div>
    }
    .into_any()
}

#[component]
pub(super) fn AnswerOption() -> impl IntoView {
    let Desk { draft, .. } = expect_context();
    let is_group = move || !draft.read().is_private;
    let option = move |mode: Option<Commencement>| {
        view! {
            <option
                value=mode.map_or("", Commencement::as_str)
                prop:selected=move || draft.read().commencement == mode
            >
                {move || match mode {
                    Some(mode) => wording::commencement(mode),
                    None if is_group() => "Private calls only",
                    None => "Radio's default",
                }}
            </option>
        }
    };
    let modes = [None].into_iter().chain(Commencement::ALL.iter().copied().map(Some));
    view! {
        <div class="field">
            <label for="answer">"Answer mode"</label>
            <select
                id="answer"
                disabled=is_group
                on:change=move |event| draft.write().commencement = event_target_value(&event).parse().ok()
            >
                {modes.map(option).collect_view()}
            </select>
        </div>
    }
    .into_any()
}

#[component]
pub(super) fn NoteOption() -> impl IntoView {
    let Desk { draft, .. } = expect_context();
    let is_silent = move || draft.read().is_silent;
    view! {
        <div class="field note-option">
            <label for=NOTE_ID>
                "Note "
                <span>{move || if is_silent() { "(required: why must it be silent?)" } else { "(optional)" }}</span>
            </label>
            <textarea
                id=NOTE_ID
                rows="2"
                maxlength=MAX_NOTE_LENGTH
                placeholder="Kept in the history. The radio does not see it."
                aria-required=move || is_silent().to_string()
                prop:value=move || draft.read().note.clone()
                on:input=move |event| draft.write().note = event_target_value(&event)
            ></textarea>
        </div>
    }
    .into_any()
}
