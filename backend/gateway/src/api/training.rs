//! `/training`: the simulated radios, for anyone who is signed in to the demo.

use std::convert::Infallible;

use axum::{Json, http::StatusCode, response::Response};
use shared::{
    Page,
    training::{TrainingAction, TrainingRadio},
};
use simulator::Control;

use super::{
    Result, Routes, State,
    caller::{Live, Observer},
    extract::Body,
    problem::{ApiError, sentence},
    route::{get, post},
    socket::{End, Input, Socket, Upgrade},
};
use crate::{
    access::policy::{self, Actor},
    api::App,
    features::training,
};

const NO_DEMO: &str = "`not_found`: the gateway is not the demo.";

pub(super) fn routes() -> Routes {
    vec![
        get("/training/radios", list, "List the simulated radios").problem(404, NO_DEMO),
        get("/training/live", follow, "Follow the simulated radios")
            .sends_lists_of::<TrainingRadio>()
            .problem(404, NO_DEMO),
        post("/training/actions", act, "Make a simulated radio do something")
            .problem(404, NO_DEMO)
            .problem(409, "`radio_cannot`."),
    ]
}

async fn list(app: State, Live(caller): Live) -> Result<Json<Page<TrainingRadio>>> {
    Ok(Json(Page::whole(radios(&app, &control(&app)?, &caller.actor))))
}

async fn follow(app: State, upgrade: Upgrade<Observer>) -> Result<Response> {
    let control = control(&app)?;
    Ok(upgrade.accept(|socket| Box::pin(send_radios(socket, control))))
}

async fn send_radios(socket: &mut Socket, control: Control) -> Result<Infallible, End> {
    let (mut changes, mut shown) = (control.changes(), Vec::new());
    loop {
        let radios = radios(&socket.app, &control, &socket.caller.actor);
        if radios != shown {
            socket.send_json(&radios).await?;
            shown = radios;
        }
        tokio::select! {
            input = socket.next() => if let Input::Second = input? {
                socket.keep_up().await?;
            },
            Ok(()) = changes.changed() => {}
        }
    }
}

async fn act(
    app: State,
    Live(caller): Live,
    Body(action): Body<TrainingAction>,
) -> Result<StatusCode> {
    policy::reach(&caller.actor, &action.radio)?;
    let refused = |error: simulator::Error| {
        // The simulator knows its radios and groups by their IDs alone.
        let (error, name) = (error.to_string(), |word: &str| {
            word.parse().ok().map(|id| app.directory.named(&id).label().to_owned())
        });
        let words = Vec::from_iter(
            error.split(' ').map(|word| name(word).unwrap_or_else(|| word.to_owned())),
        );
        ApiError::new(StatusCode::CONFLICT, "radio_cannot", sentence(words.join(" ")))
    };
    training::act(&control(&app)?, action).map(|()| StatusCode::NO_CONTENT).map_err(refused)
}

pub(super) fn radios(app: &App, control: &Control, actor: &Actor) -> Vec<TrainingRadio> {
    let mut radios = training::radios(control, |id| app.directory.named(id));
    radios.retain(|radio| actor.scope.has_party(&radio.id));
    radios
}

fn control(app: &App) -> Result<Control> {
    app.training.clone().ok_or_else(|| ApiError::not_found("Training is only in the demo."))
}
