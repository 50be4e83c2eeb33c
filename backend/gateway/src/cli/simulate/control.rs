//! The HTTP port by which a script works the radios of `simulate`. Its routes and bodies are those
//! of the demo's `/training`.

use std::net::SocketAddr;

use anyhow::{Context, Result, ensure};
use axum::{
    Json, Router,
    extract::State,
    http::StatusCode,
    routing::{get, post},
};
use shared::{
    Named, Page,
    training::{TrainingAction, TrainingRadio},
};
use simulator::Control;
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
        .route("/api/v1/training/actions", post(act))
        .with_state(control);
    Ok(AbortOnDropHandle::new(tokio::spawn(axum::serve(listener, router).into_future())))
}

async fn list(State(control): State<Control>) -> Json<Page<TrainingRadio>> {
    Json(Page::whole(training::radios(&control, |id| Named { id: id.clone(), name: None })))
}

async fn act(
    State(control): State<Control>,
    Json(action): Json<TrainingAction>,
) -> Result<StatusCode, (StatusCode, String)> {
    let refused = |error| (StatusCode::CONFLICT, format!("{error}\n"));
    training::act(&control, action).map(|()| StatusCode::NO_CONTENT).map_err(refused)
}
