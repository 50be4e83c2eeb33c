//! The two drop-down lists that every form for a call has.

use leptos::prelude::*;
use shared::{Commencement, EventType, Priority};

use crate::{
    client::{api, remote::Remote},
    ui::{drop_down, wording},
};

const RADIOS_DEFAULT: &str = "Radio's default";

pub(crate) fn priority_list(
    chosen: Signal<Option<Priority>>,
    choose: Box<dyn Fn(Option<Priority>)>,
) -> AnyView {
    let load = Remote::new(|| (), &[EventType::DirectoryUpdated], |()| api::priorities());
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
