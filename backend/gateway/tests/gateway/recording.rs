//! Recordings: what is stored, what outlasts a crash, who may play it, and what `audit verify` notices.

use serde_json::{Value, json};
use simulator::Simulator;

use crate::support::*;

const ON: &str = "recording.enabled = true";

async fn with_a_recording(settings: &str) -> (TestApp, Simulator, Value) {
    let (app, simulator) = TestApp::simulated(settings).await;
    let heard = hear_medic(&app, &simulator, &mut [&mut Console::open(&app.desk1).await]).await;
    (app, simulator, heard)
}

async fn fault(app: &TestApp) -> Value {
    app.supervisor.get("/audit/verification").await.expect(200)["fault"]["code"].take()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_recording_outlasts_a_crash_frame_for_frame_and_each_use_by_a_supervisor_is_audited() {
    let (mut app, _simulator, heard) = with_a_recording(ON).await;
    let replayed = app.desk1.file(&sound_of(&heard, "amr")).await;
    app.serving.kill().await;
    let stored = app.installation.path("backup.db");
    app.installation.run(&format!("backup {}", stored.display())).await;
    let stored = std::fs::read(stored).unwrap();
    let speech = codec::Coded::all(&replayed[9..]).filter(|frame| frame.mode().is_some());
    assert!(
        speech.take(20).all(|frame| stored.windows(8).all(|bytes| bytes != &frame.data()[..8]))
    );
    app.start_again().await;

    for client in [&app.desk1, &app.supervisor] {
        assert!(client.file(&sound_of(&heard, "amr")).await == replayed);
    }
    app.desk2.get(&sound_of(&heard, "amr")).await.expect(404);
    let single = samples_of(&app.supervisor.file(&sound_of(&heard, "wav")).await);
    assert_eq!(first_pitch(&single), RADIO_HZ);
    let export = app.supervisor.file("/exports/transmissions.wav?desk=desk1").await;
    assert!(samples_of(&export) == single);
    let subject = format!(
        "medic1@mcx.example to ems@mcx.example at {}",
        heard["started_at"].as_str().unwrap()
    );
    assert!(String::from_utf8_lossy(&export).contains(&subject));
    app.supervisor.get("/exports/transmissions.wav?desk=desk2").await.expect(404);

    let entries = app.supervisor.items("/audit?limit=200&account=supervisor").await;
    let deeds = Vec::from_iter(entries.iter().take(3).map(|it| it["message"].as_str().unwrap()));
    let file = format!("Exported transmission-{}.wav.", heard["id"].as_str().unwrap());
    assert_eq!(
        deeds,
        [
            "Exported transmissions.wav, filtered by desk=desk1.",
            &file,
            &format!("Played the recording of {subject}.")
        ]
    );
    assert_eq!(app.supervisor.items("/audit?type=recording.played").await.len(), 1);
    assert_eq!(fault(&app).await, Value::Null);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_crash_in_mid_word_keeps_what_was_stored_as_cut_off_and_puts_it_in_the_chain() {
    let (mut app, simulator) = TestApp::simulated(ON).await;
    let mut console = Console::open(&app.desk1).await;
    app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    console.floor("idle").await;
    simulator.control().hold_floor(&id("medic1")).unwrap();
    // Nobody reads the talker log, so only the gateway's own clock stores these.
    let mut database = Database::of(&app.installation).await;
    eventually("three pieces", async || (database.count("recordings").await >= 3).then_some(()))
        .await;
    app.serving.kill().await;
    app.start_again().await;

    let heard = finished(&app.supervisor, "").await;
    let samples = samples_of(&app.supervisor.file(&sound_of(&heard, "wav")).await);
    assert_eq!(
        (first_pitch(&samples), json!(samples.len() / 16)),
        (RADIO_HZ, heard["duration_ms"].clone())
    );
    assert_eq!(heard["cut_off"], true);
    assert_eq!(app.supervisor.items("/audit?type=recording.stored").await.len(), 1);
    assert_eq!(fault(&app).await, Value::Null);
}

#[tokio::test(flavor = "multi_thread")]
async fn while_the_database_takes_nothing_the_supervisor_is_told_and_afterwards_nothing_is_missing()
{
    let (mut app, simulator) = TestApp::simulated(ON).await;
    let (mut console, mut live) =
        (Console::open(&app.desk1).await, app.supervisor.socket("/live").await.unwrap());
    app.desk1.post("/calls", &json!({"kind": "group", "target": id("ems")})).await.expect(202);
    console.floor("idle").await;
    let mut database = Database::of(&app.installation).await;
    database.lock().await;
    simulator.control().talk(&id("medic1")).unwrap();
    console.hears(RADIO_HZ).await;
    live.until(|beat| beat["data"]["recording"] == "behind").await;
    drop(database);
    live.until(|beat| beat["data"]["recording"] == "on").await;

    let heard = finished(&app.desk1, "").await;
    let replayed = app.desk1.file(&sound_of(&heard, "amr")).await;
    app.serving.kill().await;
    app.start_again().await;
    assert!(app.supervisor.file(&sound_of(&heard, "amr")).await == replayed);
    assert_eq!(fault(&app).await, Value::Null);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_recording_that_is_changed_removed_or_made_up_does_not_verify() {
    let (mut app, _simulator, heard) = with_a_recording(ON).await;
    app.serving.kill().await;
    app.start_again().await;
    let mut database = Database::of(&app.installation).await;
    let stranger = "00000000-0000-7000-8000-000000000000";
    for (tampering, undoing, code) in [
        (
            "UPDATE transmissions SET data = replace(data, 'medic1', 'medic2')",
            "UPDATE transmissions SET data = replace(data, 'medic2', 'medic1')",
            "recording_changed",
        ),
        (
            "UPDATE transmissions SET talker = talker || '!'",
            "UPDATE transmissions SET talker = rtrim(talker, '!')",
            "recording_changed",
        ),
        (
            "UPDATE recordings SET transmission = 'x' WHERE from_ms = 0",
            "UPDATE recordings SET transmission = (SELECT id FROM transmissions)",
            "recording_changed",
        ),
        (
            "UPDATE transmissions SET recorded = FALSE",
            "UPDATE transmissions SET recorded = TRUE",
            "recording_removed",
        ),
        (
            &format!(
                "INSERT INTO transmissions SELECT '{stranger}', talker, target, live, recorded, data FROM transmissions"
            ),
            &format!("DELETE FROM transmissions WHERE id = '{stranger}'"),
            "recording_unlogged",
        ),
    ] {
        database.run(tampering).await;
        assert_eq!(fault(&app).await, code, "{tampering}");
        database.run(undoing).await;
        assert_eq!(fault(&app).await, Value::Null, "{undoing}");
    }

    database.run("UPDATE recordings SET sealed = substr(sealed, 2) WHERE from_ms = 0").await;
    assert_eq!(
        app.supervisor.get(&sound_of(&heard, "wav")).await.expect(409)["code"],
        "recording_unreadable"
    );
    database.run("DELETE FROM recordings WHERE from_ms = 0").await;
    let gapped = app.supervisor.file(&sound_of(&heard, "amr")).await;
    let frames = Vec::from_iter(codec::Coded::all(&gapped[9..]));
    assert_eq!(
        (frames[0], json!(frames.len() * 20)),
        (codec::Coded::LOST, heard["duration_ms"].clone())
    );
    let words = Installation::fail(app.installation.command("audit verify")).await;
    assert!(words.contains(&format!("The recording {}", heard["id"].as_str().unwrap())), "{words}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_key_is_not_replaced_unasked_and_its_recordings_are_kept() {
    let (mut app, _simulator, heard) = with_a_recording(ON).await;
    app.serving.kill().await;
    let mut database = Database::of(&app.installation).await;
    database.run("UPDATE accounts SET sip_password = NULL, access_token = NULL").await;
    std::fs::remove_file(app.installation.path("dispatch.key")).unwrap();
    assert!(Installation::fail(app.installation.command("serve")).await.contains("is missing"));
    assert!(app.installation.run("key reset").await.contains("only the lost key can play them"));
    app.serving = app.installation.serve().await;
    app.supervisor.at(&app.serving.url).get(&sound_of(&heard, "wav")).await.expect(409);
}
