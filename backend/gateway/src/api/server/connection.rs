//! One connection, from its TLS handshake to its last call.

use std::{net::SocketAddr, pin::pin, time::Duration};

use axum::{Router, extract::ConnectInfo};
use hyper::{Request, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpStream,
    sync::watch,
    time,
};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tower_service::Service;

use super::{body::Paced, stream::Impatient};

/// For the request line and the headers together. Past it, or past the count, the answer is 431.
const MAX_HEADER_BYTES: usize = 32 * 1024;
const MAX_HEADERS: usize = 100;

/// How each connection is served.
#[derive(Clone)]
pub(super) struct Connections {
    pub(super) router: watch::Receiver<Option<Router>>,
    pub(super) tls: Option<TlsAcceptor>,
    pub(super) client_timeout: Duration,
    pub(super) stopping: CancellationToken,
}

impl Connections {
    /// Returns when the connection ends, or becomes a WebSocket.
    pub(super) async fn serve(self, stream: TcpStream, peer: SocketAddr) {
        // An event is a small write, which Nagle's algorithm would hold back.
        let _ = stream.set_nodelay(true);
        let stream = Impatient::new(stream, self.client_timeout);
        let Some(tls) = &self.tls else { return self.speak_http(stream, peer).await };
        match time::timeout(self.client_timeout, tls.accept(stream)).await {
            Ok(Ok(stream)) => self.speak_http(stream, peer).await,
            Ok(Err(error)) => tracing::debug!(%peer, %error, "a TLS handshake failed"),
            Err(_) => tracing::debug!(%peer, "a TLS handshake took too long"),
        }
    }

    async fn speak_http<S>(&self, stream: S, peer: SocketAddr)
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let service = service_fn(|mut request: Request<Incoming>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            let mut router = self.router.borrow().clone().unwrap_or_default();
            router.call(request.map(|body| Paced::new(body, self.client_timeout)))
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.client_timeout)
            .max_header_size(MAX_HEADER_BYTES)
            .max_headers(MAX_HEADERS)
            .serve_connection(TokioIo::new(stream), service);
        let mut connection = pin!(connection.with_upgrades());
        // A token of its own, so that connections do not share a lock each time they are polled.
        let stopping = self.stopping.child_token();
        let ended = tokio::select! {
            ended = &mut connection => ended,
            () = stopping.cancelled() => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        };
        if let Err(error) = ended {
            tracing::debug!(%peer, %error, "a connection ended");
        }
    }
}
