//! A KMS for the tests, and small conveniences.

use std::{path::PathBuf, sync::Arc};

use security::{
    Key, Purpose, SharedKeys, eccsi,
    kms::{Certificate, KeyMaterial, KeySet, Validity},
    mikey::Party,
    sakke,
    srtp::{Rollovers, VoiceContext, VoiceKeys},
};

pub(crate) const NOW: u64 = 1_800_000_000;
pub(crate) const DESK: &str = "sip:desk1@mcx.example";
pub(crate) const RADIO: &str = "sip:engine7@mcx.example";

pub(crate) struct Kms {
    pub(crate) certificate: Certificate,
    signing: eccsi::MasterKey,
    encrypting: sakke::MasterKey,
}

impl Kms {
    pub(crate) fn new(seed: u8) -> Self {
        let (signing, encrypting) = (
            eccsi::MasterKey::from_bytes(&[seed; 32]),
            sakke::MasterKey::from_bytes(&[seed; 40]).unwrap(),
        );
        let certificate = Certificate {
            kms_uri: format!("kms{seed}.mcx.example"),
            domains: Vec::new(),
            period_length: (86_400 * u64::from(seed)).try_into().unwrap(),
            period_offset: 0,
            validity: Validity::default(),
            encryption_key: encrypting.public_key().unwrap(),
            authentication_key: signing.public_key(),
        };
        Self { certificate, signing, encrypting }
    }

    /// Gives an identity's RSK, SSK and PVT.
    pub(crate) fn issue(&self, identity: &[u8]) -> [Vec<u8>; 3] {
        let (ssk, pvt) = self.signing.issue(identity, &[7; 32]);
        [self.encrypting.issue(identity).unwrap().to_vec(), ssk.to_vec(), pvt]
    }

    pub(crate) fn uid(&self, user: &str) -> [u8; 32] {
        self.certificate.uid(user, self.certificate.period_at(NOW))
    }

    pub(crate) fn key_set(&self, user: &str) -> KeySet {
        let [rsk, ssk, pvt] = &self.issue(&self.uid(user));
        KeySet::new(
            &self.certificate,
            user,
            self.certificate.period_at(NOW),
            &KeyMaterial { rsk, ssk, pvt },
        )
        .unwrap()
    }

    pub(crate) fn party<'a>(&'a self, uri: &'a str) -> Party<'a> {
        Party { uri, certificate: &self.certificate }
    }
}

pub(crate) fn key(purpose: Purpose) -> Arc<Key> {
    Arc::new(Key::generate(purpose).unwrap())
}

/// Gives the key as the side that did not make it has it.
pub(crate) fn received(key: &Key) -> Arc<Key> {
    Arc::new(Key::new(key.id, key.expose().0, key.expose().1))
}

pub(crate) fn private(key: &Arc<Key>) -> VoiceContext {
    VoiceContext::new(VoiceKeys::Private(SharedKeys::of(key.clone())))
}

pub(crate) fn group(key: &Arc<Key>, member: &str, rollovers: &Rollovers) -> VoiceContext {
    VoiceContext::new(VoiceKeys::Group {
        keys: SharedKeys::of(key.clone()),
        member: member.into(),
        rollovers: rollovers.clone(),
    })
}

pub(crate) fn rtp(ssrc: u32, sequence: u16) -> Vec<u8> {
    [&[0x80, 96][..], &sequence.to_be_bytes(), b"time", &ssrc.to_be_bytes(), b"a frame of speech"]
        .concat()
}

pub(crate) fn floor_request() -> Vec<u8> {
    [&[0x80, 204, 0, 3][..], b"deskMCPT", &[0, 2, 5, 0]].concat()
}

pub(crate) fn bytes(text: &str) -> Vec<u8> {
    hex::decode(text).unwrap()
}

/// Reads a number into the last bytes of an array.
pub(crate) fn array<const N: usize>(text: &str) -> [u8; N] {
    bytes(&format!("{text:0>width$}", width = 2 * N)).try_into().unwrap()
}

/// Reads one of the files that others wrote, if their folder is named.
pub(crate) fn outside_file(name: &str) -> Option<String> {
    let Some(folder) = std::env::var_os("MCPTT_CONFORMANCE_DIR") else {
        println!("MCPTT_CONFORMANCE_DIR is not set, so this check is skipped");
        return None;
    };
    Some(std::fs::read_to_string(PathBuf::from(folder).join("security").join(name)).unwrap())
}
