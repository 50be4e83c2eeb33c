//! The life of text messages at the desks: sent, taken, delivered and read (TS 24.282 9.2, 12.2).
//!
//! Only the latest texts are kept here. They are what receipts and repeats can still refer to.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use shared::{
    AccountName, Cause, CauseCode, Direction, McpttId, MessageId, Receipt, Text, TextContent,
    TextId, TextState, TextsRead, UnitStatus, Unread,
};

use crate::mcdata::{Fault, Payload};

pub const MAX_KEPT: usize = 10_000;
const MAX_RECEIPTS: usize = 2000;
/// An unread conversation shows this many characters of its latest text.
const PREVIEW: usize = 80;

#[derive(Default)]
pub struct Texts {
    kept: BTreeMap<TextId, Text>,
    unread: BTreeSet<TextId>,
    statuses: BTreeMap<McpttId, UnitStatus>,
    /// The texts whose latest receipts are in no revision yet.
    with_new_receipts: BTreeSet<TextId>,
    records: VecDeque<Text>,
}

impl Texts {
    /// Takes up a text that an earlier run has recorded. One that was being sent may have left.
    pub fn restore(&mut self, text: Text) {
        let (id, was_sending) = (text.id, text.state == TextState::Sending);
        self.keep(text);
        if was_sending {
            let cause = Cause::new(
                CauseCode::GatewayRestarted,
                "The gateway stopped while it was being sent.",
            );
            self.handle_answer(id, TextState::Unknown, Some(cause));
        }
    }

    /// Finds the ID of the conversation that a desk has last had with a user or a group.
    pub fn conversation(&self, desk: &AccountName, with: &McpttId) -> Option<MessageId> {
        self.kept
            .values()
            .rfind(|it| it.dispatcher == *desk && it.peer().id == *with)
            .map(|it| it.conversation_id)
    }

    /// Adds a text that a desk sends or receives, and tells whether it is no repeat.
    pub fn add(&mut self, text: Text) -> bool {
        let is_new = self.find(&text.dispatcher, text.direction, text.message_id).is_none();
        if is_new {
            self.records.push_back(text.clone());
            self.keep(text);
        }
        is_new
    }

    /// Takes the network's answer to a text, unless a receipt has overtaken that.
    pub fn handle_answer(&mut self, id: TextId, state: TextState, cause: Option<Cause>) {
        if self.kept.get(&id).is_some_and(|it| it.state == TextState::Sending) {
            self.revise(id, |it| (it.state, it.cause) = (state, cause));
        }
    }

    /// Takes a receipt, which shows with the next [`Self::flush_receipts`]. It never goes backwards.
    pub fn handle_receipt(&mut self, desk: &AccountName, message: MessageId, receipt: Receipt) {
        let id = self.find(desk, Direction::Outgoing, message);
        let Some(text) = id.and_then(|id| self.kept.get_mut(&id)) else { return };
        let has_room = text.receipts.len() < MAX_RECEIPTS;
        match text.receipts.iter_mut().find(|it| it.user.id == receipt.user.id) {
            Some(known) if known.state < receipt.state => *known = receipt,
            None if has_room && (text.to_group || text.to.id == receipt.user.id) => {
                text.receipts.push(receipt)
            }
            _ => return,
        }
        // Whatever the network has answered, a receipt shows that it took the text.
        (text.state, text.cause) = (TextState::Sent, None);
        self.with_new_receipts.insert(text.id);
    }

    /// Makes one revision of each text that has new receipts. A large group sends many at once.
    pub fn flush_receipts(&mut self) {
        while let Some(id) = self.with_new_receipts.pop_first() {
            self.revise(id, |_| ());
        }
    }

    /// Marks a conversation as read, and gives the texts whose senders want to be told.
    pub fn handle_reading(
        &mut self,
        (desk, by): (&AccountName, &AccountName),
        read: &TextsRead,
    ) -> Vec<Text> {
        let texts =
            self.unread_at(desk).filter(|it| it.id <= read.through && it.peer().id == read.with);
        let mut texts = Vec::from_iter(texts.cloned());
        for text in &texts {
            self.unread.remove(&text.id);
            self.revise(text.id, |it| {
                (it.state, it.operator) = (TextState::Read, Some(by.clone()))
            });
        }
        texts.retain(|it| it.wants_read_receipt && it.content != TextContent::Unreadable);
        texts
    }

