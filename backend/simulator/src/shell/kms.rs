//! The key management server over HTTP (TS 33.180 D.2).

use axum::{
    body::Bytes,
    extract::State,
    http::{StatusCode, Uri, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use tokio::task;

use super::{SharedEngine, xcap::Reader};
use crate::{
    protection::{KmsRequest, Query},
    server::DocumentError,
};

pub(super) const ROOT: &str = "/keymanagement/identity/v1/";

pub(super) async fn serve(
    State(engine): State<SharedEngine>,
    uri: Uri,
    reader: Result<Reader, DocumentError>,
    body: Bytes,
) -> Result<Response, DocumentError> {
    let kms = engine.lock().server().keyring.as_ref().map(|keyring| keyring.kms.clone());
    let kms = kms.ok_or(DocumentError::NotFound)?;
    if !kms.take_request() {
        return Ok(StatusCode::SERVICE_UNAVAILABLE.into_response());
    }
    let token = reader?.token;
    let query = uri.path().strip_prefix(ROOT).and_then(Query::parse);
    let query = query.ok_or(DocumentError::NotFound)?;
    let request = KmsRequest { query, url: uri.to_string(), body: body.into() };
    let stated = request.user();
    let user = engine.lock().server().kms_user(&token, stated)?;
    if !kms.accepts(&user, &request) {
        return Err(DocumentError::Forbidden);
    }
    // Issuing a key takes long enough to be heard in a call.
    let Ok(xml) = task::spawn_blocking(move || kms.answer(&user, &request)).await else {
        return Ok(StatusCode::INTERNAL_SERVER_ERROR.into_response());
    };
    Ok(([(CONTENT_TYPE, "application/xml")], xml.ok_or(DocumentError::NotFound)?).into_response())
}
