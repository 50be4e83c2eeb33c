//! First-to-answer calls (TS 24.379 11.1.1): all callees ring, and the one who answers makes the key.

use std::time::Instant;

use rsip::Method;

use super::Engine;
use crate::{
    AnswerMode, CallType, Error, Flow,
    body::{Form, Info},
    call::{Call, Setup},
    media::{Description, Unusable},
    protection::CallKeys,
    sip::{Dialog, Identity},
};

impl Engine {
    /// Places a radio's call to those of these users who can be called.
    pub(super) fn place_first_to_answer(
        &mut self,
        now: Instant,
        radio: &Identity,
        users: &[&str],
    ) -> Result<(), Error> {
        let ids: Result<Vec<_>, _> = users.iter().map(|it| Identity::configured(it)).collect();
        let setup = Setup::first_to_answer(radio, self.server.callable(now, radio, ids?));
        let setup = Setup {
            priority: Some(self.server.priority_of(CallType::Normal)),
            alias: self.server.aliases_of_radios().remove(radio),
            ..setup.ok_or_else(|| Error::Unreachable(users.join(", ")))?
        };
        if self.calls.is_full() {
            return Err(Error::TooManyCalls);
        }
        self.end_listening(now, radio);
        let keyring = self.server.keyring.as_ref();
        let keys = keyring.and_then(|keyring| keyring.await_key(radio, &setup.listed, None).ok());
        let number = self.open_call(now, setup, keys.unwrap_or_default());
        self.with_call(now, number, |engine, call| {
            call.bridge.add_radio(now, radio);
            engine.ring_all(now, call);
        });
        Ok(())
    }

    /// Invites the desks among the callees, and has each radio ring that does not decline.
    pub(super) fn ring_all(&mut self, now: Instant, call: &mut Call) {
        call.contest = Some(Vec::new());
        for callee in call.setup.listed.clone() {
            let radio = self.server.radio(&callee);
            match radio.map(|radio| radio.delay_before_answering(Some(AnswerMode::Manual))) {
                Some(Some(delay)) => {
                    self.end_listening(now, &callee);
                    call.bridge.add_radio(now, &callee);
                    call.contest.get_or_insert_default().push((callee, now + delay));
                }
                Some(None) => {}
                None => self.invite(now, call, &callee),
            }
        }
        call.follow_contest();
    }

    /// Makes a callee the call's target, and lets the others go. A desk comes with its `answer`.
    pub(super) fn choose(
        &mut self,
        now: Instant,
        call: &mut Call,
        winner: &Identity,
        answer: Option<&Description>,
    ) -> Result<(), Unusable> {
        if let Some(keys) = self.keys_of_winner(call, winner, answer) {
            call.keys = keys?;
        }
        for loser in call.setup.listed.clone().iter().filter(|callee| *callee != winner) {
            self.dismiss(now, call, loser);
        }
        (call.contest, call.setup.target) = (None, winner.clone());
        Ok(())
    }

    /// Hangs up on a desk whose answer has crossed the CANCEL.
    pub(super) fn release_loser(
        &mut self,
        now: Instant,
        desk: &Identity,
        (flow, mut dialog): (Flow, Dialog),
    ) {
        let info = Info { release_reason: Some("not selected for call"), ..Info::default() };
        let bye = Form::default().attach_offer(dialog.next_request(Method::Bye), None, &info);
        self.send(now, flow, Some(desk), bye, None);
    }

    /// Gives nothing for a call whose voice is clear.
    fn keys_of_winner(
        &self,
        call: &Call,
        winner: &Identity,
        answer: Option<&Description>,
    ) -> Option<Result<CallKeys, Unusable>> {
        let keyring = self.server.keyring.as_ref().filter(|_| call.keys.is_relayed())?;
        let caller = &call.setup.caller;
        Some(match answer {
            None => keyring.make_pck(winner, caller).ok_or(Unusable::BadKey),
            Some(answer) if answer.key_message.is_none() => Err(Unusable::NoKey),
            Some(answer) if self.server.radio(caller).is_some() => {
                keyring.accept_call(winner, caller, answer)
            }
            Some(answer) => keyring.relay_call(caller, answer),
        })
    }
}
