//! Whom the talk key is for. Only the dispatcher changes that: what happens to calls can take the
//! key's target away, and never gives it another.

#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use shared::{
    CallId, CallKind, CallState, Direction, McpttId, Named, VoiceCall,
    voice::{LiveCall, Press},
};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Selection {
    #[default]
    Nothing,
    /// One group or several, whether or not they are in a call.
    Groups(Vec<Named>),
    /// A user whom the desk is calling, or has asked to call it.
    Awaited(Named),
    /// The users whom the desk is calling at once.
    Invited(Vec<McpttId>),
    Call {
        id: CallId,
        name: String,
    },
    /// The radios of a roll call, which is to have them call the desk one by one.
    RollCall(Vec<McpttId>),
    /// The call with the one who has this name is over, or never came.
    Ended(String),
}

impl Selection {
    /// An ad hoc group and a patch are no groups of their own, so the key takes their call.
    pub(crate) fn of_call(call: &VoiceCall) -> Self {
        let is_of_group =
            call.kind == CallKind::Group && !call.to_several && call.patched.is_empty();
        match call.target.clone().filter(|_| is_of_group) {
            Some(id) => Self::Groups(vec![Named { id, name: call.target_name.clone() }]),
            None => Self::Call { id: call.id, name: call.label().to_owned() },
        }
    }

    pub(crate) fn groups(&self) -> &[Named] {
        if let Self::Groups(groups) = self { groups } else { &[] }
    }

    pub(crate) fn has_group(&self, group: &McpttId) -> bool {
        self.groups().iter().any(|it| it.id == *group)
    }

    /// Returns the selected groups with one more, or without it if it is among them.
    pub(crate) fn toggled(&self, group: Named) -> Self {
        let mut groups = self.groups().to_vec();
        if groups.extract_if(.., |it| it.id == group.id).count() == 0 {
            groups.push(group);
        }
        if groups.is_empty() { Self::Nothing } else { Self::Groups(groups) }
    }

    /// Returns what the selection becomes by the desk's present calls, unless it stays.
    pub(super) fn following(&self, calls: &[LiveCall]) -> Option<Self> {
        let mut calls = calls.iter().map(|live| &live.call);
        match self {
            Self::Awaited(user) => calls
                .rfind(|it| it.kind == CallKind::Private && is_with(it, &user.id))
                .map(Self::of_call),
            Self::Invited(users) => calls.rfind(|it| invites(it, users)).map(Self::of_call),
            Self::Call { id, name } if calls.all(|it| it.id != *id) => {
                Some(Self::Ended(name.clone()))
            }
            _ => None,
        }
    }

    /// Returns what a press of the key is for, unless the key is dead.
    pub(crate) fn press(&self, calls: &[LiveCall]) -> Option<Press> {
        let mut active = calls
            .iter()
            .map(|live| &live.call)
            .filter(|it| it.state == CallState::Active && !it.listen);
        let call = match self {
            Self::Groups(groups) => {
                return Some(Press {
                    groups: groups.iter().map(|it| it.id.clone()).collect(),
                    ..Press::default()
                });
            }
            Self::Call { id, .. } => active.find(|it| it.id == *id)?,
            Self::RollCall(users) => active.rfind(|it| {
                it.kind == CallKind::Private
                    && it.request.is_some()
                    && it.peer().is_some_and(|it| users.contains(it))
            })?,
            Self::Nothing | Self::Awaited(_) | Self::Invited(_) | Self::Ended(_) => return None,
        };
        Some(Press { calls: vec![call.id], ..Press::default() })
    }

    /// Says whom the key talks to, or why it is dead. `label` names a group.
    pub(crate) fn words(&self, calls: &[LiveCall], label: &dyn Fn(&Named) -> String) -> String {
        let called = self
            .press(calls)
            .and_then(|press| calls.iter().find(|it| press.calls.contains(&it.call.id)));
        match (self, called) {
            (_, Some(live)) => format!("to {}", live.call.label()),
            (Self::Groups(groups), _) => {
                let mut labels = Vec::new();
                for label in groups.iter().map(label) {
                    if !labels.contains(&label) {
                        labels.push(label);
                    }
                }
                format!("to {}", labels.join(", "))
            }
            (Self::Awaited(user), _) => format!("Waiting for {}", user.label()),
            (Self::Invited(users), _) => format!("Waiting for {} radios", users.len()),
            (Self::Call { name, .. }, _) => format!("Waiting for {name}"),
            (Self::RollCall(_), _) => "No radio of the roll call is on".to_owned(),
            (Self::Ended(name), _) => format!("{name} is gone. Choose again"),
            (Self::Nothing, _) => "Choose a group or a call".to_owned(),
        }
    }
}

/// Tells whether a press of the key is for this call.
pub(crate) fn reaches(press: &Press, call: &VoiceCall) -> bool {
    press.groups.iter().any(|group| call.is_on(group)) || press.calls.contains(&call.id)
}

/// Tells whether this is the desk's call to just these users.
pub(super) fn invites(call: &VoiceCall, users: &[McpttId]) -> bool {
    call.invited.len() == users.len() && call.invited.iter().all(|it| users.contains(&it.id))
}

/// Tells whether the desk talks to this user in the call, or has called this functional alias.
fn is_with(call: &VoiceCall, user: &McpttId) -> bool {
    let called_role = call.target_alias.as_ref().filter(|_| call.direction == Direction::Outgoing);
    call.is_conversation_with(user) || called_role.is_some_and(|role| role.id == *user)
}
