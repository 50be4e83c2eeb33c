//! The task behind a desk, which keeps its service authorisation (TS 24.379 7.2) and its status.
//!
//! Where the PUBLISH carries the access token or the CSK, the desk is ready once that is accepted. Otherwise
//! the registration authorises it, and only the server's word that it is unknown keeps it off.

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use shared::{NetworkStatus, Registration};
use sip::{Publication, Published, UserAgent};
use tokio::sync::{mpsc, oneshot, watch};
use tokio_util::task::AbortOnDropHandle;

use super::{
    Settings,
    server::Server,
    status::{self, Standing},
};
use crate::{
    config::AuthoriseIn,
    network::envelope::{Envelopes, Status},
    util::clock,
};

/// A desk that needs no answer to its PUBLISH waits this long for one before it counts as ready.
const PUBLISH_PATIENCE: Duration = Duration::from_secs(1);
/// The server hears of a registration a moment after the desk does, so the first retry comes soon.
const FIRST_RETRY: Duration = Duration::from_millis(500);
const LONGEST_RETRY: Duration = Duration::from_secs(300);

pub(super) enum Command {
    RenewAuthorisation,
    /// Log off and unregister. The channel's sender is dropped when that is done.
    Leave(oneshot::Sender<()>),
}

pub(super) struct DeskTask {
    pub(super) settings: Settings,
    pub(super) agent: UserAgent,
    pub(super) publication: Publication,
    pub(super) server: Server,
    pub(super) status: watch::Sender<NetworkStatus>,
    pub(super) any_status_changed: watch::Sender<()>,
    pub(super) arrivals: Arc<AtomicU64>,
    pub(super) login: Login,
    pub(super) envelopes: Envelopes,
    /// The task that keeps the desk's keys supplied and stored.
    pub(super) _upkeep: Option<AbortOnDropHandle<()>>,
}

/// How far the desk has come in logging in.
#[derive(Default)]
pub(super) struct Login {
    /// The generation of the latest publication that was accepted.
    logins: u64,
    /// The generation of the registration and the logins with which the desk is ready, if it is.
    ready_with: Option<(u64, u64)>,
    /// When the present registration's PUBLISH has had its time.
    patient_until: Option<Instant>,
    /// The refusal by which the server said that it does not know the desk, and how often it has.
    unknown: Option<(Status, u32)>,
    register_at: Option<Instant>,
}

impl DeskTask {
    pub(super) async fn run(
        mut self,
        mut updates: watch::Receiver<Settings>,
        mut commands: mpsc::Receiver<Command>,
    ) {
        let (mut registration, mut published) =
            (self.agent.registration(), self.publication.state());
        let mut answer = Published::Pending;
        published.mark_changed();
        let mut key_sets = self.envelopes.keys.as_ref().map(|keys| keys.changes());
        let mut certificate = key_sets.as_ref().and_then(|sets| sets.borrow().home().cloned());
        let done = loop {
            let now = Instant::now();
            let registered = registration.borrow_and_update().clone();
            let why_keyless =
                key_sets.as_mut().and_then(|sets| sets.borrow_and_update().why_keyless());
            self.report(now, &registered, &answer, why_keyless);
            let patience = self.login.patient_until.filter(|until| now < *until);
            tokio::select! {
                biased;
                Ok(()) = published.changed() => {
                    answer = published.borrow_and_update().clone();
                    self.take_answer(&answer);
                }
                Ok(()) = registration.changed() => {}
                Some(Ok(())) = async { Some(key_sets.as_mut()?.changed().await) } => {
                    let latest = key_sets.as_ref().and_then(|sets| sets.borrow().home().cloned());
                    // The server cannot open a CSK that was sent under a certificate which the KMS has given up.
                    if mem::replace(&mut certificate, latest).is_some_and(|old| Some(old) != certificate) {
                        self.present(self.publish_authorises(), !self.publish_authorises());
                    }
                }
                Ok(()) = updates.changed() => self.adopt(updates.borrow_and_update().clone()),
                command = commands.recv() => match command {
                    Some(Command::RenewAuthorisation) if self.publish_authorises() => self.publication.renew(),
                    Some(Command::RenewAuthorisation) => self.agent.register_again(),
                    Some(Command::Leave(done)) => break done,
                    None => return,
                },
                () = clock::sleep_until(patience) => {}
                () = clock::sleep_until(self.login.register_at) => {
                    self.login.register_at = None;
                    self.agent.register_again();
                }
            }
        };

        self.status.send_replace(NetworkStatus::default());
        if matches!(*registration.borrow(), sip::Registration::Registered { .. }) {
            self.publication.withdraw().await;
            self.agent.unregister().await;
        }
        drop(done);
    }

