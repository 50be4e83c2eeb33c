//! Messages that are valid but unusual, and some that are not valid.

use std::path::Path;

use sip::{Method, Reply};

use crate::support::*;

#[tokio::test]
async fn compact_folded_and_repeated_headers_read_like_plain_ones() {
    use_virtual_time();
    for protocol in BOTH {
        let mut scene = Scene::registered(protocol).await;
        let text = format!(
            "MESSAGE sip:d%65sk@127.0.0.1 SIP/2.0\n\
             v : SIP / 2.0 / UDP\n {} ; branch = z9hG4bKodd\n\
             f: <sip:pf@mcx.example>\n\t;tag=1\nt: \"Desk, <one>\" <sip:desk@mcx.example>\n\
             i: odd\ncSeQ: 007\n MESSAGE\nACCEPT: a/b,\n c/d\nAccept: e/f\n\
             c: multipart/mixed;\n boundary=\"a, b\"\nl:  2\n\nhi",
            scene.peer.address
        );
        scene.peer.write(text.replace('\n', "\r\n"));
        let incoming = scene.incoming().await;
        assert_eq!(incoming.method(), &Method::Message);
        assert_eq!(incoming.request_user(), Some("desk"));
        assert_eq!(incoming.to_uri(), "sip:desk@mcx.example");
        assert_eq!(incoming.header("Call-ID"), Some("odd"));
        assert_eq!(incoming.headers("accept").collect::<Vec<_>>(), ["a/b", "c/d", "e/f"]);
        assert_eq!(incoming.body().unwrap().content_type, r#"multipart/mixed; boundary="a, b""#);
        incoming.respond(Reply::new(200)).await;
        scene.peer.expect_status(200).await;
    }
}

#[tokio::test]
async fn a_binary_body_arrives_untouched() {
    use_virtual_time();
    for protocol in BOTH {
        let mut scene = Scene::registered(protocol).await;
        let bytes: Vec<u8> = (0..=255).collect();
        let head = scene.peer.request("MESSAGE", &["Content-Length: 256"], "");
        scene.peer.write([head.as_bytes(), &bytes].concat());
        assert_eq!(scene.incoming().await.body().unwrap().bytes, bytes);
    }
}

/// Without `MCPTT_CONFORMANCE_DIR`, messages of our own with the same oddities stand alone.
#[tokio::test]
async fn the_valid_messages_of_rfc_4475_are_read() {
    use_virtual_time();
    let scene = Scene::registered(Protocol::Tcp).await;
    let mut messages = vec![
        scene.peer.request("odd.!%*_+`'~", &[], "").into_bytes(),
        scene.peer.request("MESSAGE", &["To: a<sip:%00;b=%40c@mcx.example>"], "").into_bytes(),
        scene.peer.request("MESSAGE", &["Via: SIP/2.0/SCTP host.example"], "").into_bytes(),
    ];
    if let Some(folder) = std::env::var_os("MCPTT_CONFORMANCE_DIR") {
        let files = Path::new(&folder).join("rfc4475-valid").read_dir().unwrap();
        messages.extend(files.map(|file| std::fs::read(file.unwrap().path()).unwrap()));
        assert_eq!(messages.len(), 3 + 13);
    } else {
        eprintln!("MCPTT_CONFORMANCE_DIR is not set: RFC 4475's own messages were skipped");
    }
    // A connection breaks on what does not parse, and responses go nowhere but back along it.
    for bytes in messages {
        let mut scene = Scene::registered(Protocol::Tcp).await;
        let line = String::from_utf8_lossy(&bytes).lines().next().unwrap().to_owned();
        scene.peer.write(first_message(&bytes));
        if line.starts_with("SIP/2.0") {
            scene.peer.write(scene.peer.request("MESSAGE", &[], "still in step"));
            assert_eq!(scene.incoming().await.body(), Some(&body("still in step")), "{line}");
        } else if line.starts_with("INVITE sip:vivekg@") {
            // RFC 4475 3.1.1.1 has a To tag, and so belongs to a dialog that we do not know.
            scene.peer.expect_status(481).await;
        } else {
            let incoming = scene.incoming().await;
            assert_eq!(Some(incoming.method().as_str()), line.split(' ').next());
            incoming.respond(Reply::new(480)).await;
            scene.peer.expect_status(480).await;
        }
    }
}

/// RFC 4475 3.1.1.8 is a datagram with a second request after the first.
fn first_message(bytes: &[u8]) -> &[u8] {
    let second = bytes.windows(9).position(|window| window == b"\r\nINVITE ");
    &bytes[..second.unwrap_or(bytes.len())]
}

#[tokio::test]
async fn bytes_after_the_body_of_a_datagram_are_ignored() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    scene.peer.write(["one", "two"].map(|text| scene.peer.request("MESSAGE", &[], text)).concat());
    assert_eq!(scene.incoming().await.body(), Some(&body("one")));
    scene.expect_no_incoming().await;
}

#[tokio::test]
async fn a_faulty_request_gets_400_and_is_not_delivered() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    scene.peer.write(scene.peer.request("MESSAGE", &["CSeq: 1 INVITE"], ""));
    scene.peer.expect_status(400).await;
    scene.expect_no_incoming().await;
}

#[tokio::test]
async fn damaged_datagrams_do_not_stop_the_next_good_one() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let mut random = fastrand::Rng::with_seed(4475);
    let via = "Via: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bKdamaged";
    // The Via stays whole, so that no response is aimed at a port that is not ours.
    for round in 0..2000 {
        let text = scene.peer.request("MESSAGE", &[&format!("{via}{round}")], "body");
        let (via_start, mut bytes) = (text.find("\r\nVia").unwrap(), text.into_bytes());
        for _ in 0..3 {
            bytes[random.usize(..via_start)] = random.choice(*b"\0\t \"%,:;<>@\\\xff").unwrap();
        }
        scene.peer.write(bytes);
        scene.peer.write(scene.peer.request("MESSAGE", &[], "good"));
        while scene.incoming().await.body() != Some(&body("good")) {}
    }
    assert_eq!(scene.generation().await, 1);
}

#[tokio::test]
async fn a_stream_that_is_not_sip_is_replaced() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    for text in [
        "HTTP/1.1 400 Bad Request\r\n\r\n".to_owned(),
        scene.peer.request("MESSAGE", &["Content-Length: 4000000000"], ""),
    ] {
        scene.peer.write(text);
        assert!(scene.trouble().await.contains("broke"));
        scene.accept_registration(&[]).await;
    }
}
