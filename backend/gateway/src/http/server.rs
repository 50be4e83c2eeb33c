//! The HTTP port and its connections.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::{Context, Result};
use axum::serve::ListenerExt;
use tokio::net::TcpListener;

use crate::{app::App, config};

/// How long a stopping gateway lets calls finish.
const DRAIN: Duration = Duration::from_secs(2);

/// The HTTP port, taken but not yet served.
pub(crate) struct Server {
    listener: TcpListener,
    pub(crate) address: SocketAddr,
}

impl Server {
    pub(crate) async fn bind(config: &config::Http) -> Result<Self> {
        let listener = TcpListener::bind(config.listen)
            .await
            .with_context(|| format!("cannot listen for HTTP on {}", config.listen))?;
        Ok(Self { address: listener.local_addr()?, listener })
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub(crate) async fn serve(self, app: Arc<App>) {
        let stopping = app.stopping.clone();
        // An event is a small write, which Nagle's algorithm would hold back.
        let listener = self.listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        let service = super::router(app).into_make_service_with_connect_info::<SocketAddr>();
        let server = axum::serve(listener, service)
            .with_graceful_shutdown(stopping.clone().cancelled_owned());
        tokio::select! {
            _ = server => {}
            () = async { stopping.cancelled().await; tokio::time::sleep(DRAIN).await } => {}
        }
    }
}
