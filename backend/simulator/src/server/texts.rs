//! Texts between desks and radios, and the notifications of what became of them (TS 24.282 9.2.2
//! and 12.2).

use std::{
    slice,
    time::{Duration, Instant, SystemTime},
};

use super::{Refusal, Server, attendance::Sender};
use crate::{
    Error,
    body::{
        self,
        data_info::{DataInfo, Origin, TO_GROUP, TO_USER},
        short_data::{
            Content, Disposition, MAX_TEXT_BYTES, Notification, PAYLOAD_TYPE, Payload,
            SIGNALLING_TYPE, Signalling, TextId,
        },
    },
    sip::{
        Flow, Identity, Request, Response, Status,
        multipart::{self, Part},
    },
};

/// A radio's user reads a text this many seconds after it has come.
const READING_SECONDS: u64 = 1;

/// A text or notifications on their way to a desk.
pub(super) struct Dispatch {
    desk: Identity,
    parts: Vec<Part>,
}

impl Server {
    /// Takes a desk's MESSAGE with a text or with a notification.
    pub(crate) fn deliver_short_data(
        &mut self,
        now: Instant,
        flow: Flow,
        message: &Request,
    ) -> Result<Response, Refusal> {
        let sender = self.check_short_data(now, flow, message)?;
        let info = DataInfo::read(message)?;
        match info.request_type.as_deref() {
            None => self.pass_notification(now, &sender, info, message)?,
            Some(TO_USER | TO_GROUP) => self.pass_text(now, &sender, info, message)?,
            Some(_) => return Err(Refusal::NotSimulated("that request-type is not simulated")),
        }
        Ok(Response::new(Status::ACCEPTED))
    }

    /// Has a radio send to a desk, a radio or a group, or else to its selected group.
    pub(crate) fn send_text(
        &mut self,
        now: Instant,
        radio: &Identity,
        to: Option<&str>,
        content: Content,
        at: SystemTime,
    ) -> Result<(), Error> {
        let to = to.map(Identity::configured).transpose()?.or_else(|| self.selected_group(radio));
        let to = to.ok_or_else(|| Error::NoSelectedGroup(radio.to_string()))?;
        let text = if let Content::Text(text) = content { Some(text) } else { None };
        let group = self.roster.groups.contains_key(&to).then(|| to.clone());
        if text.is_some_and(|text| text.len() > MAX_TEXT_BYTES) {
            return Err(Error::TextTooLong(MAX_TEXT_BYTES));
        } else if group.is_none() && !self.takes_texts(now, &to) {
            return Err(Error::Unreachable(to.to_string()));
        } else if group.is_some() && self.check_affiliated(radio, &to).is_err() {
            return Err(Error::NotAffiliated { radio: radio.to_string(), group: to.to_string() });
        }
        let asks = !matches!(content, Content::Status(_));
        let signalling = Signalling {
            time: at.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs(),
            id: self.next_text_id(),
            asks_delivery: asks,
            asks_read: asks,
            is_for_application: false,
        };
        if let Some(radio) = self.radios.get_mut(radio).filter(|_| asks) {
            radio.await_reading(signalling.id);
        }
        let origin = Origin { user: radio.clone(), group };
        let recipients = self.recipients(now, &origin, &to);
        self.hand_out(now, &origin, &recipients, &[signalling.write(), content.write()], text);
        Ok(())
    }

    /// Gives the next MESSAGE with short data that is due, for a desk that is still there.
    pub(crate) fn poll_short_data(&mut self, now: Instant) -> Option<(Flow, Request)> {
        loop {
            let Dispatch { desk, parts } = self.dispatches.pop_due(now)?;
            if let Some((flow, message)) = self.short_data_to(now, &desk) {
                return Some((flow, message.with_parts(&parts)));
            }
        }
    }

    fn pass_text(
        &mut self,
        now: Instant,
        sender: &Sender,
        info: DataInfo,
        message: &Request,
    ) -> Result<(), Refusal> {
        let parts = [part(message, SIGNALLING_TYPE)?, part(message, PAYLOAD_TYPE)?];
        let signalling = Signalling::read(&parts[0].content)?;
        let payload = Payload::read(&parts[1].content)?;
        if !sender.rights.supplementary_services {
            return Err(Refusal::MayNotSendText);
        }
        if payload.size > MAX_TEXT_BYTES {
            return Err(Refusal::TextTooLong);
        }
        let is_to_group = info.request_type.as_deref() == Some(TO_GROUP);
        let to = match is_to_group {
            true => self.check_data_group(sender, info)?,
            false => self.only_user(message)?,
        };
        let origin =
            Origin { user: sender.mcptt_id.clone(), group: is_to_group.then(|| to.clone()) };
        let recipients = self.recipients(now, &origin, &to);
        if recipients.is_empty() && is_to_group {
            return Err(Refusal::NobodyAffiliated);
        }
        let text = payload.text.as_deref().filter(|_| !signalling.is_for_application);
        self.hand_out(now, &origin, &recipients, &parts, text);

        let radios: Vec<_> =
            recipients.iter().filter(|user| self.radios.contains_key(user)).cloned().collect();
        if recipients.is_empty() && (signalling.asks_delivery || signalling.asks_read) {
            self.notify(now, &origin, signalling, Disposition::Undelivered, slice::from_ref(&to));
        }
        if signalling.asks_delivery {
            self.notify(now, &origin, signalling, Disposition::Delivered, &radios);
        }
        if signalling.asks_read {
            self.notify(now, &origin, signalling, Disposition::Read, &radios);
        }
        Ok(())
    }

