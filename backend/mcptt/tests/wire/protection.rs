//! Whole protected bodies: xmlsec1's judgement of ours, their alteration, and the documents' switches.

use std::{fs, path::Path, process::Command};

use mcptt::{
    ClientSettings, Envelope, Proof, ReadError, Sender, Signalling, affiliation,
    call::{self, Attempt},
    documents::{self, Document},
    group_keys,
};
use security::{Error, Key, KeyId, derive, xml::XmlKey};
use shared::{CallKind, McpttId, NewCall, Safeguard, Secret};

const DESK: &str = "sip:desk1@mcx.example";
const SECRET: [u8; 16] = [7; 16];
const CSK: KeyId = KeyId(0x2000_0001);
/// The CSK's ID in base64.
const KEY_NAME: &str = "IAAAAQ==";
const BOTH: Signalling = Signalling { confidentiality: true, integrity: true };

fn key() -> XmlKey {
    XmlKey::derive(&Key::new(CSK, &SECRET, &[]), DESK)
}

/// Gives a body of each kind that a desk sends.
fn bodies() -> Vec<Envelope<'static>> {
    let sender = &Sender {
        sip_uri: "sip:desk1@ims.example".parse().unwrap(),
        client_id: "urn:uuid:1".into(),
    };
    let (radio, group): (McpttId, McpttId) =
        ("sip:engine7@mcx.example".parse().unwrap(), "sip:a&b@mcx.example".parse().unwrap());
    let (token, settings) =
        (Secret::new("<a-token>"), ClientSettings { auto_answer: true, profile_index: 1 });
    let call = NewCall::to(CallKind::Private, radio.clone());
    let list = affiliation::GroupList {
        user: radio.clone(),
        device: radio.to_string(),
        groups: vec![group.to_string()],
        publication_id: "1".into(),
    };
    let outgoing = [
        mcptt::service_settings(sender, Proof::Token(&token), settings),
        call::invitation(&call, sender, &Attempt { sdp: "v=0\r\n".into(), ..Attempt::default() }),
        affiliation::publication(sender, &list),
        group_keys::subscription(sender, &group, Some(&token)),
    ];
    outgoing.map(|it| it.envelope).into()
}

fn xmlsec(folder: &Path, arguments: &str) -> Option<String> {
    let output =
        Command::new("xmlsec1").args(arguments.split(' ')).current_dir(folder).output().unwrap();
    output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
}

fn leaves(xml: &[u8]) -> Vec<String> {
    let document = roxmltree::Document::parse(str::from_utf8(xml).unwrap()).unwrap();
    let leaves = document
        .descendants()
        .filter(|node| node.first_child().is_some_and(|child| child.is_text()));
    leaves.map(|node| format!("{:?} {:?}", node.tag_name(), node.text())).collect()
}

#[test]
fn xmlsec1_verifies_and_decrypts_each_of_our_bodies() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, put) =
        (folder.path(), |name, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap());
    put("aes", &*derive::encryption_key(&SECRET, CSK, DESK));
    put("hmac", &*derive::integrity_key(&SECRET, CSK, DESK));
    for clear in bodies() {
        let mut protected = clear.clone().protect(&key(), BOTH).unwrap();
        put("signatures", &protected.parts.pop().unwrap().bytes);
        let signed = protected
            .parts
            .iter()
            .zip(&clear.parts)
            .filter(|(_, clear)| clear.content_type.ends_with("xml"));
        for (number, (part, clear)) in (1..).zip(signed) {
            let text = String::from_utf8_lossy(&part.bytes);
            assert!(!text.contains("mcx.example") && !text.contains("a-token"), "{text}");
            let id = part.headers.last().unwrap().1.trim_matches(['<', '>']);
            let verify = format!(
                "--verify --hmackey:{KEY_NAME} hmac --url-map:cid:{id} part --node-xpath /*/*[{number}] signatures"
            );
            put("part", &clear.bytes.iter().chain(b" ").copied().collect::<Vec<_>>());
            assert_eq!(xmlsec(folder, &verify), None);
            put("part", &part.bytes);
            assert!(xmlsec(folder, &verify).is_some(), "{verify}");
            // Each run decrypts one element.
            for _ in text.matches("<EncryptedData") {
                put(
                    "part",
                    xmlsec(folder, &format!("--decrypt --aeskey:{KEY_NAME} aes part"))
                        .unwrap()
                        .as_bytes(),
                );
            }
            assert_eq!(leaves(&fs::read(folder.join("part")).unwrap()), leaves(&clear.bytes));
        }
    }
}

