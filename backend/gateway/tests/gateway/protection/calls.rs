//! Voice and floor control under PCKs, GMKs and the CSK.

use super::*;

#[tokio::test]
async fn a_radio_of_another_kms_that_hides_identities_calls_and_is_called() {
    let (app, simulator) = start(
        Protection {
            hides_identities: true,
            foreign_radios: vec![id("engine7")],
            ..Protection::default()
        },
        "",
    )
    .await;
    let mut console = Console::open(&app.desk1).await;
    assert_eq!(
        converse(&app, &mut console, &simulator, "engine7").await["protection"],
        "protected"
    );
    for call in [["private", "engine7", "engine7"], ["group", "ems", "medic4"]] {
        assert_eq!(address(&app, &mut console, &simulator, call).await["protection"], "protected");
    }
}

#[tokio::test]
async fn two_desks_hear_each_other_in_a_private_call_and_on_a_group() {
    let (app, _simulator) = start(Protection::default(), "").await;
    app.desk2
        .post(
            "/affiliations",
            &with(own_change(&id("traffic"), true), json!({"user": id("desk2")})),
        )
        .await
        .expect(200);
    let (mut one, mut two) = (Console::open(&app.desk1).await, Console::open(&app.desk2).await);
    for (kind, target) in [("private", "desk2"), ("group", "traffic")] {
        place(&app, kind, target).await;
        let (call, _) = (one.call("active").await, two.call("active").await);
        one.floor("idle").await;
        one.press_key(&call);
        two.hears(MICROPHONE_HZ).await;
        one.say(json!({"type": "key_up"}));
        two.floor("idle").await;
        let theirs = two.call("active").await;
        two.press_key(&theirs);
        one.hears(MICROPHONE_HZ).await;
        hang_up(&app.desk2, &mut two, &theirs).await;
        if kind == "private" {
            one.falls_quiet().await;
        }
    }
}

#[tokio::test]
async fn a_gmk_that_changes_in_mid_call_is_followed_and_its_loss_ends_the_call() {
    let (app, simulator) = start(Protection::default(), "").await;
    let mut console = Console::open(&app.desk1).await;
    place(&app, "group", "ems").await;
    let call = console.call("active").await;
    talk(&mut console, &call, &simulator, &id("medic4")).await;
    let old = simulator.protection_report().last_voice_key;
    simulator.rotate_gmk(&id("ems")).unwrap();
    let new = eventually("the new key", async || {
        simulator.protection_report().last_voice_key.filter(|key| Some(*key) != old)
    })
    .await;
    let desk = keys_of_desk1(&app, |desk| of_kind(desk, "gmk").len() == 2).await;
    assert!(
        of_kind(&desk, "gmk")
            .iter()
            .all(|key| key["in_use"] == (key["id"] == format!("{new:08x}"))),
        "{desk}"
    );
    console.say(json!({"type": "key_up"}));
    console.floor("idle").await;
    simulator.control().talk(&id("medic1")).unwrap();
    console.hears(RADIO_HZ).await;
    assert_eq!(simulator.protection_report().unopened_packets, 0);

    simulator.withhold_gmk(&id("ems")).unwrap();
    let cause = newest_call(&app, "ended").await["cause"].take();
    assert_eq!(
        cause["message"],
        "The desk has no key for the call: the server lists no key that is active for the group."
    );
}

#[tokio::test]
async fn without_its_gmk_no_group_call_is_placed_or_taken_and_the_alert_still_comes() {
    let (app, simulator) = start(Protection::default(), "").await;
    simulator.withhold_gmk(&id("ems")).unwrap();
    let _console = Console::open(&app.desk1).await;
    place(&app, "group", "ems").await;
    assert_eq!(newest_call(&app, "ended").await["cause"]["code"], "no_key");
    assert!(simulator.radio(&id("medic4")).unwrap().call.is_none());

    simulator.control().raise_alert(&id("medic4")).unwrap();
    simulator.control().call(&id("medic4"), &id("ems"), CallType::Emergency).unwrap();
    let missed = newest_call(&app, "missed").await;
    assert_eq!(
        json!([missed["cause"]["code"], missed["condition"]]),
        json!(["no_key", "emergency"])
    );
    app.desk1.await_body("/board", |board| board["alerts"][0]["user"] == id("medic4")).await;
}

#[tokio::test]
async fn a_clear_call_is_marked_and_rings_unless_the_documents_have_made_it_clear() {
    let (app, simulator) = start(
        Protection {
            clear_radios: vec![id("engine7")],
            clear_groups: vec![id("ems")],
            ..Protection::default()
        },
        "",
    )
    .await;
    let mut console = Console::open(&app.desk1).await;
    let request = with(private_call("engine7", "desk1"), json!({"commencement": "force-auto"}));
    app.desk1.send(&request).await;
    let call = console.call("ringing").await;
    assert_eq!(call["protection"], "clear");
    app.desk1
        .post(&format!("/calls/{}/answer", call["id"].as_str().unwrap()), &json!({}))
        .await
        .expect(204);
    console.hears(RADIO_HZ).await;
    hang_up(&app.desk1, &mut console, &call).await;

    assert_eq!(
        address(&app, &mut console, &simulator, ["group", "ems", "medic4"]).await["protection"],
        "clear"
    );
    simulator.control().hang_up(&id("medic4")).unwrap();
    assert_eq!(
        address(&app, &mut console, &simulator, ["private", "medic2", "medic2"]).await["protection"],
        "protected"
    );
}

#[tokio::test]
async fn a_profile_may_leave_floor_control_clear() {
    let (app, simulator) =
        start(Protection { floor_control: false, ..Protection::default() }, "").await;
    let mut console = Console::open(&app.desk1).await;
    assert_eq!(converse(&app, &mut console, &simulator, "engine7").await["protection"], "partial");
}
