//! The screens, one folder for each route. `common` holds the parts that several of them share.

mod accounts;
mod audit;
mod calls;
mod common;
mod desks;
mod directory;
mod dispatch;
mod history;
mod incidents;
mod map;
mod network;
mod overview;
mod profile;
mod recordings;
mod reviews;
mod roll_call;
mod sign_in;
mod training;
mod unmatched;
mod webhooks;

use leptos::prelude::*;

pub(crate) use self::{dispatch::Desk, sign_in::SignInScreen};
use crate::shell::Screen;

pub(crate) fn view(screen: Screen) -> AnyView {
    match screen {
        Screen::Dispatch => dispatch::screen(),
        Screen::Map => map::screen(),
        Screen::Incidents => incidents::screen(),
        Screen::Desks => desks::screen(),
        Screen::Calls => calls::screen(),
        Screen::History => history::screen(),
        Screen::RollCall => roll_call::screen(),
        Screen::Overview => overview::screen(),
        Screen::Recordings => recordings::screen(),
        Screen::Reviews => reviews::screen(),
        Screen::Audit => audit::screen(),
        Screen::Webhooks => webhooks::screen(),
        Screen::Unmatched => unmatched::screen(),
        Screen::Accounts => accounts::screen(),
        Screen::Directory => directory::screen(),
        Screen::Network => network::screen(),
        Screen::Training => training::screen(),
        Screen::Profile => profile::screen(),
    }
}
