//! A call that we receive, up to its answer (RFC 3261 13.3).

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, sleep_until};
use tokio_util::sync::CancellationToken;

use super::Session;
use super::established::Established;
use super::leg::{Leg, RELIABLE_PROVISIONALS, examine, lists_update, try_later};
use super::refresh::Refresh;
use super::timer::SessionTimer;
use crate::dialog::{self, Dialog, DialogKey};
use crate::limits::LONGEST_RINGING;
use crate::message::{Series, leading_number, parse_address};
use crate::transport::{DialogMailbox, Standing};
use crate::{Body, Incoming, Method, Reply, UserAgent};

/// Dropping it refuses with 480.
pub struct Invitation {
    /// Dropped before the request, which would answer 500.
    _refuse_on_drop: RefuseOnDrop,
    request: Incoming,
    leg: Leg,
    /// Nothing, if it was refused at once.
    early: Option<Early>,
}

/// Why an [`Invitation`] can no longer be accepted. The caller has had its response.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Cancelled {
    #[error("the caller gave up")]
    ByCaller,
    #[error("nobody answered in time")]
    Expired,
    /// After a 420 or a 422, the caller is likely to try again at once.
    #[error("the call was refused with {0}")]
    Refused(u16),
    #[error("the SIP endpoint is closed")]
    Closed,
}

struct Early {
    timer: SessionTimer,
    dialog: Dialog,
    handover: oneshot::Sender<Box<Established>>,
    /// This is cancelled when the PRACK for our 180 has come.
    acknowledged: CancellationToken,
}

struct RefuseOnDrop(Arc<Standing>);

impl Incoming {
    /// Sends 100 Trying. An INVITE that requires an unknown extension gets 420, and one with too
    /// short a session interval 422: its invitation has [ended](Invitation::ended) from the start.
    ///
    /// The request comes back if it is no INVITE, or if no call can be taken: the identity is
    /// invalid, the proxy is away, or too many dialogs are open.
    #[expect(clippy::result_large_err, reason = "it is smaller than the invitation")]
    pub fn into_invitation(self, agent: &UserAgent) -> Result<Invitation, Self> {
        let Some((leg, mailbox)) = self.open_leg(agent) else { return Err(self) };
        let standing = self.responder.standing.clone();
        let early = match examine(&self) {
            Ok(timer) => Some(self.begin_early_dialog(&leg, timer, mailbox)),
            Err(refusal) => {
                standing.withdraw(Cancelled::Refused(refusal.status()), refusal);
                None
            }
        };
        Ok(Invitation { request: self, leg, early, _refuse_on_drop: RefuseOnDrop(standing) })
    }

    fn open_leg(&self, agent: &UserAgent) -> Option<(Leg, DialogMailbox)> {
        let client = agent.client().ok().filter(|_| *self.method() == Method::Invite)?;
        let (transport, standing) = (&client.endpoint.transport, &self.responder.standing);
        let call_id = self.header("Call-ID")?.to_owned();
        let key = DialogKey { call_id, local_tag: standing.to_tag().to_owned() };
        let mailbox = transport.open_dialog(&key).ok()?;
        let contact = client.identity.contact(&*transport.current_flow().ok()?);
        let series = Arc::new(Series::within(self.to_uri(), key));
        Some((Leg { series, tap: standing.tap.get().cloned(), contact, client }, mailbox))
    }

    fn begin_early_dialog(&self, leg: &Leg, timer: SessionTimer, mailbox: DialogMailbox) -> Early {
        self.responder.proceed_unheeded(Reply::provisional(100));
        let caller = self.header("From").and_then(parse_address).map(|from| from.uri.to_string());
        let mut dialog = Dialog::from_request(&caller.unwrap_or_default(), self);
        dialog.advance_to(self);
        let asked = self.header("Expires").and_then(leading_number);
        let lifetime = asked.map_or(Duration::MAX, |seconds| Duration::from_secs(seconds.into()));
        let (handover, accepted) = oneshot::channel();
        let expiry = Instant::now() + lifetime.min(LONGEST_RINGING);
        let acknowledged = CancellationToken::new();
        leg.spawn(attend(
            self.responder.standing.clone(),
            dialog.clone(),
            mailbox,
            expiry,
            accepted,
            acknowledged.clone(),
        ));
        Early { timer, dialog, handover, acknowledged }
    }
}

