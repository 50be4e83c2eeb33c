//! The rules that the server holds every desk to, and the habits that add further ones.

use simulator::{CallType, Channel, Network, ServerHabit};

use crate::support::*;

fn with_habit(habit: ServerHabit) -> Bench {
    Bench::with(|network| *network = Network::with(network.clone(), habit))
}

#[track_caller]
fn refuses(bench: &mut Bench, request: Sip, status: u16, words: &str) {
    let response = bench.ask(request);
    assert!(response.status() == status && response.to_string().contains(words), "{response}");
}

#[test]
fn a_first_register_must_name_the_private_identity() {
    let nameless = Client::new("desk1").register().set("Authorization", "Digest");
    refuses(&mut Bench::new(), nameless, 403, "private identity");
}

#[test]
fn a_publish_without_its_tag_is_a_new_login_and_one_with_it_is_not() {
    for is_modification in [true, false] {
        let mut bench = Bench::new();
        let desk = bench.register("desk1");
        let granted = bench.accepts(desk.authorise("desk1-access-token"));
        bench.accepts(desk.publish("desk1", CLIENT_ID, "fire-ops"));
        bench.follow(&desk, "desk1");
        bench.notifications();
        bench.call("engine7", "fire-ops", CallType::Normal);

        let again = desk.authorise("desk1-access-token");
        let tag = granted.header("SIP-ETag");
        bench.accepts(if is_modification { again.add("SIP-If-Match", tag) } else { again });
        assert_eq!(bench.take("BYE").is_empty(), is_modification);
        assert!(bench.notifications().is_empty());
        assert_eq!(bench.engine.subscriptions().len(), usize::from(is_modification));
        assert_eq!(bench.follow(&desk, "desk1").1.body.contains("fire-ops"), is_modification);
    }
}

#[test]
fn a_desk_is_called_only_once_it_has_published_an_answer_mode() {
    let (mut bench, caller) = Bench::ready();
    let callee = bench.register("desk2");
    refuses(&mut bench, callee.publish_settings(), 404, "141");
    let guest = Client::new("guest");
    bench.accepts(guest.register());
    refuses(&mut bench, caller.invite_user("guest"), 480, "146");
    refuses(&mut bench, guest.publish_settings().edit("manual", ""), 400, "answer-mode");
    bench.accepts(guest.publish_settings());
    bench.connect(&caller, caller.invite_user("guest"));
}

#[test]
fn a_subscription_without_the_filter_is_a_users() {
    let (mut bench, desk) = Bench::ready();
    refuses(&mut bench, desk.subscribe("engine7").edit("engine7", "fire-ops"), 404, "");
    refuses(&mut bench, desk.subscribe("fire-ops").edit("fire-ops", "engine7"), 404, "163");
}

#[test]
fn the_time_of_a_request_has_no_fraction_and_no_zone() {
    let (mut bench, desk) = Bench::ready();
    let at = |time: &str| {
        let element = format!("<time-of-request>{time}</time-of-request></anyExt>");
        desk.call_back("engine7", "request").edit("</anyExt>", &element)
    };
    refuses(&mut bench, at("2026-01-02T03:04:05.678Z"), 400, "time-of-request");
    bench.accepts(at("2026-01-02T03:04:05"));
}

#[test]
fn voice_is_heard_only_with_the_granted_ssrc_unless_the_server_takes_any() {
    for (mut bench, heard) in [(Bench::new(), 1), (with_habit(ServerHabit::AnySsrc), 2)] {
        let (desk, headset) = (bench.on_group("desk1", "ems"), Headset::of("desk1"));
        bench.connect(&desk, desk.invite_group("ems"));
        bench.key(headset, REQUEST);
        let grant = bench.packets_to(headset.floor).pop().unwrap();
        assert_eq!(grant.windows(4).any(|bytes| bytes == headset.source()), heard == 1);
        let mut packets = headset.tone(600, 2);
        packets[1][8] ^= 1;
        for packet in packets {
            bench.engine.handle_media(bench.now, Channel::Audio, headset.audio, &packet);
        }
        assert_eq!(bench.radio("medic4").heard.frames, heard);
    }
}

