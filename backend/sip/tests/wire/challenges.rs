//! Digest authentication (RFC 3261 22, RFC 8760), checked with hashes computed here.

use std::collections::HashMap;

use md5::{Digest, Md5};
use sha2::Sha256;

use crate::support::*;

pub(crate) fn challenge(request: &Message, status: u16, parameters: &str) {
    let name = if status == 401 { "WWW-Authenticate" } else { "Proxy-Authenticate" };
    request.reply(status, &[&format!(r#"{name}: Digest realm="realm{status}", {parameters}"#)]);
}

/// Checks the credentials in the header `name`, and returns their parameters.
pub(crate) fn verified<'a>(request: &'a Message, name: &str) -> HashMap<&'a str, &'a str> {
    let fields = request.header(name).strip_prefix("Digest ").unwrap().split(", ");
    let fields: HashMap<_, _> = fields
        .map(|field| field.split_once('=').unwrap())
        .map(|(name, value)| (name, value.trim_matches('"')))
        .collect();
    let hash = |parts: &[&str]| match fields["algorithm"] {
        "SHA-256" => hex::encode(Sha256::digest(parts.join(":"))),
        _ => hex::encode(Md5::digest(parts.join(":"))),
    };
    let line: Vec<_> = request.line.split(' ').collect();
    let (secret, target) = (hash(&["desk", fields["realm"], PASSWORD]), hash(&line[..2]));
    let expected = match fields.get("qop") {
        Some(qop) => {
            hash(&[&secret, fields["nonce"], fields["nc"], fields["cnonce"], qop, &target])
        }
        None => hash(&[&secret, fields["nonce"], &target]),
    };
    assert_eq!((fields["response"], fields["uri"]), (&*expected, line[1]));
    fields
}

#[tokio::test]
async fn every_usual_kind_of_challenge_is_answered() {
    use_virtual_time();
    for (offer, algorithm, qop) in [
        (r#"nonce="n""#, "MD5", None),
        (r#"nonce="n", qop="auth-int, auth", algorithm=md5"#, "MD5", Some("auth")),
        (r#"nonce="n",qop="auth",algorithm=SHA-256"#, "SHA-256", Some("auth")),
    ] {
        let mut scene = Scene::start(Protocol::Udp).await;
        challenge(&scene.peer.expect("REGISTER").await, 401, &format!(r#"{offer}, opaque="o""#));
        let answer = scene.accept_registration(&[]).await;
        let fields = verified(&answer, "Authorization");
        assert_eq!((fields["algorithm"], fields.get("qop").copied()), (algorithm, qop));
        assert_eq!(fields["opaque"], "o");
    }
}

#[tokio::test]
async fn the_topmost_supported_algorithm_is_chosen() {
    use_virtual_time();
    let mut scene = Scene::start(Protocol::Udp).await;
    let offers = ["AKAv1-MD5", "SHA-256", "MD5"]
        .map(|name| format!(r#"WWW-Authenticate: Digest realm="r", nonce="n", algorithm={name}"#));
    scene.peer.expect("REGISTER").await.reply(401, &offers.each_ref().map(String::as_str));
    let answer = scene.accept_registration(&[]).await;
    assert_eq!(answer.headers("Authorization").len(), 1);
    assert_eq!(verified(&answer, "Authorization")["algorithm"], "SHA-256");
}

#[tokio::test]
async fn a_proxy_and_a_server_may_both_challenge_one_message() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let sent = scene.send("call");
    let first = scene.peer.expect("MESSAGE").await;
    challenge(&first, 407, r#"nonce="p", qop="auth""#);
    challenge(&scene.peer.expect("MESSAGE").await, 401, r#"nonce="s", qop="auth""#);
    let third = scene.peer.expect("MESSAGE").await;
    assert_eq!(verified(&third, "Proxy-Authorization")["nc"], "00000002");
    assert_eq!(verified(&third, "Authorization")["nc"], "00000001");
    assert_eq!((third.sequence(), &*third.body), (first.sequence() + 2, "call"));
    assert_eq!(third.header("Call-ID"), first.header("Call-ID"));
    third.reply(202, &[]);
    assert_eq!(sent.await.unwrap().unwrap().status(), 202);
}

#[tokio::test]
async fn a_remembered_nonce_is_replaced_with_or_without_stale() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let mut remembered = None;
    for (nonce, stale) in [("a", ""), ("b", ", stale=TRUE"), ("c", ""), ("d", "")] {
        let sent = scene.send("call");
        let first = scene.peer.expect("MESSAGE").await;
        if let Some(remembered) = remembered.replace(nonce) {
            assert_eq!(verified(&first, "Proxy-Authorization")["nonce"], remembered);
        }
        challenge(&first, 407, &format!(r#"nonce="{nonce}", qop="auth"{stale}"#));
        let second = scene.peer.expect("MESSAGE").await;
        assert_eq!(verified(&second, "Proxy-Authorization")["nonce"], nonce);
        second.reply(200, &[]);
        assert_eq!(sent.await.unwrap().unwrap().status(), 200);
    }
}

#[tokio::test]
async fn a_wrong_password_stops_and_says_so() {
    use_virtual_time();
    for nonces in [&["a", "a"][..], &["a", "b", "c"]] {
        let mut scene = Scene::start(Protocol::Tcp).await;
        for nonce in nonces {
            challenge(&scene.peer.expect("REGISTER").await, 401, &format!(r#"nonce="{nonce}""#));
        }
        let expected = "failed: the registrar refused the user name or password (401 Reason)";
        assert_eq!(scene.trouble().await, expected);
        scene.peer.hang_up();
        scene.peer.expect_nothing_for(60 * SECOND).await;
    }
}

#[tokio::test]
async fn endless_staleness_and_endless_realms_end_with_the_challenge() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    for parameters in [r#"realm="r", nonce="N", stale=true"#, r#"realm="N", nonce="n""#] {
        let sent = scene.send("call");
        for number in 0..5 {
            let parameters = parameters.replace('N', &number.to_string());
            let header = format!("Proxy-Authenticate: Digest {parameters}");
            scene.peer.expect("MESSAGE").await.reply(407, &[&header]);
        }
        assert_eq!(sent.await.unwrap().unwrap().status(), 407);
    }
}

#[tokio::test]
async fn a_missing_password_and_an_unknown_scheme_are_named() {
    use_virtual_time();
    for (password, offer, fault) in [
        (None, r#"Digest realm="r", nonce="n""#, "this identity has none"),
        (Some(PASSWORD.to_owned()), r#"Bearer realm="r""#, "not supported"),
    ] {
        let peer = Peer::start(Protocol::Udp).await;
        let identity = sip::Identity { password, ..identity("desk") };
        let mut scene = Scene::with(config(&peer), identity, peer).await;
        scene.peer.expect("REGISTER").await.reply(401, &[&format!("WWW-Authenticate: {offer}")]);
        let trouble = scene.trouble().await;
        assert!(trouble.starts_with("failed") && trouble.contains(fault), "{trouble}");
    }
}
