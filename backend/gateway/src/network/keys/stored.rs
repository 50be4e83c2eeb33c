//! What outlasts the process of a desk's keys. The vault seals all of it, as one value.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use security::{Key, KeyId, Purpose};
use serde::{Deserialize, Serialize};
use shared::{AccountName, McpttId, Secret};
use tokio::{sync::watch, time::timeout};
use zeroize::Zeroizing;

use super::{
    KeyService, Keyring,
    csk::{Csk, Csks},
    kms::Answer,
    now,
    sets::Provision,
};
use crate::util::sync::{self, lock};

/// How long a new key waits for the database before it is used regardless.
const PATIENCE: Duration = Duration::from_secs(1);
/// The stored bound on the rollover counters is this far ahead of them, and is moved on at half the way.
const ROLLOVER_RESERVE: u32 = 3600;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Stored {
    /// The user and the KMS that the keys are of.
    owner: String,
    home: Option<Answer>,
    provisions: Vec<[Answer; 2]>,
    foreign: Vec<Answer>,
    /// The newest is first.
    csks: Vec<StoredCsk>,
    spent: Vec<(u32, u64)>,
    /// The desk has used no rollover counter from this one on.
    rollover_bound: u32,
}

#[derive(Serialize, Deserialize)]
struct StoredCsk {
    id: u32,
    secret: Zeroizing<[u8; 16]>,
    rand: Vec<u8>,
    until: Option<u64>,
}

/// How far the database has followed the changes to a keyring.
#[derive(Default)]
pub(super) struct Progress {
    changes: watch::Sender<u64>,
    /// The number of changes that are stored, and the bound on the rollover counters that is.
    saved: watch::Sender<(u64, u32)>,
}

impl Progress {
    pub(super) fn note_change(&self) {
        self.changes.send_modify(|changes| *changes += 1);
    }

    /// Waits a while for every change so far to be stored.
    pub(super) async fn durable(&self) {
        let (changes, mut saved) = (*self.changes.borrow(), self.saved.subscribe());
        drop(timeout(PATIENCE, saved.wait_for(|(stored, _)| *stored >= changes)).await);
    }

    pub(super) async fn unsaved(&self) {
        let stored = self.saved.borrow().0;
        drop(self.changes.subscribe().wait_for(|changes| *changes > stored).await);
    }
}

impl Keyring {
    /// Makes a desk's keyring from what is stored, with a new CSK.
    pub(crate) async fn load(
        service: &Arc<KeyService>,
        account: &AccountName,
        user: &McpttId,
    ) -> Result<Self> {
        Self::restore(service, account, user, Some(Key::generate(Purpose::ClientServer)?)).await
    }

    /// Makes a keyring with the CSK of another gateway that runs. It serves for XML alone, whose nonces are random.
    pub(in crate::network) async fn borrow(
        service: &Arc<KeyService>,
        account: &AccountName,
        user: &McpttId,
    ) -> Result<Self> {
        Self::restore(service, account, user, None).await
    }

    /// Keeps the rollover counters at or ahead of the clock, and the stored bound ahead of them. A
    /// desk starts above both, so neither a clock that is wrong nor a database from a backup makes it repeat one.
    pub(super) fn advance_rollovers(&self) -> u32 {
        let next = self.rollovers.raise_to(now() as u32);
        if self.storage.saved.borrow().1.saturating_sub(next) < ROLLOVER_RESERVE / 2 {
            self.storage.note_change();
        }
        next
    }

    pub(super) async fn save(&self) -> Result<()> {
        let rollover_bound = self.advance_rollovers().saturating_add(ROLLOVER_RESERVE);
        let changes = *self.storage.changes.borrow();
        let text =
            Zeroizing::new(serde_json::to_string(&Stored { rollover_bound, ..self.to_stored() })?);
        let KeyService { store, vault, .. } = &*self.service;
        store
            .save_desk_keys(
                &self.account,
                vault.seal_for(&purpose(&self.account), &Secret::new(&*text))?,
            )
            .await?;
        self.storage.saved.send_replace((changes, rollover_bound));
        Ok(())
    }

