//! Tells what an incoming MESSAGE is about (TS 24.379 6.2.0.1), or how to refuse it.

use shared::{Cause, CauseCode, McpttId};

use crate::{
    Asked, EmergencyNotice, Envelope, LocationQuery, LocationReport, Outcome, Refusal,
    info::{self, Info},
    location::{self, Location},
    mcdata::ShortData,
    multipart::MultipartError,
    referral::{self, Referral},
    regroup,
    xml::XmlError,
};

#[derive(Debug, Clone, PartialEq)]
pub enum Received {
    Outcome(Outcome),
    Request(Asked),
    Emergency(EmergencyNotice),
    /// A request or an outcome that also raises an alert.
    WithAlert(EmergencyNotice, Box<Received>),
    /// Location reports, of which at least one names its user.
    Positions(Vec<LocationReport>),
    /// Location configurations and requests, which are about the desk's own position.
    PositionWanted(Vec<LocationQuery>),
    /// The other party of a private call asks the desk to call a third.
    Referral(Referral),
    ReferralOutcome(referral::Outcome),
    Regroup(regroup::Notice),
    ShortData(ShortData),
    /// A valid body that can settle nothing. The description is one short line for the record.
    Other {
        description: String,
    },
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    #[error("The message has no body.")]
    Empty,
    #[error("The multipart body {0}.")]
    Multipart(#[from] MultipartError),
    #[error("The body {0}.")]
    Xml(#[from] XmlError),
    #[error("The body is XML, but not {expected}.")]
    WrongDocument { expected: &'static str },
    #[error("The message has no mcptt-info body, only \"{0}\".")]
    UnsupportedType(String),
    #[error("The network sent a key, which this gateway cannot use without a [security] section.")]
    KeyDownload,
    #[error(
        "The network encrypts identities, and the desk has no key for them: \
         look at the gateway's [security] section."
    )]
    Encrypted,
    #[error("The body cannot be trusted: {0}.")]
    Untrusted(security::Error),
    #[error("The body cannot be decrypted: {0}.")]
    Undecryptable(security::Error),
    #[error("The key that came with it cannot be used: {0}.")]
    BadKey(String),
}

/// Reads a MESSAGE whose mcptt-info is the whole body or one of its parts.
pub fn read_message(envelope: &Envelope) -> Result<Received, ReadError> {
    let part = |media_type| envelope.part(media_type);
    let info = part(info::MEDIA_TYPE).map(Info::read).transpose()?;
    // Requests, outcomes and notices come first, so no fault in another part can hide an emergency.
    if let Some(info) = &info {
        if let Some(received) = request_or_response(info) {
            return Ok(match EmergencyNotice::read_beside(info, envelope) {
                Some(notice) => Received::WithAlert(notice, Box::new(received)),
                None => received,
            });
        }
        if let Some(notice) = EmergencyNotice::read(info, envelope) {
            return Ok(Received::Emergency(notice));
        }
    }
    if envelope.key_message().is_some() {
        return Err(ReadError::KeyDownload);
    }
    let sender = info.as_ref().and_then(|info| info.identity("mcptt-calling-user-id").ok()?);
    if let Some(part) = part(regroup::MEDIA_TYPE) {
        return regroup::Notice::read(part, sender).map(Received::Regroup);
    }
    if let Some(data) = ShortData::read(envelope)? {
        return Ok(Received::ShortData(data));
    }
    let description = match (part(location::MEDIA_TYPE).map(Location::read).transpose()?, info) {
        (Some(Location::Queries(queries)), _) => return Ok(Received::PositionWanted(queries)),
        (Some(Location::Reports(reports)), _) => {
            let reports = Vec::from_iter(reports.into_iter().map(|it| it.sent_by(sender.as_ref())));
            if reports.iter().any(|report| report.user.is_some()) {
                return Ok(Received::Positions(reports));
            }
            "A location report that names no user.".to_owned()
        }
        (None, Some(info)) => describe(&info),
        (None, None) => {
            envelope.check_whole()?;
            let types: Vec<_> = envelope.parts.iter().map(|it| it.media_type().essence()).collect();
            if types.is_empty() {
                return Err(ReadError::Empty);
            }
            return Err(ReadError::UnsupportedType(excerpt(&types.join(", "))));
        }
    };
    Ok(Received::Other { description })
}

fn request_or_response(info: &Info) -> Option<Received> {
    match (Referral::read(info), referral::Outcome::read(info)) {
        (Ok(Some(referral)), _) => return Some(Received::Referral(referral)),
        (_, Ok(Some(outcome))) => return Some(Received::ReferralOutcome(outcome)),
        (Err(fault), _) | (_, Err(fault)) => {
            return Some(Received::Other {
                description: format!("A message about passing a call on whose {fault}."),
            });
        }
        (Ok(None), Ok(None)) => {}
    }
    let description = match (Outcome::read(info), Asked::read(info)) {
        (Ok(Some(outcome)), _) => return Some(Received::Outcome(outcome)),
        (Err(fault), _) => format!("An outcome whose {fault}."),
        (_, Ok(asked)) => return asked.map(Received::Request),
        (_, Err(fault)) => format!("A request whose {fault}."),
    };
    Some(Received::Other { description })
}

impl Received {
    /// The MCPTT ID of the client that the body says it is for.
    pub fn addressee(&self) -> Option<&McpttId> {
        match self {
            Self::Outcome(outcome) => outcome.dispatcher.as_ref(),
            Self::Emergency(notice) => notice.addressee.as_ref(),
            Self::WithAlert(notice, rest) => rest.addressee().or(notice.addressee.as_ref()),
            _ => None,
        }
    }

