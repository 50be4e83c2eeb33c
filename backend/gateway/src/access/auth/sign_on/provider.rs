//! The identity provider: what we ask it, and what we check of its answers.

use std::{
    borrow::Cow,
    io,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow};
use openidconnect::{
    AdditionalClaims, AuthType, AuthenticationContextClass, AuthorizationCode,
    ClaimsVerificationError, ClientId, ClientSecret, CsrfToken, EmptyExtraTokenFields,
    EndpointMaybeSet, EndpointNotSet, EndpointSet, IdTokenFields, Nonce, OAuth2TokenResponse,
    PkceCodeChallenge, RedirectUrl, RefreshToken, RequestTokenError, Scope, StandardErrorResponse,
    StandardTokenResponse, TokenResponse, UserInfoClaims, UserInfoError, core::*,
};
use serde::{Deserialize, Serialize};
use shared::{Secret, SignOnError, Timestamp};
use tokio::sync::{Mutex, Semaphore};
use url::Url;

use super::{Attempt, Failure, Identity, Tokens, transport::Transport};
use crate::{
    access::accounts,
    config::Oidc,
    util::{files, web_client},
};

const METADATA_KEPT_FOR: Duration = Duration::from_secs(60);
/// A failed discovery is kept this long, so that those who queued behind it share its failure.
const FAILURE_KEPT_FOR: Duration = Duration::from_secs(1);
/// The limit on codes being redeemed at once. Anyone can make us redeem an invented code.
const MAX_REDEMPTIONS: usize = 64;

pub(crate) struct Provider {
    pub(crate) settings: Oidc,
    client_secret: Option<ClientSecret>,
    transport: Transport,
    discovery: Mutex<Option<Discovery>>,
    redemptions: Semaphore,
}

struct Discovery {
    client: Result<Arc<Client>, String>,
    ended_at: Instant,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Claims {
    mcptt_id: Option<String>,
    #[serde(flatten)]
    others: serde_json::Map<String, serde_json::Value>,
}

impl AdditionalClaims for Claims {}

type Answer = StandardTokenResponse<
    IdTokenFields<
        Claims,
        EmptyExtraTokenFields,
        CoreGenderClaim,
        CoreJweContentEncryptionAlgorithm,
        CoreJwsSigningAlgorithm,
    >,
    CoreTokenType,
>;
type Refusal = StandardErrorResponse<CoreErrorResponseType>;
type Client = openidconnect::Client<
    Claims,
    CoreAuthDisplay,
    CoreGenderClaim,
    CoreJweContentEncryptionAlgorithm,
    CoreJsonWebKey,
    CoreAuthPrompt,
    Refusal,
    Answer,
    CoreTokenIntrospectionResponse,
    CoreRevocableToken,
    CoreRevocationErrorResponse,
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;

impl Provider {
    pub(crate) fn new(settings: &Oidc) -> anyhow::Result<Self> {
        let secret = settings.client_secret_file.as_deref().map(files::read_secret).transpose();
        let secret = secret.context("oidc.client_secret_file")?;
        let http = web_client::builder(settings.ca_file.as_deref()).context("oidc.ca_file")?;
        Ok(Self {
            settings: settings.clone(),
            client_secret: secret.map(|secret| ClientSecret::new(secret.expose().to_owned())),
            transport: Transport(http.build().context("cannot prepare calls to oidc.issuer")?),
            discovery: Mutex::default(),
            redemptions: Semaphore::new(MAX_REDEMPTIONS),
        })
    }

    /// Begins a sign-on. Returns where to send the browser, and what it must bring to `redirect_uri`.
    pub(crate) async fn begin(&self, redirect_uri: Url) -> Result<(Url, Attempt), Failure> {
        let client = self.client(METADATA_KEPT_FOR).await?;
        let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
        let redirect_uri = RedirectUrl::from_url(redirect_uri);
        // The crate adds `openid` by itself.
        let scopes = self.settings.scopes.iter().filter(|scope| *scope != "openid");
        let flow = CoreAuthenticationFlow::AuthorizationCode;
        let mut request = client
            .authorize_url(flow, CsrfToken::new_random, Nonce::new_random)
            .set_redirect_uri(Cow::Borrowed(&redirect_uri))
            .set_pkce_challenge(challenge)
            .add_scopes(scopes.cloned().map(Scope::new));
        for class in &self.settings.acr_values {
            request =
                request.add_auth_context_value(AuthenticationContextClass::new(class.clone()));
        }
        // OpenID Connect Core 11: without this, a provider ignores that scope.
        if self.settings.scopes.iter().any(|scope| scope == "offline_access") {
            request = request.add_prompt(CoreAuthPrompt::Consent);
        }
        let (url, state, nonce) = request.url();
        Ok((url, Attempt { state, nonce, verifier, redirect_uri, began_at: Timestamp::now() }))
    }

    pub(super) async fn redeem(
        &self,
        Attempt { nonce, verifier, redirect_uri, .. }: Attempt,
        code: Secret,
    ) -> Result<(Identity, Tokens), Failure> {
        let place = self.redemptions.try_acquire().context("too many sign-ons are under way");
        let _place = place.map_err(Failure::ours)?;
        let client = self.client(METADATA_KEPT_FOR).await?;
        let request = client.exchange_code(AuthorizationCode::new(code.expose().to_owned()));
        let request = request
            .map_err(Failure::invalid)?
            .set_pkce_verifier(verifier)
            .set_redirect_uri(Cow::Owned(redirect_uri));
        let asked_at = Timestamp::now();
        let answer = request.request_async(&self.transport).await.map_err(refusal)?;
        Ok((self.identify(&client, &answer, &nonce).await?, tokens(&answer, asked_at)?))
    }

