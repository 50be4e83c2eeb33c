//! Runs [`mcptt::texts`]: what the desks send and receive as short data. Memory is the truth for the
//! latest texts, and the database follows.

mod logins;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, Weak},
    time::Duration,
};

use mcptt::{
    Refusal,
    mcdata::{self, Disposition, Fault, ShortData, Signalling},
    texts,
};
use shared::{
    AccountName, Cause, CauseCode, Direction, EntryKind, InvalidField, McpttId, MessageId, NewText,
    Receipt, Text, TextContent, TextFilter, TextId, TextState, Texting, TextsRead, Timestamp,
    UnitStatus,
};
use tokio::sync::watch;
use uuid::Uuid;

use super::{affiliation::Affiliations, directory::Directory};
use crate::{
    access::policy::Actor,
    config,
    events::writer::Writer,
    network::{
        desks::{DataLogin, Desk, Desks},
        inbox::Message,
        outbox,
    },
    store::{self, LiveRecord, Store},
    util::sync,
};

const STATUS_LIFETIME: Duration = Duration::from_secs(24 * 3600);

pub(crate) struct Texts {
    parts: Parts,
    machine: watch::Sender<texts::Texts>,
    logins: Mutex<HashMap<AccountName, Weak<DataLogin>>>,
}

/// What texts are built from.
pub(crate) struct Parts {
    pub(crate) writer: Writer,
    pub(crate) desks: Arc<Desks>,
    pub(crate) directory: Arc<Directory>,
    pub(crate) affiliations: Arc<Affiliations>,
    pub(crate) settings: config::Mcdata,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error("{}", .0.message)]
    Failed(Cause),
}

impl Texts {
    pub(crate) async fn recover(store: &Store, parts: Parts) -> Result<Self, store::Error> {
        let latest =
            store.texts(&TextFilter::default(), &None, None, texts::MAX_KEPT as u32).await?;
        let texts = Self { parts, machine: watch::Sender::default(), logins: Mutex::default() };
        texts.change(|machine| latest.into_iter().rev().for_each(|text| machine.restore(text)));
        Ok(texts)
    }

    pub(crate) fn watch(&self) -> watch::Receiver<texts::Texts> {
        self.machine.subscribe()
    }

    /// Gives what a console needs for texts, unless the network has none.
    pub(crate) fn texting(&self, desk: &AccountName) -> Option<Texting> {
        let config::Mcdata { psi, max_bytes, canned, .. } = &self.parts.settings;
        psi.as_ref().map(|_| Texting {
            max_bytes: max_bytes.get().into(),
            canned: canned.clone(),
            obstacle: self.login(desk).err().map(|cause| cause.message),
            unread: self.machine.borrow().unread(desk),
        })
    }

    pub(crate) fn statuses(&self, actor: &Actor) -> Vec<UnitStatus> {
        let since = Timestamp::now().before(STATUS_LIFETIME);
        self.machine
            .borrow()
            .statuses()
            .filter(|it| it.at >= since && actor.scope.has_party(&it.user))
            .cloned()
            .collect()
    }

    /// Records a text, and returns while it is being sent.
    pub(crate) async fn send(self: &Arc<Self>, actor: &Actor, new: NewText) -> Result<Text, Error> {
        let Parts { directory, settings, affiliations, .. } = &self.parts;
        new.validate(settings.max_bytes.get().into())?;
        let (desk, login) = self.login(&actor.desk.name).map_err(Error::Failed)?;
        if directory.is_alias(&new.to) {
            return Err(InvalidField::new("to", "is a role: name its holder").into());
        } else if new.to == desk.mcptt_id {
            return Err(InvalidField::new("to", "must not be the desk itself").into());
        }
        let to_group = directory.kind_at_hand(&new.to) == Some(EntryKind::Group)
            || affiliations.groups_of(&desk.account).contains(&new.to);
        let draft = self.draft(&desk, Direction::Outgoing, &desk.mcptt_id, &new.to);
        let conversation_id = self
            .machine
            .borrow()
            .conversation(&desk.account, &new.to)
            .unwrap_or(draft.conversation_id);
        let text = Text {
            operator: Some(actor.name().clone()),
            to_group,
            text: new.text,
            conversation_id,
            wants_read_receipt: true,
            ..draft
        };
        self.change(|machine| machine.add(text.clone()));

        let (texts, sent) = (self.clone(), text.clone());
        tokio::spawn(async move {
            texts.parts.writer.durable().await;
            let answer = login.send_message(mcdata::message(&sent, &desk.sender)).await;
            let cause = outbox::verdict(answer, |status, warning| {
                mcdata::refusal_cause(sent.to.label(), status, warning)
            })
            .err();
            let state = match &cause {
                None => TextState::Sent,
                Some(cause) if cause.code == CauseCode::NoResponse => TextState::Unknown,
                Some(_) => TextState::Failed,
            };
            texts.change(|machine| machine.handle_answer(sent.id, state, cause));
        });
        self.parts.writer.durable().await;
        Ok(text)
    }

