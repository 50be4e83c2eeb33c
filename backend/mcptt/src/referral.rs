//! Passing a private call on (TS 24.379 11.1.8, 11.1.9). One party asks the other, by a MESSAGE, to
//! call a third, and is told what came of that.

use shared::{Cause, CauseCode, McpttId};

use crate::{
    Outgoing, Sender,
    info::{self, BadParameter, Info},
    remote_call::recipient_list,
    xml::Element,
};

pub(crate) const TO_ALIAS: &str = "call-to-functional-alias-ind";
const SEQUENCE: &str = "forwarding-sequence-number";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    /// The call has been answered.
    Transfer,
    /// The call is ringing.
    Forward,
}

/// The request that the other party of a call place another.
#[derive(Debug, Clone, PartialEq)]
pub struct Referral {
    pub manner: Manner,
    /// The other party, whichever way the request goes.
    pub peer: McpttId,
    pub target: McpttId,
    pub is_to_alias: bool,
    /// How often the call has been forwarded before.
    pub hops: u32,
}

/// The other party's report on the call that it was asked to place.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    pub manner: Manner,
    pub peer: McpttId,
    pub succeeded: bool,
}

impl Manner {
    const ALL: [Self; 2] = [Self::Transfer, Self::Forward];

    pub fn verb(self) -> &'static str {
        self.choose("transfer", "forward")
    }

    /// Explains why the network turned the request down.
    pub fn refusal_cause(self, peer: &str, status: u16, warning: Option<u16>) -> Cause {
        let verb = self.verb();
        let (code, message) = match (status, warning) {
            (403, _) | (_, Some(170 | 173)) => {
                (CauseCode::NotAllowed, format!("The network does not let this desk {verb} calls."))
            }
            (405 | 415 | 488 | 501, _) => {
                (CauseCode::NotSupported, format!("The network or {peer} cannot {verb} a call."))
            }
            _ => (CauseCode::Rejected, format!("The request did not reach {peer} (SIP {status}).")),
        };
        Cause { code, message, sip_status: Some(status), warning }
    }

    pub(crate) fn indicator(self) -> &'static str {
        self.choose("call-transfer-ind", "call-forwarding-ind")
    }

    /// Whether an INVITE says that it takes the place of another call.
    pub(crate) fn is_marked_in(info: &Info) -> bool {
        Self::ALL.iter().any(|manner| info.flag(manner.indicator()) == Some(true))
    }

    fn outcome_element(self) -> &'static str {
        self.choose("transfer-call-outcome", "forwarding-call-outcome")
    }

    fn message_type(self, suffix: &str) -> String {
        format!("{}-private-call-{suffix}", self.verb())
    }

    /// Reads the manner and the sender of a request or a response, if the body is one.
    fn read(
        info: &Info,
        element: &'static str,
        suffix: &str,
    ) -> Result<Option<(Self, McpttId)>, BadParameter> {
        let stated = info.value(element).ok().flatten();
        let manner = Self::ALL.into_iter().find(|it| stated == Some(&it.message_type(suffix)));
        manner.map(|manner| Ok((manner, required(info, "mcptt-calling-user-id")?))).transpose()
    }

    fn choose(self, transfer: &'static str, forward: &'static str) -> &'static str {
        if self == Self::Transfer { transfer } else { forward }
    }
}

impl Referral {
    pub fn request(&self, own_id: &McpttId, sender: &Sender) -> Outgoing {
        let mut extensions = vec![
            info::plain("request-type", &self.manner.message_type("request")),
            info::plain(TO_ALIAS, &self.is_to_alias.to_string()),
        ];
        if self.manner == Manner::Transfer {
            return self.message(
                sender,
                Some(info::identity("mcptt-called-party-id", &self.target)),
                extensions,
            );
        }
        extensions.extend([
            info::plain("forwarding-target-orig-id", self.target.as_str()),
            info::plain("forwarding-reason", "manual-input"),
            info::plain("forwarded-by-mcptt-id", own_id.as_str()),
        ]);
        self.message(sender, None, extensions)
    }

    pub fn response(&self, sender: &Sender, succeeded: bool) -> Outgoing {
        let extensions = vec![
            info::plain("response-type", &self.manner.message_type("response")),
            info::plain(self.manner.outcome_element(), if succeeded { "success" } else { "fail" }),
        ];
        self.message(
            sender,
            Some(info::identity("mcptt-called-party-id", &self.target)),
            extensions,
        )
    }

    /// Writes the extensions that mark the INVITE which follows the request.
    pub(crate) fn marks(&self) -> impl Iterator<Item = Element> {
        let sequence = info::plain(SEQUENCE, &self.hops.saturating_add(1).to_string());
        [info::plain(self.manner.indicator(), "true")]
            .into_iter()
            .chain((self.manner == Manner::Forward).then_some(sequence))
    }

    pub(crate) fn read(info: &Info) -> Result<Option<Self>, BadParameter> {
        let Some((manner, peer)) = Manner::read(info, "request-type", "request")? else {
            return Ok(None);
        };
        let target = match manner {
            Manner::Transfer => required(info, "mcptt-called-party-id")?,
            Manner::Forward => required(info, "forwarding-target-id")
                .or_else(|fault| required(info, "forwarding-target-orig-id").or(Err(fault)))?,
        };
        let is_to_alias = [TO_ALIAS, "forwarding-target-is-functional-alias"]
            .iter()
            .any(|it| info.flag(it) == Some(true));
        let hops = info.value(SEQUENCE)?.and_then(|it| it.parse().ok()).unwrap_or(0);
        Ok(Some(Self { manner, peer, target, is_to_alias, hops }))
    }

    fn message(
        &self,
        sender: &Sender,
        target: Option<Element>,
        extensions: Vec<Element>,
    ) -> Outgoing {
        let rest =
            [info::string("mcptt-client-id", &sender.client_id), info::extensions(extensions)];
        Outgoing::for_client(
            sender,
            vec![info::part(target.into_iter().chain(rest)), recipient_list([&self.peer])],
        )
    }
}

impl Outcome {
    pub(crate) fn read(info: &Info) -> Result<Option<Self>, BadParameter> {
        let Some((manner, peer)) = Manner::read(info, "response-type", "response")? else {
            return Ok(None);
        };
        let element = manner.outcome_element();
        let succeeded = info.value(element)?.ok_or(BadParameter::Missing(element))? == "success";
        Ok(Some(Self { manner, peer, succeeded }))
    }
}

fn required(info: &Info, name: &'static str) -> Result<McpttId, BadParameter> {
    info.identity(name)?.ok_or(BadParameter::Missing(name))
}
