//! The requests that a desk sends.

use std::sync::atomic::{AtomicU32, Ordering};

use md5::{Digest, Md5};

use super::{Sip, id};

pub(crate) const CLIENT_ID: &str = "urn:uuid:11111111-2222-4333-8444-555555555555";
const INFO_TYPE: &str = "application/vnd.3gpp.mcptt-info+xml";
const ICSI_FEATURE: &str = r#"+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt""#;

pub(crate) struct Client {
    pub(crate) user: String,
    pub(crate) sip_uri: String,
    pub(crate) contact: String,
}

impl Client {
    pub(crate) fn new(user: &str) -> Self {
        Self {
            user: user.into(),
            sip_uri: format!("sip:{user}@ims.example"),
            contact: format!("sip:{user}@127.0.0.1:5062"),
        }
    }

    pub(crate) fn request(&self, method: &str) -> Sip {
        static SENT: AtomicU32 = AtomicU32::new(1);
        let number = SENT.fetch_add(1, Ordering::Relaxed);
        Sip::new(format!("{method} {} SIP/2.0", id("pf")))
            .add("Via", format!("SIP/2.0/UDP 127.0.0.1:5062;branch=z9hG4bK{number};rport"))
            .add("Max-Forwards", 70)
            .add("From", format!("<{}>;tag={number}", self.sip_uri))
            .add("To", format!("<{}>", id("pf")))
            .add("Call-ID", format!("call-{number}"))
            .add("CSeq", format!("{number} {method}"))
    }

    pub(crate) fn register(&self) -> Sip {
        let start_line = "REGISTER sip:ims.example SIP/2.0".into();
        Sip { start_line, ..self.request("REGISTER") }
            .set("To", format!("<{}>", self.sip_uri))
            .add("Contact", format!("<{}>;+g.3gpp.mcptt;{ICSI_FEATURE}", self.contact))
    }

    /// A REGISTER that answers a 401.
    pub(crate) fn register_with(&self, challenge: &Sip, password: &str) -> Sip {
        let (_, rest) = challenge.header("WWW-Authenticate").split_once("nonce=\"").unwrap();
        let (nonce, user) = (rest.split('"').next().unwrap(), &self.user);
        let hash = |text: String| hex::encode(Md5::digest(text));
        let secret = hash(format!("{user}:ims.example:{password}"));
        let subject = hash("REGISTER:sip:ims.example".into());
        let proof = hash(format!("{secret}:{nonce}:00000001:abc:auth:{subject}"));
        let credentials = format!(
            r#"Digest username="{user}", realm="ims.example", nonce="{nonce}", uri="sip:ims.example", qop=auth, nc=00000001, cnonce="abc", response="{proof}""#
        );
        self.register().add("Authorization", credentials)
    }

    pub(crate) fn register_with_token(&self, token: &str) -> Sip {
        Sip { body: token_info(token), ..self.register().add("Content-Type", INFO_TYPE) }
    }

    pub(crate) fn authorise(&self, token: &str) -> Sip {
        let settings = format!(
            r#"<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="{CLIENT_ID}"/></poc-settings>"#
        );
        let publish = self.request("PUBLISH").add("Event", "poc-settings").add("Expires", u32::MAX);
        with_parts(publish, &token_info(token), "application/poc-settings+xml", &settings)
    }

    /// A PUBLISH that renews the authorisation which `granted` gave.
    pub(crate) fn renew(&self, granted: &Sip) -> Sip {
        let publish = self.request("PUBLISH").add("Event", "poc-settings");
        publish.add("SIP-If-Match", granted.header("SIP-ETag"))
    }

    pub(crate) fn group_call(&self, radio: &str, group: &str) -> Sip {
        self.remote_call("group", radio, &uri_element("mcptt-request-uri", group))
    }

    pub(crate) fn private_call(&self, radio: &str, callee: &str) -> Sip {
        self.remote_call("private", radio, &uri_element("mcptt-called-party-id", callee))
    }

