//! The mcdata-info body (TS 24.282 D.1), as far as short data needs it.

use super::{BodyError, XML_DECLARATION, document, escape, text_of};
use crate::sip::{Identity, Request, multipart::Part};

const DATA_INFO_TYPE: &str = "application/vnd.3gpp.mcdata-info+xml";
const NAMESPACE: &str = "urn:3gpp:ns:mcdataInfo:1.0";
pub(crate) const TO_USER: &str = "one-to-one-sds";
pub(crate) const TO_GROUP: &str = "group-sds";

/// What a desk may state.
pub(crate) struct DataInfo {
    pub(crate) access_token: Option<String>,
    pub(crate) request_type: Option<String>,
    pub(crate) request_uri: Option<Identity>,
    pub(crate) calling_group: Option<Identity>,
    pub(crate) client_id: Option<String>,
}

/// Whom a text or a notification comes from, and the group that it is about.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) user: Identity,
    pub(crate) group: Option<Identity>,
}

impl DataInfo {
    pub(crate) fn read(request: &Request) -> Result<Self, BodyError> {
        let info = document(request, DATA_INFO_TYPE, (NAMESPACE, "mcdatainfo"))?;
        if info.descendants().any(|node| node.attribute("type") == Some("Encrypted")) {
            return Err(BodyError::Encrypted);
        }
        let text = |name| info.descendants().find(|it| it.has_tag_name((NAMESPACE, name)));
        let text = |name| text(name).map(text_of);
        let identity = |name| {
            let parse = |uri: String| Identity::parse(&uri).ok_or(BodyError::NotAnIdentity(name));
            text(name).map(parse).transpose()
        };
        Ok(Self {
            access_token: text("mcdata-access-token").filter(|token| !token.is_empty()),
            request_type: text("request-type"),
            request_uri: identity("mcdata-request-uri")?,
            calling_group: identity("mcdata-calling-group-id")?,
            client_id: text("mcdata-client-id"),
        })
    }
}

impl Origin {
    /// Writes the body for a desk. Only a text has a request type, and a notification none.
    pub(crate) fn write(&self, desk: &Identity, is_text: bool) -> Part {
        let uri = |name: &str, id: &Identity| {
            format!(r#"<{name} type="Normal"><mcdataURI>{}</mcdataURI></{name}>"#, escape(id))
        };
        let kind = if self.group.is_some() { TO_GROUP } else { TO_USER };
        let parameters = [
            is_text.then(|| format!("<request-type>{kind}</request-type>")),
            Some(uri("mcdata-request-uri", desk)),
            Some(uri("mcdata-calling-user-id", &self.user)),
            self.group.as_ref().map(|group| uri("mcdata-calling-group-id", group)),
        ];
        let parameters: String = parameters.into_iter().flatten().collect();
        let xml = format!(
            r#"{XML_DECLARATION}<mcdatainfo xmlns="{NAMESPACE}"><mcdata-Params>{parameters}</mcdata-Params></mcdatainfo>"#
        );
        Part::new(DATA_INFO_TYPE, xml)
    }
}
