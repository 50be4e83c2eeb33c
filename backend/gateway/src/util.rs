//! Helpers that know nothing of the product.

pub(crate) mod clock;
pub(crate) mod errors;
pub(crate) mod files;
pub(crate) mod sheet;
pub(crate) mod sync;
pub(crate) mod web_client;
