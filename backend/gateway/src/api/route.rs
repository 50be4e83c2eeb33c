//! A route of the API together with its description, so that neither exists without the other.
//!
//! Parameters, body, answer and sign-in are read from the handler's types (see [`signature`]).
//! A route states only what they cannot show.

mod signature;

use std::sync::Arc;

use axum::{
    extract::{DefaultBodyLimit, Request, State},
    handler::Handler,
    http::HeaderName,
    response::Response,
    routing::{MethodFilter, MethodRouter, on},
};
use futures_util::future::BoxFuture;
use utoipa::ToSchema;

use self::signature::Signature;
use super::openapi::{Content, Operation, Shape};
use crate::api::App;

#[derive(Clone)]
pub(super) struct Route {
    pub(super) handler: MethodRouter<Arc<App>>,
    pub(super) operation: Operation,
}

/// The `Location` header of an answer.
pub(super) type Location = [(HeaderName, String); 1];

type Answer = BoxFuture<'static, Response>;

macro_rules! methods {
    ($($method:ident = $filter:ident),+) => {$(
        pub(super) fn $method<H, T: 'static, Arguments>(
            path: &'static str,
            handler: H,
            summary: &'static str,
        ) -> Route
        where
            H: Handler<T, Arc<App>, Future = Answer> + Signature<Arguments>,
        {
            let method = stringify!($method);
            let mut operation = Operation { method, path, summary, ..Operation::default() };
            H::describe(&mut operation);
            let handle = Arc::new(move |request, app| handler.clone().call(request, app));
            Route { handler: serve(MethodFilter::$filter, handle), operation }
        }
    )+};
}

methods!(get = GET, post = POST, put = PUT, patch = PATCH, delete = DELETE);

/// axum's layers see one type of handler here. Given each handler's own type, the compiler proves
/// its future `Send` again for every layer, which slows the gateway's build.
fn serve(
    method: MethodFilter,
    handle: Arc<dyn Fn(Request, Arc<App>) -> Answer + Send + Sync>,
) -> MethodRouter<Arc<App>> {
    on(method, move |State(app), request| handle(request, app))
}

impl Route {
    /// Adds a note, in Markdown, on what the summary leaves out.
    pub(super) fn note(mut self, text: &'static str) -> Self {
        self.operation.notes.push(text);
        self
    }

    /// Declares a status of success. Without any, it is 200 with a body and 204 without.
    pub(super) fn answers(mut self, status: u16) -> Self {
        self.operation.statuses.push(status);
        self
    }

    /// Declares a problem beyond the common ones, with its codes.
    pub(super) fn problem(mut self, status: u16, codes: &'static str) -> Self {
        self.operation.problems.push((status, codes));
        self
    }

    /// Declares the media type of a response that the handler writes itself.
    pub(super) fn file(mut self, media_type: &'static str) -> Self {
        self.operation.answer = Some(Content::File(media_type));
        self
    }

    /// Declares a response that has a JSON text of the type `T` on each line.
    pub(super) fn lines_of<T: ToSchema>(mut self, media_type: &'static str) -> Self {
        self.operation.answer = Some(Content::Lines(media_type, Shape::of::<T>()));
        self
    }

    /// Declares the gateway's text messages on a WebSocket.
    pub(super) fn sends<T: ToSchema>(mut self) -> Self {
        self.operation.answer = Some(Content::Json(Shape::of::<T>()));
        self
    }

    /// Declares that each of the gateway's text messages on a WebSocket is an array of `T`.
    pub(super) fn sends_lists_of<T: ToSchema>(mut self) -> Self {
        self.operation.answer = Some(Content::List(Shape::of::<T>()));
        self
    }

    /// Declares the client's text messages on a WebSocket.
    pub(super) fn receives<T: ToSchema>(mut self) -> Self {
        self.operation.client_message = Some(Shape::of::<T>());
        self
    }

    pub(super) fn body_limit(mut self, bytes: usize) -> Self {
        self.handler = self.handler.layer(DefaultBodyLimit::max(bytes));
        self
    }
}
