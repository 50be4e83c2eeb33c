//! The snapshots pin names and places, which the schemas cannot: `anyExt` takes anything.

use std::{
    env,
    io::Write,
    path::PathBuf,
    process::{Command, Output, Stdio},
};

use mcptt::{
    Asked, ElementNames, Outgoing, Proof,
    affiliation::{self, GroupList},
    alias::{Claim, Subject},
    call::Attempt,
    referral::{Manner, Referral},
    regroup, remote_call_request,
};
use shared::{CallKind, Commencement, EntryKind, Errand, McpttId, NewCall, Order, Secret, Urgency};

use crate::samples::{group_order, id, private_order, sender, service_settings};

fn everything_we_send() -> Vec<(&'static str, Outgoing)> {
    let request =
        |order, names| remote_call_request(&order, &sender(), names, shared::Timestamp(0));
    let urgent = Order { priority: Some("mcpttq.15".parse().unwrap()), ..group_order() };
    let user: McpttId = "sip:ladder2@mcx.example".parse().unwrap();
    let list = |groups: &[&str]| GroupList {
        user: user.clone(),
        device: "urn:uuid:5d1f0c3e-2a44-4b0e-8f67-91c2d7e3a5b8".into(),
        groups: groups.iter().map(|group| format!("sip:{group}@mcx.example")).collect(),
        publication_id: "1".into(),
    };
    let errand = |errand| Order { errand, ..group_order() };
    let group = || id("hazmat");
    let call_back = errand(Errand::CallBack { urgency: Urgency::High });
    let selection = errand(Errand::SelectedGroup { group: group(), verify_affiliation: false });
    let answer = |order, succeeded| mcptt::response(&Asked(order), &sender(), succeeded).unwrap();
    let condition = Some(shared::GroupCondition::Emergency);
    let urgent_call =
        NewCall { condition, broadcast: true, ..NewCall::to(CallKind::Group, group()) };
    let invite = |kind, target, commencement| {
        let priority = "mcpttp.7".parse().ok();
        let call = NewCall { priority, commencement, ..NewCall::to(kind, target) };
        let attempt = Attempt {
            sdp: "v=0\r\n".into(),
            remotely_initiated: commencement.is_some(),
            ..Attempt::default()
        };
        mcptt::call::invitation(&call, &sender(), &attempt)
    };
    let listening = NewCall { listen: true, ..NewCall::to(CallKind::Private, id("engine7")) };
    let [requested, triggered] = crate::location::owed_reports();
    let mut all = vec![
        ("listening", mcptt::call::invitation(&listening, &sender(), &Attempt::default())),
        (
            "location_request",
            mcptt::location_request("r-17", &[id("engine7"), id("medic4")], &sender()),
        ),
        ("location_report_requested", requested),
        ("location_report_triggered", triggered),
        ("call_back", request(call_back.clone(), ElementNames::Both)),
        ("call_back_cancel", request(errand(Errand::CallBackCancel), ElementNames::Both)),
        ("selected_group", request(selection.clone(), ElementNames::Both)),
        (
            "alert_cancel",
            request(errand(Errand::AlertCancel { group: group() }), ElementNames::Both),
        ),
        ("call_back_response", answer(call_back, true)),
        ("call_back_cancel_response", answer(errand(Errand::CallBackCancel), true)),
        ("selected_group_response", answer(selection, true)),
        ("group_response", answer(group_order(), true)),
        ("private_response", answer(private_order(Commencement::Auto), false)),
        ("group_invite", invite(CallKind::Group, group(), None)),
        ("private_invite", invite(CallKind::Private, id("engine7"), Some(Commencement::ForceAuto))),
        ("affiliation_subscription", affiliation::subscription(&sender(), &user, EntryKind::User)),
        ("group_subscription", affiliation::subscription(&sender(), &group(), EntryKind::Group)),
        ("service_settings", service_settings(Proof::User(&user))),
        ("affiliation", affiliation::publication(&sender(), &list(&["fire-ops", "hazmat"]))),
        ("affiliation_to_none", affiliation::publication(&sender(), &list(&[]))),
        ("group", request(group_order(), ElementNames::Both)),
        ("group_with_priority", request(urgent, ElementNames::Both)),
        ("private_both", request(private_order(Commencement::ForceAuto), ElementNames::default())),
        ("private_published", request(private_order(Commencement::Auto), ElementNames::Published)),
        ("private_draft", request(private_order(Commencement::Manual), ElementNames::Draft)),
        (
            "emergency_broadcast",
            mcptt::call::invitation(&urgent_call, &sender(), &Attempt::default()),
        ),
        ("group_emergency_cancel", mcptt::group_emergency_cancel(&group(), &sender())),
        ("conference_subscription", mcptt::conference::subscription(&sender(), &group())),
        ("service_authorisation", service_settings(Proof::Token(&Secret::new("a.token")))),
    ];
    all.extend(
        calls_by_other_names()
            .into_iter()
            .chain(aliases_and_patches())
            .chain(crate::mcdata::everything_we_send()),
    );
    all
}

