//! Short data: its bytes against those that others wrote, and the life of a text.

use std::{env, fs, path::PathBuf};

use mcptt::{
    ClientSettings, Envelope, Outgoing, Proof, Received,
    affiliation::GroupList,
    mcdata::{self, Disposition, Fault, Payload, ShortData, Signalling},
    texts::{self, Texts},
};
use proptest::prelude::*;
use serde_json::json;
use shared::{
    MessageId, Named, Receipt, ReceiptState, Secret, Text, TextContent, TextState, Timestamp,
};

use crate::samples::{id, sender};

const X: &str = "9a323217-17bd-4a01-bd07-5d02558695b1";
const Y: &str = "3e1d9c2b-7a6f-4e5d-9c8b-1a2b3c4d5e6f";
const FIRST: &str = "6402178c-a86b-498e-92e8-0a0dd96b5911";
const SECOND: &str = "0f3c2b1a-5d4e-4f60-8a7b-9c0d1e2f3a4b";
const NOON: i64 = 1_790_337_600;

fn signalling(seconds: i64, conversation: &str, message: &str) -> Signalling {
    Signalling::new(
        Timestamp((NOON + seconds) * 1000),
        conversation.parse().unwrap(),
        message.parse().unwrap(),
    )
}

fn text(direction: &str, to: &str) -> Text {
    let text = json!({
        "id": FIRST, "revision": 1, "dispatcher": "desk1", "direction": direction, "from": {"id": id("engine7")},
        "to": {"id": id(to)}, "to_group": to == "ems", "content": "text", "text": "Hi", "state": "sending", "receipts": [],
        "conversation_id": X, "message_id": FIRST, "wants_read_receipt": true, "created_at": Timestamp(NOON * 1000),
    });
    serde_json::from_value(text).unwrap()
}

fn short_data(content_type: &str, body: &[u8]) -> ShortData {
    match mcptt::read_message(&Envelope::open(content_type, body)) {
        Ok(Received::ShortData(data)) => data,
        other => panic!("{other:?}"),
    }
}

pub(crate) fn everything_we_send() -> Vec<(&'static str, Outgoing)> {
    let (token, settings) =
        (Secret::new("a.token"), ClientSettings { auto_answer: false, profile_index: 1 });
    let list = GroupList {
        user: id("desk1"),
        device: sender().client_id,
        groups: vec![id("ems").to_string()],
        publication_id: "1".into(),
    };
    let read = mcdata::notification(
        &text("incoming", "ems"),
        Disposition::Read,
        Timestamp(NOON * 1000),
        (&id("desk1"), &sender()),
    );
    vec![
        (
            "mcdata_authorisation",
            mcdata::service_settings(&sender(), Proof::Token(&token), settings),
        ),
        ("mcdata_affiliation", mcdata::affiliation(&sender(), &list)),
        ("text_to_user", mcdata::message(&text("outgoing", "medic4"), &sender())),
        ("text_to_group", mcdata::message(&text("outgoing", "ems"), &sender())),
        ("text_notification", read),
    ]
}

#[test]
fn each_outside_sample_reads_as_described_and_is_written_back_to_the_byte() {
    let Some(folder) =
        env::var_os("MCPTT_CONFORMANCE_DIR").map(|it| PathBuf::from(it).join("mcdata"))
    else {
        return eprintln!("MCPTT_CONFORMANCE_DIR is not set: no outside samples of short data");
    };
    let sample = |name: &str| fs::read(folder.join(name)).unwrap();
    let from_bob = |result, it| Signalling {
        result: Some(result),
        sender: Some("sip:bob.mcdata@mcx.test".into()),
        ..it
    };
    let asking = |it| Signalling { wants_delivered: true, ..it };
    let signals = [
        (
            "A-signalling-delivery-and-read",
            Signalling { wants_read: true, ..asking(signalling(0, X, FIRST)) },
        ),
        (
            "C-signalling-reply-application-7",
            Signalling {
                in_reply_to: FIRST.parse().ok(),
                application: Some(7),
                ..asking(signalling(5, X, SECOND))
            },
        ),
        ("D-signalling-group-delivery", asking(signalling(0, Y, SECOND))),
        (
            "F-notification-delivered-and-read",
            from_bob(Disposition::DeliveredAndRead, signalling(2, X, FIRST)),
        ),
        (
            "G-notification-group-delivered",
            from_bob(Disposition::Delivered, signalling(1, Y, SECOND)),
        ),
    ];
    for (name, expected) in &signals {
        let bytes = sample(&format!("{name}.bin"));
        assert_eq!(
            (Signalling::read(&bytes).as_ref(), expected.write()),
            (Ok(expected), bytes.clone()),
            "{name}"
        );
        assert_eq!(expected.is_for_application(), name.starts_with('C'));
    }
    let words = ["Hello Bob", "All units: stage at north gate"];
    for (name, text) in ["B-payload-text.bin", "E-payload-group-text.bin"].into_iter().zip(words) {
        assert_eq!(Payload::read_all(&sample(name)), Ok(vec![Payload::Text(text.into())]));
        assert_eq!(Payload::write_text(text), sample(name));
    }
    for (name, signal, text) in
        [("one-to-one", 0, Some(words[0])), ("group", 2, Some(words[1])), ("notification", 4, None)]
    {
        let data = short_data(
            "multipart/mixed;boundary=mcdata-7f3a91c2",
            &sample(&format!("{name}.multipart")),
        );
        assert_eq!(data.signalling, [Ok(signals[signal].1.clone())], "{name}");
        assert_eq!(data.payloads, text.map(|it| Ok(vec![Payload::Text(it.into())])), "{name}");
        assert_eq!(data.group, "sip:operations@mcx.test".parse().ok().filter(|_| text.is_none()));
    }
}

