//! Tries a desk's keys on a protected network: the KMS, the key set and the CSK.

use std::sync::Arc;

use shared::KeyKind;

use super::{Check, Findings, Stop, findings::Topic};
use crate::network::{
    desks::{Desk, Settings},
    keys::{KeyService, Keyring},
};

const KMS: Topic = Topic::of_service(
    "KMS",
    "security.kms_url, security.ca_file, the transport key, and the access token's scopes",
);
const KEY_SET: Topic = Topic::of_service(
    "key set",
    "the account's MCPTT ID, the transport key, and this machine's clock",
);
pub(super) const CSK: Topic =
    Topic::of_service("CSK", "the [security] section, its server_id, and this machine's clock");

impl Check<'_> {
    /// Asks the KMS anew, with a keyring that stores nothing.
    pub(super) async fn try_keys(&self, desk: &Settings, out: &mut Findings) -> Result<(), Stop> {
        let Some(service) = self.key_service(out).await? else { return Ok(()) };
        let keyring =
            out.require(KMS, Keyring::load(&service, &desk.account, &desk.mcptt_id).await)?;
        keyring.set_token(&desk.service.access_token);
        let seen = out.require(KMS, keyring.try_kms().await)?;
        out.pass(KMS, seen);
        let seen = out.require(KEY_SET, keyring.try_key_set().await)?;
        out.pass(KEY_SET, seen);
        Ok(())
    }

    pub(super) async fn key_service(
        &self,
        out: &mut Findings,
    ) -> Result<Option<Arc<KeyService>>, Stop> {
        out.require(KMS, KeyService::start(self.config, self.store, self.vault).await)
    }
}

/// Reports the CSK of a desk whose protected request the server has just answered in kind.
pub(super) fn report_csk(desk: &Desk, out: &mut Findings) {
    let mut keys = desk.keys().into_iter().flat_map(|keys| keys.describe().keys);
    if let Some(csk) = keys.find(|key| key.kind == KeyKind::Csk) {
        out.pass(
            CSK,
            format!("the server has {}, and what it sends passes the desk's checks", csk.id),
        );
    }
}
