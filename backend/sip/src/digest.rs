//! Digest authentication (RFC 3261 22, RFC 8760): which challenges to answer, and when to stop.
//!
//! A request starts with the nonces that last worked, to save a round trip. If it is challenged,
//! it answers its own challenge, and shares that nonce only after it has worked. So concurrent
//! requests cannot use up each other's nonces at a server that takes each one once.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sipx_sip::HeaderName;
use sipx_sip::auth::{self, Challenge, Credentials};

use crate::limits::MOST_REALMS;
use crate::message::random_token;
use crate::{Request, Response};

/// A second refusal with a new nonce is how most servers say that the password is wrong.
const MOST_ANSWERS: u32 = 2;
const MOST_ANSWERS_WHEN_STALE: u32 = 4;
const REMEMBERED_NONCES: usize = 32;

/// The nonces that one identity shares between its requests.
#[derive(Default)]
pub(crate) struct Nonces(Mutex<Known>);

/// The authentication of one request, through all its challenges.
pub(crate) struct Authentication<'a> {
    nonces: &'a Nonces,
    credentials: Option<&'a Credentials>,
    /// What stands for the credentials until the registrar has challenged.
    introduction: Option<&'a str>,
    realms: Vec<Realm>,
}

#[derive(Default)]
struct Known {
    accepted: Vec<Arc<Nonce>>,
    /// A server may give one nonce to several requests, which must then share its count.
    recent: VecDeque<Arc<Nonce>>,
}

struct Nonce {
    challenge: Challenge,
    uses: AtomicU32,
}

struct Realm {
    nonce: Arc<Nonce>,
    /// How many of its challenges this request has answered.
    answers: u32,
}

impl Nonces {
    pub(crate) fn begin<'a>(
        &'a self,
        credentials: Option<&'a Credentials>,
        introduction: Option<&'a str>,
    ) -> Authentication<'a> {
        let realms = self
            .lock()
            .accepted
            .iter()
            .map(|nonce| Realm { nonce: nonce.clone(), answers: 0 })
            .collect();
        Authentication { nonces: self, credentials, introduction, realms }
    }

    fn counted(&self, mut challenge: Challenge) -> Arc<Nonce> {
        challenge.stale = false;
        let known = &mut *self.lock();
        if let Some(nonce) =
            known.accepted.iter().chain(&known.recent).find(|nonce| nonce.challenge == challenge)
        {
            return nonce.clone();
        }
        let nonce = Arc::new(Nonce { challenge, uses: AtomicU32::new(0) });
        known.recent.truncate(REMEMBERED_NONCES - 1);
        known.recent.push_front(nonce.clone());
        nonce
    }

    fn lock(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Authentication<'_> {
    /// The credentials for the next attempt.
    pub(crate) fn headers(&self, request: &Request) -> Vec<(HeaderName, String)> {
        let introduction = self.introduction().map(|it| (HeaderName::Authorization, it.to_owned()));
        let Some(credentials) = self.credentials else { return Vec::from_iter(introduction) };
        let answer = |realm: &Realm| {
            let Nonce { challenge, uses } = &*realm.nonce;
            let count = uses.fetch_add(1, Ordering::Relaxed).wrapping_add(1);
            let method = request.method.as_str();
            let value =
                auth::respond(challenge, credentials, method, &request.uri, count, &random_token());
            (challenge.response_header(), value)
        };
        self.realms.iter().map(answer).chain(introduction).collect()
    }

    /// Takes in a final response, and says whether it is a challenge worth another attempt.
    pub(crate) fn should_try_again(&mut self, response: &Response) -> bool {
        // A registrar outside IMS may take the empty nonce for a fault, or for a wrong password.
        if matches!(response.status(), 400 | 403) && self.realms.is_empty() {
            return self.introduction.take().is_some();
        }
        if !matches!(response.status(), 401 | 407) {
            if self.realms.iter().any(|realm| realm.answers > 0) {
                self.nonces.lock().accepted =
                    self.realms.iter().map(|realm| realm.nonce.clone()).collect();
            }
            return false;
        }
        let challenges = challenges(response);
        let can_answer = self.credentials.is_some()
            && !challenges.is_empty()
            && challenges.into_iter().all(|challenge| self.take_up(challenge));
        if !can_answer {
            self.nonces.lock().accepted.clear();
        }
        can_answer
    }

    fn introduction(&self) -> Option<&str> {
        self.introduction.filter(|_| self.realms.iter().all(|it| it.nonce.challenge.from_proxy))
    }

    fn take_up(&mut self, challenge: Challenge) -> bool {
        let known =
            self.realms.iter().position(|realm| is_same_realm(&realm.nonce.challenge, &challenge));
        let mut answers = 0;
        if let Some(index) = known {
            let realm = self.realms.remove(index);
            answers = realm.answers;
            let allowed = match (challenge.stale, realm.nonce.challenge.nonce == challenge.nonce) {
                (true, _) => MOST_ANSWERS_WHEN_STALE,
                (false, false) => MOST_ANSWERS,
                (false, true) => 1,
            };
            if answers >= allowed {
                return false;
            }
        }
        self.realms.push(Realm { nonce: self.nonces.counted(challenge), answers: answers + 1 });
        self.realms.len() <= MOST_REALMS
    }
}

/// RFC 8760 2.4: for each realm, the topmost challenge that we support.
pub(crate) fn challenges(response: &Response) -> Vec<Challenge> {
    let mut chosen: Vec<Challenge> = Vec::new();
    for (header, from_proxy) in [("Proxy-Authenticate", true), ("WWW-Authenticate", false)] {
        for challenge in response
            .headers(header)
            .filter_map(|value| Challenge::parse(value.as_bytes(), from_proxy))
        {
            if !chosen.iter().any(|earlier| is_same_realm(earlier, &challenge)) {
                chosen.push(challenge);
            }
        }
    }
    chosen
}

fn is_same_realm(one: &Challenge, other: &Challenge) -> bool {
    one.from_proxy == other.from_proxy && one.realm == other.realm
}
