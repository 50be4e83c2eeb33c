//! The filters `from` and `to`. Each is a date, and a time that is midnight unless it is given.

use leptos::prelude::*;

use super::{Filters, labelled};
use crate::browser::{self, effect, time};

impl Filters {
    pub(crate) fn period(self) -> AnyView {
        [self.moment("From", "Start time", "from"), self.moment("Before", "End time", "to")]
            .into_any()
    }

    /// The two labels are also the IDs of the two fields.
    fn moment(self, date: &'static str, clock: &'static str, name: &'static str) -> AnyView {
        effect(move || {
            let shown = self.route.get(name).parse().map(time::to_input).unwrap_or_default();
            let (day, minute) = shown.split_once('T').unwrap_or_default();
            // Writing to a field would wipe the part of it that is half typed.
            if !browser::has_focus(date) && !browser::has_focus(clock) {
                browser::input(date).inspect(|it| it.set_value(day));
                browser::input(clock).inspect(|it| it.set_value(minute));
            }
        });
        let apply = move |is_final: bool| {
            let value = read(date, clock)
                .ok_or_else(|| format!("“{date}” needs a whole date, and a whole time or none."));
            // The URL may have seconds, which the fields do not show.
            let minute = |value: &str| value.parse().map(time::to_input).ok();
            let is_news =
                !value.as_ref().is_ok_and(|it| minute(it) == minute(&self.route.get(name)));
            if (is_news || self.is_mistaken(name).is_some()) && (is_final || value.is_ok()) {
                self.apply(name, value);
            }
        };
        let fields = view! {
            <div class="moment" on:change=move |_| apply(false) on:focusout=move |_| if !self.mistake.is_disposed() { apply(true) }>
                <input id=date type="date" min="1970-01-01" max="9999-12-31" aria-invalid=move || self.is_mistaken(name) />
                <input id=clock type="time" aria-label=clock />
            </div>
        };
        labelled(date, fields)
    }
}

/// Gives the value for the URL, or `None` if a field is half filled in.
fn read(date: &str, clock: &str) -> Option<String> {
    let whole =
        |id| browser::input(id).filter(|it| it.matches(":valid") == Ok(true)).map(|it| it.value());
    let at = match (whole(date)?.as_str(), whole(clock)?.as_str()) {
        ("", "") => return Some(String::new()),
        (day, "") => format!("{day}T00:00"),
        (day, minute) => format!("{day}T{minute}"),
    };
    time::from_input(&at).map(|at| at.to_string())
}
