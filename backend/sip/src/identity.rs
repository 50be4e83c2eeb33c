//! Who a user agent is.

use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sipx_sip::Address;
use sipx_sip::auth::Credentials;
use tokio::sync::watch;

use crate::BodySource;
use crate::message::parse_uri;
use crate::proxy::Protocol;
use crate::transport::Flow;

const ESCAPED_IN_USER: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'+');

#[derive(Clone, PartialEq, Eq)]
pub struct Identity {
    /// The address of record.
    pub uri: String,
    /// The private identity, which is the name for digest authentication. The default is the URI's user.
    pub username: Option<String>,
    pub password: Option<String>,
    /// Header parameters for the Contact, each with its leading `;`.
    pub contact_params: String,
    /// A URN that stays the same across restarts (RFC 5626 4.1).
    pub instance: String,
    /// The Contact's user part, which comes back as [`Incoming::request_user`](crate::Incoming::request_user).
    pub contact_user: String,
    /// Sent with every REGISTER that makes or refreshes the binding.
    pub register_body: Option<BodySource>,
}

impl Identity {
    /// Every other setting is empty.
    pub fn new(uri: &str, instance: &str, contact_user: &str) -> Self {
        Self {
            uri: uri.to_owned(),
            username: None,
            password: None,
            contact_params: String::new(),
            instance: instance.to_owned(),
            contact_user: contact_user.to_owned(),
            register_body: None,
        }
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Identity").field("uri", &self.uri).finish_non_exhaustive()
    }
}

/// An [`Identity`] that can be written into messages.
pub(crate) struct ValidIdentity {
    pub(crate) uri: String,
    /// The Request-URI of a REGISTER (RFC 3261 10.2).
    pub(crate) domain: String,
    pub(crate) credentials: Option<Credentials>,
    /// The `Authorization` that names the private identity before any challenge (TS 24.229 5.1.1.2.3).
    pub(crate) introduction: String,
    pub(crate) register_body: watch::Sender<Option<BodySource>>,
    contact_user: String,
    contact_params: String,
}

impl TryFrom<Identity> for ValidIdentity {
    type Error = String;

    fn try_from(identity: Identity) -> Result<Self, String> {
        let Identity {
            uri,
            username,
            password,
            contact_params,
            instance,
            contact_user,
            register_body,
        } = identity;
        let parsed = parse_uri(&uri)?;
        let (Some(host), Some(user), None) =
            (parsed.host(), parsed.decoded_user(), parsed.password())
        else {
            return Err("the SIP URI must have the form sip:user@domain".to_owned());
        };
        let port = parsed.port().map(|port| format!(":{port}")).unwrap_or_default();
        let username = username.unwrap_or_else(|| String::from_utf8_lossy(&user).into_owned());
        if username.contains(char::is_control) {
            return Err(format!("the SIP user name {username:?} holds a control character"));
        }
        if contact_user.is_empty() {
            return Err("the Contact's user is empty".to_owned());
        }
        parse_uri(&instance)?;
        let all_params = format!(";+sip.instance=\"<{instance}>\"{contact_params}");
        if all_params.contains(char::is_control)
            || Address::parse(format!("<{uri}>{all_params}").as_bytes(), "Contact").is_err()
        {
            return Err(format!("{contact_params:?} are not Contact parameters"));
        }
        let domain =
            format!("{}:{host}{port}", String::from_utf8_lossy(parsed.scheme().as_bytes()));
        let name = username.replace('\\', r"\\").replace('"', "\\\"");
        Ok(Self {
            introduction: format!(
                r#"Digest username="{name}", realm="{host}", uri="{domain}", nonce="", response="""#
            ),
            domain,
            uri,
            credentials: password.map(|password| Credentials::new(username, password)),
            contact_user: utf8_percent_encode(&contact_user, ESCAPED_IN_USER).to_string(),
            register_body: watch::Sender::new(register_body),
            contact_params: all_params,
        })
    }
}

impl ValidIdentity {
    pub(crate) fn contact(&self, flow: &Flow) -> String {
        let transport = match flow.protocol() {
            Protocol::Udp => "",
            Protocol::Tcp => ";transport=tcp",
            Protocol::Tls => ";transport=tls",
        };
        format!("<sip:{}@{}{transport}>{}", self.contact_user, flow.local, self.contact_params)
    }
}
