//! The `incidents` table, and the searches that gather an incident's records from the others.
//!
//! Each search gives at most `limit` records, and the latest of them.

use shared::{
    EventType, Incident, IncidentId, IncidentUpdate, McpttId, Patch, Request, Sighting,
    Transmission, batch::Batch,
};

use super::{
    LoggedEvent, NewEvent, Result, Store, Transaction,
    board::data,
    events::logged_event,
    requests::request,
    sql::{Query, query, to_json, values},
    transmissions::with_calls,
};

const BY_ID: &str = "SELECT data FROM incidents WHERE id = $1";

impl Store {
    pub(crate) async fn incident(&self, id: IncidentId) -> Result<Option<Incident>> {
        query(BY_ID).bind(id.to_string()).optional(&self.lookups, data).await
    }

    /// Lists incidents, newest first.
    pub(crate) async fn incidents(
        &self,
        is_open: Option<bool>,
        before: Option<IncidentId>,
        limit: u32,
    ) -> Result<Vec<Incident>> {
        let test = match is_open {
            Some(true) => "ended_at IS NULL",
            Some(false) => "ended_at IS NOT NULL",
            None => "TRUE",
        };
        let find = query("SELECT data FROM incidents WHERE ").push(test);
        latest(find.and("id <", before.map(|id| id.to_string())), "id", limit)
            .all(&self.readers, data)
            .await
    }

    /// Lists the requests that name the incident, and those of its span that concern its parties.
    pub(crate) async fn requests_of(
        &self,
        incident: &Incident,
        limit: u32,
    ) -> Result<Vec<Request>> {
        let find =
            query("SELECT * FROM requests WHERE incident = ").push_value(incident.id.to_string());
        let find = find.push(" OR TRUE").and_made(Some(incident.from), incident.to);
        let find = ids(incident).fold(find.push(" AND (FALSE"), |find, id| {
            find.push(" OR ")
                .push_same_id("remote_user", id)
                .push(" OR ")
                .push_same_id("target", id)
        });
        latest(find.push(")").used_once(), "id", limit).all(&self.readers, request).await
    }

    pub(crate) async fn transmissions_of(
        &self,
        incident: &Incident,
        limit: u32,
    ) -> Result<Vec<Transmission>> {
        // What is said on a patch is said to each of its groups.
        let patches = query("SELECT data FROM patches WHERE ")
            .push_mentions(incident.groups.iter().map(|it| &it.id));
        let patches: Vec<Patch> = patches.used_once().all(&self.readers, data).await?;
        let parties = Vec::from_iter(
            ids(incident).chain(patches.iter().map(|it| &it.uri)).map(McpttId::identity),
        );
        let find = query("SELECT * FROM transmissions WHERE (")
            .push_one_of("talker", parties.iter().copied())
            .push(" OR ")
            .push_one_of("target", parties.iter().copied())
            .push(")")
            .and_made(Some(incident.from), incident.to);
        with_calls(&self.readers, latest(find.used_once(), "id", limit)).await
    }

    /// Lists the roll calls of its span that call one of its radios, or to one of its groups.
    pub(crate) async fn roll_calls_of(
        &self,
        incident: &Incident,
        limit: u32,
    ) -> Result<Vec<Batch>> {
        let find =
            query("SELECT data FROM batches WHERE TRUE").and_made(Some(incident.from), incident.to);
        let find = find.push(" AND (").push_mentions(ids(incident));
        let find = find
            .push(" OR EXISTS (SELECT 1 FROM batch_members WHERE batch_id = batches.id AND (FALSE");
        let find =
            ids(incident).fold(find, |find, id| find.push(" OR ").push_same_id("user_id", id));
        latest(find.push(")))").used_once(), "id", limit).all(&self.readers, data).await
    }

    /// Lists the positions that these users reported within its span.
    pub(crate) async fn sightings_of(
        &self,
        incident: &Incident,
        users: &[McpttId],
        limit: u32,
    ) -> Result<Vec<Sighting>> {
        let find = query("SELECT data FROM events WHERE track IS NOT NULL AND ");
        let find = find.push_one_of("track", users.iter().map(McpttId::identity));
        latest(within(find, incident).used_once(), "seq", limit).all(&self.readers, data).await
    }

    /// Lists the entries of these types that lie in its span and name one of its parties.
    pub(crate) async fn entries_of(
        &self,
        incident: &Incident,
        kinds: &[EventType],
        limit: u32,
    ) -> Result<Vec<LoggedEvent>> {
        // `|| ''` keeps the planner on the index by time.
        let find = query("SELECT * FROM events WHERE step IS NULL AND track IS NULL AND ")
            .push_one_of("type || ''", kinds.iter().map(|kind| kind.as_str()));
        let find = within(find, incident).push(" AND ").push_mentions(ids(incident));
        latest(find.used_once(), "at", limit).all(&self.readers, logged_event).await
    }

    /// Lists its own notes and changes, whenever they were made.
    pub(crate) async fn updates_of(
        &self,
        incident: &Incident,
        limit: u32,
    ) -> Result<Vec<LoggedEvent>> {
        let find = query("SELECT * FROM events WHERE step IS NULL AND type = 'incident.updated'")
            .and("data LIKE", Some(format!(r#"%"id":"{}"%"#, incident.id)));
        latest(find, "seq", limit).all(&self.readers, logged_event).await
    }
}

impl Transaction {
    pub(crate) async fn incident(&mut self, id: IncidentId) -> Result<Option<Incident>> {
        query(BY_ID).bind(id.to_string()).optional(&mut self.sql, data).await
    }

    pub(crate) async fn open_incidents(&mut self) -> Result<Vec<Incident>> {
        query("SELECT data FROM incidents WHERE ended_at IS NULL").all(&mut self.sql, data).await
    }

    /// Stores the incident as the update has it, and logs that.
    pub(crate) async fn save_incident(&mut self, update: &IncidentUpdate) -> Result<()> {
        let Incident { id, radios, from, to, .. } = &update.incident;
        let (id, to) = (id.to_string(), to.map(|time| time.0));
        query(
            "INSERT INTO incidents (id, ended_at, data) VALUES ($1, $2, $3)
             ON CONFLICT (id) DO UPDATE SET ended_at = $2, data = $3",
        )
        .bind(&id)
        .bind(to)
        .bind(to_json(&update.incident)?)
        .execute(&mut self.sql)
        .await?;
        let forget = query("DELETE FROM incident_radios WHERE incident = $1");
        forget.bind(&id).execute(&mut self.sql).await?;
        if !radios.is_empty() {
            let rows = radios
                .iter()
                .map(|it| values![it.id.identity(), &id, from.0, to.unwrap_or(i64::MAX)]);
            let add = query("INSERT INTO incident_radios (user_id, incident, from_at, to_at)");
            add.push_rows(rows).used_once().execute(&mut self.sql).await?;
        }
        self.log(NewEvent::new(EventType::IncidentUpdated, Some(&update.by), update)).await
    }
}

fn ids(incident: &Incident) -> impl Iterator<Item = &McpttId> {
    incident.parties().map(|party| &party.id)
}

fn within(find: Query, incident: &Incident) -> Query {
    find.and("at >=", Some(incident.from.0)).and("at <", incident.to.map(|time| time.0))
}

fn latest(find: Query, column: &str, limit: u32) -> Query {
    find.push(&format!(" ORDER BY {column} DESC LIMIT ")).push_value(limit)
}
