use media::{Channel, FloorState, FloorState::*, OfferOptions, Reason, Reception, Settings};

use crate::support::*;

fn idle() -> Call {
    Call::answering(&format!("{AUDIO}{FLOOR}a=fmtp:MCPTT mc_queueing\r\n"))
}

fn talking() -> Call {
    let mut call = idle();
    call.key(true);
    call.server_says(GRANTED, &[]);
    expect(&mut call, Granted, &[REQUEST]);
    call
}

fn placed(answered: &str, key_down: bool) -> Call {
    let mut negotiator = negotiator();
    negotiator.offer(OfferOptions { implicit_request: true, ..Default::default() });
    let terms = negotiator.accept(&sdp(&format!("{AUDIO}{FLOOR}a=fmtp:MCPTT {answered}\r\n")));
    Call::new(terms.unwrap(), Settings::default(), key_down)
}

fn taken_by(user: &str) -> FloorState {
    Taken { user: Some(user.to_owned()), alias: None, may_request: true }
}

#[track_caller]
fn expect(call: &mut Call, state: FloorState, sent: &[u8]) {
    assert_eq!(call.engine.handle_speech(call.now, &signal(0)).is_some(), state == Granted);
    assert_eq!((call.engine.floor_state(), call.floor_sent().as_slice()), (state, sent));
}

#[test]
fn a_release_is_repeated_until_the_server_announces_the_floor() {
    let mut call = talking();
    call.key(false);
    call.wait(500);
    expect(&mut call, Idle, &[RELEASE, RELEASE]);
    call.server_says(IDLE | WANTS_ACK, &[]);
    call.wait(5000);
    expect(&mut call, Idle, &[ACK]);
}

#[test]
fn an_unanswered_request_is_repeated_and_then_withdrawn() {
    let mut call = idle();
    call.key(true);
    call.wait(1499);
    expect(&mut call, Requesting, &[REQUEST; 3]);
    call.wait(9000);
    expect(&mut call, Denied(Reason::NoAnswer), &[RELEASE; 3]);
    call.server_says(GRANTED, &[]);
    expect(&mut call, Denied(Reason::NoAnswer), &[RELEASE]);
}

#[test]
fn a_denial_shows_in_words_until_the_key_goes_up() {
    let mut call = idle();
    call.key(true);
    call.server_says(TAKEN, &[(200, b"unknown"), (4, b"sip:medic4@mcx.example")]);
    call.server_says(DENY, &[(2, b"\0\x01busy")]);
    call.wait(2000);
    expect(&mut call, Denied(Reason::AnotherTalker), &[REQUEST]);
    assert_eq!(Reason::AnotherTalker.to_string(), "Someone else is talking.");
    call.key(false);
    expect(&mut call, taken_by("sip:medic4@mcx.example"), &[]);
}

#[test]
fn a_queued_request_follows_its_position_to_the_grant() {
    let mut call = idle();
    call.key(true);
    call.server_says(POSITION, &[(3, &[2, 0])]);
    call.wait(2000);
    expect(&mut call, Queued { position: Some(2) }, &[REQUEST, POSITION_REQUEST]);
    call.server_says(POSITION, &[(3, &[255, 0])]);
    expect(&mut call, Queued { position: None }, &[]);
    call.server_says(POSITION, &[(3, &[254, 0])]);
    expect(&mut call, Requesting, &[REQUEST]);
    call.server_says(GRANTED | WANTS_ACK, &[]);
    expect(&mut call, Granted, &[ACK]);
}

#[test]
fn letting_go_leaves_the_queue_and_gives_a_late_grant_back() {
    let mut call = idle();
    call.key(true);
    call.server_says(POSITION, &[(3, &[1, 0])]);
    call.key(false);
    expect(&mut call, Idle, &[REQUEST, RELEASE]);
    call.server_says(GRANTED, &[]);
    expect(&mut call, Idle, &[RELEASE]);
}

#[test]
fn a_revoke_or_another_talker_closes_the_microphone() {
    for (subtype, reason) in
        [(REVOKE, Reason::TalkedTooLong), (TAKEN, Reason::Preempted), (IDLE, Reason::Ended)]
    {
        let mut call = talking();
        call.server_says(subtype, &[(2, &[0, 2])]);
        expect(&mut call, Revoked(reason), &[RELEASE]);
    }
}

#[test]
fn a_second_talker_on_a_shared_floor_does_not() {
    let mut call = talking();
    call.server_says(TAKEN, &[(13, &[0x82, 0])]);
    expect(&mut call, Granted, &[]);
}

#[test]
fn the_talk_limit_releases_and_the_key_must_go_up_to_count_again() {
    let mut call = talking();
    call.wait(59_999);
    call.server_says(GRANTED, &[]);
    expect(&mut call, Granted, &[]);
    call.wait(1);
    call.server_says(IDLE, &[]);
    call.key(true);
    expect(&mut call, Revoked(Reason::TalkedTooLong), &[RELEASE]);
    call.key(false);
    call.key(true);
    call.server_says(GRANTED, &[(1, &[0, 5])]);
    call.wait(5000);
    expect(&mut call, Revoked(Reason::TalkedTooLong), &[REQUEST, RELEASE]);
}

