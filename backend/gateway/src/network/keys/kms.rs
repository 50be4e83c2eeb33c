//! The HTTP side of the key management server (TS 33.180 D.2).

use anyhow::{Context, Result, ensure};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::header::CONTENT_TYPE;
use security::kms::{PresharedKey, Response, Transport};
use shared::McpttId;
use url::Url;
use zeroize::Zeroizing;

use super::{Keyring, now};
use crate::{config::Security, util::web_client};

const ROOT: &str = "/keymanagement/identity/v1";
const MAX_BYTES: usize = 1 << 20;

/// A KMS's answer as it came, which is also how it is stored.
pub(super) type Answer = Zeroizing<String>;

pub(super) struct Kms {
    client: reqwest::Client,
    url: Url,
    preshared: Option<(PresharedKey, Option<PresharedKey>)>,
}

impl Kms {
    pub(super) fn new(settings: &Security) -> Result<Self> {
        let client = web_client::builder(settings.ca_file.as_deref())?.build()?;
        Ok(Self { client, url: settings.kms_url.clone(), preshared: settings.preshared_keys()? })
    }

    pub(super) fn transport(&self, user: &McpttId) -> Option<Transport> {
        let (transport, integrity) = self.preshared.as_ref()?;
        Some(Transport::new(user.as_str(), transport, integrity.as_ref()))
    }

    /// The configured URL may have the standard's root already.
    fn url_of(&self, path: &[&str]) -> Url {
        let start =
            format!("{}{ROOT}", self.url.path().trim_end_matches('/').trim_end_matches(ROOT));
        let mut url = self.url.clone();
        url.set_path(&path.iter().fold(start, |path, segment| {
            format!("{path}/{}", utf8_percent_encode(segment, NON_ALPHANUMERIC))
        }));
        url
    }
}

impl Keyring {
    /// Sends one request with the desk's access token. The answer is no error, and is genuine.
    pub(super) async fn ask_kms(&self, path: &[&str]) -> Result<Answer> {
        let (kms, name) = (&self.service.kms, path.first().unwrap_or(&""));
        let token = self
            .token
            .borrow()
            .clone()
            .context("the KMS needs an access token, and the account has none")?;
        let (url, transport) = (kms.url_of(path), kms.transport(&self.user));
        // Until its certificate has come, the KMS is known only by its host.
        let kms_uri = self.sets.borrow().home().map(|home| home.kms_uri.clone());
        let kms_uri = kms_uri.as_deref().or(url.host_str()).unwrap_or_default();
        let exchange = async {
            let _turn = self.service.asking.enter(self).await;
            let body = transport
                .as_ref()
                .map(|it| it.request(kms_uri, url.as_str(), now()))
                .unwrap_or_default();
            let request = kms
                .client
                .post(url.clone())
                .bearer_auth(token.expose())
                .header(CONTENT_TYPE, "application/xml");
            // An empty body needs its length said, or some servers answer 411.
            let response = request
                .header("Content-Length", body.len())
                .body(body)
                .send()
                .await
                .map_err(reqwest::Error::without_url)?;
            ensure!(response.status().is_success(), "it answered {}", response.status());
            let answer = Zeroizing::new(
                String::from_utf8(web_client::read_body(response, MAX_BYTES).await?)
                    .ok()
                    .context("its answer is not UTF-8")?,
            );
            Response::read(&answer, transport.as_ref())?;
            Ok(answer)
        };
        exchange.await.with_context(|| format!("`{name}` at the KMS failed"))
    }
}
