//! Transactions, framing and who is listened to.

use sip::{Endpoint, Method, Reply, Request, SendError};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream, UdpSocket};
use tokio::time::{sleep, timeout};

use crate::support::*;

#[tokio::test]
async fn an_unanswered_request_is_retransmitted_only_over_udp_and_then_times_out() {
    use_virtual_time();
    for (protocol, copies) in [(Protocol::Udp, 11), (Protocol::Tcp, 1)] {
        let mut scene = Scene::registered(protocol).await;
        let sent = scene.send("call");
        let message = scene.peer.expect("MESSAGE").await;
        assert_eq!(sent.await.unwrap().unwrap_err(), SendError::Timeout);
        scene.peer.expect_nothing_for(40 * SECOND).await;
        assert_eq!(scene.peer.copies_of(&message), copies);
    }
}

#[tokio::test]
async fn no_failure_response_makes_a_request_leave_again() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    for status in [302, 401, 408, 500, 503] {
        let sent = scene.send("call");
        let message = scene.peer.expect("MESSAGE").await;
        message.reply(100, &[]);
        message.reply(status, &["Retry-After: 1", "Contact: <sip:other@mcx.example>"]);
        assert_eq!(sent.await.unwrap().unwrap().status(), status);
        scene.peer.expect_nothing_for(3 * SECOND).await;
    }
}

#[tokio::test]
async fn a_broken_connection_leaves_the_request_in_doubt_and_never_resends_it() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let (answered, unanswered) = (scene.send("one"), scene.send("two"));
    scene.peer.expect("MESSAGE").await.reply(200, &[]);
    scene.peer.expect("MESSAGE").await;
    scene.peer.hang_up();
    assert_eq!(answered.await.unwrap().unwrap().status(), 200);
    assert!(matches!(unanswered.await.unwrap(), Err(SendError::Broken(_))));
    scene.trouble().await;
    scene.accept_registration(&[]).await;
    scene.peer.expect_nothing_for(40 * SECOND).await;
}

#[tokio::test]
async fn a_request_over_1300_bytes_reaches_a_peer_with_only_udp() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let text = "x".repeat(20_000);
    scene.send(&text);
    assert_eq!(scene.peer.expect("MESSAGE").await.body, text);
}

#[tokio::test]
async fn what_cannot_be_written_is_certainly_not_sent() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    for request in [
        message(&"x".repeat(70_000)),
        message("").header("Subject", "a\r\nInjected: b"),
        message("").header("Bad Name", "a"),
        message("").header("i", "another-call-id"),
        message("").to("sip:a@b>;tag=x"),
        Request::new(Method::Message, "sip:a@b SIP/2.0\r\nInjected: b"),
        Request::new(Method::Other("A B".to_owned()), PSI),
        Request::new(Method::Invite, PSI),
    ] {
        assert!(matches!(scene.agent.send(request).await, Err(SendError::NotSent(_))));
    }
    scene.peer.expect_nothing_for(SECOND).await;
}

#[tokio::test]
async fn a_stream_may_be_cut_at_any_byte() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    for cut in 1.. {
        let text = scene.peer.request("MESSAGE", &[], "\r\nbody\r\n\r\n") + "\r\n\r\n";
        let Some((start, rest)) = text.split_at_checked(cut) else { break };
        scene.peer.write(start);
        sleep(SECOND / 50).await;
        scene.peer.write(rest);
        let incoming = scene.incoming().await;
        assert_eq!(incoming.body(), Some(&body("\r\nbody\r\n\r\n")), "cut at {cut}");
        incoming.respond(Reply::new(200)).await;
        scene.peer.expect_status(200).await;
    }
}

#[tokio::test]
async fn one_read_may_hold_several_messages_and_keep_alives() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let texts = ["one", "two", "three"];
    scene.peer.write(texts.map(|text| scene.peer.request("MESSAGE", &[], text)).join("\r\n\r\n"));
    for text in texts {
        assert_eq!(scene.incoming().await.body(), Some(&body(text)));
    }
}

#[tokio::test]
async fn the_proxy_may_connect_to_us_ping_and_send() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let mut stream = TcpStream::connect(scene.endpoint.local_addr()).await.unwrap();
    stream.set_nodelay(true).unwrap();
    stream.write_all(b"\r\n\r\n").await.unwrap();
    assert_eq!(soon(stream.read_u16()).await.unwrap().to_be_bytes(), *b"\r\n");
    stream.write_all(scene.peer.request("MESSAGE", &[], "hello").as_bytes()).await.unwrap();
    scene.incoming().await.respond(Reply::new(202)).await;
    let mut start = [0; 11];
    soon(stream.read_exact(&mut start)).await.unwrap();
    assert_eq!(&start, b"SIP/2.0 202");
}

