//! Calls on a protected network.

use shared::Protection;

use super::*;

fn voice(protection: Protection, is_downgrade: bool) -> Voice {
    Voice(None, false, KeyPlan { protection: Some(protection), is_downgrade })
}

fn waiting_for_keys(now: Moment, direction: Direction) -> Call<Voice> {
    let (record, voice) =
        (VoiceCall { direction, ..incoming_record() }, voice(Protection::Protected, false));
    let mut call = match direction {
        Direction::Incoming => {
            Call::incoming(now, record, with_sdp("x"), ATTENDED, NamedPriorities::default(), voice)
        }
        Direction::Outgoing => {
            Call::outgoing(now, record, Attempt::default(), NamedPriorities::default(), voice)
        }
    };
    assert_eq!(signalling(&mut call), [Action::FetchKeys]);
    call
}

#[test]
fn a_call_goes_on_only_with_its_keys_and_offers_anew_with_them() {
    let (now, attempt) =
        (Moment::start(), Attempt { sdp: "our offer".to_owned(), ..Attempt::default() });
    for (direction, action) in [
        (Direction::Incoming, Action::Accept("ours".to_owned())),
        (Direction::Outgoing, Action::Invite(attempt)),
    ] {
        let mut call = waiting_for_keys(now, direction);
        call.handle_keys(now, Ok(()));
        assert_eq!(
            (signalling(&mut call), call.record.protection),
            (vec![action], Some(Protection::Protected))
        );
    }
}

#[test]
fn a_key_that_is_bad_or_late_ends_the_call_with_its_cause() {
    let now = Moment::start();
    let mut call = waiting_for_keys(now, Direction::Incoming);
    call.handle_keys(now, Err(MediaFault::BadKey("its signature is wrong".to_owned())));
    assert_eq!(
        (signalling(&mut call), cause(&call)),
        (vec![Action::Refuse(Refusal::BAD_KEY)], Some(CauseCode::KeyCheckFailed))
    );

    for (direction, actions) in [
        (Direction::Incoming, vec![Action::Refuse(Refusal::new(488))]),
        (Direction::Outgoing, vec![]),
    ] {
        let mut call = waiting_for_keys(now, direction);
        call.handle_timeout(Moment { instant: call.poll_timeout().unwrap(), ..now });
        call.handle_keys(now, Ok(()));
        assert_eq!((signalling(&mut call), cause(&call)), (actions, Some(CauseCode::NoKey)));
    }

    let mut call = active(now);
    call.handle_keys(now, Err(MediaFault::NoKey("it has expired".to_owned())));
    assert_eq!(
        (signalling(&mut call), cause(&call)),
        (vec![Action::HangUp], Some(CauseCode::NoKey))
    );
}

#[test]
fn a_refused_key_is_not_taken_for_a_refused_voice_format() {
    let now = Moment::start();
    let mut call = outgoing(now, CallKind::Private);
    call.actions.clear();
    call.handle_signal(now, Signal::Refused { status: 488, warning: Some(136) });
    assert_eq!((signalling(&mut call), cause(&call)), (vec![], Some(CauseCode::KeyCheckFailed)));
}

#[test]
fn a_call_that_should_not_be_clear_rings_even_if_it_is_forced() {
    for (is_downgrade, action) in [(true, Action::Ring), (false, Action::Accept("ours".to_owned()))]
    {
        let record = VoiceCall { commencement: Some(Commencement::ForceAuto), ..incoming_record() };
        let voice = voice(Protection::Clear, is_downgrade);
        let mut call = Call::incoming(
            Moment::start(),
            record,
            with_sdp("x"),
            ATTENDED,
            NamedPriorities::default(),
            voice,
        );
        assert_eq!(signalling(&mut call), [action]);
    }
}

#[test]
fn a_body_that_fails_its_check_changes_nothing_in_a_call() {
    let (now, fault) = (Moment::start(), ReadError::Untrusted(security::Error::BadSignature));
    let forged = Content {
        fault: Some(fault.clone()),
        priority: "mcpttp.15".parse().ok(),
        ..with_sdp("port 2")
    };
    let mut call = active(now);
    call.handle_signal(now, Signal::Answer(forged.clone()));
    call.handle_signal(now, Signal::Offer(forged));
    assert_eq!(Vec::from(call.actions), [Action::AnswerOffer(Err(fault.refusal()))]);
    assert_eq!(call.media.0.as_deref(), Some("port 1"));
}
