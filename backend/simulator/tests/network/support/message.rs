//! A SIP message as text, with none of the simulator's code.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Sip {
    pub(crate) start_line: String,
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) body: String,
}

impl Sip {
    pub(crate) fn new(start_line: String) -> Self {
        Self { start_line, headers: Vec::new(), body: String::new() }
    }

    pub(crate) fn parse(bytes: &[u8]) -> Self {
        let by_byte: String = bytes.iter().copied().map(char::from).collect();
        let text = if is_binary(&by_byte) { &by_byte } else { str::from_utf8(bytes).unwrap() };
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        let mut lines = head.split("\r\n");
        let mut message = Self::new(lines.next().unwrap().into());
        for (name, value) in lines.map(|line| line.split_once(':').unwrap()) {
            message = message.add(name, value.trim());
        }
        assert_eq!(message.header("Content-Length"), encoded(body).len().to_string());
        Self { body: body.into(), ..message.without("Content-Length") }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        encoded(&self.to_string())
    }

    pub(crate) fn add(mut self, name: &str, value: impl ToString) -> Self {
        self.headers.push((name.into(), value.to_string()));
        self
    }

    pub(crate) fn set(self, name: &str, value: impl ToString) -> Self {
        self.without(name).add(name, value)
    }

    pub(crate) fn without(mut self, name: &str) -> Self {
        self.headers.retain(|(key, _)| key != name);
        self
    }

    /// Changes a piece of the body, which must be there.
    pub(crate) fn edit(self, old: &str, new: &str) -> Self {
        assert!(self.body.contains(old), "no {old} in {}", self.body);
        Self { body: self.body.replace(old, new), ..self }
    }

    /// Adds parameters to the end of the mcptt-info body.
    pub(crate) fn stating(self, parameters: &str) -> Self {
        self.edit("</mcptt-Params>", &format!("{parameters}</mcptt-Params>"))
    }

    /// Adds an `anyExt` with these elements to the mcptt-info body.
    pub(crate) fn extended(self, elements: &str) -> Self {
        self.stating(&format!("<anyExt>{elements}</anyExt>"))
    }

    pub(crate) fn all(&self, name: &str) -> Vec<&str> {
        let named = self.headers.iter().filter(|(key, _)| key == name);
        named.map(|(_, value)| value.as_str()).collect()
    }

    pub(crate) fn header(&self, name: &str) -> &str {
        self.all(name).first().unwrap_or_else(|| panic!("no {name} in {self}"))
    }

    /// The method of a request, or `SIP/2.0`.
    pub(crate) fn method(&self) -> &str {
        self.start_line.split(' ').next().unwrap()
    }

    pub(crate) fn is_response(&self) -> bool {
        self.method() == "SIP/2.0"
    }

    pub(crate) fn status(&self) -> u16 {
        self.start_line.split(' ').nth(1).unwrap().parse().unwrap()
    }

    /// The status, and the number of the MCPTT warning.
    pub(crate) fn verdict(&self) -> (u16, Option<u16>) {
        let number = |warning: &&str| warning.split('"').nth(1)?.split(' ').next()?.parse().ok();
        (self.status(), self.all("Warning").first().and_then(number))
    }

    pub(crate) fn reply(&self, status: u16) -> Self {
        let mut reply = Self::new(format!("SIP/2.0 {status} Whatever"));
        for name in ["Via", "Record-Route", "From", "Call-ID", "CSeq"] {
            reply = self.all(name).into_iter().fold(reply, |reply, value| reply.add(name, value));
        }
        let to = self.header("To");
        reply.add("To", if to.contains(";tag=") { to.into() } else { format!("{to};tag=desk") })
    }

    /// The CANCEL of this INVITE.
    pub(crate) fn cancel(&self) -> Self {
        let start_line = self.start_line.replace("INVITE", "CANCEL");
        let cancel = Self { start_line, headers: self.headers.clone(), body: String::new() };
        cancel.without("Content-Type").set("CSeq", self.header("CSeq").replace("INVITE", "CANCEL"))
    }

    /// The identity in `mcptt-NAME`.
    pub(crate) fn uri_of(&self, name: &str) -> String {
        self.value(&format!("mcptt-{name}/mcpttURI")).unwrap()
    }

    /// The mcptt-info document, be it the whole body or a part.
    pub(crate) fn info(&self) -> &str {
        let document = &self.body[self.body.find("<?xml").unwrap()..];
        document.split("\r\n--").next().unwrap()
    }

    /// The text of the mcptt-info element at this path below `mcptt-Params`.
    pub(crate) fn value(&self, path: &str) -> Option<String> {
        let document = roxmltree::Document::parse(self.info()).unwrap();
        let mut node = document.root_element();
        for name in ["mcptt-Params"].into_iter().chain(path.split('/')) {
            let name = ("urn:3gpp:ns:mcpttInfo:1.0", name);
            node = node.children().find(|child| child.has_tag_name(name))?;
        }
        Some(node.text()?.trim().into())
    }

    /// The id of each tuple of a PIDF body.
    pub(crate) fn tuples(&self) -> Vec<String> {
        self.map_tuples(|tuple| tuple.attribute("id").unwrap().into())
    }

    /// The groups of each tuple, as `left- joined joining+`.
    pub(crate) fn groups(&self) -> Vec<String> {
        self.map_tuples(|tuple| {
            let name = ("urn:3gpp:ns:mcpttPresInfo:1.0", "affiliation");
            let groups = tuple.descendants().filter(|node| node.has_tag_name(name)).map(|node| {
                let group = node.attribute("group").unwrap().split([':', '@']).nth(1).unwrap();
                match node.attribute("status").unwrap() {
                    "affiliated" => group.into(),
                    "affiliating" => format!("{group}+"),
                    "deaffiliating" => format!("{group}-"),
                    other => panic!("{other}"),
                }
            });
            groups.collect::<Vec<_>>().join(" ")
        })
    }

    fn map_tuples(&self, describe: impl Fn(roxmltree::Node) -> String) -> Vec<String> {
        assert_eq!(self.header("Content-Type"), "application/pidf+xml");
        let document = roxmltree::Document::parse(&self.body).unwrap();
        let name = ("urn:ietf:params:xml:ns:pidf", "tuple");
        document
            .root_element()
            .children()
            .filter(|it| it.has_tag_name(name))
            .map(describe)
            .collect()
    }

    pub(crate) fn outcome(&self) -> String {
        self.value("anyExt/remotely-initiated-call-outcome").unwrap()
    }
}

/// A message with binary parts is held with one character for each byte.
fn is_binary(text: &str) -> bool {
    text.contains("mcdata-signalling")
}

fn encoded(text: &str) -> Vec<u8> {
    if is_binary(text) { text.chars().map(|it| it as u8).collect() } else { text.into() }
}

impl fmt::Display for Sip {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}\r\n", self.start_line)?;
        for (name, value) in &self.headers {
            write!(formatter, "{name}: {value}\r\n")?;
        }
        write!(formatter, "Content-Length: {}\r\n\r\n{}", encoded(&self.body).len(), self.body)
    }
}
