//! The network of the demo and the tests: the fire, medical and police services of a small town.

use std::time::Duration;

use crate::{
    Alias, CallSettings, Desk, Group, Habit, Network, Position, Priorities, Radio, ServerHabits,
};

impl Network {
    /// Two desks, eight groups, four functional aliases and three dozen radios with every [`Habit`].
    pub fn sample() -> Network {
        let radios: Vec<Radio> = (0..).zip(RADIOS).map(|(place, row)| radio(place, row)).collect();
        let desks =
            vec![desk(1), Desk { may_change_affiliation: false, may_listen: false, ..desk(2) }];
        Network {
            psi: mcptt_id("pf"),
            mcdata_psi: mcptt_id("mcdata"),
            groups: GROUPS.iter().map(|row| group(row, &radios, &desks)).collect(),
            desks,
            radios,
            aliases: vec![
                Alias {
                    is_exclusive: true,
                    ..alias("incident-commander", "Incident commander", "battalion1")
                },
                alias("safety-officer", "Safety officer", "munoz battalion2"),
                alias("triage-officer", "Triage officer", ""),
                Alias {
                    is_exclusive: true,
                    is_for_desks: true,
                    ..alias("duty-officer", "Duty officer", "")
                },
            ],
            cores: Vec::new(),
            max_affiliations: 16,
            max_subscription_seconds: 3600,
            priorities: Priorities {
                namespace: "mcpttp".into(),
                normal: 4,
                imminent_peril: 12,
                emergency: 15,
            },
            calls: CallSettings {
                hang_time: Duration::from_secs(30),
                max_talk_time: Duration::from_secs(30),
                session_seconds: 1800,
                plays_back: true,
            },
            alert_repeat: Some(Duration::from_secs(30)),
            configures_location: true,
            habits: ServerHabits::default(),
            protection: None,
        }
    }
}

/// User, name, call sign, tags, affiliated groups, habit. The lists are separated by spaces, and
/// the groups of one device from those of the next by a comma.
type RadioRow<'a> = (&'a str, &'a str, &'a str, &'a str, &'a str, Habit);

/// User, name, and the members that are not affiliated.
type GroupRow<'a> = (&'a str, &'a str, &'a str);

const PRECONFIGURED_GROUP: &str = "mutual-aid";
const GROUP_THAT_REFUSES_SUBSCRIPTIONS: &str = "police-south";
const RADIO_THAT_IS_NEVER_CONFIRMED: &str = "patrol22";

const GROUPS: &[GroupRow] = &[
    ("fire-ops", "Fire Ops", "medic1 medic2"),
    ("hazmat", "Hazmat", "ladder2 rescue3"),
    ("ems", "EMS", "rescue3"),
    ("police-north", "Police North", "patrol21 patrol22"),
    ("police-south", "Police South", "patrol11 patrol12"),
    ("traffic", "Traffic", "patrol14 okafor"),
    ("command", "Incident Command", "battalion2"),
    (PRECONFIGURED_GROUP, "Mutual Aid", ""),
];

const fn slow(seconds: u64) -> Habit {
    Habit::Slow(Duration::from_secs(seconds))
}

#[rustfmt::skip]
const RADIOS: &[RadioRow] = &[
    ("engine7",    "Engine 7",           "E7",   "fire engine",       "fire-ops hazmat",             Habit::Prompt),
    ("medic4",     "Medic 4",            "M4",   "medical ambulance", "ems fire-ops",                Habit::Prompt),
    ("ladder2",    "Ladder 2",           "L2",   "fire ladder",       "fire-ops",                    Habit::Prompt),
    ("engine9",    "Engine 9",           "E9",   "fire engine",       "fire-ops",                    Habit::Fails),
    ("rescue3",    "Rescue 3",           "R3",   "fire rescue",       "fire-ops",                    Habit::NeverReports),
    ("tanker5",    "Tanker 5",           "T5",   "fire tanker",       "fire-ops",                    slow(4)),
    ("brush6",     "Brush 6",            "BR6",  "fire wildland",     "fire-ops",                    Habit::SwitchedOff),
    ("engine1",    "Engine 1",           "E1",   "fire engine",       "fire-ops mutual-aid",         Habit::Prompt),
    ("engine3",    "Engine 3",           "E3",   "fire engine",       "fire-ops",                    Habit::Prompt),
    ("engine12",   "Engine 12",          "E12",  "fire engine",       "fire-ops",                    Habit::ReportsTwice),
    ("ladder8",    "Ladder 8",           "L8",   "fire ladder",       "fire-ops",                    Habit::ReportsEarly),
    ("squad1",     "Squad 1",            "SQ1",  "fire rescue",       "fire-ops hazmat",             Habit::Prompt),
    ("decon1",     "Decon 1",            "DC1",  "fire hazmat",       "hazmat",                      Habit::Prompt),
    ("foam2",      "Foam 2",             "F2",   "fire hazmat",       "hazmat fire-ops",             slow(2)),
    ("battalion1", "Battalion 1",        "BC1",  "fire command",      "fire-ops command mutual-aid", Habit::Prompt),
    ("battalion2", "Battalion 2",        "BC2",  "fire command",      "fire-ops",                    Habit::Prompt),
    ("munoz",      "Capt. José Muñoz",   "SO1",  "fire command",      "fire-ops hazmat command",     Habit::Prompt),
    ("medic1",     "Medic 1",            "M1",   "medical ambulance", "ems mutual-aid",              Habit::Prompt),
    ("medic2",     "Medic 2",            "M2",   "medical ambulance", "ems",                         Habit::Prompt),
    ("medic6",     "Medic 6",            "M6",   "medical ambulance", "ems",                         slow(2)),
    ("medic8",     "Medic 8",            "M8",   "medical ambulance", "ems hazmat",                  Habit::Prompt),
    ("ambulance10", "Ambulance 10",      "A10",  "medical ambulance", "ems",                         Habit::Prompt),
    ("ambulance11", "Ambulance 11",      "A11",  "medical ambulance", "ems",                         Habit::SwitchedOff),
    ("airmed1",    "Air Med 1",          "AM1",  "medical air",       "ems mutual-aid",              slow(8)),
    ("lefevre",    "Dr. Zoé Lefèvre",    "MD1",  "medical command",   "ems command",                 Habit::Prompt),
    ("patrol11",   "Patrol 11",          "P11",  "police patrol",     "police-north",                Habit::Prompt),
    ("patrol12",   "Patrol 12",          "P12",  "police patrol",     "police-north",                Habit::Prompt),
    ("patrol14",   "Patrol 14",          "P14",  "police patrol",     "police-north mutual-aid",     Habit::Prompt),
    ("patrol21",   "Patrol 21",          "P21",  "police patrol",     "police-south",                Habit::Prompt),
    ("patrol22",   "Patrol 22",          "P22",  "police patrol",     "police-south",                Habit::Prompt),
    ("patrol25",   "Patrol 25",          "P25",  "police patrol",     "police-south",                Habit::Fails),
    ("motor1",     "Motor 1",            "MT1",  "police traffic",    "traffic police-north",        Habit::Prompt),
    ("motor2",     "Motor 2",            "MT2",  "police traffic",    "traffic police-south",        Habit::Prompt),
    ("canine3",    "Canine 3",           "K3",   "police canine",     "police-north police-south",   Habit::Prompt),
    ("marine1",    "Marine 1",           "MR1",  "police marine",     "police-south",                Habit::NeverReports),
    ("okafor",     "Sgt. Adaeze Okafor", "S10",  "police command",    "police-north, command",       Habit::Prompt),
];

