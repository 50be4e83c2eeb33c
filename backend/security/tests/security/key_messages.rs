//! Who can open a key message, and when.

use security::{
    Error, Purpose,
    mikey::{self, MAX_AGE, Message},
};

use crate::support::{DESK, Kms, NOW, RADIO, key};

#[test]
fn a_key_reaches_its_receiver_in_another_domain_and_nobody_else() {
    let (home, abroad, pck) = (Kms::new(1), Kms::new(2), key(Purpose::Private));
    let message =
        Message::read(&mikey::wrap(&pck, &home.key_set(DESK), abroad.party(RADIO), NOW).unwrap())
            .unwrap();
    assert_eq!(
        (message.sender(), message.sender_kms(), message.time()),
        (Some(DESK), Some("kms1.mcx.example"), NOW)
    );
    let (radio, sender) = (abroad.key_set(RADIO), home.party(DESK));
    let (opened, _) = message.open(Purpose::Private, sender, &radio, NOW + MAX_AGE).unwrap();
    assert_eq!((opened.id, opened.expose(), opened.is_ours), (pck.id, pck.expose(), false));

    let refusal = |purpose, sender, receiver, now| {
        message.open(purpose, sender, receiver, now).err().unwrap()
    };
    let stranger = abroad.key_set("sip:medic4@mcx.example");
    assert_eq!(refusal(Purpose::Private, sender, &stranger, NOW), Error::WrongReceiver);
    assert_eq!(refusal(Purpose::ClientServer, sender, &radio, NOW), Error::WrongPurpose);
    assert_eq!(
        refusal(Purpose::Private, home.party(RADIO), &radio, NOW),
        Error::WrongSender(DESK.into())
    );
    assert_eq!(refusal(Purpose::Private, abroad.party(DESK), &radio, NOW), Error::BadSignature);
    for now in [NOW - MAX_AGE - 1, NOW + MAX_AGE + 1] {
        assert_eq!(refusal(Purpose::Private, sender, &radio, now), Error::Stale(MAX_AGE + 1));
    }
    let mut revoked = Kms::new(1);
    revoked.certificate.validity.is_revoked = true;
    assert_eq!(
        refusal(Purpose::Private, revoked.party(DESK), &radio, NOW),
        Error::InvalidCertificate
    );
}

#[test]
fn a_signature_that_leaves_its_own_head_out_is_taken() {
    let (kms, csk) = (Kms::new(1), key(Purpose::ClientServer));
    let mut bytes = mikey::wrap(&csk, &kms.key_set(DESK), kms.party(RADIO), NOW).unwrap();
    let ([_, ssk, pvt], start) = (kms.issue(&kms.uid(DESK)), bytes.len() - 129);
    let signer = security::eccsi::SigningKey::validate(
        &kms.certificate.authentication_key,
        &kms.uid(DESK),
        &ssk,
        &pvt,
    );
    let signature = signer.unwrap().sign(&bytes[..start - 2]).unwrap();
    bytes.splice(start.., signature);
    let opened = Message::read(&bytes).unwrap().open(
        Purpose::ClientServer,
        kms.party(DESK),
        &kms.key_set(RADIO),
        NOW,
    );
    assert_eq!(opened.unwrap().0.expose(), csk.expose());
}

#[test]
fn the_time_of_a_message_is_right_after_2036() {
    let (kms, later) = (Kms::new(1), 2_200_000_000);
    let bytes =
        mikey::wrap(&key(Purpose::Private), &kms.key_set(DESK), kms.party(RADIO), later).unwrap();
    assert_eq!(Message::read(&bytes).unwrap().time(), later);
}
