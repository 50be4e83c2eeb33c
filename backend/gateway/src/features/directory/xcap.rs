//! Fetches a desk's documents from an XCAP server (RFC 4825), with the desk's access token.

mod refresher;

use std::{collections::HashMap, sync::Arc};

use anyhow::{Context, Result, anyhow, bail, ensure};
use futures_util::{StreamExt, stream};
use mcptt::{
    MediaType,
    documents::{self, Document},
};
use reqwest::{
    StatusCode,
    header::{CONTENT_TYPE, ETAG, HeaderValue, IF_NONE_MATCH},
};
use shared::{FileKind, McpttId, Secret};
use url::Url;

pub(crate) use self::refresher::Refresher;
use crate::{config, util::web_client};

const GROUPS_AT_ONCE: usize = 4;
/// The limit on the groups of one profile whose documents are fetched.
const MAX_GROUPS: usize = 1000;

pub(crate) struct Client {
    http: reqwest::Client,
    root: Url,
    settings: config::Xcap,
}

/// The document that is asked for.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Profile(McpttId),
    ServiceConfiguration,
    Group(McpttId),
}

pub(crate) struct Attempt {
    pub(crate) subject: Subject,
    pub(crate) url: Url,
    pub(crate) outcome: Outcome,
}

pub(crate) enum Outcome {
    Fetched(Version),
    Unchanged(Version),
    /// The server refused the document of a group that the desk is no member of.
    Forbidden,
    Failed(String),
}

#[derive(Clone)]
pub(crate) struct Version {
    pub(crate) document: Arc<Document>,
    etag: Option<HeaderValue>,
}

/// What earlier attempts brought, which the server need not send again.
pub(crate) type Known = HashMap<Subject, Version>;

/// The user who asks for a document, and the access token that proves it.
type Reader<'a> = (&'a McpttId, &'a Secret);

impl Client {
    /// Makes a client, or returns `None` if the settings name no server.
    pub(crate) fn new(settings: &config::Xcap) -> Result<Option<Self>> {
        let Some(root) = settings.root.clone() else {
            ensure!(settings.group_root.is_none(), "xcap.group_root needs xcap.root beside it");
            return Ok(None);
        };
        let http = web_client::builder(settings.ca_file.as_deref()).context("xcap.ca_file")?;
        let http = http.build().context("cannot make a client for XCAP")?;
        Ok(Some(Self { http, root, settings: settings.clone() }))
    }

    /// Fetches and reads the user's profile, the service configuration and, if the profile came,
    /// the document of each of its groups. It stores nothing.
    pub(crate) async fn fetch_documents(
        &self,
        user: &McpttId,
        token: &Secret,
        known: &Known,
    ) -> Vec<Attempt> {
        let attempt = |subject| self.attempt(subject, (user, token), known);
        let (profile, service) = tokio::join!(
            attempt(Subject::Profile(user.clone())),
            attempt(Subject::ServiceConfiguration)
        );
        let groups: Vec<_> = match profile.outcome.version().map(|it| &*it.document) {
            Some(Document::Profile(profile)) => {
                let groups = profile.groups.iter().take(MAX_GROUPS);
                groups.map(|group| attempt(Subject::Group(group.id.clone()))).collect()
            }
            _ => Vec::new(),
        };
        let groups: Vec<_> = stream::iter(groups).buffered(GROUPS_AT_ONCE).collect().await;
        [profile, service].into_iter().chain(groups).collect()
    }

    async fn attempt(&self, subject: Subject, reader: Reader<'_>, known: &Known) -> Attempt {
        let url = self.url(&subject);
        let outcome = self.get(&url, &subject, reader, known.get(&subject)).await;
        let outcome = outcome.unwrap_or_else(|error| Outcome::Failed(describe(&error)));
        Attempt { subject, url, outcome }
    }

