//! Where responders are, and whether they are well.

use gloo_net::http::Method;
use shared::{FollowId, MapSource, McpttId, Nearby, NewFollow, NewTimer, Page, Position, TimerId};

use super::{HttpRequest, Result, get};
use crate::browser::with_query;

pub(crate) async fn map_source() -> Result<MapSource> {
    get("/map").await
}

pub(crate) async fn nearest(user: &McpttId) -> Result<Page<Nearby>> {
    get(&with_query("/positions/nearest", &[("user", user.as_str())])).await
}

pub(crate) async fn track(user: &McpttId) -> Result<Page<Position>> {
    get(&with_query("/positions/track", &[("user", user.as_str())])).await
}

pub(crate) async fn follow(new: NewFollow) -> Result<()> {
    HttpRequest::new(Method::POST, "/follows").json(&new).finish().await
}

pub(crate) async fn stop_following(id: FollowId) -> Result<()> {
    HttpRequest::new(Method::DELETE, &format!("/follows/{id}")).finish().await
}

pub(crate) async fn start_timer(new: NewTimer) -> Result<()> {
    HttpRequest::new(Method::POST, "/timers").json(&new).finish().await
}

pub(crate) async fn check_in(id: TimerId) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/timers/{id}/check-in")).finish().await
}

pub(crate) async fn stop_timer(id: TimerId) -> Result<()> {
    HttpRequest::new(Method::DELETE, &format!("/timers/{id}")).finish().await
}
