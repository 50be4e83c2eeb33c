//! Digest authentication with MD5 and `qop=auth` (RFC 3261 22.4, RFC 2617 3.2).

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use md5::{Digest, Md5};

use super::{Identity, Request, Tokens, syntax};

const NONCE_LIFETIME: Duration = Duration::from_secs(300);
/// Challenges share a nonce for this long, which bounds the number of live ones.
const NONCE_ROTATION: Duration = Duration::from_secs(60);

pub(crate) struct Authenticator {
    /// Each with the time it was made, oldest first.
    nonces: VecDeque<(String, Instant)>,
    tokens: Tokens,
}

pub(crate) enum Verdict {
    Accepted,
    /// With the value for `WWW-Authenticate`.
    Challenged(String),
    WrongCredentials,
    /// The request lacks even the user name, which IMS needs first (TS 24.229 5.1.1.2.3).
    Nameless,
}

impl Authenticator {
    pub(crate) fn new(tokens: Tokens) -> Self {
        Self { nonces: VecDeque::new(), tokens }
    }

    /// The realm is the user's host. The user name is `user`, or `user@host` as in IMS.
    pub(crate) fn check(
        &mut self,
        now: Instant,
        request: &Request,
        user: &Identity,
        password: &str,
    ) -> Verdict {
        self.nonces.retain(|(_, made)| now < *made + NONCE_LIFETIME);
        let realm = user.host();
        let credentials = request
            .headers
            .all("Authorization")
            .filter_map(Credentials::parse)
            .find(|credentials| credentials.realm == realm);
        let Some(credentials) = credentials else {
            if !request.headers.all("Authorization").any(|header| header.contains("username=")) {
                return Verdict::Nameless;
            }
            return Verdict::Challenged(self.challenge(now, realm));
        };
        let name = credentials.username;
        let name = name.strip_suffix(&format!("@{realm}")).unwrap_or(name);
        if name != user.user() || !credentials.prove(request, password) {
            return Verdict::WrongCredentials;
        }
        if self.nonces.iter().any(|(live, _)| live == credentials.nonce) {
            Verdict::Accepted
        } else {
            Verdict::Challenged(self.challenge(now, realm) + ", stale=true")
        }
    }

    fn challenge(&mut self, now: Instant, realm: &str) -> String {
        let nonce = match self.nonces.back() {
            Some((nonce, made)) if now < *made + NONCE_ROTATION => nonce.clone(),
            _ => {
                let nonce = self.tokens.next();
                self.nonces.push_back((nonce.clone(), now));
                nonce
            }
        };
        format!(r#"Digest realm="{realm}", nonce="{nonce}", algorithm=MD5, qop="auth""#)
    }
}

struct Credentials<'a> {
    username: &'a str,
    realm: &'a str,
    nonce: &'a str,
    uri: &'a str,
    nonce_count: &'a str,
    client_nonce: &'a str,
    response: &'a str,
}

impl<'a> Credentials<'a> {
    fn parse(header: &'a str) -> Option<Self> {
        let (_, fields) =
            header.split_once(' ').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("Digest"))?;
        let field =
            |name| syntax::split(fields, ',').find_map(|pair| syntax::value_if_named(pair, name));
        Some(Self {
            username: field("username")?,
            realm: field("realm")?,
            nonce: field("nonce")?,
            uri: field("uri")?,
            nonce_count: field("nc")?,
            client_nonce: field("cnonce")?,
            response: field("response")?,
        })
    }

    fn prove(&self, request: &Request, password: &str) -> bool {
        let expected = hash(&[
            &hash(&[self.username, self.realm, password]),
            self.nonce,
            self.nonce_count,
            self.client_nonce,
            "auth",
            &hash(&[&request.method.to_string(), self.uri]),
        ]);
        expected.eq_ignore_ascii_case(self.response)
    }
}

fn hash(fields: &[&str]) -> String {
    hex::encode(Md5::digest(fields.join(":")))
}
