//! The people and messages that the tests share.

use mcptt::Sender;
use shared::{Commencement, Errand, McpttId, Order};

pub(crate) const INFO: &str = "application/vnd.3gpp.mcptt-info+xml";

/// Engine 7 tells Desk 1 that it has called Fire Ops.
pub(crate) const GROUP_OUTCOME: &str = r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">
  <mcptt-Params>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:desk1@mcx.example</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:engine7@mcx.example</mcpttURI></mcptt-calling-user-id>
    <mcptt-calling-group-id type="Normal"><mcpttURI>sip:fire-ops@mcx.example</mcpttURI></mcptt-calling-group-id>
    <anyExt>
      <response-type>remotely-initiated-group-call-response</response-type>
      <remotely-initiated-call-outcome>success</remotely-initiated-call-outcome>
    </anyExt>
  </mcptt-Params>
</mcpttinfo>"#;

pub(crate) fn id(user: &str) -> McpttId {
    format!("sip:{user}@mcx.example").parse().unwrap()
}

pub(crate) fn sender() -> Sender {
    Sender {
        sip_uri: "sip:desk1@ims.example".parse().unwrap(),
        client_id: "urn:uuid:3d2f7b64-91c8-4e0a-b5d3-7a6e1c40f982".into(),
    }
}

pub(crate) fn group_order() -> Order {
    Order {
        remote_user: id("engine7"),
        errand: Errand::Group { group: id("fire-ops"), verify_affiliation: false },
        notify: true,
        priority: None,
        note: None,
    }
}

/// With every option set.
pub(crate) fn private_order(commencement: Commencement) -> Order {
    Order {
        remote_user: id("engine7"),
        errand: Errand::Private { callee: id("medic4"), commencement: Some(commencement) },
        notify: false,
        priority: Some("mcpttp.7".parse().unwrap()),
        note: Some("No answer for two minutes".into()),
    }
}

pub(crate) fn service_settings(proof: mcptt::Proof) -> mcptt::Outgoing {
    let settings = mcptt::ClientSettings { auto_answer: false, profile_index: 1 };
    mcptt::service_settings(&sender(), proof, settings)
}
