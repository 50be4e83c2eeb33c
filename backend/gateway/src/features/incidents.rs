//! Incidents. One holds only who and when: its [`timeline`] is gathered from the records that are
//! kept anyway, so one that is made afterwards is as whole as one that was open all along.

pub(crate) mod evidence;
mod report;
mod timeline;

use std::sync::Arc;

use shared::{
    AccountName, Incident, IncidentChange, IncidentFilter, IncidentId, IncidentUpdate,
    InvalidField, McpttId, Named, NewIncident, NewNote, Timestamp, fold, tidy,
};

use super::{directory::Directory, history::records::sift, transmissions::Transmissions};
use crate::{
    access::{
        accounts::check_text,
        policy::{self, Actor},
        vault::Vault,
    },
    events::writer::Writer,
    store::{self, Store, Transaction},
};

/// The limit on an incident's groups and radios together, and likewise on its desks.
const MAX_PARTIES: usize = 100;
const MAX_LABEL_LENGTH: usize = 100;

pub(crate) struct Incidents {
    pub(crate) store: Store,
    pub(crate) writer: Writer,
    pub(crate) vault: Arc<Vault>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) transmissions: Arc<Transmissions>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error("There is no such incident.")]
    NotFound,
    #[error("An open incident has the number {0} already.")]
    Exists(String),
    #[error("The incident has too much for one export. Make several, each for a shorter time.")]
    TooLarge,
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Internal(#[from] anyhow::Error),
}

impl Incidents {
    pub(crate) async fn find(&self, actor: &Actor, id: IncidentId) -> Result<Incident, Error> {
        seen(actor, self.store.incident(id).await?)
    }

    /// Lists the incidents that the actor sees, newest first.
    pub(crate) async fn list(
        &self,
        actor: &Actor,
        filter: &IncidentFilter,
        before: Option<IncidentId>,
        limit: u32,
    ) -> Result<Vec<(IncidentId, Incident)>, store::Error> {
        let wanted = &fold(filter.q.as_deref().unwrap_or_default().trim());
        let is_listed =
            |it: &Incident| policy::sees_incident(actor, it) && fold(&it.label()).contains(wanted);
        let read = |before| async move {
            let page = self.store.incidents(filter.open, before, limit).await?;
            Ok(page.into_iter().map(|it| (it.id, Some(it).filter(is_listed))).collect())
        };
        sift(read, before, limit).await
    }

    pub(crate) async fn open(&self, actor: &Actor, new: NewIncident) -> Result<Incident, Error> {
        let NewIncident { number, title, groups, radios, mut desks, from, to } = new;
        // A program that is at no desk opens it for all that it acts for, unless it names some.
        match actor.has_desk() {
            true => desks.insert(0, actor.desk.name.clone()),
            false if desks.is_empty() && policy::replays(actor) => {
                desks.clone_from(&actor.account.desks)
            }
            false => {}
        }
        let now = Timestamp::now();
        let incident = Incident {
            id: IncidentId(uuid::Uuid::now_v7()),
            revision: 0,
            number: None,
            title: None,
            groups: Vec::new(),
            radios: Vec::new(),
            desks: Vec::new(),
            agency: actor.scope.agency().cloned(),
            opened_by: actor.name().clone(),
            created_at: now,
            from: from.unwrap_or(now),
            to,
        };
        let (add_groups, add_radios, add_desks) = (groups, radios, desks);
        let change = IncidentChange {
            number,
            title,
            add_groups,
            add_radios,
            add_desks,
            ..Default::default()
        };
        self.revise(self.store.begin().await?, actor, incident, change).await
    }

    pub(crate) async fn change(
        &self,
        actor: &Actor,
        id: IncidentId,
        change: IncidentChange,
    ) -> Result<Incident, Error> {
        let mut transaction = self.store.begin().await?;
        let incident = seen(actor, transaction.incident(id).await?)?;
        self.revise(transaction, actor, incident, change).await
    }

    pub(crate) async fn note(
        &self,
        actor: &Actor,
        id: IncidentId,
        note: &NewNote,
    ) -> Result<(), Error> {
        let message = note.validate()?.to_owned();
        let mut transaction = self.store.begin().await?;
        let incident = seen(actor, transaction.incident(id).await?)?;
        let update = IncidentUpdate { incident, by: actor.name().clone(), message, is_note: true };
        transaction.save_incident(&update).await?;
        Ok(transaction.commit().await?)
    }

