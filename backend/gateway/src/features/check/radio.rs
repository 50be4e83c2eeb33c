//! Asks one radio to call a desk, and tries the floor and the sound in both directions.
//!
//! The request and the call take the same way as a dispatcher's, so both are in the history.

use std::{
    f32::consts::TAU,
    time::{Duration, Instant},
};

use mcptt::call::Command;
use media::{FRAME_TIME, Frame};
use shared::{
    CallState, Commencement, Kind, McpttId, NewRequest, RequestId, State,
    voice::{Codec, FloorState, LiveCall, VoiceCommand},
};
use tokio::time::{interval, timeout};

use super::{Findings, Stop, findings::Topic, service::await_desk};
use crate::{
    access::policy::Actor,
    features::{
        calls::{Calls, Console, Output},
        requests::{Posting, Requests},
    },
    network::desks::Desk,
};

pub(crate) const REQUEST: Topic = Topic::of_service(
    "request",
    "the radio's MCPTT ID, the account's rights and mcptt.element_names",
);
const CALL: Topic =
    Topic::of_service("call", "the radio, the [media] section and sip.public_address");
const HEARING: Topic = Topic::of_service("sound from the radio", MEDIA_SETTINGS);
const FLOOR: Topic = Topic::of_service("floor", MEDIA_SETTINGS);
const SPEAKING: Topic = Topic::of_service("sound to the radio", MEDIA_SETTINGS);
const MEDIA_SETTINGS: &str = "media.public_address, and whether UDP passes on media.ports";

const NOTE: &str = "A test of the network, by `mcptt-dispatch check`.";
/// How long the radio's user has to say something, and how long they may then keep the floor.
const TALKING_PATIENCE: Duration = Duration::from_secs(20);
const FLOOR_PATIENCE: Duration = Duration::from_secs(5);
/// Half a second of sound shows that it arrives and can be decoded.
const ENOUGH_FRAMES: usize = 25;
/// The tone outlasts T1 of TS 24.380, after which a server that gets no voice ends the turn.
const TONE_LENGTH: Duration = Duration::from_secs(5);
const TONE_HZ: f32 = 800.0;

/// The parts of a gateway that the test call goes through.
pub(crate) struct RadioCheck<'a> {
    pub(crate) requests: &'a Requests,
    pub(crate) calls: &'a Calls,
    pub(crate) actor: Actor,
    pub(crate) radio: McpttId,
}

/// The desk's end of the test call.
struct Headset<'a> {
    check: &'a RadioCheck<'a>,
    console: Console,
    request: RequestId,
    frames_heard: usize,
}

impl RadioCheck<'_> {
    pub(crate) async fn run(&self, out: &mut Findings) -> Result<(), Stop> {
        let desk = await_desk(&self.requests.desks, &self.actor.desk, out).await?;
        let line = self.calls.line(&desk.account);
        let console = Console::open(self.calls, &desk.account, Codec::Pcm);
        let request = out.require(REQUEST, self.ask(&desk).await)?;
        let mut headset = Headset { check: self, console, request, frames_heard: 0 };
        let result = async {
            headset.connect(out).await?;
            out.list_quirks(&desk);
            headset.listen(out).await?;
            headset.speak(out).await
        };
        let result = result.await;
        line.calls(|_| true).iter().for_each(|call| line.command(call.id, Command::End));
        let _ = timeout(FLOOR_PATIENCE, headset.until(|it| it.call().is_none())).await;
        result
    }

    async fn ask(&self, desk: &Desk) -> anyhow::Result<RequestId> {
        let new = NewRequest {
            target: Some(desk.mcptt_id.clone()),
            commencement: Some(Commencement::Auto),
            note: Some(NOTE.to_owned()),
            ..NewRequest::plain(Kind::Private, self.radio.clone())
        };
        let posting = Posting { actor: self.actor.clone(), new, posted_at: Instant::now() };
        Ok(self.requests.submit(posting, None).await?.id)
    }
}

