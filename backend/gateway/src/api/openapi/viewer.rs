//! `/api/docs`: Swagger UI, from the binary and under the same policy as the console.

use std::sync::Arc;

use anyhow::anyhow;
use axum::{
    http::header,
    response::{Html, IntoResponse},
};
use utoipa_swagger_ui::Config;

use crate::api::{Result, extract::Id, problem::ApiError};

const PAGE: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The API of mcptt-dispatch</title>
<link rel="icon" href="/api/docs/favicon-32x32.png">
<link rel="stylesheet" href="/api/docs/swagger-ui.css">
<link rel="stylesheet" href="/api/docs/index.css">
<main id="swagger-ui"></main>
<script src="/api/docs/swagger-ui-bundle.js"></script>
<script src="/api/docs/swagger-ui-standalone-preset.js"></script>
<script src="/api/docs/swagger-initializer.js"></script>
</html>
"#;

pub(in crate::api) async fn page() -> Html<&'static str> {
    Html(PAGE)
}

pub(in crate::api) async fn file(Id(name): Id<String>) -> Result<impl IntoResponse> {
    let no_such_file = || ApiError::not_found("There is no such file.");
    if !PAGE.contains(&format!("\"/api/docs/{name}\"")) {
        return Err(no_such_file());
    }
    // The validator is turned off, because it is a service on another host.
    let config = Config::from("/api/v1/openapi.json").use_base_layout().validator_url("none");
    let file = utoipa_swagger_ui::serve(&name, Arc::new(config));
    let file = file.map_err(|error| anyhow!("the viewer's {name}: {error}"))?;
    let file = file.ok_or_else(no_such_file)?;
    Ok(([(header::CONTENT_TYPE, file.content_type)], file.bytes))
}
