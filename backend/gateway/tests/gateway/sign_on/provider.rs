//! An identity provider whose token endpoint says what the test tells it to.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use axum::{
    Json, Router,
    extract::State,
    http::StatusCode,
    routing::{get, post},
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use ring::hmac;
use serde_json::{Value, json};
use shared::Timestamp;
use tokio::net::TcpListener;

use crate::support::with;

pub(super) const SECRET: &str = "the-client-secret";

pub(super) struct Provider {
    pub(super) issuer: String,
    script: Arc<Mutex<Script>>,
}

#[derive(Default)]
struct Script {
    answers: VecDeque<(StatusCode, Json<Value>)>,
    refresh_tokens_shown: Vec<String>,
}

impl Provider {
    pub(super) async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let issuer = format!("http://{}", listener.local_addr().unwrap());
        let metadata = json!({
            "issuer": issuer,
            "authorization_endpoint": format!("{issuer}/authorize"),
            "token_endpoint": format!("{issuer}/token"),
            "jwks_uri": format!("{issuer}/keys"),
            "response_types_supported": ["code"],
            "subject_types_supported": ["public"],
            "id_token_signing_alg_values_supported": ["HS256"],
        });
        let script = Arc::default();
        let router = Router::new()
            .route("/.well-known/openid-configuration", get(Json(metadata)))
            .route("/keys", get(Json(json!({"keys": []}))))
            .route("/token", post(token))
            .with_state(Arc::clone(&script));
        tokio::spawn(axum::serve(listener, router).into_future());
        Self { issuer, script }
    }

    /// Queues an answer. With none queued, the answer is 503.
    pub(super) fn answer(&self, status: u16, fields: Value) {
        let body = Json(with(json!({"token_type": "Bearer"}), fields));
        self.script.lock().unwrap().answers.push_back((status.try_into().unwrap(), body));
    }

    pub(super) fn id_token(&self, claims: Value, key: &str) -> String {
        let now = Timestamp::now().0 / 1000;
        let usual =
            json!({"iss": self.issuer, "aud": "console", "sub": "1", "iat": now, "exp": now + 600});
        let parts = [json!({"alg": "HS256"}), with(usual, claims)];
        let signed = parts.map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        let key = hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes());
        format!("{signed}.{}", URL_SAFE_NO_PAD.encode(hmac::sign(&key, signed.as_bytes())))
    }

    pub(super) fn refresh_tokens_shown(&self) -> Vec<String> {
        self.script.lock().unwrap().refresh_tokens_shown.clone()
    }
}

async fn token(script: State<Arc<Mutex<Script>>>, form: String) -> (StatusCode, Json<Value>) {
    let mut script = script.lock().unwrap();
    let Some(answer) = script.answers.pop_front() else {
        return (StatusCode::SERVICE_UNAVAILABLE, Json(Value::Null));
    };
    let shown = form.split('&').find_map(|field| field.strip_prefix("refresh_token="));
    script.refresh_tokens_shown.extend(shown.map(str::to_owned));
    answer
}
