//! The browser's clocks and its time zone.

use js_sys::Date;
use leptos::prelude::window;
use shared::Timestamp;

pub(crate) fn now() -> Timestamp {
    Timestamp(Date::now() as i64)
}

/// Returns the milliseconds on a clock that nobody can set.
pub(crate) fn monotonic_ms() -> f64 {
    window().performance().map_or_else(Date::now, |performance| performance.now())
}

/// Writes the local time of day, such as `14:02:31`.
pub(crate) fn time_of_day(at: Timestamp) -> String {
    let at = date(at);
    format!("{:02}:{:02}:{:02}", at.get_hours(), at.get_minutes(), at.get_seconds())
}

/// Writes the local date, such as `2026-03-01`.
pub(crate) fn day(at: Timestamp) -> String {
    let at = date(at);
    format!("{:04}-{:02}-{:02}", at.get_full_year(), at.get_month() + 1, at.get_date())
}

/// Writes a time in UTC, such as `2026-03-01 13:02:31 UTC`.
pub(crate) fn utc(at: Timestamp) -> String {
    let text = at.to_string().replace('T', " ");
    format!("{} UTC", text.split('.').next().unwrap_or_default())
}

/// Returns the value of a `datetime-local` input.
pub(crate) fn to_input(at: Timestamp) -> String {
    let local = date(at);
    format!("{}T{:02}:{:02}", day(at), local.get_hours(), local.get_minutes())
}

pub(crate) fn from_input(value: &str) -> Option<Timestamp> {
    let milliseconds = Date::parse(value);
    milliseconds.is_finite().then_some(Timestamp(milliseconds as i64))
}

fn date(at: Timestamp) -> Date {
    Date::new(&(at.0 as f64).into())
}
