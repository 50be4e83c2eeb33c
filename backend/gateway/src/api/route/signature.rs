//! What the types of a handler's arguments and result say about its operation.

use axum::{
    Json,
    body::Bytes,
    extract::Path,
    http::{HeaderMap, Method, StatusCode},
    response::{Redirect, Response},
};
use axum_extra::extract::CookieJar;
use utoipa::ToSchema;

use super::Location;
use crate::access::policy::Audience;
use crate::api::{
    State,
    caller::{Address, Caller, Live, Observer},
    extract::{Body, Id, IdempotencyKey, Query},
    openapi::{Content, Operation, Shape},
    socket::Upgrade,
};

/// A handler whose arguments and result are all [`Part`]s.
pub(in crate::api) trait Signature<Arguments> {
    fn describe(operation: &mut Operation);
}

pub(in crate::api) trait Part {
    fn describe(_: &mut Operation) {}
}

macro_rules! signature {
    ($($argument:ident)*) => {
        impl<F, Answer, $($argument: Part),*> Signature<($($argument,)*)> for F
        where
            F: Fn($($argument),*) -> Answer,
            Answer: Future<Output: Part>,
        {
            fn describe(operation: &mut Operation) {
                $($argument::describe(operation);)*
                Answer::Output::describe(operation);
            }
        }
    };
}

signature!();
signature!(A);
signature!(A B);
signature!(A B C);
signature!(A B C D);
signature!(A B C D E);

impl Part for State {}
impl Part for Address {}
impl Part for CookieJar {}
impl Part for HeaderMap {}
impl Part for Method {}
impl Part for Response {}
impl Part for StatusCode {}

impl<A: Audience> Part for Caller<A> {
    fn describe(operation: &mut Operation) {
        operation.needs_sign_in = true;
        operation.notes.extend(A::NOTE);
    }
}

impl<A: Audience> Part for Live<A> {
    fn describe(operation: &mut Operation) {
        Caller::<A>::describe(operation);
    }
}

impl<A: Audience> Part for Observer<A> {
    fn describe(operation: &mut Operation) {
        Caller::<A>::describe(operation);
    }
}

impl<C: Part> Part for Upgrade<C> {
    fn describe(operation: &mut Operation) {
        operation.statuses.push(101);
        operation.problems.push((400, "`not_a_websocket`."));
        operation.notes.push("A WebSocket.");
        C::describe(operation);
    }
}

impl<T: ToSchema> Part for Id<T> {
    fn describe(operation: &mut Operation) {
        operation.variables.push(Shape::of::<T>());
    }
}

impl<A: ToSchema, B: ToSchema> Part for Path<(A, B)> {
    fn describe(operation: &mut Operation) {
        operation.variables.extend([Shape::of::<A>(), Shape::of::<B>()]);
    }
}

impl<A: ToSchema, B: ToSchema, C: ToSchema> Part for Path<(A, B, C)> {
    fn describe(operation: &mut Operation) {
        operation.variables.extend([Shape::of::<A>(), Shape::of::<B>(), Shape::of::<C>()]);
    }
}

impl<T: ToSchema> Part for Query<T> {
    fn describe(operation: &mut Operation) {
        operation.query = Some(Shape::of::<T>());
    }
}

impl<T: ToSchema> Part for Body<T> {
    fn describe(operation: &mut Operation) {
        operation.body = Some(Content::Json(Shape::of::<T>()));
    }
}

impl Part for IdempotencyKey {
    fn describe(operation: &mut Operation) {
        operation.is_idempotent = true;
    }
}

impl Part for Bytes {
    fn describe(operation: &mut Operation) {
        operation.body = Some(Content::File("application/octet-stream"));
    }
}

impl<T: ToSchema> Part for Json<T> {
    fn describe(operation: &mut Operation) {
        operation.answer = Some(Content::Json(Shape::of::<T>()));
    }
}

impl Part for Location {
    fn describe(operation: &mut Operation) {
        operation.has_location = true;
    }
}

impl Part for Redirect {
    fn describe(operation: &mut Operation) {
        Location::describe(operation);
        operation.statuses.push(303);
    }
}

impl<T: Part, E> Part for Result<T, E> {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
    }
}

impl<A: Part, B: Part> Part for (A, B) {
    fn describe(operation: &mut Operation) {
        A::describe(operation);
        B::describe(operation);
    }
}

impl<A: Part, B: Part, C: Part> Part for (A, B, C) {
    fn describe(operation: &mut Operation) {
        <((A, B), C)>::describe(operation);
    }
}
