//! The HTTP port, and how many connections it takes.

mod body;
mod connection;
mod stream;
mod tls;

use std::{
    io,
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result};
use axum::{Router, http::header};
use tokio::{
    net::{TcpListener, TcpSocket},
    sync::Semaphore,
    time,
};
use tokio_util::task::TaskTracker;

pub(super) use self::body::TooSlow;
use self::{connection::Connections, tls::Tls};
use super::problem::ApiError;
use crate::{app::App, auth::quota::Quota, config};

/// How long a stopping gateway lets calls finish.
const DRAIN: Duration = Duration::from_secs(2);
/// Connections that the system holds until we accept them: a script may open thousands at once.
const BACKLOG: u32 = 4096;
/// Past the limit on connections, this many at a time are told so. Any more are just closed.
const MAX_REFUSALS: usize = 128;
const REFUSAL_PATIENCE: Duration = Duration::from_secs(5);
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

/// The HTTP port, taken but not yet served.
pub(crate) struct Server {
    listener: TcpListener,
    tls: Option<Tls>,
    pub(crate) address: SocketAddr,
}

impl Server {
    pub(crate) async fn bind(config: &config::Http) -> Result<Self> {
        let tls = Tls::load(config)?;
        let listener = listen(config.listen)
            .with_context(|| format!("cannot listen for HTTP on {}", config.listen))?;
        Ok(Self { address: listener.local_addr()?, listener, tls })
    }

    pub(crate) fn url(&self) -> String {
        format!("{}://{}", if self.tls.is_some() { "https" } else { "http" }, self.address)
    }

    pub(crate) async fn serve(self, app: Arc<App>) {
        let tasks = TaskTracker::new();
        let follow_certificate = async {
            match &self.tls {
                Some(tls) => tls.follow_files().await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            () = self.accept(&app, &tasks) => {}
            () = follow_certificate => {}
            () = app.stopping.cancelled() => {}
        }
        drop(self);
        tasks.close();
        let _ = time::timeout(DRAIN, tasks.wait()).await;
    }

    async fn accept(&self, app: &Arc<App>, tasks: &TaskTracker) {
        let connections = |router| Connections {
            router,
            tls: self.tls.as_ref().map(Tls::acceptor),
            client_timeout: app.config.http.client_timeout,
            stopping: app.stopping.clone(),
        };
        let (serving, refusing) = (connections(super::router(app.clone())), connections(refusal()));
        let (places, refusals) = (places(&app.config.http), Arc::new(Semaphore::new(MAX_REFUSALS)));
        loop {
            let (stream, peer) = match self.listener.accept().await {
                Ok(accepted) => accepted,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
                Err(error) => {
                    tracing::error!(%error, "cannot accept a connection");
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
