//! Writes mcptt-info in the several forms that mean the same, as radios of different makes do.

use super::{
    INFO_TYPE, Info, Procedure, RESOURCE_LISTS_NAMESPACE, RESOURCE_LISTS_TYPE, Urgency,
    XML_DECLARATION, escape, info::NAMESPACE,
};
use crate::{
    media::SDP_TYPE,
    sip::{
        Identity, Request,
        multipart::{self, Part},
    },
};

/// No part can hold it at the start of a line: no value in them has a line break.
const BOUNDARY: &str = "simulated-boundary";

/// The default is the form of the server itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Form {
    /// The namespace prefix, or nothing for the default namespace.
    prefix: &'static str,
    /// White space around values, `1` for true, and an element of the maker's own.
    loose: bool,
    /// A MESSAGE has a resource list first, in a multipart body, with a quoted boundary.
    multipart: bool,
    /// Its calls offer AMR-WB octet-aligned, and not bandwidth-efficient.
    pub(crate) is_octet_aligned: bool,
}

impl Form {
    /// The form of the radio at this place in the network's list. Eight in a row all differ.
    pub(crate) fn nth(place: usize) -> Self {
        Self {
            multipart: place & 1 != 0,
            prefix: if place & 2 != 0 { "mcptt" } else { "" },
            is_octet_aligned: place & 1 != 0,
            loose: place & 4 != 0,
        }
    }