impl Invitation {
    /// The first line with this name, in any letter case, long or compact.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.request.header(name)
    }

    /// Every value with this name. A list such as `Accept` is split at its commas.
    pub fn headers<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.request.headers(name)
    }

    pub fn body(&self) -> Option<&Body> {
        self.request.body()
    }

    /// Whether a 180 would have to be reliable, and so to hold the offer if the INVITE has none
    /// (RFC 3262 5).
    pub fn requires_reliable_ringing(&self) -> bool {
        self.headers("Require").any(|option| option.eq_ignore_ascii_case(RELIABLE_PROVISIONALS))
    }

    /// Sends 180 Ringing, and repeats it until its PRACK if the caller requires that (RFC 3262 3).
    /// The call rings on even if no PRACK comes.
    pub async fn ring(&self) {
        let Some(early) = self.early.as_ref().filter(|_| self.cancelled().is_none()) else {
            return;
        };
        let mut ringing = self.leg.in_dialog(&self.request, Reply::provisional(180));
        if self.requires_reliable_ringing() {
            ringing = ringing.header("Require", RELIABLE_PROVISIONALS).header("RSeq", "1");
            let repeat = self.request.responder.repeater(ringing.clone());
            let (acknowledged, t1) = (early.acknowledged.clone(), self.leg.client.timers().t1);
            self.leg.spawn(async move {
                for factor in [1, 2, 4, 8, 16, 32] {
                    let pause = acknowledged.run_until_cancelled(sleep(t1 * factor));
                    if pause.await.is_none() || !repeat() {
                        break;
                    }
                }
            });
        }
        self.request.responder.proceed(ringing).await;
    }

    /// Returns once it can no longer be accepted. Cancelling this loses nothing.
    pub async fn ended(&self) {
        self.request.responder.standing.withdrawn().await;
    }

    /// Why it has [ended](Self::ended), if it has.
    pub fn cancelled(&self) -> Option<Cancelled> {
        self.request.responder.standing.withdrawal().map(|(cause, _)| cause.clone())
    }

    pub async fn refuse(self, reply: Reply) {
        self.request.respond(reply.into_refusal()).await;
    }

    /// Sends 200 until the ACK comes. If the INVITE had no offer, `answer` is an offer, and
    /// [`SessionEvent::Answer`](crate::SessionEvent::Answer) follows. `Contact`, `Allow` and
    /// `Session-Expires` belong to the user agent.
    pub fn accept(
        mut self,
        answer: Body,
        headers: Vec<(String, String)>,
    ) -> Result<Session, Cancelled> {
        let Some(Early { timer, dialog, handover, .. }) = self.early.take() else {
            return Err(self.cancelled().unwrap_or(Cancelled::Closed));
        };
        let Self { request, mut leg, .. } = self;
        leg.contact = leg.present_contact();
        let reply = leg.success(&request, &timer, headers, Some(answer.clone()));
        if !request.can_take(&reply) {
            request.respond_unheeded(reply);
            return Err(Cancelled::Refused(500));
        }
        let refresh = Refresh::of_callee(timer, lists_update(request.headers("Allow")));
        let (session, application) = Session::new(Some(answer), &leg, &dialog);
        let (sequence, is_offer) = (dialog::sequence(&request), request.body().is_none());
        let repetition = request.responder.accept(reply)?;
        let mut established = Box::new(Established::new(leg, dialog, refresh, application));
        established.await_first_ack(sequence, is_offer, repetition);
        handover.send(established).map_err(|_| Cancelled::Closed)?;
        Ok(session)
    }
}

impl fmt::Debug for Invitation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Invitation({})", self.request.to_uri())
    }
}

impl Drop for RefuseOnDrop {
    fn drop(&mut self) {
        self.0.withdraw(Cancelled::Refused(480), Reply::new(480));
    }
}

/// Looks after the early dialog, and then after the session if there is one.
async fn attend(
    standing: Arc<Standing>,
    dialog: Dialog,
    mut mailbox: DialogMailbox,
    expiry: Instant,
    mut accepted: oneshot::Receiver<Box<Established>>,
    acknowledged: CancellationToken,
) {
    let mut overtaking = None;
    while !standing.is_settled() {
        let mut request = tokio::select! {
            biased;
            handed = &mut accepted => match handed {
                Ok(established) => return established.run(mailbox).await,
                Err(_) => return,
            },
            _ = standing.withdrawn() => return,
            Some(request) = mailbox.events.recv() => request,
            () = sleep_until(expiry) => {
                standing.withdraw(Cancelled::Expired, Reply::new(487));
                continue;
            }
        };
        // RFC 3261 15: the caller may hang up on an early dialog.
        let is_goodbye = *request.method() == Method::Bye && dialog.owns(&request);
        if is_goodbye {
            standing.withdraw(Cancelled::ByCaller, Reply::new(487));
        }
        let is_prack = *request.method() == Method::Prack && dialog.owns(&request);
        if is_prack {
            acknowledged.cancel();
        }
        if standing.is_settled() && standing.withdrawal().is_none() {
            overtaking = Some(request);
        } else {
            request.join(standing.tap.get());
            request.respond_unheeded(if is_goodbye || is_prack {
                Reply::new(200)
            } else {
                try_later()
            });
        }
    }
    // The 200 has left on another thread, which is about to hand the session over.
    if standing.withdrawal().is_none()
        && let Ok(established) = accepted.await
    {
        established.run_from(overtaking, mailbox).await;
    }
}
