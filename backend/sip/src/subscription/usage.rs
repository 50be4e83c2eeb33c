//! One subscription in one dialog: sends its SUBSCRIBEs, and answers and orders its NOTIFYs.

use std::sync::Arc;

use super::Subscribe;
use super::notification::{State, first_token};
use crate::client::Client;
use crate::dialog::{self, Dialog};
use crate::message::Series;
use crate::schedule::InFlight;
use crate::transport::{DialogMailbox, Excess, Flow};
use crate::{Body, Incoming, Method, Occasion, Reply, Request, Response, SendError, Tap};

/// Once it is dropped, its NOTIFYs get 481.
pub(super) struct Usage<'a> {
    client: &'a Client,
    subscribe: &'a Subscribe,
    tap: Option<&'a Tap>,
    flow: Arc<Flow>,
    series: Arc<Series>,
    mailbox: DialogMailbox,
    request: InFlight<'a, Result<Response, SendError>>,
    dialog: Option<Dialog>,
    has_been_accepted: bool,
    has_been_notified: bool,
    /// The CSeq of the newest NOTIFY with a body.
    body_sequence: Option<u32>,
}

#[derive(Clone, Debug)]
pub(super) enum News {
    /// The final response to the latest SUBSCRIBE.
    Answered(Response),
    /// Each part is there only if nothing newer has come before it.
    Notified { state: Option<State>, body: Option<Body> },
    /// A NOTIFY was past a limit, so the state is not known.
    Oversized(Excess),
    /// The subscription cannot be relied on.
    Lost(String),
}

impl<'a> Usage<'a> {
    /// Starts the first SUBSCRIBE, which proceeds while [`Self::news`] is awaited.
    pub(super) fn begin(
        client: &'a Client,
        subscribe: &'a Subscribe,
        tap: Option<&'a Tap>,
        expires: u32,
    ) -> Result<Self, String> {
        let series = Series::new(&client.identity.uri);
        let transport = &client.endpoint.transport;
        let mut usage = Self {
            client,
            subscribe,
            tap,
            flow: transport.current_flow()?,
            mailbox: transport.open_dialog(series.dialog_key())?,
            series: Arc::new(series),
            request: InFlight::idle(),
            dialog: None,
            has_been_accepted: false,
            has_been_notified: false,
            body_sequence: None,
        };
        usage.send(expires);
        Ok(usage)
    }

    pub(super) fn send(&mut self, expires: u32) {
        let Subscribe { uri, event, accept, headers, body, .. } = self.subscribe;
        let (request, source) = match &self.dialog {
            Some(dialog) => (dialog.request(Method::Subscribe), None),
            None => (Request::new(Method::Subscribe, uri), body.as_ref()),
        };
        let request = Request { tap: self.tap.cloned(), ..request }
            .header("Contact", &self.contact())
            .header("Event", event)
            .header("Accept", accept)
            .header("Expires", &expires.to_string())
            .all_headers(headers);
        let (client, flow, series) = (self.client, self.flow.clone(), self.series.clone());
        self.request.start(async move {
            let request = match source {
                Some(source) => request.body(source.write(Occasion::Initial).await?),
                None => request,
            };
            client.exchange(&flow, &series, &request).await
        });
    }

    /// Cancelling this loses nothing.
    pub(super) async fn news(&mut self) -> News {
        loop {
            tokio::select! {
                biased;
                outcome = self.request.finished() => return match outcome {
                    Ok(response) => self.on_response(response),
                    Err(error) => News::Lost(format!("cannot subscribe: {error}")),
                },
                request = self.mailbox.events.recv() => {
                    let Some(mut request) = request else {
                        return News::Lost("notifications came too fast".to_owned());
                    };
                    request.join(self.tap);
                    if self.is_ours(&request) {
                        return self.on_notify(*request);
                    }
                    request.respond_unheeded(Reply::new(481));
                }
            }
        }
    }

