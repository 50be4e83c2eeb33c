//! The two ways in which a call begins: the network brings one, or the desk places one.

use std::sync::Arc;

use mcptt::call::{self, Call, DeskState, MediaFault};
use shared::{
    CallId, CallKind, CallState, Direction, InvalidField, InvalidPriority, Kind, McpttId, NewCall,
    Timestamp, VoiceCall,
};
use tokio::sync::oneshot;

use super::{Calls, driver::Driver, line::Busy, voice::Voice};
use crate::{
    network::{desks::Desk, dialog::Dialog, inbox::IncomingCall},
    util::clock,
};

/// Who wants the desk to place a call.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Dispatcher,
    /// Another dispatcher has asked for it.
    RemoteRequest,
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
    #[error("The desk is in that call already.")]
    InCall,
    #[error("The desk has too many calls.")]
    TooMany,
    #[error("The gateway cannot carry voice: {0}.")]
    NoMedia(String),
}

impl Calls {
    /// Takes a call from the network. A task of its own runs it from here on.
    pub(crate) fn receive(self: &Arc<Self>, incoming: IncomingCall) {
        let IncomingCall { dialog, content, priority, commencement, trace } = incoming;
        let (desk, kind) = (dialog.desk(), content.kind.unwrap_or(CallKind::Private));
        let target = match kind {
            CallKind::Group => content.group.clone(),
            CallKind::Private => Some(desk.mcptt_id.clone()),
        };
        let draft = self.draft(desk, kind, Direction::Incoming, content.caller.clone(), target);
        let request = self.parts.engine.request_behind(&draft);
        trace.belongs_to(request);
        let record = VoiceCall { priority, commencement, request, ..draft };

        let line = self.line(&desk.account);
        let place = line.reserve(&record, |_| false).ok();
        let desk = DeskState {
            is_attended: line.is_attended(),
            has_room: place.is_some(),
            auto_answer: desk.auto_answer(),
        };
        let call = Call::incoming(
            clock::now(),
            record,
            content,
            desk,
            Voice::new(self.parts.ports.clone()),
        );
        self.tasks.spawn(Driver::new(self.clone(), call, dialog, place).run());
    }

    /// Places a call from a desk, and returns while it rings.
    pub(crate) async fn place(
        self: &Arc<Self>,
        desk: Arc<Desk>,
        new: NewCall,
        origin: Origin,
    ) -> Result<Placed, Error> {
        let new = self.validate(&desk, new).await?;
        let line = self.line(&desk.account);
        if !line.is_attended() {
            return Err(Error::NoConsole);
        }
        let (caller, target) = (Some(desk.mcptt_id.clone()), Some(new.target.clone()));
        let record = VoiceCall {
            priority: new.priority.clone(),
            commencement: new.commencement,
            request: new.request,
            remotely_initiated: origin == Origin::RemoteRequest,
            ..self.draft(&desk, new.kind, Direction::Outgoing, caller, target)
        };
        let (voice, offer) = Voice::offering(self.parts.ports.clone())?;
        let place = line.reserve(&record, |other| {
            other.kind == new.kind && other.peer() == Some(&new.target)
        })?;

        let invitation = call::invitation(&new, &desk.sender, &offer, record.remotely_initiated);
        let call = Call::outgoing(clock::now(), record, voice);
        let (record, (report, answered)) = (call.record().clone(), oneshot::channel());
        let mut driver = Driver::new(self.clone(), call, Dialog::new(desk), Some(place));
        (driver.invitation, driver.answered) = (Some(invitation), Some(report));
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
        if new.kind == CallKind::Group && new.commencement.is_some() {
            return Err(InvalidField::new("commencement", "applies to private calls only"));
        }
        if store.promptly(store.admits(new.priority.as_ref())).await == Some(false) {
            return Err(InvalidField::new("priority", InvalidPriority));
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
            revision: 0,
            kind,
            direction,
            state: CallState::Ringing,
            caller_name: name(&caller),
            caller,
            target_name: name(&target),
            target,
            condition: None,
            priority: None,
            commencement: None,
            remotely_initiated: false,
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
    fn from((MediaFault::Unusable(why) | MediaFault::Unavailable(why)): MediaFault) -> Self {
        Self::NoMedia(why)
    }
}
