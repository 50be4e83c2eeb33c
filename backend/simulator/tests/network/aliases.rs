//! Functional aliases: holding them, finding their holders, and presenting them in calls.

use simulator::{Action, CallType};

use crate::support::{
    Bench, CLIENT_ID, Client, Headset, REQUEST, Sip, assert_valid, floor_field, id, uri_element,
};

const OWN: &str = "<request-type>functional-alias-status-determination</request-type>";
const HOLDERS: &str =
    "<req-type><mcpttString>fa-user-status-determination</mcpttString></req-type>";
const TO_ALIAS: &str = "<call-to-functional-alias-ind>true</call-to-functional-alias-ind>";

fn activate(desk: &Client, alias: &str) -> Sip {
    desk.publish(&desk.user, CLIENT_ID, alias)
        .edit("mcpttPresInfo:", "mcpttPresInfoFA:")
        .edit("affiliation group", "functionalAlias functionalAliasID")
        .edit("m:p-id", "m:p-id-fa")
}

/// Gives one attribute of each alias in a NOTIFY.
fn listed(notify: &Sip, attribute: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(&notify.body).unwrap();
    let name = ("urn:3gpp:ns:mcpttPresInfoFA:1.0", "functionalAlias");
    let aliases = document.descendants().filter(|node| node.has_tag_name(name));
    aliases.map(|alias| alias.attribute(attribute).unwrap().into()).collect()
}

#[test]
fn a_desk_activates_an_alias_takes_it_over_and_loses_it() {
    let (mut bench, desk) = Bench::ready();
    let duty = Action::SetAlias { alias: &id("duty-officer"), is_held: true };
    bench.act("engine7", duty);
    bench.accepts(desk.subscribe("desk1").extended(OWN));
    assert!(listed(&bench.take_one("NOTIFY"), "status").is_empty());

    bench.accepts(activate(&desk, "duty-officer"));
    let verdict = bench.take_one("NOTIFY");
    assert_eq!(listed(&verdict, "status"), ["take-over-possible"]);
    assert!(verdict.body.contains("<fa:p-id-fa>p&amp;1</fa:p-id-fa>"));
    let take_over = || {
        activate(&desk, "duty-officer")
            .edit("</status>", "<m:take-over>true</m:take-over></status>")
    };
    bench.accepts(take_over());
    assert_eq!(listed(&bench.take_one("NOTIFY"), "status"), ["activated"]);
    assert!(bench.radio("engine7").aliases.is_empty());
    bench.act("engine7", duty);
    assert!(listed(&bench.take_one("NOTIFY"), "status").is_empty());

    assert_eq!(bench.ask(activate(&desk, "incident-commander")).verdict(), (403, Some(201)));
    bench.bar_supplementary_services("desk1");
    bench.accepts(take_over());
    assert_eq!(bench.radio("engine7").aliases, [id("duty-officer")]);
    assert_eq!(bench.ask(desk.subscribe("engine7").extended(OWN)).status(), 403);
    assert_eq!(bench.ask(desk.subscribe("duty-officer").extended(HOLDERS)).status(), 403);
}

#[test]
fn the_watchers_of_an_alias_see_its_holders_come_and_go() {
    let (mut bench, desk) = Bench::ready();
    let holders = |bench: &mut Bench| listed(&bench.take_one("NOTIFY"), "user");
    bench.accepts(desk.subscribe("safety-officer").extended(HOLDERS));
    assert_eq!(holders(&mut bench), ["munoz", "battalion2"].map(id));
    bench.act("munoz", Action::Switch { is_on: false });
    assert_eq!(holders(&mut bench), [id("battalion2")]);

    bench.accepts(desk.subscribe("duty-officer").extended(HOLDERS));
    assert!(holders(&mut bench).is_empty());
    let other = bench.sign_on("desk2");
    bench.accepts(activate(&other, "duty-officer"));
    assert_eq!(holders(&mut bench), [id("desk2")]);
    bench.accepts(activate(&other, "duty-officer").set("Expires", 0));
    assert!(holders(&mut bench).is_empty());
}

#[test]
fn a_call_to_an_alias_is_redirected_to_its_holder() {
    let (mut bench, desk) = Bench::ready();
    let redirection = bench.ask(desk.invite_user("incident-commander").extended(TO_ALIAS));
    assert_eq!((redirection.status(), redirection.uri_of("request-uri")), (300, id("battalion1")));
    let vacant = bench.ask(desk.invite_user("triage-officer").extended(TO_ALIAS));
    assert_eq!(vacant.verdict(), (403, Some(145)));

    bench.sign_on("desk2");
    let aliases = uri_element("functional-alias-URI", "incident-commander")
        + &uri_element("called-functional-alias-URI", "duty-officer");
    bench.connect(&desk, desk.invite_user("desk2").extended(&aliases));
    let invite = bench.take_one("INVITE");
    assert_eq!(
        invite.value("anyExt/called-functional-alias-URI/mcpttURI"),
        Some(id("duty-officer"))
    );
    assert_eq!(invite.value("anyExt/functional-alias-URI/mcpttURI"), None);
}

#[test]
fn talkers_present_their_alias_in_the_invite_and_in_floor_taken() {
    let mut bench = Bench::new();
    let (desk, _) = (bench.on_group("desk1", "command"), bench.on_group("desk2", "command ems"));
    let check = |bench: &mut Bench, alias| {
        let invite = bench.take("INVITE").pop().unwrap();
        assert_valid(invite.info());
        assert_eq!(invite.value("anyExt/functional-alias-URI/mcpttURI"), Some(id(alias)));
        let taken = bench.packets_to(Headset::of("desk2").floor).pop().unwrap();
        assert_eq!(floor_field(&taken, 17), id(alias).as_bytes());
    };
    bench.call("battalion1", "command", CallType::Normal);
    check(&mut bench, "incident-commander");
    bench.act("battalion1", Action::HangUp);

    bench.accepts(activate(&desk, "duty-officer"));
    let alias = uri_element("functional-alias-URI", "duty-officer");
    bench.connect(&desk, desk.invite_group("command").extended(&alias));
    bench.key(Headset::of("desk1"), REQUEST);
    check(&mut bench, "duty-officer");
}
