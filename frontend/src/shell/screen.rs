//! The screens, their addresses, and who may see each.

use shared::Role;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Screen {
    Dispatch,
    Map,
    Incidents,
    /// A dispatcher reaches this screen from the account menu.
    Desks,
    Calls,
    History,
    RollCall,
    Overview,
    Recordings,
    Reviews,
    Audit,
    Webhooks,
    Unmatched,
    Accounts,
    Directory,
    Network,
    /// Every role has this screen, in the demo.
    Training,
    /// Every role has this screen, and reaches it from the account menu.
    Profile,
}

impl Screen {
    /// Returns the role's screens, starting with the one that it lands on.
    pub(super) fn of(role: Role) -> &'static [Self] {
        match role {
            Role::Dispatcher => &[
                Self::Dispatch,
                Self::Map,
                Self::Incidents,
                Self::Calls,
                Self::RollCall,
                Self::History,
                Self::Unmatched,
            ],
            Role::Supervisor => &[
                Self::History,
                Self::Incidents,
                Self::Calls,
                Self::Recordings,
                Self::Map,
                Self::RollCall,
                Self::Desks,
                Self::Directory,
                Self::Overview,
                Self::Reviews,
                Self::Audit,
                Self::Unmatched,
            ],
            Role::Admin => &[
                Self::Accounts,
                Self::Directory,
                Self::Network,
                Self::Webhooks,
                Self::Audit,
                Self::Unmatched,
            ],
        }
    }

    pub(super) fn at(path: &str, role: Role) -> Self {
        let screens = Self::of(role);
        let desks = (role != Role::Admin).then_some(Self::Desks);
        let mut allowed =
            screens.iter().copied().chain([Self::Training, Self::Profile]).chain(desks);
        allowed.find(|screen| screen.path() == path).unwrap_or(screens[0])
    }

    pub(crate) const fn path(self) -> &'static str {
        match self {
            Self::Dispatch => "/",
            Self::Map => "/map",
            Self::Incidents => "/incidents",
            Self::Desks => "/desks",
            Self::History => "/history",
            Self::Calls => "/calls",
            Self::Training => "/training",
            Self::RollCall => "/roll-call",
            Self::Overview => "/overview",
            Self::Recordings => "/recordings",
            Self::Reviews => "/reviews",
            Self::Audit => "/audit",
            Self::Webhooks => "/webhooks",
            Self::Unmatched => "/unmatched",
            Self::Accounts => "/accounts",
            Self::Directory => "/directory",
            Self::Network => "/network",
            Self::Profile => "/account",
        }
    }

    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Dispatch => "Dispatch",
            Self::Map => "Map",
            Self::Incidents => "Incidents",
            Self::Desks => "Desks",
            Self::History => "History",
            Self::Calls => "Calls",
            Self::Training => "Training",
            Self::RollCall => "Roll call",
            Self::Overview => "Overview",
            Self::Recordings => "Recordings",
            Self::Reviews => "Reviews",
            Self::Audit => "Audit",
            Self::Webhooks => "Webhooks",
            Self::Unmatched => "Unmatched",
            Self::Accounts => "Accounts",
            Self::Directory => "Directory",
            Self::Network => "Network",
            Self::Profile => "Your account",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_that_is_not_for_a_role_leads_to_its_first_screen() {
        assert_eq!(Screen::at("/history", Role::Dispatcher), Screen::History);
        assert_eq!(Screen::at("/accounts", Role::Dispatcher), Screen::Dispatch);
        assert_eq!(Screen::at("/", Role::Supervisor), Screen::History);
        assert_eq!(Screen::at("/history", Role::Admin), Screen::Accounts);
    }
}
