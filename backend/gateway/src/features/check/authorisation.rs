//! Tries service authorisation. A server may refuse it to a client that is not registered, and
//! logging off afterwards would log a running gateway off, so the way depends on what is running.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use shared::{CheckResult, CheckStep, Registration, Secret};
use sip::Probe;

use super::{Check, Findings, Stop};
use crate::{
    config::AuthoriseIn,
    network::desks::{self, Desks, Settings},
    store::StoredAccount,
};

const STEP: CheckStep = CheckStep::ServiceAuthorisation;
const PATIENCE: Duration = Duration::from_secs(8);
const SILENCE: &str = "the MCPTT server did not answer";

/// The gateway, if any, that is running while the check does.
pub(crate) enum Beside<'a> {
    /// The check runs inside the gateway, and reads the status of its desks.
    OwnGateway(&'a Desks),
    /// Another gateway runs. The check repeats what that has published, and leaves it in place.
    OtherGateway,
    /// No gateway runs. The check registers for real, and logs off again.
    Nothing,
}

impl Check<'_> {
    pub(super) async fn authorise(
        &self,
        account: &StoredAccount,
        desk: &Settings,
        probe: &Probe,
        out: &mut Findings,
    ) -> Result<(), Stop> {
        let result =
            match (&desk.service.access_token, &self.beside, self.config.mcptt.authorise_in) {
                (None, ..) => Err("the account has no access token"),
                (_, Beside::OtherGateway, AuthoriseIn::Register) => {
                    Err("it would take a REGISTER, and a gateway is running")
                }
                (Some(token), Beside::OtherGateway, _) => {
                    Ok(self.publish(desk, token, probe).await)
                }
                (_, Beside::OwnGateway(desks), _) => Ok(settled(desks, account).await),
                (_, Beside::Nothing, _) => Ok(self.visit(account).await),
            };
        match result {
            Ok(tried) => {
                out.require(STEP, tried)?;
                out.pass(STEP, "the MCPTT server accepts the access token");
            }
            Err(why_not) => out.note(STEP, CheckResult::Skipped, why_not),
        }
        Ok(())
    }

    async fn publish(&self, desk: &Settings, token: &Secret, probe: &Probe) -> Result<()> {
        let tried = desks::try_authorisation(probe, self.config.mcptt.psi()?, desk, token);
        tokio::time::timeout(PATIENCE, tried).await.context(SILENCE)??.map_err(anyhow::Error::msg)
    }

    async fn visit(&self, account: &StoredAccount) -> Result<()> {
        let (endpoint, _incoming) = sip::Endpoint::bind(self.config.sip.endpoint()?).await?;
        let desks = Desks::new(endpoint.clone(), &self.config.mcptt, self.vault.clone())?;
        desks.reconcile(account).await;
        let result = settled(&desks, account).await;
        desks.reconcile(&StoredAccount { disabled: true, ..account.clone() }).await;
        endpoint.close().await;
        result
    }
}

async fn settled(desks: &Desks, account: &StoredAccount) -> Result<()> {
    let mut changes = desks.changes();
    let verdict = async {
        loop {
            let status = desks.status(account);
            match (status.registration, status.registration_error) {
                (Registration::Registered, _) => return Ok(()),
                (_, Some(error)) => bail!(error),
                _ => changes.changed().await?,
            }
        }
    };
    tokio::time::timeout(PATIENCE, verdict).await.context(SILENCE)?
}
