//! `/live`: a snapshot and then the changes of each topic that a client asks for.

use std::{collections::HashMap, convert::Infallible, time::Duration};

use axum::response::Response;
use shared::{
    MAX_INTERESTS, McpttId, Position,
    live::{ALIVE, Heartbeat, LiveMessage, SILENCE_LIMIT_SECONDS, Topics},
    training::TrainingRadio,
};
use tokio::time::{Instant, sleep_until};

use super::{
    App, Result, Routes,
    caller::Observer,
    route::get,
    socket::{End, Input, NOT_UNDERSTOOD, SILENT, Socket, Upgrade},
};
use crate::{
    access::policy::{self, Actor, Audience, ControlRoom},
    features::{
        affiliation::Viewer,
        aliases::HoldersViewer,
        board::{BoardChanges, BoardFollower},
        calls::Onlooker,
        locations::MapFollower,
        shifts::Presence,
        transmissions,
    },
};

const PROTOCOL: &str = "Send `Topics`, and again whenever they change. It works while the database \
    is away. A client that answers a heartbeat with the text `alive` must go on doing so, or it is \
    closed with 4408 after 15 s.";

/// A change is sent at once, and those that follow within this time are sent together.
const GATHERING: Duration = Duration::from_millis(100);

/// What one client follows, and what it has been sent.
#[derive(Default)]
struct Client {
    topics: Topics,
    board: BoardFollower,
    /// A dispatcher who follows the board makes the desk one that alerts can be passed to.
    onlooker: Option<Onlooker>,
    presence: Presence,
    affiliations: Viewer,
    holders: HoldersViewer,
    positions: HashMap<McpttId, Position>,
    map: MapFollower,
    radios: Option<Vec<TrainingRadio>>,
    transmissions: transmissions::Follower,
}

pub(super) fn routes() -> Routes {
    vec![
        get("/live", connect, "Follow the board, affiliations, positions and transmissions")
            .note(PROTOCOL)
            .receives::<Topics>()
            .sends::<LiveMessage>(),
    ]
}

async fn connect(upgrade: Upgrade<Observer>) -> Response {
    upgrade.accept(|socket| Box::pin(serve(socket)))
}

async fn serve(socket: &mut Socket) -> Result<Infallible, End> {
    let (app, mut client) = (socket.app.clone(), Client::default());
    let (mut boards, mut positions) = (BoardChanges::new(&app.boards), app.locations.changes());
    let mut radios = app.training.as_ref().map(simulator::Control::changes);
    let (mut quiet_until, mut unanswered_beats) = (Instant::now(), None);
    beat(socket).await?;
    loop {
        let change = async {
            sleep_until(quiet_until).await;
            let Client { topics, affiliations, holders, transmissions, .. } = &client;
            tokio::select! {
                () = boards.changed(), if topics.board => {}
                () = affiliations.changed() => {}
                () = holders.changed() => {}
                () = transmissions.changed() => {}
                Ok(()) = positions.changed(), if topics.map || !topics.positions.is_empty() => {}
                Some(()) = async { radios.as_mut()?.changed().await.ok() }, if topics.training => {}
            }
        };
        tokio::select! {
            input = socket.next() => match input? {
                Input::Text(text) if text == ALIVE => {
                    unanswered_beats = Some(0);
                    continue;
                }
                Input::Text(text) => client.topics = serde_json::from_str(&text).or(Err(NOT_UNDERSTOOD))?,
                Input::Binary(_) => return Err(NOT_UNDERSTOOD),
                Input::Second if unanswered_beats == Some(SILENCE_LIMIT_SECONDS) => return Err(SILENT),
                // The update that follows also notices a change of rights, desk or names.
                Input::Second => {
                    socket.keep_up().await?;
                    beat(socket).await?;
                    unanswered_beats = unanswered_beats.map(|count| count + 1);
                }
            },
            () = change => quiet_until = Instant::now() + GATHERING,
        }
        for message in client.update(&app, &socket.caller.actor) {
            socket.send_json(&message).await?;
        }
    }
}

async fn beat(socket: &mut Socket) -> Result<(), End> {
    let (has_storage, recording) =
        (socket.app.store.is_writable(), socket.app.transmissions.recording_state());
    socket.send_json(&LiveMessage::Heartbeat(Heartbeat { has_storage, recording })).await
}

impl Client {
    /// Lists what the client lacks of its topics, the board first.
    fn update(&mut self, app: &App, actor: &Actor) -> Vec<LiveMessage> {
        let (mut messages, is_in_control_room) = (Vec::new(), ControlRoom::admit(actor).is_ok());
        if self.topics.board && is_in_control_room {
            messages.extend(self.board.update(&app.boards, actor));
        } else {
            self.board = BoardFollower::default();
        }

        let is_at_desk = self.topics.board && actor.has_desk();
        app.shifts.attend(&mut self.presence, Some(actor).filter(|_| is_at_desk));
        self.onlooker = is_at_desk.then(|| {
            self.onlooker.take().unwrap_or_else(|| app.calls.line(&actor.desk.name).onlooker())
        });
        if self.topics.transmissions && policy::replays(actor) {
            messages.extend(self.transmissions.update(&app.transmissions, actor));
        } else {
            self.transmissions = Default::default();
        }
        let views = self.affiliations.update(&app.affiliations, actor, &self.topics.affiliations);
        messages.extend(views.into_iter().map(LiveMessage::Affiliation));
        let aliases = if is_in_control_room { &self.topics.holders[..] } else { &[] };
        messages.extend(
            self.holders.update(&app.aliases, actor, aliases).into_iter().map(LiveMessage::Holders),
        );

        let users = self
            .topics
            .positions
            .iter()
            .take(MAX_INTERESTS)
            .filter(|user| is_in_control_room && actor.scope.has_party(user));
        let shown = std::mem::take(&mut self.positions);
        for sighting in users.filter_map(|user| app.locations.at_hand(user)) {
            self.positions.insert(sighting.user.clone(), sighting.position);
            if shown.get(&sighting.user) != Some(&sighting.position) {
                messages.push(LiveMessage::Position(sighting));
            }
        }

        if self.topics.map && is_in_control_room {
            messages.extend(self.map.update(&app.locations, &actor.scope));
        } else {
            self.map = MapFollower::default();
        }

        let control = app.training.as_ref().filter(|_| self.topics.training);
        let radios = control.map(|control| super::training::radios(app, control, actor));
        if radios != self.radios {
            messages.extend(radios.clone().map(LiveMessage::Training));
            self.radios = radios;
        }
        messages
    }
}