    fn to_stored(&self) -> Stored {
        let store = |Csk { key, until, .. }: &Csk| {
            let (secret, rand) = key.expose();
            StoredCsk {
                id: key.id.0,
                secret: Zeroizing::new(*secret),
                rand: rand.to_vec(),
                until: *until,
            }
        };
        let csks = sync::read(&self.csks).all().map(store).collect();
        let spent = lock(&self.spent).iter().map(|(id, at)| (id.0, *at)).collect();
        let sets = self.sets.borrow();
        Stored {
            owner: owner(&self.service, &self.user),
            home: sets.home.as_ref().map(|(answer, _)| answer.clone()),
            provisions: sets.provisions.iter().map(|it| it.answers.clone()).collect(),
            foreign: sets.foreign.iter().map(|(answer, _)| answer.clone()).collect(),
            csks,
            spent,
            rollover_bound: 0,
        }
    }

    async fn restore(
        service: &Arc<KeyService>,
        account: &AccountName,
        user: &McpttId,
        new_csk: Option<Key>,
    ) -> Result<Self> {
        // What a lost key has sealed is as good as gone, and the KMS gives the key sets again.
        let text = service
            .store
            .desk_keys(account)
            .await?
            .and_then(|sealed| service.vault.unseal_for(&purpose(account), &sealed));
        let mut stored: Stored =
            text.and_then(|text| serde_json::from_str(text.expose()).ok()).unwrap_or_default();
        if stored.owner != owner(service, user) {
            stored = Stored { rollover_bound: stored.rollover_bound, ..Stored::default() };
        }
        let keys =
            stored.csks.iter().map(|it| (Key::new(KeyId(it.id), &it.secret, &it.rand), it.until));
        let mut csks = new_csk
            .map(|key| (key, None))
            .into_iter()
            .chain(keys)
            .map(|(key, until)| Csk::new(key, user, until));
        let current = csks
            .next()
            .ok_or_else(|| anyhow::anyhow!("the running gateway has stored no CSK for the desk"))?;
        let keyring = Self {
            service: service.clone(),
            account: account.clone(),
            user: user.clone(),
            csks: Csks::new(current, csks.collect()).into(),
            spent: Vec::from_iter(stored.spent.iter().map(|(id, at)| (KeyId(*id), *at))).into(),
            token: Default::default(),
            is_attended: Default::default(),
            sets: Default::default(),
            control: Default::default(),
            rollovers: Default::default(),
            groups: Default::default(),
            storage: Progress::default(),
        };
        keyring.rollovers.raise_to(stored.rollover_bound.max(now() as u32));
        keyring.change_csks(|_| ());
        keyring.restore_sets(stored);
        Ok(keyring)
    }

    /// Reads the stored answers again. Their key sets were validated when they came.
    fn restore_sets(&self, Stored { home, provisions, foreign, .. }: Stored) {
        let transport = self.service.kms.transport(&self.user);
        self.sets.send_modify(|sets| {
            sets.home = home.and_then(|answer| {
                Some((answer.clone(), self.read_answer(&answer, |it| it.home_certificate()).ok()?))
            });
            sets.provisions.extend(
                provisions
                    .into_iter()
                    .flat_map(|answers| Provision::read(answers, transport.as_ref(), &self.user)),
            );
            let read = |answer: Answer| {
                Some((answer.clone(), self.read_answer(&answer, |it| it.certificates()).ok()?))
            };
            sets.foreign.extend(foreign.into_iter().filter_map(read));
        });
    }
}

fn purpose(account: &AccountName) -> String {
    format!("keys of {account}")
}

fn owner(service: &KeyService, user: &McpttId) -> String {
    format!("{user} at {}", service.settings.kms_url)
}
