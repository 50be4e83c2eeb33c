//! Each byte of each protected thing is altered in turn, by a seeded mask, and each is cut short.

use security::{
    Purpose, SharedKeys,
    mikey::{self, Message},
    srtp::{ControlContext, Rollovers},
    xml::{self, Signed, XmlKey},
};

use crate::support::{DESK, Kms, NOW, RADIO, floor_request, group, key, private, received, rtp};

const BODY: &str = r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-request-uri type="Normal"><mcpttURI>sip:fire-ops@mcx.example</mcpttURI></mcptt-request-uri><entry uri="sip:engine7@mcx.example"/></mcpttinfo>"#;

fn flipped(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(14);
    (0..bytes.len()).flat_map(move |at| {
        [1 << random.u8(..8), random.u8(1..)].map(|mask| {
            let mut altered = bytes.to_vec();
            altered[at] ^= mask;
            altered
        })
    })
}

fn altered(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    flipped(bytes).chain((0..bytes.len()).map(|end| bytes[..end].to_vec()))
}

#[test]
fn no_altered_key_message_opens() {
    let kms = Kms::new(1);
    let (bytes, radio) = (
        mikey::wrap(&key(Purpose::Private), &kms.key_set(DESK), kms.party(RADIO), NOW).unwrap(),
        kms.key_set(RADIO),
    );
    let opens = |bytes: &[u8]| {
        Message::read(bytes)
            .and_then(|it| it.open(Purpose::Private, kms.party(DESK), &radio, NOW))
            .is_ok()
    };
    assert!(opens(&bytes));
    assert_eq!(altered(&bytes).find(|bytes| opens(bytes)), None);
}

/// The signature is checked first, so this is what a signer with a key of its own could try.
#[test]
fn no_altered_encapsulation_opens() {
    let (kms, uid) = (Kms::new(1).certificate.encryption_key, [5; 32]);
    let key =
        security::sakke::ReceiverKey::from_bytes(&kms, &uid, &Kms::new(1).issue(&uid)[0]).unwrap();
    let data = kms.encapsulate(&uid, &[9; 16]).unwrap();
    assert!(key.decapsulate(&data).is_ok());
    assert_eq!(altered(&data).find(|data| key.decapsulate(data).is_ok()), None);
}

#[test]
fn no_altered_body_verifies_and_no_altered_signature_vouches_for_another() {
    let key = XmlKey::derive(&key(Purpose::ClientServer), DESK);
    let signatures = key.sign([("info@desk", BODY.as_bytes())]);
    let signed = Signed::verify(&signatures, &[&key]).unwrap();
    assert_eq!(signed.check("<info@desk>", BODY.as_bytes()), Ok(()));
    assert_eq!(altered(BODY.as_bytes()).find(|body| signed.check("info@desk", body).is_ok()), None);

    // The signature covers its `SignedInfo`. An alteration of the wrapping around it may go unnoticed.
    let covered =
        signatures.find("<SignedInfo").unwrap()..signatures.find("=</SignatureValue>").unwrap();
    for text in flipped(signatures.as_bytes()).filter_map(|bytes| String::from_utf8(bytes).ok()) {
        let is_taken = Signed::verify(&text, &[&key])
            .is_ok_and(|signed| signed.check("info@desk", BODY.as_bytes()).is_ok());
        let plain = |text: &str| {
            text.get(covered.clone())
                .map(|it| it.replace('-', "+").replace('_', "/").replace(char::is_whitespace, " "))
        };
        assert!(!is_taken || plain(&text) == plain(&signatures), "{text}");
    }
}

#[test]
fn no_altered_ciphertext_gives_another_identity() {
    let key = XmlKey::derive(&key(Purpose::ClientServer), DESK);
    let encrypted = xml::encrypt(BODY, &key).unwrap();
    assert!(!encrypted.contains("mcx.example"));
    assert_eq!(xml::decrypt(&encrypted, &[&key]).unwrap(), BODY);
    for text in altered(encrypted.as_bytes()).filter_map(|bytes| String::from_utf8(bytes).ok()) {
        let Ok(opened) = xml::decrypt(&text, &[&key]) else { continue };
        // Each value is as it was, or else is still visibly ciphertext.
        assert!(
            !text.contains("<CipherValue>")
                || opened.contains("<mcpttURI>sip:fire-ops@mcx.example<")
                || opened.contains("<CipherValue>"),
            "{opened}"
        );
        assert!(
            !text.contains(";iv=")
                || opened.contains("\"sip:engine7@mcx.example\"")
                || opened.contains(";iv="),
            "{opened}"
        );
    }
}

#[test]
fn no_altered_packet_opens_or_spoils_the_next() {
    let (gmk, pck, rollovers) = (key(Purpose::Group), key(Purpose::Private), Rollovers::default());
    rollovers.raise_to(9);
    for (mut talker, mut listener) in [
        (private(&pck), private(&received(&pck))),
        (group(&gmk, RADIO, &rollovers), group(&gmk, DESK, &rollovers)),
    ] {
        let packet = talker.seal(rtp(7, 1)).unwrap();
        assert_eq!(altered(&packet).find(|packet| listener.open(packet, None).is_some()), None);
        assert_eq!(listener.open(&packet, None), Some(rtp(7, 1)));
    }
    let mut control = ControlContext::new(SharedKeys::of(key(Purpose::ClientServer)));
    let packet = control.seal(&floor_request()).unwrap();
    assert_eq!(altered(&packet).find(|packet| control.open(packet).is_some()), None);
    assert_eq!(control.open(&packet), Some(floor_request()));
}
