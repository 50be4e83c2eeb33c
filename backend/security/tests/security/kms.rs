//! A KMS's answers, right and wrong.

use security::{
    Error, KeyId,
    kms::{IdentityForm, PresharedKey, Response, Transport},
};

use crate::support::{DESK, Kms, NOW};

pub(crate) fn answer(message: &str) -> String {
    format!(
        r#"<KmsResponse xmlns="urn:3gpp:ns:mcsecKMSInterface:1.0" Id="r"><KmsMessage>{message}</KmsMessage></KmsResponse>"#
    )
}

fn certificate(kms: &Kms, more: &str) -> String {
    let it = &kms.certificate;
    let [z, kpak] =
        [it.encryption_key.to_bytes(), it.authentication_key.to_bytes()].map(hex::encode_upper);
    format!(
        "<KmsCertificate><KmsUri>{}</KmsUri>{more}<UserIdFormat>2</UserIdFormat><UserKeyPeriod>{}</UserKeyPeriod>\
         <UserKeyOffset>0</UserKeyOffset><PubEncKey>{z}</PubEncKey><PubAuthKey>{kpak}</PubAuthKey></KmsCertificate>",
        it.kms_uri, it.period_length
    )
}

fn key_set(kms: &Kms, keys: [Vec<u8>; 3], more: &str) -> String {
    let ([rsk, ssk, pvt], it) = (keys.map(hex::encode), &kms.certificate);
    answer(&format!(
        "<KmsKeyProv><KmsKeySet><KmsUri>{}</KmsUri><UserUri>{DESK}</UserUri>{more}<KeyPeriodNo>{}</KeyPeriodNo>\
         <UserDecryptKey>{rsk}</UserDecryptKey><UserSigningKeySSK>{ssk}</UserSigningKeySSK>\
         <UserPubTokenPVT>{pvt}</UserPubTokenPVT></KmsKeySet></KmsKeyProv>",
        it.kms_uri,
        it.period_at(NOW)
    ))
}

pub(crate) fn transport() -> Transport {
    Transport::new(DESK, &PresharedKey { id: KeyId(9), secret: [3; 32].into() }, None)
}

#[test]
fn a_key_set_is_valid_only_for_its_user_kms_and_time() {
    let (kms, other) = (Kms::new(1), Kms::new(2));
    let read = |keys, more| {
        Response::read(&key_set(&kms, keys, more), None)?
            .key_sets(&kms.certificate, |user| user == DESK)
    };
    let (uid, end) = (kms.uid(DESK), kms.certificate.start_of(kms.certificate.period_at(NOW) + 1));
    let set = read(kms.issue(&uid), "").unwrap().remove(0);
    assert_eq!((set.validate(), set.end()), (Ok(()), end));
    assert_eq!([NOW, end - 1, end].map(|time| set.covers(time)), [true, true, false]);
    assert!(!read(kms.issue(&uid), "<Revoked>true</Revoked>").unwrap()[0].covers(NOW));
    assert_eq!(
        read(kms.issue(&uid), "<ValidTo>2027-01-15T08:00:09</ValidTo>").unwrap()[0].end(),
        NOW + 10
    );

    let text = base64::Engine::encode(&base64::prelude::BASE64_STANDARD, uid);
    assert_eq!(read(kms.issue(text.as_bytes()), "").unwrap()[0].form, IdentityForm::Base64);
    assert_eq!(read(other.issue(&uid), "").err(), Some(Error::InvalidKeySet));
    let ([_, ssk, pvt], [rsk, ..]) = (kms.issue(&uid), kms.issue(b"another"));
    assert_eq!(read([rsk, ssk, pvt], "").unwrap()[0].validate(), Err(Error::InvalidKeySet));
}

#[test]
fn each_fault_in_an_answer_is_named() {
    let good = answer(&format!("<KmsInit>{}</KmsInit>", certificate(&Kms::new(1), "")));
    let read = |xml: &str| Response::read(xml, None)?.home_certificate();
    assert!(read(&good).unwrap() == Kms::new(1).certificate);
    let error = "<KmsError><ErrorCode>3</ErrorCode><ErrorMsg>No such user</ErrorMsg></KmsError><KmsMessage>";
    for (xml, words) in [
        (good.replace("<KmsMessage>", error), "the KMS refused with the error \"3 No such user\""),
        (good.replace(">86400<", ">0<"), "UserKeyPeriod is missing or malformed"),
        (good.replace("<PubEncKey>04", "<PubEncKey>05"), "PubEncKey is missing or malformed"),
        (good.replace("Format>2", "Format>1"), "a UserIdFormat other than 2 is not supported"),
        ("<html/>".into(), "KmsResponse is missing or malformed"),
        ("<a>".repeat(100_000), "the XML is missing or malformed"),
        (format!("<!DOCTYPE a>{good}"), "the XML is missing or malformed"),
    ] {
        assert_eq!(read(&xml).err().unwrap().to_string(), words);
    }
    assert_eq!(Response::read(&good, Some(&transport())).err(), Some(Error::Unsigned));
}

#[test]
fn one_bad_certificate_in_the_cache_costs_no_other() {
    let good = certificate(
        &Kms::new(2),
        "<KmsDomainList><KmsDomain>partner.example</KmsDomain></KmsDomainList>",
    );
    let xml = answer(&format!(
        "<KmsCertCache><KmsCertificate/><SignedKmsCertificate>{good}</SignedKmsCertificate></KmsCertCache>"
    ));
    let certificates = Response::read(&xml, None).unwrap().certificates().unwrap();
    assert_eq!(Vec::from_iter(certificates.iter().flat_map(|it| &it.domains)), ["partner.example"]);
}
