//! The requests that a desk sends.

use std::sync::atomic::{AtomicU32, Ordering};

use md5::{Digest, Md5};

use super::{Headset, Sip, id};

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
        let name = format!(
            r#"Digest username="{}", realm="ims.example", nonce="", response="""#,
            self.user
        );
        let start_line = "REGISTER sip:ims.example SIP/2.0".into();
        Sip { start_line, ..self.request("REGISTER") }
            .set("To", format!("<{}>", self.sip_uri))
            .add("Authorization", name)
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
        self.register().set("Authorization", credentials)
    }

    pub(crate) fn register_with_token(&self, token: &str) -> Sip {
        Sip { body: token_info(token), ..self.register().add("Content-Type", INFO_TYPE) }
    }

    pub(crate) fn authorise(&self, token: &str) -> Sip {
        self.settings(&token_info(token))
    }

    /// A PUBLISH of the settings without a token.
    pub(crate) fn publish_settings(&self) -> Sip {
        let client =
            format!("<mcptt-client-id><mcpttString>{CLIENT_ID}</mcpttString></mcptt-client-id>");
        self.settings(&info(&(uri_element("mcptt-request-uri", &self.user) + &client)))
    }

    fn settings(&self, info: &str) -> Sip {
        let settings = format!(
            r#"<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="{CLIENT_ID}"><am-settings><answer-mode>manual</answer-mode></am-settings></entity></poc-settings>"#
        );
        let publish = self.request("PUBLISH").add("Event", "poc-settings").add("Expires", u32::MAX);
        with_parts(publish, info, "application/poc-settings+xml", &settings)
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
            .add("Expires", u32::MAX);
        let info = info(&uri_element("mcptt-request-uri", subject));
        if !simulator::Network::sample().groups.iter().any(|group| group.id == id(subject)) {
            return Sip { body: info, ..subscribe.add("Content-Type", INFO_TYPE) };
        }
        let filter = r#"<filter-set xmlns="urn:ietf:params:xml:ns:simple-filter"><filter id="1"><what><include>//pidf:presence/pidf:additionalData/@pidf:groupCallOngoing</include></what></filter></filter-set>"#;
        with_parts(subscribe, &info, "application/simple-filter+xml", filter)
    }

    /// A SUBSCRIBE within the dialog that `granted` began.
    pub(crate) fn refresh(&self, granted: &Sip, seconds: u32) -> Sip {
        self.within(granted, "SUBSCRIBE").add("Event", "presence").add("Expires", seconds)
    }

    /// A request within the dialog that a 200 began.
    pub(crate) fn within(&self, answer: &Sip, method: &str) -> Sip {
        let target = answer.header("Contact").split(['<', '>']).nth(1).unwrap();
        let mut request =
            Sip { start_line: format!("{method} {target} SIP/2.0"), ..self.request(method) };
        for name in ["From", "To", "Call-ID"] {
            request = request.set(name, answer.header(name));
        }
        for route in answer.all("Record-Route").into_iter().rev() {
            request = request.add("Route", route);
        }
        request
    }

    pub(crate) fn acknowledge(&self, answer: &Sip) -> Sip {
        self.within(answer, "ACK").set("CSeq", answer.header("CSeq").replace("INVITE", "ACK"))
    }

    pub(crate) fn invite_user(&self, callee: &str) -> Sip {
        self.invite("<session-type>private</session-type>", callee)
    }

    pub(crate) fn invite_group(&self, group: &str) -> Sip {
        let target = uri_element("mcptt-request-uri", group);
        self.invite(&format!("<session-type>prearranged</session-type>{target}"), group)
    }

    /// A re-INVITE that repeats the body of a call to this group.
    pub(crate) fn reinvite(&self, answer: &Sip, group: &str) -> Sip {
        let first = self.invite_group(group);
        let again = self.within(answer, "INVITE").add("Content-Type", first.header("Content-Type"));
        Sip { body: first.body, ..again }
    }

    /// Follows the participants of the call that a 200 began.
    pub(crate) fn follow_call(&self, answer: &Sip, group: &str) -> Sip {
        let subscribe = self
            .subscribe(group)
            .set("Event", "conference")
            .set("Accept", "application/conference-info+xml")
            .set("Content-Type", INFO_TYPE);
        let start_line = self.within(answer, "SUBSCRIBE").start_line;
        Sip { start_line, body: info(&uri_element("mcptt-request-uri", group)), ..subscribe }
    }

    /// The MESSAGE that ends a group's emergency.
    pub(crate) fn end_emergency(&self, group: &str) -> Sip {
        let cancel = self.cancel_alert("nobody", group).edit("alert-ind", "emergency-ind");
        cancel.edit(&uri_element("originated-by", "nobody"), "")
    }

    pub(crate) fn change_group(&self, user: &str, group: &str) -> Sip {
        self.group_call(user, group).edit("remotely-initiated-group-call", "group-selection-change")
    }

    /// `step` is `request` or `cancel-request`.
    pub(crate) fn call_back(&self, user: &str, step: &str) -> Sip {
        let kind = format!("<request-type>private-call-call-back-{step}</request-type>");
        self.for_user("MESSAGE", user, &format!("<anyExt>{kind}</anyExt>"))
    }

    /// Like the procedure's own, it has only the ICSI in Accept-Contact.
    pub(crate) fn group_call_outcome(&self, requester: &str, group: &str) -> Sip {
        let parameters = uri_element("mcptt-request-uri", group)
            + "<anyExt><response-type>remotely-initiated-group-call-response</response-type>\
               <remotely-initiated-call-outcome>success</remotely-initiated-call-outcome></anyExt>";
        let outcome = self.for_user("MESSAGE", requester, &parameters);
        outcome.set("Accept-Contact", format!("*;{ICSI_FEATURE};require;explicit"))
    }

    pub(crate) fn cancel_alert(&self, radio: &str, group: &str) -> Sip {
        let parameters = format!(
            "{}<alert-ind><mcpttBoolean>false</mcpttBoolean></alert-ind>{}\
             <mcptt-client-id><mcpttString>{CLIENT_ID}</mcpttString></mcptt-client-id>",
            uri_element("mcptt-request-uri", group),
            uri_element("originated-by", radio)
        );
        let cancel = self.for_user("MESSAGE", radio, "").set("Content-Type", INFO_TYPE);
        Sip { body: info(&parameters), ..cancel }
    }

    /// A MESSAGE with a location body in place of mcptt-info.
    pub(crate) fn location(&self, radio: &str, content: &str) -> Sip {
        let body = format!(
            r#"<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">{content}</location-info>"#
        );
        self.for_user("MESSAGE", radio, "")
            .edit(&info(""), &body)
            .edit("mcptt-info+", "mcptt-location-info+")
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
        self.for_user("MESSAGE", radio, &format!(
            "{target}<anyExt><request-type>remotely-initiated-{kind}-call-request</request-type>\
             <notify-remote-user>true</notify-remote-user></anyExt>"
        ))
    }

    fn invite(&self, parameters: &str, target: &str) -> Sip {
        let sdp = Headset::of(&self.user).sdp();
        self.for_user("INVITE", target, parameters)
            .add("Contact", format!("<{}>", self.contact))
            .add("Supported", "timer")
            .edit(
                "--cut--",
                &format!("--cut\r\nContent-Type: application/sdp\r\n\r\n{sdp}\r\n--cut--"),
            )
    }

    pub(crate) fn for_user(&self, method: &str, user: &str, parameters: &str) -> Sip {
        let list = format!(
            r#"<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="{}"/></list></resource-lists>"#,
            id(user)
        );
        let message = self
            .request(method)
            .add("P-Preferred-Identity", format!("<{}>", self.sip_uri))
            .add("Accept-Contact", "*;+g.3gpp.mcptt;require;explicit")
            .add("Accept-Contact", format!("*;{ICSI_FEATURE};require;explicit"));
        with_parts(message, &info(parameters), "application/resource-lists+xml", &list)
    }
}

/// An indication of mcptt-info, such as `emergency-ind`.
pub(crate) fn flag(name: &str, value: bool) -> String {
    format!(r#"<{name} type="Normal"><mcpttBoolean>{value}</mcpttBoolean></{name}>"#)
}

fn token_info(token: &str) -> String {
    let element = |name: &str, text: &str| {
        format!(r#"<{name} type="Normal"><mcpttString>{text}</mcpttString></{name}>"#)
    };
    info(&(element("mcptt-access-token", token) + &element("mcptt-client-id", CLIENT_ID)))
}

pub(crate) fn uri_element(name: &str, user: &str) -> String {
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
