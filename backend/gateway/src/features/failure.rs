//! The ways in which a dispatcher's order to the network can come to nothing.

use shared::{Cause, InvalidField};

use crate::access::policy::Denied;

pub(crate) const NO_SUCH_CALL: Failure = Failure::NotFound("This desk has no such live call.");

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Invalid(#[from] InvalidField),
    #[error(transparent)]
    Denied(#[from] Denied),
    #[error("{0}")]
    NotFound(&'static str),
    /// The network could not be asked, or did not agree.
    #[error("{}", .0.message)]
    Network(Cause),
}

impl From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        Self::Network(cause)
    }
}
