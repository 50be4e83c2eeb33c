//! The headers on every response.

use axum::{
    extract::State,
    http::{HeaderValue, header},
    response::Response,
};

/// The content security policy allows nothing inline, nothing from another host, and no framing.
const POLICY: &str = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; \
    img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; \
    frame-ancestors 'none'";

/// HSTS holds for a year, and for this host alone: its neighbours in the domain are not ours.
const HTTPS_ONLY: &str = "max-age=31536000";

pub(super) async fn secure(State(is_https): State<bool>, mut response: Response) -> Response {
    if is_https {
        let https_only = HeaderValue::from_static(HTTPS_ONLY);
        response.headers_mut().insert(header::STRICT_TRANSPORT_SECURITY, https_only);
    }
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