    /// Puts a desk's `id` where the body names the desk as `alias`, and tells whether it did so.
    pub fn rename(&mut self, alias: &McpttId, id: &McpttId) -> bool {
        let names = match self {
            Self::Outcome(outcome) => [outcome.dispatcher.as_mut(), outcome.target.as_mut()],
            Self::Emergency(notice) => [notice.addressee.as_mut(), None],
            Self::WithAlert(_, rest) => return rest.rename(alias, id),
            _ => return false,
        };
        let aliases = names.into_iter().flatten().filter(|name| *name == alias);
        aliases.fold(false, |_, name| {
            name.clone_from(id);
            true
        })
    }
}

impl ReadError {
    /// The response to a request that has this fault.
    pub fn refusal(&self) -> Refusal {
        match self {
            Self::Empty | Self::Multipart(_) | Self::Xml(_) | Self::WrongDocument { .. } => {
                Refusal::new(400)
            }
            Self::UnsupportedType(_) | Self::KeyDownload => Refusal::new(415),
            Self::Encrypted | Self::Undecryptable(_) => {
                Refusal { status: 403, warning: Some("140 unable to decrypt XML content") }
            }
            Self::Untrusted(_) => {
                Refusal { status: 403, warning: Some("139 integrity protection check failed") }
            }
            Self::BadKey(_) => Refusal::BAD_KEY,
        }
    }

    pub fn code(&self) -> CauseCode {
        match self {
            Self::Empty => CauseCode::EmptyBody,
            Self::Multipart(_) => CauseCode::MalformedMultipart,
            Self::Xml(_) => CauseCode::MalformedXml,
            Self::WrongDocument { .. } => CauseCode::WrongDocument,
            Self::UnsupportedType(_) => CauseCode::UnsupportedType,
            Self::KeyDownload => CauseCode::KeyDownload,
            Self::Encrypted => CauseCode::Encrypted,
            Self::Untrusted(_) => CauseCode::IntegrityCheckFailed,
            Self::Undecryptable(_) => CauseCode::CannotDecrypt,
            Self::BadKey(_) => CauseCode::KeyCheckFailed,
        }
    }

    pub fn cause(&self) -> Cause {
        Cause::new(self.code(), self.to_string())
    }

    /// Whether protection kept the body from the desk, so that nobody knows what it said.
    pub fn is_distrust(&self) -> bool {
        matches!(
            self,
            Self::Encrypted | Self::Untrusted(_) | Self::Undecryptable(_) | Self::BadKey(_)
        )
    }
}

/// Makes a peer's text fit for a log line or the record: short, and on one line.
pub(crate) fn excerpt(text: &str) -> String {
    const MAX_LENGTH: usize = 120;
    let mut characters =
        text.chars().map(|c| if c.is_control() || c.is_whitespace() { ' ' } else { c });
    let mut excerpt: String = characters.by_ref().take(MAX_LENGTH).collect();
    excerpt.extend(characters.next().map(|_| '…'));
    excerpt
}

fn describe(info: &Info) -> String {
    let value = |name| info.value(name).ok().flatten();
    let subject = match value("request-type").or(value("response-type")) {
        Some(kind) => format!("A message of the type \"{}\"", excerpt(kind)),
        None => "A message of no stated type".to_owned(),
    };
    match info.identity("mcptt-calling-user-id") {
        Ok(Some(user)) => format!("{subject} from {user}."),
        Ok(None) | Err(_) => format!("{subject}."),
    }
}
