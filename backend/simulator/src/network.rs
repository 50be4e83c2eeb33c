//! The description of a network to simulate: its radios, groups and desks.

use std::{fmt, net::SocketAddr, time::Duration};

use crate::{
    Error, Position, Protection, ServerHabit, ServerHabits, affiliation::made_up_client_id,
    sip::Identity,
};

#[derive(Clone, Debug)]
pub struct Network {
    /// The public service identity of the participating function.
    pub psi: String,
    /// The same for MCData, in which users and groups have their MCPTT IDs.
    pub mcdata_psi: String,
    pub radios: Vec<Radio>,
    pub groups: Vec<Group>,
    pub desks: Vec<Desk>,
    pub aliases: Vec<Alias>,
    /// The UDP addresses of proxies that register desks themselves. The simulator believes the
    /// identity in what they forward, and reaches a desk through the one that it last used.
    pub cores: Vec<SocketAddr>,
    /// The most groups that one user can be affiliated to: N2 of TS 24.484.
    pub max_affiliations: usize,
    /// The longest subscription that is granted, in seconds.
    pub max_subscription_seconds: u32,
    pub priorities: Priorities,
    pub calls: CallSettings,
    /// How often a radio repeats its emergency alert, if it does. At most once a second.
    pub alert_repeat: Option<Duration>,
    /// Whether a desk gets a location `Configuration` when it has been authorised.
    pub configures_location: bool,
    /// How the server differs from the standard. [`Network::with`] adds to these.
    pub habits: ServerHabits,
    /// How signalling and media are protected (TS 33.180). Without it, all is clear.
    pub protection: Option<Protection>,
}

#[derive(Clone, Copy, Debug)]
pub struct CallSettings {
    /// A call in which nobody has had the floor for this long ends.
    pub hang_time: Duration,
    /// A desk that talks for longer has the floor revoked.
    pub max_talk_time: Duration,
    /// The session interval of RFC 4028.
    pub session_seconds: u32,
    /// Whether a radio plays back what a desk has said.
    pub plays_back: bool,
}

/// The priorities that the service configuration names.
#[derive(Clone, Debug)]
pub struct Priorities {
    /// Of RFC 4412: `mcpttp`.
    pub namespace: String,
    pub normal: u8,
    pub imminent_peril: u8,
    pub emergency: u8,
}

#[derive(Clone, Debug)]
pub struct Radio {
    /// The MCPTT ID.
    pub id: String,
    pub name: String,
    pub call_sign: String,
    pub tags: Vec<String>,
    /// The IDs of the groups that its first device starts out affiliated to.
    pub affiliated: Vec<String>,
    /// The same for each further device of this user.
    pub other_devices: Vec<Vec<String>>,
    /// A group that is added stays `affiliating` for ever.
    pub never_confirmed: bool,
    pub habit: Habit,
    /// The `mc-org` of its emergency alerts.
    pub organisation: String,
    pub position: Position,
}

/// What a radio does when it is asked to place a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Habit {
    /// Calls and reports after 300 ms.
    #[default]
    Prompt,
    /// Calls and reports after this long.
    Slow(Duration),
    /// Places no call and changes no group, reports `fail`, and declines private calls.
    Fails,
    /// Calls, but sends no outcome.
    NeverReports,
    /// Is not registered, so the request never reaches it.
    SwitchedOff,
    /// Sends its outcome in two separate MESSAGEs.
    ReportsTwice,
    /// Calls and reports at once, 300 ms ahead of the 200 to the request.
    ReportsEarly,
}

#[derive(Clone, Debug)]
pub struct Group {
    pub id: String,
    pub name: String,
    /// MCPTT IDs. A member need not be affiliated.
    pub members: Vec<String>,
    pub preconfigured_only: bool,
    /// Nobody may ask who is affiliated to it.
    pub refuses_subscriptions: bool,
}

/// A functional alias: the URI of a role, which users take on and lay down (TS 24.379 9A).
#[derive(Clone, Debug)]
pub struct Alias {
    pub id: String,
    pub name: String,
    /// The MCPTT IDs of the radios that hold it at the start.
    pub holders: Vec<String>,
    /// Whether it has one holder at most.
    pub is_exclusive: bool,
    /// Whether desks may activate it.
    pub is_for_desks: bool,
}

