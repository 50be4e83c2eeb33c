//! Tries a desk at the MCPTT server: its service authorisation, answer mode and affiliation.
//!
//! A server takes a new PUBLISH for a new login, so the way depends on what is running.

use std::{sync::Arc, time::Duration};

use mcptt::affiliation::{Obstacle, Presence};
use shared::{AffiliationStatus, CheckStep, EntryKind, Registration};
use sip::Probe;
use tokio::time::timeout;

use super::{Check, Findings, Stop, findings::Topic, keys};
use crate::{
    config::AuthoriseIn,
    network::{
        desks::{Desk, Desks, Settings},
        outbox::Status,
        presence::PresenceSubscription,
    },
    store::StoredAccount,
};

const AUTHORISATION: CheckStep = CheckStep::ServiceAuthorisation;
const ANSWER_MODE: Topic =
    Topic::of_service("answer mode", "the account's MCPTT ID, mcptt.psi and xcap.profile_index");
const AFFILIATION: Topic =
    Topic::of_service("affiliation", "the account's MCPTT ID, and mcptt.psi");
const PATIENCE: Duration = Duration::from_secs(8);
const SILENCE: &str = "the MCPTT server did not answer";
const NO_TOKEN: &str = "the account has no access token";

/// The gateway, if any, that is running while the check does.
pub(crate) enum Beside<'a> {
    /// The check runs inside the gateway, and uses its desks.
    OwnGateway(&'a Desks),
    /// Another gateway runs. The check only reads, and so learns whether the server knows the desk.
    OtherGateway,
    /// No gateway runs. The check logs in for real, and off again.
    Nothing,
}

impl Check<'_> {
    pub(super) async fn try_service(
        &self,
        account: &StoredAccount,
        settings: &Settings,
        probe: &Probe,
        out: &mut Findings,
    ) -> Result<(), Stop> {
        match self.beside {
            Beside::OwnGateway(desks) => self.try_desk(desks, account, out).await,
            Beside::OtherGateway => self.ask_beside_gateway(settings, probe, out).await,
            Beside::Nothing => {
                let start = async {
                    let (endpoint, _) = sip::Endpoint::bind(self.config.sip.endpoint()?).await?;
                    Ok((
                        Desks::new(endpoint.clone(), self.config, self.store, self.vault.clone())
                            .await?,
                        endpoint,
                    ))
                };
                let (desks, endpoint) = out.require(CheckStep::Transport, start.await)?;
                desks.reconcile(account).await;
                let result = self.try_desk(&desks, account, out).await;
                desks.leave().await;
                endpoint.close().await;
                result
            }
        }
    }

    async fn try_desk(
        &self,
        desks: &Desks,
        account: &StoredAccount,
        out: &mut Findings,
    ) -> Result<(), Stop> {
        let desk = await_desk(desks, account, out).await?;
        let published = timeout(PATIENCE, desk.settings_published()).await;
        let published = published.unwrap_or_else(|_| Err(SILENCE.to_owned()));
        match (desk.access_token(), self.config.mcptt.authorise_in, &published) {
            (None, ..) => out.skip(AUTHORISATION, NO_TOKEN),
            (_, AuthoriseIn::Publish, _) => {
                out.pass(AUTHORISATION, "the MCPTT server accepts the access token")
            }
            (.., Ok(())) => out.pass(
                AUTHORISATION,
                "the access token went in the REGISTER, and the MCPTT server knows the desk",
            ),
            (.., Err(why)) => {
                let doubt = "the registrar does not judge the access token, and the PUBLISH that would show it accepted failed";
                return Err(out.fail(AUTHORISATION, format!("{doubt}: {why}")));
            }
        }
        let mode = if desk.auto_answer() { "automatic" } else { "manual" };
        match published {
            Ok(()) => out.pass(
                ANSWER_MODE,
                format!("client {} answers in {mode} mode", desk.sender.client_id),
            ),
            Err(why) => out.warn(
                ANSWER_MODE,
                format!("it is not published, so the desk may get no calls: {why}"),
            ),
        }
        report_affiliation(&desk, read_affiliation(&desk).await, out)
    }

    async fn ask_beside_gateway(
        &self,
        settings: &Settings,
        probe: &Probe,
        out: &mut Findings,
    ) -> Result<(), Stop> {
        let keys = self.key_service(out).await?;
        let desk = async {
            Desk::beside_gateway(
                probe,
                self.config.mcptt.psi()?.clone(),
                keys.as_ref(),
                settings.clone(),
            )
            .await
        };
        let desk = Arc::new(out.require(AUTHORISATION, desk.await)?);
        let reading = read_affiliation(&desk).await;
        match (&reading, desk.access_token()) {
            (Err(obstacle), _) if is_denial(obstacle) => {}
            (_, None) => out.skip(AUTHORISATION, NO_TOKEN),
            (Ok(_), _) => {
                out.pass(AUTHORISATION, "the MCPTT server knows the desk of the running gateway")
            }
            (Err(_), _) => {
                out.skip(AUTHORISATION, "a second login would end the running gateway's")
            }
        }
        report_affiliation(&desk, reading, out)
    }
}

