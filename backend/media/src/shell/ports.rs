//! Where sessions come from.

use std::{fmt, net::IpAddr, ops::RangeInclusive, sync::Arc, time::Instant};

use tokio::runtime::{Builder, Handle, Runtime};

use super::{
    Observer, Session, Tap,
    sockets::{Allocator, Sockets},
};
use crate::{
    Error, LocalAddress, Negotiator, OfferOptions, Protection, SdpError, Settings, voice::Beat,
};

/// A range of UDP ports, and the threads that carry every call on them. Cheap to clone.
///
/// No method waits, and none needs a tokio runtime around it.
#[derive(Clone)]
pub struct Ports {
    advertised_ip: IpAddr,
    allocator: Arc<Allocator>,
    pub(super) settings: Settings,
    pub(super) threads: Arc<Threads>,
    pub(super) tap: Option<Tap>,
    pub(super) protection: Protection,
    pub(super) observer: Option<Arc<dyn Observer>>,
    only_listens: bool,
}

/// A call that we have offered. Dropping it frees its ports.
pub struct PendingSession {
    ports: Ports,
    sockets: Sockets,
    negotiator: Negotiator,
    key_down: bool,
}

/// A runtime apart from the caller's, so that the codec never holds up SIP.
pub(super) struct Threads {
    pub(super) handle: Handle,
    pub(super) beat: Beat,
    runtime: Option<Runtime>,
}

impl Ports {
    /// Each call takes four ports of `range`. With `0..=0` the system chooses them.
    pub fn new(
        bind_ip: IpAddr,
        advertised_ip: IpAddr,
        range: RangeInclusive<u16>,
    ) -> Result<Self, Error> {
        if advertised_ip.is_unspecified() || advertised_ip.is_ipv4() != bind_ip.is_ipv4() {
            return Err(Error::UnreachableAddress { bind: bind_ip, advertised: advertised_ip });
        }
        let allocator = Arc::new(Allocator::new(bind_ip, range)?);
        let runtime = Builder::new_multi_thread().thread_name("media").enable_all().build();
        let runtime = runtime.map_err(Error::Threads)?;
        let threads = Arc::new(Threads {
            handle: runtime.handle().clone(),
            beat: Beat(Instant::now()),
            runtime: Some(runtime),
        });
        Ok(Self {
            advertised_ip,
            allocator,
            settings: Settings::default(),
            threads,
            tap: None,
            observer: None,
            only_listens: false,
            protection: Protection::default(),
        })
    }

    #[must_use]
    pub fn with_settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    #[must_use]
    pub fn with_tap(self, tap: Option<Tap>) -> Self {
        Self { tap, ..self }
    }

    /// Gives the same ports, for a call that has this protection.
    #[must_use]
    pub fn with_protection(self, protection: Protection) -> Self {
        Self { protection, ..self }
    }

    /// Gives the same ports, for a call whose talk bursts this observer follows.
    #[must_use]
    pub fn with_observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Gives the same ports, for a call in which nothing may be sent, whatever the peer says.
    #[must_use]
    pub fn only_listening(self, only_listens: bool) -> Self {
        Self { only_listens, ..self }
    }

    /// Whether [`answer`](Self::answer) would accept `offer`. Takes no ports.
    pub fn check_offer(&self, offer: &str) -> Result<(), SdpError> {
        Negotiator::check_offer(self.advertised_ip, offer, self.protection.voice.is_some())
    }

    /// Starts a session, with the key up, and gives the SDP answer.
    pub fn answer(&self, offer: &str) -> Result<(Session, String), Error> {
        self.check_offer(offer)?;
        let (sockets, mut negotiator) = self.allocate()?;
        let (terms, answer) = negotiator.answer(offer)?;
        Ok((Session::start(self, sockets, negotiator, terms, false), answer))
    }

    /// Takes ports for a call, and gives the SDP offer.
    pub fn offer(&self, options: OfferOptions) -> Result<(PendingSession, String), Error> {
        let (sockets, mut negotiator) = self.allocate()?;
        let offer = negotiator.offer(options);
        Ok((PendingSession { ports: self.clone(), sockets, negotiator, key_down: false }, offer))
    }

    fn allocate(&self) -> Result<(Sockets, Negotiator), Error> {
        let _context = self.threads.handle.enter();
        let sockets = self.allocator.allocate()?;
        let Sockets { audio_port, floor_port, .. } = sockets;
        let local = LocalAddress { ip: self.advertised_ip, audio_port, floor_port };
        let mut negotiator = Negotiator::new(local, fastrand::u32(1..));
        negotiator.only_listens = self.only_listens;
        negotiator.queueing = self.settings.queueing;
        negotiator.is_protected = self.protection.voice.is_some();
        negotiator.key_message.clone_from(&self.protection.key_message);
        Ok((sockets, negotiator))
    }
}

impl PendingSession {
    /// The key's state for the session to start with. It is up until this says otherwise.
    pub fn key(&mut self, down: bool) {
        self.key_down = down;
    }

    /// Gives another offer on the same ports, in place of one that was refused.
    pub fn offer_instead(&mut self, options: OfferOptions) -> String {
        self.negotiator.offer(options)
    }

    /// Starts the session from the peer's SDP answer.
    pub fn accept(mut self, answer: &str) -> Result<Session, SdpError> {
        let terms = self.negotiator.accept(answer)?;
        Ok(Session::start(&self.ports, self.sockets, self.negotiator, terms, self.key_down))
    }
}

impl fmt::Debug for Ports {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Ports")
            .field("advertised_ip", &self.advertised_ip)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for PendingSession {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("PendingSession")
            .field("negotiator", &self.negotiator)
            .finish_non_exhaustive()
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        // A plain drop waits for the threads, which panics inside another runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