#[test]
fn each_habit_that_refuses_a_call_says_why() {
    for (mut bench, kind, status, words) in [
        (Bench::new(), "chat", 404, "117"),
        (with_habit(ServerHabit::ChatGroups), "prearranged", 404, "118"),
        (with_habit(ServerHabit::NoQueueing), "prearranged", 488, "no queue"),
        (with_habit(ServerHabit::WantsFloorSsrc), "prearranged", 488, "mc_floor_ssrc"),
    ] {
        let desk = bench.on_group("desk1", "ems");
        refuses(&mut bench, desk.invite_group("ems").edit("prearranged", kind), status, words);
    }
}

#[test]
fn each_habit_that_refuses_a_login_says_why() {
    for (habit, status, words) in [
        (ServerHabit::TokenInRegister, 403, "101"),
        (ServerHabit::ProvisionedClientId, 403, "101"),
        (ServerHabit::WantsProfileIndex, 400, "user-profile-index"),
    ] {
        let mut bench = with_habit(habit);
        let desk = bench.register("desk1");
        refuses(&mut bench, desk.authorise("desk1-access-token"), status, words);
    }
    let mut bench = with_habit(ServerHabit::RefreshNeedsBody);
    let desk = bench.register("desk1");
    let granted = bench.accepts(desk.authorise("desk1-access-token"));
    refuses(&mut bench, desk.renew(&granted), 400, "body is missing");
}

#[test]
fn each_habit_of_spelling_shows_in_an_invite() {
    use ServerHabit::*;
    let invite = |mut bench: Bench| {
        bench.on_group("desk1", "fire-ops");
        bench.answer = None;
        bench.call("engine7", "fire-ops", CallType::Emergency);
        bench.take_one("INVITE").to_string()
    };
    let plain = invite(Bench::new());
    for (habit, text) in [
        (NoRtpmap, "a=rtpmap"),
        (PaddedSdp, "t=0 0 \r\n"),
        (LateOffer, "m=audio"),
        (Requires100rel, "Require: 100rel"),
        (AdhocCalls, ">adhoc<"),
        (EmergencyByPriority, "emergency-ind"),
        (UserPhone, "sip:engine7@mcx.example;user=phone<"),
        (DeskBySipUri, "<mcpttURI>sip:desk1@ims.example<"),
        (WantsFloorSsrc, "mc_floor_ssrc"),
    ] {
        assert_ne!(invite(with_habit(habit)).contains(text), plain.contains(text), "{habit:?}");
    }
}

#[test]
fn each_habit_of_affiliation_shows_in_the_notifications() {
    for (habit, count, text) in [
        (ServerHabit::InstantAffiliation, 1, r#"status="affiliated"/></status></tuple><mp:p-id>"#),
        (ServerHabit::TuplePerUser, 2, r#"<tuple id="sip:desk1@mcx.example">"#),
        (ServerHabit::NoNotifyAfterPublish, 0, ""),
    ] {
        let mut bench = with_habit(habit);
        let desk = bench.sign_on("desk1");
        bench.follow(&desk, "desk1");
        bench.accepts(desk.publish("desk1", CLIENT_ID, "ems"));
        let notifications = bench.notifications();
        assert_eq!(notifications.len(), count, "{habit:?}");
        assert!(notifications.iter().all(|it| it.body.contains(text)), "{habit:?}");
    }
}

#[test]
fn a_second_talker_has_an_ssrc_of_its_own() {
    let mut bench = with_habit(ServerHabit::TwoTalkers);
    bench.on_group("desk1", "fire-ops");
    bench.call("engine7", "fire-ops", CallType::Normal);
    bench.wait(seconds(1));
    let packets = bench.packets_to(Headset::of("desk1").audio);
    let sources: std::collections::BTreeSet<_> = packets.iter().map(|it| &it[8..12]).collect();
    assert_eq!(sources.len(), 2);
}
