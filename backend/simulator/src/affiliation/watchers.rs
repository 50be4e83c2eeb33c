//! The notifier's side of subscriptions (RFC 6665 4.2).

use std::{
    collections::{BTreeMap, VecDeque},
    time::{Duration, Instant},
};

use rsip::Method;

use crate::{
    agenda::{Agenda, Slot},
    body::{conference::CONFERENCE_TYPE, presence::PIDF_TYPE},
    protection::XCAP_DIFF_TYPE,
    sip::{Dialog, Flow, Identity, Request},
};

/// States that wait for one slow watcher. Beyond it the oldest is dropped, so the newest must
/// then be whole.
const MAX_WAITING: usize = 16;

/// Subscriptions by the tag that the simulator gave their dialog.
pub(crate) struct Watchers {
    subscriptions: BTreeMap<String, Subscription>,
    expiries: Agenda<String>,
    outbox: VecDeque<Notify>,
}

/// Who watches what, and how to reach them.
pub(crate) struct Watch {
    /// The desk's SIP URI.
    pub(crate) watcher: Identity,
    pub(crate) subject: Identity,
    pub(crate) flow: Flow,
    pub(crate) dialog: Dialog,
    /// As the SUBSCRIBE had it, with any `id` parameter.
    pub(crate) event: String,
    pub(crate) contact: String,
    pub(crate) package: Package,
    /// The version of the last document, in a package that numbers them.
    pub(crate) version: u32,
}

/// What a desk watches of the subject.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Package {
    Affiliations,
    /// A user's functional aliases.
    Aliases,
    /// The users who hold a functional alias.
    Holders,
    /// A group's GMKs.
    Keys,
    /// Who is in a group's call.
    Participants,
}

/// A NOTIFY to send, whose end goes to [`Watchers::handle_answer`].
pub(crate) struct Notify {
    pub(crate) tag: String,
    /// The desk's SIP URI.
    pub(crate) watcher: Identity,
    pub(crate) flow: Flow,
    pub(crate) request: Request,
}

struct Subscription {
    watch: Watch,
    expiry: Option<Slot>,
    /// Why it has ended. It stays until its last NOTIFY has left.
    end: Option<&'static str>,
    /// Only one NOTIFY is in flight at a time, so that a repeated one cannot follow a newer one.
    is_awaiting_answer: bool,
    /// The bodies to send. A last NOTIFY may have none.
    waiting: VecDeque<Option<String>>,
}

impl Watch {
    pub(crate) fn is_to(&self, package: Package, subject: &Identity) -> bool {
        self.package == package && self.subject == *subject
    }
}

impl Package {
    pub(crate) fn media_type(self) -> &'static str {
        match self {
            Self::Affiliations | Self::Aliases | Self::Holders => PIDF_TYPE,
            Self::Keys => XCAP_DIFF_TYPE,
            Self::Participants => CONFERENCE_TYPE,
        }
    }
}

impl Watchers {
    pub(crate) fn new() -> Self {
        Self { subscriptions: BTreeMap::new(), expiries: Agenda::new(), outbox: VecDeque::new() }
    }

    /// Those that are ending count too.
    pub(crate) fn len(&self) -> usize {
        self.subscriptions.len()
    }

    /// The subscriptions that have not ended, with their tags.
    pub(crate) fn live(&self) -> impl Iterator<Item = (&String, &Watch)> {
        let live = self.subscriptions.iter().filter(|(_, subscription)| subscription.end.is_none());
        live.map(|(tag, subscription)| (tag, &subscription.watch))
    }

    pub(crate) fn tags(&self, is_wanted: impl Fn(&Watch) -> bool) -> Vec<String> {
        self.live().filter(|(_, watch)| is_wanted(watch)).map(|(tag, _)| tag.clone()).collect()
    }

    /// Tells whether all of these watchers have answered all their NOTIFYs.
    pub(crate) fn has_told(&self, is_wanted: impl Fn(&Watch) -> bool) -> bool {
        !self.subscriptions.values().any(|it| it.is_awaiting_answer && is_wanted(&it.watch))
    }

    /// Tells whether a watcher is so far behind that a further state makes it miss one.
    pub(crate) fn is_behind(&self, tag: &str) -> bool {
        self.subscriptions.get(tag).is_some_and(|it| it.waiting.len() >= MAX_WAITING)
    }

