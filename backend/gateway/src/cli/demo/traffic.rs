//! The demo's radio traffic: short exchanges on the groups that its examples leave alone.

use std::{sync::Arc, time::Duration};

use simulator::{CallType, Control, Error};
use tokio::time::sleep;

use super::sample::mcptt_id;
use crate::features::calls::Calls;

/// Each exchange is a group, the radio that calls it, and the radio that answers.
const EXCHANGES: [[&str; 3]; 3] = [
    ["ems", "medic2", "ambulance10"],
    ["police-north", "patrol11", "patrol14"],
    ["traffic", "motor1", "motor1"],
];
const TURN: Duration = Duration::from_secs(4);
const LULL: Duration = Duration::from_secs(12);

/// Plays the exchanges in turn, but only while a console is open, so that no history fills up.
pub(super) async fn run(control: Control, calls: Arc<Calls>) {
    for exchange in EXCHANGES.iter().cycle() {
        while calls.watched_desks().is_empty() {
            sleep(TURN / 2).await;
        }
        sleep(TURN / 2).await;
        // An instructor may have switched a radio off, or be using it.
        if let Err(error) = play(&control, exchange.map(mcptt_id)).await {
            tracing::debug!(%error, "an exchange of the demo was left out");
        }
        sleep(LULL).await;
    }
}

async fn play(control: &Control, [group, caller, other]: [String; 3]) -> Result<(), Error> {
    let is_free =
        |radio| control.radio(radio).is_some_and(|it| it.call.is_none() && it.alert.is_none());
    if is_free(&caller) && is_free(&other) {
        control.call(&caller, &group, CallType::Normal)?;
        sleep(TURN).await;
        let answered = control.talk(&other);
        sleep(TURN).await;
        control.hang_up(&caller).and(answered)?;
    }
    Ok(())
}
