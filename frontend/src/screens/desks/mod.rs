//! The Desks screen: who is where now, who was on duty when, and the handover to a relief.

mod handover;

use leptos::prelude::*;
use shared::{AccountName, DeskStatus, EventType, Role, Shift};

use crate::{
    client::{api, remote::Remote},
    screens::common::{
        filters::{FilterKind, Filters},
        list::{List, Rows, rows},
        when_loaded,
    },
    shell::Screen,
    state::session::Session,
    ui::{
        Empty, Glyph, KeyedRow,
        address::{Address, Route},
        block, careful_button, cells, nothing, panel, status, table,
        task::{Task, Work},
        task_button, text, time, titled,
        wording::{self, Tone},
    },
};

pub(super) fn screen() -> AnyView {
    let (session, moving): (Session, _) = (expect_context(), Task::default());
    let desks = Remote::new(|| (), &[EventType::ShiftUpdated], |()| api::desks()).polled();
    let list = when_loaded(desks, move |page| {
        if page.items.is_empty() {
            let hint = "A desk is an account with a SIP identity. An admin can add one.";
            return view! { <Empty glyph=Glyph::Headset title="No desks" hint /> }.into_any();
        }
        let rows = page.items.iter().map(|desk| row(session, desk, moving));
        table(&["Desk", "On duty", "Network", "Actions"], rows.collect())
    });
    let mut panels = vec![panel("Desks", Vec::new(), vec![moving.failure_banner(), list])];
    match session.role() {
        Role::Supervisor => panels.push(shifts()),
        _ => panels.extend(session.me.read_untracked().desk.as_ref().map(|_| handover::panel())),
    }
    block("screen desks", panels)
}

fn row(session: Session, desk: &DeskStatus, moving: Task) -> Vec<AnyView> {
    let person = |it: &Shift| {
        block(
            "times",
            vec![text("name", &it.operator_name), text("muted", "since"), time(it.started_at)],
        )
    };
    let on_duty = match desk.attended {
        true => block("stack", desk.on_duty.iter().map(person).collect()),
        false => status(("Nobody there", Tone::Doubt)),
    };
    let detail =
        desk.agency.as_ref().map_or(desk.name.to_string(), |it| format!("{} · {it}", desk.name));
    vec![
        titled(desk.display_name.clone(), detail),
        on_duty,
        status(wording::registration(desk.registration)),
        block("actions", vec![action(session, desk, moving)]),
    ]
}

fn action(session: Session, desk: &DeskStatus, moving: Task) -> AnyView {
    let me = session.me.get_untracked();
    let take = |desk: Option<AccountName>| -> Box<dyn Fn() -> Work> {
        Box::new(move || {
            let desk = desk.clone();
            Box::pin(async move { Ok(session.take_desk(desk).await?) })
        })
    };
    let (is_here, is_own) = (desk.name == *me.workplace(), desk.name == me.account);
    let (name, taken) = (&desk.display_name, Some(desk.name.clone()).filter(|_| !is_own));
    match () {
        () if is_here && is_own => text("muted", "Your desk"),
        () if is_here => careful_button("Leave", name, moving, take(None)),
        () if !is_own && !me.desks.contains(&desk.name) => nothing(),
        // Taking another leaves this one, with its calls and alerts.
        () if me.desk.is_some() => careful_button("Take", name, moving, take(taken)),
        () => task_button("Take", name, moving, take(taken)),
    }
}

fn shifts() -> AnyView {
    let route = Route::new(Screen::Desks.path());
    let filters = Filters::new(route);
    let fields = vec![
        filters.line("Desk", "dispatcher", FilterKind::Account),
        filters.line("Person", "operator", FilterKind::Account),
        filters.period(),
    ];
    let list = List {
        route,
        stale_on: &[EventType::ShiftUpdated],
        columns: vec!["From", "Until", "Desk", "Person"],
        noun: ["shift", "shifts"],
        empty: [
            "No shifts yet",
            "A shift lasts for as long as its person has a console open at a desk.",
        ],
        no_match: "No shift matches",
        fetch,
    };
    view! {
        <section class="panel perishable" aria-label="Shifts">
            <div class="panel-head"><h2>"Shifts"</h2></div>
            {filters.view(fields)}
            {list.view_unheld()}
        </section>
    }
    .into_any()
}

fn fetch(address: Address, _: Route) -> Rows {
    let line = |shift: Shift| {
        let (at, key) = (shift.started_at, format!("{} {:?}", shift.id, shift.ended_at));
        let draw = move || {
            let cells = cells(vec![
                time(shift.started_at),
                shift.ended_at.map_or_else(|| status(("On duty", Tone::Good)), time),
                text("", shift.desk.as_str()),
                titled(shift.operator_name.clone(), shift.operator.to_string()),
            ]);
            view! { <tr>{cells}</tr> }.into_any()
        };
        (at, KeyedRow::new(key, draw))
    };
    Box::pin(async move { Ok(rows(api::supervision::page(&address.at("/shifts")).await?, line)) })
}