    pub(crate) fn attach_to_message(
        self,
        message: Request,
        info: &Info,
        attachment: Option<Part>,
    ) -> Request {
        let list = info.request_uri.as_ref().filter(|_| self.multipart).map(|to| {
            format!(
                r#"<resource-lists xmlns="{RESOURCE_LISTS_NAMESPACE}"><list><entry uri="{}"/></list></resource-lists>"#,
                escape(to)
            )
        });
        let info = self.write(info);
        if list.is_none() && attachment.is_none() {
            return message.with_body(INFO_TYPE, info.into_bytes());
        }
        let parts = [
            list.map(|list| Part::new(RESOURCE_LISTS_TYPE, list)),
            Some(Part::new(INFO_TYPE, info)),
            attachment,
        ];
        message.with_body(
            &format!(r#"multipart/mixed; boundary="{BOUNDARY}""#),
            multipart::join(BOUNDARY, &parts.into_iter().flatten().collect::<Vec<_>>()),
        )
    }

    pub(crate) fn attach_offer(self, invite: Request, sdp: Option<&str>, info: &Info) -> Request {
        let Some(sdp) = sdp else {
            return invite.with_body(INFO_TYPE, self.write(info).into_bytes());
        };
        let parts = [Part::new(SDP_TYPE, sdp), Part::new(INFO_TYPE, self.write(info))];
        invite.with_body(
            &format!("multipart/mixed;boundary={BOUNDARY}"),
            multipart::join(BOUNDARY, &parts),
        )
    }

    /// The children of `mcptt-Params` keep the schema's order.
    pub(crate) fn write(self, info: &Info) -> String {
        let uri = |name, identity| self.uri(name, identity);
        let flag = |name, value: Option<bool>| value.map(|value| self.flag(name, value));
        let parameters = [
            info.session_type.as_ref().map(|text| self.value("session-type", text)),
            uri("mcptt-request-uri", &info.request_uri),
            uri("mcptt-calling-user-id", &info.calling_user),
            uri("mcptt-called-party-id", &info.called_party),
            uri("mcptt-calling-group-id", &info.calling_group),
            flag("emergency-ind", info.emergency),
            flag("alert-ind", info.alert),
            flag("imminentperil-ind", info.imminent_peril),
            info.broadcast.then(|| self.value("broadcast-ind", self.boolean(true))),
            info.organisation.as_ref().map(|text| self.value("mc-org", text)),
            uri("originated-by", &info.originated_by),
            info.client_id.as_ref().map(|id| self.content("mcptt-client-id", "mcpttString", id)),
            flag("alert-ind-rcvd", info.alert_received.then_some(true)),
            Some(self.element("anyExt", "", &self.extensions(info))),
        ];
        let parameters: String = parameters.into_iter().flatten().collect();
        let namespace = match self.prefix {
            "" => format!(r#" xmlns="{NAMESPACE}""#),
            prefix => format!(r#" xmlns:{prefix}="{NAMESPACE}""#),
        };
        let parameters = self.element("mcptt-Params", "", &parameters);
        let root = self.element("mcpttinfo", &namespace, &parameters);
        format!("{XML_DECLARATION}{root}")
    }

    fn extensions(self, info: &Info) -> String {
        let battery = r#"<battery xmlns="urn:example:radio-maker">82</battery>"#;
        let text = |name, text: Option<&str>| text.map(|text| self.value(name, text));
        let kind = |name, kind: Option<Procedure>, suffix| {
            kind.map(|kind| self.value(name, &format!("{}-{suffix}", kind.keyword())))
        };
        let mark = |name, is_set: bool| text(name, is_set.then(|| self.boolean(true)));
        let bare =
            |name, id: &Option<Identity>| id.as_ref().map(|id| self.value(name, &id.to_string()));
        let outcome = info.response.and_then(Procedure::outcome_element).zip(info.outcome);
        let extensions = [
            self.loose.then(|| battery.into()),
            kind("request-type", info.request, "request"),
            text("notify-remote-user", info.notify.map(|notify| self.boolean(notify))),
            text("ric-app-level-priority", info.priority.as_deref()),
            text("ric-commencement-mode", info.mode.as_deref()),
            text("urgency-ind", info.urgency.map(Urgency::keyword)),
            text("time-of-request", info.time_of_request.as_deref()),
            kind("response-type", info.response, "response"),
            outcome.map(|(name, done)| self.value(name, if done { "success" } else { "fail" })),
            text("ambient-listening-type", info.listening_type.as_deref()),
            self.uri("functional-alias-URI", &info.alias),
            self.uri("called-functional-alias-URI", &info.called_alias),
            mark("call-to-functional-alias-ind", info.is_to_alias),
            mark("call-transfer-ind", info.detour.is_transferred),
            mark("call-forwarding-ind", info.detour.is_forwarded),
            bare("forwarding-target-id", &info.forwarding_target),
            text("forwarding-reason", info.forwarding_reason.as_deref()),
            bare("forwarded-by-mcptt-id", &info.detour.forwarded_by),
            text(
                "forwarding-sequence-number",
                info.detour.forwardings.map(|it| it.to_string()).as_deref(),
            ),
            text("release-reason", info.release_reason),
            mark("end-to-end-security", info.key_group.is_some()),
            bare("preconfigured-group-id", &info.key_group),
            info.emergency_received.then(|| self.flag("emergency-ind-rcvd", true)),
            info.remotely_initiated.then(|| self.flag("remotely-initiated-call-request-ind", true)),
        ];
        extensions.into_iter().flatten().collect()
    }

    fn uri(self, name: &str, identity: &Option<Identity>) -> Option<String> {
        identity.as_ref().map(|identity| self.content(name, "mcpttURI", &identity.to_string()))
    }

    fn flag(self, name: &str, value: bool) -> String {
        self.content(name, "mcpttBoolean", self.boolean(value))
    }

    fn boolean(self, value: bool) -> &'static str {
        match (self.loose, value) {
            (false, false) => "false",
            (false, true) => "true",
            (true, false) => "0",
            (true, true) => "1",
        }
    }

    /// An element of the schema's `contentType`, not encrypted.
    fn content(self, name: &str, kind: &str, text: &str) -> String {
        self.element(name, r#" type="Normal""#, &self.value(kind, text))
    }

    fn value(self, name: &str, text: &str) -> String {
        self.element(name, "", &escape(text))
    }

    fn element(self, name: &str, attributes: &str, inner: &str) -> String {
        let name = match self.prefix {
            "" => name.into(),
            prefix => format!("{prefix}:{name}"),
        };
        let space = if self.loose { "\r\n  " } else { "" };
        format!("<{name}{attributes}>{space}{inner}{space}</{name}>")
    }
}
