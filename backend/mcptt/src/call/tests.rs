//! Calls on virtual time, with a voice that only takes note of where it is sent.

mod keying;
mod seeded;

use shared::{CallKind, Commencement, Direction, GroupCondition};

use super::*;
use crate::{ConditionNews, Envelope, info, multipart::Part};

const UNUSABLE: &str = "unusable";
const ATTENDED: DeskState = DeskState { is_attended: true, has_room: true, auto_answer: true };

/// A stand-in for the media, which holds the last description that it has accepted,
/// whether it has made its one lesser offer, and its plan for keys.
#[derive(Default)]
struct Voice(Option<String>, bool, KeyPlan);

impl Media for Voice {
    fn key_plan(&self) -> KeyPlan {
        self.2
    }

    fn meet(&mut self, _: &VoiceCall) {}

    fn check(&self, offer: &str) -> Result<(), MediaFault> {
        let is_usable = !offer.is_empty() && offer != UNUSABLE;
        is_usable.then_some(()).ok_or(MediaFault::Unusable("no codec".to_owned()))
    }

    fn answer(&mut self, offer: &str) -> Result<String, MediaFault> {
        self.take_answer(offer).map(|()| self.description())
    }

    fn offer(&mut self) -> Result<String, MediaFault> {
        Ok("our offer".to_owned())
    }

    fn offer_less(&mut self) -> Option<String> {
        (!std::mem::replace(&mut self.1, true)).then(|| "less".to_owned())
    }

    fn take_answer(&mut self, answer: &str) -> Result<(), MediaFault> {
        self.check(answer).map(|()| self.0 = Some(answer.to_owned()))
    }

    fn description(&self) -> String {
        "ours".to_owned()
    }
}

pub(crate) fn incoming_record() -> VoiceCall {
    VoiceCall {
        id: "0".repeat(32).parse().unwrap(),
        dispatcher: "desk1".parse().unwrap(),
        revision: 0,
        kind: CallKind::Private,
        direction: Direction::Incoming,
        state: CallState::Ringing,
        caller: None,
        caller_name: None,
        target: None,
        target_name: None,
        caller_alias: None,
        target_alias: None,
        to_several: false,
        invited: Vec::new(),
        patched: Vec::new(),
        transferred: false,
        condition: None,
        broadcast: false,
        listen: false,
        must_stay: false,
        operator: None,
        priority: None,
        commencement: None,
        remotely_initiated: false,
        automatic: false,
        protection: None,
        request: None,
        created_at: Timestamp(0),
        answered_at: None,
        ended_at: None,
        cause: None,
    }
}

fn with_sdp(sdp: &str) -> Content {
    Content::read(&sdp_body(sdp.to_owned()))
}

fn incoming(now: Moment, record: VoiceCall, content: Content, desk: DeskState) -> Call<Voice> {
    Call::incoming(now, record, content, desk, NamedPriorities::default(), Voice::default())
}

fn place(now: Moment, record: VoiceCall) -> Call<Voice> {
    let record = VoiceCall { direction: Direction::Outgoing, ..record };
    Call::outgoing(now, record, Attempt::default(), NamedPriorities::default(), Voice::default())
}

fn outgoing(now: Moment, kind: CallKind) -> Call<Voice> {
    place(now, VoiceCall { kind, ..incoming_record() })
}

fn active(now: Moment) -> Call<Voice> {
    let mut call = incoming(now, incoming_record(), with_sdp("port 1"), ATTENDED);
    call.handle_signal(now, Signal::Accepted);
    call.actions.clear();
    call
}

/// Takes the call's actions, and leaves out its records.
fn signalling(call: &mut Call<Voice>) -> Vec<Action> {
    call.actions.drain(..).filter(|action| !matches!(action, Action::Record { .. })).collect()
}

fn cause(call: &Call<Voice>) -> Option<CauseCode> {
    call.record.cause.clone().map(|cause| cause.code)
}

