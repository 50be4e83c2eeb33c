//! Text messages.

use gloo_net::http::Method;
use shared::{McpttId, NewText, Page, Text, TextsRead};

use super::{HttpRequest, Result, get, with_query};

/// Fetches the latest texts of a conversation, newest first.
pub(crate) async fn conversation(with: McpttId) -> Result<Page<Text>> {
    get(&with_query("/texts", &[("with", with.as_str())])).await
}

pub(crate) async fn send_text(text: &NewText) -> Result<()> {
    HttpRequest::new(Method::POST, "/texts").once().json(text).finish().await
}

pub(crate) async fn mark_read(read: TextsRead) -> Result<()> {
    HttpRequest::new(Method::POST, "/texts/read").json(&read).finish().await
}
