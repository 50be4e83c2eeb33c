//! The REST API, the WebSockets and the console's files. Handlers are grouped by resource.

mod accounts;
mod affiliations;
mod aliases;
mod app;
mod assets;
mod audit;
mod board;
mod caller;
mod calls;
mod check;
mod desks;
mod directory;
mod events;
mod exports;
mod extract;
mod headers;
mod health;
mod history;
mod incidents;
pub(crate) mod link;
mod live;
mod map;
mod messages;
mod metrics;
mod openapi;
mod paging;
mod patches;
mod positions;
mod problem;
pub(crate) mod relay;
mod requests;
mod reviews;
mod roll_calls;
mod route;
mod server;
mod session;
mod socket;
mod texts;
mod timers;
mod training;
mod transmissions;
mod webhooks;

use std::sync::Arc;

use axum::{Router, extract::DefaultBodyLimit, http::StatusCode, middleware, routing::get};

use self::problem::ApiError;
pub(crate) use self::{
    app::App,
    server::{Port, open_files},
};

type Routes = Vec<route::Route>;
type State = axum::extract::State<Arc<App>>;
type Result<T, E = ApiError> = std::result::Result<T, E>;

/// Lists the routes under `/api/v1`, grouped by their headings in the API's description.
fn api() -> Vec<(&'static str, Routes)> {
    vec![
        ("Requests", requests::routes()),
        ("Events", [events::routes(), live::routes()].concat()),
        ("History", [history::routes(), exports::routes(), messages::routes()].concat()),
        ("Reviews and audit", [reviews::routes(), audit::routes()].concat()),
        ("Roll calls", roll_calls::routes()),
        ("Directory", directory::routes()),
        ("Affiliation", affiliations::routes()),
        ("Calls", calls::routes()),
        ("Roles", aliases::routes()),
        ("Patches", patches::routes()),
        ("Texts", texts::routes()),
        ("Transmissions", transmissions::routes()),
        ("Alerts and call-backs", board::routes()),
        ("Positions and the map", [positions::routes(), map::routes()].concat()),
        ("Check-in timers", timers::routes()),
        ("Incidents", incidents::routes()),
        ("Desks and shifts", desks::routes()),
        ("Signing in", session::routes()),
        ("Accounts", accounts::routes()),
        ("Webhooks", webhooks::routes()),
        ("Training", training::routes()),
        ("The gateway", [check::routes(), openapi::routes()].concat()),
    ]
}

/// Runs work in a task of its own, so that it ends and is recorded even if the client disconnects.
async fn to_its_end<T, E>(work: impl Future<Output = Result<T, E>> + Send + 'static) -> Result<T>
where
    T: Send + 'static,
    E: Into<ApiError> + Send + 'static,
{
    tokio::spawn(work).await.map_err(anyhow::Error::from)?.map_err(Into::into)
}

pub(crate) fn router(app: Arc<App>) -> Router {
    let routes = api().into_iter().flat_map(|(_, routes)| routes);
    let version_1 = routes
        .fold(Router::new(), |router, route| router.route(route.operation.path, route.handler))
        .method_not_allowed_fallback(async || {
            let detail = "This address does not take that method.";
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", detail)
        });
    let api = Router::new()
        .nest("/v1", version_1)
        .route("/docs", get(openapi::viewer::page))
        .route("/docs/{name}", get(openapi::viewer::file))
        .fallback(async || ApiError::not_found("The API has no such address."));

    Router::new()
        .nest("/api", api)
        .route("/metrics", get(metrics::scrape))
        .route("/healthz", get(health::alive))
        .route("/readyz", get(health::ready))
        .route("/static/{*path}", get(assets::file))
        .fallback(get(assets::page))
        .layer(DefaultBodyLimit::max(extract::MAX_JSON_BYTES))
        .layer(middleware::map_response_with_state(app.config.http.is_https(), headers::secure))
        .with_state(app)
}