    /// Unsubscribes as soon as there is a dialog to do it in (RFC 6665 4.1.2.3).
    pub(super) async fn end(mut self) {
        while self.dialog.is_none() {
            if self.news().await.is_the_end() {
                return;
            }
        }
        self.send(0);
        self.await_end().await;
    }

    /// Answers NOTIFYs up to the last.
    async fn await_end(&mut self) {
        while !self.news().await.is_the_end() {}
    }

    fn on_response(&mut self, response: Response) -> News {
        if response.is_success() {
            let offered = Dialog::from_response(&self.subscribe.uri, &response);
            match &mut self.dialog {
                None => self.dialog = Some(offered),
                Some(dialog) if dialog.remote_tag == offered.remote_tag => {
                    dialog.refresh_target(response.header("Contact"));
                    // The first 200 was overtaken. A later one never changes the route set.
                    if dialog.route_set.is_empty() && !self.has_been_accepted {
                        dialog.route_set = offered.route_set;
                    }
                }
                Some(_another_fork) => {}
            }
            self.has_been_accepted = true;
        }
        News::Answered(response)
    }

    /// RFC 6665 5.4.9: of several forks, the first to notify is kept.
    fn is_ours(&self, notify: &Incoming) -> bool {
        let package = first_token(notify.header("Event").unwrap_or_default());
        *notify.method() == Method::Notify
            && package.eq_ignore_ascii_case(first_token(&self.subscribe.event))
            && (!self.has_been_notified || self.dialog.as_ref().is_some_and(|it| it.owns(notify)))
    }

    fn on_notify(&mut self, notify: Incoming) -> News {
        if let Some(excess) = notify.excess() {
            notify.respond_unheeded(excess.refusal());
            return News::Oversized(excess);
        }
        let screen = |body: &Body| {
            self.subscribe.screen.as_ref().map_or_else(|| Ok(body.clone()), |it| it.0(body))
        };
        let body = match notify.body().map(screen).transpose() {
            Ok(body) => body,
            Err((reply, reason)) => {
                notify.respond_unheeded(reply);
                return News::Lost(reason);
            }
        };
        let contact = self.contact();
        let dialog = self.dialog_for(&notify);
        let state = dialog.advance_to(&notify).then(|| {
            dialog.refresh_target(notify.header("Contact"));
            State::parse(notify.header("Subscription-State").unwrap_or("active"))
        });
        let sequence = dialog::sequence(&notify);
        let body = body.filter(|_| sequence > self.body_sequence);
        if body.is_some() {
            self.body_sequence = sequence;
        }
        // RFC 3261 12.2.2 has 500 for one that was overtaken, but a notifier that follows
        // RFC 3265 3.2.2 would then drop the subscription without a word.
        let reply = notify
            .headers("Record-Route")
            .fold(Reply::new(200).header("Contact", &contact), |reply, hop| {
                reply.header("Record-Route", hop)
            });
        notify.respond_unheeded(reply);
        News::Notified { state, body }
    }

    /// RFC 6665 4.4.1: the first NOTIFY makes the dialog. Older proxies record their route only
    /// on the SUBSCRIBE, so the 200's route set stands where the NOTIFY has none.
    fn dialog_for(&mut self, notify: &Incoming) -> &mut Dialog {
        let is_first = !std::mem::replace(&mut self.has_been_notified, true);
        let has_route = notify.header("Record-Route").is_some();
        self.dialog.take_if(|dialog| is_first && (has_route || !dialog.owns(notify)));
        self.dialog.get_or_insert_with(|| Dialog::from_request(&self.subscribe.uri, notify))
    }

    fn contact(&self) -> String {
        self.client.identity.contact(&self.flow)
    }
}

impl News {
    fn is_the_end(&self) -> bool {
        match self {
            Self::Answered(response) => !response.is_success(),
            Self::Notified { state, .. } => matches!(state, Some(State::Terminated { .. })),
            Self::Oversized(_) | Self::Lost(_) => true,
        }
    }
}
