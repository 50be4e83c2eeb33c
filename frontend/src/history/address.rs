//! What the History screen shows, as the URL holds it.

use shared::{RequestFilter, RequestId};

use super::PATH;
use crate::api;

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Address {
    /// With the cursor of the page.
    pub(super) filter: RequestFilter,
    /// The request whose timeline is open.
    pub(super) open: Option<RequestId>,
}

const OPEN: &str = "request";

impl Address {
    pub(super) fn parse(query: &str) -> Result<Self, String> {
        let mut pairs: Vec<(String, String)> = serde_urlencoded::from_str(query).map_err(say)?;
        pairs.retain(|(_, value)| !value.is_empty());
        let open = pairs.extract_if(.., |(name, _)| name == OPEN).last();
        let filter = serde_urlencoded::to_string(pairs).map_err(say)?;
        Ok(Self {
            filter: serde_urlencoded::from_str(&filter).map_err(say)?,
            open: open.map(|(_, id)| id.parse()).transpose().map_err(say)?,
        })
    }

    pub(super) fn href(&self) -> String {
        let href = api::with_query(PATH, &self.filter);
        let separator = if href.contains('?') { '&' } else { '?' };
        self.open.map_or(href.clone(), |id| format!("{href}{separator}{OPEN}={id}"))
    }

    pub(super) fn opening(self, open: Option<RequestId>) -> Self {
        Self { open, ..self }
    }

    pub(super) fn at_page(self, cursor: Option<String>) -> Self {
        Self { filter: RequestFilter { cursor, ..self.filter }, open: None }
    }

    pub(super) fn is_filtered(&self) -> bool {
        RequestFilter { cursor: None, limit: None, ..self.filter.clone() }
            != RequestFilter::default()
    }
}

fn say(error: impl std::fmt::Display) -> String {
    format!("The filters in this address cannot be read ({error}), so none is applied.")
}

#[cfg(test)]
mod tests {
    use shared::{State, Timestamp};

    use super::*;
    use crate::samples::{id, request};

    #[test]
    fn an_address_survives_the_url() {
        let filter = RequestFilter {
            state: Some(State::Failed),
            remote_user: Some(id("a+b&c%20d")),
            from: Some(Timestamp(1_772_373_751_500)),
            limit: Some(2),
            ..RequestFilter::default()
        };
        let address = Address { filter, open: Some(request(1, 1, State::Failed).id) };
        assert_eq!(Address::parse(address.href().split_once('?').unwrap().1), Ok(address));
        assert_eq!(Address::default().href(), "/history");
    }

    #[test]
    fn an_empty_filter_is_none_and_a_wrong_one_is_an_error() {
        assert_eq!(Address::parse("state=&kind="), Ok(Address::default()));
        assert!(Address::parse("state=lost").unwrap_err().contains("must be one of"));
        assert!(Address::parse("colour=red").unwrap_err().contains("colour"));
    }
}
