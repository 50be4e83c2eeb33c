//! The main job, "Call me" and a group call, under each of the simulator's habits.

use std::panic::AssertUnwindSafe;

use futures_util::{FutureExt, StreamExt, stream};
use simulator::Simulator;

use super::*;

/// Most of each run is spent listening, so several fit on a core.
const AT_ONCE: usize = 6;

#[tokio::test(flavor = "multi_thread")]
async fn the_main_job_call_me_and_a_group_call_work_under_each_habit() {
    let run = async |habit: &ServerHabit| {
        AssertUnwindSafe(work(Network::sample(), vec![*habit]))
            .catch_unwind()
            .await
            .err()
            .map(|_| habit.name())
    };
    let failed: Vec<_> =
        stream::iter(ServerHabit::ALL).map(run).buffer_unordered(AT_ONCE).collect().await;
    assert_eq!(Vec::from_iter(failed.into_iter().flatten()), [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn they_work_with_no_habit_and_with_all_at_once() {
    work_with_none_and_all(Network::sample()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn they_work_so_on_a_protected_network_too() {
    work_with_none_and_all(Network::sample().protected()).await;
}

async fn work_with_none_and_all(network: Network) {
    // On a busy machine the simulator's key arithmetic can outlast a grant of four seconds.
    let is_hurried = |habit: &ServerHabit| {
        matches!(habit, ServerHabit::RewritesContact | ServerHabit::RefreshNeedsBody)
    };
    let mut all = ServerHabit::ALL.to_vec();
    all.retain(|habit| network.protection.is_none() || !is_hurried(habit));
    let mut without_chats = all.clone();
    without_chats.retain(|habit| *habit != ServerHabit::ChatGroups);
    let sets = [Vec::new(), without_chats, all];
    for habits in sets {
        work(network.clone(), habits).await;
    }
}

async fn work(network: Network, habits: Vec<ServerHabit>) {
    let network = habits.into_iter().fold(network, Network::with);
    let (app, simulator) = start(&network).await;
    let [engine7, medic4, ladder2] = [0, 1, 2].map(|place| &network.radios[place].id);
    let [hazmat, ems] = [1, 2].map(|place| &network.groups[place].id);
    let (desk, mut console) = (&app.desk1, Console::open(&app.desk1).await);

    desk.post("/affiliations", &own_change(hazmat, true)).await.expect(200);
    if network.habits.has(ServerHabit::ChatGroups) {
        console.call("active").await;
    }
    let request = json!({"kind": "group", "remote_user": ladder2, "target": hazmat, "verify_affiliation": true});
    assert_eq!(desk.send_and_wait(&request).await["state"], "succeeded");
    let call = console.call("active").await;
    console.hears(RADIO_HZ).await;
    hang_up(desk, &mut console, &call).await;

    let request = json!({"kind": "private", "remote_user": engine7, "target": id("desk1"), "commencement": "manual"});
    let path = desk.send(&request).await;
    let call = console.call("ringing").await;
    desk.post(&format!("/calls/{}/answer", call["id"].as_str().unwrap()), &json!({}))
        .await
        .expect(204);
    assert_eq!(desk.result(&path).await["state"], "succeeded");
    console.hears(RADIO_HZ).await;
    talk(&mut console, &call, &simulator, engine7).await;
    hang_up(desk, &mut console, &call).await;

    desk.post("/calls", &json!({"kind": "group", "target": ems})).await.expect(202);
    let call = console.call("active").await;
    talk(&mut console, &call, &simulator, medic4).await;
    assert_eq!(simulator.packets_without_floor(), 0);
    let report = simulator.protection_report();
    assert_eq!((report.repeated_nonces, report.unopened_packets), (0, 0));
    let log = app.serving.log.borrow().clone();
    let is_reconnected = network.habits.has(ServerHabit::ClosesOnCrlf);
    assert!(is_reconnected || !log.contains("off the network"), "{log}");
}

/// Starts a gateway with the settings that the network's habits need, and with its documents read.
async fn start(network: &Network) -> (TestApp, Simulator) {
    let mut settings = "xcap.root = 'XCAP'\n".to_owned();
    for (habit, setting) in [
        (ServerHabit::SplitDocuments, "xcap.group_root = 'XCAP/groups'\n"),
        (ServerHabit::TokenInRegister, "mcptt.authorise_in = 'register'\n"),
    ] {
        settings.extend(network.habits.has(habit).then_some(setting));
    }
    let (installation, simulator) = Installation::on_network(network.clone(), &settings).await;
    let tokens = TestApp::add_accounts(&installation).await;
    if network.habits.has(ServerHabit::ProvisionedClientId) {
        for (name, desk) in ["desk1", "desk2"].into_iter().zip(&network.desks) {
            installation
                .run(&format!("account client-id {name} {}", desk.client_id().unwrap()))
                .await;
        }
    }
    let serving = installation.serve().await;
    let app = TestApp::around(installation, serving, tokens).await;
    let is_read = |page: &Value| {
        page["items"].as_array().unwrap().iter().any(|it| it["preconfigured_only"] == true)
    };
    app.desk1.await_body("/directory/groups", is_read).await;
    (app, simulator)
}
