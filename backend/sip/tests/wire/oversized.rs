//! Messages past the limits, on the connection that all identities share.

use sip::Reply;
use sip::limits::{MOST_BODY_BYTES, MOST_HEADER_BYTES, MOST_HEADERS};

use crate::support::*;

#[tokio::test]
async fn a_request_past_a_limit_is_refused_and_the_next_one_is_delivered() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    let generation = scene.generation().await;
    let long_header = format!("A: {}", "b".repeat(MOST_HEADER_BYTES));
    for (headers, text, status, cause) in [
        (vec![], "x".repeat(MOST_BODY_BYTES + 1), 413, "a body of 1048577 bytes"),
        (vec!["A: b"; MOST_HEADERS], "x".to_owned(), 513, "more than 256 headers"),
        (vec![&long_header], "x".to_owned(), 513, "more than 8192 bytes"),
    ] {
        scene.peer.write(scene.peer.request("MESSAGE", &headers, &text));
        scene.peer.write(scene.peer.request("MESSAGE", &[], "next"));
        assert!(scene.peer.expect_status(status).await.header("Warning").contains(cause));
        let incoming = scene.incoming().await;
        assert_eq!(incoming.body(), Some(&body("next")));
        incoming.respond(Reply::new(200)).await;
        scene.peer.expect_status(200).await;
    }
    assert_eq!(scene.generation().await, generation);
}

#[tokio::test]
async fn a_response_past_the_limit_counts_without_its_body() {
    use_virtual_time();
    let mut scene = Scene::registered(Protocol::Tcp).await;
    for length in [MOST_BODY_BYTES + 1, 1] {
        let sending = scene.send("hello");
        let request = scene.peer.expect("MESSAGE").await;
        let head = request.response(403, &[]).replace("Length: 0", &format!("Length: {length}"));
        request.write_back(head + &"x".repeat(length));
        let response = soon(sending).await.unwrap().unwrap();
        assert_eq!((response.status(), response.body().is_some()), (403, length == 1));
    }
}
