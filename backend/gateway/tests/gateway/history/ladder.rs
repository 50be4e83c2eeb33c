//! A request's SIP messages, and their capture file as tshark reads it.

use serde_json::{Value, json};
use simulator::{Network, Simulator};
use tokio::process::Command;

use super::download;
use crate::support::*;

/// Waits until these arrows are there, in this order, among any others.
async fn messages(app: &TestApp, path: &str, arrows: &[&str]) -> Vec<Value> {
    let has_all = |page: &Value| {
        let mut seen = page["items"].as_array().unwrap().iter().map(|it| {
            format!("{} {} {}", it["direction"], it["method"], it["status"])
                .replace('"', "")
                .replace(" null", "")
        });
        arrows.iter().all(|arrow| seen.any(|it| it == *arrow))
    };
    let page = app.desk1.await_body(&format!("{path}/messages"), has_all).await;
    page["items"].as_array().unwrap().clone()
}

/// tshark finds each message to be the SIP that the API says, between the same ends, and no fault.
async fn check_capture(app: &TestApp, path: &str, messages: &[Value]) {
    let file = download(app, "supervisor", &format!("{path}/capture.pcap")).await.unwrap();
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-T", "fields", "-r", &app.installation.write("capture.pcap", file)]);
    let fields = [
        "_ws.col.Source",
        "exported_pdu.src_port",
        "sip.CSeq.method",
        "sip.Status-Code",
        "_ws.malformed",
    ];
    let output = tshark.args(fields.iter().flat_map(|field| ["-e", field])).output().await;
    let output = output.expect("tshark is missing: install it");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let expected = messages.iter().map(|it| {
        let source = &it[if it["direction"] == "sent" { "local" } else { "remote" }];
        let source: std::net::SocketAddr = source.as_str().unwrap().parse().unwrap();
        let status = it["status"].as_u64().map_or(String::new(), |status| status.to_string());
        format!(
            "{}\t{}\t{}\t{status}\t",
            source.ip(),
            source.port(),
            it["method"].as_str().unwrap()
        )
    });
    // More may have been stored since.
    let lines = String::from_utf8(output.stdout).unwrap();
    assert!(lines.lines().all(|line| line.ends_with('\t')), "{lines}");
    let mut unread = lines.lines();
    for expected in expected {
        assert!(unread.any(|line| line == expected), "{expected} is not in\n{lines}");
    }
}

#[tokio::test]
async fn a_challenge_is_shown_without_credentials_and_an_outcome_without_a_token() {
    let (app, mut peer) = TestApp::scripted("").await;
    let path = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    let first = peer.receive().await;
    peer.answer(&first, 407, "Proxy-Authenticate: Digest realm=\"ims.example\", nonce=\"1\"\r\n")
        .await;
    assert!(peer.accept().await.header("Proxy-Authorization").contains("response="));
    let token =
        "<mcptt-access-token><mcpttString>s3cret</mcpttString></mcptt-access-token><anyExt>";
    peer.tell("desk1", &outcome("engine7", "fire-ops", "success").replace("<anyExt>", token)).await;

    let arrows = [
        "sent MESSAGE",
        "received MESSAGE 407",
        "sent MESSAGE",
        "received MESSAGE 200",
        "received MESSAGE",
        "sent MESSAGE 200",
    ];
    let messages = messages(&app, &path, &arrows).await;
    assert_eq!(
        (&messages[0]["text"], &messages[0]["transport"]),
        (&json!(first.text), &json!("udp"))
    );
    assert!(messages.iter().any(|it| it["label"] == "407 Scripted"));
    let all = json!(messages).to_string();
    assert!(
        all.contains("Proxy-Authorization: [removed]") && all.contains(">******</mcpttString>"),
        "{all}"
    );
    assert!(
        !all.contains("response=") && !all.contains("s3cret") && all.contains(">success<"),
        "{all}"
    );
    check_capture(&app, &path, &messages).await;

    for part in ["messages", "capture.pcap"] {
        app.desk2.get(&format!("{path}/{part}")).await.expect(404);
        app.admin.get(&format!("{path}/{part}")).await.expect(403);
    }
}

#[tokio::test]
async fn the_affiliation_check_and_the_call_are_in_the_ladder() {
    let (app, _network) = TestApp::simulated("").await;
    let checked = with(group_call("medic2", "fire-ops"), json!({"verify_affiliation": true}));
    let path = app.desk1.send(&checked).await;
    let arrows = [
        "sent SUBSCRIBE",
        "received NOTIFY",
        "sent PUBLISH",
        "received NOTIFY",
        "sent MESSAGE",
        "received MESSAGE",
        "sent MESSAGE 200",
    ];
    let seen = messages(&app, &path, &arrows).await;
    assert_eq!(seen[0]["transport"], "tcp");
    check_capture(&app, &path, &seen).await;

    let path = app.desk1.send(&private_call("engine7", "desk1")).await;
    let seen = messages(&app, &path, &["sent MESSAGE", "received INVITE", "sent INVITE 480"]).await;
    check_capture(&app, &path, &seen).await;
}

#[tokio::test]
async fn a_capture_has_ipv6_addresses_too() {
    let network = Simulator::start("[::1]:0".parse().unwrap(), Network::sample()).await.unwrap();
    let installation =
        Installation::new(&format!("sip:{};transport=tcp", network.local_addr()), "");
    let config = std::fs::read_to_string(installation.path("config.toml")).unwrap();
    installation.write(
        "config.toml",
        config.replace("sip.listen = '127.0.0.1:0'", "sip.listen = '[::1]:0'"),
    );
    let token = installation.add_desk("desk1", "remote-group-call").await;
    installation.add_account("supervisor", "--role supervisor").await;
    let serving = installation.serve().await;
    let [desk1, desk2, supervisor, admin] =
        [(); 4].map(|()| Client::with_token(&serving.url, &token));
    let app = TestApp { desk1, desk2, supervisor, admin, serving, installation };
    app.desk1.await_registration("registered").await;

    let path = app.desk1.send(&group_call("engine7", "fire-ops")).await;
    let seen = messages(&app, &path, &["sent MESSAGE", "sent MESSAGE 200"]).await;
    assert_eq!(seen[0]["remote"], network.local_addr().to_string());
    check_capture(&app, &path, &seen).await;
}
