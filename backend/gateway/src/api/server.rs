//! An HTTP port, and how many connections it takes.

mod body;
mod connection;
pub(crate) mod open_files;
mod stream;
mod tls;

use std::{
    io,
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, Error, Result, anyhow};
use axum::{Router, http::header};
use rustls::sign::CertifiedKey;
use tokio::{
    net::{TcpListener, TcpSocket},
    sync::{Semaphore, watch},
    time,
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

pub(super) use self::body::TooSlow;
use self::{connection::Connections, tls::Tls};
use super::problem::ApiError;
use crate::{access::auth::quota::Quota, config};

/// How long a stopping gateway lets calls finish.
const DRAIN: Duration = Duration::from_secs(2);
/// Connections that the system holds until we accept them: a script may open thousands at once.
const BACKLOG: u32 = 4096;
/// Past the limit on connections, this many at a time are told so. Any more are just closed.
const MAX_REFUSALS: usize = 128;
const REFUSAL_PATIENCE: Duration = Duration::from_secs(5);
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);
/// A failure to accept repeats at each try, so it is logged only this often.
const FAILURE_LOG_INTERVAL: Duration = Duration::from_secs(10);

/// An HTTP port. Connections wait until it is first given something to serve.
pub(crate) struct Port {
    pub(crate) address: SocketAddr,
    pub(crate) url: String,
    router: watch::Sender<Option<Router>>,
    closing: CancellationToken,
    task: TaskTracker,
}

struct Server {
    listener: TcpListener,
    tls: Option<Tls>,
    limits: config::Http,
    router: watch::Receiver<Option<Router>>,
    closing: CancellationToken,
}

impl Port {
    /// For browsers and scripts.
    pub(crate) fn for_callers(config: &config::Http) -> Result<Self> {
        let tls = Tls::load(config)?;
        let listener = listen(config.listen)
            .with_context(|| format!("cannot listen for HTTP on {}", config.listen))?;
        let port = Self::start(listener, tls, config)?;
        let (mut router, url) = (port.router.subscribe(), port.url.clone());
        tokio::spawn(async move {
            if router.wait_for(Option::is_some).await.is_ok() {
                tracing::info!("listening on {url}");
            }
        });
        Ok(port)
    }

    pub(super) fn for_nodes(
        address: SocketAddr,
        pair: CertifiedKey,
        limits: &config::Http,
    ) -> Result<Self> {
        let listener = listen(address)
            .with_context(|| format!("cannot listen for other nodes on {address}"))?;
        Self::start(listener, Some(Tls::fixed(pair)?), limits)
    }

    /// From the next call on, on open connections too.
    pub(crate) fn serve(&self, router: Router) {
        self.router.send_replace(Some(router));
    }

    pub(crate) fn is_serving(&self) -> bool {
        self.router.borrow().is_some()
    }

    /// Returns if it stops without being closed.
    pub(crate) async fn fault(&self) -> Error {
        self.task.wait().await;
        anyhow!("the port {} stopped unexpectedly", self.address)
    }

    /// Lets the HTTP requests under way finish, for a while.
    pub(crate) async fn close(&self) {
        self.closing.cancel();
        self.task.wait().await;
    }

    fn start(listener: TcpListener, tls: Option<Tls>, limits: &config::Http) -> Result<Self> {
        let address = listener.local_addr()?;
        let url = format!("{}://{address}", if tls.is_some() { "https" } else { "http" });
        let (router, closing) = (watch::Sender::new(None), CancellationToken::new());
        let server = Server {
            listener,
            tls,
            limits: limits.clone(),
            router: router.subscribe(),
            closing: closing.clone(),
        };
        let task = TaskTracker::new();
        task.spawn(server.run());
        task.close();
        Ok(Self { address, url, router, closing, task })
    }
}

impl Server {
    async fn run(self) {
        let tasks = TaskTracker::new();
        let accept = async {
            if self.router.clone().wait_for(Option::is_some).await.is_ok() {
                self.accept(&tasks).await;
            }
        };
        let follow_certificate = async {
            match &self.tls {
                Some(tls) => tls.follow_files().await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            () = accept => {}
            () = follow_certificate => {}
            () = self.closing.cancelled() => {}
        }
        drop(self);
        tasks.close();
        let _ = time::timeout(DRAIN, tasks.wait()).await;
    }

    async fn accept(&self, tasks: &TaskTracker) {
        let connections = |router| Connections {
            router,
            tls: self.tls.as_ref().map(Tls::acceptor),
            client_timeout: self.limits.client_timeout,
            stopping: self.closing.clone(),
        };
        let serving = connections(self.router.clone());
        let refusing = connections(watch::channel(Some(refusal())).1);
        let (places, refusals) = (places(&self.limits), Arc::new(Semaphore::new(MAX_REFUSALS)));
        let mut failure_logged: Option<Instant> = None;
        loop {
            let (stream, peer) = match self.listener.accept().await {
                Ok(accepted) => accepted,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
                Err(error) => {
                    if failure_logged.is_none_or(|at| at.elapsed() >= FAILURE_LOG_INTERVAL) {
                        failure_logged = Some(Instant::now());
                        let cause = open_files::explain(&error);
                        tracing::error!("cannot accept a connection: {cause}");
                    }
                    time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
                    continue;
                }
            };
            if let Ok(place) = places.take(&peer.ip()) {
                let served = serving.clone().serve(stream, peer);
                tasks.spawn(async move { (served.await, place).0 });
            } else if let Ok(place) = refusals.clone().try_acquire_owned() {
                let refused = time::timeout(REFUSAL_PATIENCE, refusing.clone().serve(stream, peer));
                tasks.spawn(async move { (refused.await, place).0 });
            }
        }
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // On Windows it would let another program take the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// One machine cannot shut the others out, unless it is the proxy that they all come through.
fn places(config: &config::Http) -> Quota<IpAddr> {
    let in_all = config.max_connections;
    Quota::new(if config.trusted_proxies.is_empty() { in_all * 3 / 4 } else { in_all }, in_all)
}

fn refusal() -> Router {
    Router::new().fallback(async || {
        let detail = "Too many connections are open. The setting is http.max_connections.";
        ([(header::CONNECTION, "close")], ApiError::unavailable("too_many_connections", detail))
    })
}