    /// Redeems a refresh token. [`SignOnError::Denied`] means that it will never work again.
    pub(super) async fn refresh(&self, refresh_token: Secret) -> Result<Tokens, Failure> {
        let client = self.client(METADATA_KEPT_FOR).await?;
        let shown = RefreshToken::new(refresh_token.expose().to_owned());
        let request = client.exchange_refresh_token(&shown).map_err(Failure::invalid)?;
        let asked_at = Timestamp::now();
        let answer = request.request_async(&self.transport).await.map_err(refusal)?;
        let mut tokens = tokens(&answer, asked_at)?;
        // RFC 6749 6: the old refresh token holds unless a new one comes.
        tokens.refresh_token.get_or_insert(refresh_token);
        Ok(tokens)
    }

    /// Reads the claims of the verified ID token, and from the UserInfo endpoint any that it lacks.
    async fn identify(
        &self,
        client: &Client,
        answer: &Answer,
        nonce: &Nonce,
    ) -> Result<Identity, Failure> {
        let id_token = answer.id_token().context("no ID token came").map_err(Failure::invalid)?;
        let mut verified = id_token.claims(&client.id_token_verifier(), nonce);
        if matches!(verified, Err(ClaimsVerificationError::SignatureVerification(_))) {
            // OpenID Connect Core 10.1.1: the provider may have a new key.
            let client = self.client(Duration::ZERO).await?;
            verified = id_token.claims(&client.id_token_verifier(), nonce);
        }
        let claims = verified.context("the ID token is not valid").map_err(Failure::invalid)?;

        let Claims { mcptt_id: mut claimed, mut others } = claims.additional_claims().clone();
        let mut mapped = others.remove(&self.settings.claim);
        let (token, subject) = (answer.access_token().clone(), claims.subject().clone());
        if (claimed.is_none() || mapped.is_none() && !self.settings.rules.is_empty())
            && let Ok(request) = client.user_info(token, Some(subject))
        {
            let info: Result<UserInfoClaims<Claims, CoreGenderClaim>, _> =
                request.request_async(&self.transport).await;
            let info = info.map_err(|error| match error {
                UserInfoError::Request(_) => Failure::unreachable(error),
                _ => Failure::new(SignOnError::NoMcpttId, error),
            })?;
            let Claims { mcptt_id, others } = info.additional_claims();
            claimed = claimed.or(mcptt_id.clone());
            mapped = mapped.or(others.get(&self.settings.claim).cloned());
        }
        let claimed = claimed.context("the claim mcptt_id is missing");
        let id = claimed.and_then(|id| id.parse().context("the claim mcptt_id is no MCPTT ID"));
        let values = match mapped {
            Some(serde_json::Value::Array(values)) => values,
            one => Vec::from_iter(one),
        };
        Ok(Identity {
            mcptt_id: id.map_err(|error| Failure::new(SignOnError::NoMcpttId, error))?,
            name: claims.name().and_then(|name| name.get(None)).map(|name| name.to_string()),
            values: values.iter().filter_map(|value| Some(value.as_str()?.to_owned())).collect(),
        })
    }

    async fn client(&self, oldest: Duration) -> Result<Arc<Client>, Failure> {
        let mut latest = self.discovery.lock().await;
        let is_usable = |discovery: &Discovery| {
            let oldest = if discovery.client.is_ok() { oldest } else { FAILURE_KEPT_FOR };
            discovery.ended_at.elapsed() < oldest
        };
        let discovery = match latest.take().filter(is_usable) {
            Some(discovery) => discovery,
            None => Discovery {
                client: self.discover().await.map(Arc::new).map_err(|error| format!("{error:#}")),
                ended_at: Instant::now(),
            },
        };
        latest
            .insert(discovery)
            .client
            .clone()
            .map_err(|error| Failure::unreachable(anyhow!(error)))
    }

    async fn discover(&self) -> anyhow::Result<Client> {
        let issuer = self.settings.issuer.clone();
        let metadata = CoreProviderMetadata::discover_async(issuer, &self.transport).await;
        let metadata = metadata.context("cannot discover oidc.issuer")?;
        let methods = metadata.token_endpoint_auth_methods_supported();
        let takes_basic = methods
            .is_none_or(|methods| methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
        let id = ClientId::new(self.settings.client_id.clone());
        Ok(Client::from_provider_metadata(metadata, id, self.client_secret.clone())
            .set_auth_type(if takes_basic { AuthType::BasicAuth } else { AuthType::RequestBody }))
    }
}

fn tokens(answer: &Answer, asked_at: Timestamp) -> Result<Tokens, Failure> {
    let checked = |name, token: &String| {
        accounts::check_text(name, token, accounts::MAX_SECRET_BYTES).map_err(Failure::invalid)?;
        Ok::<_, Failure>(Secret::new(token))
    };
    let refresh_token = answer.refresh_token().map(RefreshToken::secret);
    Ok(Tokens {
        access_token: checked("access_token", answer.access_token().secret())?,
        refresh_token: refresh_token.map(|token| checked("refresh_token", token)).transpose()?,
        asked_at,
        lifetime: answer.expires_in(),
    })
}

/// Classifies an error of the token endpoint. RFC 6749 5.2: only `invalid_grant` is about the code
/// or token. The rest can be mended in the settings, here or at the provider, and so must not cost
/// every desk its refresh token.
fn refusal(error: RequestTokenError<io::Error, Refusal>) -> Failure {
    match &error {
        RequestTokenError::ServerResponse(refusal)
            if *refusal.error() == CoreErrorResponseType::InvalidGrant =>
        {
            Failure::new(SignOnError::Denied, error)
        }
        RequestTokenError::Request(_) => Failure::unreachable(error),
        _ => Failure::invalid(error),
    }
}