    pub(crate) fn watch(&mut self, tag: &str) -> Option<&mut Watch> {
        let subscription = self.subscriptions.get_mut(tag)?;
        subscription.end.is_none().then_some(&mut subscription.watch)
    }

    /// A call of [`grant`](Self::grant) must follow.
    pub(crate) fn add(&mut self, tag: String, watch: Watch) {
        let subscription = Subscription {
            watch,
            expiry: None,
            end: None,
            is_awaiting_answer: false,
            waiting: VecDeque::new(),
        };
        self.subscriptions.insert(tag, subscription);
    }

    /// Sets the time that a subscription has left, and sends the present state.
    pub(crate) fn grant(&mut self, now: Instant, tag: &str, seconds: u64, state: String) {
        if seconds == 0 {
            return self.end(now, tag, "timeout", Some(state));
        }
        let Some(subscription) = self.subscriptions.get_mut(tag) else { return };
        let expiry = self.expiries.add(now + Duration::from_secs(seconds), tag.into());
        if let Some(former) = subscription.expiry.replace(expiry) {
            self.expiries.cancel(former);
        }
        self.tell(now, tag, Some(state));
    }

    pub(crate) fn tell(&mut self, now: Instant, tag: &str, state: Option<String>) {
        let Some(subscription) = self.subscriptions.get_mut(tag) else { return };
        if subscription.waiting.len() >= MAX_WAITING {
            subscription.waiting.pop_front();
        }
        subscription.waiting.push_back(state);
        self.send_next(now, tag);
    }

    /// Ends a subscription for a reason of RFC 6665 4.1.3, and tells its watcher.
    pub(crate) fn end(
        &mut self,
        now: Instant,
        tag: &str,
        reason: &'static str,
        state: Option<String>,
    ) {
        let Some(subscription) = self.subscriptions.get_mut(tag) else { return };
        if subscription.end.is_none() {
            subscription.end = Some(reason);
            self.tell(now, tag, state);
        }
    }

    /// Ends a subscription whose watcher cannot be told.
    pub(crate) fn forget(&mut self, tag: &str) {
        if let Some(Subscription { expiry: Some(expiry), .. }) = self.subscriptions.remove(tag) {
            self.expiries.cancel(expiry);
        }
    }

    pub(crate) fn handle_answer(&mut self, now: Instant, tag: &str, status: u16) {
        // RFC 6665 4.2.2, with 408 for a timeout.
        if matches!(status, 404 | 405 | 408 | 410 | 416 | 480..=485 | 489 | 501 | 604) {
            self.forget(tag);
        } else if let Some(subscription) = self.subscriptions.get_mut(tag) {
            subscription.is_awaiting_answer = false;
            self.send_next(now, tag);
        }
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        while let Some(tag) = self.expiries.pop_due(now) {
            self.end(now, &tag, "timeout", None);
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.expiries.next_due()
    }

    pub(crate) fn poll_notify(&mut self) -> Option<Notify> {
        self.outbox.pop_front()
    }

    fn send_next(&mut self, now: Instant, tag: &str) {
        let subscription = self.subscriptions.get_mut(tag);
        let Some(subscription) = subscription.filter(|it| !it.is_awaiting_answer) else { return };
        let Some(state) = subscription.waiting.pop_front() else { return };
        subscription.is_awaiting_answer = true;

        let end = subscription.end.filter(|_| subscription.waiting.is_empty());
        let left = subscription.expiry.map_or(Duration::ZERO, |expiry| expiry.due() - now);
        let standing = match end {
            Some(reason) => format!("terminated;reason={reason}"),
            None => format!("active;expires={}", left.as_millis().div_ceil(1000)),
        };
        let Watch { watcher, flow, dialog, event, contact, package, .. } = &mut subscription.watch;
        let mut request = dialog
            .next_request(Method::Notify)
            .with("Contact", contact)
            .with("Event", event)
            .with("Subscription-State", standing);
        if let Some(state) = state {
            request = request.with_body(package.media_type(), state.into_bytes());
        }
        self.outbox.push_back(Notify {
            tag: tag.into(),
            watcher: watcher.clone(),
            flow: *flow,
            request,
        });
        if end.is_some() {
            self.forget(tag);
        }
    }
}
