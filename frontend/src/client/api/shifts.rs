//! The desks, and what passes between those who staff them.

use gloo_net::http::Method;
use shared::{AccountName, AlertId, DeskChoice, DeskStatus, Me, NewNote, Page, Passing, SignIn};

use super::{HttpRequest, Result, get};

pub(crate) async fn desks() -> Result<Page<DeskStatus>> {
    get("/desks").await
}

pub(crate) async fn take_desk(desk: Option<AccountName>) -> Result<Me> {
    HttpRequest::new(Method::PUT, "/me/desk").json(&DeskChoice { desk }).read().await
}

pub(crate) async fn hand_over(relief: &SignIn) -> Result<()> {
    HttpRequest::new(Method::POST, "/session/handover").json(relief).finish().await
}

pub(crate) async fn leave_note(text: String) -> Result<()> {
    HttpRequest::new(Method::PUT, "/board/note").json(&NewNote { text }).finish().await
}

pub(crate) async fn remove_note() -> Result<()> {
    HttpRequest::new(Method::DELETE, "/board/note").finish().await
}

pub(crate) async fn pass_alert(id: AlertId, desk: AccountName) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/alerts/{id}/pass"))
        .json(&Passing { desk })
        .finish()
        .await
}
