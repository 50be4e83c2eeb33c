//! The desks, and the people who staff them.
//!
//! - `GET /desks` lists each [`DeskStatus`], and `GET /shifts` each [`Shift`], newest first.
//! - `PUT /me/desk` takes a [`DeskChoice`], for the session or the token that sends it.
//! - `POST /session/handover` takes the relief's [`SignIn`](crate::SignIn), and keeps the sockets open.
//! - `PUT /board/note` takes a [`NewNote`], and `DELETE` removes the note.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, Agency, InvalidField, MAX_NOTE_LENGTH, McpttId, Registration, Timestamp,
    words::identifier,
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DeskStatus {
    /// The account that has the desk's SIP identity. Records call it the `dispatcher`.
    pub name: AccountName,
    pub display_name: String,
    pub agency: Option<Agency>,
    pub mcptt_id: Option<McpttId>,
    pub registration: Registration,
    /// A console is open, so somebody would see a request or an alert.
    pub attended: bool,
    /// The shifts of those whose consoles are open.
    pub on_duty: Vec<Shift>,
}

/// The time for which a person had a console open at a desk. It is the `data` of `shift.updated`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Shift {
    pub id: ShiftId,
    pub desk: AccountName,
    pub operator: AccountName,
    pub operator_name: String,
    pub started_at: Timestamp,
    pub ended_at: Option<Timestamp>,
}

identifier!(ShiftId);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct ShiftFilter {
    pub dispatcher: Option<AccountName>,
    pub operator: Option<AccountName>,
    /// It had not ended by this time.
    pub from: Option<Timestamp>,
    /// It began before this time.
    pub to: Option<Timestamp>,
    pub limit: Option<u32>,
    pub cursor: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct DeskChoice {
    /// One of the account's `desks`. `None` leaves the desk that it has taken.
    pub desk: Option<AccountName>,
}

/// What one shift leaves at a desk for the next.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct HandoverNote {
    pub by: AccountName,
    pub by_name: String,
    pub at: Timestamp,
    pub text: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct NewNote {
    /// Up to 1000 characters.
    pub text: String,
}

impl NewNote {
    /// Gives the text without the white space around it.
    pub fn validate(&self) -> Result<&str, InvalidField> {
        let text = self.text.trim();
        let reason = if text.is_empty() {
            "must not be empty".to_owned()
        } else if text.chars().count() > MAX_NOTE_LENGTH {
            format!("must be at most {MAX_NOTE_LENGTH} characters")
        } else if text.contains(|c: char| c.is_control() && !"\r\n\t".contains(c)) {
            "must not contain control characters".to_owned()
        } else {
            return Ok(text);
        };
        Err(InvalidField::new("text", reason))
    }
}
