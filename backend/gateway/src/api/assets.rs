//! The console's files, which the build script has compressed into the binary.

use std::io::Read;

use axum::{
    http::{HeaderMap, HeaderName, StatusCode, header},
    response::{IntoResponse, Response},
};
use flate2::read::GzDecoder;
use rust_embed::Embed;

use super::{Result, extract::Id, problem::ApiError};

#[derive(Embed)]
#[folder = "$OUT_DIR/console"]
struct Console;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Coding {
    Brotli,
    Gzip,
    Identity,
}

pub(super) async fn file(Id(path): Id<String>, headers: HeaderMap) -> Result<Response> {
    respond(&path, &headers).ok_or_else(|| ApiError::not_found("There is no such file."))
}

/// Serves the console's page at every other address, since those are the console's own routes.
pub(super) async fn page(headers: HeaderMap) -> Result<Response> {
    respond("index.html", &headers)
        .ok_or_else(|| ApiError::not_found("This gateway was built without its console."))
}

fn respond(path: &str, request: &HeaderMap) -> Option<Response> {
    let coding = Coding::preferred(request);
    let extension = if coding == Coding::Brotli { "br" } else { "gz" };
    let file = Console::get(&format!("{path}.{extension}"))?;
    let version = hex::encode(&file.metadata.sha256_hash()[..12]);
    let headers = [
        (header::CONTENT_TYPE, content_type(path).to_owned()),
        (header::ETAG, format!("W/\"{version}\"")),
        // Browsers revalidate on every load, so a console never outlives its gateway's version.
        (header::CACHE_CONTROL, "no-cache".to_owned()),
        (header::VARY, header::ACCEPT_ENCODING.to_string()),
    ];
    Some(if list(request, header::IF_NONE_MATCH).any(|tag| tag.contains(&version)) {
        (StatusCode::NOT_MODIFIED, headers).into_response()
    } else if coding == Coding::Identity {
        (headers, gunzip(&file.data)?).into_response()
    } else {
        (headers, [(header::CONTENT_ENCODING, coding.name())], file.data).into_response()
    })
}

impl Coding {
    /// Picks the content coding (RFC 9110 12.5.3): the highest weight wins, and 0 refuses. Of equal
    /// weights, the smallest file wins.
    fn preferred(request: &HeaderMap) -> Self {
        let weight_of = |wanted: &str| {
            list(request, header::ACCEPT_ENCODING).find_map(|item| {
                let (name, weight) = item.split_once(';').unwrap_or((item, "q=1"));
                let weight = weight.trim().strip_prefix(['q', 'Q'])?.strip_prefix('=')?;
                weight.parse::<f32>().ok().filter(|_| name.trim().eq_ignore_ascii_case(wanted))
            })
        };
        [Self::Identity, Self::Gzip, Self::Brotli]
            .into_iter()
            .filter_map(|it| Some((it, weight_of(it.name()).or_else(|| weight_of("*"))?)))
            .filter(|(_, weight)| *weight > 0.0)
            .max_by(|(_, one), (_, other)| one.total_cmp(other))
            .map_or(Self::Identity, |(coding, _)| coding)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Brotli => "br",
            Self::Gzip => "gzip",
            Self::Identity => "identity",
        }
    }
}

/// The items of a comma-separated header, over all its lines.
fn list(request: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let lines = request.get_all(name).into_iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.split(','))
}

fn gunzip(gzipped: &[u8]) -> Option<Vec<u8>> {
    let mut plain = Vec::new();
    GzDecoder::new(gzipped).read_to_end(&mut plain).ok().map(|_| plain)
}

fn content_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("wasm") => "application/wasm",
        Some("svg") => "image/svg+xml",
        _ => "application/octet-stream",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coding_is_the_smallest_of_those_that_the_client_likes_best() {
        let cases: [(&[&str], Coding); 12] = [
            (&[], Coding::Identity),
            (&[""], Coding::Identity),
            (&["gzip, deflate, br, zstd"], Coding::Brotli),
            (&["gzip, deflate"], Coding::Gzip),
            (&["gzip", "BR"], Coding::Brotli),
            (&["br;q=0, gzip"], Coding::Gzip),
            (&["br ; Q=0.5, gzip;q=0.8"], Coding::Gzip),
            (&["gzip;q=0.000"], Coding::Identity),
            (&["gzip;q=0.5, identity"], Coding::Identity),
            (&["*"], Coding::Brotli),
            (&["*, br;q=0"], Coding::Gzip),
            (&["zebra, gzip;q=much, br;q=NaN"], Coding::Identity),
        ];
        for (lines, expected) in cases {
            let request = lines.iter().map(|it| (header::ACCEPT_ENCODING, it.parse().unwrap()));
            assert_eq!(Coding::preferred(&request.collect()), expected, "{lines:?}");
        }
    }
}
