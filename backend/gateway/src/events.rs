//! The event log: the writer that fills it, the feed that hands it out, and the audit entries.

pub(crate) mod audit;
pub(crate) mod feed;
mod spool;
pub(crate) mod writer;