    /// Follows the affiliations of a user or a group.
    pub(crate) fn subscribe(&self, subject: &str) -> Sip {
        let subscribe = self
            .request("SUBSCRIBE")
            .add("Contact", format!("<{}>", self.contact))
            .add("Event", "presence")
            .add("Accept", "application/pidf+xml")
            .add("Expires", u32::MAX)
            .add("Content-Type", INFO_TYPE);
        Sip { body: info(&uri_element("mcptt-request-uri", subject)), ..subscribe }
    }

    /// A SUBSCRIBE within the dialog that `granted` began.
    pub(crate) fn refresh(&self, granted: &Sip, seconds: u32) -> Sip {
        let target = granted.header("Contact").trim_matches(['<', '>']);
        let start_line = format!("SUBSCRIBE {target} SIP/2.0");
        let mut refresh = Sip { start_line, ..self.request("SUBSCRIBE") };
        for name in ["From", "To", "Call-ID"] {
            refresh = refresh.set(name, granted.header(name));
        }
        for route in granted.all("Record-Route").into_iter().rev() {
            refresh = refresh.add("Route", route);
        }
        refresh.add("Event", "presence").add("Expires", seconds)
    }

    /// Gives one device this list of groups, separated by spaces.
    pub(crate) fn publish(&self, user: &str, client_id: &str, groups: &str) -> Sip {
        let affiliation = |group| format!(r#"<m:affiliation group="{}"/>"#, id(group));
        let pidf = format!(
            r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="{}"><tuple id="{client_id}"><status>{}</status></tuple><m:p-id>p&amp;1</m:p-id></presence>"#,
            id(user),
            groups.split_whitespace().map(affiliation).collect::<String>()
        );
        let publish = self.request("PUBLISH").add("Event", "presence").add("Expires", u32::MAX);
        let info = info(&uri_element("mcptt-request-uri", user));
        with_parts(publish, &info, "application/pidf+xml", &pidf)
    }

    fn remote_call(&self, kind: &str, radio: &str, target: &str) -> Sip {
        let info = info(&format!(
            "{target}<anyExt><request-type>remotely-initiated-{kind}-call-request</request-type>\
             <notify-remote-user>true</notify-remote-user></anyExt>"
        ));
        let list = format!(
            r#"<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="{}"/></list></resource-lists>"#,
            id(radio)
        );
        let message = self
            .request("MESSAGE")
            .add("P-Preferred-Identity", format!("<{}>", self.sip_uri))
            .add("Accept-Contact", "*;+g.3gpp.mcptt;require;explicit")
            .add("Accept-Contact", format!("*;{ICSI_FEATURE};require;explicit"));
        with_parts(message, &info, "application/resource-lists+xml", &list)
    }
}

fn token_info(token: &str) -> String {
    let element = |name: &str, text: &str| {
        format!(r#"<{name} type="Normal"><mcpttString>{text}</mcpttString></{name}>"#)
    };
    info(&(element("mcptt-access-token", token) + &element("mcptt-client-id", CLIENT_ID)))
}

fn uri_element(name: &str, user: &str) -> String {
    format!(r#"<{name} type="Normal"><mcpttURI>{}</mcpttURI></{name}>"#, id(user))
}

fn info(parameters: &str) -> String {
    format!(
        r#"<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>{parameters}</mcptt-Params></mcpttinfo>"#
    )
}

fn with_parts(request: Sip, info: &str, other_type: &str, other: &str) -> Sip {
    let body = format!(
        "--cut\r\nContent-Type: {INFO_TYPE}\r\n\r\n{info}\r\n\
         --cut\r\nContent-Type: {other_type}\r\n\r\n{other}\r\n--cut--\r\n"
    );
    Sip { body, ..request.add("Content-Type", "multipart/mixed;boundary=cut") }
}
