//! What was entered in a form, by the names that the API gives its fields.

use std::{fmt::Display, str::FromStr};

use js_sys::Array;
use shared::{InvalidField, McpttId, Secret, SipUri, Timestamp};
use web_sys::{FormData, HtmlFormElement};

pub(crate) struct Fields(Vec<(String, String)>);

impl Fields {
    pub(crate) fn of(form: &HtmlFormElement) -> Self {
        let entries = FormData::new_with_form(form).map(|data| Array::from(&data).to_vec());
        let pair = |entry| {
            let entry = Array::from(&entry);
            Some((entry.get(0).as_string()?, entry.get(1).as_string()?))
        };
        Self(entries.unwrap_or_default().into_iter().filter_map(pair).collect())
    }

    /// Returns a field's text without the spaces around it, or `None` if that leaves nothing.
    pub(crate) fn text(&self, name: &str) -> Option<String> {
        Some(self.typed(name)?.trim().to_owned()).filter(|text| !text.is_empty())
    }

    /// Returns a secret exactly as it was typed.
    pub(crate) fn secret(&self, name: &str) -> Option<Secret> {
        self.typed(name).filter(|text| !text.is_empty()).map(Secret::new)
    }

    pub(crate) fn is_ticked(&self, name: &str) -> bool {
        self.typed(name).is_some()
    }

    pub(crate) fn optional<T: FromStr<Err: Display>>(
        &self,
        name: &str,
    ) -> Result<Option<T>, InvalidField> {
        let value = self.text(name).map(|text| text.parse()).transpose();
        value.map_err(|reason| InvalidField::new(name, reason))
    }

    pub(crate) fn required<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, InvalidField> {
        self.optional(name)?.ok_or_else(|| empty(name))
    }

    /// Reads an MCPTT ID, with or without its `sip:`.
    pub(crate) fn id(&self, name: &str) -> Result<Option<McpttId>, InvalidField> {
        let id = self.text(name).map(|text| McpttId::parse_lenient(&text)).transpose();
        id.map_err(|reason| InvalidField::new(name, reason))
    }

    /// Reads a SIP URI, with or without its `sip:`.
    pub(crate) fn uri(&self, name: &str) -> Result<Option<SipUri>, InvalidField> {
        let uri = self.text(name).map(|text| SipUri::parse_lenient(&text)).transpose();
        uri.map_err(|reason| InvalidField::new(name, reason))
    }

    /// Reads a field that [`Input::moment`](super::Input::moment) has made.
    pub(crate) fn moment(&self, name: &str) -> Option<Timestamp> {
        crate::browser::time::from_input(self.typed(name)?)
    }

    /// Reads a list that commas separate.
    pub(crate) fn list(&self, name: &str) -> Vec<String> {
        let items = self.typed(name).unwrap_or_default().split(',').map(str::trim);
        items.filter(|item| !item.is_empty()).map(str::to_owned).collect()
    }

    fn typed(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(each, _)| each == name).map(|(_, value)| value.as_str())
    }
}

pub(crate) fn empty(name: &str) -> InvalidField {
    InvalidField::new(name, "must not be empty")
}

#[cfg(test)]
impl From<&[(&str, &str)]> for Fields {
    fn from(pairs: &[(&str, &str)]) -> Self {
        Self(pairs.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect())
    }
}
