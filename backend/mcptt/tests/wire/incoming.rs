use mcptt::{Envelope, Outcome, ReadError, Received, Verdict};
use shared::Kind;

use crate::samples::{GROUP_OUTCOME, INFO, id};

const GROUP: &str = r#"<mcptt-calling-group-id type="Normal"><mcpttURI>sip:fire-ops@mcx.example</mcpttURI></mcptt-calling-group-id>"#;

fn success() -> Outcome {
    Outcome {
        kind: Kind::Group,
        dispatcher: Some(id("desk1")),
        remote_user: id("engine7"),
        target: Some(id("fire-ops")),
        verdict: Verdict::Success,
    }
}

/// Reads the sample outcome, with each text replaced by its partner.
fn read_edited(edits: &[(&str, &str)]) -> Result<Received, ReadError> {
    let body = edits.iter().fold(GROUP_OUTCOME.to_owned(), |body, (from, to)| {
        assert!(body.contains(from), "{from}");
        body.replace(from, to)
    });
    read_message(INFO, body.as_bytes())
}

#[track_caller]
fn assert_outcome(edits: &[(&str, &str)], expected: Outcome) {
    assert_eq!(read_edited(edits), Ok(Received::Outcome(expected)));
}

#[track_caller]
fn assert_other(edits: &[(&str, &str)], description: &str) {
    assert_eq!(read_edited(edits), Ok(Received::Other { description: description.into() }));
}

#[test]
fn a_group_outcome_names_its_three_parties() {
    assert_outcome(&[], success());
}

#[test]
fn a_private_outcome_has_the_called_party_as_its_target() {
    let edits =
        [("group-call", "private-call"), ("calling-group", "called-party"), ("success", "fail")];
    assert_outcome(&edits, Outcome { kind: Kind::Private, verdict: Verdict::Fail, ..success() });
}

