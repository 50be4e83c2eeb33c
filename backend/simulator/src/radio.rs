//! The radios: the remote client of TS 24.379 10.1.5.2.2 and 11.1.7.2.2, each with its habit.

use std::{net::IpAddr, time::Duration};

use crate::{
    DeviceView, Error, Habit, Radio,
    body::{CallKind, Form, Info},
    sip::{Identity, Request, syntax},
};

const REACTION_TIME: Duration = Duration::from_millis(300);

/// What a radio has been asked, and where it is affiliated. The options are the last request's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RadioView {
    /// The requests that reached it. SIP's retransmissions and refused requests do not count.
    pub requests: usize,
    pub notify: Option<bool>,
    /// As on the wire: `mcpttp.7`.
    pub priority: Option<String>,
    /// As on the wire: `auto-mode`, `manual-mode` or `force-auto-mode`.
    pub mode: Option<String>,
    /// The group or the user to call.
    pub target: Option<String>,
    /// None, if it is switched off.
    pub devices: Vec<DeviceView>,
}

/// A radio while the network runs.
pub(crate) struct Terminal {
    pub(crate) id: Identity,
    pub(crate) name: String,
    /// Without the devices, which the roster keeps.
    pub(crate) view: RadioView,
    habit: Habit,
    form: Form,
}

/// A call that a radio has been asked to place.
pub(crate) struct Errand {
    pub(crate) radio: Identity,
    pub(crate) requester: Identity,
    pub(crate) kind: CallKind,
    pub(crate) target: Identity,
    pub(crate) form: Form,
    habit: Habit,
    priority: Option<String>,
    mode: Option<String>,
}

impl Terminal {
    pub(crate) fn new(radio: &Radio, form: Form) -> Result<Self, Error> {
        Ok(Self {
            id: Identity::configured(&radio.id)?,
            name: radio.name.clone(),
            view: RadioView::default(),
            habit: radio.habit,
            form,
        })
    }

    pub(crate) fn is_registered(&self) -> bool {
        self.habit != Habit::SwitchedOff
    }

    /// Takes a request as the server forwarded it, unless it fails to say whom to call.
    pub(crate) fn handle_request(&mut self, info: Info) -> Option<Errand> {
        let kind = info.request?;
        let (target, mode) = match kind {
            CallKind::Group => (info.calling_group?, None),
            CallKind::Private => (info.called_party?, info.mode),
        };
        let errand = Errand {
            radio: self.id.clone(),
            requester: info.calling_user?,
            kind,
            target,
            form: self.form,
            habit: self.habit,
            priority: info.priority,
            mode,
        };
        self.view = RadioView {
            requests: self.view.requests + 1,
            notify: info.notify,
            priority: errand.priority.clone(),
            mode: errand.mode.clone(),
            target: Some(errand.target.to_string()),
            devices: Vec::new(),
        };
        Some(errand)
    }
}

impl Errand {
    pub(crate) fn delay_before_accepting(&self) -> Duration {
        match self.habit {
            Habit::ReportsEarly => REACTION_TIME,
            _ => Duration::ZERO,
        }
    }

    pub(crate) fn delay_before_calling(&self) -> Duration {
        match self.habit {
            Habit::ReportsEarly => Duration::ZERO,
            Habit::Slow(delay) => delay,
            _ => REACTION_TIME,
        }
    }

    pub(crate) fn is_attempted(&self) -> bool {
        self.habit != Habit::Fails
    }

    /// The outcomes that the radio sends, as it writes them.
    pub(crate) fn outcomes(&self, placed: bool) -> Vec<Info> {
        let copies = match self.habit {
            // TS 24.379 11.1.7.2.2: the call itself tells the requester.
            _ if placed && self.target == self.requester => 0,
            Habit::NeverReports => 0,
            Habit::ReportsTwice => 2,
            _ => 1,
        };
        let target_if = |kind| (self.kind == kind).then(|| self.target.clone());
        let outcome = Info {
            request_uri: target_if(CallKind::Group),
            called_party: target_if(CallKind::Private),
            outcome: Some((self.kind, placed)),
            ..Info::default()
        };
        vec![outcome; copies]
    }

    /// Makes an INVITE into this private call, as it reaches the callee.
    pub(crate) fn describe_call(&self, mut invite: Request, media_address: IpAddr) -> Request {
        if let Some(priority) = self.priority.as_deref().filter(|p| syntax::is_token(p)) {
            invite = invite.with("Resource-Priority", priority);
        }
        // RFC 5373.
        invite = match self.mode.as_deref() {
            Some("force-auto-mode") => invite.with("Priv-Answer-Mode", "Auto"),
            Some("auto-mode") => invite.with("Answer-Mode", "Auto"),
            Some("manual-mode") => invite.with("Answer-Mode", "Manual"),
            _ => invite,
        };
        let info =
            Info { session_type: Some("private"), remotely_initiated: true, ..Info::default() };
        let info = info.forwarded(&self.radio, &self.target);
        self.form.attach_offer(invite, &offer(media_address), &info)
    }
}

/// The radios have no voice, so the offer is inactive and names the discard port.
fn offer(address: IpAddr) -> String {
    let family = if address.is_ipv4() { "IP4" } else { "IP6" };
    format!(
        "v=0\r\n\
         o=- 1 1 IN {family} {address}\r\n\
         s=-\r\n\
         c=IN {family} {address}\r\n\
         t=0 0\r\n\
         m=audio 9 RTP/AVP 96\r\n\
         i=speech\r\n\
         a=rtpmap:96 AMR-WB/16000/1\r\n\
         a=fmtp:96 mode-change-capability=2\r\n\
         a=ptime:20\r\n\
         a=inactive\r\n\
         m=application 9 udp MCPTT\r\n\
         a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_implicit_request\r\n"
    )
}
