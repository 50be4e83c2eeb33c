//! Sends requests as one identity: adds the route and answers challenges.

use sipx_sip::HeaderName;
use tokio::sync::{Notify, watch};

use crate::digest::{Authentication, Nonces};
use crate::identity::ValidIdentity;
use crate::message::Series;
use crate::transport::Flow;
use crate::{Endpoint, Method, Request, Response, SendError, Timers};

pub(crate) struct Client {
    pub(crate) endpoint: Endpoint,
    pub(crate) identity: ValidIdentity,
    /// From the latest registration (RFC 3608 6.1).
    pub(crate) service_route: watch::Sender<Vec<String>>,
    /// Changes whenever the server accepts new state from this identity, and holds its generation.
    pub(crate) accepted_publications: watch::Sender<u64>,
    /// That the registrar still has our binding.
    pub(crate) doubts: Notify,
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
            doubts: Notify::new(),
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
        let mut authentication = self.authentication(request);
        loop {
            let attempt = self.attempt(series, request, authentication.headers(request))?;
            // Boxed, or every caller's future would hold a whole transaction.
            let response = Box::pin(flow.transact(attempt, request.tap.as_ref())).await?;
            if !authentication.should_try_again(&response) {
                return Ok(response);
            }
        }
    }

    pub(crate) fn authentication(&self, request: &Request) -> Authentication<'_> {
        let credentials = self.identity.credentials.as_ref();
        match request.method {
            Method::Register => {
                self.registrar_nonces.begin(credentials, Some(&self.identity.introduction))
            }
            _ => self.other_nonces.begin(credentials, None),
        }
    }

    /// The next request of `series`, complete but for the Via.
    pub(crate) fn attempt(
        &self,
        series: &Series,
        request: &Request,
        credentials: Vec<(HeaderName, String)>,
    ) -> Result<sipx_sip::Request, SendError> {
        if let (None, Some(reason)) = (&request.dialog_route, self.endpoint.prohibition()) {
            return Err(SendError::NotSent(reason.to_owned()));
        }
        let route = match (&request.method, &request.dialog_route) {
            (Method::Register, _) => Vec::new(),
            (_, Some(route)) => route.clone(),
            (_, None) => self.service_route.borrow().clone(),
        };
        let mut context: Vec<_> = route.into_iter().map(|hop| (HeaderName::Route, hop)).collect();
        context.extend(credentials);
        context.push((HeaderName::UserAgent, self.endpoint.product.to_string()));
        request.to_wire(series, context).map_err(SendError::NotSent)
    }
}