/// Waits until a desk is ready. Trouble that it tries to overcome counts only once the time is up,
/// and is laid at the door of the step that has it.
pub(super) async fn await_desk(
    desks: &Desks,
    account: &StoredAccount,
    out: &mut Findings,
) -> Result<Arc<Desk>, Stop> {
    let (mut changes, mut trouble) = (desks.changes(), (AUTHORISATION, SILENCE.to_owned()));
    let settled = async {
        loop {
            let (status, desk) = (desks.status(account), desks.get(&account.name));
            if let Some(error) = status.registration_error {
                let is_registered = desk.as_ref().is_some_and(|desk| desk.is_registered());
                trouble =
                    (if is_registered { AUTHORISATION } else { CheckStep::Registration }, error);
            }
            match status.registration {
                Registration::Registered => return desk,
                Registration::Failed => return None,
                _ => changes.changed().await.ok()?,
            }
        }
    };
    let desk = timeout(PATIENCE, settled).await.ok().flatten();
    let is_about_csk = desks.get(&account.name).is_some_and(|desk| desk.is_csk_refused());
    desk.ok_or_else(|| out.fail(if is_about_csk { keys::CSK } else { trouble.0.into() }, trouble.1))
}

async fn read_affiliation(desk: &Arc<Desk>) -> Result<Arc<Presence>, Obstacle> {
    let subscription =
        PresenceSubscription::start(desk, desk.mcptt_id.clone(), EntryKind::User, None);
    let mut readings = subscription.readings();
    let reading = timeout(PATIENCE, readings.wait_for(Option::is_some)).await;
    let reading = reading.ok().and_then(|reading| reading.ok()?.clone());
    reading.map_or_else(|| Err(Obstacle::Failed(SILENCE.to_owned())), |reading| reading.presence)
}

fn report_affiliation(
    desk: &Desk,
    reading: Result<Arc<Presence>, Obstacle>,
    out: &mut Findings,
) -> Result<(), Stop> {
    match reading {
        Ok(presence) => {
            keys::report_csk(desk, out);
            let own = presence
                .devices
                .iter()
                .filter(|it| it.id.eq_ignore_ascii_case(&desk.sender.client_id));
            let groups = own.flat_map(|device| &device.groups);
            let count =
                groups.filter(|(_, status)| *status == AffiliationStatus::Affiliated).count();
            out.pass(
                AFFILIATION,
                format!("the server tells the desk's groups; affiliated now: {count}"),
            );
        }
        Err(obstacle) => {
            let status =
                refusal(&obstacle).map(|status| format!(" ({status})")).unwrap_or_default();
            if is_denial(&obstacle) {
                return Err(out.fail(
                    AUTHORISATION,
                    format!("the MCPTT server does not know the desk{status}"),
                ));
            }
            out.warn(
                AFFILIATION,
                format!("the desk's groups cannot be read: {}{status}", obstacle.reason()),
            );
        }
    }
    out.list_quirks(desk);
    Ok(())
}

fn refusal(obstacle: &Obstacle) -> Option<Status> {
    let Obstacle::Refused { status, warning } = *obstacle else { return None };
    Some(Status { code: status, warning })
}

fn is_denial(obstacle: &Obstacle) -> bool {
    refusal(obstacle).is_some_and(Status::denies_the_desk)
}