    fn pass_notification(
        &mut self,
        now: Instant,
        sender: &Sender,
        info: DataInfo,
        message: &Request,
    ) -> Result<(), Refusal> {
        let signalling = part(message, SIGNALLING_TYPE)?;
        let notification = Notification::read(&signalling.content)?;
        let author = self.only_user(message)?;
        match self.radios.get_mut(&author) {
            Some(radio) if notification.is_read => radio.note_reading(notification.id),
            Some(_) => {}
            None => {
                let origin = Origin { user: sender.mcptt_id.clone(), group: info.calling_group };
                let parts = vec![origin.write(&author, false), signalling];
                self.dispatches.add(now, Dispatch { desk: author, parts });
            }
        }
        Ok(())
    }

    /// Gives the group of a desk's text, if the desk may send to it.
    fn check_data_group(&mut self, sender: &Sender, info: DataInfo) -> Result<Identity, Refusal> {
        let group = info.request_uri.ok_or(Refusal::Malformed("mcdata-request-uri is missing"))?;
        info.client_id.ok_or(Refusal::Malformed("mcdata-client-id is missing"))?;
        if self.roster.groups.get(&group).ok_or(Refusal::NoSuchGroup)?.preconfigured_only {
            return Err(Refusal::GroupTakesNoTexts);
        }
        self.check_member(&sender.mcptt_id, &group)?;
        let is_affiliated = self.desks.by_sip_uri(&sender.sip_uri)?.data_groups.contains(&group);
        is_affiliated.then_some(group).ok_or(Refusal::NotAffiliated)
    }

    fn only_user(&self, message: &Request) -> Result<Identity, Refusal> {
        match &body::recipients(message)?[..] {
            [user] if self.is_user(user) => Ok(user.clone()),
            _ => Err(Refusal::NoTextRecipient),
        }
    }

    fn takes_texts(&self, now: Instant, user: &Identity) -> bool {
        self.radios.get(user).is_some_and(|radio| radio.is_registered())
            || self.desks.by_mcptt_id(user).is_some_and(|desk| desk.data_binding(now).is_some())
    }

    /// Gives those whom a text reaches. The sender of a group's text gets no copy.
    fn recipients(&self, now: Instant, origin: &Origin, to: &Identity) -> Vec<Identity> {
        let Some(group) = &origin.group else {
            return Vec::from_iter(self.takes_texts(now, to).then(|| to.clone()));
        };
        let users =
            self.affiliated(group).0.into_iter().chain(self.desks.in_data_group(now, group));
        users.filter(|user| *user != origin.user).collect()
    }

    /// Sends the binary parts to the desks among the recipients, and has the radios show any text.
    fn hand_out(
        &mut self,
        now: Instant,
        origin: &Origin,
        recipients: &[Identity],
        parts: &[Part],
        text: Option<&str>,
    ) {
        for user in recipients {
            match (self.radios.get_mut(user), text) {
                (Some(radio), Some(text)) => {
                    radio.show_text(&origin.user, origin.group.as_ref().unwrap_or(user), text)
                }
                (Some(_), None) => {}
                (None, _) => {
                    let parts = [&[origin.write(user, true)], parts].concat();
                    self.dispatches.add(now, Dispatch { desk: user.clone(), parts });
                }
            }
        }
    }

    /// Tells a text's sender in one MESSAGE what became of the text at these users.
    fn notify(
        &mut self,
        now: Instant,
        origin: &Origin,
        text: Signalling,
        what: Disposition,
        users: &[Identity],
    ) {
        let Some(first) = users.first() else { return };
        let seconds = if matches!(what, Disposition::Read) { READING_SECONDS } else { 0 };
        let desk = origin.user.clone();
        let mut parts = vec![Origin { user: first.clone(), ..origin.clone() }.write(&desk, false)];
        parts.extend(users.iter().map(|user| text.notification(what, user, seconds)));
        self.dispatches.add(now + Duration::from_secs(seconds), Dispatch { desk, parts });
    }

    /// Makes two random UUIDs (RFC 9562 5.4).
    fn next_text_id(&mut self) -> TextId {
        std::array::from_fn(|place| match (place % 16, self.tokens.next_number() as u8) {
            (6, byte) => byte & 0x0f | 0x40,
            (8, byte) => byte & 0x3f | 0x80,
            (_, byte) => byte,
        })
    }
}

fn part(message: &Request, media_type: &str) -> Result<Part, Refusal> {
    let content = multipart::find(&message.headers, &message.body, media_type);
    content.map(|content| Part::new(media_type, content)).ok_or(Refusal::DataPartMissing)
}
