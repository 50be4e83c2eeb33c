//! The demo's radio traffic: short exchanges on the groups that its examples leave alone, and
//! patrols that drive round their blocks.

use std::{sync::Arc, time::Duration};

use simulator::{CallType, Control, Error, Position};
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
const DRIVING: [&str; 8] =
    ["patrol11", "patrol12", "patrol14", "patrol21", "motor1", "motor2", "medic2", "ambulance10"];
/// A vehicle goes this many degrees north and east in a step along each side of its block.
const SIDES: [(f64, f64); 4] = [(0.0003, 0.0), (0.0, 0.0005), (-0.0003, 0.0), (0.0, -0.0005)];
const STEPS_PER_SIDE: [usize; 2] = [12, 10];
/// A radio that stands still reports once in this many steps.
const STEPS_AT_REST: usize = 30;

/// Plays the traffic, but only while a console is open, so that no history fills up.
pub(super) async fn run(control: Control, calls: Arc<Calls>) {
    tokio::join!(talk(&control, &calls), drive(&control, &calls));
}

async fn drive(control: &Control, calls: &Calls) {
    let sides = SIDES.into_iter().zip(STEPS_PER_SIDE.into_iter().cycle());
    let round = sides.flat_map(|(step, count)| std::iter::repeat_n(step, count));
    for (number, (north, east)) in round.cycle().enumerate() {
        while calls.watched_desks().is_empty() {
            sleep(TURN / 4).await;
        }
        for radio in control.radios() {
            let is_driving = DRIVING.map(mcptt_id).contains(&radio.id);
            let next =
                Position::new(radio.position.latitude() + north, radio.position.longitude() + east);
            // A radio that is switched off reports nothing.
            if is_driving || number % STEPS_AT_REST == 0 {
                let place = next.ok().filter(|_| is_driving).unwrap_or(radio.position);
                drop(
                    control
                        .move_to(&radio.id, place)
                        .and_then(|()| control.report_position(&radio.id)),
                );
            }
        }
        sleep(TURN / 2).await;
    }
}

async fn talk(control: &Control, calls: &Calls) {
    for exchange in EXCHANGES.iter().cycle() {
        while calls.watched_desks().is_empty() {
            sleep(TURN / 2).await;
        }
        sleep(TURN / 2).await;
        // An instructor may have switched a radio off, or be using it.
        if let Err(error) = play(control, exchange.map(mcptt_id)).await {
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
