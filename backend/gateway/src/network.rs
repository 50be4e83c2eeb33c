//! The gateway's side of the MCPTT network: its desks, and all that they send and receive.

pub(crate) mod desks;
pub(crate) mod inbox;
pub(crate) mod traces;
pub(crate) mod wire;
