//! One user or group of the directory, in the compact form that memory holds 250,000 times.

use serde::{Deserialize, Serialize};
use shared::{Agency, Entry, EntryKind, Loan, McpttId, SipUri, Timestamp};

/// Validation keeps control characters out of names, call signs, URIs and tags.
const SEPARATOR: &str = "\n";

/// An [`Entry`], and the rank of its name's source. It takes less than half of an entry's memory.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct StoredEntry {
    pub(crate) kind: EntryKind,
    pub(crate) id: McpttId,
    pub(crate) name_rank: NameRank,
    pub(crate) belonging: Option<Box<Belonging>>,
    /// The name, the call sign, the PSI and each tag, with [`SEPARATOR`] between them.
    texts: Box<str>,
}

/// The agencies that have an entry which is not everyone's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Belonging {
    pub(crate) agency: Agency,
    pub(crate) loans: Vec<Loan>,
}

/// Where a name is from, the least trusted first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NameRank {
    /// Nobody has given one, so the ID stands in.
    Id = 0,
    /// A list in someone else's document.
    Mention = 1,
    /// The user's own profile, or the group's own document.
    OwnDocument = 2,
    /// A CSV file or an admin.
    Operator = 3,
}

impl Belonging {
    pub(crate) fn is_with(&self, agency: &Agency, now: Timestamp) -> bool {
        self.agency == *agency || self.loans.iter().any(|it| it.agency == *agency && now < it.until)
    }
}

impl StoredEntry {
    pub(crate) fn new(entry: Entry, name_rank: NameRank) -> Self {
        let Entry { kind, id, name, call_sign, tags, psi, agency, shared_with: loans } = entry;
        let belonging = agency.map(|agency| Box::new(Belonging { agency, loans }));
        let psi = psi.as_ref().map_or("", SipUri::as_str);
        let mut texts = vec![&name, call_sign.as_deref().unwrap_or_default(), psi];
        texts.extend(tags.iter().map(String::as_str));
        Self { kind, id, name_rank, belonging, texts: texts.join(SEPARATOR).into() }
    }

    pub(crate) fn name(&self) -> &str {
        self.texts().next().unwrap_or_default()
    }

    pub(crate) fn call_sign(&self) -> Option<&str> {
        self.texts().nth(1).filter(|call_sign| !call_sign.is_empty())
    }

    pub(crate) fn psi(&self) -> Option<SipUri> {
        self.texts().nth(2)?.parse().ok()
    }

    pub(crate) fn tags(&self) -> impl Iterator<Item = &str> {
        self.texts().skip(3)
    }

    pub(crate) fn agency(&self) -> Option<&Agency> {
        self.belonging.as_ref().map(|it| &it.agency)
    }

    pub(crate) fn to_entry(&self) -> Entry {
        Entry {
            kind: self.kind,
            id: self.id.clone(),
            name: self.name().to_owned(),
            call_sign: self.call_sign().map(str::to_owned),
            tags: self.tags().map(str::to_owned).collect(),
            psi: self.psi(),
            agency: self.agency().cloned(),
            shared_with: self.belonging.iter().flat_map(|it| it.loans.clone()).collect(),
        }
    }

    fn texts(&self) -> impl Iterator<Item = &str> {
        self.texts.split(SEPARATOR)
    }
}
