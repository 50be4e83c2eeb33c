//! The REST API, the event WebSocket and the console's files. Handlers are grouped by resource.

mod accounts;
mod assets;
mod caller;
mod directory;
mod events;
mod extract;
mod headers;
mod health;
mod messages;
mod paging;
mod problem;
mod requests;
mod session;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use axum::{
    Router,
    extract::DefaultBodyLimit,
    http::StatusCode,
    middleware,
    routing::{get, post},
    serve::ListenerExt,
};
use tokio::net::TcpListener;

use self::problem::ApiError;
use crate::app::App;

type State = axum::extract::State<Arc<App>>;
type Result<T, E = ApiError> = std::result::Result<T, E>;

/// How long a stopping gateway lets calls finish.
const DRAIN: Duration = Duration::from_secs(2);

pub(crate) async fn serve(app: Arc<App>, listener: TcpListener) {
    let stopping = app.stopping.clone();
    // An event is a small write, which Nagle's algorithm would hold back.
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let service = router(app).into_make_service_with_connect_info::<SocketAddr>();
    let server =
        axum::serve(listener, service).with_graceful_shutdown(stopping.clone().cancelled_owned());
    tokio::select! {
        _ = server => {}
        () = async { stopping.cancelled().await; tokio::time::sleep(DRAIN).await } => {}
    }
}

fn router(app: Arc<App>) -> Router {
    let api = Router::new()
        .route("/session", post(session::sign_in).delete(session::sign_out))
        .route("/me", get(session::me))
        .route("/requests", post(requests::create).get(requests::list))
        .route("/requests/{id}", get(requests::show))
        .route("/requests/{id}/timeline", get(requests::timeline))
        .route("/messages/unmatched", get(messages::unmatched))
        .route("/directory/users", get(directory::users))
        .route("/directory/groups", get(directory::groups))
        .route("/accounts", get(accounts::list).post(accounts::create))
        .route("/accounts/{name}", get(accounts::show).patch(accounts::change))
        .route("/events", get(events::connect))
        .method_not_allowed_fallback(async || {
            let detail = "This address does not take that method.";
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", detail)
        });
    let no_such_route = async || ApiError::not_found("The API has no such address.");

    Router::new()
        .nest("/api", Router::new().nest("/v1", api).fallback(no_such_route))
        .route("/healthz", get(health::alive))
        .route("/readyz", get(health::ready))
        .route("/static/{*path}", get(assets::file))
        .fallback(get(assets::page))
        .layer(DefaultBodyLimit::max(extract::MAX_JSON_BYTES))
        .layer(middleware::map_response(headers::secure))
        .with_state(app)
}
