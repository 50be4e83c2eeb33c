//! Request methods.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Method {
    Ack,
    Bye,
    Cancel,
    Info,
    Invite,
    Message,
    Notify,
    Options,
    Prack,
    Publish,
    Register,
    Subscribe,
    Update,
    Other(String),
}

impl Method {
    pub fn as_str(&self) -> &str {
        match self {
            Self::Ack => "ACK",
            Self::Bye => "BYE",
            Self::Cancel => "CANCEL",
            Self::Info => "INFO",
            Self::Invite => "INVITE",
            Self::Message => "MESSAGE",
            Self::Notify => "NOTIFY",
            Self::Options => "OPTIONS",
            Self::Prack => "PRACK",
            Self::Publish => "PUBLISH",
            Self::Register => "REGISTER",
            Self::Subscribe => "SUBSCRIBE",
            Self::Update => "UPDATE",
            Self::Other(name) => name,
        }
    }

    /// RFC 3261 7.1: method names are case-sensitive.
    pub(crate) fn named(name: &str) -> Self {
        use Method::*;
        [
            Ack, Bye, Cancel, Info, Invite, Message, Notify, Options, Prack, Publish, Register,
            Subscribe, Update,
        ]
        .into_iter()
        .find(|method| method.as_str() == name)
        .unwrap_or_else(|| Other(name.to_owned()))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}
