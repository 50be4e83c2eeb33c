//! A body that is written when its request leaves, for a request that is sent again and again.

use std::{fmt, future, sync::Arc};

use futures_util::{FutureExt, future::BoxFuture};

use crate::{Body, SendError};

/// Writes a request's body anew each time, so that the body can hold what goes stale, such as a key
/// or a time. A plain [`Body`] converts into a source that always gives it.
#[derive(Clone)]
pub struct BodySource(
    Arc<dyn Fn(Occasion) -> BoxFuture<'static, Result<Body, String>> + Send + Sync>,
);

/// Why a body is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// The request makes state that the server does not have.
    Initial,
    /// The request may modify or repeat what the server has.
    Repeat,
}

impl BodySource {
    /// The request waits for `write`. An error says why there is no body, and the request is tried again later.
    pub fn new<F>(write: impl Fn(Occasion) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Body, String>> + Send + 'static,
    {
        Self(Arc::new(move |occasion| write(occasion).boxed()))
    }

    pub(crate) async fn write(&self, occasion: Occasion) -> Result<Body, SendError> {
        (self.0)(occasion).await.map_err(SendError::NotSent)
    }
}

impl From<Body> for BodySource {
    fn from(body: Body) -> Self {
        Self::new(move |_| future::ready(Ok(body.clone())))
    }
}

impl PartialEq for BodySource {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for BodySource {}

impl fmt::Debug for BodySource {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("BodySource")
    }
}
