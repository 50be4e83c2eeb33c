//! What the console knows while someone is signed in. Each part is provided as a context, and is
//! kept current by one of the three sockets.

pub(crate) mod board;
pub(crate) mod calls;
mod events;
pub(crate) mod heard;
pub(crate) mod live;
pub(crate) mod player;
pub(crate) mod requests;
pub(crate) mod session;
pub(crate) mod texts;
pub(crate) mod whereabouts;

use leptos::prelude::*;
use shared::Me;

use self::{
    board::LiveBoard,
    calls::Calls,
    heard::Heard,
    live::Live,
    player::Player,
    requests::Requests,
    session::{Access, Session},
    texts::Texts,
    whereabouts::Whereabouts,
};
use crate::{client::staleness::Staleness, ui::Clock};

/// Makes and provides the state, which lasts for as long as the calling component is shown.
pub(crate) fn start(access: RwSignal<Access>, me: Me) {
    let (session, staleness) = (Session::new(access, me), Staleness::default());
    let board = LiveBoard::default();
    let calls = Calls::open(session, board);
    let requests = Requests::new(session, calls, staleness);
    events::follow(session, requests, calls, staleness);
    let heard = Heard::new(session);
    provide_context(Whereabouts::default());
    provide_context(Live::start(session, board, heard, staleness));
    provide_context(Player::new(session, calls, heard));
    provide_context(Texts::new(session, board));
    provide_context(heard);
    provide_context(calls);
    provide_context(session);
    provide_context(Clock(session.now));
    provide_context(staleness);
    provide_context(requests);
    provide_context(board);
}

/// Sets a signal only if the value differs, so that a repeated message wakes nothing that reads it.
fn set_if_changed<T: PartialEq + Send + Sync + 'static>(signal: RwSignal<T>, value: T) {
    if *signal.read_untracked() != value {
        signal.set(value);
    }
}
