//! The documents over HTTP: the reading of whole documents in XCAP (RFC 4825 8.3).

use std::net::SocketAddr;

use axum::{
    Router,
    extract::{FromRequestParts, Path, State},
    http::{
        HeaderMap, StatusCode,
        header::{AUTHORIZATION, CONTENT_TYPE, ETAG, IF_NONE_MATCH, WWW_AUTHENTICATE},
        request::Parts,
    },
    response::{IntoResponse, Response},
    routing::{get, post},
};
use md5::{Digest, Md5};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::{SharedEngine, kms};
use crate::{Error, ServerHabit, Transport, server::DocumentError};

/// Gives the address that was bound, and the server to run.
pub(super) async fn bind(
    address: SocketAddr,
    engine: SharedEngine,
    stop: CancellationToken,
) -> Result<(SocketAddr, impl Future<Output = ()>), Error> {
    let failed = |cause| Error::Listen { address, transport: Transport::Tcp, cause };
    let listener = TcpListener::bind(address).await.map_err(failed)?;
    let local_addr = listener.local_addr().map_err(failed)?;
    let is_split = engine.lock().server().habits.has(ServerHabit::SplitDocuments);
    let group_root = if is_split { "/groups" } else { "" };
    let router = Router::new()
        .route("/org.3gpp.mcptt.user-profile/users/{user}/{file}", get(user_profile))
        .route("/org.3gpp.mcptt.service-config/global/service-config.xml", get(service_config))
        .route(
            &format!("{group_root}/org.openmobilealliance.groups/global/byGroupID/{{group}}"),
            get(group),
        )
        .route(&format!("{}{{*query}}", kms::ROOT), post(kms::serve))
        .with_state(engine);
    let server = axum::serve(listener, router).with_graceful_shutdown(stop.cancelled_owned());
    Ok((local_addr, async {
        if let Err(cause) = server.await {
            tracing::error!(%cause, "the simulator stopped serving documents");
        }
    }))
}

async fn user_profile(
    State(engine): State<SharedEngine>,
    Path((user, file)): Path<(String, String)>,
    reader: Reader,
) -> Result<Response, DocumentError> {
    let index = file.strip_prefix("mcptt-user-profile-").and_then(|it| it.strip_suffix(".xml"));
    let index = index.and_then(|index| index.parse().ok()).ok_or(DocumentError::NotFound)?;
    let xml = engine.lock().server().user_profile(&reader.token, &user, index)?;
    Ok(reader.give("application/vnd.3gpp.mcptt.user-profile+xml", xml))
}

async fn service_config(State(engine): State<SharedEngine>, reader: Reader) -> Response {
    let xml = engine.lock().server().service_configuration();
    reader.give("application/vnd.3gpp.mcptt-service-config+xml", xml)
}

async fn group(
    State(engine): State<SharedEngine>,
    Path(group): Path<String>,
    reader: Reader,
) -> Result<Response, DocumentError> {
    let xml = engine.lock().server().group_document(&reader.token, &group)?;
    Ok(reader.give("application/vnd.oma.poc.groups+xml", xml))
}

/// A client with a bearer token.
pub(super) struct Reader {
    pub(super) token: String,
    headers: HeaderMap,
}

impl Reader {
    fn give(&self, media_type: &str, xml: String) -> Response {
        let etag = format!(r#""{}""#, hex::encode(Md5::digest(&xml)));
        if self.has_already(&etag) {
            return (StatusCode::NOT_MODIFIED, [(ETAG, etag)]).into_response();
        }
        ([(ETAG, etag.as_str()), (CONTENT_TYPE, media_type)], xml).into_response()
    }

    /// RFC 9110 13.1.2.
    fn has_already(&self, etag: &str) -> bool {
        let lines = self.headers.get_all(IF_NONE_MATCH).iter().flat_map(|line| line.to_str());
        let mut tags = lines.flat_map(|line| line.split(',')).map(str::trim);
        tags.any(|tag| tag == "*" || tag.trim_start_matches("W/") == etag)
    }
}

impl<S: Sync> FromRequestParts<S> for Reader {
    type Rejection = DocumentError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, DocumentError> {
        let credentials = parts.headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
        match credentials.and_then(|credentials| credentials.split_once(' ')) {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("Bearer") => {
                Ok(Self { token: token.trim().into(), headers: parts.headers.clone() })
            }
            _ => Err(DocumentError::WrongToken),
        }
    }
}

impl IntoResponse for DocumentError {
    fn into_response(self) -> Response {
        match self {
            Self::WrongToken => {
                (StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Bearer")]).into_response()
            }
            Self::Forbidden => StatusCode::FORBIDDEN.into_response(),
            Self::NotFound => StatusCode::NOT_FOUND.into_response(),
        }
    }
}
