//! A call's own record. Each change is shown first, then stored, then told to its request.

use std::sync::Arc;

use mcptt::procedure::CallNews;
use shared::{
    AccountName, CallBackState, CallId, CallKind, CallState, Cause, CauseCode, Direction,
    GroupCondition, McpttId, Timestamp, VoiceCall,
};

use super::Line;
use crate::{
    app::App,
    events::recorder::Recordable,
    features::board::call_backs,
    store::{self, Transaction},
};

/// Dropping it takes the call off the line.
pub(super) struct Progress {
    pub(super) app: Arc<App>,
    pub(super) line: Arc<Line>,
    pub(super) call: VoiceCall,
}

impl Progress {
    pub(super) fn new(
        app: &Arc<App>,
        dispatcher: &AccountName,
        (kind, direction): (CallKind, Direction),
        (caller, target): (Option<McpttId>, Option<McpttId>),
    ) -> Self {
        let name = |id: &Option<McpttId>| app.directory.name_at_hand(id.as_ref()?);
        let call = VoiceCall {
            id: CallId(uuid::Uuid::now_v7()),
            dispatcher: dispatcher.clone(),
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
        };
        Self { app: app.clone(), line: app.calls.line(dispatcher), call }
    }

    pub(super) async fn ringing(&mut self) {
        let is_incoming = self.call.direction == Direction::Incoming;
        self.publish(None, is_incoming.then_some(CallNews::Ringing)).await;
    }

    pub(super) async fn answered(&mut self, media: &media::Session) {
        (self.call.state, self.call.answered_at) = (CallState::Active, Some(Timestamp::now()));
        self.publish(Some(media), Some(CallNews::Answered)).await;
        if let (CallKind::Private, Some(user)) = (self.call.kind, self.call.peer()) {
            call_backs::close(&self.app, &self.call.dispatcher, user, CallBackState::Called).await;
        }
    }

    pub(super) async fn set_condition(&mut self, condition: Option<GroupCondition>) {
        if self.call.condition != condition {
            self.call.condition = condition;
            self.publish(None, None).await;
        }
    }

    pub(super) async fn end(self, cause: Cause) {
        self.close(CallState::Ended, cause).await;
    }

    pub(super) async fn miss(self, cause: Cause) {
        self.close(CallState::Missed, cause).await;
    }

    async fn close(mut self, state: CallState, cause: Cause) {
        self.line.remove_call(self.call.id);
        let was_answered = self.call.answered_at.is_some();
        let news = (!was_answered).then(|| CallNews::NotAnswered(cause.message.clone()));
        (self.call.state, self.call.ended_at) = (state, Some(Timestamp::now()));
        self.call.cause = Some(cause);
        self.publish(None, news).await;
    }

    async fn publish(&mut self, media: Option<&media::Session>, news: Option<CallNews>) {
        self.call.revision += 1;
        self.line.update_call(&self.call, media);
        self.app.recorder.record(self.call.clone()).await;
        if let Some((request, news)) = self.call.request.zip(news) {
            self.app.engine.tell_of_call(request, self.call.id, news).await;
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.line.remove_call(self.call.id);
    }
}

impl Recordable for VoiceCall {
    async fn write(&self, to: &mut Transaction) -> Result<(), store::Error> {
        to.save_call(self).await
    }
}

/// Ends a call that is ringing or active, for a reason that is not the other side's.
pub(super) async fn interruption(app: &App, line: &Line) -> Cause {
    tokio::select! {
        () = line.deserted() => Cause::new(CauseCode::ConsoleClosed, "The desk's last console was closed."),
        () = app.stopping.cancelled() => Cause::new(CauseCode::GatewayStopped, "The gateway stopped."),
    }
}
