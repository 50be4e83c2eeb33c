//! What is live at a desk: its calls, its board, and in the demo the radios behind them.

use gloo_net::http::Method;
use shared::{
    AlertId, CallBackId, CallId, CallSettings, McpttId, NewCall, Selection, VoiceCall,
    training::TrainingAction,
};

use super::{HttpRequest, Result, get};

pub(crate) async fn place_call(call: &NewCall) -> Result<()> {
    HttpRequest::new(Method::POST, "/calls").json(call).finish().await
}

pub(crate) async fn call(id: CallId) -> Result<VoiceCall> {
    get(&format!("/calls/{id}")).await
}

pub(crate) async fn answer_call(id: CallId) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/calls/{id}/answer")).finish().await
}

pub(crate) async fn end_call(id: CallId) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/calls/{id}/end")).finish().await
}

pub(crate) async fn change_call_settings(settings: CallSettings) -> Result<()> {
    HttpRequest::new(Method::PUT, "/calls/settings").json(&settings).finish().await
}

pub(crate) async fn acknowledge_alert(id: AlertId) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/alerts/{id}/acknowledge")).finish().await
}

pub(crate) async fn dismiss_call_back(id: CallBackId) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/call-backs/{id}/dismiss")).finish().await
}

pub(crate) async fn select_group(group: Option<McpttId>) -> Result<()> {
    HttpRequest::new(Method::PUT, "/board/selected-group").json(&Selection { group }).finish().await
}

/// Looks for simulated radios, and so succeeds only in the demo.
pub(crate) async fn find_training() -> Result<()> {
    HttpRequest::new(Method::GET, "/training/radios").finish().await
}

pub(crate) async fn work_radio(action: &TrainingAction) -> Result<()> {
    HttpRequest::new(Method::POST, "/training/actions").json(action).finish().await
}
