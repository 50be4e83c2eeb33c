//! Gives each request from the network to the feature that it is for (TS 24.379 6.2.0.1).
//!
//! Whatever depends on the order of arrival happens here, without a wait. A task then holds the
//! response back until what it promises is safe. The endpoint's table of transactions bounds those tasks.

use std::sync::Arc;

use mcptt::{AlertNews, EmergencyNotice, LocationReport, ReadError, Received, Refusal};
use shared::{Timestamp, UnmatchedMessage};
use tokio::sync::mpsc;

use crate::{
    events::writer::Writer,
    features::{
        alerts::Alerts,
        calls::Calls,
        locations::{Locations, owed::Asking},
        patches::Patches,
        remote_requests::RemoteRequests,
        requests::{Engine, Evidence},
        texts::Texts,
        transfers::Transfers,
    },
    network::{
        desks::Desk,
        inbox::{Arrival, Inbox, Message, NOT_STORED},
    },
};

pub(super) struct Dispatch {
    pub(super) writer: Writer,
    pub(super) engine: Arc<Engine>,
    pub(super) alerts: Arc<Alerts>,
    pub(super) calls: Arc<Calls>,
    pub(super) locations: Arc<Locations>,
    pub(super) askings: mpsc::Sender<Asking>,
    pub(super) remote_requests: Arc<RemoteRequests>,
    pub(super) patches: Arc<Patches>,
    pub(super) texts: Arc<Texts>,
    pub(super) transfers: Arc<Transfers>,
}

/// A MESSAGE for the engine, which settles a request by it or else keeps it for the record.
enum ForEngine {
    Evidence(Evidence),
    /// A sound MESSAGE that can settle nothing, with a code and a sentence that say why.
    Stray(&'static str, String),
    Unreadable(ReadError),
}

impl Dispatch {
    pub(super) async fn run(self, mut inbox: Inbox) {
        while let Some(arrival) = inbox.next().await {
            match arrival {
                Arrival::Call(call) => self.calls.receive(call),
                Arrival::Message { desk, content, message } => {
                    self.take_message(desk, content, message)
                }
            }
        }
    }

    fn take_message(
        &self,
        desk: Option<Arc<Desk>>,
        content: Result<Received, ReadError>,
        mut message: Message,
    ) {
        let (desk, content) = match (desk, content) {
            (desk, Ok(Received::Emergency(notice))) => {
                return self.take_notice(desk, notice, message);
            }
            (desk, Ok(Received::WithAlert(notice, rest))) => {
                self.alerts.raise(desk.as_ref().map(|desk| &desk.account), &notice);
                self.note_position(desk.as_deref(), &notice);
                message.respond_after(self.writer.durable());
                return self.take_message(desk, Ok(*rest), message);
            }
            (None, _) => return drop(tokio::spawn(message.respond(Err(Refusal::new(404))))),
            (Some(desk), content) => (desk, content),
        };
        let for_engine = match content {
            Ok(Received::Request(asked)) => return self.remote_requests.take(desk, asked, message),
            Ok(Received::Outcome(outcome)) => match &outcome.dispatcher {
                Some(other) if *other != desk.mcptt_id => ForEngine::Stray(
                    "other_dispatcher",
                    format!("An outcome for {} came to this desk.", other.short()),
                ),
                _ => ForEngine::Evidence(Evidence::Outcome(outcome)),
            },
            Ok(Received::ShortData(data)) => return self.texts.take(&desk, &data, message),
            Ok(Received::Referral(referral)) => {
                return drop(tokio::spawn(self.transfers.clone().follow(desk, referral, message)));
            }
            Ok(Received::ReferralOutcome(outcome)) => {
                self.transfers.take_outcome(&desk, outcome);
                return drop(tokio::spawn(message.respond(Ok(()))));
            }
            Ok(Received::Regroup(notice)) => {
                self.patches.take_notice(notice);
                message.respond_after(self.writer.durable());
                return drop(tokio::spawn(message.respond(Ok(()))));
            }
            Ok(Received::Other { description }) => ForEngine::Stray("not_understood", description),
            Err(error) => ForEngine::Unreadable(error),
            Ok(Received::Positions(reports)) => {
                return self.take_positions(&desk, &reports, message);
            }
            Ok(Received::PositionWanted(queries)) => {
                let (asker, askings) = (message.asserted_sender(), self.askings.clone());
                return drop(tokio::spawn(async move {
                    message.respond(Ok(())).await;
                    askings.send(Asking { desk, asker, queries }).await
                }));
            }
            // These were taken above, with or without a desk.
            Ok(Received::Emergency(_) | Received::WithAlert(..)) => return,
        };
        self.give_to_engine(&desk, for_engine, message);
    }

