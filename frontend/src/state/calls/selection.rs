//! Whom the talk key is for. Only the dispatcher changes that: what happens to calls can take the
//! key's target away, and never gives it another.

#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use shared::{
    CallId, CallKind, CallState, McpttId, Named, VoiceCall,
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
    pub(crate) fn of_call(call: &VoiceCall) -> Self {
        match call.target.clone().filter(|_| call.kind == CallKind::Group) {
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
                .rfind(|it| it.kind == CallKind::Private && it.is_conversation_with(&user.id))
                .map(Self::of_call),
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
            Self::Nothing | Self::Awaited(_) | Self::Ended(_) => return None,
        };
        Some(Press { calls: vec![call.id], ..Press::default() })
    }

    /// Says whom the key talks to, or why it is dead.
    pub(crate) fn words(&self, calls: &[LiveCall]) -> String {
        let called = self
            .press(calls)
            .and_then(|press| calls.iter().find(|it| press.calls.contains(&it.call.id)));
        match (self, called) {
            (_, Some(live)) => format!("to {}", live.call.label()),
            (Self::Groups(groups), _) => {
                format!("to {}", groups.iter().map(Named::label).collect::<Vec<_>>().join(", "))
            }
            (Self::Awaited(user), _) => format!("Waiting for {}", user.label()),
            (Self::Call { name, .. }, _) => format!("Waiting for {name}"),
            (Self::RollCall(_), _) => "No radio of the roll call is on".to_owned(),
            (Self::Ended(name), _) => format!("{name} is gone. Choose again"),
            (Self::Nothing, _) => "Choose a group or a call".to_owned(),
        }
    }
}

/// Tells whether a press of the key is for this call.
pub(crate) fn reaches(press: &Press, call: &VoiceCall) -> bool {
    let is_on_group = call.kind == CallKind::Group
        && call.target.as_ref().is_some_and(|it| press.groups.contains(it));
    is_on_group || press.calls.contains(&call.id)
}