    /// Takes a text or notifications. A text gets its 200, and is reported as delivered, once it is durable.
    pub(crate) fn take(self: &Arc<Self>, desk: &Desk, data: &ShortData, message: Message) {
        let (notifications, rest): (Vec<_>, Vec<_>) =
            data.signalling.iter().partition(|it| it.as_ref().is_ok_and(|it| it.result.is_some()));
        notifications.into_iter().flatten().for_each(|it| self.take_notification(desk, data, it));
        let (mut delivered, mut response) = (None, Ok(()));
        match (&data.sender, &data.payloads, rest.first()) {
            (_, None, _) => {}
            (_, _, Some(Ok(signalling))) if signalling.is_for_application() => {}
            (None, ..) => response = Err(Refusal::new(400)),
            (Some(sender), Some(payloads), signalling) => {
                let signalling = signalling.and_then(|it| it.as_ref().ok());
                let text = self.received(
                    desk,
                    sender,
                    data.group.as_ref(),
                    signalling,
                    payloads.as_deref().map_err(|it| *it),
                );
                let is_new = self.change(|machine| machine.add(text.clone()));
                delivered = Some(text)
                    .filter(|_| is_new && signalling.is_some_and(|it| it.wants_delivered));
            }
        }
        let (texts, durable) = (self.clone(), self.parts.writer.durable());
        tokio::spawn(async move {
            durable.await;
            message.respond(response).await;
            texts.notify(delivered, Disposition::Delivered).await;
        });
    }

    pub(crate) fn mark_read(self: &Arc<Self>, actor: &Actor, read: &TextsRead) {
        let (owed, texts) =
            (self.change(|machine| machine.handle_reading(actor.names(), read)), self.clone());
        tokio::spawn(async move { texts.notify(owed, Disposition::Read).await });
    }

    fn take_notification(&self, desk: &Desk, data: &ShortData, it: &Signalling) {
        let named = it.sender.as_deref().and_then(|user| McpttId::parse_lenient(user).ok());
        if let Some((user, state)) =
            named.or(data.sender.clone()).zip(it.result.and_then(Disposition::receipt))
        {
            let receipt =
                Receipt { user: self.parts.directory.named(&user), state, at: Timestamp::now() };
            self.change(|machine| machine.handle_receipt(&desk.account, it.message, receipt));
        }
    }

    fn received(
        &self,
        desk: &Desk,
        sender: &McpttId,
        group: Option<&McpttId>,
        signalling: Option<&Signalling>,
        payloads: Result<&[mcdata::Payload], Fault>,
    ) -> Text {
        let draft = self.draft(desk, Direction::Incoming, sender, group.unwrap_or(&desk.mcptt_id));
        let (content, text) =
            texts::describe(payloads, |id| self.parts.directory.at_hand()?.status(group?, id));
        Text {
            to_group: group.is_some(),
            content,
            text,
            // A status shows beside its unit's name, and asks nobody to read it.
            state: if content == TextContent::Status { TextState::Read } else { TextState::Unread },
            conversation_id: signalling.map_or(draft.conversation_id, |it| it.conversation),
            message_id: signalling.map_or(draft.message_id, |it| it.message),
            wants_read_receipt: signalling.is_some_and(|it| it.wants_read),
            ..draft
        }
    }

    async fn notify(&self, texts: impl IntoIterator<Item = Text>, result: Disposition) {
        for text in texts {
            let Ok((desk, login)) = self.login(&text.dispatcher) else { return };
            let notification = mcdata::notification(
                &text,
                result,
                Timestamp::now(),
                (&desk.mcptt_id, &desk.sender),
            );
            let answer = login.send_message(notification).await;
            if !answer.as_ref().is_ok_and(|status| status.code < 300) {
                tracing::warn!(account = %desk.account, ?answer, "a desk's receipt for a text was not delivered");
            }
        }
    }

    fn draft(&self, desk: &Desk, direction: Direction, from: &McpttId, to: &McpttId) -> Text {
        Text {
            id: TextId(Uuid::now_v7()),
            revision: 1,
            dispatcher: desk.account.clone(),
            operator: None,
            direction,
            from: self.parts.directory.named(from),
            to: self.parts.directory.named(to),
            to_group: false,
            content: TextContent::Text,
            text: String::new(),
            state: TextState::Sending,
            cause: None,
            receipts: Vec::new(),
            conversation_id: MessageId(Uuid::new_v4()),
            message_id: MessageId(Uuid::new_v4()),
            wants_read_receipt: false,
            created_at: Timestamp::now(),
        }
    }

    fn change<T>(&self, change: impl FnOnce(&mut texts::Texts) -> T) -> T {
        let record = |text: Text| self.parts.writer.record(LiveRecord::Text(text.into()), |_| ());
        sync::drive(&self.machine, change, texts::Texts::poll_record, record)
    }
}
