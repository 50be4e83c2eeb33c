//! What is live at a desk: its calls, its board, and in the demo the radios behind them.

use gloo_net::http::Method;
use shared::{
    AlertId, AliasChange, CallBackId, CallId, CallSettings, Clearing, ConditionChange,
    GroupCondition, GroupSet, McpttId, Named, NewCall, NewPatch, Page, PatchId, Selection,
    TileChange, Transfer, VoiceCall, training::TrainingAction,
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

pub(crate) async fn transfer_call(id: CallId, target: McpttId) -> Result<()> {
    let path = format!("/calls/{id}/transfer");
    HttpRequest::new(Method::POST, &path).json(&Transfer { target }).patient().finish().await
}

pub(crate) async fn change_alias(change: AliasChange) -> Result<()> {
    HttpRequest::new(Method::POST, "/aliases").json(&change).patient().finish().await
}

pub(crate) async fn make_patch(groups: Vec<McpttId>) -> Result<()> {
    HttpRequest::new(Method::POST, "/patches").json(&NewPatch { groups }).patient().finish().await
}

pub(crate) async fn remove_patch(id: PatchId, force: bool) -> Result<()> {
    HttpRequest::new(Method::DELETE, &format!("/patches/{id}?force={force}"))
        .patient()
        .finish()
        .await
}

pub(crate) async fn keep_patch(id: PatchId) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/patches/{id}/keep")).finish().await
}

pub(crate) async fn change_condition(id: CallId, condition: Option<GroupCondition>) -> Result<()> {
    let path = format!("/calls/{id}/condition");
    HttpRequest::new(Method::PUT, &path)
        .json(&ConditionChange { condition })
        .patient()
        .finish()
        .await
}

pub(crate) async fn clear_condition(group: McpttId) -> Result<()> {
    HttpRequest::new(Method::POST, "/board/conditions/clear")
        .json(&Clearing { group })
        .patient()
        .finish()
        .await
}

pub(crate) async fn participants(id: CallId) -> Result<Page<Named>> {
    get(&format!("/calls/{id}/participants")).await
}

pub(crate) async fn dismiss_missed_call(id: CallId) -> Result<()> {
    HttpRequest::new(Method::POST, &format!("/calls/{id}/dismiss")).finish().await
}

pub(crate) async fn change_tile(change: TileChange) -> Result<()> {
    HttpRequest::new(Method::PATCH, "/board/tiles").json(&change).finish().await
}

pub(crate) async fn save_set(set: GroupSet) -> Result<()> {
    HttpRequest::new(Method::PUT, "/board/sets").json(&set).finish().await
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