    fn publish_authorises(&self) -> bool {
        let has_token = |request| self.server.token_in(request, &self.settings).is_some();
        has_token(AuthoriseIn::Publish)
            || self.envelopes.keys.is_some() && !has_token(AuthoriseIn::Register)
    }

    /// Presents a new token or answer mode, by modifying what the server has.
    fn adopt(&mut self, settings: Settings) {
        let before = mem::replace(&mut self.settings, settings);
        let (server, settings) = (&self.server, &self.settings);
        self.envelopes.keys.iter().for_each(|keys| keys.set_token(&settings.service.access_token));
        let [old, new] = [&before, settings].map(|it| server.token_in(AuthoriseIn::Register, it));
        // The CSK goes with the token, or else with the settings.
        let moves_csk = self.envelopes.keys.is_some() && old.is_some() != new.is_some();
        self.present(
            moves_csk || server.settings(settings) != server.settings(&before),
            old != new,
        );
    }

    fn present(&self, in_publish: bool, in_register: bool) {
        if in_publish {
            self.publication.replace(self.server.publication(&self.settings, &self.envelopes).body);
        }
        if in_register {
            self.agent
                .set_register_body(self.server.register_body(&self.settings, &self.envelopes));
            self.agent.register_again();
        }
    }

    fn take_answer(&mut self, answer: &Published) {
        if *answer == Published::Pending {
            return;
        }
        if let (Some(keys), Published::Active { .. }) = (&self.envelopes.keys, answer) {
            keys.confirm_upload();
        }
        let refusals = self.login.unknown.take().map_or(0, |(_, count)| count);
        self.login.register_at = None;
        match status::refusal(answer) {
            _ if self.publish_authorises() => {}
            Some(status) if status.denies_the_desk() => {
                let pause = LONGEST_RETRY.min(FIRST_RETRY * 2_u32.pow(refusals.min(16)));
                self.login.register_at = Some(Instant::now() + pause);
                self.login.unknown = Some((status, refusals + 1));
            }
            _ => {
                let account = &self.settings.account;
                if let Some(error) = status::why_unpublished(answer) {
                    tracing::warn!(%account, ?error, "the desk's answer mode is not published");
                }
            }
        }
    }

    fn standing(&self, now: Instant, answer: &Published) -> Standing {
        let Login { ready_with, patient_until, unknown, .. } = self.login;
        let is_waiting = *answer == Published::Pending && patient_until.is_some_and(|it| now < it);
        match unknown {
            _ if self.publish_authorises() => status::of_authorisation(answer),
            Some((status, _)) => {
                let words = "the desk is registered, but the MCPTT server has not authorised it";
                (Registration::Retrying, Some(format!("{words} ({status})")))
            }
            None if is_waiting && ready_with.is_none() => (Registration::Authorising, None),
            None => (Registration::Registered, None),
        }
    }

    fn report(
        &mut self,
        now: Instant,
        registration: &sip::Registration,
        answer: &Published,
        why_keyless: Option<String>,
    ) {
        let generation = match registration {
            sip::Registration::Registered { generation, .. } => Some(*generation),
            _ => None,
        };
        let login = &mut self.login;
        login.patient_until =
            generation.map(|_| login.patient_until.unwrap_or(now + PUBLISH_PATIENCE));
        if let Published::Active { generation } = *answer {
            login.logins = generation;
        }
        let before = self.status.borrow().clone();
        let mut status = status::combine(&before, registration, self.standing(now, answer));
        if let (Some(why), Registration::Registering | Registration::Authorising) =
            (why_keyless, status.registration)
        {
            (status.registration, status.registration_error) =
                (Registration::Retrying, Some(format!("the desk has no keys: {why}")));
        }
        let is_ready = status.registration == Registration::Registered;
        let ready_with = generation.filter(|_| is_ready).map(|it| (it, self.login.logins));
        let is_same = mem::replace(&mut self.login.ready_with, ready_with) == ready_with;
        if is_same && status == before {
            return;
        }
        self.arrivals.fetch_add(u64::from(is_ready && !is_same), Ordering::Relaxed);
        let (account, state) = (&self.settings.account, status.registration);
        match &status.registration_error {
            Some(error) => tracing::warn!(%account, %state, ?error, "desk is off the network"),
            None => tracing::info!(%account, %state, "desk"),
        }
        self.status.send_replace(status);
        self.any_status_changed.send_replace(());
    }
}
