//! Broadcasts, pre-emption, and a desk that talks in many calls.

use std::time::Duration;

use simulator::{Action, CallType, Channel, Network};

use crate::support::{
    ACK, Bench, Client, Headset, RELEASE, REQUEST, assert_valid, floor_field, id, in_words, seconds,
};

const BROADCAST: &str = "<broadcast-ind>true</broadcast-ind>";

/// Has a desk call Fire Ops with the highest floor priority, and gives the SDP answer.
fn join(bench: &mut Bench, user: &str) -> (Headset, String) {
    let desk = bench.on_group(user, "fire-ops");
    let invite = desk.invite_group("fire-ops").edit("mc_queueing", "mc_queueing;mc_priority=255");
    let (headset, answer) = (Headset::of(user), bench.connect(&desk, invite));
    bench.floor_news(headset);
    (headset, answer.body)
}

fn request(bench: &mut Bench, headset: Headset, priority: u8) {
    // An indicator comes first, so that the priority has to be looked for.
    let fields = [13, 2, 0x80, 0, 0, 2, priority, 0];
    let packet = [&[0x80, 204, 0, 4][..], b"deskMCPT", &fields].concat();
    bench.engine.handle_media(bench.now, Channel::Floor, headset.floor, &packet);
    bench.wait(Duration::ZERO);
}

fn talker(bench: &Bench) -> Option<String> {
    bench.radio("medic4").call.unwrap().talker
}

fn two_desks(change: impl FnOnce(&mut Network)) -> (Bench, Client) {
    let mut bench = Bench::with(change);
    bench.on_group("desk2", "fire-ops");
    let desk = bench.on_group("desk1", "fire-ops");
    (bench, desk)
}

#[test]
fn only_its_caller_talks_in_a_broadcast_which_ends_when_that_leaves() {
    let (mut bench, desk) = two_desks(|_| {});
    let (one, other) = (Headset::of("desk1"), Headset::of("desk2"));
    let answer = bench.connect(&desk, desk.invite_group("fire-ops").stating(BROADCAST));
    let invite = bench.take_one("INVITE");
    assert_valid(invite.info());
    assert_eq!(invite.value("broadcast-ind").unwrap(), "true");

    request(&mut bench, other, 255);
    bench.key(one, REQUEST);
    bench.speak(one, 440, 10);
    bench.key(one, RELEASE);
    bench.call("engine7", "fire-ops", CallType::Normal);
    bench.act("engine7", Action::HoldFloor);
    bench.wait(seconds(2));
    let packets = bench.packets_to(other.floor);
    let news: Vec<_> = packets.iter().map(|it| in_words(it)).collect();
    assert_eq!(news, ["idle", "deny 5", "taken desk1", "idle"]);
    assert_eq!(floor_field(&packets[2], 5), [0, 0]);
    assert!(packets.iter().all(|it| floor_field(it, 13) == [0x44, 0]));
    let radio = bench.radio("engine7");
    assert_eq!((radio.heard.frames, radio.call.unwrap().is_broadcast), (10, true));

    bench.accepts(desk.within(&answer, "BYE"));
    bench.take_one("BYE");
    assert_eq!(bench.radio("engine7").call, None);
}

#[test]
fn a_broadcast_to_a_group_in_a_call_only_joins_it_and_its_flag_must_be_bare() {
    let mut bench = Bench::new();
    bench.call("engine7", "fire-ops", CallType::Normal);
    let desk = bench.on_group("desk1", "fire-ops");
    let wrapped = BROADCAST.replace("true", "<mcpttBoolean>true</mcpttBoolean>");
    assert_eq!(bench.ask(desk.invite_group("fire-ops").stating(&wrapped)).status(), 400);
    let answer = bench.connect(&desk, desk.invite_group("fire-ops").stating(BROADCAST));
    bench.accepts(desk.within(&answer, "BYE"));
    assert!(!bench.radio("engine7").call.unwrap().is_broadcast);
}

