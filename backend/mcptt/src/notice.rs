//! What the network tells a client about emergencies (TS 24.379 12.1.1.3).

use shared::{GroupCondition, McpttId, NamedPriorities, Priority};

use crate::{
    Coordinates, Envelope, LocationReport, Outgoing, Sender,
    incoming::excerpt,
    info::{self, Info},
    xml::Element,
};

const CALLER: &str = "mcptt-calling-user-id";

/// A message about an alert or a group's condition. Whatever in it cannot be read is left out, because the rest still matters.
#[derive(Debug, Clone, PartialEq)]
pub struct EmergencyNotice {
    pub alert: Option<AlertNews>,
    pub addressee: Option<McpttId>,
    /// The user whose alert it is: an ID, or else the start of the text that stood for one.
    pub user: Option<Result<McpttId, String>>,
    pub group: Option<McpttId>,
    /// What the notice says of the group's condition.
    pub condition: ConditionNews,
    pub organisation: Option<String>,
    pub coordinates: Option<Coordinates>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum AlertNews {
    Raised,
    Cancelled,
    /// The server's answer to a cancel of ours. It need not say which cancel it answers.
    CancelAnswered {
        is_accepted: bool,
    },
}

/// The flags for a group's conditions. Each begins or ends its own, and an absent one leaves it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ConditionNews {
    pub(crate) emergency: Option<bool>,
    pub(crate) imminent_peril: Option<bool>,
    /// Whether this is the server's answer to a [`group_emergency_cancel`], which need not name the group.
    pub is_receipt: bool,
}

/// Writes the MESSAGE that ends a group's emergency while the desk is in no call on it (TS 24.379 12.1.1.5).
pub fn group_emergency_cancel(group: &McpttId, sender: &Sender) -> Outgoing {
    let group = info::identity("mcptt-request-uri", group);
    let flags = ConditionNews::of(GroupCondition::Emergency, false).flags();
    let client = info::string("mcptt-client-id", &sender.client_id);
    Outgoing::for_client(sender, info::part([group].into_iter().chain(flags).chain([client])))
}

impl EmergencyNotice {
    /// Reads a notice, or returns `None` if the body is about something else.
    pub(crate) fn read(info: &Info, envelope: &Envelope) -> Option<Self> {
        let party = |name| match info.identity(name) {
            Ok(id) => id.map(Ok),
            Err(_) => Some(Err(excerpt(info.value(name).ok().flatten().unwrap_or_default()))),
        };
        let identity = |name| info.identity(name).ok().flatten();
        let (addressee, originator) = (identity("mcptt-request-uri"), party("originated-by"));
        let is_answer = info.flag("alert-ind-rcvd") == Some(true);
        let is_about_us =
            party(CALLER).is_none_or(|caller| caller.ok() == addressee && addressee.is_some());
        let (alert, user) = match flag(info, ["alert-ind", "adhoc-alert-ind"]) {
            Some(true) if is_answer && is_about_us => {
                (Some(AlertNews::CancelAnswered { is_accepted: false }), originator)
            }
            Some(true) => (Some(AlertNews::Raised), party(CALLER)),
            _ if is_answer => (Some(AlertNews::CancelAnswered { is_accepted: true }), originator),
            Some(false) => (Some(AlertNews::Cancelled), originator.or(party(CALLER))),
            None => (None, None),
        };
        let (group, condition) = (identity("mcptt-calling-group-id"), ConditionNews::read(info));
        let is_about_group = group.is_some() && condition != ConditionNews::default();
        if alert.is_none() && !is_about_group && !condition.is_receipt {
            return None;
        }
        let sender = user.as_ref().and_then(|user| user.as_ref().ok());
        let reports = LocationReport::beside(envelope).into_iter().map(|it| it.sent_by(sender));
        let coordinates =
            reports.filter(|it| it.user.as_ref() == sender).find_map(|it| it.coordinates);
        let organisation = info.value("mc-org").ok().flatten().map(excerpt);
        Some(Self { alert, addressee, user, group, condition, organisation, coordinates })
    }

    /// Reads a notice from a body that is also about a call or a request. Only a raised alert
    /// counts: a flag that is false there describes that call or request, and cancels nothing.
    pub(crate) fn read_beside(info: &Info, envelope: &Envelope) -> Option<Self> {
        Self::read(info, envelope).filter(|notice| notice.alert == Some(AlertNews::Raised))
    }
}

impl ConditionNews {
    /// Makes the news that one condition has begun, or has ended.
    pub fn of(condition: GroupCondition, holds: bool) -> Self {
        let flag = |of| (condition == of).then_some(holds);
        let (emergency, imminent_peril) =
            (flag(GroupCondition::Emergency), flag(GroupCondition::ImminentPeril));
        Self { emergency, imminent_peril, is_receipt: false }
    }

    /// Writes the flags in the schema's order. A desk raises an emergency without an alert.
    pub(crate) fn flags(self) -> impl Iterator<Item = Element> {
        let alert = self.emergency.filter(|is_raised| *is_raised).map(|_| false);
        [
            ("emergency-ind", self.emergency),
            ("alert-ind", alert),
            ("imminentperil-ind", self.imminent_peril),
        ]
        .into_iter()
        .filter_map(|(name, flag)| Some(info::boolean(name, flag?)))
    }

    pub fn applied_to(self, before: Option<GroupCondition>) -> Option<GroupCondition> {
        let holds = |news: Option<bool>, condition| {
            news.unwrap_or(before == Some(condition)).then_some(condition)
        };
        holds(self.emergency, GroupCondition::Emergency)
            .or(holds(self.imminent_peril, GroupCondition::ImminentPeril))
    }

    /// Gives the condition that a `Resource-Priority` stands for. Where the network has named no
    /// priority for emergencies, the highest of RFC 8101 is taken for it.
    pub(crate) fn of_priority(
        priority: &Priority,
        named: &NamedPriorities,
    ) -> Option<GroupCondition> {
        let is = |named: &Option<Priority>| named.as_ref() == Some(priority);
        if is(&named.normal) {
            None
        } else if is(&named.emergency) || named.emergency.is_none() && priority.is_highest() {
            Some(GroupCondition::Emergency)
        } else {
            is(&named.imminent_peril).then_some(GroupCondition::ImminentPeril)
        }
    }

    pub(crate) fn read(info: &Info) -> Self {
        Self {
            emergency: flag(info, ["emergency-ind", "adhoc-emergency-ind"]),
            imminent_peril: info.flag("imminentperil-ind"),
            is_receipt: info.flag("emergency-ind-rcvd") == Some(true),
        }
    }
}

/// Reads a flag that has another name in an ad hoc group (TS 24.379 17). Either may set it.
fn flag(info: &Info, names: [&'static str; 2]) -> Option<bool> {
    names.into_iter().filter_map(|name| info.flag(name)).max()
}

#[cfg(test)]
mod tests {
    use super::{GroupCondition::*, *};

    #[test]
    fn each_flag_ends_only_its_own_condition() {
        for (emergency, imminent_peril, before, after) in [
            (None, Some(false), Some(Emergency), Some(Emergency)),
            (Some(false), None, Some(ImminentPeril), Some(ImminentPeril)),
            (Some(false), None, Some(Emergency), None),
            (Some(true), Some(true), None, Some(Emergency)),
        ] {
            let news = ConditionNews { emergency, imminent_peril, is_receipt: false };
            assert_eq!(news.applied_to(before), after);
        }
    }
}
