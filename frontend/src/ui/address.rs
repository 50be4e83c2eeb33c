//! What a screen shows, as its URL holds it.
//!
//! The parameters are the API's own, and the gateway judges them: a wrong one gives its error,
//! never a list that looks filtered and is not.

use leptos::prelude::*;
use leptos_router::{
    NavigateOptions,
    hooks::{use_location, use_navigate},
};

use crate::browser::memo;

/// The parameters of a URL's query.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Address(Vec<(String, String)>);

/// A screen's current address, and the way to another.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    path: &'static str,
    pub(crate) address: Memo<Address>,
    navigate: UnsyncCallback<String>,
}

/// This parameter names the request that is open. The API does not get it.
pub(crate) const OPEN: &str = "request";
/// This parameter names which of a screen's lists is shown.
pub(crate) const TAB: &str = "show";
pub(crate) const CURSOR: &str = "cursor";

impl Address {
    pub(crate) fn parse(query: &str) -> Self {
        let mut pairs: Vec<(String, String)> =
            serde_urlencoded::from_str(query.trim_start_matches('?')).unwrap_or_default();
        pairs.retain(|(_, value)| !value.is_empty());
        Self(pairs)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(each, _)| each == name).map(|(_, value)| value.as_str())
    }

    /// An empty `value` removes the parameter.
    pub(crate) fn with(self, name: &str, value: impl ToString) -> Self {
        let (mut address, value) = (self.without(name), value.to_string());
        address.0.extend((!value.is_empty()).then(|| (name.to_owned(), value)));
        address
    }

    pub(crate) fn without(mut self, name: &str) -> Self {
        self.0.retain(|(each, _)| each != name);
        self
    }

    /// Returns the address of the first page, with the same filters.
    pub(crate) fn first_page(self) -> Self {
        self.without(CURSOR).without(OPEN)
    }

    /// Keeps only the parameters that narrow the list.
    pub(crate) fn filter(self) -> Self {
        self.first_page().without("limit").without(TAB)
    }

    /// Returns the address of the same list, with no filter.
    pub(crate) fn unfiltered(&self) -> Self {
        Self::default().with(TAB, self.get(TAB).unwrap_or_default())
    }

    pub(crate) fn is_filtered(&self) -> bool {
        !self.clone().filter().0.is_empty()
    }

    pub(crate) fn at(&self, path: &str) -> String {
        crate::browser::with_query(path, &self.0)
    }
}

impl Route {
    pub(crate) fn new(path: &'static str) -> Self {
        let (query, navigate) = (use_location().search, use_navigate());
        let navigate = move |href: String| navigate(&href, NavigateOptions::default());
        let address = memo(move || Address::parse(&query.read()));
        Self { path, address, navigate: UnsyncCallback::new(navigate) }
    }

    pub(crate) fn get(self, name: &str) -> String {
        self.address.read().get(name).unwrap_or_default().to_owned()
    }

    /// Returns the link to this screen with one parameter changed.
    pub(crate) fn href(self, name: &str, value: &str) -> String {
        self.address.get().with(name, value).at(self.path)
    }

    pub(crate) fn href_of(self, address: &Address) -> String {
        address.at(self.path)
    }

    /// Changes one parameter, and starts from the top. Does nothing once the screen has been left.
    pub(crate) fn set(self, name: &str, value: &str) {
        if let Some(address) = self.address.try_get_untracked() {
            self.go_to(&address.first_page().with(name, value));
        }
    }

    pub(crate) fn go_to(self, address: &Address) {
        self.navigate.try_run(self.href_of(address));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_survives_the_url() {
        let address = Address::default().with("note", "a+b&c%20d é").with("limit", 2);
        assert_eq!(Address::parse(&address.at("")), address);
        assert_eq!(Address::parse("?state=&kind=").at("/history"), "/history");
    }

    #[test]
    fn a_parameter_is_replaced_or_removed_and_never_doubled() {
        let address = Address::parse("state=failed&kind=group").with("state", "unknown");
        assert_eq!(address.at(""), "?kind=group&state=unknown");
        assert_eq!(address.with("kind", "").at(""), "?state=unknown");
    }

    #[test]
    fn the_page_and_the_open_request_are_no_filters() {
        assert!(!Address::parse("cursor=7&limit=2&request=1").is_filtered());
        assert!(Address::parse("cursor=7&silent=true").is_filtered());
    }
}