fn calls_by_other_names() -> Vec<(&'static str, Outgoing)> {
    let invite = |call: NewCall, attempt| mcptt::call::invitation(&call, &sender(), &attempt);
    let (private, plain) = (|user| NewCall::to(CallKind::Private, id(user)), Attempt::default);
    let to_role = || NewCall { alias: Some(id("commander")), ..private("commander") };
    let several = |kind| NewCall { kind, also: vec![id("medic4")], ..private("engine7") };
    let referral = |manner| Referral {
        manner,
        peer: id("engine7"),
        target: id("desk2"),
        is_to_alias: false,
        hops: 1,
    };
    let following =
        |manner| invite(private("desk2"), Attempt { referral: Some(referral(manner)), ..plain() });
    vec![
        (
            "alias_invite",
            invite(to_role(), Attempt { own_alias: Some(id("duty-officer")), ..plain() }),
        ),
        ("holder_invite", invite(to_role(), Attempt { holder: Some(id("battalion1")), ..plain() })),
        ("first_to_answer_invite", invite(several(CallKind::Private), plain())),
        (
            "ad_hoc_invite",
            invite(
                several(CallKind::Group),
                Attempt { preconfigured_group: Some(id("spare")), ..plain() },
            ),
        ),
        (
            "patch_invite",
            invite(
                NewCall::to(CallKind::Group, id("ems")),
                Attempt { patch: Some(id("patch-1")), ..plain() },
            ),
        ),
        ("transfer_request", referral(Manner::Transfer).request(&id("desk1"), &sender())),
        ("transfer_invite", following(Manner::Transfer)),
        ("transfer_response", referral(Manner::Transfer).response(&sender(), true)),
        ("forward_request", referral(Manner::Forward).request(&id("desk1"), &sender())),
        ("forward_invite", following(Manner::Forward)),
        ("forward_response", referral(Manner::Forward).response(&sender(), false)),
    ]
}

fn aliases_and_patches() -> Vec<(&'static str, Outgoing)> {
    let claim = |aliases, takes_over| {
        Claim { user: id("desk1"), aliases, takes_over, publication_id: "1".into() }
            .publication(&sender())
    };
    let patch = serde_json::from_value(serde_json::json!({
        "id": "0".repeat(32), "revision": 1, "state": "unconfirmed", "uri": id("patch-1"), "name": "",
        "groups": [id("fire-ops"), id("ems")], "preconfigured_group": id("spare"),
        "created_at": shared::Timestamp(0), "idle": false, "message": "",
    }));
    let patch = patch.unwrap();
    vec![
        ("alias_subscription", Subject::User(id("desk1")).subscription(&sender())),
        ("holders_subscription", Subject::Alias(id("commander")).subscription(&sender())),
        ("alias_take_over", claim(vec![id("duty-officer")], true)),
        ("alias_to_none", claim(Vec::new(), false)),
        ("patch_creation", regroup::creation(&patch, &sender())),
        ("patch_removal", regroup::removal(&patch, &sender())),
    ]
}

