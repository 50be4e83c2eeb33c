//! `check`, with and without a running gateway.

use serde_json::json;
use simulator::{Network, Simulator};

use crate::support::*;

async fn failure(installation: &Installation) -> String {
    Installation::fail(installation.command("check")).await
}

#[tokio::test]
async fn it_leaves_a_running_gateway_and_every_radio_alone() {
    let (app, network) = TestApp::simulated("").await;
    let slow = app.desk1.send(&group_call("tanker5", "fire-ops")).await;
    let report = app.installation.run("check").await;
    for line in ["transport", "registration of desk1", "service authorisation of desk2"] {
        assert!(report.contains(&format!("passed   {line}")), "{report}");
    }
    assert_eq!(app.admin.post("/check", &json!({})).await.expect(200)["passed"], true);
    app.desk1.post("/check", &json!({})).await.expect(403);

    assert_eq!(app.desk1.result(&slow).await["state"], "succeeded");
    let later = app.desk1.send_and_wait(&group_call("engine7", "fire-ops")).await;
    assert_eq!(later["state"], "succeeded");
    let asked =
        Network::sample().radios.into_iter().map(|it| network.radio(&it.id).unwrap().requests);
    assert_eq!(asked.sum::<usize>(), 2);
    assert!(!app.serving.log.borrow().contains("off the network"));
}

#[tokio::test]
async fn the_first_step_that_fails_is_named_with_its_setting() {
    let network =
        Simulator::start("127.0.0.1:0".parse().unwrap(), Network::sample()).await.unwrap();
    let proxy = format!("sip:{};transport=tcp", network.local_addr());
    let error = failure(&Installation::new(&proxy, "sip.prox = 1")).await;
    assert!(error.contains("config: ") && error.contains("sip.prox"), "{error}");

    let installation = Installation::new(&proxy, "");
    assert!(failure(&installation).await.contains("no enabled account has a SIP identity"));
    installation.add_desk("desk1", "silent").await;
    assert!(installation.run("check").await.contains("passed   service authorisation of desk1"));

    for (file, expected) in [
        ("sip-password-file", "registration of desk2: "),
        ("access-token-file", "service authorisation of desk2: "),
    ] {
        let installation = Installation::new(&proxy, "");
        let secret =
            |name, right| installation.write(name, if name == file { "wrong" } else { right });
        let options = format!(
            "--role dispatcher --mcptt-id {} --sip-uri sip:desk2@ims.example \
             --sip-password-file {} --access-token-file {}",
            id("desk2"),
            secret("sip-password-file", "desk2-sip-password"),
            secret("access-token-file", "desk2-access-token"),
        );
        installation.add_account("desk2", &options).await;
        let error = failure(&installation).await;
        assert!(error.contains(expected) && error.contains("Look at the account's"), "{error}");
    }

    network.shutdown().await;
    let error = failure(&installation).await;
    assert!(error.contains("transport: ") && error.contains("sip.proxy"), "{error}");
}

#[tokio::test]
async fn the_token_can_travel_in_the_register() {
    let (app, _network) = TestApp::simulated("mcptt.authorise_in = 'register'").await;
    let result = app.desk1.send_and_wait(&group_call("engine7", "fire-ops")).await;
    assert_eq!(result["state"], "succeeded");
}
