//! The gateway's side of the MCPTT network: its desks, and all that they send and receive.
//!
//! No code outside this module holds a user agent or a SIP body. A feature gives a desk what
//! `mcptt` wrote, and gets back what `mcptt` read. On the way, both pass through [`envelope`].

pub(crate) mod aliases;
pub(crate) mod desks;
pub(crate) mod dialog;
pub(crate) mod distrust;
mod envelope;
pub(crate) mod inbox;
pub(crate) mod keys;
pub(crate) mod outbox;
pub(crate) mod participants;
pub(crate) mod presence;
pub(crate) mod traces;
