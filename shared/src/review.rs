//! Reviews: a supervisor's verdict on each silent request that was not refused.
//!
//! - `GET /reviews` takes a [`RequestFilter`](crate::RequestFilter), and gives a page of
//!   [`Reviewable`], newest first. With `review=waiting` it is the queue, whose length is the
//!   `total` of the [`Overview`](crate::Overview) with that filter.
//! - `GET /requests/{id}/review` gives one [`Reviewable`], or 404 if the request needs no review.
//! - `POST /requests/{id}/review`, for supervisors, takes a [`NewReview`] and answers 201 with the
//!   [`Reviewable`], 403 `own_request`, 409 `already_reviewed` or 409 `needs_no_review`.
//!
//! A dispatcher may read the reviews of their own requests.

use serde::{Deserialize, Serialize};

use crate::{
    AccountName, InvalidField, MAX_NOTE_LENGTH, Request, State, Timestamp, words::vocabulary,
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Reviewable {
    pub request: Request,
    /// `None` while it waits.
    pub review: Option<Review>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Review {
    pub verdict: Verdict,
    pub comment: String,
    pub by: AccountName,
    pub at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct NewReview {
    pub verdict: Verdict,
    pub comment: String,
}

vocabulary! {
    Verdict {
        Justified = "justified",
        Flagged = "flagged",
    }
}

vocabulary! {
    ReviewState {
        Waiting = "waiting",
        Justified = "justified",
        Flagged = "flagged",
    }
}

impl Reviewable {
    /// `None` for a request that needs no review.
    pub fn state(&self) -> Option<ReviewState> {
        let verdict = self.review.as_ref().map(|review| review.verdict);
        ReviewState::of(self.request.notify, self.request.state, verdict)
    }
}

impl ReviewState {
    /// `None` for a request that needs no review.
    pub fn of(notify: bool, state: State, verdict: Option<Verdict>) -> Option<Self> {
        match verdict {
            Some(Verdict::Justified) => Some(Self::Justified),
            Some(Verdict::Flagged) => Some(Self::Flagged),
            None => (!notify && state != State::Refused).then_some(Self::Waiting),
        }
    }
}

impl NewReview {
    pub fn validate(&self) -> Result<(), InvalidField> {
        let invalid = |reason: &str| Err(InvalidField::new("comment", reason));
        if self.comment.trim().is_empty() {
            invalid("is required: give the reason for the verdict")
        } else if self.comment.chars().count() > MAX_NOTE_LENGTH {
            invalid(&format!("must be at most {MAX_NOTE_LENGTH} characters"))
        } else if self.comment.chars().any(|c| c.is_control() && !"\r\n\t".contains(c)) {
            invalid("must not contain control characters")
        } else {
            Ok(())
        }
    }
}
