//! Sessions, accounts and their tokens, and the check of their way to the network.

use gloo_net::http::Method;
use shared::{
    Account, AccountChange, AccountName, CheckReport, CreatedToken, Me, NewAccount, NewCheck,
    NewToken, Page, PasswordChange, SignIn, SignOnOffer, Token,
};

use super::{HttpRequest, Result, get, with_query};

pub(crate) async fn sign_in(credentials: &SignIn) -> Result<Me> {
    HttpRequest::new(Method::POST, "/session").json(credentials).read().await
}

pub(crate) async fn sign_on_offer() -> Result<SignOnOffer> {
    get("/sign-on").await
}

pub(crate) async fn sign_out() -> Result<()> {
    HttpRequest::new(Method::DELETE, "/session").finish().await
}

pub(crate) async fn me() -> Result<Me> {
    get("/me").await
}

pub(crate) async fn change_password(change: &PasswordChange) -> Result<()> {
    HttpRequest::new(Method::POST, "/me/password").json(change).finish().await
}

pub(crate) async fn accounts(q: String) -> Result<Page<Account>> {
    get(&with_query("/accounts", &[("q", q)])).await
}

pub(crate) async fn add_account(account: &NewAccount) -> Result<()> {
    HttpRequest::new(Method::POST, "/accounts").json(account).finish().await
}

pub(crate) async fn change_account(name: &AccountName, change: &AccountChange) -> Result<()> {
    HttpRequest::new(Method::PATCH, &format!("/accounts/{name}")).json(change).finish().await
}

pub(crate) async fn reconnect(name: &AccountName) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/accounts/{name}/reconnect")).finish().await
}

pub(crate) async fn tokens(name: AccountName) -> Result<Page<Token>> {
    get(&format!("/accounts/{name}/tokens")).await
}

pub(crate) async fn make_token(name: &AccountName, token: &NewToken) -> Result<CreatedToken> {
    HttpRequest::new(Method::POST, &format!("/accounts/{name}/tokens")).json(token).read().await
}

pub(crate) async fn revoke_token(name: &AccountName, token: &Token) -> Result<()> {
    HttpRequest::new(Method::DELETE, &format!("/accounts/{name}/tokens/{}", token.id))
        .finish()
        .await
}

pub(crate) async fn keys() -> Result<shared::Page<shared::DeskKeys>> {
    get("/keys").await
}

pub(crate) async fn check(check: &NewCheck) -> Result<CheckReport> {
    HttpRequest::new(Method::POST, "/check").json(check).patient().read().await
}