    async fn get(
        &self,
        url: &Url,
        subject: &Subject,
        (user, token): Reader<'_>,
        known: Option<&Version>,
    ) -> Result<Outcome> {
        let mut request = self.http.get(url.clone()).bearer_auth(token.expose());
        if let Some(etag) = known.and_then(|known| known.etag.as_ref()) {
            request = request.header(IF_NONE_MATCH, etag);
        }
        let response = request.send().await?;
        match (response.status(), subject, known) {
            (StatusCode::OK, ..) => {}
            (StatusCode::NOT_MODIFIED, _, Some(known)) => {
                return Ok(Outcome::Unchanged(known.clone()));
            }
            (StatusCode::FORBIDDEN, Subject::Group(_), _) => return Ok(Outcome::Forbidden),
            (status @ (StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN), ..) => {
                bail!("the server answered {status}: check the account's access token")
            }
            (status, ..) => bail!("the server answered {status}"),
        }

        let etag = response.headers().get(ETAG).cloned();
        let content_type = response.headers().get(CONTENT_TYPE).cloned();
        let media_type = content_type.as_ref().and_then(|it| it.to_str().ok()).map(MediaType);
        let body = web_client::read_body(response, documents::LIMITS.bytes).await?;
        let charset = media_type.and_then(|it| it.parameter("charset"));
        let reading = tokio::task::block_in_place(|| documents::read(&body, charset));
        let mut document = reading.map_err(|error| anyhow!("the document {error}"))?.document;
        // Without this check, a wrong path would let one desk's answer set another's rights.
        ensure!(subject.is_that_of(&document), "the server sent another document than this one");
        document.forget_lists_of_only(user);
        Ok(Outcome::Fetched(Version { document: Arc::new(document), etag }))
    }

    fn url(&self, subject: &Subject) -> Url {
        let settings = &self.settings;
        let path = match subject {
            Subject::Profile(_) => &settings.profile_path,
            Subject::ServiceConfiguration => &settings.service_configuration_path,
            Subject::Group(_) => &settings.group_path,
        };
        let (id, index) = (subject.id().map_or("", McpttId::as_str), settings.profile_index);
        // The path is built segment by segment, so that a / or ? in an ID is escaped.
        let segments = path.split('/').filter(|segment| !segment.is_empty());
        let segments =
            segments.map(|it| it.replace("{index}", &index.to_string()).replace("{id}", id));
        let own_root =
            settings.group_root.as_ref().filter(|_| matches!(subject, Subject::Group(_)));
        let mut url = own_root.unwrap_or(&self.root).clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        url
    }
}

impl Subject {
    pub(crate) fn kind(&self) -> FileKind {
        match self {
            Self::Profile(_) => FileKind::UserProfile,
            Self::ServiceConfiguration => FileKind::ServiceConfiguration,
            Self::Group(_) => FileKind::GroupDocument,
        }
    }

    pub(crate) fn id(&self) -> Option<&McpttId> {
        match self {
            Self::Profile(id) | Self::Group(id) => Some(id),
            Self::ServiceConfiguration => None,
        }
    }

    fn is_that_of(&self, document: &Document) -> bool {
        match (self, document) {
            (Self::Profile(id), Document::Profile(profile)) => profile.user.id == *id,
            (Self::Group(id), Document::Groups(groups)) => {
                groups.iter().any(|group| group.party.id == *id)
            }
            (Self::ServiceConfiguration, Document::ServiceConfiguration(_)) => true,
            _ => false,
        }
    }
}

impl Outcome {
    pub(crate) fn version(&self) -> Option<&Version> {
        match self {
            Self::Fetched(version) | Self::Unchanged(version) => Some(version),
            Self::Forbidden | Self::Failed(_) => None,
        }
    }
}

/// Words a failed fetch. Each layer of an HTTP client adds words, and only the innermost help.
fn describe(error: &anyhow::Error) -> String {
    match error.downcast_ref::<reqwest::Error>() {
        Some(http) if http.is_timeout() => "the server did not answer in time".to_owned(),
        Some(_) => format!("no answer from the server: {}", error.root_cause()),
        None => error.to_string(),
    }
}