#[test]
fn a_pre_emptive_request_stops_a_radio_and_a_lower_one_waits() {
    let mut bench = Bench::new();
    let (headset, answer) = join(&mut bench, "desk1");
    assert!(answer.contains("mc_priority=200"), "{answer}");
    bench.act("engine7", Action::HoldFloor);
    bench.wait(seconds(10));
    request(&mut bench, headset, 99);
    assert_eq!(bench.floor_news(headset), ["taken engine7", "queued 1"]);

    bench.media.clear();
    request(&mut bench, headset, 255);
    let [grant] = bench.packets_to(headset.floor).try_into().unwrap();
    assert_eq!((in_words(&grant), floor_field(&grant, 0)[0]), ("granted 30s".into(), 200));
    bench.key(headset, RELEASE);
    bench.wait(seconds(5));
    assert_eq!((bench.floor_news(headset), &bench.media[..]), (vec!["idle".into()], &[][..]));
}

#[test]
fn a_desk_is_pre_empted_only_by_a_priority_above_its_own_and_within_the_other_s_ceiling() {
    for (ceiling, held_with, is_pre_empted) in [(200, 199, true), (200, 200, false), (99, 0, false)]
    {
        let mut bench = Bench::with(|network| network.desks[1].floor_priority = ceiling);
        let ((one, _), (other, answer)) = (join(&mut bench, "desk1"), join(&mut bench, "desk2"));
        assert!(answer.contains(&format!("mc_priority={ceiling}")), "{answer}");
        request(&mut bench, one, held_with);
        request(&mut bench, other, 255);
        let expected = ["granted 30s", "revoke 4", "taken desk2"];
        assert_eq!(bench.floor_news(one), expected[..if is_pre_empted { 3 } else { 1 }]);
        assert_eq!(talker(&bench), Some(id(if is_pre_empted { "desk2" } else { "desk1" })));
    }
}

#[test]
fn an_offer_has_the_ceiling_and_a_desk_that_does_not_echo_it_cannot_pre_empt() {
    let (mut bench, _) = two_desks(|network| network.desks[1].floor_priority = 120);
    bench.call("engine7", "fire-ops", CallType::Normal);
    let [one, other] = bench.take("INVITE").try_into().unwrap();
    assert!(one.body.contains("mc_priority=200") && other.body.contains("mc_priority=120"));
    request(&mut bench, Headset::of("desk1"), 200);
    assert_eq!(talker(&bench), Some(id("engine7")));
}

#[test]
fn a_radio_holds_the_floor_without_a_break_for_the_maximum_talk_time() {
    let (mut bench, _) = two_desks(|network| network.calls.max_talk_time = seconds(10));
    let headset = Headset::of("desk1");
    bench.call("engine7", "fire-ops", CallType::Normal);
    bench.act("engine7", Action::HoldFloor);
    bench.wait(seconds(20));
    assert_eq!(bench.floor_news(headset), ["taken engine7", "idle"]);
    assert_eq!(bench.packets_to(headset.audio).len(), 500);
}

#[test]
fn a_desk_talks_in_sixteen_calls_at_once_and_a_radio_hears_it_in_each_of_its_own() {
    let mut bench = Bench::new();
    let desk = bench.on_group("desk1", "fire-ops hazmat");
    let invites = [desk.invite_group("fire-ops"), desk.invite_group("hazmat")];
    let invites = invites.into_iter().chain((0..14).map(|_| desk.invite_user("patrol11")));
    let mut streams = Vec::new();
    for (place, invite) in (0u16..).zip(invites) {
        let address = |port: u16| ([127, 0, 0, 1], port + 4 * place).into();
        let headset =
            Headset { audio: address(8000), floor: address(8002), ..Headset::of("desk1") };
        let sdp = headset.sdp().replace("mc_queueing", "mc_implicit_request");
        bench.connect(&desk, invite.edit(&Headset::of("desk1").sdp(), &sdp));
        bench.key(headset, ACK);
        streams.push((headset, headset.tone(if place == 0 { 440 } else { 700 }, 15)));
    }
    for number in 0..15 {
        for (headset, packets) in &streams {
            bench.engine.handle_media(bench.now, Channel::Audio, headset.audio, &packets[number]);
        }
    }
    for (radio, calls, hertz) in [("ladder2", 1, 440), ("engine7", 2, 700), ("patrol11", 14, 700)] {
        let heard = bench.radio(radio).heard;
        assert_eq!((heard.frames, heard.strongest_frequency()), (15 * calls, Some(hertz)));
        assert_eq!(heard.pcm().len(), 15 * 320);
    }
}