impl Headset<'_> {
    /// Answers the radio's call, or says what became of the request instead.
    async fn connect(&mut self, out: &mut Findings) -> Result<(), Stop> {
        let (check, mut looks) = (self.check, interval(FRAME_TIME * 5));
        let delivered = format!("the network has delivered it to {}", check.radio.short());
        loop {
            let _ = timeout(looks.period(), self.until(|it| it.floor().is_some())).await;
            if let Some(LiveCall { call, .. }) = self.call() {
                if call.state == CallState::Active {
                    out.pass(REQUEST, delivered);
                    out.pass(CALL, "the radio has called, and the desk has answered");
                    return Ok(());
                }
                check.calls.line(&check.actor.desk.name).command(call.id, Command::Answer);
            }
            looks.tick().await;
            let store = &check.requests.store;
            let Some(request) =
                out.require(REQUEST, store.request(self.request).await.map_err(Into::into))?
            else {
                continue;
            };
            let call = match request.call {
                Some(id) => store.call(id).await.ok().flatten(),
                None => None,
            };
            let why = match (call.and_then(|call| call.cause), request.state, request.cause) {
                (Some(cause), ..) | (_, State::Failed | State::Unknown, Some(cause)) => {
                    cause.message
                }
                (_, State::Rejected | State::Refused, Some(cause)) => {
                    return Err(out.fail(REQUEST, cause.message));
                }
                _ if request.updated_at.0 + TALKING_PATIENCE.as_millis() as i64
                    > shared::Timestamp::now().0 =>
                {
                    continue;
                }
                _ => "no call has reached the desk".to_owned(),
            };
            out.pass(REQUEST, "it has been sent");
            return Err(out.fail(CALL, why));
        }
    }

    async fn listen(&mut self, out: &mut Findings) -> Result<(), Stop> {
        let is_decided = |it: &Self| {
            it.frames_heard >= ENOUGH_FRAMES
                || it.call().is_none_or(|call| call.floor.is_some_and(|it| it.stalled))
        };
        let is_decided = timeout(TALKING_PATIENCE, self.until(is_decided)).await.is_ok();
        match self.floor() {
            _ if self.frames_heard >= ENOUGH_FRAMES => {
                out.pass(HEARING, "AMR-WB arrives and decodes")
            }
            None => return Err(out.fail(HEARING, "the call ended before any sound came")),
            Some(_) if is_decided => {
                return Err(out.fail(HEARING, "the radio has the floor, but no sound arrives"));
            }
            Some(_) => {
                out.warn(HEARING, "nothing was heard: someone must talk on the radio when it calls")
            }
        }
        Ok(())
    }

    async fn speak(&mut self, out: &mut Findings) -> Result<(), Stop> {
        use FloorState::*;
        let _ = timeout(TALKING_PATIENCE, self.until(|it| it.floor() != Some(Taken))).await;
        let Some(LiveCall { call, .. }) = self.call() else {
            return Err(out.fail(FLOOR, self.why_silenced()));
        };
        self.console.command(&self.check.actor, VoiceCommand::KeyDown { call: call.id });
        let is_answered =
            |it: &Self| !matches!(it.floor(), Some(Idle | Taken | Requesting | Queued));
        let _ = timeout(FLOOR_PATIENCE, self.until(is_answered)).await;
        let granted = self.floor();
        match granted {
            Some(Granted) => out.pass(FLOOR, "the server grants it to the desk"),
            Some(Uncontrolled) => out.skip(FLOOR, "the call has no floor control"),
            _ => return Err(out.fail(FLOOR, self.why_silenced())),
        }

        // A frame holds a whole number of periods, so each follows on from the one before.
        let tone: Frame = std::array::from_fn(|at| {
            ((at as f32 * TONE_HZ / 16_000.0 * TAU).sin() * 8000.0) as i16
        });
        let (mut frames, end) = (interval(FRAME_TIME), Instant::now() + TONE_LENGTH);
        while frames.tick().await < end.into() {
            if self.floor() != granted {
                return Err(out.fail(
                    SPEAKING,
                    format!(
                        "the turn ended early, as it does when the server gets no voice: {}",
                        self.why_silenced()
                    ),
                ));
            }
            self.console.speak(&tone.into());
        }
        self.console.command(&self.check.actor, VoiceCommand::KeyUp);
        let sent = if granted == Some(Granted) {
            "the server kept the floor for"
        } else {
            "the desk has sent"
        };
        out.pass(
            SPEAKING,
            format!("{sent} a tone of five seconds; ask whether the radio played it"),
        );
        Ok(())
    }

    async fn until(&mut self, is_reached: impl Fn(&Self) -> bool) {
        while !is_reached(self) {
            if let Output::Sound(message) = self.console.next().await {
                self.frames_heard += usize::from(
                    self.call().is_some_and(|it| message.starts_with(it.call.id.0.as_bytes())),
                );
            }
        }
    }

    fn call(&self) -> Option<LiveCall> {
        let calls = self.console.calls();
        calls.into_iter().find(|live| live.call.request == Some(self.request))
    }

    fn floor(&self) -> Option<FloorState> {
        Some(self.call()?.floor?.state)
    }

    fn why_silenced(&self) -> String {
        match self.call().and_then(|call| call.floor) {
            Some(floor) => {
                floor.reason.unwrap_or_else(|| format!("the floor stays {}", floor.state))
            }
            None => "the call has ended".to_owned(),
        }
    }
}
