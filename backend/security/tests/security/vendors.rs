//! The data of other implementations, from the folder that `MCPTT_CONFORMANCE_DIR` names.

use std::sync::Arc;

use security::{
    Key, KeyId, SharedKeys,
    derive::{self, Master},
    eccsi,
    kms::{self, Certificate, IdentityForm, KeyMaterial, KeySet, Response, Validity},
    mikey::{Message, Party},
    sakke,
    srtp::{Cipher, ControlContext, Rollovers},
    xml::{self, Signed, XmlKey},
};
use serde_json::Value;

use crate::support::{array, bytes, group, outside_file, private};

fn json(name: &str) -> Option<Value> {
    outside_file(name).map(|text| serde_json::from_str(&text).unwrap())
}

fn list(value: &Value) -> &[Value] {
    value.as_array().filter(|list| !list.is_empty()).unwrap()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn hex(value: &Value) -> Vec<u8> {
    bytes(text(value))
}

fn id(value: &Value) -> KeyId {
    KeyId(u32::from_be_bytes(array(text(value))))
}

fn number(value: &Value) -> u64 {
    value.as_u64().unwrap()
}

fn key_of(entry: &Value, id: KeyId) -> Arc<Key> {
    Arc::new(Key::new(id, &array(text(&entry["key"])), &hex(&entry["rand"])))
}

#[test]
fn every_derivation_agrees() {
    let Some(all) = json("derivations.json") else { return };
    for it in list(&all["uid"]) {
        let [length, offset, period] =
            ["key_period", "key_offset", "key_period_no"].map(|name| number(&it[name]));
        assert_eq!(
            derive::uid(text(&it["uri"]), text(&it["kms_uri"]), length, offset, period),
            *hex(&it["uid"])
        );
    }
    for it in list(&all["srtp_master"]) {
        let key = key_of(it, id(&it["csb_id"]));
        let master = Master::derive(&key, number(&it["cs_id"]) as u8, key.id);
        assert_eq!(
            [&master.key[..], &master.salt[..]],
            [hex(&it["master_key"]), hex(&it["master_salt"])]
        );
        if let Some(talker) = it["talker"].as_str() {
            assert_eq!(derive::salted_id(key.expose().0, id(&it["key_id"]), talker), key.id);
        }
    }
    let it = &all["dpck_fc_53"];
    assert_eq!(
        *derive::parameter_key(&array(text(&it["key"])), id(&it["key_id"])),
        *hex(&it["dpck"])
    );
}

#[test]
fn the_rfcs_public_keys_agree() {
    let Some(all) = json("rfc6507-6508-6509.json") else { return };
    assert_eq!(
        eccsi::MasterKey::from_bytes(&array(text(&all["eccsi"]["ksak"]))).public_key().to_bytes(),
        hex(&all["eccsi"]["kpak"])
    );
    let z = sakke::MasterKey::from_bytes(&hex(&all["sakke"]["z"])).unwrap();
    assert_eq!(z.public_key().unwrap().to_bytes(), hex(&all["sakke"]["z_public"]));
}

#[test]
fn every_whole_message_verifies_and_opens() {
    let mut opened = Vec::new();
    for name in ["imessages-alea.json", "imessages-streamwide.json"] {
        let Some(all) = json(name) else { return };
        let certificate = &Certificate {
            kms_uri: text(&all["kms_uri"]).into(),
            domains: Vec::new(),
            period_length: number(&all["key_period"]).try_into().unwrap(),
            period_offset: number(&all["key_offset"]),
            validity: Validity::default(),
            encryption_key: sakke::PublicKey::from_bytes(&hex(&all["pub_enc_key"])).unwrap(),
            authentication_key: eccsi::PublicKey::from_bytes(&hex(&all["pub_auth_key"])).unwrap(),
        };
        let key_set = |user: &str| {
            let [rsk, ssk, pvt] = &["rsk", "ssk", "pvt"].map(|name| hex(&all["users"][user][name]));
            KeySet::new(
                certificate,
                user,
                number(&all["key_period_no"]),
                &KeyMaterial { rsk, ssk, pvt },
            )
            .unwrap()
        };
        for (user, keys) in all["users"].as_object().unwrap() {
            assert_eq!(
                (key_set(user).validate(), key_set(user).uid().to_vec()),
                (Ok(()), hex(&keys["uid"]))
            );
        }
        for it in list(&all["messages"]) {
            let (message, receiver) = (
                Message::read(text(&it["base64"]).as_bytes()).unwrap(),
                key_set(text(&it["responder"])),
            );
            assert!(receiver.covers(message.time()));
            let (purpose, sender) = (
                id(&it["key_id"]).purpose().unwrap(),
                Party { uri: text(&it["initiator"]), certificate },
            );
            let (key, parameters) =
                message.open(purpose, sender, &receiver, message.time()).unwrap();
            assert_eq!((key.id, key.expose()), (id(&it["key_id"]), key_of(it, key.id).expose()));
            opened.push(parameters);
        }
    }
    assert_eq!(
        opened[0].validity,
        Validity { from: Some(0x68d7_eafa), until: Some(0xffff_ffff), is_revoked: true }
    );
    assert_eq!(opened[0].groups, ["sip:g4.chat@veronica-cluster"]);
    assert_eq!(opened[1..], vec![Default::default(); 5]);
}

#[test]
fn softils_message_is_read() {
    let Some(text) = outside_file("imessage-softil-csk.b64") else { return };
    let message = Message::read(text.as_bytes()).unwrap();
    assert_eq!(
        (message.csb_id(), message.sender_kms()),
        (KeyId(0x2d50_d3d0), Some("kms.streamwide.com:8080"))
    );
    assert!(message.sender().unwrap().starts_with("sip:33666000333@"));
}

#[test]
fn a_kms_that_spells_identities_in_hex_is_recognised() {
    let [Some(init), Some(keys)] =
        ["kms-streamwide-init.xml", "kms-streamwide-keyprov.xml"].map(outside_file)
    else {
        return;
    };
    let certificate = Response::read(&init, None).unwrap().home_certificate().unwrap();
    let sets = Response::read(&keys, None)
        .unwrap()
        .key_sets(&certificate, |user| user == "alice@org.com")
        .unwrap();
    assert_eq!(
        (sets[0].form, sets[0].period, sets[0].validate()),
        (IdentityForm::Hex, 625, Ok(()))
    );
}

#[test]
fn libsrtps_packets_are_ours_and_open() {
    let [Some(packets), Some(derivations), Some(messages)] =
        ["srtp.json", "derivations.json", "imessages-streamwide.json"].map(json)
    else {
        return;
    };
    let [gmk, csk, pck] =
        [&derivations["srtp_master"][0], &messages["messages"][1], &messages["messages"][2]]
            .map(|it| key_of(it, id(&it["key_id"])));
    for it in list(&packets["mcptt"]) {
        let master = Master {
            key: array(text(&it["master_key"])).into(),
            salt: array(text(&it["master_salt"])).into(),
        };
        let (clear, wire) = (hex(&it["clear"]), hex(&it["wire"]));
        let (sealed, opened) = match it["roc"].as_u64().map(|counter| counter as u32) {
            None => (
                Cipher::for_rtcp(&master).seal_rtcp(&clear, number(&it["index"]) as u32),
                ControlContext::new(SharedKeys::of(csk.clone())).open(&wire),
            ),
            Some(0) if id(&text(&it["mki"])[..8].into()) == pck.id => {
                (Cipher::for_rtp(&master).seal_rtp(&clear, 0), private(&pck).open(&wire, None))
            }
            Some(counter) => {
                let rollovers = Rollovers::default();
                rollovers.raise_to(counter);
                let mut talker =
                    group(&gmk, text(&derivations["srtp_master"][0]["talker"]), &rollovers);
                assert_eq!(talker.seal(clear.clone()).unwrap(), wire);
                (
                    Cipher::for_rtp(&master).seal_rtp(&clear, counter),
                    group(&gmk, "sip:another@example.org", &rollovers).open(&wire, None),
                )
            }
        };
        assert_eq!(
            [sealed.unwrap(), hex(&it["mki"])].concat(),
            hex(&it["libsrtp"]),
            "{}",
            it["name"]
        );
        assert_eq!(opened, Some(clear), "{}", it["name"]);
    }
}

#[test]
fn openmcxs_bodies_decrypt_and_verify() {
    let Some(keys) = json("openmcx/keys.json") else { return };
    fn check<const N: usize>(it: &Value) {
        let (key, id, user) = (array::<N>(text(&it["xpk"])), id(&it["xpk_id"]), text(&it["user"]));
        assert_eq!(*derive::encryption_key(&key, id, user), *hex(&it["fc_51"]));
        assert_eq!(*derive::integrity_key(&key, id, user), *hex(&it["fc_52"]));
    }
    let first = &keys["xpk"][0];
    check::<16>(first);
    check::<32>(&keys["xpk"][1]);
    for it in list(&keys["padded_key_wrap"]) {
        assert_eq!(
            *kms::unwrap_padded(&array(text(&it["kek"])), &hex(&it["wrapped"])).unwrap(),
            hex(&it["material"])
        );
    }

    let key = XmlKey::derive(
        &Key::new(id(&first["xpk_id"]), &array(text(&first["xpk"])), &[]),
        text(&first["user"]),
    );
    let file = |name: &str| outside_file(&format!("openmcx/{name}.xml")).unwrap();
    let signed = Signed::verify(&file("signatures"), &[&key]).unwrap();
    for name in ["mcptt-info", "resource-lists"] {
        let clear = file(&format!("{name}-clear"));
        assert_eq!(
            xml::decrypt(&file(&format!("{name}-encrypted")), &[&key]).unwrap(),
            clear.replace("&#233;", "é")
        );
        assert_eq!(signed.check(&format!("<{name}@example.org>"), clear.as_bytes()), Ok(()));
    }
}
