//! Why something cannot be protected, trusted or opened.

use crate::KeyId;

pub type Result<T> = std::result::Result<T, Error>;

/// Each message is a clause without a full stop. It is one line, and holds no secret.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{0} is missing or malformed")]
    Malformed(&'static str),
    #[error("{0} is not supported")]
    Unsupported(&'static str),
    #[error("it is not signed")]
    Unsigned,
    #[error("its signature is wrong")]
    BadSignature,
    #[error("its ciphertext does not open")]
    BadCiphertext,
    #[error("it is under the key {0}, which the desk does not have")]
    UnknownKey(KeyId),
    #[error("it is from {0:?}, who is not the expected sender")]
    WrongSender(String),
    #[error("it is for another identity")]
    WrongReceiver,
    #[error("it carries another kind of key")]
    WrongPurpose,
    #[error("its time is {0} s off the gateway's clock")]
    Stale(u64),
    #[error("the KMS's certificate is revoked, or not valid at this time")]
    InvalidCertificate,
    #[error("the key set does not match the KMS's certificate")]
    InvalidKeySet,
    #[error("the KMS has encrypted the keys, and no transport key is set")]
    NoTransportKey,
    #[error("the KMS refused with the error {0:?}")]
    Refused(String),
    #[error("the system gave no random numbers")]
    NoRandomness,
}

/// Cuts a peer's text to what an error may quote.
pub(crate) fn excerpt(text: &str) -> String {
    text.chars().take(120).collect()
}
