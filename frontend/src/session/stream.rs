//! A WebSocket that sends the whole of some state each time, and is opened again when it is lost.

use gloo_timers::callback::Interval;
use leptos::prelude::*;

use super::watchdog::{Action, Watchdog};
use crate::{
    api,
    browser::{socket::Socket, time},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// So silence is a loss.
    EachSecond,
    OnChange,
}

const TICK_MS: u32 = 250;

/// Gives `handle` each message, and `None` for each loss, while the calling component is shown.
pub(crate) fn follow(path: &'static str, pace: Pace, handle: Box<dyn Fn(Option<String>)>) {
    let (handle, socket) = (StoredValue::new_local(handle), StoredValue::new_local(None));
    let watchdog = StoredValue::new(Watchdog::START);
    let hear = move |text| {
        let heard_at = if pace == Pace::OnChange { f64::INFINITY } else { time::monotonic_ms() };
        watchdog.write_value().handle_message(heard_at);
        handle.read_value()(Some(text));
    };
    let lose = move || {
        watchdog.write_value().handle_loss(time::monotonic_ms());
        handle.read_value()(None);
        socket.set_value(None);
    };
    let tick = move || {
        let action = watchdog.write_value().poll(time::monotonic_ms());
        match action {
            Some(Action::Connect) => {
                let path = format!("{}{path}", api::ROOT);
                socket.set_value(Socket::open(&path, hear, move |_| lose()));
            }
            Some(Action::GiveUp) => lose(),
            None => {}
        }
    };
    tick();
    StoredValue::new_local(Interval::new(TICK_MS, tick));
}
