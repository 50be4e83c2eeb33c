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

async fn with_desk(network: Network, settings: &str) -> (Installation, Simulator) {
    let (installation, simulator) = Installation::on_network(network, settings).await;
    installation.add_desk("desk1", "remote-private-call,change-affiliation").await;
    (installation, simulator)
}

#[tokio::test]
async fn it_reads_the_affiliation_and_names_the_rights_that_a_profile_takes() {
    let mut network = Network::sample();
    network.desks[0].may_change_affiliation = false;
    let (installation, _network) = with_desk(network, "xcap.root = 'XCAP'").await;
    let report = installation.run("check").await;
    for line in [
        "passed   answer mode of desk1: client urn:uuid:",
        "passed   affiliation of desk1: ",
        "passed   documents of desk1: 10 read",
        "warning  rights of desk1: the user profile takes these from the account: change-affiliation.",
    ] {
        assert!(report.contains(line), "{report}");
    }
}

#[tokio::test]
async fn a_radio_is_tried_both_ways_and_the_report_has_it_all_but_the_secrets() {
    let (installation, network) = with_desk(Network::sample(), crate::texts::SETTINGS).await;
    let file = installation.path("report.zip");
    let output = installation
        .run(&format!("check --radio {} --report {}", id("engine7"), file.display()))
        .await;
    for step in ["request", "call", "sound from the radio", "floor", "sound to the radio"] {
        assert!(output.contains(&format!("passed   {step} of desk1")), "{output}");
    }
    let radio = network.radio(&id("engine7")).unwrap();
    assert_eq!(
        (radio.requests, radio.heard.strongest_frequency(), radio.call),
        (1, Some(800), None)
    );
    assert!(installation.stored().await.contains("A test of the network"));

    let whole = String::from_utf8_lossy(&std::fs::read(&file).unwrap()).into_owned();
    for secret in ["desk1-access-token", "desk1-sip-password", "response=\""] {
        assert!(!whole.contains(secret), "{secret}");
    }
    assert!(whole.contains("<mcdata-access-token"));
    let mut zip = zip::ZipArchive::new(std::fs::File::open(file).unwrap()).unwrap();
    let text = std::io::read_to_string(zip.by_name("report.txt").unwrap()).unwrap();
    for words in
        [env!("CARGO_PKG_VERSION"), "mcptt.psi = sip:pf@", "desk1.client_id = ", "passed   floor"]
    {
        assert!(text.contains(words), "{text}");
    }
    zip.extract(installation.path("report")).unwrap();
    let mut tshark = tokio::process::Command::new("tshark");
    tshark.args([
        "-T",
        "fields",
        "-e",
        "sip.Method",
        "-e",
        "rtcp.app.name",
        "-e",
        "rtp.p_type",
        "-e",
        "rtp.payload",
        "-r",
    ]);
    let fields =
        tshark.arg(installation.path("report/capture.pcap")).output().await.unwrap().stdout;
    let fields = String::from_utf8(fields).unwrap();
    let seen: std::collections::BTreeSet<_> = fields.split_whitespace().collect();
    let expected = [
        "96",
        "ACK",
        "BYE",
        "INVITE",
        "MCPT",
        "MESSAGE",
        "NOTIFY",
        "OPTIONS",
        "PUBLISH",
        "REGISTER",
        "SUBSCRIBE",
    ];
    assert_eq!(Vec::from_iter(seen), expected);
}

#[tokio::test]
async fn the_step_at_which_a_radio_fails_is_named() {
    let mut brief = Network::sample();
    brief.calls.max_talk_time = std::time::Duration::from_secs(1);
    // The simulator's packets go to another loopback address, at which nothing listens.
    let astray = "media.public_address = '127.0.0.2'";
    let cases = [
        (Network::sample(), "", "brush6", "request of desk1: "),
        (Network::sample(), "", "engine9", "call of desk1: "),
        (Network::sample(), astray, "engine7", "floor of desk1: The network did not answer"),
        (brief, "", "engine7", "sound to the radio of desk1: "),
    ];
    let try_radio = async |(network, settings, radio, expected): (_, &str, &str, &str)| {
        let (installation, _network) = with_desk(network, settings).await;
        let error =
            Installation::fail(installation.command(&format!("check --radio {}", id(radio)))).await;
        assert!(error.contains(expected), "{error}");
    };
    futures_util::future::join_all(cases.map(try_radio)).await;
}

#[tokio::test]
async fn beside_a_gateway_no_radio_is_asked_and_a_failure_is_still_reported() {
    let (app, network) = TestApp::simulated("").await;
    let file = app.installation.path("report.zip");
    let command = format!("check --radio {} --report {}", id("engine7"), file.display());
    assert!(
        Installation::fail(app.installation.command(&command)).await.contains("running gateway")
    );
    assert_eq!(network.radio(&id("engine7")).unwrap().requests, 0);
    assert!(
        String::from_utf8_lossy(&std::fs::read(file).unwrap())
            .contains("failed   request of desk1")
    );
}
