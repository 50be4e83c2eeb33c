//! User profiles, group documents and the service configuration.

use std::{env, fs, path::PathBuf};

use mcptt::documents::{self, Document, Group, Party, Profile, mirror_rights};
use proptest::prelude::*;
use shared::Right::*;

use crate::samples::id;

const PROFILE: &str = include_str!("../samples/user-profile.xml");
const GROUP: &str = include_str!("../samples/group.xml");
const SERVICE: &str = include_str!("../samples/service-configuration.xml");

fn read(text: &str) -> Document {
    documents::read(text.as_bytes(), None).unwrap().document
}

fn profile(text: &str) -> Profile {
    let Document::Profile(profile) = read(text) else { panic!("not a profile") };
    profile
}

fn group(text: &str) -> Group {
    let Document::Groups(mut groups) = read(text) else { panic!("not a group") };
    groups.remove(0)
}

fn party(user: &str, name: &str) -> Party {
    Party { id: id(user), name: Some(name.into()) }
}

#[test]
fn a_profile_gives_its_user_rights_contacts_and_groups() {
    let expected = Profile {
        aliases: Vec::new(),
        waived: [].into(),
        kms_uris: [].into(),
        user: party("desk2", "Desk 2"),
        rights: Some([RemotePrivateCall, ViewAffiliation].into()),
        contacts: vec![party("munoz", "J. Muñoz"), Party { id: id("tanker5"), name: None }],
        groups: vec![party("mutual-aid", "MA")],
    };
    assert_eq!(profile(PROFILE), expected);
    assert_eq!(profile(&PROFILE.replace("<anyExt>", "").replace("</anyExt>", "")), expected);
    assert_eq!(profile(&PROFILE.replace(">true<", "> 1 <")), expected);
}

#[test]
fn any_rule_grants_a_right_and_a_disabled_profile_grants_none() {
    let second = "<cp:rule id='more'><cp:actions><allow-request-to-affiliate-other-users>true\
                  </allow-request-to-affiliate-other-users></cp:actions></cp:rule></cp:ruleset>";
    assert!(
        profile(&PROFILE.replace("</cp:ruleset>", second))
            .rights
            .unwrap()
            .contains(&ChangeAffiliation)
    );
    assert_eq!(profile(&PROFILE.replace("<Status>true", "<Status>false")).rights, Some([].into()));
}

#[test]
fn a_profile_replaces_every_right_but_silent() {
    let mirrored = mirror_rights(&[RemoteGroupCall, Silent].into(), &[ViewAffiliation].into());
    assert_eq!(mirrored, [ViewAffiliation, Silent].into());
}

#[test]
fn a_group_gives_its_name_members_and_use() {
    let expected = Group {
        statuses: Default::default(),
        waived: [].into(),
        shows_members: false,
        is_chat: false,
        party: party("mutual-aid", "Mutual Aid"),
        members: Some(vec![party("engine1", "Engine 1"), party("lefevre", "Zoé Lefèvre")]),
        preconfigured_only: true,
    };
    assert_eq!(group(GROUP), expected);
    let wrapped =
        GROUP.replace("<gi:pre", "<gi:anyExt><gi:pre").replace("</list-s", "</gi:anyExt></list-s");
    assert_eq!(group(&wrapped), expected);
    assert_eq!(group(&GROUP.replace("list>", "hidden>")).members, None);
}

#[test]
fn a_group_of_ten_thousand_is_read_whole() {
    let entry = |number| {
        format!(
            "<entry uri='sip:unit{number}@mcx.example'>\
             <rl:display-name xml:lang='en'>Unit {number}</rl:display-name></entry>"
        )
    };
    let entries: String = (0..9_998).map(entry).collect();
    let members = group(&GROUP.replace("</list>", &(entries + "</list>"))).members.unwrap();
    assert_eq!((members.len(), members.last()), (10_000, Some(&party("unit9997", "Unit 9997"))));
}

#[test]
fn a_member_without_an_mcptt_id_is_left_out_with_a_note() {
    let text = GROUP.replace("sip:engine1@mcx.example", "mailto:a@x.example");
    assert_eq!(group(&text).members, Some(vec![party("lefevre", "Zoé Lefèvre")]));
    let notes = documents::read(text.as_bytes(), None).unwrap().notes;
    assert!(notes[0].starts_with("Left out \"mailto:a@x.example\""), "{notes:?}");
}

#[test]
fn the_service_configuration_names_three_priorities() {
    let Document::ServiceConfiguration(mcptt::documents::ServiceConfiguration {
        priorities: named,
        ..
    }) = read(SERVICE)
    else {
        panic!("another kind")
    };
    let named: Vec<_> = named.iter().map(|(name, priority)| (name, priority.as_str())).collect();
    assert_eq!(
        named,
        [("Normal", "mcpttp.4"), ("Imminent peril", "mcpttq.12"), ("Emergency", "county.9")]
    );
}

#[test]
fn each_fault_is_named() {
    for (text, expected) in [
        ("<html/>".to_owned(), "is not an MCPTT user profile"),
        (PROFILE.replace("mcptt:user-profile", "mcvideo:user-profile"), "is not an MCPTT"),
        (PROFILE.replace("MCPTTUserID", "Other"), "has no Common/MCPTTUserID"),
        (PROFILE.replace(">sip:desk2@", ">sip:"), "has \"sip:mcx.example\" in MCPTTUserID"),
        (PROFILE.replace(">false<", ">no<"), "has \"no\" in allow-request-to-affiliate"),
        (GROUP.replace("service uri", "service url"), "has no uri in list-service"),
        (SERVICE.replace(">9<", "><"), "has \"county.\" in emergency-resource-priority"),
    ] {
        let error = documents::read(text.as_bytes(), None).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_profile_without_a_ruleset_grants_nothing() {
    assert_eq!(profile(&PROFILE.replace("cp:ruleset", "cp:other")).rights, None);
    let Some(folder) = env::var_os("MCPTT_CONFORMANCE_DIR").map(PathBuf::from) else {
        return eprintln!("MCPTT_CONFORMANCE_DIR is not set: checking without a real profile");
    };
    let real = fs::read_to_string(folder.join("documents/mcop-user-profile.xml")).unwrap();
    let real = profile(&real);
    assert_eq!((real.rights.unwrap_or_default().len(), real.groups.len()), (0, 1));
    assert!(real.user.name.is_some());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn losing_lines_of_a_profile_never_grants_a_right(lost in prop::collection::vec(0..42usize, 1..4)) {
        let kept = PROFILE.lines().enumerate().filter(|(at, _)| !lost.contains(at));
        let text: Vec<_> = kept.map(|(_, line)| line).collect();
        let reading = documents::read(text.join("\n").as_bytes(), None);
        if let Ok(Document::Profile(damaged)) = reading.map(|reading| reading.document) {
            prop_assert!(damaged.rights.unwrap_or_default().is_subset(&profile(PROFILE).rights.unwrap()));
        }
    }
}