#[test]
fn whichever_byte_of_a_body_is_altered_no_xml_gets_through_that_was_not_sent() {
    let mut random = fastrand::Rng::with_seed(14);
    for clear in bodies() {
        let body = clear.clone().protect(&key(), BOTH).unwrap().seal();
        let xml_of = |bytes: &[u8]| {
            let parts = Envelope::open(&body.content_type, bytes)
                .unprotect(&[&key()], true)
                .parts
                .into_iter();
            Vec::from_iter(
                parts
                    .filter(|part| part.media_type().essence().ends_with("xml"))
                    .map(|part| part.bytes.into_owned()),
            )
        };
        let sent = Vec::from_iter(
            clear
                .parts
                .iter()
                .filter(|part| part.content_type.ends_with("xml"))
                .map(|part| part.bytes.to_vec()),
        );
        assert_eq!(xml_of(&body.bytes), sent);
        for at in 0..body.bytes.len() {
            let mut altered = body.bytes.clone();
            altered[at] ^= random.u8(1..);
            assert!(xml_of(&altered).iter().all(|part| sent.contains(part)), "at {at}");
        }
    }
}

#[test]
fn a_signature_is_needed_only_with_integrity_on_and_counts_whenever_it_is_there() {
    let fault = |envelope: Envelope, key: &XmlKey, needs_signatures| {
        envelope.unprotect(&[key], needs_signatures).distrust
    };
    let [unsigned, signed] = [false, true].map(|integrity| {
        bodies().remove(0).protect(&key(), Signalling { integrity, ..BOTH }).unwrap()
    });
    let stranger = XmlKey::derive(&Key::new(CSK, &[8; 16], &[]), DESK);
    assert_eq!(fault(unsigned.clone(), &key(), false), None);
    assert_eq!(fault(unsigned.clone(), &key(), true), Some(ReadError::Untrusted(Error::Unsigned)));
    assert_eq!(
        fault(unsigned, &stranger, false),
        Some(ReadError::Undecryptable(Error::BadCiphertext))
    );
    assert_eq!(
        fault(signed.clone(), &stranger, false),
        Some(ReadError::Untrusted(Error::BadSignature))
    );
    let later = XmlKey::derive(&Key::new(KeyId(0x2000_0002), &SECRET, &[]), DESK);
    assert_eq!(fault(signed, &later, true), Some(ReadError::Untrusted(Error::UnknownKey(CSK))));
    assert_eq!(fault(call::sdp_body("v=0".into()), &key(), true), None);
}

#[test]
fn only_a_plain_false_in_a_document_turns_protection_off() {
    for (switches, is_waived) in [
        ("", false),
        ("<m/>", false),
        ("<m>no</m>", false),
        ("<m>false</m><m>true</m>", false),
        ("<m> 0 </m>", true),
        ("<anyExt><m>false</m></anyExt>", true),
    ] {
        let switches = switches.replace("<m", "<protect-media").replace("</m", "</protect-media");
        let xml = format!("<group><list-service uri='sip:g@x'>{switches}</list-service></group>");
        let Document::Groups(groups) = documents::read(xml.as_bytes(), None).unwrap().document
        else {
            panic!("another kind")
        };
        assert_eq!(
            Vec::from_iter(&groups[0].waived),
            Vec::from_iter(is_waived.then_some(&Safeguard::Media)),
            "{xml}"
        );
    }
}

#[test]
fn a_notify_lists_a_groups_keys_and_one_that_is_not_hex_costs_no_other() {
    let read = |xml: &str| {
        group_keys::read(&Envelope::open(group_keys::MEDIA_TYPE, xml.as_bytes())).unwrap()
    };
    let keys = "<GMK-GKTPs><GKTP>01 0A</GKTP><GKTP>z</GKTP></GMK-GKTPs><MKFC-GKTPs><GKTP>02</GKTP></MKFC-GKTPs>";
    assert_eq!(
        read(&format!("<xcap-diff><element><GKTPs>{keys}</GKTPs></element></xcap-diff>")),
        Some(vec![vec![1, 10]])
    );
    assert_eq!(read("<xcap-diff><element exists='false'/></xcap-diff>"), Some(Vec::new()));
    assert_eq!(read("<xcap-diff/>"), None);
}
