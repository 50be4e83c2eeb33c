//! The desks' keys on a protected network (TS 33.180). See `docs/security.md`.
//!
//! A desk's [`Keyring`] holds its key sets and its CSKs, and makes and opens the keys of its calls.
//! Its upkeep fetches from the KMS and stores what must outlast the process. Nothing on the live
//! path waits long for either, and no arithmetic runs on a task that carries SIP or HTTP.

mod csk;
mod group;
mod kms;
mod lane;
mod messages;
mod sets;
mod stored;
mod upkeep;

use std::{
    collections::HashMap,
    num::NonZeroUsize,
    sync::{Arc, Mutex, RwLock, Weak},
};

use anyhow::Result;
use mcptt::Signalling;
use security::{KeyId, SharedKeys, srtp::Rollovers};
use shared::{AccountName, DeskKeys, McpttId, Safeguard, Safeguards, Secret, SipUri, Timestamp};
use tokio::sync::watch;

use self::{csk::Csks, kms::Kms, lane::Lane, sets::Sets};
pub(crate) use self::{group::GroupKeys, messages::KeyFault};
use crate::{
    access::vault::Vault,
    config::{Config, Security},
    store::Store,
    util::sync::{self, lock},
};

/// How many desks that nobody attends may be asking the KMS at once.
const KMS_LANES: usize = 16;

/// What the keyrings of all desks share.
pub(crate) struct KeyService {
    pub(crate) settings: Security,
    server_id: String,
    gms_psi: SipUri,
    gms_id: String,
    kms: Kms,
    store: Store,
    vault: Arc<Vault>,
    /// What the network's service configuration turns off.
    waived: RwLock<Safeguards>,
    asking: Lane,
    computing: Lane,
}

pub(crate) struct Keyring {
    pub(crate) service: Arc<KeyService>,
    account: AccountName,
    user: McpttId,
    token: watch::Sender<Option<Secret>>,
    /// Whether a console is open at the desk, whose work then goes before that of the others.
    is_attended: watch::Sender<bool>,
    sets: watch::Sender<Sets>,
    csks: RwLock<Csks>,
    /// The CSKs as calls use them, for floor control and RTCP.
    pub(crate) control: SharedKeys,
    rollovers: Rollovers,
    /// The PCKs of others that the desk has lately sent with, and when.
    spent: Mutex<Vec<(KeyId, u64)>>,
    groups: Mutex<HashMap<McpttId, Weak<GroupKeys>>>,
    storage: stored::Progress,
}

impl KeyService {
    /// Returns `None` if the settings have no `[security]` section.
    pub(crate) async fn start(
        config: &Config,
        store: &Store,
        vault: &Arc<Vault>,
    ) -> Result<Option<Arc<Self>>> {
        let Some(settings) = config.security.clone() else { return Ok(None) };
        let psi = config.mcptt.psi()?;
        let gms_psi = settings.gms_psi.as_ref().unwrap_or(psi).clone();
        Ok(Some(Arc::new(Self {
            server_id: settings.server_id.clone().unwrap_or_else(|| psi.to_string()),
            gms_id: settings.gms_id.clone().unwrap_or_else(|| gms_psi.to_string()),
            gms_psi,
            kms: Kms::new(&settings)?,
            settings,
            waived: store.waived_signalling().await?.into(),
            store: store.clone(),
            vault: vault.clone(),
            asking: Lane::new(KMS_LANES),
            computing: Lane::new(std::thread::available_parallelism().map_or(1, NonZeroUsize::get)),
        })))
    }

    pub(in crate::network) fn signalling(&self) -> Signalling {
        let has = |safeguard| self.settings.has(safeguard, &sync::read(&self.waived));
        Signalling {
            confidentiality: has(Safeguard::Confidentiality),
            integrity: has(Safeguard::Integrity),
        }
    }

    /// Takes on what the service configuration waives, and tells whether that has changed.
    pub(in crate::network) fn set_waived(&self, waived: Safeguards) -> bool {
        std::mem::replace(&mut *sync::write(&self.waived), waived.clone()) != waived
    }
}

impl Keyring {
    pub(crate) fn set_attended(&self, is_attended: bool) {
        self.is_attended.send_if_modified(|was| std::mem::replace(was, is_attended) != is_attended);
    }

    /// Lists the keys by their IDs.
    pub(crate) fn describe(&self) -> DeskKeys {
        let (now, sets) = (now(), self.sets.borrow());
        let groups = Vec::from_iter(lock(&self.groups).values().filter_map(Weak::upgrade));
        let mut keys = sets.list(now);
        keys.extend(sync::read(&self.csks).list());
        keys.extend(groups.iter().flat_map(|group| group.list()));
        DeskKeys {
            account: self.account.clone(),
            keys,
            covered_until: sets.covered_until(now).map(timestamp),
            error: sets.trouble.clone(),
        }
    }

    pub(crate) fn set_token(&self, token: &Option<Secret>) {
        self.token.send_if_modified(|old| std::mem::replace(old, token.clone()) != *token);
    }
}

/// Tells the time as the `security` crate counts it.
fn now() -> u64 {
    Timestamp::now().0.unsigned_abs() / 1000
}

fn timestamp(seconds: u64) -> Timestamp {
    // A KMS may name a time that no calendar has.
    const END_OF_9999: u64 = 253_402_300_799;
    Timestamp(seconds.min(END_OF_9999) as i64 * 1000)
}
