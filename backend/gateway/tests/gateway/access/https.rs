//! HTTPS, served directly or by a reverse proxy.

use serde_json::json;

use crate::support::*;

const FILES: &str = "http.certificate_file = 'cert.pem'\nhttp.key_file = 'key.pem'";

/// A certificate for loopback, and its key.
fn pair() -> (String, String) {
    let pair = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    (pair.cert.pem(), pair.signing_key.serialize_pem())
}

/// Over a new connection, trusting only this certificate.
async fn sign_in(url: &str, certificate: &str) -> reqwest::Result<reqwest::Response> {
    let trusted = reqwest::Certificate::from_pem(certificate.as_bytes())?;
    let client = reqwest::Client::builder().no_proxy().tls_certs_only([trusted]).build()?;
    let body = json!({"name": "admin", "password": PASSWORD});
    client.post(format!("{url}/api/v1/session")).header("origin", url).json(&body).send().await
}

#[tokio::test]
async fn a_renewed_certificate_is_used_without_a_restart_and_half_a_renewal_harms_nothing() {
    let peer = Peer::start().await;
    let installation = Installation::new(&peer.uri(), FILES);
    let ((old, old_key), (new, new_key)) = (pair(), pair());
    installation.write("cert.pem", &old);
    installation.write("key.pem", old_key);
    installation.add_account("admin", "--role admin").await;
    let mut serving = installation.serve().await;
    // This also chooses the cryptography for the clients below.
    let url = Client::new(&serving.url).url;
    assert!(url.starts_with("https://"), "{url}");

    let answer = sign_in(&url, &old).await.unwrap();
    assert_eq!(answer.headers()["strict-transport-security"], "max-age=31536000");
    assert!(answer.headers()["set-cookie"].to_str().unwrap().contains("Secure"));

    installation.write("cert.pem", &new);
    soon("a warning", serving.log.wait_for(|log| log.contains("is not the key of"))).await.unwrap();
    assert_eq!(sign_in(&url, &old).await.unwrap().status(), 200);
    installation.write("key.pem", new_key);
    eventually("the new certificate", async || sign_in(&url, &new).await.ok()).await;
    assert!(sign_in(&url, &old).await.is_err());
}

#[tokio::test]
async fn each_fault_in_the_files_is_named() {
    let peer = Peer::start().await;
    let ((certificate, key), (_, other_key)) = (pair(), pair());
    for (settings, files, expected) in [
        ("http.key_file = 'key.pem'", [&certificate, &key], "needs both"),
        (&FILES.replace("cert.pem", "lost.pem"), [&certificate, &key], "cannot read"),
        (FILES, [&key, &key], "holds no PEM certificate"),
        (FILES, [&certificate, &certificate], "holds no PEM private key"),
        (FILES, [&certificate, &other_key], "is not the key of"),
    ] {
        let installation = Installation::new(&peer.uri(), settings);
        installation.write("cert.pem", files[0]);
        installation.write("key.pem", files[1]);
        let error = Installation::fail(installation.command("serve")).await;
        assert!(error.contains(expected) && error.contains("http."), "{error}");
    }
}

#[tokio::test]
async fn only_a_trusted_proxy_can_say_whose_guess_it_is() {
    for (proxies, is_believed) in [("['127.0.0.0/8']", true), ("['192.0.2.200']", false)] {
        let (mut app, _peer) =
            TestApp::scripted(&format!("http.trusted_proxies = {proxies}")).await;
        let stranger = app.stranger();
        let guess = async |address: &str| {
            let body = json!({"name": "desk1", "password": "guess"});
            stranger.with_header("x-forwarded-for", address).post("/session", &body).await
        };
        assert!(!guess("192.0.2.1").await.headers.contains_key("strict-transport-security"));
        let logged = if is_believed { "address=192.0.2.1" } else { "address=127.0.0.1" };
        soon("the log", app.serving.log.wait_for(|log| log.contains(logged))).await.unwrap();

        eventually("a 429", async || (guess("192.0.2.1").await.status == 429).then_some(())).await;
        if is_believed {
            guess("192.0.2.2").await.expect(401);
        }
    }
}
