//! The client that keeps the console's WebSockets open. Each of them has a heartbeat every second,
//! so silence counts as a loss.

use gloo_timers::callback::{Interval, Timeout};
use leptos::prelude::*;
use wasm_bindgen::closure::Closure;

use super::{
    api,
    watchdog::{Action, PAUSE_MS, SILENCE_LIMIT_MS, Watchdog},
};
use crate::browser::{audio, socket::Socket, time};

/// What one socket means to the console.
pub(crate) trait Protocol {
    /// Returns the path below the API's root, with its query. It is asked for at each connection.
    fn path(&self) -> String;

    /// Returns the message to send first on each connection.
    fn greeting(&self) -> Option<String> {
        None
    }

    /// Handles a message. An error drops the connection, so that the next one starts afresh.
    fn handle_text(&self, text: &str, socket: ReconnectingSocket) -> serde_json::Result<()>;

    /// Handles the end of a connection, or of an attempt at one. The close code is `None` if the
    /// console gave the connection up.
    fn handle_loss(&self, close_code: Option<u16>);
}

/// A WebSocket that is opened again whenever it is lost.
#[derive(Clone, Copy)]
pub(crate) struct ReconnectingSocket {
    protocol: StoredValue<Box<dyn Protocol>, LocalStorage>,
    socket: StoredValue<Option<Socket>, LocalStorage>,
    watchdog: StoredValue<Watchdog>,
}

const POLL_MS: u32 = 200;

impl ReconnectingSocket {
    /// Connects, and stays connected for as long as the calling component is shown.
    pub(crate) fn open(protocol: Box<dyn Protocol>) -> Self {
        let client = Self {
            protocol: StoredValue::new_local(protocol),
            socket: StoredValue::new_local(None),
            watchdog: StoredValue::new(Watchdog::START),
        };
        client.poll();
        StoredValue::new_local(Interval::new(POLL_MS, move || client.poll()));
        client
    }

    /// Sends the text if there is a connection. Otherwise the next greeting has to stand in for it.
    pub(crate) fn send(self, text: &str) {
        if let Some(socket) = &*self.socket.read_value() {
            socket.send(text);
        }
    }

    fn poll(self) {
        match self.watchdog.try_update_value(|it| it.poll(time::monotonic_ms())).flatten() {
            Some(Action::Connect) => self.connect(),
            Some(Action::GiveUp) => self.lose(None),
            None => {}
        }
    }

    fn connect(self) {
        let path = format!("{}{}", api::ROOT, self.protocol.read_value().path());
        let greet = move || {
            if let Some(greeting) = self.protocol.read_value().greeting() {
                self.send(&greeting);
            }
        };
        let receive = move |text: String| {
            self.watchdog.write_value().handle_message(time::monotonic_ms());
            if self.protocol.read_value().handle_text(&text, self).is_err() {
                self.lose(None);
            }
        };
        self.socket.set_value(Socket::open(&path, greet, receive, move |it| self.lose(Some(it))));
    }

    fn lose(self, close_code: Option<u16>) {
        self.watchdog.write_value().handle_loss(time::monotonic_ms());
        self.socket.set_value(None);
        // A hidden tab may run an interval only once a minute, but it keeps to a single timeout.
        Timeout::new(PAUSE_MS + POLL_MS, move || self.poll()).forget();
        self.protocol.read_value().handle_loss(close_code);
    }
}

/// Keeps `/voice` open for as long as the calling component is shown. `handle` is given each text
/// message, and `None` for each loss.
///
/// A worker holds this socket, and reconnects it by the same limits with its own timers. If the
/// page did that, a busy or hidden page would delay it, and the gateway ends a desk's calls after
/// ten seconds without a console.
pub(crate) fn open_voice(handle: impl Fn(Option<String>) + 'static) {
    let handle = Closure::new(handle);
    audio::open_voice(
        &format!("{}/voice?codec=amr-wb", api::ROOT),
        SILENCE_LIMIT_MS,
        PAUSE_MS,
        &handle,
    );
    StoredValue::new_local(handle);
    on_cleanup(audio::close_voice);
}
