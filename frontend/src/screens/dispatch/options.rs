//! The options of a request. One that may not be used is disabled, and says why.

use leptos::prelude::*;
use shared::{Kind, MAX_NOTE_LENGTH, Right, Urgency};

use super::{Desk, NOTE_ID, draft::Slot};
use crate::{
    browser::memo,
    screens::common::{answer_mode_list, priority_list},
    state::requests::kinds::{needs_affiliation, right_for, target_of},
    ui::{Glyph, Segment, Segments, wording::denial},
};

const KINDS: [(Kind, &str, Glyph); 4] = [
    (Kind::Group, "Group call", Glyph::Group),
    (Kind::Private, "Private call", Glyph::Radio),
    (Kind::SelectedGroup, "Select group", Glyph::Check),
    (Kind::CallBack, "Call-back", Glyph::Phone),
];

#[component]
pub(super) fn KindOption() -> impl IntoView {
    let desk: Desk = expect_context();
    let segment = move |kind, label, glyph| {
        let choose = move || {
            desk.draft.update(|draft| draft.set_kind(kind));
            let last = if target_of(kind).is_some() { Slot::Target } else { Slot::Radio };
            desk.slot.set(desk.draft.read_untracked().empty_slot().unwrap_or(last));
        };
        view! {
            <Segment
                name="kind"
                label
                glyph
                is_chosen=move || match desk.draft.read().kind() {
                    Kind::CallBackCancel => kind == Kind::CallBack,
                    chosen => kind == chosen,
                }
                is_disabled=move || !desk.session.may(right_for(kind))
                described_by="kind-hint"
                on_choose=choose
            />
        }
    };
    let hint = move || {
        let missing =
            KINDS.into_iter().map(|(kind, ..)| right_for(kind)).filter(|r| !desk.session.may(*r));
        missing.map(denial).collect::<Vec<_>>().join(" ")
    };
    view! {
        <div class="wide">
            <Segments legend="Kind of request">
                {KINDS.map(|(kind, label, glyph)| segment(kind, label, glyph))}
            </Segments>
            <p id="kind-hint" class="hint">{hint}</p>
        </div>
    }
    .into_any()
}

/// Draws how urgent a call-back is, or that an earlier one is cancelled.
#[component]
pub(super) fn UrgencyOption() -> impl IntoView {
    let desk: Desk = expect_context();
    let segment = move |label, urgency: Option<Urgency>| {
        let kind = if urgency.is_some() { Kind::CallBack } else { Kind::CallBackCancel };
        let is_chosen = move || {
            let draft = desk.draft.read();
            draft.kind() == kind && urgency.is_none_or(|urgency| urgency == draft.urgency)
        };
        let choose = move || {
            let mut draft = desk.draft.write();
            draft.set_kind(kind);
            draft.urgency = urgency.unwrap_or(Urgency::Normal);
        };
        view! {
            <Segment
                name="urgency"
                label
                is_chosen
                is_disabled=move || !desk.session.may(right_for(kind))
                described_by="urgency-hint"
                on_choose=choose
            />
        }
    };
    view! {
        <div class="wide">
            <Segments legend="Urgency">
                {segment("Low", Some(Urgency::Low))}
                {segment("Normal", Some(Urgency::Normal))}
                {segment("High", Some(Urgency::High))}
                {segment("Cancel it", None)}
            </Segments>
            <p id="urgency-hint" class="hint">{move || desk.session.lacks(Right::CancelCallBack)}</p>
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
                is_disabled=move || is_silent && !desk.session.may(Right::Silent)
                described_by="notice-hint"
                on_choose=move || desk.draft.update(|draft| draft.is_silent = is_silent)
            />
        }
    };
    let hint =
        move || if desk.session.may(Right::Silent) { String::new() } else { denial(Right::Silent) };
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
    let obstacle = memo(move || {
        if desk.session.may(Right::ViewAffiliation) {
            (!needs_affiliation(desk.draft.read().kind())).then(|| "Group calls only.".to_owned())
        } else {
            Some(denial(Right::ViewAffiliation))
        }
    });
    let checks = move || desk.draft.read().checks_affiliation(&desk.session.me.read().rights);
    let hint = move || {
        let effect = match (checks(), desk.session.may(Right::ChangeAffiliation)) {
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
    let Desk { draft, .. } = expect_context();
    priority_list(
        Signal::derive(move || draft.read().priority.clone()),
        Box::new(move |priority| draft.write().priority = priority),
    )
}

#[component]
pub(super) fn AnswerOption() -> impl IntoView {
    let Desk { draft, .. } = expect_context();
    answer_mode_list(
        Signal::derive(move || draft.read().kind() == Kind::Private),
        Signal::derive(move || draft.read().answer_mode()),
        Box::new(move |mode| draft.write().commencement = mode),
    )
}

#[component]
pub(super) fn NoteOption() -> impl IntoView {
    let Desk { draft, .. } = expect_context();
    let is_silent = move || draft.read().is_sent_silently();
    view! {
        <div class="field note-option">
            <label for=NOTE_ID>
                "Note "
                <span>{move || if is_silent() { "(required: why must it be silent?)" } else { "(optional)" }}</span>
            </label>
            <textarea
                id=NOTE_ID
                rows="1"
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
