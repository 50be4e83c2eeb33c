//! The two ways in which a call begins: the network brings one, or the desk places one.

use std::sync::Arc;

use mcptt::{
    call::{Attempt, Call, DeskState, Media, MediaFault},
    referral::Referral,
};
use shared::{
    AccountName, CallBackState, CallId, CallKind, CallState, Cause, Direction, GroupCondition,
    InvalidField, InvalidPriority, Kind, McpttId, NamedPriorities, NewCall, Timestamp, VoiceCall,
};
use tokio::sync::oneshot;

use super::{Calls, driver::Driver, line::Busy, voice::Voice};
use crate::{
    network::{desks::Desk, dialog::Dialog, inbox::IncomingCall},
    util::clock,
};

/// Who wants the desk to place a call.
#[derive(PartialEq)]
pub(crate) enum Origin {
    Operator(AccountName),
    /// Another dispatcher has asked for it.
    RemoteRequest,
    /// The gateway joins a chat group that the desk is affiliated to.
    ChatGroup,
    /// The other party of a call has passed that on.
    Referral(Referral),
}

pub(crate) struct Placed {
    pub(crate) call: VoiceCall,
    /// This receives `()` when the call is answered, and an error if it never is.
    pub(crate) answered: oneshot::Receiver<()>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error("No console is open at this desk, so nobody would hear the call.")]
    NoConsole,
    #[error("{0} is for preconfigured use only, and takes no calls.")]
    Preconfigured(String),
    #[error("The desk is in that call already.")]
    InCall,
    #[error("The desk has too many calls.")]
    TooMany,
    #[error("The gateway cannot carry voice: {0}.")]
    NoMedia(String),
    #[error("{}", .0.message)]
    Failed(Cause),
}

impl Calls {
    /// Takes a call from the network. A task of its own runs it from here on.
    pub(crate) fn receive(self: &Arc<Self>, incoming: IncomingCall) {
        let IncomingCall { dialog, content, commencement, trace } = incoming;
        let (desk, kind) = (dialog.desk(), content.kind.unwrap_or(CallKind::Private));
        let target = match kind {
            CallKind::Group => content.group.clone(),
            CallKind::Private => Some(desk.mcptt_id.clone()),
        };
        let draft = self.draft(desk, kind, Direction::Incoming, content.caller.clone(), target);
        let mut draft = VoiceCall {
            remotely_initiated: content.remotely_initiated,
            listen: content.is_listening,
            ..draft
        };
        self.identify(&mut draft, &content);
        let request = self.parts.engine.request_behind(&draft);
        trace.belongs_to(request);
        let record = VoiceCall { commencement, request, ..draft };
        let keying =
            self.keying(desk, &record, content.preconfigured_group.clone(), Some(&content));
        let voice = Voice::new(self, desk, &record, keying);

        let line = self.line(&desk.account);
        let place = line.reserve(&record, |_| false).ok();
        let desk = DeskState {
            is_attended: line.is_attended(),
            has_room: place.is_some(),
            auto_answer: desk.auto_answer(),
        };
        let positions = Driver::positions_in(&content, &record);
        let call = Call::incoming(clock::now(), record, content, desk, self.priorities(), voice);
        let mut driver = Driver::new(self.clone(), call, dialog, place);
        driver.positions = positions;
        self.tasks.spawn(driver.run());
    }

    /// Places a call from a desk, and returns while it rings.
    pub(crate) async fn place(
        self: &Arc<Self>,
        desk: Arc<Desk>,
        new: NewCall,
        origin: Origin,
    ) -> Result<Placed, Error> {
        let mut new = self.validate(&desk, new).await?;
        let directory = self.parts.directory.at_hand().filter(|_| new.kind == CallKind::Group);
        if directory.is_some_and(|directory| directory.is_preconfigured_only(&new.target)) {
            return Err(Error::Preconfigured(
                self.parts.directory.named(&new.target).label().to_owned(),
            ));
        }
        let line = self.line(&desk.account);
        if !line.is_attended() {
            return Err(Error::NoConsole);
        }
        let (caller, target) = (Some(desk.mcptt_id.clone()), Some(new.target.clone()));
        let mut record = VoiceCall {
            operator: if let Origin::Operator(name) = &origin { Some(name.clone()) } else { None },
            priority: new.priority.clone(),
            commencement: new.commencement,
            condition: new.condition,
            broadcast: new.broadcast,
            listen: new.listen,
            request: new.request,
            remotely_initiated: origin == Origin::RemoteRequest,
            automatic: origin == Origin::ChatGroup,
            ..self.draft(&desk, new.kind, Direction::Outgoing, caller, target)
        };
        let addressed = self.address(&desk, &mut new, &origin, &mut record)?;
        let keying = self.keying(&desk, &record, addressed.preconfigured_group.clone(), None);
        let mut voice = Voice::new(self, &desk, &record, keying);
        let attempt = Attempt {
            sdp: voice.offer()?,
            is_chat: !new.broadcast && record.groups().any(|it| self.is_chat(it)),
            remotely_initiated: record.remotely_initiated,
            ..addressed
        };
        // A desk may call the radio that it listens to, and the network then ends the listening.
        let is_same = |it: &VoiceCall| {
            let has_same_parties = if record.to_several {
                it.invited == record.invited
            } else {
                it.peer() == record.peer()
            };
            it.kind == new.kind && has_same_parties && (new.listen || !it.listen)
        };
        let place = line.reserve(&record, is_same);
        if place.is_err() && record.operator.is_some() && !new.listen {
            // The dispatcher is returning a call to someone whom the desk is talking to already.
            if !line
                .calls(|it| it.state == CallState::Active && it.peer() == Some(&new.target))
                .is_empty()
            {
                self.parts.desk_boards.note_returned(&desk.account, &new.target);
                self.parts.call_backs.close(&desk.account, &new.target, CallBackState::Called);
            }
        }
        let place = place?;

        let call = Call::outgoing(clock::now(), record, attempt, self.priorities(), voice);
        let (record, (report, answered)) = (call.record().clone(), oneshot::channel());
        let mut driver = Driver::new(self.clone(), call, Dialog::new(desk), Some(place));
        (driver.order, driver.answered) = (Some(new), Some(report));
        // The first record is queued now, because the API's client may ask for the call at once.
        driver.act().await;
        self.tasks.spawn(driver.run());
        Ok(Placed { call: record, answered })
    }

