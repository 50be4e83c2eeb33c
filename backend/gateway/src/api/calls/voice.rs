//! `/voice`: a console's sound and talk key. [`shared::voice`] describes the messages.

use std::convert::Infallible;

use axum::{extract::ws::Message, response::Response};
use media::{Coded, Speech};
use shared::{
    CallSettings,
    voice::{Codec, DeskView, SILENCE_LIMIT_SECONDS, VoiceQuery},
};

use crate::{
    access::policy::{Audience, Dispatchers},
    api::{
        Result,
        caller::Live,
        extract::Query,
        socket::{End, Input, NOT_UNDERSTOOD, SILENT, Socket, Upgrade},
    },
    features::{
        calls::{Console, Output, Spoken},
        shifts::Presence,
    },
};

pub(super) const PROTOCOL: &str = "Send a `VoiceCommand` at least every 5 s. A binary message is \
    320 mono samples at 16 kHz, each two bytes, little-endian. The gateway's start with the 16 \
    bytes of their call's ID. With `codec=amr-wb`, sound is frames as in RFC 4867 5.3. The gateway's \
    messages are then a run of entries: the last 4 bytes of a call's ID, a byte that changes with each \
    talk burst, and a frame. The client's are a byte that is 1 if the frame is quiet, and a speech frame.";

const NO_DISPATCHER: End = End::Close(4403, "the account is no longer a dispatcher's");

pub(super) async fn connect(
    upgrade: Upgrade<Live<Dispatchers>>,
    Query(VoiceQuery { codec }): Query<VoiceQuery>,
) -> Response {
    // The desk is attended before the handshake ends, so that a client may place a call at once.
    let console = Console::open(&upgrade.app.calls, &upgrade.caller.0.actor.desk.name, codec);
    upgrade.accept(move |socket| Box::pin(serve(socket, console, codec)))
}

async fn serve(socket: &mut Socket, mut console: Console, codec: Codec) -> Result<Infallible, End> {
    let (mut shown, mut quiet_seconds, mut presence) = (None, 0, Presence::default());
    socket.app.shifts.attend(&mut presence, Some(&socket.caller.actor));
    loop {
        tokio::select! {
            input = socket.next() => match input? {
                Input::Binary(bytes) => {
                    console.speak(&read(codec, &bytes).ok_or(NOT_UNDERSTOOD)?);
                    quiet_seconds = 0;
                    continue;
                }
                Input::Text(text) => {
                    let command = serde_json::from_str(&text).or(Err(NOT_UNDERSTOOD))?;
                    console.command(&socket.caller.actor, command);
                    quiet_seconds = 0;
                }
                Input::Second if quiet_seconds >= SILENCE_LIMIT_SECONDS => return Err(SILENT),
                Input::Second if Dispatchers::admit(&socket.caller.actor).is_err() => {
                    return Err(NO_DISPATCHER);
                }
                Input::Second => {
                    socket.keep_up().await?;
                    socket.app.shifts.attend(&mut presence, Some(&socket.caller.actor));
                    (shown, quiet_seconds) = (None, quiet_seconds + 1);
                }
            },
            output = console.next() => if let Output::Sound(message) = output {
                socket.send(Message::binary(message)).await?;
                continue;
            },
        }
        let view = DeskView {
            has_audio: console.has_audio(),
            settings: CallSettings { auto_answer: socket.caller.actor.desk.auto_answer },
            calls: console.calls(),
            refusal: console.refusal.clone(),
        };
        if shown.as_ref() != Some(&view) {
            socket.send_json(&view).await?;
            shown = Some(view);
        }
    }
}

fn read(codec: Codec, bytes: &[u8]) -> Option<Spoken> {
    match (codec, bytes) {
        (Codec::Pcm, _) => {
            let (samples, []) = bytes.as_chunks() else { return None };
            let samples: [[u8; 2]; media::FRAME_SAMPLES] = samples.try_into().ok()?;
            Some(samples.map(i16::from_le_bytes).into())
        }
        (Codec::AmrWb, [quiet @ (0 | 1), frame @ ..]) => {
            let (frame, []) = Coded::split_first(frame)? else { return None };
            frame.mode().map(|_| Spoken { speech: Speech::Coded(frame), is_quiet: *quiet == 1 })
        }
        (Codec::AmrWb, _) => None,
    }
}