    async fn revise(
        &self,
        mut transaction: Transaction,
        actor: &Actor,
        before: Incident,
        change: IncidentChange,
    ) -> Result<Incident, Error> {
        let mut incident = before.clone();
        for name in change.add_desks.iter().take(MAX_PARTIES + 1) {
            let desk = transaction.account(name).await?;
            if !desk.is_some_and(|it| it.is_desk() && actor.scope.has_agency(it.agency.as_ref())) {
                return Err(InvalidField::new(
                    "desks",
                    format!("has {name}, which is no desk of this agency"),
                )
                .into());
            }
        }
        self.apply(actor, &mut incident, change)?;
        if before.revision == 0 && !policy::sees_incident(actor, &incident) {
            return Err(InvalidField::new("desks", "must have one that this account works").into());
        }
        if incident == before {
            return Ok(incident);
        }
        let is_twin = |it: &Incident| {
            it.id != incident.id && (&it.agency, &it.number) == (&incident.agency, &incident.number)
        };
        if let (Some(number), None) = (&incident.number, incident.to)
            && transaction.open_incidents().await?.iter().any(is_twin)
        {
            return Err(Error::Exists(number.clone()));
        }
        incident.revision += 1;
        let (by, message) = (actor.name().clone(), describe(&before, &incident));
        let update = IncidentUpdate { incident, by, message, is_note: false };
        transaction.save_incident(&update).await?;
        transaction.commit().await?;
        Ok(update.incident)
    }

    fn apply(
        &self,
        actor: &Actor,
        it: &mut Incident,
        change: IncidentChange,
    ) -> Result<(), InvalidField> {
        let (invalid, now) =
            (|field, reason: &str| Err(InvalidField::new(field, reason)), Timestamp::now());
        for (field, stored, text) in
            [("number", &mut it.number, change.number), ("title", &mut it.title, change.title)]
        {
            if let Some(text) = text {
                *stored = Some(tidy(&text)).filter(|text| !text.is_empty());
                stored.iter().try_for_each(|text| check_text(field, text, MAX_LABEL_LENGTH))?;
            }
        }
        for (field, parties, added) in [
            ("groups", &mut it.groups, change.add_groups),
            ("radios", &mut it.radios, change.add_radios),
        ] {
            if added.iter().any(|id| policy::reach(actor, id).is_err()) {
                return invalid(field, "has one of another agency");
            }
            parties.retain(|party| !change.remove.contains(&party.id));
            let is_new =
                |parties: &[Named], id: &McpttId| parties.iter().all(|party| party.id != *id);
            for id in added {
                parties.extend(is_new(parties, &id).then(|| self.directory.named(&id)));
            }
        }
        it.desks.retain(|desk| !change.remove_desks.contains(desk));
        it.desks.extend(change.add_desks);
        it.desks.sort();
        it.desks.dedup();
        it.from = change.from.unwrap_or(it.from);
        it.to = change.open.map_or(it.to, |is_open| (!is_open).then(|| it.to.unwrap_or(now)));
        match it.to {
            _ if it.number.is_none() && it.title.is_none() => {
                invalid("number", "is needed without a title")
            }
            _ if it.parties().count() > MAX_PARTIES => {
                invalid("radios", &format!("and groups must be at most {MAX_PARTIES}"))
            }
            _ if it.desks.len() > MAX_PARTIES => {
                invalid("desks", &format!("must be at most {MAX_PARTIES}"))
            }
            _ if it.from > now => invalid("from", "must not be in the future"),
            Some(to) if to < it.from || to > now => {
                invalid("to", "must be after the start, and not in the future")
            }
            _ => Ok(()),
        }
    }
}

fn seen(actor: &Actor, found: Option<Incident>) -> Result<Incident, Error> {
    found.filter(|it| policy::sees_incident(actor, it)).ok_or(Error::NotFound)
}

fn describe(before: &Incident, after: &Incident) -> String {
    let beyond = |these: &Incident, those: &Incident| {
        let parties = these.parties().filter(|it| those.parties().all(|other| other.id != it.id));
        let desks = these.desks.iter().filter(|desk| !those.desks.contains(desk));
        Vec::from_iter(parties.map(Named::label).chain(desks.map(AccountName::as_str))).join(", ")
    };
    let (added, removed, is_new) =
        (beyond(after, before), beyond(before, after), before.revision == 0);
    let sentences = [
        (is_new, if after.to.is_some() { "Made afterwards." } else { "Opened." }.to_owned()),
        (!is_new && before.label() != after.label(), format!("Renamed from {}.", before.label())),
        (!added.is_empty(), format!("Added {added}.")),
        (!removed.is_empty(), format!("Removed {removed}.")),
        (before.from != after.from, format!("Moved its start to {}.", after.from)),
        (
            before.to != after.to,
            if after.to.is_some() { "Closed." } else { "Opened again." }.to_owned(),
        ),
    ];
    Vec::from_iter(sentences.into_iter().filter_map(|(holds, words)| holds.then_some(words)))
        .join(" ")
}
