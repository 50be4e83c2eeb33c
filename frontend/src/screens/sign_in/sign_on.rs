//! Single sign-on: its button, and why an attempt came back without a session.

use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local};
use shared::SignOnError;

use crate::{
    client::api::{self, RETRY_MS},
    ui::{dynamic, nothing},
};

/// Draws the button for single sign-on, if the gateway offers that.
pub(super) fn button() -> AnyView {
    let label = RwSignal::new(None);
    spawn_local(async move {
        // Without an answer the button would be missing, and with it some users' only way in.
        while !label.is_disposed() {
            if let Ok(offer) = api::sign_on_offer().await {
                label.try_set(offer.label);
                return;
            }
            TimeoutFuture::new(RETRY_MS).await;
        }
    });
    let link = |label: String| {
        let start = format!("{}/sign-on/start", api::ROOT);
        // `external` keeps the router from taking the link for a screen.
        view! { <a class="button" rel="external" href=start>{label}</a><p class="divider">"or"</p> }
            .into_any()
    };
    dynamic(move || label.get().map_or_else(nothing, link))
}

/// Returns the failure that the page's query tells of. Only our own words are shown, never the
/// query's.
pub(super) fn failure(query: &str) -> Option<&'static str> {
    let mut parameters = query.trim_start_matches('?').split('&');
    let code = parameters.find_map(|parameter| parameter.strip_prefix("sign_on_error="))?;
    Some(code.parse().map_or("The sign-on failed. Try again.", SignOnError::message))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_told_in_our_own_words() {
        assert_eq!(failure("?sign_on_error=denied"), Some(SignOnError::Denied.message()));
        assert_eq!(failure("a=b&sign_on_error=Ring+555"), Some("The sign-on failed. Try again."));
        assert_eq!(failure("state=failed"), None);
    }
}
