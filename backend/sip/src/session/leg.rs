//! Our side of a call: what all its requests and responses share.

use std::sync::Arc;

use tokio::time::timeout;

use super::timer::SessionTimer;
use crate::client::Client;
use crate::dialog::Dialog;
use crate::message::Series;
use crate::transport::Link;
use crate::{Body, Incoming, Method, Reply, Request, Response, SendError, Tap};

pub(super) const ALLOWED_METHODS: &str = "INVITE, ACK, CANCEL, BYE, UPDATE, INFO, OPTIONS, PRACK";
pub(super) const RELIABLE_PROVISIONALS: &str = "100rel";
/// The extensions that a request may require: RFC 4028, 3262, 5373 and 4412.
const EXTENSIONS: [&str; 4] = ["timer", RELIABLE_PROVISIONALS, "answermode", "resource-priority"];

#[derive(Clone)]
pub(super) struct Leg {
    pub(super) client: Arc<Client>,
    pub(super) series: Arc<Series>,
    pub(super) tap: Option<Tap>,
    /// As the peer last heard it.
    pub(super) contact: String,
}

impl Leg {
    /// Runs `work` until it ends or the endpoint closes.
    pub(super) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.client.endpoint.transport.spawn(work);
    }

    /// It differs from `contact` after a reconnection that changed our address.
    pub(super) fn present_contact(&self) -> String {
        let flow = self.client.endpoint.transport.current_flow();
        flow.map_or_else(|_| self.contact.clone(), |flow| self.client.identity.contact(&flow))
    }

    pub(super) fn request(&self, dialog: &Dialog, method: Method) -> Request {
        Request { tap: self.tap.clone(), ..dialog.request(method) }
    }

    /// Completes an INVITE or an UPDATE.
    pub(super) fn introduce(&self, request: Request, timer: &SessionTimer) -> Request {
        let request = request
            .replacing("Contact", &self.present_contact())
            .replacing("Allow", ALLOWED_METHODS);
        timer.ask(match request.first("Supported") {
            Some(options) if options.contains("timer") => request,
            _ => request.header("Supported", "timer"),
        })
    }

    /// Completes a response that makes a dialog (RFC 3261 12.1.1).
    pub(super) fn in_dialog(&self, request: &Incoming, reply: Reply) -> Reply {
        let reply =
            reply.replacing("Contact", &self.present_contact()).replacing("Allow", ALLOWED_METHODS);
        request.headers("Record-Route").fold(reply, |reply, hop| reply.header("Record-Route", hop))
    }

    /// The 200 to an INVITE or an UPDATE.
    pub(super) fn success(
        &self,
        request: &Incoming,
        timer: &SessionTimer,
        headers: Vec<(String, String)>,
        body: Option<Body>,
    ) -> Reply {
        let reply = Reply::success(headers, body).header("Supported", "timer");
        timer.grant(request, self.in_dialog(request, reply))
    }

    pub(super) async fn send(&self, request: &Request) -> Result<Response, SendError> {
        let flow = self.client.endpoint.transport.flow().await?;
        self.client.exchange(&flow, &self.series, request).await
    }

    /// A second BYE can do no harm, so one that is lost with its flow is sent again on the next.
    pub(super) async fn say_goodbye(&self, dialog: &Dialog) {
        let bye = self.request(dialog, Method::Bye);
        let mut link = self.client.endpoint.transport.link.subscribe();
        let trying = async {
            while let Err(SendError::NotSent(_) | SendError::Broken(_)) = self.send(&bye).await
                && link.changed().await.is_ok()
                && link.wait_for(|link| matches!(link, Link::Up(_))).await.is_ok()
            {}
        };
        if timeout(self.client.timers().of_transactions().timeout(), trying).await.is_err() {
            tracing::debug!("a BYE went unanswered");
        }
    }
}

/// The timer for an INVITE or an UPDATE, or the refusal that it gets (RFC 3261 8.2.2.3).
pub(super) fn examine(request: &Incoming) -> Result<SessionTimer, Reply> {
    let is_unknown = |option: &&str| {
        !option.is_empty() && !EXTENSIONS.iter().any(|known| option.eq_ignore_ascii_case(known))
    };
    let unsupported: Vec<_> = request.headers("Require").filter(is_unknown).collect();
    if !unsupported.is_empty() {
        return Err(Reply::new(420).header("Unsupported", &unsupported.join(", ")));
    }
    SessionTimer::asked_by(request)
}

/// RFC 3261 14.2.
pub(super) fn try_later() -> Reply {
    Reply::new(500).header("Retry-After", &fastrand::u8(..=10).to_string())
}

pub(super) fn lists_update<'a>(mut allowed: impl Iterator<Item = &'a str>) -> bool {
    allowed.any(|method| method == "UPDATE")
}