    /// An emergency gets its 200 even if it can be neither stored nor spooled: it is on the screens,
    /// which is what it was for.
    fn take_notice(&self, desk: Option<Arc<Desk>>, notice: EmergencyNotice, mut message: Message) {
        self.alerts.take_notice(desk.as_ref().map(|desk| &desk.account), &notice);
        self.note_position(desk.as_deref(), &notice);
        if let (Some(AlertNews::CancelAnswered { is_accepted }), Some(desk)) = (notice.alert, desk)
        {
            let evidence =
                Evidence::CancelAnswered { user: notice.user.and_then(Result::ok), is_accepted };
            return self.give_to_engine(&desk, ForEngine::Evidence(evidence), message);
        }
        message.respond_after(self.writer.durable());
        tokio::spawn(message.respond(Ok(())));
    }

    fn note_position(&self, desk: Option<&Desk>, notice: &EmergencyNotice) {
        if let (Some(desk), Some(Ok(user)), coordinates @ Some(_)) =
            (desk, notice.user.clone(), notice.coordinates)
        {
            self.locations.report(
                &desk.account,
                &LocationReport { user: Some(user), request: None, coordinates },
            );
        }
    }

    /// Positions get their 200 at once, unless they settle a request: that is committed first.
    fn take_positions(&self, desk: &Desk, reports: &[LocationReport], mut message: Message) {
        let settled =
            Vec::from_iter(reports.iter().flat_map(|it| self.locations.report(&desk.account, it)));
        let engine = self.engine.clone();
        tokio::spawn(async move {
            if let Some(request) = settled.first()
                && engine.committed().await
            {
                message.trace_for(*request);
            }
            message.respond(Ok(())).await;
        });
    }

    fn give_to_engine(&self, desk: &Desk, what: ForEngine, mut message: Message) {
        let mut kept = UnmatchedMessage {
            received_at: Timestamp::now(),
            dispatcher: desk.account.clone(),
            code: String::new(),
            message: String::new(),
            sip_status: 200,
            body: message.excerpt(),
        };
        let (mut evidence, mut response) = (None, Ok(()));
        match what {
            ForEngine::Evidence(it) => evidence = Some(it),
            ForEngine::Stray(code, words) => (kept.code, kept.message) = (code.to_owned(), words),
            ForEngine::Unreadable(error) => {
                (kept.code, kept.message) = (error.code().to_string(), error.to_string());
                (kept.sip_status, response) = (error.refusal().status, Err(error.refusal()));
                // A key is a secret, even one that we cannot use.
                if error == ReadError::KeyDownload {
                    kept.body.clear();
                }
            }
        }
        let (matched, committed) = self.engine.receive(evidence, kept);
        // An answer that no open cancel can account for ends no alert: it may be an old one, doubled.
        if let Some(cancel) = &matched.cancel {
            self.alerts.confirm_cancel(cancel);
            message.respond_after(self.writer.durable());
        }
        tokio::spawn(async move {
            let is_committed = committed.await;
            if let Some(request) = matched.request.filter(|_| is_committed) {
                message.trace_for(request);
            }
            message.respond(if is_committed { response } else { Err(NOT_STORED) }).await;
        });
    }
}
