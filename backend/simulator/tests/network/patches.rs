//! Patches of groups, and their calls.

use simulator::CallType;

use crate::support::{Bench, CLIENT_ID, Client, Sip, assert_valid, id, seconds, uri_element};

/// Makes the patch of these groups or, with none, removes it.
fn regroup(desk: &Client, patch: &str, groups: &str) -> Sip {
    let list: String =
        groups.split_whitespace().map(|group| format!("<group>{}</group>", id(group))).collect();
    let action = if groups.is_empty() { "remove" } else { "create" };
    let part = format!(
        "--cut\r\nContent-Type: application/vnd.3gpp.mcptt-regroup+xml\r\n\r\n\
         <mcpttregroup xmlns='urn:3gpp:ns:preconfiguredRegroup:1.0'><mcpttregroup-Params>\
         <preconfig-group-id><preconfigured-group>{}</preconfigured-group></preconfig-group-id>\
         <mcptt-regroup-uri><mcptt-regroup-uri>{}</mcptt-regroup-uri></mcptt-regroup-uri>\
         <groups-for-regroup>{list}</groups-for-regroup><regroup-action>{action}</regroup-action>\
         </mcpttregroup-Params></mcpttregroup>\r\n--cut--",
        id("mutual-aid"),
        id(patch)
    );
    let client =
        format!("<mcptt-client-id><mcpttString>{CLIENT_ID}</mcpttString></mcptt-client-id>");
    desk.for_user("MESSAGE", "nobody", &client).edit("--cut--", &part)
}

#[test]
fn a_patch_joins_its_groups_in_one_call_until_it_is_removed() {
    let mut bench = Bench::new();
    let (desk, _) = (bench.on_group("desk1", "ems"), bench.on_group("desk2", "traffic"));
    bench.call("motor1", "traffic", CallType::Normal);
    bench.take_one("INVITE");
    bench.accepts(regroup(&desk, "patch", "ems traffic"));
    assert_eq!(bench.engine.patches(), [["ems", "traffic"].map(id)]);
    bench.take_one("BYE");
    let news = bench.take_one("MESSAGE");
    assert_valid(news.info());
    assert_eq!(
        ["request-uri", "calling-user-id"].map(|it| news.uri_of(it)),
        ["desk2", "desk1"].map(id)
    );
    assert!(news.body.contains("<group>sip:ems@mcx.example</group>"));

    assert_eq!(bench.ask(desk.invite_group("ems")).verdict(), (403, Some(148)));
    let by = |group| desk.invite_group("patch").stating(&uri_element("associated-group-id", group));
    assert_eq!(bench.ask(desk.invite_group("patch")).status(), 400);
    assert_eq!(bench.ask(by("traffic")).verdict(), (403, Some(120)));
    bench.connect(&desk, by("ems"));
    assert_eq!(bench.take_one("INVITE").uri_of("calling-group-id"), id("patch"));
    bench.call("motor1", "traffic", CallType::Normal);
    let call = bench.radio("medic1").call.unwrap();
    assert_eq!((call.target, call.talker), (id("patch"), Some(id("motor1"))));

    bench.accepts(regroup(&desk, "patch", ""));
    assert_eq!(bench.take("BYE").len(), 2);
    assert!(bench.take_one("MESSAGE").body.contains("<regroup-action>remove<"));
    assert!(bench.engine.patches().is_empty());
    bench.connect(&desk, desk.invite_group("ems"));
}

#[test]
fn a_desk_learns_of_a_patch_each_time_it_affiliates() {
    let (mut bench, desk) = Bench::ready();
    bench.accepts(regroup(&desk, "patch", "ems traffic"));
    for _ in 0..2 {
        bench.on_group("desk2", "ems traffic");
        assert!(bench.take_one("MESSAGE").body.contains("<regroup-action>create<"));
    }
    bench.turn_knob("motor1", "police-north");
    bench.wait(seconds(1));
    assert_eq!(bench.take("MESSAGE"), []);
}

#[test]
fn each_refusal_of_a_patch_has_its_warning() {
    let (mut bench, desk) = Bench::ready();
    bench.accepts(regroup(&desk, "patch", "ems traffic"));
    bench.call("decon1", "hazmat", CallType::Emergency);
    bench.call("medic1", "ems", CallType::Emergency);
    for (patch, groups, verdict) in [
        ("other", "command nowhere", (403, 163)),
        ("other", "", (403, 163)),
        ("patch", "command fire-ops", (403, 165)),
        ("engine7", "command fire-ops", (403, 165)),
        ("other", "command hazmat", (403, 169)),
        ("patch", "", (403, 169)),
        ("other", "command ems", (480, 148)),
    ] {
        assert_eq!(
            bench.ask(regroup(&desk, patch, groups)).verdict(),
            (verdict.0, Some(verdict.1))
        );
    }
    bench.bar_supplementary_services("desk1");
    assert_eq!(bench.ask(regroup(&desk, "other", "command fire-ops")).verdict(), (403, Some(160)));
    assert_eq!(bench.ask(regroup(&desk, "patch", "")).verdict(), (403, Some(161)));
    assert_eq!(bench.engine.patches().len(), 1);
}
