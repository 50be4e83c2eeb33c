//! `Idempotency-Key`: a request that is posted again is answered again, and not sent again.
//!
//! Browsers need this as much as scripts do: Chromium repeats a POST by itself when a kept-alive
//! connection closes before the answer.

use std::sync::Arc;

use shared::{InvalidField, NewRequest, Request, State};

use super::{Error, Posting, Requests, in_time};

pub(crate) const HEADER: &str = "Idempotency-Key";
const MAX_KEY_LENGTH: usize = 255;

pub(crate) fn read_key(header: &[u8]) -> Result<String, InvalidField> {
    // The IETF's draft puts the key in quotes, and most clients do not.
    let key = str::from_utf8(header).unwrap_or_default().trim().trim_matches('"');
    let is_sound = (1..=MAX_KEY_LENGTH).contains(&key.len()) && !key.contains(char::is_control);
    let reason = format!("must be 1 to {MAX_KEY_LENGTH} characters of text");
    is_sound.then(|| key.to_owned()).ok_or_else(|| InvalidField::new(HEADER, reason))
}

impl Requests {
    /// Submits a request unless its key has been used. It must be run to its end: the key's turn has
    /// to last until the request is committed.
    pub(crate) async fn submit_once(
        self: Arc<Self>,
        posting: Posting,
        key: String,
    ) -> Result<Request, Error> {
        let _turn = self.idempotency.take((&posting.actor.desk.name, &key)).await;
        let first =
            in_time(posting.posted_at, self.store.request_with_key(&posting.actor.desk.name, &key));
        let Some(first) = first.await? else { return self.submit(posting, Some(key)).await };
        if first.operator() != posting.actor.name() {
            return Err(
                InvalidField::new(HEADER, "was used at this desk by another account").into()
            );
        }
        let first_order = NewRequest::repeating(&first).validate().ok();
        let mut again = posting.new;
        if first.alias.as_ref().is_some_and(|alias| alias.id == again.remote_user) {
            again.remote_user.clone_from(&first.remote_user);
        }
        if first.incident != again.incident || first_order != Some(again.validate()?) {
            return Err(InvalidField::new(HEADER, "was used before, with another body").into());
        }
        let was_refused_at_once = (first.state, first.revision) == (State::Refused, 1);
        if was_refused_at_once { Err(Error::Refused(Box::new(first))) } else { Ok(first) }
    }
}
