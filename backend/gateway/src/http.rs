//! The REST API, the event WebSocket and the console's files. Handlers are grouped by resource.

mod accounts;
mod affiliations;
mod assets;
mod audit;
mod batches;
mod board;
mod caller;
mod calls;
mod check;
mod directory;
mod events;
mod extract;
mod headers;
mod health;
mod history;
mod messages;
mod metrics;
mod paging;
mod problem;
mod requests;
mod reviews;
mod server;
mod session;
mod socket;
mod training;
mod webhooks;

use std::sync::Arc;

use axum::{
    Router,
    extract::DefaultBodyLimit,
    http::StatusCode,
    middleware,
    routing::{get, post},
};

use self::problem::ApiError;
pub(crate) use self::server::Server;
use crate::app::App;

type Routes = Router<Arc<App>>;
type State = axum::extract::State<Arc<App>>;
type Result<T, E = ApiError> = std::result::Result<T, E>;

fn router(app: Arc<App>) -> Router {
    let api = Router::new()
        .merge(session::routes())
        .merge(accounts::routes())
        .merge(requests::routes())
        .merge(history::routes())
        .merge(reviews::routes())
        .merge(audit::routes())
        .merge(affiliations::routes())
        .merge(calls::routes())
        .merge(board::routes())
        .merge(training::routes())
        .merge(webhooks::routes())
        .merge(batches::routes())
        .merge(directory::routes())
        .route("/messages/unmatched", get(messages::unmatched))
        .route("/check", post(check::run))
        .route("/events", get(events::connect))
        .method_not_allowed_fallback(async || {
            let detail = "This address does not take that method.";
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", detail)
        });
    let no_such_route = async || ApiError::not_found("The API has no such address.");

    Router::new()
        .nest("/api", Router::new().nest("/v1", api).fallback(no_such_route))
        .merge(metrics::routes())
        .route("/healthz", get(health::alive))
        .route("/readyz", get(health::ready))
        .route("/static/{*path}", get(assets::file))
        .fallback(get(assets::page))
        .layer(DefaultBodyLimit::max(extract::MAX_JSON_BYTES))
        .layer(middleware::map_response_with_state(app.clone(), headers::secure))
        .with_state(app)
}
