//! The request panel: who, whom, how, and the sentence that says it all before it is sent.

use leptos::{ev::MouseEvent, prelude::*};

use super::{
    Desk, SUMMARY_ID,
    affiliation_watch::AffiliationWatch,
    draft::{Draft, Slot},
    options::{
        AnswerOption, CheckOption, KindOption, NoteOption, NoticeOption, PriorityOption,
        UrgencyOption,
    },
    party::{PartySlot, details},
    role,
};
use crate::{
    browser::memo,
    state::requests::kinds::target_of,
    ui::{Banner, Control, Glyph, Icon, dynamic, ignore_held_enter, nothing},
};

#[component]
pub(super) fn RequestForm() -> impl IntoView {
    let desk: Desk = expect_context();
    let is_blank = move || {
        *desk.draft.read() == Draft::default() && desk.requests.send_failure.read().is_none()
    };
    let needs = memo(move || {
        let kind = desk.draft.read().kind();
        (kind.is_call(), target_of(kind).is_some())
    });
    let has_no_target = move || !needs.get().1;
    let options = dynamic(move || match needs.get() {
        (true, _) => {
            view! { <NoticeOption /><PriorityOption /><AnswerOption /><CheckOption /> }.into_any()
        }
        (false, true) => CheckOption().into_any(),
        (false, false) => UrgencyOption().into_any(),
    });
    let target = dynamic(move || {
        if has_no_target() {
            return nothing();
        }
        view! {
            <span class="route-arrow"><Icon glyph=Glyph::Arrow /></span>
            <PartySlot place=Slot::Target />
        }
        .into_any()
    });
    // Until there is something to set options for, the form takes almost no room.
    let is_folded =
        memo(move || *desk.draft.read() == Draft::default() && desk.slot.get() == Slot::Radio);

    view! {
        <section class="panel request" class:silent=move || desk.draft.read().is_sent_silently() aria-labelledby="request-title" hidden=desk.is_gathering>
            <h2 id="request-title" class="visually-hidden">"Request"</h2>
            <div class="panel-body">
                <div class="route">
                    <PartySlot place=Slot::Radio />
                    {target}
                    <button type="button" class="icon-button" aria-label="Clear" title="Clear (Esc)" disabled=is_blank on:click=move |_| desk.clear()>
                        <Icon glyph=Glyph::Close />
                    </button>
                </div>
                {role::view(desk, Slot::Radio)}{role::view(desk, Slot::Target)}
                <div class="request-options" hidden=is_folded>
                    <KindOption />
                    {options}
                    <NoteOption />
                </div>
                <div class="party-details">{details(Slot::Radio)}{details(Slot::Target)}</div>
            </div>
            <Confirmation />
        </section>
    }
    .into_any()
}

#[component]
fn Confirmation() -> impl IntoView {
    let desk: Desk = expect_context();
    let watch: AffiliationWatch = expect_context();
    let obstacle = memo(move || desk.ready().err());
    let is_silent = memo(move || desk.draft.read().is_sent_silently());
    let warning = move || {
        is_silent.get().then(|| {
            view! {
                <p class="silent-warning">
                    <Icon glyph=Glyph::BellOff />
                    "Silent: the radio is to call without telling its user."
                </p>
            }
        })
    };
    let send = move |event: MouseEvent| {
        if event.detail() <= 1 {
            desk.send_draft();
        }
    };
    let call_me = Control::new("Call me", "")
        .class("call-me")
        .glyph(Glyph::Headset)
        .key(Signal::stored(Some("Alt+Enter")))
        .obstacle(Signal::derive(move || desk.ready_to_call_me().err()))
        .view(Box::new(move || desk.send_call_me()));
    view! {
        <div class="confirmation">
            {move || desk.requests.send_failure.get().map(|(tone, text)| view! { <Banner tone text /> })}
            {warning}
            <div class="send-row">
                <div class="stack">
                    <p id=SUMMARY_ID class="summary" class:incomplete=move || desk.draft.read().empty_slot().is_some() tabindex="-1">
                        {move || desk.draft.read().summary(&desk.session.me.read().rights, watch.state())}
                    </p>
                    <p id="obstacle" class="muted">{obstacle}</p>
                </div>
                {call_me}
                <button
                    type="button"
                    class="button primary send"
                    aria-describedby="obstacle"
                    aria-keyshortcuts="Control+Enter"
                    aria-disabled=move || obstacle.read().is_some().to_string()
                    on:keydown=ignore_held_enter
                    on:click=send
                >
                    {move || if is_silent.get() { "Send silently" } else { "Send" }}
                    <kbd aria-hidden="true">"Ctrl+Enter"</kbd>
                </button>
            </div>
        </div>
    }
    .into_any()
}
