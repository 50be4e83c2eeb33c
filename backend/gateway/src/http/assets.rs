//! The console's files, which the build script has gzipped into the binary.

use std::{borrow::Cow, io::Read};

use axum::{
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use flate2::read::GzDecoder;
use rust_embed::Embed;

use super::{Result, extract::Id, problem::ApiError};

#[derive(Embed)]
#[folder = "$OUT_DIR/console"]
struct Console;

pub(super) async fn file(Id(path): Id<String>, headers: HeaderMap) -> Result<Response> {
    respond(&path, &headers).ok_or_else(|| ApiError::not_found("There is no such file."))
}

/// Every other address is one of the console's own routes.
pub(super) async fn page(headers: HeaderMap) -> Result<Response> {
    respond("index.html", &headers)
        .ok_or_else(|| ApiError::not_found("This gateway was built without its console."))
}

fn respond(path: &str, request: &HeaderMap) -> Option<Response> {
    let file = Console::get(path)?;
    let mentions = |name, word: &str| {
        request.get(name).and_then(|value| value.to_str().ok()).is_some_and(|it| it.contains(word))
    };
    let version = hex::encode(&file.metadata.sha256_hash()[..12]);
    let headers = [
        (header::CONTENT_TYPE, content_type(path).to_owned()),
        (header::ETAG, format!("W/\"{version}\"")),
        // Asked about on every load, so that a console never outlives its gateway's version.
        (header::CACHE_CONTROL, "no-cache".to_owned()),
        (header::VARY, header::ACCEPT_ENCODING.to_string()),
    ];
    Some(if mentions(header::IF_NONE_MATCH, &version) {
        (StatusCode::NOT_MODIFIED, headers).into_response()
    } else if mentions(header::ACCEPT_ENCODING, "gzip") {
        (headers, [(header::CONTENT_ENCODING, "gzip")], file.data).into_response()
    } else {
        (headers, gunzip(file.data)?).into_response()
    })
}

fn gunzip(gzipped: Cow<'_, [u8]>) -> Option<Vec<u8>> {
    let mut plain = Vec::new();
    GzDecoder::new(&*gzipped).read_to_end(&mut plain).ok().map(|_| plain)
}

fn content_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("wasm") => "application/wasm",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("woff2") => "font/woff2",
        _ => "application/octet-stream",
    }
}
