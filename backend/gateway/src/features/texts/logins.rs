//! Keeps each desk logged in with the MCData server, and there on the groups of its board.

use std::{sync::Arc, time::Duration};

use mcptt::texts;
use shared::{AccountName, Cause, CauseCode};
use tokio::sync::Notify;

use super::Texts;
use crate::{
    network::desks::{DataLogin, Desk},
    util::sync::lock,
};

/// The receipts that come within this time make one revision of their text.
const RECEIPT_INTERVAL: Duration = Duration::from_millis(250);
const RETRY: Duration = Duration::from_secs(15);

impl Texts {
    pub(crate) async fn run(self: Arc<Self>) {
        let receipts = async {
            loop {
                tokio::time::sleep(RECEIPT_INTERVAL).await;
                self.change(texts::Texts::flush_receipts);
            }
        };
        tokio::join!(
            receipts,
            self.parts.desks.run_for_each(|desk| self.clone().keep_logged_in(desk))
        );
    }

    /// Gives a desk with its login, or the cause for which it can send no short data.
    pub(super) fn login(
        &self,
        account: &AccountName,
    ) -> Result<(Arc<Desk>, Arc<DataLogin>), Cause> {
        let settings = &self.parts.settings;
        if settings.psi.is_none() {
            return Err(Cause::new(
                CauseCode::NotSupported,
                "This gateway has no text messages: mcdata.psi is not set.",
            ));
        }
        let desk = self.parts.desks.require(account)?;
        if desk.keys().is_some() && !settings.clear_payloads {
            let words = "Texts cannot be encrypted, so none is sent on this protected network unless mcdata.clear_payloads is set.";
            return Err(Cause::new(CauseCode::NoKey, words));
        }
        let login = lock(&self.logins).get(account).and_then(|it| it.upgrade());
        let login = login
            .ok_or_else(|| "it has not been asked yet".to_owned())
            .and_then(|it| it.standing().map(|_| it));
        let absent = |why| {
            Cause::new(
                CauseCode::NoNetwork,
                format!("The server for texts has not authorised this desk: {why}."),
            )
        };
        Ok((desk, login.map_err(absent)?))
    }

    async fn keep_logged_in(self: Arc<Self>, desk: Arc<Desk>) {
        let account = desk.account.clone();
        let Some(login) = self.parts.desks.log_in_for_data(desk).map(Arc::new) else { return };
        lock(&self.logins).insert(account.clone(), Arc::downgrade(&login));
        let changed = Notify::new();
        let on_change = || {
            changed.notify_one();
            self.machine.send_modify(|_| ());
        };
        tokio::join!(login.keep(on_change), self.keep_on_groups(&account, &login, &changed));
    }

    async fn keep_on_groups(&self, account: &AccountName, login: &DataLogin, changed: &Notify) {
        let (mut own_groups, mut published) =
            (self.parts.affiliations.own_groups(), (0, Vec::new()));
        loop {
            let mut has_failed = false;
            if let Ok(generation) = login.standing() {
                let groups = self.parts.affiliations.groups_of(account);
                if groups != published.1 || generation != published.0 && !groups.is_empty() {
                    match login.affiliate(&groups).await {
                        Ok(status) if status.code < 300 => published = (generation, groups),
                        answer => {
                            tracing::warn!(%account, ?answer, "the desk does not get the texts of its groups");
                            has_failed = true;
                        }
                    }
                }
            }
            tokio::select! {
                () = changed.notified() => {}
                Ok(()) = own_groups.changed() => {}
                () = tokio::time::sleep(RETRY), if has_failed => {}
            }
        }
    }
}
