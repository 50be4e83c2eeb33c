//! A desk's keys for one group, which it follows by subscription (TS 33.180 7.3, TS 24.481 6.3.13).

use std::{
    sync::{Arc, Weak},
    time::Duration,
};

use mcptt::group_keys;
use security::{
    Key, Purpose, SharedKeys,
    kms::Validity,
    mikey::{Message, Parameters},
    srtp::VoiceKeys,
};
use shared::{KeyKind, KeyListing, McpttId};
use sip::{Subscribed, Subscription};
use tokio::{sync::watch, time::sleep};
use tokio_util::task::AbortOnDropHandle;

use super::{KeyFault, Keyring, now, timestamp};
use crate::{
    network::envelope::{self, Envelopes, Status},
    util::sync::lock,
};

/// The wall clock may jump, so no pause by it is longer than this many seconds.
const LONGEST_PAUSE: u64 = 60;
/// How soon a key is tried again that could not be opened for lack of the KMS.
const RETRY: u64 = 5;

/// A subscription to a group's keys. Dropping it unsubscribes, and a call holds it while it lasts.
pub(crate) struct GroupKeys {
    group: McpttId,
    pub(crate) voice: VoiceKeys,
    state: watch::Receiver<State>,
    _follower: AbortOnDropHandle<()>,
}

#[derive(Default)]
struct State {
    listed: Vec<KeyListing>,
    /// Whether there is a key to talk with, or why not. It is `None` until the server has answered.
    verdict: Option<Result<(), String>>,
}

/// A key that a NOTIFY has listed.
struct Gmk {
    message: Vec<u8>,
    key: Arc<Key>,
    validity: Validity,
    made_at: u64,
}

struct Follower {
    keyring: Arc<Keyring>,
    group: McpttId,
    shared: SharedKeys,
    state: watch::Sender<State>,
    /// The messages in the last NOTIFY.
    messages: Option<Vec<Vec<u8>>>,
    gmks: Vec<Gmk>,
    /// What was last wrong with the subscription, or with a message.
    trouble: Option<String>,
}

impl GroupKeys {
    /// Gives the desk's subscription to a group's keys, and starts one if there is none.
    pub(in crate::network) fn of(
        keyring: &Arc<Keyring>,
        group: &McpttId,
        envelopes: &Envelopes,
        sender: &mcptt::Sender,
        agent: &sip::UserAgent,
    ) -> Arc<Self> {
        let mut groups = lock(&keyring.groups);
        if let Some(known) = groups.get(group).and_then(Weak::upgrade) {
            return known;
        }
        let (sender, id, tokens) = (sender.clone(), group.clone(), keyring.token.subscribe());
        let write = move || group_keys::subscription(&sender, &id, tokens.borrow().as_ref());
        let subscribe = envelopes.subscription(
            &keyring.service.gms_psi,
            group_keys::EVENT,
            group_keys::MEDIA_TYPE,
            write,
        );
        let (shared, (publisher, state)) =
            (SharedKeys::default(), watch::channel(State::default()));
        let voice = VoiceKeys::Group {
            keys: shared.clone(),
            member: keyring.user.to_string(),
            rollovers: keyring.rollovers.clone(),
        };
        let follower = Follower {
            keyring: keyring.clone(),
            group: group.clone(),
            shared,
            state: publisher,
            messages: None,
            gmks: Vec::new(),
            trouble: None,
        };
        let _follower =
            AbortOnDropHandle::new(tokio::spawn(follower.run(agent.subscribe(subscribe))));
        let keys = Arc::new(Self { group: group.clone(), voice, state, _follower });
        groups.retain(|_, keys| keys.strong_count() > 0);
        groups.insert(group.clone(), Arc::downgrade(&keys));
        keys
    }

    /// Waits until there is a key to talk with, or it is known why there is none.
    pub(crate) async fn ready(&self) -> Result<(), String> {
        self.verdict(|_| true).await
    }

    /// Waits until there is no key to talk with, and says why.
    pub(crate) async fn lost(&self) -> String {
        self.verdict(Result::is_err).await.err().unwrap_or_default()
    }

    pub(super) fn list(&self) -> Vec<KeyListing> {
        let listed = self.state.borrow().listed.clone();
        listed.into_iter().map(|it| KeyListing { group: Some(self.group.clone()), ..it }).collect()
    }

    async fn verdict(
        &self,
        is_awaited: impl Fn(&Result<(), String>) -> bool,
    ) -> Result<(), String> {
        let mut state = self.state.clone();
        let state = state.wait_for(|state| state.verdict.as_ref().is_some_and(&is_awaited)).await;
        state
            .ok()
            .and_then(|state| state.verdict.clone())
            .unwrap_or_else(|| Err("the desk has left the network".to_owned()))
    }
}

