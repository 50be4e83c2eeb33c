//! Group master keys, and the document that brings them to a member (TS 33.180 7.3, TS 24.481 7.7).

use std::{
    collections::{HashMap, VecDeque},
    time::Duration,
};

use aes_gcm::{
    AesGcm, KeyInit,
    aead::{Aead, Payload, consts::U16},
};

use super::{
    Keyring,
    key::{Key, NTP_AT_UNIX_EPOCH, Tag, derive, ntp_now, random, with_length},
    mikey::Draft,
};
use crate::{
    Error,
    body::{XML_DECLARATION, escape},
    sip::Identity,
};

pub(crate) const XCAP_DIFF_TYPE: &str = "application/xcap-diff+xml";
const GKTP_NAMESPACE: &str = "urn:3gpp:ns:mcpttGKTP:1.0";
/// The selector of a group's keys is the group's ID between these two.
const SELECTOR: [&str; 2] = [
    "org.3gpp.MCPTT-GKTP/global/byGroupID/",
    "/~~/group/list-service/mgktp:GKTPs?xmlns(mgktp=urn:3gpp:ns:mcpttGKTP:1.0)",
];

/// A group's oldest key expires when it would have more than this many.
const MAX_GMKS: usize = 8;
/// A key is activated this many seconds before it is made. That leaves room for the keys of one
/// second to have distinct times, none of them in the future.
const BACKDATING: u64 = 60;
/// A key that has this many members' messages forgets them, since guests come and go.
const MAX_KEPT_MESSAGES: usize = 2000;

/// One group's keys.
pub(super) struct Gmks {
    /// The keys, oldest first.
    keys: VecDeque<Gmk>,
    /// The key that radios talk with. It is the newest, once the desks have been told of that.
    pub(super) in_use: Key,
    is_withheld: bool,
}

struct Gmk {
    key: Key,
    /// The time since 1900 at which the key was made, which all its messages bear.
    made: Duration,
    /// The Unix time from which the key is to be used.
    activation: u64,
    /// Each member's message in hex, kept because it takes a SAKKE operation.
    messages: HashMap<Identity, String>,
}

impl Gmks {
    pub(super) fn new() -> Self {
        let first = Gmk::new(0);
        Self { in_use: first.key.clone(), keys: [first].into(), is_withheld: false }
    }

    pub(super) fn find(&self, id: u32) -> Option<&Key> {
        self.keys.iter().map(|gmk| &gmk.key).find(|key| key.id == id)
    }

    fn successor(&self) -> Option<&Key> {
        self.keys.back().map(|gmk| &gmk.key).filter(|newest| newest.id != self.in_use.id)
    }
}

impl Gmk {
    fn new(earliest_activation: u64) -> Self {
        let made = ntp_now();
        let backdated = made.as_secs().saturating_sub(NTP_AT_UNIX_EPOCH + BACKDATING);
        let activation = backdated.max(earliest_activation);
        Self { key: Key::new(Tag::Gmk), made, activation, messages: HashMap::new() }
    }

    /// Writes the encrypted key parameters (TS 33.180 E.6), which set no expiry.
    fn parameters(&self, group: &Identity, guk_id: u32) -> Option<Vec<u8>> {
        let time = |seconds: u64| seconds.to_be_bytes()[3..].to_vec();
        let groups = [&[1, 0x7b][..], &with_length(group.to_string().as_bytes())].concat();
        let not_revoked = 1_u32.to_be_bytes();
        let plaintext = [
            &[Tag::Gmk as u8][..],
            &not_revoked,
            &time(self.activation),
            &time(0),
            &with_length(b""),
            &with_length(&groups),
        ];
        let (iv, guk_id): ([u8; 16], _) = (random(), guk_id.to_be_bytes());
        let made = time(self.made.as_secs() - NTP_AT_UNIX_EPOCH);
        let head = [&[0x43][..], &made, &[0, 0, 0, 0, 0, 1], &iv, &guk_id].concat();
        let key: [u8; 16] = derive(&self.key.secret, 0x53, &[&guk_id]);
        let payload = Payload { msg: &plaintext.concat(), aad: &head };
        let sealed = AesGcm::<aes::Aes128, U16>::new(&key.into()).encrypt(&iv.into(), payload);
        Some([head, vec![0], with_length(&sealed.ok()?)].concat())
    }
}

impl Keyring {
    pub(crate) fn rotate_gmk(&mut self, group: &Identity) -> Result<(), Error> {
        let keys = &mut self.gmks_of(group)?.keys;
        keys.push_back(Gmk::new(keys.back().map_or(0, |newest| newest.activation + 1)));
        keys.drain(..keys.len().saturating_sub(MAX_GMKS));
        Ok(())
    }

    pub(crate) fn withhold_gmk(&mut self, group: &Identity) -> Result<(), Error> {
        self.gmks_of(group).map(|gmks| gmks.is_withheld = true)
    }

    /// Has the radios of each group talk with its newest key, if its subscribers have been told.
    pub(crate) fn switch_gmks(&mut self, has_told_all: impl Fn(&Identity) -> bool) {
        for (group, gmks) in &mut self.gmks {
            if let Some(newest) = gmks.successor().filter(|_| has_told_all(group)) {
                gmks.in_use = newest.clone();
            }
        }
    }

    /// Writes the xcap-diff document (RFC 5874) with a group's keys for one member.
    pub(crate) fn gmk_document(&mut self, group: &Identity, member: &Identity) -> String {
        let listed = self.gmks.get_mut(group).filter(|gmks| !gmks.is_withheld);
        let payloads = listed.into_iter().flat_map(|gmks| &mut gmks.keys).filter_map(|gmk| {
            if gmk.messages.len() >= MAX_KEPT_MESSAGES {
                gmk.messages.clear();
            }
            if !gmk.messages.contains_key(member) {
                let csb_id = gmk.key.guk_id(member);
                let parameters = Some(gmk.parameters(group, csb_id)?);
                let draft = Draft::new(&gmk.key, &self.psi, member);
                let message =
                    Draft { csb_id, time: gmk.made, parameters, ..draft }.write(&self.kms);
                gmk.messages.insert(member.clone(), hex::encode_upper(message?));
            }
            Some(format!(r#"<GKTP id="{}">{}</GKTP>"#, gmk.activation, gmk.messages.get(member)?))
        });
        let payloads: String = payloads.collect();
        format!(
            r#"{XML_DECLARATION}<xcap-diff xmlns="urn:ietf:params:xml:ns:xcap-diff" xcap-root="http://{}/"><element sel="{}"><GKTPs xmlns="{GKTP_NAMESPACE}"><GMK-GKTPs>{payloads}</GMK-GKTPs></GKTPs></element></xcap-diff>"#,
            escape(self.psi.host()),
            escape(SELECTOR.join(&group.to_string())),
        )
    }

    fn gmks_of(&mut self, group: &Identity) -> Result<&mut Gmks, Error> {
        self.gmks.get_mut(group).ok_or_else(|| Error::NoSuchGroup(group.to_string()))
    }
}

/// Gives the group whose keys a selector names.
pub(crate) fn group_of_selector(selector: &str) -> Option<Identity> {
    Identity::parse(selector.strip_prefix(SELECTOR[0])?.strip_suffix(SELECTOR[1])?)
}
