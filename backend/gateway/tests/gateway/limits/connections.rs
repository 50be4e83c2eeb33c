//! Clients that send too much, too slowly, or over too many connections.

use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::support::*;

const HEALTH: &str = "GET /healthz HTTP/1.1\r\nConnection: close\r\n";

async fn serve(settings: &str) -> (impl Sized, String) {
    let peer = Peer::start().await;
    let installation = Installation::new(&peer.uri(), settings);
    let serving = installation.serve().await;
    let url = serving.url.clone();
    ((serving, installation, peer), url)
}

async fn connect(url: &str) -> TcpStream {
    TcpStream::connect(url.trim_start_matches("http://")).await.unwrap()
}

/// All that comes back before the gateway closes the connection.
async fn exchange(url: &str, text: &str) -> String {
    let (mut stream, mut answer) = (connect(url).await, Vec::new());
    // A gateway that has heard enough resets the connection, after its answer.
    let _ = stream.write_all(text.as_bytes()).await;
    let _ = soon("the close", stream.read_to_end(&mut answer)).await;
    String::from_utf8(answer).unwrap()
}

#[tokio::test]
async fn headers_are_limited_in_size_and_number() {
    let (_gateway, url) = serve("").await;
    for (headers, status) in [
        (format!("Cookie: {}\r\n", "a".repeat(31 * 1024)), "200"),
        (format!("Cookie: {}\r\n", "a".repeat(32 * 1024)), "431"),
        ("A: b\r\n".repeat(99), "200"),
        ("A: b\r\n".repeat(100), "431"),
    ] {
        let answer = exchange(&url, &format!("{HEALTH}{headers}\r\n")).await;
        assert_eq!(answer.split(' ').nth(1), Some(status), "{} bytes", headers.len());
    }
}

#[tokio::test]
async fn a_body_is_limited_in_size() {
    let (_gateway, url) = serve("").await;
    for (length, status, code) in [(63, 401, "wrong_credentials"), (64, 413, "too_large")] {
        let body = json!({"name": "a", "password": "a".repeat(length * 1024)});
        assert_eq!(Client::new(&url).post("/session", &body).await.expect(status)["code"], code);
    }
}

#[tokio::test]
async fn a_client_that_stops_sending_is_cut_off() {
    let (_gateway, url) = serve("http.client_timeout_s = 1").await;
    let half_a_body = "POST /api/v1/session HTTP/1.1\r\nContent-Length: 50\r\n\r\n{";
    let (silent, in_headers, in_body) =
        tokio::join!(exchange(&url, ""), exchange(&url, HEALTH), exchange(&url, half_a_body));
    assert_eq!((&*silent, &*in_headers), ("", ""));
    assert!(in_body.starts_with("HTTP/1.1 408") && in_body.contains("too_slow"), "{in_body}");
}

#[tokio::test]
async fn a_client_that_stops_reading_is_cut_off() {
    let (_gateway, url) = serve("http.client_timeout_s = 1").await;
    let mut stream = connect(&url).await;
    let calls = "GET /api/v1/me HTTP/1.1\r\n\r\n".repeat(1000);
    soon("the reset", async { while stream.write_all(calls.as_bytes()).await.is_ok() {} }).await;
}

#[tokio::test]
async fn connections_are_limited_for_each_address_and_in_all() {
    for (proxies, most) in [("[]", 6), ("['127.0.0.1']", 8)] {
        let settings = format!(
            "http.max_connections = 8\nhttp.client_timeout_s = 600\nhttp.trusted_proxies = {proxies}"
        );
        let (_gateway, url) = serve(&settings).await;
        let mut open = Vec::new();
        for _ in 0..most {
            open.push(connect(&url).await);
        }
        let call = format!("{HEALTH}\r\n");
        let refusal = exchange(&url, &call).await;
        assert!(refusal.starts_with("HTTP/1.1 503"), "{refusal}");
        assert!(refusal.contains("too_many_connections") && refusal.contains("retry-after: 1"));

        open.pop();
        let is_served = async || exchange(&url, &call).await.starts_with("HTTP/1.1 200");
        eventually("a free place", async || is_served().await.then_some(())).await;
    }
}
