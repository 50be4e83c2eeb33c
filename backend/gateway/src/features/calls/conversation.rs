//! A call that has been answered, until it ends.

use std::pin::pin;

use mcptt::call::{self, Content};
use shared::{Cause, CauseCode};
use sip::{Ending, Reply, SessionEvent};
use tokio::sync::mpsc;

use super::{
    Command,
    progress::{Progress, interruption},
};
use crate::{features::board::alerts, network::wire};

pub(super) type Commands = mpsc::Receiver<Command>;

pub(super) async fn run(
    mut progress: Progress,
    mut session: sip::Session,
    media: media::Session,
    mut commands: Commands,
) {
    let (app, line) = (progress.app.clone(), progress.line.clone());
    let mut interrupted = pin!(interruption(&app, &line));
    session.set_offer(sdp(media.current_sdp()));
    progress.answered(&media).await;
    let cause = loop {
        let event = tokio::select! {
            event = session.next() => event,
            command = commands.recv() => match command {
                Some(Command::Answer) => continue,
                Some(Command::End) | None => break Cause::new(CauseCode::Left, "The desk left the call."),
            },
            cause = &mut interrupted => break cause,
        };
        let content = match event {
            SessionEvent::Confirmed => continue,
            SessionEvent::Ended(ending) => break describe(&ending),
            SessionEvent::Info(body) => read(&body),
            SessionEvent::Answer(body) => {
                let content = read(&body);
                if let Some(Err(error)) = content.sdp.as_ref().map(|sdp| media.reanswer(sdp)) {
                    break Cause::new(
                        CauseCode::NotSupported,
                        format!("The voice became unusable: {error}."),
                    );
                }
                content
            }
            SessionEvent::Offer(offer) => {
                let content = read(offer.body());
                // A re-INVITE without SDP, such as one that raises an emergency, asks for our offer.
                match content.sdp.as_ref().map_or(Ok(media.current_sdp()), |it| media.reoffer(it)) {
                    Ok(answer) => offer.accept(sdp(answer)),
                    Err(_) => offer.refuse(Reply::new(488)),
                };
                session.set_offer(sdp(media.current_sdp()));
                content
            }
        };
        if let Some(notice) = &content.alert {
            alerts::raise_in_passing(&app, Some(&progress.call.dispatcher), notice);
        }
        progress.set_condition(content.condition.applied_to(progress.call.condition)).await;
    };
    media.key(false);
    drop(media);
    tokio::join!(progress.end(cause), session.hang_up());
}

fn read(body: &sip::Body) -> Content {
    Content::read(&body.content_type, &body.bytes).unwrap_or_default()
}

fn sdp(text: String) -> sip::Body {
    wire::body(call::sdp_body(text))
}

fn describe(ending: &Ending) -> Cause {
    match ending {
        Ending::ByPeer => Cause::new(CauseCode::EndedByNetwork, "The other side ended the call."),
        Ending::NotAcknowledged => {
            Cause::new(CauseCode::Lost, "The network never confirmed the answer.")
        }
        Ending::Expired => Cause::new(CauseCode::Lost, "The network stopped refreshing the call."),
        Ending::Lost(why) => Cause::new(CauseCode::Lost, format!("The call was lost: {why}.")),
    }
}
