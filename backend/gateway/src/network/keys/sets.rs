//! A desk's key sets and the certificates of KMSs, as the KMS has given them (TS 33.180 5.3).

use std::sync::Arc;

use anyhow::{Context, Result};
use security::kms::{self, Certificate, KeySet, Response};
use shared::{KeyKind, KeyListing, McpttId};

use super::{Keyring, kms::Answer, now, timestamp};

/// How many answers of each kind are kept. An older key set is fetched again if a GMK needs it.
const MAX_ANSWERS: usize = 8;

#[derive(Default)]
pub(in crate::network) struct Sets {
    pub(super) home: Option<(Answer, Certificate)>,
    /// The newest is last.
    pub(super) provisions: Vec<Provision>,
    /// The certificates of other domains, of which the newest are last.
    pub(super) foreign: Vec<(Answer, Vec<Certificate>)>,
    /// Why the KMS has not given what the upkeep last asked for.
    pub(super) trouble: Option<String>,
}

/// One answer to `keyprov`, with the answer to `init` that it goes with.
pub(super) struct Provision {
    pub(super) answers: [Answer; 2],
    sets: Vec<Arc<KeySet>>,
}

impl Sets {
    pub(in crate::network) fn home(&self) -> Option<&Certificate> {
        self.home.as_ref().map(|(_, certificate)| certificate)
    }

    /// Says why the desk has no key set for now, if the KMS has been asked in vain.
    pub(in crate::network) fn why_keyless(&self) -> Option<String> {
        self.trouble.clone().filter(|_| self.at(now()).is_none())
    }

    pub(super) fn at(&self, time: u64) -> Option<Arc<KeySet>> {
        self.all().rfind(|set| set.covers(time)).cloned()
    }

    /// Tells when the key sets that follow on one another from `now` come to an end.
    pub(super) fn covered_until(&self, now: u64) -> Option<u64> {
        std::iter::successors(self.at(now), |set| self.at(set.end())).last().map(|set| set.end())
    }

    pub(super) fn list(&self, now: u64) -> Vec<KeyListing> {
        let describe = |set: &Arc<KeySet>| KeyListing {
            kind: KeyKind::KeySet,
            id: format!("{}, period {}", set.certificate.kms_uri, set.period),
            group: None,
            in_use: set.covers(now),
            expires_at: Some(timestamp(set.end())),
        };
        self.all().map(describe).collect()
    }

    /// Finds the certificate of another domain.
    pub(super) fn foreign(&self, is_it: impl Fn(&Certificate) -> bool) -> Option<Certificate> {
        self.foreign
            .iter()
            .rev()
            .flat_map(|(_, certificates)| certificates)
            .find(|it| is_it(it))
            .cloned()
    }

    fn all(&self) -> impl DoubleEndedIterator<Item = &Arc<KeySet>> {
        self.provisions.iter().flat_map(|provision| &provision.sets)
    }
}

impl Keyring {
    /// Fetches the home certificate. If the KMS has changed it, the key sets under the old one no longer count.
    pub(super) async fn fetch_certificate(&self) -> Result<()> {
        let answer = self.ask_kms(&["init"]).await?;
        let certificate = self
            .read_answer(&answer, |it| it.home_certificate())
            .context("the KMS's certificate cannot be used")?;
        self.change_sets(|sets| {
            sets.provisions.retain(|it| {
                it.sets.iter().all(|set| set.certificate == certificate || set.end() <= now())
            });
            sets.home
                .replace((answer, certificate.clone()))
                .is_none_or(|(_, old)| old != certificate)
        });
        Ok(())
    }