#[test]
fn a_call_that_the_desk_cannot_take_is_missed_with_its_cause() {
    let unreadable = Content::read(&Part::new(info::MEDIA_TYPE, b"<".to_vec()).into());
    for (desk, content, status, code) in [
        (DeskState { is_attended: false, ..ATTENDED }, with_sdp("x"), 480, CauseCode::NoConsole),
        (DeskState { has_room: false, ..ATTENDED }, with_sdp("x"), 486, CauseCode::Busy),
        (ATTENDED, with_sdp(UNUSABLE), 488, CauseCode::NotSupported),
        (ATTENDED, Content { kind: None, ..with_sdp("x") }, 488, CauseCode::NotSupported),
        (ATTENDED, unreadable, 400, CauseCode::MalformedXml),
    ] {
        let mut call = incoming(Moment::start(), incoming_record(), content, desk);
        assert_eq!(signalling(&mut call), [Action::Refuse(Refusal::new(status))]);
        assert_eq!((call.record.state, cause(&call)), (CallState::Missed, Some(code)));
    }
}

#[test]
fn a_manual_call_rings_until_it_is_answered_declined_or_too_old() {
    for (command, action, code) in [
        (Some(Command::Answer), Action::Accept("ours".to_owned()), None),
        (
            Some(Command::End),
            Action::Refuse(Refusal {
                status: 480,
                warning: Some("110 user declined the call invitation"),
            }),
            Some(CauseCode::Declined),
        ),
        (None, Action::Refuse(Refusal::new(480)), Some(CauseCode::NoAnswer)),
    ] {
        let mut now = Moment::start();
        let record = VoiceCall { commencement: Some(Commencement::Manual), ..incoming_record() };
        let mut call = incoming(now, record, with_sdp("x"), ATTENDED);
        assert_eq!((signalling(&mut call), &call.media.0), (vec![Action::Ring], &None));
        command.into_iter().for_each(|command| call.handle_command(now, command));
        now.advance(LONGEST_RING);
        call.handle_timeout(now);
        assert_eq!((signalling(&mut call), cause(&call)), (vec![action], code));
    }
}

#[test]
fn a_group_call_is_placed_after_the_affiliation_or_two_seconds_and_only_once() {
    for is_confirmed_in_time in [true, false] {
        let mut now = Moment::start();
        let mut call = outgoing(now, CallKind::Group);
        assert_eq!(signalling(&mut call), [Action::Affiliate]);
        if is_confirmed_in_time {
            call.handle_affiliation_done(now);
        } else {
            now.advance(Duration::from_secs(2));
            call.handle_timeout(now);
        }
        assert_eq!(signalling(&mut call), [Action::Invite(Attempt::default())]);
        call.handle_affiliation_done(now);
        assert_eq!(signalling(&mut call), []);
    }
}

#[test]
fn a_group_call_that_another_dispatcher_asks_for_changes_no_affiliation() {
    let (kind, direction) = (CallKind::Group, Direction::Outgoing);
    let record = VoiceCall { kind, direction, remotely_initiated: true, ..incoming_record() };
    let mut call = place(Moment::start(), record);
    assert_eq!(signalling(&mut call), [Action::Invite(Attempt::default())]);
}

#[test]
fn an_offer_is_followed_even_if_the_part_beside_it_cannot_be_read() {
    let now = Moment::start();
    let mut call = active(now);
    let mut body = sdp_body("port 2".to_owned());
    body.parts.push(Part::new(info::MEDIA_TYPE, b"<not xml".to_vec()));
    let body = body.seal();
    call.handle_signal(
        now,
        Signal::Offer(Content::read(&Envelope::open(&body.content_type, &body.bytes))),
    );
    assert_eq!(signalling(&mut call), [Action::AnswerOffer(Ok("ours".to_owned()))]);
    assert_eq!(call.media.0.as_deref(), Some("port 2"));
}

#[test]
fn an_offer_that_cannot_be_followed_is_refused_and_the_call_goes_on() {
    let broken = Content::read(&Envelope::open("multipart/mixed;boundary=b", b"m=audio 2"));
    for (content, status) in [(with_sdp(UNUSABLE), 488), (broken, 400)] {
        let now = Moment::start();
        let mut call = active(now);
        call.handle_signal(now, Signal::Offer(content));
        assert_eq!(signalling(&mut call), [Action::AnswerOffer(Err(Refusal::new(status)))]);
        assert_eq!((call.is_over(), call.media.0.as_deref()), (false, Some("port 1")));
    }
}

#[test]
fn a_call_outlasts_a_reload_and_not_a_console_that_stays_closed() {
    let mut now = Moment::start();
    let mut call = active(now);
    for (is_attended, seconds, code) in
        [(false, 9, None), (true, 60, None), (false, 10, Some(CauseCode::ConsoleClosed))]
    {
        call.handle_attendance(now, is_attended);
        now.advance(Duration::from_secs(seconds));
        call.handle_timeout(now);
        assert_eq!(cause(&call), code);
    }
    assert_eq!(signalling(&mut call), [Action::HangUp]);
}

