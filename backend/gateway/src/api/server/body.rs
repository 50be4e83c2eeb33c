//! A time limit on every request's body, which grows with what has arrived: a large upload has
//! the time that it needs, and a trickle does not.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use axum::BoxError;
use hyper::body::{Body, Bytes, Frame, Incoming, SizeHint};
use tokio::time::{self, Instant, Sleep};

const SLOWEST_BYTES_PER_SECOND: u32 = 16 * 1024;

pub(super) struct Paced {
    body: Incoming,
    deadline: Instant,
    /// Made only for a body that has to be waited for, which few do.
    timer: Option<Pin<Box<Sleep>>>,
}

#[derive(Debug, thiserror::Error)]
#[error("the body arrived too slowly")]
pub(in crate::api) struct TooSlow;

impl Paced {
    pub(super) fn new(body: Incoming, grace: Duration) -> Self {
        Self { body, deadline: Instant::now() + grace, timer: None }
    }
}

impl Body for Paced {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(context) else {
            let deadline = self.deadline;
            let timer = self.timer.get_or_insert_with(|| Box::pin(time::sleep_until(deadline)));
            ready!(timer.as_mut().poll(context));
            return Poll::Ready(Some(Err(TooSlow.into())));
        };
        if let Some(data) = frame.as_ref().and_then(|frame| frame.as_ref().ok()?.data_ref()) {
            self.deadline += Duration::from_secs(data.len() as u64) / SLOWEST_BYTES_PER_SECOND;
            self.timer = None;
        }
        Poll::Ready(frame.map(|frame| frame.map_err(BoxError::from)))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
