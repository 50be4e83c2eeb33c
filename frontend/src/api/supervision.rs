//! History, reviews, audit, roll calls and webhooks.
