//! What a dispatcher asks for: the body of `POST /requests`, and its checked form.

use serde::{Deserialize, Serialize};

use crate::{InvalidField, Kind, McpttId, Priority, Request, text::vocabulary};

/// The body of `POST /requests`. Each field is valid; [`Order`] is valid as a whole.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NewRequest {
    pub kind: Kind,
    pub remote_user: McpttId,
    pub target: McpttId,
    #[serde(default = "notify_by_default")]
    pub notify: bool,
    pub priority: Option<Priority>,
    pub commencement: Option<Commencement>,
    #[serde(default)]
    pub verify_affiliation: bool,
    pub note: Option<String>,
}

/// A request whose fields agree with each other.
#[derive(Debug, Clone, PartialEq)]
pub struct Order {
    pub remote_user: McpttId,
    pub call: Call,
    pub notify: bool,
    pub priority: Option<Priority>,
    pub note: Option<String>,
}

/// The call that the remote user's radio is to place.
#[derive(Debug, Clone, PartialEq)]
pub enum Call {
    Group { group: McpttId, verify_affiliation: bool },
    Private { callee: McpttId, commencement: Option<Commencement> },
}

vocabulary! {
    /// How the callee of a private call answers.
    Commencement {
        Auto = "auto",
        Manual = "manual",
        /// Automatically, whatever the callee's own setting.
        ForceAuto = "force-auto",
    }
}

/// In characters.
pub const MAX_NOTE_LENGTH: usize = 1000;

impl NewRequest {
    /// The same request once more. `None` for a kind that has no target.
    pub fn repeating(request: &Request) -> Option<Self> {
        Some(Self {
            kind: request.kind,
            remote_user: request.remote_user.clone(),
            target: request.target.clone()?,
            notify: request.notify,
            priority: request.priority.clone(),
            commencement: request.commencement,
            verify_affiliation: request.verify_affiliation,
            note: request.note.clone(),
        })
    }

    pub fn validate(self) -> Result<Order, InvalidField> {
        let invalid = |field, reason: &str| Err(InvalidField::new(field, reason));
        if self.target == self.remote_user {
            return invalid("target", "must differ from the remote user");
        }
        let call = match self.kind {
            Kind::Group if self.commencement.is_some() => {
                return invalid("commencement", "applies to private calls only");
            }
            Kind::Private if self.verify_affiliation => {
                return invalid("verify_affiliation", "applies to group calls only");
            }
            Kind::Group => {
                Call::Group { group: self.target, verify_affiliation: self.verify_affiliation }
            }
            Kind::Private => Call::Private { callee: self.target, commencement: self.commencement },
        };

        let note = self.note.filter(|note| !note.trim().is_empty());
        match &note {
            None if !self.notify => {
                return invalid("note", "is required for a silent request: say why it is needed");
            }
            Some(note) if note.chars().count() > MAX_NOTE_LENGTH => {
                return invalid("note", &format!("must be at most {MAX_NOTE_LENGTH} characters"));
            }
            Some(note) if note.chars().any(|c| c.is_control() && !"\r\n\t".contains(c)) => {
                return invalid("note", "must not contain control characters");
            }
            _ => {}
        }

        let Self { remote_user, notify, priority, .. } = self;
        Ok(Order { remote_user, call, notify, priority, note })
    }
}

impl Call {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Group { .. } => Kind::Group,
            Self::Private { .. } => Kind::Private,
        }
    }

    pub fn target(&self) -> &McpttId {
        match self {
            Self::Group { group, .. } => group,
            Self::Private { callee, .. } => callee,
        }
    }

    pub fn commencement(&self) -> Option<Commencement> {
        match self {
            Self::Group { .. } => None,
            Self::Private { commencement, .. } => *commencement,
        }
    }

    pub fn verifies_affiliation(&self) -> bool {
        matches!(self, Self::Group { verify_affiliation: true, .. })
    }
}

fn notify_by_default() -> bool {
    true
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn validate(changes: Value) -> Result<Order, InvalidField> {
        let mut body = json!({
            "kind": "group", "remote_user": "sip:a@x.example", "target": "sip:b@x.example",
        });
        body.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        serde_json::from_value::<NewRequest>(body).unwrap().validate()
    }

    #[test]
    fn three_fields_make_a_request_that_notifies() {
        let order = validate(json!({})).unwrap();
        assert!(order.notify);
        assert!(!order.call.verifies_affiliation());
    }

    #[test]
    fn fields_that_disagree_are_named() {
        for (changes, field) in [
            (json!({"commencement": "auto"}), "commencement"),
            (json!({"kind": "private", "verify_affiliation": true}), "verify_affiliation"),
            (json!({"target": "sip:a@X.EXAMPLE"}), "target"),
            (json!({"notify": false}), "note"),
            (json!({"notify": false, "note": " \n"}), "note"),
            (json!({"note": "é".repeat(MAX_NOTE_LENGTH + 1)}), "note"),
            (json!({"note": "a\u{0}b"}), "note"),
        ] {
            assert_eq!(validate(changes).unwrap_err().field, field);
        }
    }
}