    /// Fetches and validates the key set for a time. It replaces any for the same period.
    pub(super) async fn fetch_key_set(&self, time: u64) -> Result<Arc<KeySet>> {
        let init = self
            .sets
            .borrow()
            .home
            .as_ref()
            .map(|(answer, _)| answer.clone())
            .context("the KMS has not given its certificate")?;
        let answer =
            self.ask_kms(&["keyprov", self.user.as_str(), &kms::time_in_path(time)]).await?;
        let (transport, user) = (self.service.kms.transport(&self.user), self.user.clone());
        let validate = move || {
            let provision = Provision::read([init, answer], transport.as_ref(), &user)?;
            provision.sets.iter().try_for_each(|set| set.validate()).map(|()| provision)
        };
        let provision =
            self.compute(validate).await?.context("the KMS's key set cannot be used")?;
        let found = provision.sets.iter().find(|set| set.covers(time)).cloned();
        self.change_sets(|Sets { provisions, .. }| {
            let is_replaced =
                |old: &Arc<KeySet>| provision.sets.iter().any(|new| new.period == old.period);
            provisions.iter_mut().for_each(|old| old.sets.retain(|set| !is_replaced(set)));
            provisions.push(provision);
            provisions.retain(|it| !it.sets.is_empty());
            if provisions.len() > MAX_ANSWERS {
                let is_over = |it: &Provision| it.sets.iter().all(|set| set.end() <= now());
                provisions.remove(provisions.iter().position(is_over).unwrap_or(0));
            }
            true
        });
        found.with_context(|| {
            format!("the KMS gave no valid key set for {} at {}", self.user, timestamp(time))
        })
    }

    /// Fetches certificates of other domains, by `certcache` or by `cert`.
    pub(super) async fn fetch_foreign(&self, path: &[&str]) -> Result<()> {
        let answer = self.ask_kms(path).await?;
        let certificates = self.read_answer(&answer, |it| it.certificates())?;
        self.change_sets(|Sets { foreign, .. }| {
            if certificates.is_empty()
                || foreign.last().is_some_and(|(_, last)| *last == certificates)
            {
                return false;
            }
            foreign.retain(|(_, old)| {
                !old.iter().all(|old| certificates.iter().any(|new| new.kms_uri == old.kms_uri))
            });
            foreign.drain(..foreign.len().saturating_sub(MAX_ANSWERS - 1));
            foreign.push((answer, certificates));
            true
        });
        Ok(())
    }

    /// Gives the key set for a time, from the KMS if need be.
    pub(super) async fn key_set_at(&self, time: u64) -> Result<Arc<KeySet>> {
        let held = self.sets.borrow().at(time);
        match held {
            Some(set) => Ok(set),
            None => self.fetch_key_set(time).await,
        }
    }

    /// Gives the certificate of a KMS other than our own, from our own if need be.
    pub(super) async fn foreign_certificate(&self, kms_uri: &str) -> Result<Certificate> {
        let held = || self.sets.borrow().foreign(|it| it.kms_uri == kms_uri);
        let mut fetched = Ok(());
        for path in [&["cert", kms_uri][..], &["certcache"]] {
            if held().is_none() {
                fetched = self.fetch_foreign(path).await;
            }
        }
        let lack = || format!("our KMS has given no certificate of the KMS {kms_uri:.120?}");
        held().map_or_else(|| fetched.with_context(lack).and(None.with_context(lack)), Ok)
    }

    pub(super) fn read_answer<T>(
        &self,
        answer: &str,
        take: impl FnOnce(Response) -> security::Result<T>,
    ) -> security::Result<T> {
        take(Response::read(answer, self.service.kms.transport(&self.user).as_ref())?)
    }

    fn change_sets(&self, change: impl FnOnce(&mut Sets) -> bool) {
        if self.sets.send_if_modified(change) {
            self.storage.note_change();
        }
    }
}

impl Provision {
    pub(super) fn read(
        answers: [Answer; 2],
        transport: Option<&kms::Transport>,
        user: &McpttId,
    ) -> security::Result<Self> {
        let certificate = Response::read(&answers[0], transport)?.home_certificate()?;
        let is_ours = |uri: &str| McpttId::parse_lenient(uri).is_ok_and(|id| id == *user);
        let sets = Response::read(&answers[1], transport)?.key_sets(&certificate, is_ours)?;
        Ok(Self { sets: sets.into_iter().map(Arc::new).collect(), answers })
    }
}
