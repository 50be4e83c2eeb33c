//! The mcptt-info body (TS 24.379 F.1), as far as the simulator understands it.

use roxmltree::Document;

use super::{BodyError, INFO_TYPE, document, text_of};
use crate::sip::{Identity, Request};

pub(super) const NAMESPACE: &str = "urn:3gpp:ns:mcpttInfo:1.0";

/// What one user can ask of another in a MESSAGE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Procedure {
    /// TS 24.379 10.1.5.
    GroupCall,
    /// TS 24.379 11.1.7.
    PrivateCall,
    /// TS 24.379 10.1.4.
    GroupChange,
    /// TS 24.379 11.1.5.
    CallBack,
    CallBackCancel,
    /// TS 24.379 11.1.8.
    Transfer,
    /// TS 24.379 11.1.9.
    Forward,
}

/// Of a call-back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    Low,
    Normal,
    High,
}

/// What a SUBSCRIBE asks about functional aliases.
#[derive(Clone, Copy)]
pub(crate) enum AliasQuery {
    OfUser,
    Holders,
}

/// How a private call has come to its callee, if another user has sent it there.
#[derive(Clone, Default)]
pub(crate) struct Detour {
    pub(crate) is_transferred: bool,
    pub(crate) is_forwarded: bool,
    pub(crate) forwarded_by: Option<Identity>,
    /// How often the call has been forwarded.
    pub(crate) forwardings: Option<u32>,
}

#[derive(Clone, Default)]
pub(crate) struct Info {
    pub(crate) access_token: Option<String>,
    pub(crate) session_type: Option<String>,
    pub(crate) request_uri: Option<Identity>,
    pub(crate) calling_user: Option<Identity>,
    pub(crate) called_party: Option<Identity>,
    pub(crate) calling_group: Option<Identity>,
    pub(crate) emergency: Option<bool>,
    pub(crate) alert: Option<bool>,
    pub(crate) imminent_peril: Option<bool>,
    pub(crate) broadcast: bool,
    pub(crate) organisation: Option<String>,
    /// The group by which the caller of a patch belongs to it.
    pub(crate) associated_group: Option<Identity>,
    pub(crate) originated_by: Option<Identity>,
    pub(crate) client_id: Option<String>,
    pub(crate) alert_received: bool,
    pub(crate) emergency_received: bool,
    pub(crate) request: Option<Procedure>,
    pub(crate) notify: Option<bool>,
    pub(crate) priority: Option<String>,
    pub(crate) mode: Option<String>,
    pub(crate) urgency: Option<Urgency>,
    pub(crate) time_of_request: Option<String>,
    pub(crate) response: Option<Procedure>,
    /// Whether the call was placed, or the group changed.
    pub(crate) outcome: Option<bool>,
    /// Set in the INVITE of a call that was asked for.
    pub(crate) remotely_initiated: bool,
    pub(crate) listening_type: Option<String>,
    /// The functional alias that the sender presents.
    pub(crate) alias: Option<Identity>,
    /// The functional alias by which the callee was found.
    pub(crate) called_alias: Option<Identity>,
    /// Whether the one to call is named by a functional alias.
    pub(crate) is_to_alias: bool,
    pub(crate) alias_query: Option<AliasQuery>,
    pub(crate) forwarding_target: Option<Identity>,
    pub(crate) forwarding_reason: Option<String>,
    pub(crate) detour: Detour,
    pub(crate) release_reason: Option<&'static str>,
    /// The preconfigured group whose GMK protects an ad hoc group call, if that is protected.
    pub(crate) key_group: Option<Identity>,
}

impl Procedure {
    const ALL: [Self; 7] = [
        Self::GroupCall,
        Self::PrivateCall,
        Self::GroupChange,
        Self::CallBack,
        Self::CallBackCancel,
        Self::Transfer,
        Self::Forward,
    ];

    /// Whether its sender names a group in `mcptt-request-uri`.
    pub(crate) fn is_about_group(self) -> bool {
        matches!(self, Self::GroupCall | Self::GroupChange)
    }

    /// The start of its `request-type` and `response-type`.
    pub(super) fn keyword(self) -> &'static str {
        match self {
            Self::GroupCall => "remotely-initiated-group-call",
            Self::PrivateCall => "remotely-initiated-private-call",
            Self::GroupChange => "group-selection-change",
            Self::CallBack => "private-call-call-back",
            Self::CallBackCancel => "private-call-call-back-cancel",
            Self::Transfer => "transfer-private-call",
            Self::Forward => "forward-private-call",
        }
    }

    pub(super) fn outcome_element(self) -> Option<&'static str> {
        match self {
            Self::GroupCall | Self::PrivateCall => Some("remotely-initiated-call-outcome"),
            Self::GroupChange => Some("selected-group-change-outcome"),
            Self::Transfer => Some("transfer-call-outcome"),
            Self::Forward => Some("forwarding-call-outcome"),
            Self::CallBack | Self::CallBackCancel => None,
        }
    }
}

impl Urgency {
    pub(super) fn keyword(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::Normal => "normal",
            Self::High => "high",
        }
    }
}

