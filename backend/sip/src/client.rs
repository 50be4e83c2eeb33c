//! Sends requests as one identity: adds the route and answers challenges.

use sipx_sip::HeaderName;
use tokio::sync::watch;

use crate::digest::Nonces;
use crate::identity::ValidIdentity;
use crate::message::Series;
use crate::transport::Flow;
use crate::{Endpoint, Method, Request, Response, SendError, Timers};

pub(crate) struct Client {
    pub(crate) endpoint: Endpoint,
    pub(crate) identity: ValidIdentity,
    /// From the latest registration (RFC 3608 6.1).
    pub(crate) service_route: watch::Sender<Vec<String>>,
    /// Changes whenever the server accepts new state from this identity.
    pub(crate) accepted_publications: watch::Sender<()>,
    /// Kept apart, so that credentials meant for the registrar travel no further.
    registrar_nonces: Nonces,
    other_nonces: Nonces,
}

impl Client {
    pub(crate) fn new(endpoint: Endpoint, identity: ValidIdentity) -> Self {
        Self {
            endpoint,
            identity,
            service_route: watch::Sender::default(),
            accepted_publications: watch::Sender::default(),
            registrar_nonces: Nonces::default(),
            other_nonces: Nonces::default(),
        }
    }

    pub(crate) fn timers(&self) -> &Timers {
        self.endpoint.transport.timers()
    }

    /// Sends a request that stands alone.
    pub(crate) async fn send(&self, request: &Request) -> Result<Response, SendError> {
        if matches!(
            Method::named(request.method.as_str()),
            Method::Invite | Method::Ack | Method::Cancel
        ) {
            return Err(SendError::NotSent(format!(
                "{} cannot be sent on its own",
                request.method
            )));
        }
        let flow = self.endpoint.transport.flow().await?;
        self.exchange(&flow, &Series::new(&self.identity.uri), request).await
    }

    /// Only a challenge, which proves that an attempt had no effect, leads to another.
    pub(crate) async fn exchange(
        &self,
        flow: &Flow,
        series: &Series,
        request: &Request,
    ) -> Result<Response, SendError> {
        let (nonces, route) = match (&request.method, &request.dialog_route) {
            (Method::Register, _) => (&self.registrar_nonces, Vec::new()),
            (_, Some(route)) => (&self.other_nonces, route.clone()),
            (_, None) => (&self.other_nonces, self.service_route.borrow().clone()),
        };
        let mut authentication = nonces.begin(self.identity.credentials.as_ref());
        loop {
            let mut context: Vec<_> =
                route.iter().map(|hop| (HeaderName::Route, hop.clone())).collect();
            context.extend(authentication.headers(request));
            context.push((HeaderName::UserAgent, self.endpoint.product.to_string()));
            let attempt = request.to_wire(series, context).map_err(SendError::NotSent)?;
            // Boxed, or every caller's future would hold a whole transaction.
            let response = Box::pin(flow.transact(attempt)).await?;
            if !authentication.should_try_again(&response) {
                return Ok(response);
            }
        }
    }
}
