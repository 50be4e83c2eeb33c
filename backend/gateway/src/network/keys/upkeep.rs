//! Keeps a keyring supplied and stored, for as long as its desk is there.

use std::time::Duration;

use anyhow::{Context, Result};
use security::kms::IdentityForm;
use tokio::{sync::watch, time::sleep};

use super::{Keyring, now, sets::Sets};
use crate::util::errors::one_line;

/// How often the KMS is asked whether it has revoked or changed anything, in seconds.
const REVIEW_INTERVAL: u64 = 24 * 3600;
/// The next key set is fetched this many seconds ahead, or half a period if that is less.
const LONGEST_LEAD: u64 = 7 * 24 * 3600;
/// A desk fetches no key set ahead in its first seconds, when all others may need their first.
const SETTLING: u64 = 120;
/// The wall clock may jump, so no pause by it is longer than this many seconds.
const LONGEST_PAUSE: u64 = 60;
/// The longest pause after a failure, for a desk that has a key set for now.
const LONGEST_RETRY: u64 = 900;

impl Keyring {
    pub(in crate::network) async fn keep_up(&self) {
        tokio::join!(self.keep_supplied(), self.keep_stored());
    }

    /// Wakes when the key sets, or the trouble with them, have changed.
    pub(in crate::network) fn changes(&self) -> watch::Receiver<Sets> {
        self.sets.subscribe()
    }

    /// Fetches the certificate, and says in words what it is.
    pub(crate) async fn try_kms(&self) -> Result<String> {
        self.fetch_certificate().await?;
        let sets = self.sets.borrow();
        let home = sets.home().context("the KMS has not given its certificate")?;
        Ok(format!("{} answers, and its key periods last {} s", home.kms_uri, home.period_length))
    }

    /// Fetches and validates the key set for now, and says in words what it is.
    pub(crate) async fn try_key_set(&self) -> Result<String> {
        let set = self.fetch_key_set(now()).await?;
        let form = match set.form {
            IdentityForm::Bytes => "",
            IdentityForm::Hex => {
                "; the KMS spells identities in hexadecimal, and the desk follows it"
            }
            IdentityForm::Base64 => {
                "; the KMS spells identities in base64, and the desk follows it"
            }
        };
        Ok(format!(
            "that of period {} is valid until {}{form}",
            set.period,
            super::timestamp(set.end())
        ))
    }

    async fn keep_supplied(&self) {
        let start = now();
        let (mut tokens, mut reviewed_at, mut failures) = (self.token.subscribe(), None, 0);
        loop {
            tokens.mark_unchanged();
            let trouble =
                self.supply(start, &mut reviewed_at).await.err().map(|error| one_line(&error));
            failures = if trouble.is_some() { failures + 1 } else { 0 };
            self.sets.send_if_modified(|sets| {
                let is_news = sets.trouble != trouble;
                if let Some(error) = trouble.as_ref().filter(|_| is_news) {
                    tracing::warn!(account = %self.account, ?error, "cannot get keys");
                }
                sets.trouble = trouble;
                is_news
            });
            let left = self.sets.borrow().covered_until(now()).map(|end| end.saturating_sub(now()));
            let pause = match (failures, left) {
                (0, _) => self.due(start).saturating_sub(now()).min(LONGEST_PAUSE),
                (_, Some(left)) => (1 << failures.min(16)).min(LONGEST_RETRY).min(left / 2),
                (_, None) => (1 << (failures.min(16) - 1)).min(LONGEST_PAUSE / 4),
            };
            tokio::select! {
                () = sleep(Duration::from_secs(pause.max(1))) => {}
                _ = tokens.changed() => {}
            }
            self.advance_rollovers();
        }
    }

    /// Fetches whatever is due. After a start, a stored key set stands if the certificate is as it was.
    async fn supply(&self, start: u64, reviewed_at: &mut Option<u64>) -> Result<()> {
        let is_review = reviewed_at.is_none_or(|at| now().abs_diff(at) >= REVIEW_INTERVAL);
        let is_keyless = || self.sets.borrow().at(now()).is_none();
        if is_review || is_keyless() || self.due(start) <= now() {
            self.fetch_certificate().await?;
        }
        if is_keyless() || is_review && reviewed_at.is_some() {
            self.fetch_key_set(now()).await?;
        }
        if is_review {
            // A KMS that knows no other domain need not have a cache.
            drop(self.fetch_foreign(&["certcache"]).await);
            *reviewed_at = Some(now());
        }
        let end = self.sets.borrow().covered_until(now());
        if let Some(end) = end.filter(|_| self.due(start) <= now()) {
            self.fetch_key_set(end).await.context("the next key set is not to be had yet")?;
        }
        Ok(())
    }

    /// Tells when the next key set is to be fetched, for a desk that started at `start`.
    fn due(&self, start: u64) -> u64 {
        let sets = self.sets.borrow();
        let lead = sets.home().map_or(0, |home| (home.period_length.get() / 2).min(LONGEST_LEAD));
        sets.covered_until(now()).map_or(0, |end| {
            end.saturating_sub(lead).max(start + SETTLING.min(end.saturating_sub(start) / 4))
        })
    }

    async fn keep_stored(&self) {
        let mut has_failed = false;
        loop {
            self.storage.unsaved().await;
            let result = self.save().await;
            if let (Err(error), false) =
                (&result, std::mem::replace(&mut has_failed, result.is_err()))
            {
                tracing::error!(account = %self.account, error = ?one_line(error), "cannot store a desk's keys yet");
            }
            if has_failed {
                sleep(Duration::from_secs(1)).await;
            }
        }
    }
}