#[test]
fn a_payload_in_base64_is_read() {
    let body = "--b\r\nContent-Type: application/vnd.3gpp.mcdata-payload\r\nContent-Transfer-Encoding: BASE64\r\n\r\nAwF4AAMB\r\nSGk=\r\n--b--";
    assert_eq!(
        short_data("multipart/mixed;boundary=b", body.as_bytes()).payloads,
        Some(Ok(vec![Payload::Text("Hi".into())]))
    );
}

#[test]
fn each_payload_is_put_into_words() {
    let table = |id| (id == 2).then(|| "En route".to_owned());
    for (bytes, content, words) in [
        (&b"\x03\x01\x78\x00\x02\x062"[..], TextContent::Status, "En route"),
        (b"\x03\x01\x78\x00\x03\x06\x00\x02", TextContent::Status, "En route"),
        (b"\x03\x01\x78\x00\x02\x069", TextContent::Status, "Status 9"),
        (b"\x03\x01\x78\x00\x05\x0a\x00\x04Z\xe9", TextContent::Text, "Zé"),
        (b"\x03\x02\x78\x00\x03\x01a\x1b\x78\x00\x02\x03b", TextContent::Text, "a\nb"),
        (b"\x03\x01\x78\x00\x02\x02a", TextContent::Unreadable, "The message holds no text."),
        (b"\x03\x01\x78\x00\x09\x01a", TextContent::Unreadable, "The message is cut short."),
    ] {
        let payloads = Payload::read_all(bytes);
        assert_eq!(
            texts::describe(payloads.as_deref().map_err(|it| *it), table),
            (content, words.to_owned())
        );
    }
    assert_eq!(Payload::read_all(b"\x43\x01\x78\x00\x02\x01a"), Err(Fault::Protected));
}

#[test]
fn a_repeat_is_dropped_though_a_restart_lies_between() {
    let (mut texts, first) =
        (Texts::default(), Text { state: TextState::Unread, ..text("incoming", "desk1") });
    texts.restore(first.clone());
    assert!(!texts.add(Text { id: SECOND.parse().unwrap(), ..first.clone() }));
    assert_eq!((texts.poll_record(), texts.unread(&first.dispatcher)[0].count), (None, 1));
    assert!(texts.add(Text {
        id: SECOND.parse().unwrap(),
        dispatcher: "desk2".parse().unwrap(),
        ..first
    }));
}

#[test]
fn a_receipt_never_goes_backwards_and_counts_only_from_the_recipient() {
    let (mut texts, sent) = (Texts::default(), text("outgoing", "medic4"));
    texts.restore(sent.clone());
    assert_eq!(texts.poll_record().unwrap().state, TextState::Unknown);
    let other: MessageId = SECOND.parse().unwrap();
    for (message, user, state) in [
        (sent.message_id, "medic4", ReceiptState::Delivered),
        (sent.message_id, "medic4", ReceiptState::Undelivered),
        (sent.message_id, "stranger", ReceiptState::Read),
        (other, "medic4", ReceiptState::Read),
    ] {
        texts.handle_receipt(
            &sent.dispatcher,
            message,
            Receipt { user: Named { id: id(user), name: None }, state, at: Timestamp(0) },
        );
    }
    texts.flush_receipts();
    let text = texts.poll_record().unwrap();
    assert_eq!(
        (text.state, Vec::from_iter(text.receipts.iter().map(|it| it.state))),
        (TextState::Sent, vec![ReceiptState::Delivered])
    );
    assert_eq!(texts.poll_record(), None);
}

proptest! {
    #[test]
    fn any_text_is_read_as_it_was_written(words in "(?s).{1,200}") {
        let body = mcdata::message(&Text { text: words.clone(), ..text("outgoing", "ems") }, &sender()).envelope.seal();
        prop_assert_eq!(short_data(&body.content_type, &body.bytes).payloads, Some(Ok(vec![Payload::Text(words)])));
    }
}