#[tokio::test]
async fn rport_brings_the_response_to_where_the_request_came_from() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let via = "Via: SIP/2.0/UDP behind-nat.example:9;rport;branch=z9hG4bKnat";
    scene.peer.write(scene.peer.request("MESSAGE", &[via], ""));
    scene.incoming().await.respond(Reply::new(200)).await;
    let response = scene.peer.expect_status(200).await;
    let parameters: Vec<_> = response.header("Via").split(';').collect();
    assert!(parameters.contains(&"received=127.0.0.1"));
    assert!(parameters.contains(&&*format!("rport={}", scene.peer.address.port())));
}

#[tokio::test]
async fn a_retransmitted_request_is_delivered_once_and_answered_again() {
    use_virtual_time();
    for protocol in BOTH {
        let mut scene = Scene::registered(protocol).await;
        let text = scene.peer.request("MESSAGE", &[], "outcome");
        scene.peer.write(&*text);
        scene.peer.write(&*text);
        let incoming = scene.incoming().await;
        scene.expect_no_incoming().await;
        incoming.respond(Reply::new(400).warning("a \"b\"\r\nc")).await;
        let first = scene.peer.expect_status(400).await;
        assert_eq!(first.header("Warning"), r#"399 127.0.0.1 "a \"b\"  c""#);
        scene.peer.write(&*text);
        assert_eq!(scene.peer.expect_status(400).await.header("To"), first.header("To"));
        scene.expect_no_incoming().await;

        // After timer J it is forgotten.
        scene.peer.expect_nothing_for(33 * SECOND).await;
        scene.peer.write(text);
        scene.incoming().await;
    }
}

#[tokio::test]
async fn a_request_that_the_application_drops_gets_500() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    scene.peer.write(scene.peer.request("MESSAGE", &[], ""));
    drop(scene.incoming().await);
    scene.peer.expect_status(500).await;
}

#[tokio::test]
async fn a_cancelled_invite_ends_with_487_until_it_is_acknowledged() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let invite = scene.peer.request("INVITE", &[], "");
    scene.peer.write(&*invite);
    let _ringing = scene.incoming().await;
    scene.peer.expect_status(100).await;
    scene.peer.write(invite.replace("INVITE", "CANCEL"));
    let mut lines = [scene.peer.expect("SIP").await.line, scene.peer.expect("SIP").await.line];
    lines.sort();
    assert_eq!(lines, ["SIP/2.0 200 OK", "SIP/2.0 487 Request Terminated"]);
    scene.peer.expect_status(487).await;
    scene.peer.write(invite.replace("INVITE", "ACK"));
    scene.peer.expect_nothing_for(10 * SECOND).await;
    scene.expect_no_incoming().await;
}

#[tokio::test]
async fn sip_from_another_host_changes_nothing() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Udp).await;
    let us = scene.endpoint.local_addr();
    let sent = scene.send("call");
    let message = scene.peer.expect("MESSAGE").await;

    let stranger = UdpSocket::bind("127.0.0.2:0").await.unwrap();
    let text = request("MESSAGE", stranger.local_addr().unwrap(), &[], "outcome");
    stranger.send_to(text.as_bytes(), us).await.unwrap();
    stranger.send_to(message.response(200, &[]).as_bytes(), us).await.unwrap();
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.2:0".parse().unwrap()).unwrap();
    let mut stream = socket.connect(us).await.unwrap();
    drop(stream.write_all(text.as_bytes()).await);

    assert!(soon(stream.read_u8()).await.is_err());
    assert!(timeout(SECOND, stranger.recv(&mut [0])).await.is_err());
    scene.expect_no_incoming().await;
    message.reply(403, &[]);
    assert_eq!(sent.await.unwrap().unwrap().status(), 403);
}

#[tokio::test]
async fn a_taken_port_is_named_and_a_closed_endpoint_sends_nothing() {
    use_virtual_time();
    let scene = Scene::registered(Protocol::Tcp).await;
    let listen = scene.endpoint.local_addr();
    let error = Endpoint::bind(sip::Config { listen, ..config(&scene.peer) }).await.err().unwrap();
    assert!(error.to_string().starts_with(&format!("cannot listen for SIP on {listen} (UDP)")));
    scene.endpoint.close().await;
    assert!(matches!(scene.send("call").await.unwrap(), Err(SendError::NotSent(_))));
}
