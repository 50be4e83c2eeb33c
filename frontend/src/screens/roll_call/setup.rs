//! The form that starts a roll call.

use leptos::prelude::*;
use shared::{EventType, MAX_NOTE_LENGTH, Named, Right};

use super::{
    candidates::{self, SEARCH_ID},
    draft::{Choice, Draft, Whom},
};
use crate::{
    browser::{self, effect, keyboard, keys::Command, memo, storage::StorageArea},
    client::{api::supervision, remote::Remote},
    screens::common::{answer_mode_list, priority_list},
    state::{board::LiveBoard, calls::Calls, session::Session, whereabouts::Whereabouts},
    ui::{Segment, Segments, address::Route, block, drop_down, ignore_held_enter, task::Task},
};

const INTERVALS_S: [u32; 5] = [1, 2, 5, 10, 30];
const REMINDERS_MIN: [u32; 5] = [5, 10, 15, 20, 30];

pub(super) fn panel(route: Route, is_running: Memo<bool>) -> AnyView {
    let session: Session = expect_context();
    let key = format!("roll-call-draft:{}", session.workplace());
    let draft: RwSignal<Draft> = StorageArea::Tab.signal(key);
    let picked = std::mem::take(&mut *expect_context::<Whereabouts>().for_roll_call.write());
    if !picked.is_empty() {
        let choice =
            |user: Named| Choice { value: user.id.to_string(), name: user.label().to_owned() };
        draft.update(|draft| {
            (draft.whom, draft.chosen) = (Whom::Radios, picked.into_iter().map(choice).collect())
        });
    }
    let (search, task) = (RwSignal::new(String::new()), Task::default());

    let ready = memo(move || {
        if session.is_lost() {
            return Err("The connection to the gateway is lost.".to_owned());
        }
        if is_running.get() {
            return Err("One roll call runs at a time.".into());
        }
        let batch = draft.read().to_batch(&session.me.read().rights)?;
        // The dispatcher may believe that the name just typed is among the chosen.
        if search.read().trim().is_empty() {
            Ok(batch)
        } else {
            Err("Finish or clear the search first.".into())
        }
    });
    let calls: Calls = expect_context();
    let start = move || {
        let Ok(batch) = ready.get_untracked() else { return };
        task.run(Box::pin(async move {
            let board = supervision::start_roll_call(&batch).await?;
            calls.follow_roll_call(&board);
            draft.try_set(Draft::default());
            super::show(route, board.batch.id);
            Ok(())
        }));
    };
    effect(|| browser::focus(SEARCH_ID));
    keyboard::on_command(move |command, event| {
        match command {
            Command::Send => start(),
            Command::Search => browser::focus(SEARCH_ID),
            Command::Clear => search.set(String::new()),
            _ => return,
        }
        event.prevent_default();
    });

    view! {
        <section class="panel request setup" class:silent=move || draft.read().is_silent && !draft.read().is_checklist aria-label="New roll call">
            <div class="panel-head"><h2>"New roll call"</h2></div>
            <div class="panel-body">
                {whom(draft, search)}
                {candidates::picker(draft, search)}
                <div class="pair">{pace(draft)}{reminder(draft)}</div>
                <div class="asking" hidden=move || draft.read().is_checklist>
                    <div class="pair">{target(draft)}{group_options(draft)}</div>
                    {call_options(draft)}
                    {notice(draft)}
                </div>
            </div>
            <div class="confirmation">
                <p class="summary" class:incomplete=move || draft.read().chosen.is_empty()>
                    {move || draft.read().sentence()}
                </p>
                {task.failure_banner()}
                <div class="send-row">
                    <span id="roll-call-obstacle" class="id">{move || ready.get().err()}</span>
                    <button
                        type="button"
                        class="button primary send"
                        aria-describedby="roll-call-obstacle"
                        aria-keyshortcuts="Control+Enter"
                        aria-disabled=move || (ready.read().is_err() || task.is_busy()).to_string()
                        on:keydown=ignore_held_enter
                        on:click=move |_| start()
                    >
                        "Start"<kbd aria-hidden="true">"Ctrl+Enter"</kbd>
                    </button>
                </div>
            </div>
        </section>
    }
    .into_any()
}

fn whom(draft: RwSignal<Draft>, search: RwSignal<String>) -> AnyView {
    let segment = move |label, whom: Whom| {
        let choose = move || {
            draft.update(|draft| (draft.whom, draft.chosen) = (whom, Vec::new()));
            search.set(String::new());
        };
        view! { <Segment name="whom" label is_chosen=move || draft.read().whom == whom on_choose=choose /> }
    };
    view! {
        <Segments legend="Who is called">
            {segment("Radios", Whom::Radios)}{segment("A group", Whom::Group)}{segment("Affiliated", Whom::Affiliated)}{segment("A tag", Whom::Tag)}
        </Segments>
    }
    .into_any()
}