impl Follower {
    /// The keys stand while the subscription is down, because a call must not fail with it.
    async fn run(mut self, subscription: Subscription) {
        let mut states = subscription.state();
        loop {
            let state = states.borrow_and_update().clone();
            self.take_state(&state);
            let needs_retry = self.open_messages().await;
            self.publish();
            let changes =
                self.gmks.iter().flat_map(|it| [it.validity.from, it.validity.until]).flatten();
            let pauses =
                changes.filter_map(|time| time.checked_sub(now())).filter(|pause| *pause > 0);
            let pause = pauses.chain(needs_retry.then_some(RETRY)).fold(LONGEST_PAUSE, u64::min);
            tokio::select! {
                Ok(()) = states.changed() => {}
                () = sleep(Duration::from_secs(pause)) => {}
            }
        }
    }

    fn take_state(&mut self, state: &Subscribed) {
        self.trouble = match state {
            Subscribed::Pending | Subscribed::Active { body: None } => None,
            Subscribed::Active { body: Some(body) } | Subscribed::Ended { body } => {
                match group_keys::read(&envelope::screened(body)) {
                    Ok(messages) => {
                        self.messages = messages.or(self.messages.take()).or(Some(Vec::new()));
                        None
                    }
                    Err(error) => Some(format!(
                        "the group's keys cannot be read ({})",
                        error.to_string().trim_end_matches('.')
                    )),
                }
            }
            Subscribed::Refused { status, warnings } => Some(format!(
                "the server refuses the group's keys ({})",
                Status::read(*status, warnings.iter().map(String::as_str))
            )),
            Subscribed::Retrying { error } => {
                Some(format!("the group's keys have not come: {error}"))
            }
        };
    }

    /// Opens the messages that are new, forgets the keys that are gone, and tells whether one awaits the KMS.
    async fn open_messages(&mut self) -> bool {
        let (messages, mut needs_retry) = (self.messages.take(), false);
        let mut known = std::mem::take(&mut self.gmks);
        for message in messages.iter().flatten() {
            let opened = match known.iter().position(|gmk| gmk.message == *message) {
                Some(at) => Ok(known.swap_remove(at)),
                None => self.open(message).await,
            };
            match opened {
                Ok(gmk) => self.gmks.push(gmk),
                Err(fault) => {
                    tracing::warn!(account = %self.keyring.account, group = %self.group, error = ?fault.to_string(), "cannot use a GMK");
                    needs_retry |= matches!(fault, KeyFault::Missing(_));
                    self.trouble = Some(format!("the group's key cannot be used: {fault}"));
                }
            }
        }
        self.messages = messages;
        needs_retry
    }

    async fn open(&self, bytes: &[u8]) -> Result<Gmk, KeyFault> {
        let (message, service) = (Message::read(bytes)?, &self.keyring.service);
        let made_at = message.time();
        let (key, Parameters { mut validity, groups }) =
            self.keyring.open(message, Purpose::Group, service.gms_id.clone()).await?;
        if !groups.is_empty()
            && !groups.iter().any(|id| McpttId::parse_lenient(id).is_ok_and(|id| id == self.group))
        {
            return Err(security::Error::WrongReceiver.into());
        }
        validity.is_revoked &= service.settings.refuse_revoked_gmks;
        Ok(Gmk { message: bytes.to_vec(), key: Arc::new(key), validity, made_at })
    }

    /// Talks with the newest active key. Listens with all that have not ended, as clocks differ.
    fn publish(&self) {
        let now = now();
        let active = self.gmks.iter().filter(|gmk| gmk.validity.holds_at(now));
        let sending = active
            .max_by_key(|gmk| (gmk.validity.from.unwrap_or(gmk.made_at), gmk.made_at))
            .map(|gmk| gmk.key.clone());
        let usable =
            self.gmks.iter().filter(|gmk| Validity { from: None, ..gmk.validity }.holds_at(now));
        let describe = |gmk: &Gmk| KeyListing {
            kind: KeyKind::Gmk,
            id: gmk.key.id.to_string(),
            group: None,
            in_use: sending.as_ref().is_some_and(|key| key.id == gmk.key.id),
            expires_at: gmk.validity.until.map(timestamp),
        };
        let lack = self.trouble.clone().or(self
            .messages
            .as_ref()
            .map(|_| "the server lists no key that is active for the group".to_owned()));
        let verdict = sending.as_ref().map(|_| Ok(())).or(lack.map(Err));
        let listed = usable.clone().map(describe).collect();
        self.shared.replace(sending, usable.map(|gmk| gmk.key.clone()).collect());
        self.state.send_replace(State { listed, verdict });
    }
}
