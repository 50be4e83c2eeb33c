//! Splits SDP into its sections (RFC 8866 5). A line that cannot be read is left out, and neither
//! the order of the lines nor the white space around them counts: a call is worth more than syntax.

/// The lines of the session, or of one stream.
#[derive(Default)]
pub(super) struct Section<'a> {
    /// The words of the `m=` line: the media, the port, the protocol, and then the formats.
    pub(super) words: Vec<&'a str>,
    /// The address in the first `c=` line.
    pub(super) address: Option<&'a str>,
    /// The names and values of the `a=` lines.
    pub(super) attributes: Vec<(&'a str, &'a str)>,
}

/// Gives the session's section, and then the streams'.
pub(super) fn sections(sdp: &str) -> (Section<'_>, Vec<Section<'_>>) {
    let (mut session, mut streams) = (Section::default(), Vec::new());
    for (kind, value) in sdp.split(['\r', '\n', '\0']).filter_map(|line| line.split_once('=')) {
        let section = streams.last_mut().unwrap_or(&mut session);
        match kind.trim() {
            "m" => {
                streams.push(Section {
                    words: value.split_whitespace().collect(),
                    ..Section::default()
                });
            }
            "c" => section.address = section.address.or(value.split_whitespace().last()),
            "a" => {
                let (name, value) = value.split_once(':').unwrap_or((value, ""));
                section.attributes.push((name.trim(), value.trim()));
            }
            _ => {}
        }
    }
    (session, streams)
}

impl<'a> Section<'a> {
    /// Whether the word at this place in the `m=` line is `expected`.
    pub(super) fn has_word(&self, place: usize, expected: &str) -> bool {
        self.words.get(place).is_some_and(|word| word.eq_ignore_ascii_case(expected))
    }

    pub(super) fn port(&self) -> Option<u16> {
        self.words.get(1)?.split('/').next()?.parse().ok()
    }

    pub(super) fn formats(&self) -> &[&'a str] {
        self.words.get(3..).unwrap_or_default()
    }

    pub(super) fn values(&self, name: &'static str) -> impl Iterator<Item = &'a str> {
        let named = self.attributes.iter().filter(move |(it, _)| it.eq_ignore_ascii_case(name));
        named.map(|(_, value)| *value)
    }

    /// The rest of the line `a=<name>:<format> …`.
    pub(super) fn about(&self, name: &'static str, format: &str) -> Option<&'a str> {
        self.values(name).find_map(|value| {
            let (subject, rest) = value.split_once(char::is_whitespace)?;
            subject.eq_ignore_ascii_case(format).then(|| rest.trim())
        })
    }

    /// The `m=` line that refuses this stream (RFC 3264 6), with nothing in it but printable words.
    pub(super) fn refusal(&self) -> String {
        let word = |place, default| {
            let word = self.words.get(place).copied();
            word.filter(|it: &&str| it.bytes().all(|b| b.is_ascii_graphic())).unwrap_or(default)
        };
        let formats: Vec<_> = (3..self.words.len().max(4)).map(|place| word(place, "0")).collect();
        format!("{} 0 {} {}", word(0, "application"), word(2, "udp"), formats.join(" "))
    }
}
