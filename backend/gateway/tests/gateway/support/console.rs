//! A console's `/voice` socket, with a tone for a microphone.

use std::{collections::VecDeque, f64::consts::TAU, time::Duration};

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::sync::{mpsc, watch};
use tokio_tungstenite::tungstenite::Message;
use tokio_util::task::AbortOnDropHandle;

use super::{Client, id, soon};

/// What the microphone gives, all the time: it is for the gateway to keep it off the air.
pub(crate) const MICROPHONE_HZ: u32 = 600;
const WINDOW_SAMPLES: usize = 15 * 320;

/// Dropping it closes the socket.
pub(crate) struct Console {
    view: watch::Receiver<Value>,
    /// The strongest frequency of each 300 ms that it has heard.
    heard: watch::Receiver<Vec<u32>>,
    /// How many of those were heard in calls that are over.
    noticed: usize,
    commands: mpsc::UnboundedSender<Value>,
    _task: AbortOnDropHandle<()>,
}

impl Console {
    pub(crate) async fn open(client: &Client) -> Self {
        let mut socket = client.socket("/voice").await.unwrap().into_inner();
        let ((views, view), (tones, heard)) =
            (watch::channel(Value::Null), watch::channel(Vec::new()));
        let (commands, mut to_send) = mpsc::unbounded_channel::<Value>();
        let task = tokio::spawn(async move {
            let mut frames = tokio::time::interval(Duration::from_millis(20));
            let mut window = VecDeque::new();
            loop {
                let sent = tokio::select! {
                    _ = frames.tick() => socket.send(tone_frame(MICROPHONE_HZ)).await,
                    Some(command) = to_send.recv() => socket.send(Message::text(command.to_string())).await,
                    message = socket.next() => {
                        match message {
                            Some(Ok(Message::Text(text))) => drop(views.send_replace(serde_json::from_str(&text).unwrap())),
                            Some(Ok(Message::Binary(bytes))) => {
                                window.extend(bytes[16..].as_chunks().0.iter().copied().map(i16::from_le_bytes));
                            }
                            Some(Ok(_)) => {}
                            None | Some(Err(_)) => return,
                        }
                        Ok(())
                    }
                };
                if window.len() >= WINDOW_SAMPLES {
                    let tone = simulator::strongest_frequency(&Vec::from_iter(window.drain(..)));
                    tones.send_modify(|tones| tones.extend(tone));
                }
                if sent.is_err() {
                    return;
                }
            }
        });
        let mut console =
            Self { view, heard, noticed: 0, commands, _task: AbortOnDropHandle::new(task) };
        console.until(|view| view.is_object()).await;
        console
    }

    pub(crate) async fn until(&mut self, test: impl FnMut(&Value) -> bool) -> Value {
        soon("a view", self.view.wait_for(test)).await.unwrap().clone()
    }

    /// Waits until the first call is in this state, and returns it.
    pub(crate) async fn call(&mut self, state: &str) -> Value {
        self.until(|view| view["calls"][0]["call"]["state"] == state).await["calls"][0]["call"]
            .take()
    }

    /// Waits until the call with a group or a user passes the test, and returns all that shows of it.
    pub(crate) async fn with(&mut self, peer: &str, test: impl Fn(&Value) -> bool) -> Value {
        let find = |view: &Value| {
            let is_it = |live: &&Value| {
                [&live["call"]["target"], &live["call"]["caller"]].contains(&&json!(id(peer)))
            };
            view["calls"].as_array().unwrap().iter().find(is_it).filter(|live| test(live)).cloned()
        };
        find(&self.until(|view| find(view).is_some()).await).unwrap()
    }

    pub(crate) async fn floor(&mut self, state: &str) -> Value {
        self.until(|view| view["calls"][0]["floor"]["state"] == state).await["calls"][0]["floor"]
            .take()
    }

    pub(crate) async fn hears(&mut self, hertz: u32) {
        let noticed = self.noticed;
        let is_heard =
            |tones: &Vec<u32>| tones[noticed..].iter().any(|tone| tone.abs_diff(hertz) <= 25);
        soon("a tone", self.heard.wait_for(is_heard)).await.unwrap();
    }

    /// Waits until no call is left, after which only new sound counts as heard.
    pub(crate) async fn falls_quiet(&mut self) {
        self.until(|view| view["calls"] == json!([])).await;
        self.noticed = self.heard.borrow().len();
    }

    pub(crate) fn has_heard_anything(&self) -> bool {
        !self.heard.borrow().is_empty()
    }

    pub(crate) fn say(&self, command: Value) {
        self.commands.send(command).unwrap();
    }

    pub(crate) fn press_key(&self, call: &Value) {
        self.say(json!({"type": "key_down", "call": call["id"]}));
    }
}

/// A multiple of 50 Hz has a whole number of periods, so that one frame follows on from another.
pub(crate) fn tone_frame(hertz: u32) -> Message {
    let sample = |n: u32| ((f64::from(n * hertz) / 16_000.0 * TAU).sin() * 8000.0) as i16;
    Message::binary((0..320).flat_map(|n| sample(n).to_le_bytes()).collect::<Vec<_>>())
}