#[test]
fn a_quick_second_press_does_not_use_the_first_grant() {
    let mut call = talking();
    call.key(false);
    call.key(true);
    call.server_says(GRANTED, &[]);
    expect(&mut call, Requesting, &[RELEASE, RELEASE]);
    call.server_says(IDLE, &[]);
    expect(&mut call, Requesting, &[REQUEST]);
}

#[test]
fn an_implicit_request_counts_only_with_the_key_held() {
    expect(&mut placed("mc_implicit_request;mc_granted", true), Granted, &[]);
    expect(&mut placed("mc_implicit_request;mc_granted", false), Idle, &[RELEASE]);
    expect(&mut placed("mc_implicit_request", true), Requesting, &[]);
    expect(&mut placed("mc_implicit_request", false), Idle, &[RELEASE]);
    expect(&mut placed("mc_queueing", true), Requesting, &[REQUEST]);
    expect(&mut placed("mc_queueing", false), Idle, &[]);
}

#[test]
fn an_overtaken_announcement_is_ignored_across_the_wrap() {
    let mut call = idle();
    call.server_says(TAKEN, &[(4, b"sip:b@x"), (8, &[0, 0])]);
    call.server_says(IDLE, &[(8, &[255, 255])]);
    expect(&mut call, taken_by("sip:b@x"), &[]);
}

#[test]
fn a_talker_whose_voice_stops_is_stalled_and_then_forgotten() {
    let mut call = idle();
    call.server_says(TAKEN, &[(5, &[0, 0])]);
    call.wait(900);
    call.receive(Channel::Rtp, &burst(AUDIO, 1)[0]);
    call.wait(999);
    assert_eq!(call.engine.reception(), Reception::Flowing);
    call.wait(2999);
    assert_eq!(call.engine.reception(), Reception::Stalled);
    expect(&mut call, Taken { user: None, alias: None, may_request: false }, &[]);
    call.wait(2);
    assert_eq!((call.engine.floor_state(), call.engine.reception()), (Idle, Reception::Quiet));
}

#[test]
fn hold_or_a_change_of_floor_control_ends_the_press() {
    let mut call = talking();
    call.engine.handle_terms(call.now, terms(&format!("{AUDIO}a=sendonly\r\n{FLOOR}")));
    expect(&mut call, Revoked(Reason::OnHold), &[RELEASE]);
    let mut call = idle();
    call.key(true);
    call.engine.handle_terms(call.now, terms(AUDIO));
    expect(&mut call, Denied(Reason::CallChanged), &[REQUEST]);
}

#[test]
fn packets_from_anyone_but_the_peer_are_ignored() {
    let mut call = idle();
    call.key(true);
    let packets =
        [(Channel::Floor, floor_packet(GRANTED, &[])), (Channel::Rtp, burst(AUDIO, 1).remove(0))];
    for (channel, packet) in packets {
        let (mut other_host, mut other_port) = (peer(channel), peer(channel));
        other_host.set_ip([127, 0, 0, 3].into());
        other_port.set_port(4001);
        for from in [other_host, other_port] {
            call.engine.handle_datagram(call.now, channel, from, &packet);
        }
    }
    call.wait(100);
    expect(&mut call, Requesting, &[REQUEST]);
    assert!(call.heard.is_empty());
}

#[test]
fn every_message_of_a_datagram_is_read() {
    let mut call = idle();
    let report = vec![0x80, 201, 0, 1, 0, 0, 0, 1];
    let messages =
        [floor_packet(IDLE | WANTS_ACK, &[]), report, floor_packet(TAKEN, &[(4, b"sip:b@x")])];
    call.receive(Channel::Floor, &messages.concat());
    expect(&mut call, taken_by("sip:b@x"), &[ACK]);
}

#[test]
fn voice_has_the_ssrc_of_the_latest_grant_or_else_of_the_answer() {
    let mut call = placed("mc_granted;mc_implicit_request;mc_ssrc=16909060", true);
    assert_eq!(call.speak(1)[0][8..12], [1, 2, 3, 4]);
    for ssrc in [[5, 6, 7, 8, 0, 0], [9, 9, 9, 9, 0, 0]] {
        call.key(false);
        call.server_says(IDLE, &[]);
        call.key(true);
        call.server_says(GRANTED, &[(14, &ssrc)]);
        call.server_says(TAKEN, &[(4, b"desk"), (14, &ssrc)]);
        assert_eq!(call.speak(1)[0][8..12], ssrc[..4]);
    }
    call.key(false);
    call.server_says(TAKEN, &[(4, b"engine7"), (14, &[9, 9, 9, 9, 0, 0])]);
    assert_eq!(call.engine.floor_state(), taken_by("engine7"), "the SSRC has passed on");
}