fn target(draft: RwSignal<Draft>) -> AnyView {
    let listed = Remote::new(
        || (Whom::Group, String::new()),
        &[EventType::DirectoryUpdated],
        candidates::find,
    );
    // A long directory lists only its first groups, so the draft's own are offered too.
    let groups = memo(move || {
        let listed: Vec<_> = listed.get().into_iter().flatten().flatten().collect();
        let is_barred =
            |choice: &Choice| listed.iter().any(|it| it.is_preconfigured && it.choice == *choice);
        let mut groups: Vec<_> = listed.iter().map(|it| it.choice.clone()).collect();
        let Draft { whom, chosen, target, .. } = draft.get();
        for group in chosen
            .into_iter()
            .filter(|_| matches!(whom, Whom::Group | Whom::Affiliated))
            .chain(target)
        {
            groups.extend((!groups.contains(&group)).then_some(group));
        }
        groups.retain(|group| !is_barred(group));
        groups
    });
    let options = move || {
        let option = |group: Choice| (group.value, group.name);
        [(String::new(), "This desk".into())]
            .into_iter()
            .chain(groups.get().into_iter().map(option))
            .collect()
    };
    let chosen = move || draft.get().target.map(|group| group.value).unwrap_or_default();
    let choose = move |value| {
        let group = groups.get_untracked().into_iter().find(|group| group.value == value);
        draft.write().set_target(group);
    };
    drop_down("Each radio calls", Box::new(options), Signal::derive(chosen), Box::new(choose))
}

fn pace(draft: RwSignal<Draft>) -> AnyView {
    const CHECKLIST: &str = "checklist";
    let options = || {
        let paced =
            INTERVALS_S.map(|seconds| (seconds.to_string(), format!("One every {seconds} s")));
        [(String::new(), "One after another".into())]
            .into_iter()
            .chain(paced)
            .chain([(CHECKLIST.into(), "Checklist: call nobody".into())])
            .collect()
    };
    let chosen = move || match draft.read().interval_s {
        _ if draft.read().is_checklist => CHECKLIST.to_owned(),
        seconds => seconds.map(|it| it.to_string()).unwrap_or_default(),
    };
    let choose = move |value: String| {
        draft.update(|it| {
            (it.interval_s, it.is_checklist) = (value.parse().ok(), value == CHECKLIST)
        })
    };
    drop_down("Pace", Box::new(options), Signal::derive(chosen), Box::new(choose))
}

fn reminder(draft: RwSignal<Draft>) -> AnyView {
    let options = || {
        let timed = REMINDERS_MIN
            .map(|minutes| ((minutes * 60).to_string(), format!("After {minutes} min")));
        [(String::new(), "None".into())].into_iter().chain(timed).collect()
    };
    let chosen = move || draft.read().remind_after_s.map(|it| it.to_string()).unwrap_or_default();
    let choose = move |value: String| draft.write().remind_after_s = value.parse().ok();
    drop_down("Reminder to repeat", Box::new(options), Signal::derive(chosen), Box::new(choose))
}

/// Draws the check of affiliation, and warns if the desk would not hear the group as things stand.
fn group_options(draft: RwSignal<Draft>) -> AnyView {
    let (session, board): (Session, LiveBoard) = (expect_context(), expect_context());
    let warning = move || {
        let group = draft.get().target?;
        match board.layout.read().tile(&group.id().ok()?) {
            None => Some(format!(
                "This desk is not on {}. It joins the group first, to hear the answers.",
                group.name
            )),
            Some(tile) => tile.level.muted.then(|| {
                format!("{} is muted here, so you will not hear the answers.", group.name)
            }),
        }
    };
    view! {
        <label class="tick" hidden=move || draft.read().target.is_none() || !session.may(Right::ViewAffiliation)>
            <input
                type="checkbox"
                prop:checked=move || draft.read().checks_affiliation
                on:change=move |event| draft.write().checks_affiliation = event_target_checked(&event)
            />
            "Check affiliation first"
        </label>
        <p class="hint trouble" role="status">{warning}</p>
    }
    .into_any()
}

fn call_options(draft: RwSignal<Draft>) -> AnyView {
    let priority = priority_list(
        Signal::derive(move || draft.read().priority.clone()),
        Box::new(move |priority| draft.write().priority = priority),
    );
    let answer_mode = answer_mode_list(
        Signal::derive(move || draft.read().target.is_none()),
        Signal::derive(move || draft.read().commencement),
        Box::new(move |mode| draft.write().commencement = mode),
    );
    block("pair", vec![priority, answer_mode])
}

fn notice(draft: RwSignal<Draft>) -> AnyView {
    let me = expect_context::<Session>().me;
    let may_be_silent = move || me.read().rights.contains(&Right::Silent);
    let segment = move |label, is_silent: bool| {
        view! {
            <Segment
                name="notice"
                label
                is_chosen=move || draft.read().is_silent == is_silent
                is_disabled=move || is_silent && !may_be_silent()
                described_by="roll-call-silent-hint"
                on_choose=move || draft.update(|draft| draft.is_silent = is_silent)
            />
        }
    };
    let hint = move || match (draft.read().is_silent, may_be_silent()) {
        (_, false) => "Your account has no right to silent requests.",
        (true, _) => "Each microphone opens without a notice. A supervisor reviews each request.",
        _ => "",
    };
    view! {
        <div class="pair">
            <Segments legend="Notice on the radio">{segment("Notify", false)}{segment("Silent", true)}</Segments>
            <div class="field note-option">
                <label for="roll-call-note">"Note"</label>
                <input
                    id="roll-call-note"
                    maxlength=MAX_NOTE_LENGTH
                    autocomplete="off"
                    placeholder=move || if draft.read().is_silent { "Why must it be silent?" } else { "Optional" }
                    prop:value=move || draft.read().note.clone()
                    on:input=move |event| draft.write().note = event_target_value(&event)
                />
            </div>
            <p id="roll-call-silent-hint" class="hint">{hint}</p>
        </div>
    }
    .into_any()
}
