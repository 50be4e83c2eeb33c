//! The API, as one caller.

use futures_util::{SinkExt, StreamExt};
use reqwest::{
    Method,
    header::{HeaderMap, HeaderName},
};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_tungstenite::{
    MaybeTlsStream, WebSocketStream,
    tungstenite::{self, Message, client::IntoClientRequest},
};

use super::{PASSWORD, PATIENCE, eventually, soon};

#[derive(Clone)]
pub(crate) struct Client {
    pub(crate) url: String,
    headers: HeaderMap,
    http: reqwest::Client,
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) headers: HeaderMap,
    /// A string where the body is not JSON.
    pub(crate) body: Value,
}

pub(crate) struct Events(WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Client {
    pub(crate) fn new(url: &str) -> Self {
        #[expect(deprecated, reason = "these calls use no TLS, but reqwest wants a provider")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).timeout(PATIENCE);
        Self { url: url.to_owned(), headers: HeaderMap::new(), http: http.build().unwrap() }
    }

    pub(crate) fn with_token(url: &str, token: &str) -> Self {
        Self::new(url).with_header("authorization", &format!("Bearer {token}"))
    }

    pub(crate) fn with_header(&self, name: &'static str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.insert(HeaderName::from_static(name), value.parse().unwrap());
        client
    }

    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    /// The same caller, at another node.
    pub(crate) fn at(&self, url: &str) -> Self {
        Self { url: url.to_owned(), ..self.clone() }
    }

    /// A browser on the console's own page.
    pub(crate) async fn signed_in(&self, name: &str) -> Self {
        self.signed_in_with(name, PASSWORD).await
    }

    pub(crate) async fn signed_in_with(&self, name: &str, password: &str) -> Self {
        let browser = self.with_header("origin", &self.url);
        let answer = browser.post("/session", &json!({"name": name, "password": password})).await;
        let cookie = answer.headers["set-cookie"].to_str().unwrap();
        browser.with_header("cookie", cookie.split(';').next().unwrap())
    }

    pub(crate) async fn call(
        &self,
        method: Method,
        path: &str,
        body: impl Into<Vec<u8>>,
    ) -> Answer {
        self.exchange(method, &format!("/api/v1{path}"), body).await
    }

    /// Fetches a file, which must be there.
    pub(crate) async fn file(&self, path: &str) -> Vec<u8> {
        let request =
            self.http.get(format!("{}/api/v1{path}", self.url)).headers(self.headers.clone());
        request.send().await.unwrap().error_for_status().unwrap().bytes().await.unwrap().into()
    }

    /// Outside the API.
    pub(crate) async fn at_root(&self, path: &str) -> Answer {
        self.exchange(Method::GET, path, "").await
    }

    async fn exchange(&self, method: Method, path: &str, body: impl Into<Vec<u8>>) -> Answer {
        let request = self.http.request(method, format!("{}{path}", self.url));
        let response =
            request.headers(self.headers.clone()).body(body.into()).send().await.unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let text = response.text().await.unwrap();
        Answer { status, headers, body: serde_json::from_str(&text).unwrap_or(text.into()) }
    }

    pub(crate) async fn get(&self, path: &str) -> Answer {
        self.call(Method::GET, path, "").await
    }

    pub(crate) async fn post(&self, path: &str, body: &Value) -> Answer {
        self.call(Method::POST, path, body.to_string()).await
    }

    pub(crate) async fn put(&self, path: &str, body: &Value) -> Answer {
        self.call(Method::PUT, path, body.to_string()).await
    }

    pub(crate) async fn patch(&self, path: &str, body: &Value) -> Answer {
        self.call(Method::PATCH, path, body.to_string()).await
    }

    pub(crate) async fn delete(&self, path: &str) -> Answer {
        self.call(Method::DELETE, path, "").await
    }

    pub(crate) async fn items(&self, path: &str) -> Vec<Value> {
        self.get(path).await.expect(200)["items"].as_array().unwrap().clone()
    }

    /// Returns the request's path.
    pub(crate) async fn send(&self, request: &Value) -> String {
        let request = self.post("/requests", request).await.expect(202);
        format!("/requests/{}", request["id"].as_str().unwrap())
    }

    /// Waits until the request at this path is no longer in flight.
    pub(crate) async fn result(&self, path: &str) -> Value {
        self.get(&format!("{path}?wait=50")).await.expect(200)
    }

    pub(crate) async fn send_and_wait(&self, request: &Value) -> Value {
        self.result(&self.send(request).await).await
    }

    pub(crate) async fn state(&self, path: &str) -> Value {
        self.get(path).await.expect(200)["state"].take()
    }

    /// Asks for `path` until its answer passes the test, and returns that answer.
    pub(crate) async fn await_body(&self, path: &str, test: impl Fn(&Value) -> bool) -> Value {
        eventually(path, async || Some(self.get(path).await.body).filter(&test)).await
    }

    pub(crate) async fn await_registration(&self, wanted: &str) -> Value {
        self.await_body("/me", |me| me["registration"] == wanted).await
    }

    /// An error is the HTTP status that refused the WebSocket.
    pub(crate) async fn events(&self, query: &str) -> Result<Events, u16> {
        self.socket(&format!("/events?{query}")).await
    }

    pub(crate) async fn socket(&self, path: &str) -> Result<Events, u16> {
        let url = format!("{}/api/v1{path}", self.url.replacen("http", "ws", 1));
        let mut request = url.into_client_request().unwrap();
        request.headers_mut().extend(self.headers.clone());
        match tokio_tungstenite::connect_async(request).await {
            Ok((socket, _)) => Ok(Events(socket)),
            Err(tungstenite::Error::Http(response)) => Err(response.status().as_u16()),
            Err(error) => panic!("{error}"),
        }
    }
}

impl Answer {
    #[track_caller]
    pub(crate) fn expect(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.body);
        if status >= 400 {
            assert_eq!(self.headers["content-type"], "application/problem+json");
        }
        self.body
    }
}

