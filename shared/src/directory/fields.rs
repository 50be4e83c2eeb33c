//! What an entry's fields may hold, whether they come from a form or from a file.

use unicode_normalization::UnicodeNormalization;

use crate::{Entry, InvalidField, McpttId, NewEntry};

pub const MAX_ENTRY_NAME_LENGTH: usize = 200;
pub const MAX_CALL_SIGN_LENGTH: usize = 50;
pub const MAX_TAG_LENGTH: usize = 50;
pub const MAX_TAGS: usize = 20;
/// Each of these ends a tag, so that a list of tags fits in one cell.
pub const TAG_SEPARATORS: [char; 3] = [',', ';', '|'];

impl NewEntry {
    /// Tidies the text, splits the tags at [`TAG_SEPARATORS`] and drops those that repeat.
    pub fn validate(self, id: McpttId) -> Result<Entry, InvalidField> {
        let name = checked("name", &self.name, MAX_ENTRY_NAME_LENGTH)?;
        let name = name.ok_or_else(|| InvalidField::new("name", "must not be empty"))?;
        let call_sign = self.call_sign.unwrap_or_default();
        let call_sign = checked("call_sign", &call_sign, MAX_CALL_SIGN_LENGTH)?;
        let mut tags = Vec::new();
        for tag in self.tags.iter().flat_map(|tags| tags.split(TAG_SEPARATORS)) {
            let tag = checked("tags", tag, MAX_TAG_LENGTH)?.filter(|tag| !tags.contains(tag));
            tags.extend(tag);
            if tags.len() > MAX_TAGS {
                return Err(InvalidField::new("tags", format!("must be at most {MAX_TAGS}")));
            }
        }
        let (kind, psi, agency) = (self.kind, self.psi, self.agency.flatten());
        Ok(Entry { kind, id, name, call_sign, tags, psi, agency, shared_with: Vec::new() })
    }
}

/// Gives text that looks the same one spelling: on one line, with single spaces between its words
/// and none around them, and with composed accents.
pub fn tidy(text: &str) -> String {
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    if text.is_ascii() {
        return words(text);
    }
    // These have no width, and come along when text is pasted. The overrides reverse what follows.
    let is_unseen =
        |c: &char| matches!(c, '\u{200B}' | '\u{2060}' | '\u{FEFF}' | '\u{202A}'..='\u{202E}');
    words(&text.chars().filter(|c| !is_unseen(c)).nfc().collect::<String>())
}

/// `None` if it is empty.
fn checked(field: &str, text: &str, longest: usize) -> Result<Option<String>, InvalidField> {
    let text = tidy(text);
    if text.chars().count() > longest {
        return Err(InvalidField::new(field, format!("must be at most {longest} characters long")));
    }
    if let Some(control) = text.chars().find(|c| c.is_control()) {
        return Err(InvalidField::new(field, format!("must not contain {control:?}")));
    }
    Ok(Some(text).filter(|text| !text.is_empty()))
}
