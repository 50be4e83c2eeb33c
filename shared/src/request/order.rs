//! What a dispatcher asks for: the body of `POST /requests`, and its checked form.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, IncidentId, InvalidField, Kind, McpttId, Priority, Request, words::vocabulary,
};

/// The body of `POST /requests`. Each field is valid; [`Order`] is valid as a whole.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "openapi", schema(
    description = "What to ask of a radio. A field that does not apply to the `kind` is invalid.",
    examples(json!({
        "kind": "group", "remote_user": "sip:engine7@mcx.example", "target": "sip:fire-ops@mcx.example",
    })),
))]
#[serde(deny_unknown_fields)]
pub struct NewRequest {
    pub kind: Kind,
    pub remote_user: McpttId,
    /// Required, except of the kinds that have none.
    pub target: Option<McpttId>,
    #[serde(default = "notify_by_default")]
    #[cfg_attr(feature = "openapi", schema(default = true))]
    pub notify: bool,
    pub priority: Option<Priority>,
    pub commencement: Option<Commencement>,
    pub urgency: Option<Urgency>,
    #[serde(default)]
    pub verify_affiliation: bool,
    pub note: Option<String>,
    /// Sends it from this desk, which must be among the caller's `desks`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub desk: Option<AccountName>,
    /// Puts it on this incident's timeline, whomever it is for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub incident: Option<IncidentId>,
    /// The functional alias that the remote user must hold. `remote_user` may be the alias too, if
    /// that has one holder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alias: Option<McpttId>,
}

/// A request whose fields agree with each other.
#[derive(Debug, Clone, PartialEq)]
pub struct Order {
    pub remote_user: McpttId,
    pub errand: Errand,
    pub notify: bool,
    pub priority: Option<Priority>,
    pub note: Option<String>,
}

/// What is asked, with the fields that belong to its [`Kind`].
#[derive(Debug, Clone, PartialEq)]
pub enum Errand {
    Group { group: McpttId, verify_affiliation: bool },
    Private { callee: McpttId, commencement: Option<Commencement> },
    SelectedGroup { group: McpttId, verify_affiliation: bool },
    CallBack { urgency: Urgency },
    CallBackCancel,
    AlertCancel { group: McpttId },
    Locate,
    Listen,
}