impl Events {
    /// The next event of this type.
    pub(crate) async fn next(&mut self, kind: &str) -> Value {
        self.until(|event| event["type"] == kind).await
    }

    /// The next message that passes the test.
    pub(crate) async fn until(&mut self, test: impl Fn(&Value) -> bool) -> Value {
        let passing = async {
            loop {
                let message = self.read().await.expect("the socket closed");
                if test(&message) {
                    return message;
                }
            }
        };
        soon("the right message", passing).await
    }

    pub(crate) fn into_inner(self) -> WebSocketStream<MaybeTlsStream<TcpStream>> {
        self.0
    }

    pub(crate) async fn say(&mut self, message: &Value) {
        self.0.send(Message::text(message.to_string())).await.unwrap();
    }

    pub(crate) async fn sound(&mut self, frame: tungstenite::Message) {
        self.0.send(frame).await.unwrap();
    }

    /// Returns once the gateway has handled all that was sent, which an HTTP request could overtake.
    pub(crate) async fn settle(&mut self) {
        self.0.send(Message::Ping(Vec::new().into())).await.unwrap();
        while !soon("the pong", self.0.next()).await.unwrap().unwrap().is_pong() {}
    }

    /// Reads every message that is due, of which there must be one.
    pub(crate) async fn gather(&mut self) -> Vec<Value> {
        let mut messages = vec![self.until(|_| true).await];
        self.0.send(Message::Ping(Vec::new().into())).await.unwrap();
        loop {
            match soon("the pong", self.0.next()).await.unwrap().unwrap() {
                Message::Text(text) => messages.push(serde_json::from_str(&text).unwrap()),
                Message::Pong(_) => return messages,
                _ => {}
            }
        }
    }

    pub(crate) async fn close_code(&mut self) -> u16 {
        let closed = async {
            loop {
                if let Err(code) = self.read().await {
                    return code;
                }
            }
        };
        soon("the close", closed).await
    }

    /// With or without a close frame.
    pub(crate) async fn ended(&mut self) {
        soon("the end", async { while let Some(Ok(_)) = self.0.next().await {} }).await;
    }

    async fn read(&mut self) -> Result<Value, u16> {
        loop {
            match soon("an event", self.0.next()).await.unwrap().unwrap() {
                Message::Text(text) => return Ok(serde_json::from_str(&text).unwrap()),
                Message::Close(frame) => return Err(frame.unwrap().code.into()),
                _ => {}
            }
        }
    }
}
