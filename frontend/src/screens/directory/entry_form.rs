//! The side panel that adds an entry to the directory, changes one or removes it.

use leptos::prelude::*;
use shared::{ALIAS_TAG, Entry, EntryKind, InvalidField, McpttId, NewEntry, SipUri};

use super::sharing;
use crate::{
    client::api,
    ui::{
        Input, block, careful_button,
        fields::{self, Fields},
        fieldset, form, select, side_panel,
        task::{Failure, Task, Work},
        text, wording,
    },
};

/// The form offers a functional alias as a third type, which is stored as a user with a tag.
const ROLE: &str = "role";

pub(super) fn panel(entry: Option<Entry>, close: Callback<()>) -> AnyView {
    let known_id = entry.as_ref().map(|entry| entry.id.clone());
    let agency = entry.as_ref().and_then(|entry| entry.agency.clone());
    let submit = move |fields: Fields| -> Work {
        let (known_id, agency) = (known_id.clone(), agency.clone());
        Box::pin(async move {
            let id = match known_id {
                Some(id) => id,
                None => unused_id(&fields).await?,
            };
            let is_role = fields.text("type").as_deref() == Some(ROLE);
            let entry = NewEntry {
                kind: if is_role { EntryKind::User } else { fields.required("type")? },
                name: fields.required("name")?,
                call_sign: fields.text("call_sign"),
                tags: fields
                    .text("tags")
                    .into_iter()
                    .chain(is_role.then(|| ALIAS_TAG.into()))
                    .collect(),
                psi: fields.uri("psi")?,
                agency: Some(fields.optional("agency")?).filter(|typed| *typed != agency),
            };
            api::save_entry(&id, &entry).await?;
            close.try_run(());
            Ok(())
        })
    };
    let title = entry.as_ref().map_or("New entry", |entry| &entry.name).to_owned();
    let mut body = vec![form("Save", inputs(entry.as_ref()), Box::new(submit))];
    body.extend(entry.as_ref().filter(|it| it.agency.is_some()).map(|it| sharing::view(it, close)));
    body.extend(entry.map(|entry| removal(entry, close)));
    side_panel(title, body, Box::new(move || close.run(())))
}

/// Saving replaces, so a new entry must not have the ID of one that exists.
async fn unused_id(fields: &Fields) -> Result<McpttId, Failure> {
    let id = fields.id("id")?.ok_or_else(|| fields::empty("id"))?;
    match api::entry(&id).await {
        Ok(taken) => {
            Err(InvalidField::new("id", format!("already belongs to {}", taken.entry.name)).into())
        }
        Err(error) if error.is_not_found() => Ok(id),
        Err(error) => Err(Failure::new(error.to_string())),
    }
}

fn inputs(entry: Option<&Entry>) -> Vec<AnyView> {
    let kinds = EntryKind::ALL.iter().map(|kind| (kind.as_str(), wording::entry_kind(*kind)));
    let kinds = kinds.chain([(ROLE, "Role (functional alias)")]);
    let kind = match entry {
        Some(entry) if entry.is_alias() => ROLE,
        _ => entry.map_or(EntryKind::User, |entry| entry.kind).as_str(),
    };
    let tags = entry.map(|entry| {
        Vec::from_iter(entry.tags.iter().map(String::as_str).filter(|tag| *tag != ALIAS_TAG))
            .join(", ")
    });
    let psi = entry.and_then(|entry| entry.psi.as_ref()).map(SipUri::as_str);
    vec![
        match entry {
            Some(entry) => text("muted", entry.id.to_string()),
            None => Input::text("id", "MCPTT ID")
                .hint("Such as sip:engine7@mcx.example.")
                .required()
                .view(),
        },
        Input::text("name", "Name").value(entry.map(|entry| entry.name.as_str())).required().view(),
        block(
            "pair",
            vec![
                select("type", "Type", kinds.collect(), kind),
                Input::text("call_sign", "Call sign")
                    .value(entry.and_then(|it| it.call_sign.as_deref()))
                    .view(),
            ],
        ),
        Input::text("tags", "Tags")
            .value(tags.as_deref())
            .hint("Separated by commas. Search finds them.")
            .view(),
        Input::text("agency", "Agency")
            .value(entry.and_then(|it| Some(it.agency.as_ref()?.as_str())))
            .hint("An entry with no agency is everyone’s.")
            .view(),
        Input::text("psi", "Service identity")
            .value(psi)
            .hint("Only for a user whom another participating function serves.")
            .view(),
    ]
}

fn removal(entry: Entry, close: Callback<()>) -> AnyView {
    let task = Task::default();
    let remove = move || -> Work {
        let id = entry.id.clone();
        Box::pin(async move {
            api::remove_entry(&id).await?;
            close.try_run(());
            Ok(())
        })
    };
    let remark = text("muted", "The history keeps its name, and the network is not changed.");
    let remove = careful_button("Remove", &entry.name, task, Box::new(remove));
    fieldset("Removal", vec![block("token", vec![remark, remove]), task.failure_banner()])
}