impl Info {
    /// Reads what a desk may send. The rest is for the server and the radios to set.
    pub(crate) fn read(request: &Request) -> Result<Self, BodyError> {
        let info = document(request, INFO_TYPE, (NAMESPACE, "mcpttinfo"))?;
        let mut protections = info.descendants().filter_map(|node| node.attribute("type"));
        if protections.any(|protection| protection == "Encrypted") {
            return Err(BodyError::Encrypted);
        }
        let text = |name| value(&info, name);
        let flag = |name| text(name).map(|flag| flag == "true" || flag == "1");
        let identity = |name| {
            let parse = |uri: String| Identity::parse(&uri).ok_or(BodyError::NotAnIdentity(name));
            text(name).map(parse).transpose()
        };
        let kind = |name, suffix| {
            let text = text(name)?;
            let procedure = text.strip_suffix(suffix)?;
            Procedure::ALL.into_iter().find(|kind| kind.keyword() == procedure)
        };
        let response = kind("response-type", "-response");
        let outcome = response.and_then(Procedure::outcome_element).and_then(text);
        let urgency = text("urgency-ind").and_then(|keyword| {
            let urgencies = [Urgency::Low, Urgency::Normal, Urgency::High];
            urgencies.into_iter().find(|urgency| urgency.keyword() == keyword)
        });
        // TS 24.379 F.1.3 has neither a fraction nor a zone in it.
        let is_plain = |time: &String| {
            time.replace(|it: char| it.is_ascii_digit(), "0") == "0000-00-00T00:00:00"
        };
        if !text("time-of-request").as_ref().is_none_or(is_plain) {
            return Err(BodyError::Invalid("time-of-request"));
        }
        // The schema makes this one flag a plain boolean, with no wrapper.
        let mut wrapped = info
            .descendants()
            .filter_map(|node| node.parent_element().filter(|_| node.is_element()));
        if wrapped.any(|parent| parent.has_tag_name((NAMESPACE, "broadcast-ind"))) {
            return Err(BodyError::Invalid("broadcast-ind"));
        }
        let alias_query = match (text("request-type").as_deref(), text("req-type").as_deref()) {
            (_, Some("fa-user-status-determination")) => Some(AliasQuery::Holders),
            (Some("functional-alias-status-determination"), _) => Some(AliasQuery::OfUser),
            _ => None,
        };
        let forwardings = text("forwarding-sequence-number").map(|number| number.parse());
        let detour = Detour {
            is_transferred: flag("call-transfer-ind") == Some(true),
            is_forwarded: flag("call-forwarding-ind") == Some(true),
            forwarded_by: identity("forwarded-by-mcptt-id")?,
            forwardings: forwardings
                .transpose()
                .map_err(|_| BodyError::Invalid("forwarding-sequence-number"))?,
        };
        let key_group = (flag("end-to-end-security") == Some(true)).then(|| {
            identity("preconfigured-group-id")?.ok_or(BodyError::Invalid("preconfigured-group-id"))
        });
        Ok(Self {
            access_token: text("mcptt-access-token"),
            session_type: text("session-type"),
            request_uri: identity("mcptt-request-uri")?,
            called_party: identity("mcptt-called-party-id")?,
            emergency: flag("emergency-ind"),
            alert: flag("alert-ind"),
            imminent_peril: flag("imminentperil-ind"),
            broadcast: flag("broadcast-ind") == Some(true),
            associated_group: identity("associated-group-id")?,
            originated_by: identity("originated-by")?,
            client_id: text("mcptt-client-id"),
            request: kind("request-type", "-request"),
            notify: flag("notify-remote-user"),
            // Release 18's name for each, then the name in the change request.
            priority: text("ric-app-level-priority")
                .or_else(|| text("remotely-initiated-call-application-level-priority")),
            mode: text("ric-commencement-mode")
                .or_else(|| text("remotely-initiated-call-commencement-mode")),
            urgency,
            time_of_request: text("time-of-request"),
            response,
            outcome: outcome.map(|outcome| outcome == "success"),
            remotely_initiated: flag("remotely-initiated-call-request-ind") == Some(true),
            listening_type: text("ambient-listening-type"),
            alias: identity("functional-alias-URI")?,
            called_alias: identity("called-functional-alias-URI")?,
            is_to_alias: flag("call-to-functional-alias-ind") == Some(true),
            alias_query,
            forwarding_target: identity("forwarding-target-orig-id")?,
            forwarding_reason: text("forwarding-reason"),
            detour,
            key_group: key_group.transpose()?,
            ..Self::default()
        })
    }

    /// The body as the server passes it from `sender` to `recipient`, request and outcome alike.
    pub(crate) fn forwarded(self, sender: &Identity, recipient: &Identity) -> Self {
        let is_about_group = self.request.or(self.response).is_some_and(Procedure::is_about_group);
        Self {
            calling_user: Some(sender.clone()),
            calling_group: self.calling_group.or(self.request_uri.filter(|_| is_about_group)),
            request_uri: Some(recipient.clone()),
            client_id: None,
            ..self
        }
    }
}

fn value(info: &Document, name: &str) -> Option<String> {
    let mut elements = info.descendants();
    let element = elements.find(|node| node.has_tag_name((NAMESPACE, name)));
    element.map(text_of)
}
