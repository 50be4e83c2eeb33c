//! Opening an incident, and changing whom it is about and which desks share it.

use leptos::prelude::*;
use shared::{
    AccountName, Alert, DeskStatus, EntryKind, Incident, IncidentChange, InvalidField, McpttId,
    Named, NewIncident,
};

use super::SHOWN;
use crate::{
    browser::memo,
    client::{api, remote::Remote},
    screens::common::filters::identify,
    state::{board::LiveBoard, session::Session},
    ui::{
        Glyph, Input,
        address::Route,
        block, checkbox, dynamic,
        fields::Fields,
        fieldset, form, icon_button, nothing, panel, side_panel,
        task::{Failure, Work},
        text, time,
    },
};

/// The form offers no more of the active alerts than this.
const ALERTS_OFFERED: usize = 5;

pub(super) fn opening(route: Route) -> AnyView {
    let LiveBoard { alerts, .. } = expect_context();
    let alerts = Vec::from_iter(
        alerts.read_untracked().iter().take(ALERTS_OFFERED).map(|it| it.alert.get_untracked()),
    );
    let offer = |it: &Alert| {
        checkbox(
            &it.id.to_string(),
            &format!("Include the emergency of {}, from its start", it.user_label()),
            false,
        )
    };
    let (desks, sharing) = other_desks(Vec::new());
    let period = vec![
        block(
            "pair",
            vec![Input::moment("from", "Start").view(), Input::moment("to", "End").view()],
        ),
        text(
            "id",
            "Leave both empty to open it now. With an end, it is made from what was recorded then.",
        ),
    ];
    let fields = vec![
        block(
            "pair",
            vec![Input::text("number", "CAD number").view(), Input::text("title", "Title").view()],
        ),
        parties_field().view(),
        alerts.iter().map(offer).collect_view().into_any(),
        sharing,
        fieldset("Afterwards", period),
    ];
    let submit = move |fields: Fields| -> Work {
        let alerts = Vec::from_iter(
            alerts.iter().filter(|it| fields.is_ticked(&it.id.to_string())).cloned(),
        );
        Box::pin(async move {
            let (mut groups, mut radios) = read_parties(&fields).await?;
            groups.extend(alerts.iter().filter_map(|it| it.group.clone()));
            radios.extend(alerts.iter().filter_map(|it| it.user.clone()));
            let from = alerts.iter().map(|it| it.raised_at).chain(fields.moment("from")).min();
            let (number, title, desks) =
                (fields.text("number"), fields.text("title"), ticked(desks, &fields));
            let new =
                NewIncident { number, title, groups, radios, desks, from, to: fields.moment("to") };
            route.set(SHOWN, &api::open_incident(&new).await?.id.to_string());
            Ok(())
        })
    };
    side_panel(
        "New incident".into(),
        vec![form("Open", fields, Box::new(submit))],
        Box::new(move || route.set(SHOWN, "")),
    )
}

pub(super) fn parties(incident: Memo<Incident>) -> AnyView {
    let (session, id): (Session, _) = (expect_context(), incident.read_untracked().id);
    let chip = move |party: &Named| {
        let change = IncidentChange { remove: vec![party.id.clone()], ..Default::default() };
        let remove = move || {
            session.attempt("It", "removed", Box::pin(api::change_incident(id, change.clone())))
        };
        block(
            "party-chip",
            vec![
                text("", party.label()),
                icon_button(Glyph::Close, format!("Remove {}", party.label()), Box::new(remove)),
            ],
        )
    };
    let about = dynamic(move || {
        let it = incident.read();
        let mut facts = vec![
            text("", format!("Opened by {}", it.opened_by)),
            text("", "· from"),
            time(it.from),
        ];
        facts.extend(it.to.into_iter().flat_map(|to| [text("", "to"), time(to)]));
        let desks = Vec::from_iter(it.desks.iter().map(AccountName::as_str)).join(", ");
        facts.extend((!desks.is_empty()).then(|| text("", format!("· shared by {desks}"))));
        [block("id times", facts), block("tags", it.parties().map(chip).collect())].into_any()
    });
    let sharers = memo(move || incident.read().desks.clone());
    let adding = dynamic(move || {
        let (desks, sharing) = other_desks(sharers.get());
        let submit = move |fields: Fields| -> Work {
            Box::pin(async move {
                let ((add_groups, add_radios), add_desks) =
                    (read_parties(&fields).await?, ticked(desks, &fields));
                Ok(api::change_incident(
                    id,
                    IncidentChange { add_groups, add_radios, add_desks, ..Default::default() },
                )
                .await?)
            })
        };
        form("Add", vec![parties_field().view(), sharing], Box::new(submit))
    });
    panel("Groups, radios and desks", Vec::new(), vec![block("padded tokens", vec![about, adding])])
}

fn parties_field() -> Input {
    Input::text("radios", "Groups and radios").hint("Names or IDs, separated by commas.")
}

/// Reads the groups, and then the radios. An ID that the directory lacks is taken for a radio's.
async fn read_parties(fields: &Fields) -> Result<(Vec<McpttId>, Vec<McpttId>), Failure> {
    let (mut groups, mut radios) = (Vec::new(), Vec::new());
    for name in fields.list("radios") {
        let id = identify(EntryKind::ALL, name).await;
        let id = id.map_err(|text| Failure { text, ..InvalidField::new("radios", "").into() })?;
        match api::entry(&id).await {
            Ok(listing) if listing.entry.kind == EntryKind::Group => groups.push(id),
            Err(error) if !error.is_not_found() => return Err(Failure::new(error.to_string())),
            _ => radios.push(id),
        }
    }
    Ok((groups, radios))
}

/// Lists the desks that could share an incident besides these and the caller's, and draws a tick for each.
fn other_desks(sharers: Vec<AccountName>) -> (Memo<Vec<DeskStatus>>, AnyView) {
    let (session, all): (Session, _) =
        (expect_context(), Remote::new(|| (), &[], |()| api::desks()));
    let is_other =
        move |it: &DeskStatus| !sharers.contains(&it.name) && it.name != session.workplace();
    let desks = memo(move || {
        Vec::from_iter(
            all.get()
                .and_then(Result::ok)
                .into_iter()
                .flat_map(|page| page.items)
                .filter(&is_other),
        )
    });
    let names = memo(move || {
        Vec::from_iter(desks.read().iter().map(|it| (tick_of(it), it.display_name.clone())))
    });
    let ticks = dynamic(move || {
        match Vec::from_iter(names.read().iter().map(|(name, label)| checkbox(name, label, false)))
        {
            ticks if ticks.is_empty() => nothing(),
            ticks => fieldset("Share it with", vec![block("actions wrapping desk-ticks", ticks)]),
        }
    });
    (desks, ticks)
}

fn ticked(desks: Memo<Vec<DeskStatus>>, fields: &Fields) -> Vec<AccountName> {
    let desks = desks.try_get_untracked().unwrap_or_default().into_iter();
    desks.filter(|it| fields.is_ticked(&tick_of(it))).map(|it| it.name).collect()
}

fn tick_of(desk: &DeskStatus) -> String {
    format!("desk:{}", desk.name)
}
