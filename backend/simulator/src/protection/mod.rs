//! A protected network (TS 33.180): its KMS, its keys, and what they do to XML and to media.
//!
//! Only ECCSI and SAKKE are shared with the gateway. Key periods and time stamps follow the
//! system's clock, as a desk's do.

mod canonical;
mod csk;
mod encryption;
mod envelope;
mod gmk;
mod key;
mod kms;
mod mikey;
mod provisioning;
mod settings;
mod signature;
mod srtp;
#[cfg(test)]
mod tests;
mod traffic;
mod voice;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

pub use self::settings::{Protection, ProtectionReport, Spoil};
use self::{csk::Csks, gmk::Gmks, traffic::Traffic};
pub(crate) use self::{
    csk::MIKEY_TYPE,
    envelope::Envelope,
    gmk::{XCAP_DIFF_TYPE, group_of_selector},
    kms::Kms,
    provisioning::{KmsRequest, Query},
    voice::CallKeys,
};
use crate::{Error, Network, sip::Identity};

/// The keys that the server and its radios hold, and the rules for using them.
pub(crate) struct Keyring {
    pub(crate) settings: Protection,
    pub(crate) kms: Arc<Kms>,
    /// The fault that the next suitable request to a desk gets.
    pub(crate) spoil: Option<Spoil>,
    /// The server's identity, for CSKs and GMKs alike.
    psi: Identity,
    clear_groups: BTreeSet<Identity>,
    clear_radios: BTreeSet<Identity>,
    /// Each desk's CSKs, by its MCPTT ID.
    csks: BTreeMap<Identity, Csks>,
    gmks: BTreeMap<Identity, Gmks>,
    traffic: Traffic,
    /// The number of bodies that have been sealed, which picks the form of the next.
    sealed: usize,
    /// The same for CSK downloads.
    downloads: usize,
}

/// Why a desk's request does not pass as protected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Breach {
    #[error("136 authentication of the MIKEY-SAKE I_MESSAGE failed")]
    KeyMessage,
    #[error("139 integrity protection check failed")]
    Signature,
    #[error("140 unable to decrypt XML content")]
    Ciphertext,
    #[error("{0} must be encrypted")]
    Readable(&'static str),
}

impl Keyring {
    pub(crate) fn new(network: &Network, settings: &Protection) -> Result<Self, Error> {
        let psi = Identity::configured(&network.psi)?;
        let groups = network.groups.iter().map(|group| Identity::configured(&group.id));
        Ok(Self {
            kms: Arc::new(Kms::new(psi.host(), settings)?),
            settings: settings.clone(),
            spoil: None,
            psi,
            clear_groups: Identity::all_configured(&settings.clear_groups)?,
            clear_radios: Identity::all_configured(&settings.clear_radios)?,
            csks: BTreeMap::new(),
            gmks: groups.map(|group| Ok((group?, Gmks::new()))).collect::<Result<_, Error>>()?,
            traffic: Traffic::default(),
            sealed: 0,
            downloads: 0,
        })
    }

    /// Tells whether a group's voice is protected, and whether its floor control is.
    pub(crate) fn switches_of(&self, group: &Identity) -> (bool, bool) {
        let is_protected = !self.clear_groups.contains(group);
        (is_protected && self.settings.media, is_protected && self.settings.floor_control)
    }

    pub(crate) fn report(&self) -> ProtectionReport {
        let csks = self.csks.iter().map(|(desk, csks)| (desk.to_string(), csks.current.key.id));
        ProtectionReport {
            repeated_nonces: self.traffic.repeated_nonces,
            unopened_packets: self.traffic.unopened_packets,
            kms_requests: self.kms.requests(),
            csks: csks.collect(),
            last_voice_key: self.traffic.last_voice_key,
            last_group_roc: self.traffic.last_group_roc,
        }
    }
}
