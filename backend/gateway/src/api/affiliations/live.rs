//! `/affiliations/live`: the groups of the users that a script follows, as they change.

use std::convert::Infallible;

use axum::response::Response;
use shared::Interest;

use crate::{
    api::{
        caller::Observer,
        socket::{End, Input, NOT_UNDERSTOOD, Socket, Upgrade},
    },
    features::affiliation::Viewer,
};

pub(super) async fn connect(upgrade: Upgrade<Observer>) -> Response {
    upgrade.accept(|socket| Box::pin(serve(socket)))
}

async fn serve(socket: &mut Socket) -> Result<Infallible, End> {
    let (mut viewer, mut interest) = (Viewer::default(), Interest::default());
    loop {
        tokio::select! {
            input = socket.next() => match input? {
                Input::Text(text) => interest = serde_json::from_str(&text).or(Err(NOT_UNDERSTOOD))?,
                Input::Binary(_) => return Err(NOT_UNDERSTOOD),
                // The update that follows also notices a change of rights, desk or names.
                Input::Second => socket.keep_up().await?,
            },
            () = viewer.changed() => {}
        }
        for view in viewer.update(&socket.app.affiliations, &socket.caller.actor, &interest) {
            socket.send_json(&view).await?;
        }
    }
}
