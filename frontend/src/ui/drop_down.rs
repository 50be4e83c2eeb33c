//! Drop-down lists that follow a draft.

use leptos::prelude::*;

use super::dynamic;
use crate::browser::memo;

/// Each option is its value and its label.
type Options = Vec<(String, String)>;

/// With only one option there is nothing to choose, and the list is disabled.
pub(crate) fn drop_down(
    label: &'static str,
    options: Box<dyn Fn() -> Options + Send + Sync>,
    chosen: Signal<String>,
    choose: Box<dyn Fn(String)>,
) -> AnyView {
    let options = memo(options);
    let option = move |(value, label): (String, String)| {
        let own = value.clone();
        view! { <option value=value prop:selected=move || chosen.get() == own>{label}</option> }
    };
    let id = label.to_lowercase().replace(' ', "-");
    view! {
        <div class="field">
            <label for=id.clone()>{label}</label>
            <select
                id=id
                disabled=move || options.read().len() == 1
                on:change=move |event| choose(event_target_value(&event))
            >
                {dynamic(move || options.get().into_iter().map(option).collect_view().into_any())}
            </select>
        </div>
    }
    .into_any()
}
