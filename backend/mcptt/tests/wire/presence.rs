//! Reading NOTIFYs about affiliation.

use mcptt::{
    ReadError,
    affiliation::{MEDIA_TYPE, Presence},
};
use shared::{AffiliationStatus::*, GroupCondition};

fn read(entity: &str, content: &str) -> Result<Presence, ReadError> {
    let body = format!(
        "<p:presence xmlns:p='urn:ietf:params:xml:ns:pidf' xmlns='urn:3gpp:ns:mcpttPresInfo:1.0' \
         entity='{entity}'>{content}</p:presence>"
    );
    Presence::read(
        &"sip:a@x.example".parse().unwrap(),
        &mcptt::Envelope::open(MEDIA_TYPE, body.as_bytes()),
    )
}

#[test]
fn a_group_that_we_cannot_read_is_kept_as_it_is_spelt() {
    let tuple = "<p:tuple id=' one '><p:status>\
        <affiliation group='SIP:fire@X.example' status=' affiliated '/>\
        <affiliation group='tel:+15550100' status='new-in-release-20'/>\
        <affiliation group='sip:ems@x.example' status='deaffiliating'/>\
        </p:status></p:tuple><p-id>7</p-id>";
    let presence = read("pres:a@x.example", tuple).unwrap();
    let device = &presence.devices[0];
    assert_eq!(device.id, "one");
    assert_eq!(device.status_of(&"sip:fire@x.example".parse().unwrap()), Some(Affiliated));
    assert_eq!(device.groups[1], ("tel:+15550100".to_owned(), Affiliating));
    assert_eq!(device.groups[2].1, Deaffiliating);
}

#[test]
fn a_group_tells_its_members_and_its_condition() {
    let content = "<p:tuple id='sip:b@x.example'/><groupStatus>in-peril</groupStatus>\
        <additionalData groupCallOngoing='1'/>";
    let presence = read("sip:a@x.example", content).unwrap();
    assert_eq!(presence.devices[0].id, "sip:b@x.example");
    assert_eq!(
        (presence.condition, presence.call_ongoing),
        (Some(GroupCondition::ImminentPeril), true)
    );
}

#[test]
fn another_users_list_and_ciphertext_are_never_taken_for_this_ones() {
    assert!(matches!(read("sip:b@x.example", ""), Err(ReadError::WrongDocument { .. })));
    let encrypted =
        "<p:tuple id='1'><EncryptedData xmlns='http://www.w3.org/2001/04/xmlenc#'/></p:tuple>";
    assert_eq!(read("sip:a@x.example", encrypted), Err(ReadError::Encrypted));
}

#[test]
fn a_presence_past_the_limit_is_refused_with_that_limit() {
    let error = read("sip:a@x.example", &" ".repeat(8 << 20)).unwrap_err();
    assert!(error.to_string().contains("longer than 8388608 bytes"), "{error}");
}
