//! What follows from each revision of a call: on the desk's line and board, for its group and its
//! request, and in the database.

use std::{sync::Mutex, time::Duration};

use mcptt::{ConditionNews, procedure::CallNews};
use media::{CallType, FloorState};
use shared::{CallBackState, CallKind, CallState, Direction, GroupCondition, VoiceCall};
use tokio_util::task::AbortOnDropHandle;

use super::Driver;
use crate::{network::participants, store::LiveRecord, util::sync::lock};

/// A broadcast's BYE waits this long after its Floor Release, so that the last word gets through.
const BROADCAST_TAIL: Duration = Duration::from_millis(300);

impl Driver {
    /// Passes a call's emergency on to its group, whose state it is, and makes sure that it is heard.
    fn follow_condition(&mut self, call: &VoiceCall, is_first: bool) {
        let has_networks_word = call.direction == Direction::Incoming || call.answered_at.is_some();
        let Some(peer) = call.peer().filter(|_| has_networks_word) else { return };
        let before = std::mem::replace(&mut self.condition, call.condition);
        let is_raised = call.is_emergency() && before != call.condition;
        if is_raised {
            self.calls.make_audible(&call.dispatcher, peer);
        }
        let is_ordinary =
            call.priority.is_some() && call.priority == self.calls.priorities().normal;
        let news = match before {
            _ if call.kind == CallKind::Private => return,
            // The priority of a requested call may be no more than what the desk asked for.
            _ if is_raised && !(is_first && call.request.is_some()) => {
                ConditionNews::of(GroupCondition::Emergency, true)
            }
            Some(ended) if before != call.condition && !is_raised => {
                ConditionNews::of(ended, false)
            }
            // No group that is in an emergency has an ordinary call.
            None if is_first && is_ordinary && call.condition.is_none() => {
                ConditionNews::of(GroupCondition::Emergency, false)
            }
            _ => return,
        };
        let alerts = &self.calls.parts.alerts;
        let told = alerts.told_condition(peer);
        if news.applied_to(told) != told {
            alerts.follow_condition(peer, news);
        }
    }

    /// Starts what an answered group call needs: the wait for the end of a broadcast, or its participants.
    fn begin(&mut self, call: &VoiceCall) {
        if let Some(session) = self.call.media().session().filter(|_| self.call.is_own_broadcast())
        {
            let mut floor = session.floor();
            self.broadcast = Some(Box::pin(async move {
                let _ = floor.wait_for(|state| *state == FloorState::Granted).await;
                let _ = floor
                    .wait_for(|state| matches!(state, FloorState::Idle | FloorState::Taken { .. }))
                    .await;
                tokio::time::sleep(BROADCAST_TAIL).await;
            }));
        } else if let (CallKind::Group, false, Some(group), Some(session)) = (
            call.kind,
            call.broadcast,
            call.target.clone(),
            self.dialog.session_identity().cloned(),
        ) {
            let (desk, line, id) =
                (self.dialog.desk().clone(), self.calls.line(&call.dispatcher), call.id);
            let following = participants::follow(desk, session, group, move |users| {
                line.show_participants(id, users)
            });
            self.participants = Some(AbortOnDropHandle::new(tokio::spawn(following)));
        }
    }

    /// Shows a revision, and queues it for the database.
    pub(super) fn record(&mut self, call: Box<VoiceCall>, before: Option<CallState>) {
        let is_answer = call.state == CallState::Active && before != Some(CallState::Active);
        if is_answer {
            self.begin(&call);
        }
        self.follow_condition(&call, before.is_none());
        if before != Some(call.state) {
            self.calls.parts.desk_boards.follow_call(&call);
        }
        let (parts, session) = (&self.calls.parts, self.call.media().session());
        if let Some(order) = self.order.as_ref().filter(|it| {
            call.target.as_ref() == Some(&it.target)
                && it.kind == CallKind::Group
                && !it.broadcast
                && before.is_some()
        }) {
            self.calls.learn_type(&order.target, self.call.is_chat());
        }
        // This comes before the call leaves the line, or a chat would be joined again at once.
        if call.ended_at.is_some() && call.kind == CallKind::Group {
            self.calls.note_end_of_chat(&call);
        }
        self.calls.note_end(&call);
        self.call.media().outlet.log.follow(&call);
        session.inspect(|session| session.set_call_type(call_type(&call)));
        match (call.state, &self.place) {
            (CallState::Ringing | CallState::Active, Some(place)) => place.show(&call, session),
            _ => {
                session.inspect(|session| session.key(false));
                (self.place, self.answered, self.participants) = (None, None, None);
            }
        }
        if call.condition.is_some() || before == Some(call.state) {
            self.calls.condition_changes.send_replace(());
        }
        let called = call
            .peer()
            .filter(|_| is_answer && call.kind == CallKind::Private && !call.listen)
            .cloned();

        // The request learns of the call once the call is durable. If the gateway dies in between,
        // the next start settles the request by the stored call, so the two never disagree.
        let (engine, news) = (parts.engine.clone(), Mutex::new(CallNews::of(&call, before)));
        parts.writer.record(LiveRecord::Call(call), move |_| {
            lock(&news).take().into_iter().for_each(|news| engine.tell_of_call(news));
        });
        if let Some(user) = called {
            parts.call_backs.close(&self.call.record().dispatcher, &user, CallBackState::Called);
        }
        if let Some(answered) = self.answered.take_if(|_| is_answer) {
            let _ = answered.send(());
        }
    }
}

fn call_type(call: &VoiceCall) -> CallType {
    match call.condition {
        Some(GroupCondition::Emergency) => CallType::Emergency,
        Some(GroupCondition::ImminentPeril) => CallType::ImminentPeril,
        None if call.broadcast => CallType::Broadcast,
        None => CallType::Normal,
    }
}
