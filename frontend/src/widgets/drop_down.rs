//! Drop-down lists that follow a draft, and the two that every form for a call has.

use leptos::prelude::*;
use shared::{Commencement, Priority};

use super::live;
use crate::{api, remote::Remote, session::Session, wording};

/// Each option is its value and its label.
type Options = Vec<(String, String)>;

const RADIOS_DEFAULT: &str = "Radio's default";

/// With only one option there is nothing to choose, and the list is disabled.
pub(crate) fn drop_down(
    label: &'static str,
    options: Box<dyn Fn() -> Options + Send + Sync>,
    chosen: Signal<String>,
    choose: Box<dyn Fn(String)>,
) -> AnyView {
    let options = Memo::new(move |_| options());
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
                {live(move || options.get().into_iter().map(option).collect_view().into_any())}
            </select>
        </div>
    }
    .into_any()
}

pub(crate) fn priority_list(
    chosen: Signal<Option<Priority>>,
    choose: Box<dyn Fn(Option<Priority>)>,
) -> AnyView {
    let version = expect_context::<Session>().versions.directory;
    let load = Remote::new(|| (), move || version.get(), |()| api::priorities());
    let options = move || {
        let named = load.get().and_then(Result::ok).unwrap_or_default();
        let mut options = vec![(String::new(), RADIOS_DEFAULT.to_owned())];
        options.extend(named.iter().map(|(name, it)| (it.to_string(), format!("{name} ({it})"))));
        // An earlier request can bring a value that the network no longer names.
        let other = chosen.get().filter(|priority| !priority.is_standard());
        for priority in other.into_iter().chain(Priority::standard()) {
            if named.iter().all(|(_, it)| *it != priority) {
                options.push((priority.to_string(), wording::priority(&priority)));
            }
        }
        options
    };
    let value = Signal::derive(move || chosen.get().map(|it| it.to_string()).unwrap_or_default());
    drop_down("Priority", Box::new(options), value, Box::new(move |it| choose(it.parse().ok())))
}

pub(crate) fn answer_mode_list(
    is_private: Signal<bool>,
    chosen: Signal<Option<Commencement>>,
    choose: Box<dyn Fn(Option<Commencement>)>,
) -> AnyView {
    let options = move || {
        if !is_private.get() {
            return vec![(String::new(), "Private calls only".to_owned())];
        }
        let option = |mode: &Commencement| (mode.to_string(), wording::commencement(*mode).into());
        let modes = Commencement::ALL.iter().map(option);
        [(String::new(), RADIOS_DEFAULT.to_owned())].into_iter().chain(modes).collect()
    };
    let value = Signal::derive(move || chosen.get().map(|it| it.to_string()).unwrap_or_default());
    drop_down("Answer mode", Box::new(options), value, Box::new(move |it| choose(it.parse().ok())))
}