    /// Validates a new call, which never waits long for the database. Without its answer, the
    /// network judges the priority, and the call loses its link to the request.
    async fn validate(&self, desk: &Desk, mut new: NewCall) -> Result<NewCall, InvalidField> {
        let store = &self.parts.store;
        if new.target == desk.mcptt_id {
            return Err(InvalidField::new("target", "must not be the desk itself"));
        }
        if new.listen {
            return Ok(new);
        } else if new.note.is_some() {
            return Err(InvalidField::new("note", "applies to listening only"));
        }
        self.check_targets(desk, &mut new)?;
        if new.kind == CallKind::Group && new.commencement.is_some() {
            return Err(InvalidField::new("commencement", "applies to private calls only"));
        }
        if new.kind == CallKind::Private && new.broadcast {
            return Err(InvalidField::new("broadcast", "applies to group calls only"));
        }
        if new.kind == CallKind::Private && new.condition == Some(GroupCondition::ImminentPeril) {
            return Err(InvalidField::new(
                "condition",
                "can be imminent-peril in a group call only",
            ));
        }
        if store.promptly(store.admits(new.priority.as_ref())).await == Some(false) {
            return Err(InvalidField::new("priority", InvalidPriority));
        }
        // While a group is in a condition, every call to it has that priority (TS 24.379 6.2.8.1.2).
        let gravest =
            new.condition.into_iter().chain(self.parts.alerts.told_condition(&new.target)).min();
        if new.priority.is_none() && gravest.is_some() {
            new.priority = self.priorities().of(gravest).cloned();
        }
        let Some(id) = new.request else { return Ok(new) };
        match store.promptly(store.request(id)).await {
            None => new.request = None,
            Some(Some(request))
                if (request.kind, new.kind) == (Kind::Group, CallKind::Group)
                    && request.dispatcher == desk.account
                    && request.target.as_ref() == Some(&new.target) => {}
            Some(_) => {
                return Err(InvalidField::new(
                    "request",
                    "must be this desk's request for that group",
                ));
            }
        }
        Ok(new)
    }

    pub(super) fn priorities(&self) -> NamedPriorities {
        self.parts.directory.at_hand().map(|it| it.priorities().clone()).unwrap_or_default()
    }

    fn draft(
        &self,
        desk: &Desk,
        kind: CallKind,
        direction: Direction,
        caller: Option<McpttId>,
        target: Option<McpttId>,
    ) -> VoiceCall {
        let name = |id: &Option<McpttId>| self.parts.directory.name_at_hand(id.as_ref()?);
        VoiceCall {
            id: CallId(uuid::Uuid::now_v7()),
            dispatcher: desk.account.clone(),
            operator: None,
            revision: 0,
            kind,
            direction,
            state: CallState::Ringing,
            caller_name: name(&caller),
            caller,
            target_name: name(&target),
            target,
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
            priority: None,
            commencement: None,
            remotely_initiated: false,
            automatic: false,
            protection: None,
            request: None,
            created_at: Timestamp::now(),
            answered_at: None,
            ended_at: None,
            cause: None,
        }
    }
}

impl From<Busy> for Error {
    fn from(busy: Busy) -> Self {
        match busy {
            Busy::InSameCall => Self::InCall,
            Busy::Full => Self::TooMany,
        }
    }
}

impl From<MediaFault> for Error {
    fn from(fault: MediaFault) -> Self {
        use MediaFault::*;
        let (Unusable(why) | Unavailable(why) | NoKey(why) | BadKey(why)) = fault;
        Self::NoMedia(why)
    }
}