fn radio(place: i32, &(user, name, call_sign, tags, groups, habit): &RadioRow) -> Radio {
    let mut devices = groups.split(',').map(|list| list.split_whitespace().map(mcptt_id).collect());
    Radio {
        id: mcptt_id(user),
        name: name.into(),
        call_sign: call_sign.into(),
        tags: tags.split_whitespace().map(String::from).collect(),
        affiliated: devices.next().unwrap_or_default(),
        other_devices: devices.collect(),
        never_confirmed: user == RADIO_THAT_IS_NEVER_CONFIRMED,
        habit,
        organisation: organisation(tags).into(),
        position: position(place),
    }
}

fn organisation(tags: &str) -> &'static str {
    match tags.split(' ').next() {
        Some("fire") => "Fire Department",
        Some("medical") => "Emergency Medical Services",
        _ => "Police Department",
    }
}

/// The radios stand on a grid of six by six, about 400 m apart.
fn position(place: i32) -> Position {
    Position::from_microdegrees(44_050_000 + place / 6 * 3_600, -123_100_000 + place % 6 * 5_000)
}

fn group(&(user, name, unaffiliated): &GroupRow, radios: &[Radio], desks: &[Desk]) -> Group {
    let id = mcptt_id(user);
    let members = radios
        .iter()
        .filter(|radio| {
            radio.other_devices.iter().chain([&radio.affiliated]).flatten().any(|it| *it == id)
        })
        .map(|radio| radio.id.clone())
        .chain(unaffiliated.split_whitespace().map(mcptt_id))
        .chain(desks.iter().map(|desk| desk.mcptt_id.clone()))
        .collect();
    Group {
        id,
        name: name.into(),
        members,
        preconfigured_only: user == PRECONFIGURED_GROUP,
        refuses_subscriptions: user == GROUP_THAT_REFUSES_SUBSCRIPTIONS,
    }
}

fn alias(user: &str, name: &str, holders: &str) -> Alias {
    Alias {
        id: mcptt_id(user),
        name: name.into(),
        holders: holders.split_whitespace().map(mcptt_id).collect(),
        is_exclusive: false,
        is_for_desks: false,
    }
}

fn desk(number: u8) -> Desk {
    Desk {
        mcptt_id: mcptt_id(&format!("desk{number}")),
        name: format!("Desk {number}"),
        sip_uri: format!("sip:desk{number}@ims.example"),
        password: Some(format!("desk{number}-sip-password")),
        access_token: Some(format!("desk{number}-access-token")),
        may_request_group_call: true,
        may_request_private_call: true,
        may_view_affiliation: true,
        may_change_affiliation: true,
        may_place_private_call: true,
        may_force_auto_answer: true,
        may_cancel_alert: true,
        may_request_call_back: true,
        may_cancel_call_back: true,
        may_change_selected_group: true,
        may_place_emergency_call: true,
        may_end_emergency: true,
        may_listen: true,
        may_use_supplementary_services: true,
        floor_priority: Desk::USUAL_FLOOR_PRIORITY,
    }
}

fn mcptt_id(user: &str) -> String {
    format!("sip:{user}@mcx.example")
}