    /// Sums up what a desk has not read, the latest conversation first.
    pub fn unread(&self, desk: &AccountName) -> Vec<Unread> {
        let mut conversations = Vec::<Unread>::new();
        for text in self.unread_at(desk).rev() {
            match conversations.iter_mut().find(|it| it.with.id == text.peer().id) {
                Some(conversation) => conversation.count += 1,
                None => conversations.push(Unread {
                    with: text.peer().clone(),
                    is_group: text.to_group,
                    count: 1,
                    from: text.from.clone(),
                    text: text.text.chars().take(PREVIEW).collect(),
                    at: text.created_at,
                }),
            }
        }
        conversations
    }

    /// Lists each unit's latest status, in the order of their IDs.
    pub fn statuses(&self) -> impl Iterator<Item = &UnitStatus> {
        self.statuses.values()
    }

    /// Gives the next revision to store.
    pub fn poll_record(&mut self) -> Option<Text> {
        self.records.pop_front()
    }

    fn find(&self, desk: &AccountName, direction: Direction, message: MessageId) -> Option<TextId> {
        let is_it = |it: &&Text| {
            it.message_id == message && it.direction == direction && it.dispatcher == *desk
        };
        self.kept.values().rfind(is_it).map(|it| it.id)
    }

    fn unread_at(&self, desk: &AccountName) -> impl DoubleEndedIterator<Item = &Text> {
        self.unread
            .iter()
            .filter_map(|id| self.kept.get(id))
            .filter(move |it| it.dispatcher == *desk)
    }

    fn keep(&mut self, text: Text) {
        if text.content == TextContent::Status {
            let status = UnitStatus {
                user: text.from.id.clone(),
                status: text.text.clone(),
                at: text.created_at,
            };
            self.statuses.insert(status.user.clone(), status);
        }
        self.unread.extend((text.state == TextState::Unread).then_some(text.id));
        self.kept.insert(text.id, text);
        if self.kept.len() > MAX_KEPT {
            // An unread text goes only when all are unread.
            let oldest = self.kept.keys().find(|id| !self.unread.contains(id)).copied();
            oldest.or_else(|| self.unread.pop_first()).and_then(|id| self.kept.remove(&id));
        }
    }

    fn revise(&mut self, id: TextId, change: impl FnOnce(&mut Text)) {
        let Some(text) = self.kept.get_mut(&id) else { return };
        change(text);
        text.revision += 1;
        self.records.push_back(text.clone());
    }
}

/// Puts what has come into words. `status_of` looks a status up in its group's table.
pub fn describe(
    payloads: Result<&[Payload], Fault>,
    status_of: impl Fn(u32) -> Option<String>,
) -> (TextContent, String) {
    let payloads = match payloads {
        Ok(payloads) => payloads,
        Err(fault) => return (TextContent::Unreadable, format!("The message {fault}.")),
    };
    let texts = payloads
        .iter()
        .filter_map(|it| if let Payload::Text(text) = it { Some(text.as_str()) } else { None });
    let text = Vec::from_iter(texts)
        .join("\n")
        .replace(|c: char| c.is_control() && !"\n\t".contains(c), "");
    match payloads.iter().find_map(|it| if let Payload::Status(id) = it { Some(id) } else { None })
    {
        _ if !text.is_empty() => (TextContent::Text, text),
        Some(id) => {
            let decimal = str::from_utf8(id).ok().and_then(|it| it.trim().parse().ok());
            let integer = id
                .iter()
                .try_fold(0_u32, |sum, byte| sum.checked_mul(256).map(|it| it + u32::from(*byte)));
            let mut readings = decimal.into_iter().chain(integer);
            let unknown = readings
                .clone()
                .next()
                .map_or("An unknown status".to_owned(), |id| format!("Status {id}"));
            (TextContent::Status, readings.find_map(status_of).unwrap_or(unknown))
        }
        None => (TextContent::Unreadable, "The message holds no text.".to_owned()),
    }
}
