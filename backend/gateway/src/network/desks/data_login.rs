//! A desk's service authorisation with the MCData server, which is a login of its own (TS 24.282 7.2.2).

use std::sync::Arc;

use mcptt::{Outgoing, affiliation::GroupList, mcdata};
use shared::{McpttId, SipUri};
use sip::{BodySource, Method, Publication, Published, SendError};

use super::{Desk, server::Server, status};
use crate::{
    network::envelope::{self, Status},
    util::errors::one_line,
};

/// A desk's login with the MCData server. Dropping it leaves the login to expire.
pub(crate) struct DataLogin {
    desk: Arc<Desk>,
    server: Server,
    psi: SipUri,
    publication: Publication,
}

impl DataLogin {
    pub(super) fn start(desk: Arc<Desk>, server: Server) -> Option<Self> {
        let psi = server.data_psi.clone()?;
        let publication = desk.agent.publish(publication(&desk, &server, &psi));
        Some(Self { desk, server, psi, publication })
    }

    /// Counts the times that the server has taken the desk as a new client, or says why it has not now.
    pub(crate) fn standing(&self) -> Result<u64, String> {
        match &*self.publication.state().borrow() {
            Published::Active { generation } => Ok(*generation),
            other => Err(status::why_unpublished(other)
                .unwrap_or_else(|| "it has not answered yet".to_owned())),
        }
    }

    /// Presents each new access token, and calls `on_change` whenever the standing may have changed.
    pub(crate) async fn keep(&self, on_change: impl Fn()) {
        let (mut published, mut settings) =
            (self.publication.state(), self.desk.settings.subscribe());
        published.mark_changed();
        loop {
            tokio::select! {
                Ok(()) = published.changed() => on_change(),
                Ok(()) = settings.changed() => self.publication.replace(publication(&self.desk, &self.server, &self.psi).body),
                else => return,
            }
        }
    }

    /// Replaces the list of groups whose texts the desk gets.
    pub(crate) async fn affiliate(&self, groups: &[McpttId]) -> Result<Status, SendError> {
        let list = GroupList {
            user: self.desk.mcptt_id.clone(),
            device: self.desk.sender.client_id.clone(),
            groups: groups.iter().map(McpttId::to_string).collect(),
            publication_id: uuid::Uuid::new_v4().to_string(),
        };
        self.send(Method::Publish, mcdata::affiliation(&self.desk.sender, &list)).await
    }

    pub(crate) async fn send_message(&self, outgoing: Outgoing) -> Result<Status, SendError> {
        self.send(Method::Message, outgoing).await
    }

    async fn send(&self, method: Method, outgoing: Outgoing) -> Result<Status, SendError> {
        let request = self.desk.envelopes.request(method, &self.psi, outgoing, None)?;
        let status = Status::of(&self.desk.agent.send(request).await?);
        if status.denies_the_desk() {
            self.publication.renew();
        }
        Ok(status)
    }
}

/// Describes the PUBLISH, which on a protected network gives the MCData server the desk's CSK too.
fn publication(desk: &Desk, server: &Server, psi: &SipUri) -> sip::Publish {
    let outgoing = server.data_settings(&desk.settings.borrow());
    let (headers, envelopes, receiver) =
        (envelope::headers_of(&outgoing), desk.envelopes.clone(), psi.to_string());
    let body = BodySource::new(move |_| {
        let (envelopes, body, receiver) =
            (envelopes.clone(), outgoing.envelope.clone(), receiver.clone());
        async move {
            let Some(keys) = &envelopes.keys else { return envelopes.seal(body) };
            let message = keys.share_csk(receiver).await.map_err(|error| one_line(&error))?;
            envelopes.seal(body.with_key_message(message))
        }
    });
    let (uri, event) = (psi.to_string(), "poc-settings".to_owned());
    sip::Publish {
        uri,
        event,
        expires: mcptt::EXPIRES_NEVER,
        headers,
        body,
        renews_subscriptions: false,
    }
}
