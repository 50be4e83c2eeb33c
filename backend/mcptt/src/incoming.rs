//! Tells what an incoming MESSAGE is about (TS 24.379 6.2.0.1), or how to refuse it.

use crate::{
    Outcome,
    info::{self, Info},
    multipart::{self, MultipartError},
    xml::XmlError,
};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Received {
    Outcome(Outcome),
    /// Sound mcptt-info that can settle nothing. The description is one short line for the record.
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
    #[error(
        "The network encrypts identities, which this gateway cannot read: \
         turn signalling protection off in the network's service configuration."
    )]
    Encrypted,
}

/// Reads a MESSAGE whose mcptt-info is the whole body or one of its parts.
pub fn read_message(content_type: &str, body: &[u8]) -> Result<Received, ReadError> {
    if body.is_empty() {
        return Err(ReadError::Empty);
    }
    let parts = multipart::read(content_type, body)?;
    let Some(part) = parts.iter().find(|part| part.media_type().is(info::MEDIA_TYPE)) else {
        let types: Vec<_> = parts.iter().map(|part| part.media_type().essence()).collect();
        return Err(ReadError::UnsupportedType(excerpt(&types.join(", "))));
    };
    let info = Info::read(part)?;
    let description = match Outcome::read(&info) {
        Ok(Some(outcome)) => return Ok(Received::Outcome(outcome)),
        Ok(None) => describe(&info),
        Err(fault) => format!("An outcome whose {fault}."),
    };
    Ok(Received::Other { description })
}

impl ReadError {
    pub fn sip_status(&self) -> u16 {
        match self {
            Self::Empty | Self::Multipart(_) | Self::Xml(_) | Self::WrongDocument { .. } => 400,
            Self::UnsupportedType(_) => 415,
            Self::Encrypted => 403,
        }
    }

    /// The text for a `Warning` header (TS 24.379 4.4.2).
    pub fn warning(&self) -> Option<String> {
        matches!(self, Self::Encrypted).then(|| "140 unable to decrypt XML content".to_owned())
    }

    /// Stable, for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Empty => "empty_body",
            Self::Multipart(_) => "malformed_multipart",
            Self::Xml(_) => "malformed_xml",
            Self::WrongDocument { .. } => "wrong_document",
            Self::UnsupportedType(_) => "unsupported_type",
            Self::Encrypted => "encrypted",
        }
    }
}

/// A peer's text, made fit for a log line or the record: short, and on one line.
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
    let subject = match (value("request-type").or(value("response-type")), value("alert-ind")) {
        (Some(kind), _) => format!("A message of the type \"{}\"", excerpt(kind)),
        (None, Some("true" | "1")) => "An emergency alert".to_owned(),
        (None, Some("false" | "0")) => "The cancellation of an emergency alert".to_owned(),
        (None, _) => "A message of no stated type".to_owned(),
    };
    match info.identity("mcptt-calling-user-id") {
        Ok(Some(user)) => format!("{subject} from {user}."),
        Ok(None) | Err(_) => format!("{subject}."),
    }
}
