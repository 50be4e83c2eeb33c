//! Text messages and the status of units (MCData short data, TS 24.282 9.2.2).
//!
//! - `POST /texts` takes a [`NewText`], and answers 202 while it is being sent.
//! - `GET /texts` takes a [`TextFilter`], and `GET /texts/{id}` gives one.
//! - `POST /texts/read` takes a [`TextsRead`], and answers 204.
//!
//! Without the setting `mcdata.psi` the [`Board`](crate::Board) has no `texting`, and nothing can be sent.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, Cause, Direction, InvalidField, McpttId, Named, Timestamp,
    words::{identifier, vocabulary},
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(examples(json!({
    "to": "sip:engine7@mcx.example", "text": "Stage at the north gate.",
}))))]
#[serde(deny_unknown_fields)]
pub struct NewText {
    /// A user, or a group of the directory.
    pub to: McpttId,
    pub text: String,
}

/// The `data` of a `text.updated` event.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Text {
    pub id: TextId,
    /// Rises with every change. Of two copies, the higher one is the truth.
    pub revision: u32,
    /// The desk that sent or received it.
    pub dispatcher: AccountName,
    /// Who sent it from the desk, or read it there.
    pub operator: Option<AccountName>,
    pub direction: Direction,
    pub from: Named,
    /// The user or the group that it was sent to.
    pub to: Named,
    pub to_group: bool,
    pub content: TextContent,
    /// The text, the status in words, or why there is nothing to read.
    pub text: String,
    pub state: TextState,
    /// Why it is `failed` or `unknown`.
    pub cause: Option<Cause>,
    /// What the network has said of each recipient of a text from the desk.
    pub receipts: Vec<Receipt>,
    /// The IDs that MCData gives the conversation and the message (TS 24.282 15.2.9, 15.2.10).
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub conversation_id: MessageId,
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub message_id: MessageId,
    /// Whether its sender has asked to be told when it is read.
    pub wants_read_receipt: bool,
    pub created_at: Timestamp,
}

identifier!(TextId);
identifier!(MessageId);

vocabulary! {
    TextContent (open) {
        Text = "text",
        Status = "status",
        /// It is encrypted, or of a type that is no text.
        Unreadable = "unreadable",
    }
}

vocabulary! {
    TextState {
        Sending = "sending",
        /// The network has taken it, which is not to say that anybody has it: see `receipts`.
        Sent = "sent",
        Failed = "failed",
        /// The network did not answer, so it may have been sent.
        Unknown = "unknown",
        /// It has come to the desk, and nobody has read it there.
        Unread = "unread",
        Read = "read",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Receipt {
    pub user: Named,
    pub state: ReceiptState,
    pub at: Timestamp,
}

vocabulary! {
    /// A receipt only moves on in this order.
    ReceiptState {
        Undelivered = "undelivered",
        Delivered = "delivered",
        Read = "read",
    }
}

/// The parameters of `GET /texts`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct TextFilter {
    /// The conversation with this user or group.
    pub with: Option<McpttId>,
    pub dispatcher: Option<AccountName>,
    /// It was sent or received at this time or later.
    pub from: Option<Timestamp>,
    /// It was sent or received before this time.
    pub to: Option<Timestamp>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

/// Says that the dispatcher has read a conversation, as far as one text.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct TextsRead {
    pub with: McpttId,
    pub through: TextId,
}

/// What a desk needs in order to send and read texts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Texting {
    /// The longest text, in bytes of UTF-8.
    pub max_bytes: u32,
    /// The messages that the operator has prepared.
    pub canned: Vec<String>,
    /// Why the desk cannot send now.
    pub obstacle: Option<String>,
    /// The conversations that have something unread, the latest first.
    pub unread: Vec<Unread>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Unread {
    pub with: Named,
    pub is_group: bool,
    pub count: u32,
    /// The sender of the latest text.
    pub from: Named,
    /// The latest text.
    pub text: String,
    pub at: Timestamp,
}

/// The status that a unit has last reported.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct UnitStatus {
    pub user: McpttId,
    pub status: String,
    pub at: Timestamp,
}

impl NewText {
    pub fn validate(&self, max_bytes: u32) -> Result<(), InvalidField> {
        let reason = match &self.text {
            text if text.trim().is_empty() => "must not be empty".to_owned(),
            text if text.len() > max_bytes as usize => {
                format!("is {} bytes long, and the network takes at most {max_bytes}", text.len())
            }
            text if text.contains(|c: char| c.is_control() && !"\r\n\t".contains(c)) => {
                "must not contain control characters".to_owned()
            }
            _ => return Ok(()),
        };
        Err(InvalidField::new("text", reason))
    }
}

impl Text {
    /// The group or the other user, whose conversation it belongs to.
    pub fn peer(&self) -> &Named {
        if self.to_group || self.direction == Direction::Outgoing { &self.to } else { &self.from }
    }
}