#[test]
fn each_message_is_as_its_snapshot() {
    for (name, Outgoing { headers, mut envelope }) in everything_we_send() {
        for part in envelope.parts.iter_mut().filter(|part| is_binary(part)) {
            part.bytes = hex::encode(&part.bytes).into_bytes().into();
        }
        let body = envelope.seal();
        let headers: String =
            headers.iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
        let text = String::from_utf8(body.bytes).unwrap();
        assert_eq!(text.matches('\n').count(), text.matches("\r\n").count());
        // A tag to a line, so that a change shows in a diff.
        let text = text.replace("\r\n", "\n").replace("><", ">\n<");
        insta::assert_snapshot!(
            name,
            format!("{headers}Content-Type: {}\n\n{text}", body.content_type)
        );
    }
}

#[test]
fn the_access_token_stays_out_of_debug_output() {
    let outgoing = service_settings(Proof::Token(&Secret::new("a.token")));
    assert!(!format!("{outgoing:?}").contains("a.token"));
    let body = outgoing.envelope.seal();
    let length = body.bytes.len();
    let expected = format!("Body(multipart/mixed;boundary=mcptt, {length} bytes)");
    assert_eq!(format!("{:?}", body), expected);
}

/// Without the schemas, which are not ours to ship, xmllint still checks that each is well-formed.
#[test]
fn xmllint_accepts_every_body() {
    let schema =
        env::var_os("MCPTT_CONFORMANCE_DIR").map(|dir| PathBuf::from(dir).join("schemas/all.xsd"));
    if schema.is_none() {
        eprintln!("MCPTT_CONFORMANCE_DIR is not set: checking without the schemas");
    }
    for (name, Outgoing { envelope, .. }) in everything_we_send() {
        for part in envelope.parts {
            // A client ID is no xs:ID, so a correct MCPTT PIDF fails the schema of RFC 3863.
            if part.media_type().is("application/sdp") || is_binary(&part) {
                continue;
            }
            let without = [
                "application/poc-settings+xml",
                "application/simple-filter+xml",
                "application/vnd.3gpp.mcptt-regroup+xml",
                "application/vnd.3gpp.mcdata-info+xml",
                affiliation::MEDIA_TYPE,
            ];
            let has_schema = !without.iter().any(|other| part.media_type().is(other));
            let is_location = part.media_type().is("application/vnd.3gpp.mcptt-location-info+xml");
            let file = if is_location { "mcpttlocation-rel18.xsd" } else { "all.xsd" };
            let schema = schema.as_ref().filter(|_| has_schema).map(|it| it.with_file_name(file));
            let verdict = xmllint(&part.bytes, schema.as_ref());
            assert!(
                verdict.status.success(),
                "{name}: {}",
                String::from_utf8_lossy(&verdict.stderr)
            );
        }
    }

    let misplaced = br#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><request-type/></mcpttinfo>"#;
    assert_eq!(xmllint(misplaced, schema.as_ref()).status.success(), schema.is_none());
}

fn is_binary(part: &mcptt::multipart::Part) -> bool {
    ["signalling", "payload"].iter().any(|it| part.content_type.ends_with(it))
}

fn xmllint(document: &[u8], schema: Option<&PathBuf>) -> Output {
    let mut command = Command::new("xmllint");
    if let Some(schema) = schema {
        command.arg("--schema").arg(schema);
    }
    command.args(["--nonet", "--noout", "-"]).stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().expect("xmllint is needed: scripts/test installs it");
    child.stdin.take().unwrap().write_all(document).unwrap();
    child.wait_with_output().unwrap()
}
