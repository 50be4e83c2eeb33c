//! A command that cannot go on says why, in one line.

use std::fs;

use crate::support::*;

async fn failure(installation: &Installation, arguments: &str) -> String {
    Installation::fail(installation.command(arguments)).await
}

#[tokio::test]
async fn a_wrong_config_file_is_named_with_its_fault() {
    let peer = Peer::start().await;
    let installation = Installation::new(&peer.uri(), "mcptt.outcome_timeout = 5");
    assert!(failure(&installation, "serve").await.contains("mcptt.outcome_timeout: unknown key"));
    let mismatched = Installation::new(&peer.uri(), "media.public_address = '::1'");
    assert!(failure(&mismatched, "serve").await.contains("[media]"));
    installation.write("config.toml", "");
    assert!(failure(&installation, "serve").await.contains("is not set"));
    fs::remove_file(installation.path("config.toml")).unwrap();
    assert!(failure(&installation, "serve").await.contains("config.toml"));
}

#[tokio::test]
async fn a_taken_port_and_a_served_database_are_named() {
    let peer = Peer::start().await;
    let app = TestApp::on(Installation::on(Engine::Sqlite, &peer.uri(), "")).await;
    let (http, sip) = (app.serving.url.replace("http://", ""), peer.uri());
    let sip = &sip["sip:".len()..sip.find(';').unwrap()];
    for (variable, taken) in [("HTTP_LISTEN", &*http), ("SIP_LISTEN", sip)] {
        let mut serve = app.installation.command("serve");
        serve.env(format!("MCPTT_DISPATCH_{variable}"), taken);
        let error = Installation::fail(serve).await;
        assert!(error.contains(taken) && error.contains("in use"), "{error}");
    }
    assert!(failure(&app.installation, "serve").await.contains("another gateway"));
}

#[tokio::test]
async fn a_missing_or_wrong_key_is_named_and_can_be_replaced() {
    let peer = Peer::start().await;
    let installation = Installation::new(&peer.uri(), "");
    installation.add_desk("desk1", "silent").await;
    assert!(failure(&installation, "key reset").await.contains("nothing was changed"));

    installation.write("dispatch.key", "ab".repeat(32));
    assert!(failure(&installation, "serve").await.contains("dispatch.key is the wrong one"));
    fs::remove_file(installation.path("dispatch.key")).unwrap();
    assert!(failure(&installation, "serve").await.contains("dispatch.key is missing"));
    assert!(installation.run("key reset").await.contains("desk1"));
    installation.serve().await;
}

#[tokio::test]
async fn mistakes_with_accounts_are_named() {
    let peer = Peer::start().await;
    let installation = Installation::new(&peer.uri(), "");
    let add = "account add night --role admin --password-stdin";
    installation.run(add).await;
    assert!(failure(&installation, add).await.contains("already an account named night"));
    assert!(failure(&installation, "token create day").await.contains("no account named day"));
}

#[tokio::test]
async fn a_database_that_cannot_be_opened_is_named_without_its_password() {
    let peer = Peer::start().await;
    let (installation, cable) =
        (Installation::on(Engine::Sqlite, &peer.uri(), ""), Cable::lay().await);
    cable.suffer(Fault::Closed);
    let server = format!("127.0.0.1:{}/room", cable.port);
    let [command, serve] = ["token create night", "serve"].map(|arguments| {
        let mut command = installation.command(arguments);
        command.env("MCPTT_DISPATCH_DATABASE_URL", format!("postgres://ops:hunter2@{server}"));
        command
    });
    // A command ends, and a gateway waits until it is stopped.
    let mut waiting = Serving::start(serve).await;
    waiting.stop().await;
    for error in [Installation::fail(command).await, waiting.log.borrow().clone()] {
        assert!(error.contains(&server) && !error.contains("hunter2"), "{error}");
    }

    installation.write("dispatch.db", "not a database, though long enough to be read as one");
    assert!(failure(&installation, "token create night").await.contains("dispatch.db"));
}

#[tokio::test]
async fn a_supervisor_who_only_signs_on_needs_no_sip_uri_and_the_log_level_takes_any_case() {
    let installation = Installation::new("sip:127.0.0.1", "log.level = 'INFO'");
    installation
        .run("account add night --role supervisor --no-password --mcptt-id night@mcx.example")
        .await;
    let token = installation.run("token create night").await;
    let serving = installation.serve().await;
    let me = Client::with_token(&serving.url, &token).get("/me").await.expect(200);
    assert_eq!(
        pick(&me, "mcptt_id has_password desk"),
        serde_json::json!([id("night"), false, null])
    );
}
