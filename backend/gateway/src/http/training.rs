//! `/training`: the simulated radios, for anyone who is signed in to the demo.

use std::convert::Infallible;

use axum::{
    Json,
    http::StatusCode,
    response::Response,
    routing::{get, post},
};
use shared::{
    Page,
    training::{TrainingAction, TrainingRadio},
};
use simulator::Control;

use super::{
    Result, Routes, State,
    caller::{Caller, Observer},
    extract::Body,
    problem::{ApiError, sentence},
    socket::{End, Input, Socket, Upgrade},
};
use crate::{app::App, training};

pub(super) fn routes() -> Routes {
    Routes::new()
        .route("/training/radios", get(list))
        .route("/training/live", get(follow))
        .route("/training/actions", post(act))
}

async fn list(app: State, _: Caller) -> Result<Json<Page<TrainingRadio>>> {
    Ok(Json(Page::whole(training::radios(&control(&app)?, &app.directory))))
}

async fn follow(app: State, upgrade: Upgrade<Observer>) -> Result<Response> {
    let control = control(&app)?;
    Ok(upgrade.accept(async move |mut socket| {
        let Err(end) = send_radios(&mut socket, &control).await;
        socket.close(end).await;
    }))
}

async fn send_radios(socket: &mut Socket, control: &Control) -> Result<Infallible, End> {
    let (mut changes, mut shown) = (control.changes(), Vec::new());
    loop {
        let radios = training::radios(control, &socket.app.directory);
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

async fn act(app: State, _: Caller, Body(action): Body<TrainingAction>) -> Result<StatusCode> {
    let refused = |error| ApiError::new(StatusCode::CONFLICT, "radio_cannot", sentence(error));
    training::act(&control(&app)?, action).map(|()| StatusCode::NO_CONTENT).map_err(refused)
}

fn control(app: &App) -> Result<Control> {
    app.training.clone().ok_or_else(|| ApiError::not_found("Training is only in the demo."))
}
