//! wolfSSL, libsrtp and xmlsec1 judge what we send, and we open what the last two make.

use std::{fs, process::Command};

use security::{
    Error, Key, KeyId, Purpose, SharedKeys,
    derive::{self, Master},
    kms::Response,
    mikey,
    srtp::{ControlContext, Rollovers},
    xml::{self, Signed, XmlKey},
};
use tempfile::TempDir;

use crate::{
    kms::{answer, transport},
    support::{DESK, Kms, NOW, RADIO, bytes, floor_request, group, key, private, received, rtp},
};

const DSIG: &str = "http://www.w3.org/2000/09/xmldsig#";
const INCLUSIVE: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";
const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";

/// A folder in which judges are built and run.
struct Court(TempDir);

impl Court {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with_program(name: &str, library: &str) -> Self {
        let (court, source) =
            (Self::new(), format!("{}/tests/judges/{name}.c", env!("CARGO_MANIFEST_DIR")));
        court.run("cc", &["-Wall", "-Wextra", "-Werror", &source, library, "-o", "judge"]).unwrap();
        court
    }

    fn put(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn run(&self, program: &str, arguments: &[&str]) -> Result<String, String> {
        let output = Command::new(program)
            .args(arguments)
            .current_dir(&self.0)
            .output()
            .unwrap_or_else(|it| panic!("{program}: {it}"));
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    fn judge(&self, words: &[&str], data: &[&[u8]]) -> Result<Vec<Vec<u8>>, String> {
        let data = Vec::from_iter(data.iter().map(hex::encode));
        let arguments =
            Vec::from_iter(words.iter().copied().chain(data.iter().map(String::as_str)));
        Ok(self
            .run(self.0.path().join("judge").to_str().unwrap(), &arguments)?
            .lines()
            .map(bytes)
            .collect())
    }

    fn libsrtp(
        &self,
        action: &str,
        master: &Master,
        mki: &[KeyId],
        counter: u32,
        packets: &[Vec<u8>],
    ) -> Vec<Vec<u8>> {
        let (master, mki) = (
            hex::encode([&master.key[..], &master.salt[..]].concat()),
            String::from_iter(mki.iter().map(KeyId::to_string)),
        );
        let words = format!("{action} {master} {mki} {counter}");
        self.judge(
            &Vec::from_iter(words.split(' ')),
            &Vec::from_iter(packets.iter().map(Vec::as_slice)),
        )
        .unwrap()
    }

    /// Gives xmlsec1 the keys that come from a CSK, and returns the name that they go by.
    fn trust(&self, csk: &Key) -> String {
        self.put("aes", derive::encryption_key(csk.expose().0, csk.id, DESK));
        self.put("hmac", derive::integrity_key(csk.expose().0, csk.id, DESK));
        base64::Engine::encode(&base64::prelude::BASE64_STANDARD, csk.id.0.to_be_bytes())
    }

    fn xmlsec(&self, arguments: &str, document: &str) -> Result<String, String> {
        self.put("document.xml", document);
        self.run("xmlsec1", &Vec::from_iter(arguments.split(' ').chain(["document.xml"])))
    }
}

/// Writes a signature for xmlsec1 to fill in.
fn template(method: &str, uri: &str, transforms: &str) -> String {
    format!(
        r#"<ds:Signature xmlns:ds="{DSIG}"><ds:SignedInfo Id='a"b'>
          <ds:CanonicalizationMethod Algorithm="{method}"/><!-- a remark -->
          <ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"/>
          <ds:Reference URI="{uri}" Id="&lt;&#9;">{transforms}<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
          <ds:DigestValue/></ds:Reference></ds:SignedInfo><ds:SignatureValue/></ds:Signature>"#
    )
}

#[test]
fn wolfssl_verifies_and_opens_our_key_messages() {
    let (court, kms) = (Court::with_program("wolfssl", "-lwolfssl"), Kms::new(1));
    let (kpak, z) =
        (kms.certificate.authentication_key.to_bytes(), kms.certificate.encryption_key.to_bytes());
    let [rsk, ..] = kms.issue(&kms.uid(RADIO));
    let open = |message: &[u8]| {
        court.judge(&[], &[&kpak, &z, &kms.uid(DESK), &kms.uid(RADIO), &rsk, message])
    };
    for (purpose, wrap) in [
        (Purpose::ClientServer, mikey::wrap as fn(&_, &_, mikey::Party, _) -> _),
        (Purpose::Private, mikey::wrap_hidden),
    ] {
        let key = Key::new(KeyId((purpose as u32) << 28), &[purpose as u8; 16], &[7; 16]);
        let mut message = wrap(&key, &kms.key_set(DESK), kms.party(RADIO), NOW).unwrap();
        assert_eq!(open(&message).unwrap(), [key.expose().0]);
        message[20] ^= 1;
        assert!(open(&message).unwrap_err().contains("is_verified"));
    }
}

#[test]
fn libsrtp_opens_our_packets_and_we_open_its() {
    let court = Court::with_program("libsrtp", "-lsrtp2");
    let (pck, gmk, csk) = (key(Purpose::Private), key(Purpose::Group), key(Purpose::ClientServer));
    let voice = [65_534, 65_535, 0, 1].map(|sequence| rtp(7, sequence));
    for (ours, to_libsrtp, from_libsrtp) in [(pck.clone(), 0, 1), (received(&pck), 1, 0)] {
        let (mut desk, master) = (private(&ours), |cs_id| Master::derive(&pck, cs_id, pck.id));
        let sealed = voice.clone().map(|packet| desk.seal(packet).unwrap());
        assert_eq!(court.libsrtp("open rtp", &master(to_libsrtp), &[pck.id], 0, &sealed), voice);
        let sealed = court.libsrtp("seal rtp", &master(from_libsrtp), &[pck.id], 0, &voice);
        assert_eq!(
            Vec::from_iter(sealed.iter().filter_map(|packet| desk.open(packet, None))),
            voice
        );
    }

    // libsrtp knows nothing of the counter at the end of a group's packets.
    let (rollovers, voice) = (Rollovers::default(), &voice[..2]);
    let (counter, mut desk) = (rollovers.raise_to(NOW as u32), group(&gmk, DESK, &rollovers));
    let [ours, theirs] =
        [DESK, RADIO].map(|member| derive::salted_id(gmk.expose().0, gmk.id, member));
    let seal = |packet: &Vec<u8>| {
        desk.seal(packet.clone()).unwrap().strip_suffix(&counter.to_be_bytes()).unwrap().to_vec()
    };
    let sealed = Vec::from_iter(voice.iter().map(seal));
    assert_eq!(
        court.libsrtp(
            "open rtp",
            &Master::derive(&gmk, 4, ours),
            &[gmk.id, ours],
            counter,
            &sealed
        ),
        voice
    );
    let sealed =
        court.libsrtp("seal rtp", &Master::derive(&gmk, 4, theirs), &[gmk.id, theirs], 3, voice);
    assert_eq!(
        Vec::from_iter(
            sealed
                .iter()
                .filter_map(|packet| desk.open(&[packet, &[0, 0, 0, 3][..]].concat(), None))
        ),
        voice
    );

    let (mut desk, master, floor) = (
        ControlContext::new(SharedKeys::of(csk.clone())),
        Master::derive(&csk, 6, csk.id),
        vec![floor_request(); 2],
    );
    let sealed = Vec::from_iter(floor.iter().filter_map(|packet| desk.seal(packet)));
    assert_eq!(court.libsrtp("open rtcp", &master, &[csk.id], 0, &sealed), floor);
    let sealed = court.libsrtp("seal rtcp", &master, &[csk.id], 0, &floor);
    assert_eq!(Vec::from_iter(sealed.iter().filter_map(|packet| desk.open(packet))), floor);
}

#[test]
fn we_verify_what_xmlsec1_signs_by_either_canonicalisation() {
    let (court, csk) = (Court::new(), key(Purpose::ClientServer));
    court.trust(&csk);
    court.put("part", "<a/>");
    for method in [INCLUSIVE, EXCLUSIVE] {
        let signature = template(method, "cid:part@x", "");
        let signatures = format!(
            r#"<signatures xmlns="urn:3gpp:ns:mcpttSignedDoc:1.0" xmlns:unused="urn:x">{signature}</signatures>"#
        );
        let signatures =
            court.xmlsec("--sign --hmackey hmac --url-map:cid:part@x part", &signatures).unwrap();
        let signed = Signed::verify(&signatures, &[&XmlKey::derive(&csk, DESK)]).unwrap();
        assert_eq!(
            [b"<a/>", b"<b/>"].map(|part| signed.check("<part@x>", part)),
            [Ok(()), Err(Error::BadSignature)]
        );
        assert_eq!(
            Signed::verify(&signatures, &[&XmlKey::derive(&csk, RADIO)]).err(),
            Some(Error::BadSignature)
        );
    }
}

#[test]
fn we_decrypt_what_xmlsec1_encrypts() {
    let (court, csk, clear) =
        (Court::new(), key(Purpose::ClientServer), "<a><b><c>sip:é&amp;@x</c></b></a>");
    court.put("clear.xml", clear);
    let template = r#"<e:EncryptedData xmlns:e="http://www.w3.org/2001/04/xmlenc#" Type="http://www.w3.org/2001/04/xmlenc#Content"><e:EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/><e:CipherData><e:CipherValue/></e:CipherData></e:EncryptedData>"#;
    let encrypted = court
        .xmlsec(
            &format!(
                "--encrypt --aeskey:{} aes --xml-data clear.xml --node-name b",
                court.trust(&csk)
            ),
            template,
        )
        .unwrap();
    assert!(!encrypted.contains("sip:"));
    let opened = xml::decrypt(&encrypted, &[&XmlKey::derive(&csk, DESK)]).unwrap();
    assert!(opened.replace("&#xE9;", "é").contains(clear), "{opened}");
}

#[test]
fn xmlsec1_verifies_our_request_to_a_kms_and_we_verify_its_answers() {
    let court = Court::new();
    court.put("hmac", derive::integrity_key(&[3; 32], KeyId(9), DESK));
    let request = transport().request("kms & co", "https://kms.mcx.example/init", NOW);
    court.xmlsec("--verify --hmackey hmac --id-attr:Id KmsRequest", &request).unwrap();

    let transforms = |algorithm| {
        format!(r#"<ds:Transforms><ds:Transform Algorithm="{algorithm}"/></ds:Transforms>"#)
    };
    for (uri, transforms) in [
        ("#r", String::new()),
        ("#r", transforms(EXCLUSIVE)),
        ("", transforms(&format!("{DSIG}enveloped-signature"))),
    ] {
        let response = answer(r#"<KmsInit x:b="1" a="&amp;">1 &gt; 0<e xmlns=""/></KmsInit>"#);
        let signed = format!(
            r#"<SignedKmsResponse xmlns="urn:3gpp:ns:mcsecKMSInterface:1.0" xmlns:x="urn:x">{response}{}</SignedKmsResponse>"#,
            template(INCLUSIVE, uri, &transforms)
        );
        let signed =
            court.xmlsec("--sign --hmackey hmac --id-attr:Id KmsResponse", &signed).unwrap();
        let read = |xml: &str| Response::read(xml, Some(&transport())).err();
        assert_eq!(
            [read(&signed), read(&signed.replace("1 &gt;", "2 &gt;"))],
            [None, Some(Error::BadSignature)],
            "{signed}"
        );
    }
}
