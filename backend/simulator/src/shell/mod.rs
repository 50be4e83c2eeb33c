//! The engine on real sockets and real time.

mod connection;
mod control;
mod kms;
mod media;
mod sockets;
mod xcap;

use std::{
    collections::HashMap,
    future, io,
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::{
    net::TcpStream,
    sync::{Notify, mpsc},
    task::{self, JoinSet},
    time::{self, Instant},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

pub use self::control::Control;
use self::{connection::Report, media::MediaSockets, sockets::Sockets};
use crate::{
    Datagram, Engine, Error, Flow, Network, ProtectionReport, RadioView, Rights, ServerHabit,
    Spoil, Transmit, Transport,
    sip::{MAX_MESSAGE_BYTES, PING},
};

const MAX_CONNECTIONS: usize = 1024;
/// Messages that wait for the engine, from all connections. Beyond it, readers wait.
const INBOUND_QUEUE: usize = 256;
/// Messages that wait for one connection. Beyond it, the connection is closed.
const OUTBOUND_QUEUE: usize = 16_384;
/// Accepting fails when file descriptors run out, and would fail again at once.
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(50);
/// How long a shutdown waits for an HTTP client that has stalled within a request.
const SHUTDOWN_PATIENCE: Duration = Duration::from_secs(5);

/// A running network. Dropping it stops it.
pub struct Simulator {
    local_addr: SocketAddr,
    control: Control,
    stop: CancellationToken,
    tasks: TaskTracker,
}

impl Simulator {
    /// Listens on UDP and TCP at one address. With port 0, it finds a port that is free on both.
    pub async fn start(listen: SocketAddr, network: Network) -> Result<Simulator, Error> {
        if let Some(&core) = network.cores.iter().find(|core| !sockets::can_reach(listen, **core)) {
            return Err(Error::UnreachableCore { listen, core });
        }
        let mut engine = Engine::new(&network, fastrand::u64(..))?;
        let sockets = Sockets::bind(listen).await?;
        let media = MediaSockets::bind(listen).await?;
        engine.set_media_ports(media.ports);
        let engine = SharedEngine(Arc::new(Mutex::new(engine)));
        let local_addr = sockets.local_addr;
        let (stop, wake) = (CancellationToken::new(), Arc::new(Notify::new()));
        let (control, announcer) = Control::new(engine.clone(), wake.clone());
        let driver = Driver {
            engine,
            wake,
            activity: announcer.activity.clone(),
            sockets,
            media,
            writers: HashMap::new(),
            connections: JoinSet::new(),
        };
        let tasks = TaskTracker::new();
        tasks.spawn(driver.run(stop.clone()));
        tasks.spawn(stop.clone().run_until_cancelled_owned(announcer.run()));
        Ok(Self { local_addr, control, stop, tasks })
    }

    /// A handle by which to watch the radios and to work them.
    pub fn control(&self) -> Control {
        self.control.clone()
    }

    /// Serves the network's documents over XCAP until it stops. The XCAP root is `http://ADDRESS/`.
    /// A protected network has its KMS at the same address.
    pub async fn serve_documents(&self, listen: SocketAddr) -> Result<SocketAddr, Error> {
        let stop = self.stop.clone();
        let (address, server) = xcap::bind(listen, self.control.engine.clone(), stop).await?;
        self.tasks.spawn(server);
        Ok(address)
    }

    pub fn local_addr(&self) -> SocketAddr {
        self.local_addr
    }

    /// What a radio has been asked, has heard and is doing, if there is such a radio.
    pub fn radio(&self, mcptt_id: &str) -> Option<RadioView> {
        self.control.radio(mcptt_id)
    }

    /// How many RTP packets desks have sent without the floor, in all calls so far.
    pub fn packets_without_floor(&self) -> usize {
        self.control.engine.lock().packets_without_floor()
    }

    /// The user or group of each live subscription to affiliations, in order: twice, if it has two.
    pub fn subscriptions(&self) -> Vec<String> {
        self.control.engine.lock().subscriptions()
    }

    /// Replaces the groups of a user's device (the first is 0), as its user would on the radio.
    /// The change takes the same two steps and the same checks as a PUBLISH.
    pub fn set_affiliation(&self, user: &str, device: usize, groups: &[&str]) -> Result<(), Error> {
        self.control.change(|engine| engine.set_affiliation(now(), user, device, groups))
    }

    /// Changes a desk's profile, and ends the subscriptions that it may no longer have.
    pub fn set_rights(&self, desk: &str, rights: Rights) -> Result<(), Error> {
        self.control.change(|engine| engine.set_rights(now(), desk, rights))
    }

    /// Makes a desk unknown (404 with warning 141) until it presents an access token anew.
    pub fn forget_authorisation(&self, desk: &str) -> Result<(), Error> {
        self.control.change(|engine| engine.forget_authorisation(now(), desk))
    }

    /// Ends every subscription with the reason `deactivated`, which invites a new one.
    pub fn end_subscriptions(&self) {
        self.control.change(|engine| engine.end_subscriptions(now()));
    }

    /// Sends a desk a new CSK in a MESSAGE. The server switches to the key when the 200 comes.
    pub fn download_csk(&self, desk: &str) -> Result<(), Error> {
        self.control.change(|engine| engine.download_csk(now(), desk))
    }

    /// Gives a group a new GMK, and notifies the subscribers. Radios talk with the new key once
    /// those have answered. The old key is still listed and accepted.
    pub fn rotate_gmk(&self, group: &str) -> Result<(), Error> {
        self.control.change(|engine| engine.rotate_gmk(now(), group))
    }

    /// Lists no key of a group from now on, and notifies the subscribers. Its calls stay SRTP.
    pub fn withhold_gmk(&self, group: &str) -> Result<(), Error> {
        self.control.change(|engine| engine.withhold_gmk(now(), group))
    }

    /// Has the KMS answer every request with 503, or brings it back.
    pub fn set_kms_away(&self, is_away: bool) {
        self.control.change(|engine| engine.set_kms_away(is_away));
    }

    /// Puts a fault into the next MESSAGE or INVITE to a desk that has something to spoil in that
    /// way. A clear network ignores this.
    pub fn spoil_next(&self, fault: Spoil) {
        self.control.change(|engine| engine.spoil_next(fault));
    }

    /// Tells what a protected network has seen of its desks. A clear network's report is empty.
    pub fn protection_report(&self) -> ProtectionReport {
        self.control.engine.lock().protection_report()
    }

    /// Returns once every connection is closed and the ports are free.
    pub async fn shutdown(self) {
        self.stop.cancel();
        self.tasks.close();
        if time::timeout(SHUTDOWN_PATIENCE, self.tasks.wait()).await.is_err() {
            tracing::warn!("the simulator left a stalled HTTP connection open");
        }
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}

#[derive(Clone)]
struct SharedEngine(Arc<Mutex<Engine>>);

impl SharedEngine {
    fn lock(&self) -> MutexGuard<'_, Engine> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Driver {
    engine: SharedEngine,
    wake: Arc<Notify>,
    activity: Arc<Notify>,
    sockets: Sockets,
    media: MediaSockets,
    writers: HashMap<Flow, mpsc::Sender<Vec<u8>>>,
    connections: JoinSet<()>,
}

impl Driver {
    async fn run(mut self, stop: CancellationToken) {
        let (reporter, mut reports) = mpsc::channel(INBOUND_QUEUE);
        let mut datagram = vec![0; MAX_MESSAGE_BYTES];
        loop {
            let due = self.engine.lock().poll_timeout();
            tokio::select! {
                () = stop.cancelled() => break,
                () = self.wake.notified() => {}
                () = sleep_until(due) => self.engine.lock().handle_timeout(now()),
                received = self.sockets.receive(&mut datagram) => match received {
                    Ok((flow, bytes)) => self.engine.lock().handle_message(now(), flow, bytes),
                    Err(cause) => tracing::debug!(%cause, "could not receive a datagram"),
                },
                () = self.media.readable() => self.receive_media(),
                accepted = self.sockets.accept() => self.handle_accept(accepted, &reporter).await,
                Some((flow, report)) = reports.recv() => self.handle_report(flow, report),
                Some(_) = self.connections.join_next() => {}
            }
            self.flush().await;
            self.activity.notify_one();
            // Waiting for a socket to be readable does not count against the task's budget.
            task::consume_budget().await;
        }
        self.connections.shutdown().await;
    }

    async fn handle_accept(
        &mut self,
        accepted: io::Result<(Flow, TcpStream)>,
        reporter: &mpsc::Sender<(Flow, Report)>,
    ) {
        match accepted {
            Ok((flow, _)) if self.connections.len() >= MAX_CONNECTIONS => {
                tracing::warn!(peer = %flow.peer, "closed a connection: there are too many");
            }
            Ok((flow, stream)) => {
                let (writer, outbound) = mpsc::channel(OUTBOUND_QUEUE);
                self.writers.insert(flow, writer);
                let connection = connection::serve(flow, stream, outbound, reporter.clone());
                self.connections.spawn(connection);
            }
            Err(cause) => {
                tracing::warn!(%cause, "could not accept a connection");
                time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
            }
        }
    }

    fn receive_media(&mut self) {
        let mut engine = self.engine.lock();
        self.media.drain(|channel, peer, bytes| engine.handle_media(now(), channel, peer, bytes));
    }

    fn handle_report(&mut self, flow: Flow, report: Report) {
        match report {
            Report::Frame(bytes)
                if bytes == PING
                    && self.engine.lock().server().habits.has(ServerHabit::ClosesOnCrlf) =>
            {
                self.close(flow)
            }
            // What a closed connection had already brought is not read.
            Report::Frame(_) if !self.writers.contains_key(&flow) => {}
            Report::Frame(bytes) => self.engine.lock().handle_message(now(), flow, &bytes),
            Report::Closed => self.close(flow),
        }
    }

    async fn flush(&mut self) {
        while let Some(Transmit { flow, bytes }) = self.next_transmit() {
            match flow.transport {
                Transport::Udp => self.sockets.send(flow, &bytes).await,
                Transport::Tcp => {
                    let writer = self.writers.get(&flow);
                    if writer.is_none_or(|writer| writer.try_send(bytes).is_err()) {
                        self.close(flow);
                    }
                }
            }
        }
        while let Some(datagram) = self.next_datagram() {
            self.media.send(&datagram).await;
        }
    }

    fn next_datagram(&self) -> Option<Datagram> {
        self.engine.lock().poll_media()
    }

    fn next_transmit(&self) -> Option<Transmit> {
        self.engine.lock().poll_transmit()
    }

    fn close(&mut self, flow: Flow) {
        self.writers.remove(&flow);
        self.engine.lock().handle_closed(now(), flow);
    }
}

/// tokio's clock, so that the engine follows a runtime whose time is paused.
fn now() -> std::time::Instant {
    Instant::now().into_std()
}

async fn sleep_until(due: Option<std::time::Instant>) {
    match due {
        Some(due) => time::sleep_until(due.into()).await,
        None => future::pending().await,
    }
}