vocabulary! {
    /// Of a call-back.
    Urgency {
        Low = "low",
        Normal = "normal",
        High = "high",
    }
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
    /// Makes a request with no target and no option set.
    pub fn plain(kind: Kind, remote_user: McpttId) -> Self {
        let (target, priority, commencement, urgency, verify_affiliation, note) =
            Default::default();
        let notify = kind != Kind::Listen;
        Self {
            kind,
            remote_user,
            target,
            notify,
            priority,
            commencement,
            urgency,
            verify_affiliation,
            note,
            desk: None,
            incident: None,
            alias: None,
        }
    }

    /// The same request once more.
    pub fn repeating(request: &Request) -> Self {
        Self {
            kind: request.kind,
            remote_user: request.remote_user.clone(),
            target: request.target.clone(),
            notify: request.notify,
            priority: request.priority.clone(),
            commencement: request.commencement,
            urgency: request.urgency,
            verify_affiliation: request.verify_affiliation,
            note: request.note.clone(),
            desk: None,
            incident: request.incident,
            alias: request.alias.as_ref().map(|alias| alias.id.clone()),
        }
    }

    pub fn validate(self) -> Result<Order, InvalidField> {
        let invalid = |field, reason: &str| Err(InvalidField::new(field, reason));
        let errand = self.errand()?;
        let (kind, is_call) = (self.kind, self.kind.is_call());
        for (field, is_out_of_place) in [
            ("target", self.target.is_some() && errand.target().is_none()),
            ("notify", !is_call && self.notify == (kind == Kind::Listen)),
            ("priority", self.priority.is_some() && !is_call),
            ("commencement", self.commencement.is_some() && kind != Kind::Private),
            ("urgency", self.urgency.is_some() && kind != Kind::CallBack),
            ("verify_affiliation", self.verify_affiliation && !errand.verifies_affiliation()),
        ] {
            if is_out_of_place {
                return invalid(field, &format!("does not apply to a request of the kind {kind}"));
            }
        }
        if errand.target() == Some(&self.remote_user) {
            return invalid("target", "must differ from the remote user");
        }

        let note = self.note.filter(|note| !note.trim().is_empty());
        match &note {
            _ if !self.notify && note.as_deref().is_none_or(crate::is_blank) => {
                let deed = if is_call { "a silent request" } else { "listening" };
                return invalid("note", &format!("is required for {deed}: say why it is needed"));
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
        Ok(Order { remote_user, errand, notify, priority, note })
    }

    fn errand(&self) -> Result<Errand, InvalidField> {
        let target = || self.target.clone().ok_or(InvalidField::new("target", "is required"));
        let Self { verify_affiliation, commencement, urgency, .. } = *self;
        Ok(match self.kind {
            Kind::Group => Errand::Group { group: target()?, verify_affiliation },
            Kind::Private => Errand::Private { callee: target()?, commencement },
            Kind::SelectedGroup => Errand::SelectedGroup { group: target()?, verify_affiliation },
            Kind::CallBack => Errand::CallBack { urgency: urgency.unwrap_or(Urgency::Normal) },
            Kind::CallBackCancel => Errand::CallBackCancel,
            Kind::AlertCancel => Errand::AlertCancel { group: target()? },
            Kind::Locate => Errand::Locate,
            Kind::Listen => Errand::Listen,
        })
    }
}

impl Errand {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Group { .. } => Kind::Group,
            Self::Private { .. } => Kind::Private,
            Self::SelectedGroup { .. } => Kind::SelectedGroup,
            Self::CallBack { .. } => Kind::CallBack,
            Self::CallBackCancel => Kind::CallBackCancel,
            Self::AlertCancel { .. } => Kind::AlertCancel,
            Self::Locate => Kind::Locate,
            Self::Listen => Kind::Listen,
        }
    }

    pub fn target(&self) -> Option<&McpttId> {
        match self {
            Self::Group { group: target, .. }
            | Self::Private { callee: target, .. }
            | Self::SelectedGroup { group: target, .. }
            | Self::AlertCancel { group: target } => Some(target),
            Self::CallBack { .. } | Self::CallBackCancel | Self::Locate | Self::Listen => None,
        }
    }

    pub fn commencement(&self) -> Option<Commencement> {
        if let Self::Private { commencement, .. } = self { *commencement } else { None }
    }

    pub fn urgency(&self) -> Option<Urgency> {
        if let Self::CallBack { urgency } = self { Some(*urgency) } else { None }
    }

    pub fn verifies_affiliation(&self) -> bool {
        matches!(
            self,
            Self::Group { verify_affiliation: true, .. }
                | Self::SelectedGroup { verify_affiliation: true, .. }
        )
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
        assert!(!order.errand.verifies_affiliation());
    }

    #[test]
    fn fields_that_disagree_are_named() {
        for (changes, field) in [
            (json!({"commencement": "auto"}), "commencement"),
            (json!({"kind": "private", "verify_affiliation": true}), "verify_affiliation"),
            (json!({"target": "sip:a@X.EXAMPLE"}), "target"),
            (json!({"target": null}), "target"),
            (json!({"kind": "call-back"}), "target"),
            (json!({"urgency": "high"}), "urgency"),
            (json!({"kind": "selected-group", "priority": "mcpttp.1"}), "priority"),
            (json!({"kind": "alert-cancel", "notify": false, "note": "x"}), "notify"),
            (json!({"notify": false}), "note"),
            (json!({"notify": false, "note": " \n"}), "note"),
            (json!({"notify": false, "note": "\u{200b}"}), "note"),
            (json!({"notify": false, "note": "\u{feff}\u{2800}\u{3164} \u{2060}"}), "note"),
            (json!({"note": "é".repeat(MAX_NOTE_LENGTH + 1)}), "note"),
            (json!({"note": "a\u{0}b"}), "note"),
        ] {
            assert_eq!(validate(changes).unwrap_err().field, field);
        }
    }
}
