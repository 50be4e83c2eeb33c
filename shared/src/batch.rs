//! batches.