#[test]
fn any_prefix_will_do_and_so_will_no_namespace() {
    assert_outcome(&[("<", "<m:"), ("<m:/", "</m:"), ("xmlns", "xmlns:m")], success());
    assert_outcome(&[(r#" xmlns="urn:3gpp:ns:mcpttInfo:1.0""#, "")], success());
}

#[test]
fn values_may_be_padded_unwrapped_or_spelt_otherwise() {
    assert_outcome(&[(">s", ">\r\n\t s"), ("</", " \n</")], success());
    assert_outcome(&[("<mcpttURI>", ""), ("</mcpttURI>", "")], success());
    assert_outcome(&[("mcpttURI", "mcpttString"), (r#" type="Normal""#, "")], success());
    assert_outcome(
        &[("sip:engine7@mcx", "SIP:%65ngine&#55;@MCX"), ("sip:fire", "fire")],
        success(),
    );
    assert_outcome(&[("success", "<![CDATA[suc]]><!-- fail -->cess")], success());
}

#[test]
fn parameters_are_found_in_either_any_ext() {
    assert_outcome(&[("<anyExt>", ""), ("<mcptt-Params>", "<mcptt-Params><anyExt>")], success());
    assert_outcome(&[("</mcptt-Params>", ""), ("<anyExt>", "</mcptt-Params><anyExt>")], success());
}

#[test]
fn the_servers_identity_outranks_one_in_any_ext() {
    let claim = "<anyExt><mcptt-calling-user-id>sip:medic4@mcx.example</mcptt-calling-user-id>";
    assert_outcome(&[("<anyExt>", claim)], success());
}

#[test]
fn unknown_and_foreign_elements_are_ignored() {
    let strangers = r#"<anyExt><new><response-type>x</response-type></new>
        <remotely-initiated-call-outcome xmlns="urn:example:vendor">fail</remotely-initiated-call-outcome>"#;
    assert_outcome(&[("<anyExt>", strangers)], success());
}

#[test]
fn the_target_and_the_dispatcher_may_be_absent() {
    let edits = [(GROUP, ""), ("sip:desk1@mcx.example", "")];
    assert_outcome(&edits, Outcome { target: None, dispatcher: None, ..success() });
}

#[test]
fn an_unknown_verdict_is_kept_as_one_short_line() {
    let unrecognised =
        |text: &str| Outcome { verdict: Verdict::Unrecognised(text.into()), ..success() };
    assert_outcome(&[("success", "not\nsuccess")], unrecognised("not success"));
    assert_outcome(&[("success", "")], unrecognised(""));
    assert_outcome(&[("success", &"é".repeat(500))], unrecognised(&("é".repeat(120) + "…")));
}

#[test]
fn an_outcome_that_could_settle_the_wrong_request_is_none() {
    assert_other(
        &[("sip:engine7@mcx.example", "")],
        "An outcome whose mcptt-calling-user-id is missing.",
    );
    assert_other(
        &[("fire-ops", "fire ops")],
        "An outcome whose mcptt-calling-group-id must not contain ' '.",
    );
    assert_other(
        &[(GROUP, &(GROUP.replace("fire-ops", "hazmat") + GROUP))],
        "An outcome whose mcptt-calling-group-id has several values.",
    );
    assert_other(
        &[(
            "</anyExt>",
            "<remotely-initiated-call-outcome>fail</remotely-initiated-call-outcome></anyExt>",
        )],
        "An outcome whose remotely-initiated-call-outcome has several values.",
    );
}

#[test]
fn other_messages_are_described() {
    assert_other(
        &[("remotely-initiated-group-call", "call-transfer")],
        r#"A message of the type "call-transfer-response" from sip:engine7@mcx.example."#,
    );
}

#[test]
fn an_alert_is_read_whatever_else_in_the_message_is_wrong() {
    let alert = "<alert-ind><mcpttBoolean>1</mcpttBoolean></alert-ind>";
    let read = read_edited(&[
        ("response-type", "other"),
        (GROUP, alert),
        ("sip:engine7@mcx.example", "not a URI"),
    ]);
    let Ok(Received::Emergency(notice)) = read else { panic!("{read:?}") };
    assert_eq!(
        (notice.alert, notice.user),
        (Some(mcptt::AlertNews::Raised), Some(Err("not a URI".into())))
    );
}

#[test]
fn ciphertext_gets_403_with_warning_140() {
    let uri = "<mcpttURI>sip:fire-ops@mcx.example</mcpttURI>";
    let ciphertext = r#"<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/>"#;
    for edit in [("Normal", "Encrypted"), (uri, ciphertext), (GROUP_OUTCOME, ciphertext)] {
        let error = read_edited(&[edit]).unwrap_err();
        assert_eq!((error.refusal().status, error.code()), (403, shared::CauseCode::Encrypted));
        assert!(error.refusal().warning.unwrap().starts_with("140 "));
    }
}

#[test]
fn the_outcome_is_found_among_other_parts() {
    let body =
        format!("--b\r\n\r\nhello\r\n--b\r\nContent-Type: {INFO}\r\n\r\n{GROUP_OUTCOME}\r\n--b--");
    let received = read_message("multipart/mixed;boundary=b", body.as_bytes());
    assert_eq!(received, Ok(Received::Outcome(success())));
}

#[test]
fn the_charset_parameter_is_heeded() {
    let (before, after) = GROUP_OUTCOME.split_once("engine7").unwrap();
    let body = [before.as_bytes(), b"jos\xE9", after.as_bytes()].concat();
    let received = read_message(&format!("{INFO}; charset=\"ISO-8859-1\""), &body);
    assert_eq!(received, Ok(Received::Outcome(Outcome { remote_user: id("josé"), ..success() })));
}

#[test]
fn each_unreadable_body_gets_its_status_and_a_sentence() {
    for (content_type, body, status, sentence) in [
        ("", "", 400, "The message has no body."),
        (INFO, "hello", 400, "The body is not well-formed XML: it has text outside any element."),
        (INFO, "<presence/>", 400, "The body is XML, but not mcptt-info."),
        (INFO, r#"<mcpttinfo xmlns="urn:example"/>"#, 400, "The body is XML, but not mcptt-info."),
        (
            "multipart/mixed",
            "x",
            400,
            "The multipart body names no valid boundary in its Content-Type.",
        ),
        ("text/plain", "x", 415, r#"The message has no mcptt-info body, only "text/plain"."#),
    ] {
        let error = read_message(content_type, body.as_bytes()).unwrap_err();
        assert_eq!((error.refusal().status, error.to_string().as_str()), (status, sentence));
        assert_eq!(error.refusal().warning, None);
    }
}

#[test]
fn a_part_whose_framing_is_broken_hides_no_other() {
    let body = format!(
        "--b\r\nContent-Type: multipart/mixed\r\n\r\n?\r\n--b\r\nContent-Type: {INFO}\r\n\r\n{GROUP_OUTCOME}"
    );
    let received = read_message("multipart/mixed;boundary=b", body.as_bytes());
    assert!(matches!(received, Ok(Received::Outcome(_))), "{received:?}");
}

pub(crate) fn read_message(content_type: &str, body: &[u8]) -> Result<Received, ReadError> {
    mcptt::read_message(&Envelope::open(content_type, body))
}