#[test]
fn a_call_whose_info_cannot_be_read_is_taken_unless_that_is_encrypted() {
    let encrypted = "<mcpttinfo xmlns='urn:3gpp:ns:mcpttInfo:1.0'><mcptt-Params>\
        <mcptt-calling-user-id type='Encrypted'/></mcptt-Params></mcpttinfo>";
    for (info, is_taken) in [("<mcpttinfo", true), (encrypted, false)] {
        let mut body = sdp_body("port 1".to_owned());
        body.parts.push(Part::new(info::MEDIA_TYPE, info.as_bytes().to_vec()));
        let mut call = incoming(Moment::start(), incoming_record(), Content::read(&body), ATTENDED);
        assert_eq!(signalling(&mut call) == [Action::Accept("ours".to_owned())], is_taken);
    }
}

#[test]
fn a_call_without_an_offer_is_active_only_once_ours_is_answered() {
    for (answer, state) in [(Some("port 1"), CallState::Active), (None, CallState::Ended)] {
        let mut now = Moment::start();
        let mut call =
            incoming(now, incoming_record(), Content::read(&Envelope::default()), ATTENDED);
        assert_eq!(signalling(&mut call), [Action::Accept("our offer".to_owned())]);
        call.handle_signal(now, Signal::Accepted);
        assert_eq!(call.record.answered_at, None);
        answer.into_iter().for_each(|sdp| call.handle_signal(now, Signal::Answer(with_sdp(sdp))));
        now.advance(Duration::from_secs(32));
        call.handle_timeout(now);
        assert_eq!((call.record.state, call.media.0.as_deref()), (state, answer));
    }
}

#[test]
fn each_refusal_that_can_be_met_is_met_once() {
    let now = Moment::start();
    let mut call = outgoing(now, CallKind::Group);
    call.handle_affiliation_done(now);
    call.actions.clear();
    let attempt = |sdp: &str| Attempt { sdp: sdp.to_owned(), is_chat: true, ..Attempt::default() };
    for (status, warning, next) in
        [(404, Some(118), Some("")), (488, None, Some("less")), (404, Some(117), None)]
    {
        call.handle_signal(now, Signal::Refused { status, warning });
        assert_eq!(signalling(&mut call), Vec::from_iter(next.map(attempt).map(Action::Invite)));
    }
    assert!(call.is_over());
}

#[test]
fn the_gateway_never_starts_a_prearranged_call_by_itself() {
    let (now, kind) = (Moment::start(), CallKind::Group);
    let mut call = place(now, VoiceCall { kind, automatic: true, ..incoming_record() });
    call.attempt.is_chat = true;
    call.actions.clear();
    call.handle_signal(now, Signal::Refused { status: 404, warning: Some(117) });
    assert_eq!((signalling(&mut call), call.is_over(), call.is_chat()), (vec![], true, false));
}

#[test]
fn a_priority_marks_an_emergency_only_where_nothing_else_speaks() {
    let at = |priority: &str, emergency| Content {
        priority: priority.parse().ok(),
        condition: ConditionNews { emergency, ..ConditionNews::default() },
        ..with_sdp("x")
    };
    let (now, emergency) = (Moment::start(), Some(GroupCondition::Emergency));
    for (first, later, expected) in [
        (at("mcpttp.15", None), None, emergency),
        (at("mcpttp.14", None), None, None),
        (at("mcpttp.15", Some(false)), None, None),
        (Content { remotely_initiated: true, ..at("mcpttp.15", None) }, Some("mcpttp.15"), None),
        (at("mcpttp.4", None), Some("mcpttq.15"), emergency),
        (at("mcpttp.15", None), Some("mcpttp.4"), None),
        (at("mcpttp.9", Some(true)), Some("mcpttp.4"), emergency),
    ] {
        let mut call = incoming(now, incoming_record(), first.clone(), ATTENDED);
        call.handle_signal(now, Signal::Accepted);
        later.into_iter().for_each(|it| call.handle_signal(now, Signal::Offer(at(it, None))));
        assert_eq!(call.record.condition, expected, "{first:?}, then {later:?}");
    }
}
