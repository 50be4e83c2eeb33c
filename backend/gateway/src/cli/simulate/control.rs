//! The HTTP port by which a script works the radios of `simulate`. Its routes and bodies are those
//! of the demo's `/training`, with `/training/tally` beside them.

use std::net::SocketAddr;

use anyhow::{Context, Result, ensure};
use axum::{
    Json, Router,
    extract::State,
    http::StatusCode,
    routing::{get, post},
};
use serde_json::{Map, Value, json};
use shared::{
    Named, Page,
    training::{TrainingAction, TrainingRadio},
};
use simulator::{Control, RadioView};
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;

use crate::features::training;

/// Serves until the handle is dropped.
pub(super) async fn serve(
    listen: SocketAddr,
    control: Control,
) -> Result<AbortOnDropHandle<std::io::Result<()>>> {
    ensure!(listen.ip().is_loopback(), "--control asks for no password, so it stays on loopback");
    let listener =
        TcpListener::bind(listen).await.with_context(|| format!("cannot listen on {listen}"))?;
    tracing::info!("controlling the radios at http://{}/api/v1/training/", listener.local_addr()?);
    let router = Router::new()
        .route("/api/v1/training/radios", get(list))
        .route("/api/v1/training/tally", get(tally))
        .route("/api/v1/training/actions", post(act))
        .with_state(control);
    Ok(AbortOnDropHandle::new(tokio::spawn(axum::serve(listener, router).into_future())))
}

async fn list(State(control): State<Control>) -> Json<Page<TrainingRadio>> {
    Json(Page::whole(training::radios(&control, |id| Named { id: id.clone(), name: None })))
}

/// Gives the network's own count of what has reached it, against which a test checks a gateway's.
async fn tally(State(control): State<Control>) -> Json<Value> {
    let of_radio = |it: RadioView| {
        let texts = Vec::from_iter(it.texts.into_iter().map(|it| it.text));
        (it.id, json!({"requests": it.requests, "frames_heard": it.heard.frames, "texts": texts}))
    };
    Json(
        json!({"radios": Map::from_iter(control.radios().into_iter().map(of_radio)), "patches": control.patches()}),
    )
}

async fn act(
    State(control): State<Control>,
    Json(action): Json<TrainingAction>,
) -> Result<StatusCode, (StatusCode, String)> {
    let refused = |error| (StatusCode::CONFLICT, format!("{error}\n"));
    training::act(&control, action).map(|()| StatusCode::NO_CONTENT).map_err(refused)
}
