//! The emergency or imminent peril of a call: what the other side says of it, and what the desk
//! does to it (TS 24.379 6.2.8).

use shared::{CallKind, CallState, Cause, CauseCode, GroupCondition, Priority};

use super::{Action, Call, Content, Media, Phase};
use crate::{ConditionNews, EmergencyNotice, Moment};

/// A re-INVITE that begins or ends a condition.
#[derive(Debug, Clone, PartialEq)]
pub struct Reinvite {
    pub(super) news: ConditionNews,
    pub(super) priority: Option<Priority>,
    pub(super) sdp: String,
    pub(super) is_chat: bool,
}

/// What became of a [`Reinvite`].
#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Accepted(Content),
    /// The content of a refusal may say which condition the call is in.
    Refused {
        status: u16,
        warning: Option<u16>,
        content: Content,
    },
    /// No response came, for this reason.
    Failed(String),
}

impl<M: Media> Call<M> {
    /// Asks the network to begin or to end a condition. Unless this fails at once, the result is an
    /// [`Action::ConditionSettled`], or else the call ends first.
    pub fn change_condition(
        &mut self,
        condition: GroupCondition,
        holds: bool,
    ) -> Result<(), Cause> {
        let refuse = |code, words: &str| Err(Cause::new(code, words));
        let is_peril = condition == GroupCondition::ImminentPeril;
        if self.phase != Phase::Active {
            return refuse(CauseCode::NoCall, "The call has not been answered.");
        } else if self.record.listen {
            return refuse(CauseCode::NotSupported, "Listening cannot be an emergency call.");
        } else if self.reinvite.is_some() {
            return refuse(
                CauseCode::InFlight,
                "The network has yet to answer the call's last change.",
            );
        } else if is_peril && self.record.kind == CallKind::Private {
            return refuse(CauseCode::NotSupported, "Only a group can be in imminent peril.");
        } else if is_peril && holds && self.record.is_emergency() {
            return refuse(
                CauseCode::NotSupported,
                "The call is an emergency, which outranks imminent peril.",
            );
        }
        let news = ConditionNews::of(condition, holds);
        let priority = self.priorities.of(news.applied_to(self.record.condition)).cloned();
        let reinvite = Reinvite {
            news,
            priority,
            sdp: self.media.description(),
            is_chat: self.attempt.is_chat,
        };
        self.actions.push_back(Action::Reinvite(self.reinvite.insert(reinvite).clone()));
        Ok(())
    }

    pub(super) fn handle_verdict(&mut self, now: Moment, verdict: Verdict) {
        let Some(Reinvite { news, priority, .. }) = self.reinvite.take() else { return };
        let result = match verdict {
            Verdict::Accepted(content) => match content.distrust() {
                Some(fault) => Err(fault.cause()),
                None => {
                    self.record.condition = news.applied_to(self.record.condition);
                    self.record.priority = priority;
                    self.publish(CallState::Active);
                    self.take_later_answer(now, content);
                    Ok(())
                }
            },
            Verdict::Refused { status, warning, content } => {
                self.take_news(content);
                let (code, words) = match status {
                    403 if news.emergency == Some(false) => (
                        CauseCode::Forbidden,
                        "The network refused: this desk may not end the emergency, or someone in it is talking.",
                    ),
                    403 => (CauseCode::Forbidden, "The network does not let this desk do that."),
                    _ => (CauseCode::Rejected, "The network could not change the call."),
                };
                Err(Cause { sip_status: Some(status), warning, ..Cause::new(code, words) })
            }
            Verdict::Failed(why) => Err(Cause::new(
                CauseCode::NoResponse,
                format!("The change did not get through: {why}."),
            )),
        };
        self.actions.push_back(Action::ConditionSettled(result));
    }

    /// Takes the condition from a body, and raises what alarm it calls for.
    pub(super) fn follow_condition(&mut self, content: &Content) {
        let was_emergency = self.record.is_emergency();
        self.read_condition(content);
        let is_flagged = content.condition.emergency == Some(true);
        // A second mayday in a call names its user. A priority that the desk asked for is none.
        let is_mayday = match was_emergency {
            true => is_flagged && content.caller.is_some(),
            false => self.record.is_emergency() && (is_flagged || self.record.request.is_none()),
        };
        match &content.alert {
            Some(notice) => self.actions.push_back(Action::RaiseAlert(Box::new(notice.clone()))),
            None if is_mayday => {
                self.actions.push_back(Action::RaiseMayday(Box::new(self.mayday(content))))
            }
            None => {}
        }
    }

    fn mayday(&self, content: &Content) -> EmergencyNotice {
        let (user, group) = match self.record.kind {
            CallKind::Private => (self.record.peer(), None),
            // Whoever placed a group call need not be the one who raises it later.
            CallKind::Group => (content.caller.as_ref(), self.record.target.clone()),
        };
        let (alert, addressee, organisation, coordinates) = Default::default();
        let (user, condition) = (user.cloned().map(Ok), content.condition);
        EmergencyNotice { alert, addressee, user, group, condition, organisation, coordinates }
    }

    /// Takes the condition from a body's flags. Where it has none, a new priority decides, unless
    /// that is the one which a dispatcher asked the caller to use.
    fn read_condition(&mut self, content: &Content) {
        let record = &mut self.record;
        record.condition = content.condition.applied_to(record.condition);
        let Some(priority) =
            content.priority.as_ref().filter(|it| record.priority.as_ref() != Some(it))
        else {
            return;
        };
        let meaning = |priority| ConditionNews::of_priority(priority, &self.priorities);
        let before = record.priority.replace(priority.clone());
        let is_requested = content.remotely_initiated && self.phase != Phase::Active;
        if content.condition == ConditionNews::default() && !is_requested {
            let by_flag =
                record.condition.filter(|it| before.as_ref().and_then(meaning) != Some(*it));
            record.condition = [by_flag, meaning(priority)].into_iter().flatten().min();
        }
    }
}
