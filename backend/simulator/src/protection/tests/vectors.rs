//! The derivations and the formats, against the data in `MCPTT_CONFORMANCE_DIR`.

use std::{env, fs, path::Path};

use security::{eccsi, sakke};
use serde_json::Value;

use crate::{
    protection::{
        canonical::{self, decode_base64},
        encryption,
        key::{self, Key, XmlKeys},
        mikey::Message,
        provisioning, signature,
        srtp::{self, Master, Session},
    },
    sip::Identity,
};

fn file(name: &str) -> Option<String> {
    let Some(conformance) = env::var_os("MCPTT_CONFORMANCE_DIR") else {
        eprintln!("MCPTT_CONFORMANCE_DIR is not set: the check by {name} was skipped");
        return None;
    };
    Some(fs::read_to_string(Path::new(&conformance).join("security").join(name)).unwrap())
}

fn json(name: &str) -> Option<Value> {
    file(name).map(|text| serde_json::from_str(&text).unwrap())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn bytes(value: &Value) -> Vec<u8> {
    hex::decode(text(value)).unwrap()
}

fn array<const N: usize>(value: &Value) -> [u8; N] {
    bytes(value).try_into().unwrap()
}

fn id(value: &Value) -> u32 {
    u32::from_be_bytes(array(value))
}

fn xml_keys<const N: usize>(case: &Value) -> XmlKeys<N> {
    let user = Identity::parse(text(&case["user"])).unwrap();
    let keys = XmlKeys::new(id(&case["xpk_id"]), &array(&case["xpk"]), &user);
    assert_eq!((keys.encryption, keys.signing), (array(&case["fc_51"]), array(&case["fc_52"])));
    keys
}

#[test]
fn derives_what_others_derive() {
    let Some(data) = json("derivations.json") else { return };
    for case in data["uid"].as_array().unwrap() {
        let [period, offset, number] =
            ["key_period", "key_offset", "key_period_no"].map(|name| case[name].as_u64().unwrap());
        let uid = key::uid(text(&case["uri"]), text(&case["kms_uri"]), period, offset, number);
        assert_eq!(uid, array(&case["uid"]));
    }
    for case in data["srtp_master"].as_array().unwrap() {
        let (secret, rand, csb_id) =
            (array(&case["key"]), array(&case["rand"]), id(&case["csb_id"]));
        let key = Key { id: case.get("key_id").map_or(csb_id, id), secret, rand };
        if let Some(talker) = case.get("talker") {
            assert_eq!(key.guk_id(&Identity::parse(text(talker)).unwrap()), csb_id);
        }
        let Master { key, salt } =
            srtp::master(&key, case["cs_id"].as_u64().unwrap() as u8, csb_id);
        assert_eq!((key, salt), (array(&case["master_key"]), array(&case["master_salt"])));
    }
}

#[test]
fn seals_and_opens_packets_as_libsrtp_does() {
    let Some(data) = json("srtp.json") else { return };
    for case in data["mcptt"].as_array().unwrap() {
        let master = Master { key: array(&case["master_key"]), salt: array(&case["master_salt"]) };
        let (clear, with_mki) = (bytes(&case["clear"]), bytes(&case["libsrtp"]));
        let expected = with_mki.strip_suffix(&bytes(&case["mki"])[..]).unwrap();
        let (sealed, opened) = if let Some(index) = case["index"].as_u64() {
            let session = Session::for_rtcp(&master);
            (session.seal_rtcp(&clear, index as u32), session.open_rtcp(expected))
        } else {
            let sequence = srtp::source_and_sequence(&clear).unwrap().1;
            let index = case["roc"].as_u64().unwrap() << 16 | u64::from(sequence);
            let session = Session::for_rtp(&master);
            (session.seal_rtp(&clear, index), session.open_rtp(expected, index))
        };
        assert_eq!((&sealed.unwrap()[..], opened.unwrap().1), (expected, clear));
    }
}

#[test]
fn reads_the_key_messages_of_two_vendors() {
    for data in ["imessages-alea.json", "imessages-streamwide.json"].into_iter().filter_map(json) {
        let kpak = eccsi::PublicKey::from_bytes(&bytes(&data["pub_auth_key"])).unwrap();
        let z = sakke::PublicKey::from_bytes(&bytes(&data["pub_enc_key"])).unwrap();
        for case in data["messages"].as_array().unwrap() {
            let of = |party: &str, name: &str| bytes(&data["users"][text(&case[party])][name]);
            let encoded = decode_base64(text(&case["base64"])).unwrap();
            let message = Message::read(&encoded).unwrap();
            assert_eq!((message.csb_id, message.rand), (id(&case["csb_id"]), array(&case["rand"])));
            kpak.verify(&of("initiator", "uid"), message.signed, message.signature).unwrap();
            let (uid, rsk) = (of("responder", "uid"), of("responder", "rsk"));
            let receiver = sakke::ReceiverKey::from_bytes(&z, &uid, &rsk).unwrap();
            assert_eq!(*receiver.decapsulate(message.encapsulated).unwrap(), array(&case["key"]));
            let whole = encoded.len() - message.signature.len();
            assert!((0..whole).all(|length| Message::read(&encoded[..length]).is_none()));
        }
    }
}

#[test]
fn verifies_and_decrypts_the_xml_of_openmcx() {
    let Some(data) = json("openmcx/keys.json") else { return };
    let keys = xml_keys::<16>(&data["xpk"][0]);
    let signatures = file("openmcx/signatures.xml").unwrap();
    let signatures = canonical::parse(signatures.as_bytes()).unwrap();
    let values = |xml: &str| -> Vec<String> {
        let document = canonical::parse(xml.as_bytes()).unwrap();
        let values = document.descendants().flat_map(|it| it.attribute("uri").or(it.text()));
        values.map(|value| value.trim().into()).collect()
    };
    for (name, signature) in
        ["mcptt-info", "resource-lists"].into_iter().zip(signatures.root_element().children())
    {
        let [encrypted, clear] =
            ["encrypted", "clear"].map(|form| file(&format!("openmcx/{name}-{form}.xml")).unwrap());
        let uri = format!("cid:{name}@example.org");
        assert!(signature::verify(signature, &keys, &uri, clear.as_bytes()).is_some());
        assert!(signature::verify(signature, &keys, &uri, encrypted.as_bytes()).is_none());
        let document = canonical::parse(encrypted.as_bytes()).unwrap();
        assert_eq!(values(&encryption::decrypt(&document, &[&keys]).unwrap()), values(&clear));
    }
}

#[test]
fn wraps_keys_as_openmcx_does() {
    let Some(data) = json("openmcx/keys.json") else { return };
    xml_keys::<32>(&data["xpk"][1]);
    for case in data["padded_key_wrap"].as_array().unwrap() {
        let wrapped = provisioning::wrap(&array(&case["kek"]), &bytes(&case["material"]));
        assert_eq!(wrapped, Some(bytes(&case["wrapped"])));
    }
}