/// A dispatcher whom the network knows in advance.
#[derive(Clone)]
pub struct Desk {
    pub mcptt_id: String,
    pub name: String,
    pub sip_uri: String,
    /// With one, REGISTER is challenged.
    pub password: Option<String>,
    /// With one, the desk is unknown to the MCPTT server until it has presented it.
    pub access_token: Option<String>,
    pub may_request_group_call: bool,
    pub may_request_private_call: bool,
    /// Of other users and of groups. A desk may always view and change its own.
    pub may_view_affiliation: bool,
    pub may_change_affiliation: bool,
    pub may_place_private_call: bool,
    pub may_force_auto_answer: bool,
    pub may_cancel_alert: bool,
    pub may_request_call_back: bool,
    pub may_cancel_call_back: bool,
    pub may_change_selected_group: bool,
    /// Whether it may place an emergency or imminent peril call, or raise a call to one.
    pub may_place_emergency_call: bool,
    /// Whether it may end an emergency or an imminent peril, whoever began it.
    pub may_end_emergency: bool,
    /// Whether it may listen to a radio (TS 24.379 11.1.6).
    pub may_listen: bool,
    /// Whether it may patch groups, take over and look up functional aliases, send texts, transfer
    /// and forward calls, and place first-to-answer and ad hoc group calls.
    pub may_use_supplementary_services: bool,
    /// The highest `mc_priority` that it is granted. It can take the floor from a talker with 100
    /// or more.
    pub floor_priority: u8,
}

/// What a desk may do. Its user profile says so, and the server enforces it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rights {
    pub request_group_call: bool,
    pub request_private_call: bool,
    pub view_affiliation: bool,
    pub change_affiliation: bool,
    pub private_call: bool,
    pub force_auto_answer: bool,
    pub cancel_alert: bool,
    pub request_call_back: bool,
    pub cancel_call_back: bool,
    pub change_selected_group: bool,
    pub emergency_call: bool,
    pub end_emergency: bool,
    pub listen: bool,
    pub supplementary_services: bool,
}

impl Rights {
    pub const ALL: Self = Self {
        request_group_call: true,
        request_private_call: true,
        view_affiliation: true,
        change_affiliation: true,
        private_call: true,
        force_auto_answer: true,
        cancel_alert: true,
        request_call_back: true,
        cancel_call_back: true,
        change_selected_group: true,
        emergency_call: true,
        end_emergency: true,
        listen: true,
        supplementary_services: true,
    };
}

impl Network {
    /// Gives the server a habit. [`ServerHabit::TelIds`] renames the radios and groups that there are.
    #[must_use]
    pub fn with(mut self, habit: ServerHabit) -> Self {
        if habit == ServerHabit::TelIds {
            self.number_radios_and_groups();
        }
        Self { habits: self.habits.with(habit), ..self }
    }

    /// Protects all signalling and media.
    #[must_use]
    pub fn protected(self) -> Self {
        Self { protection: Some(Protection::default()), ..self }
    }

    /// Numbers them in their order, from `tel:+15550100`.
    fn number_radios_and_groups(&mut self) {
        let ids = self.radios.iter().map(|it| &it.id).chain(self.groups.iter().map(|it| &it.id));
        let former: Vec<String> = ids.cloned().collect();
        let of_radios = self.radios.iter_mut().flat_map(|radio| {
            let groups = radio.other_devices.iter_mut().chain([&mut radio.affiliated]).flatten();
            groups.chain([&mut radio.id])
        });
        let of_groups =
            self.groups.iter_mut().flat_map(|it| it.members.iter_mut().chain([&mut it.id]));
        let of_protection = self.protection.iter_mut().flat_map(|it| {
            it.clear_groups.iter_mut().chain(&mut it.clear_radios).chain(&mut it.foreign_radios)
        });
        let of_aliases = self.aliases.iter_mut().flat_map(|alias| &mut alias.holders);
        for id in of_radios.chain(of_groups).chain(of_protection).chain(of_aliases) {
            if let Some(place) = former.iter().position(|other| other == id) {
                *id = format!("tel:+{}", 15_550_100 + place);
            }
        }
    }
}

impl Desk {
    /// The `floor_priority` of the sample's desks and of guests.
    pub(crate) const USUAL_FLOOR_PRIORITY: u8 = 200;

    /// The client ID that [`ServerHabit::ProvisionedClientId`] holds this desk to.
    pub fn client_id(&self) -> Result<String, Error> {
        Ok(made_up_client_id(&Identity::configured(&self.mcptt_id)?, 0))
    }

    pub fn rights(&self) -> Rights {
        Rights {
            request_group_call: self.may_request_group_call,
            request_private_call: self.may_request_private_call,
            view_affiliation: self.may_view_affiliation,
            change_affiliation: self.may_change_affiliation,
            private_call: self.may_place_private_call,
            force_auto_answer: self.may_force_auto_answer,
            cancel_alert: self.may_cancel_alert,
            request_call_back: self.may_request_call_back,
            cancel_call_back: self.may_cancel_call_back,
            change_selected_group: self.may_change_selected_group,
            emergency_call: self.may_place_emergency_call,
            end_emergency: self.may_end_emergency,
            listen: self.may_listen,
            supplementary_services: self.may_use_supplementary_services,
        }
    }
}

impl fmt::Debug for Desk {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Desk")
            .field("mcptt_id", &self.mcptt_id)
            .field("sip_uri", &self.sip_uri)
            .finish_non_exhaustive()
    }
}
