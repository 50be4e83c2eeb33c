//! The warning that a message could not be trusted or read. Nobody knows what it said, so it may have been a mayday.

use leptos::prelude::*;
use shared::{Distrusted, Role, Timestamp};

use crate::{
    browser::{effect, memo, time},
    state::{board::LiveBoard, session::Session},
    ui::{Banner, block, button, dynamic, nothing, sound, wording::Tone},
};

pub(super) fn view() -> AnyView {
    let (session, board): (Session, LiveBoard) = (expect_context(), expect_context());
    let dismissed_through = RwSignal::new(Timestamp(0));
    let unseen = memo(move || {
        let mut all = board.distrusted.get();
        all.retain(|it| it.at > dismissed_through.get());
        all
    });
    // A flood of such messages sounds once, until the warning is dismissed.
    let is_shown = memo(move || !unseen.read().is_empty());
    effect(move || {
        if is_shown.get() {
            sound::play(Tone::Bad);
        }
    });
    let dismiss = move || {
        dismissed_through
            .set(unseen.read_untracked().iter().map(|it| it.at).max().unwrap_or(Timestamp(0)))
    };
    let banner = move || {
        let all = unseen.read();
        let Some(latest) = all.iter().max_by_key(|it| it.at) else { return nothing() };
        let text = words(&all, latest, session.role(), &time::time_of_day(latest.at));
        view! { <Banner tone=Tone::Bad text /> }.into_any()
    };
    dynamic(move || match is_shown.get() {
        true => block(
            "distrust",
            vec![dynamic(banner), button("Dismiss", "the warning", Box::new(dismiss))],
        ),
        false => nothing(),
    })
}

fn words(all: &[Distrusted], latest: &Distrusted, role: Role, at: &str) -> String {
    let place = match (role, all.len()) {
        (Role::Dispatcher, _) => "this desk".to_owned(),
        (_, 1) => latest.desk.to_string(),
        (_, desks) => format!("{desks} desks"),
    };
    let what = match all.iter().map(|it| u64::from(it.count)).sum() {
        1 => format!("A message to {place} at {at} could not be trusted or read. It"),
        count => format!(
            "{count} messages to {place} could not be trusted or read, the last at {at}. Any of them"
        ),
    };
    format!("{what} may have been a mayday: check on your responders. {}", latest.cause.message)
}

#[cfg(test)]
mod tests {
    use shared::{Cause, CauseCode};

    use super::*;

    #[test]
    fn the_warning_says_where_how_many_and_why() {
        let at = |desk: &str, count| Distrusted {
            desk: desk.parse().unwrap(),
            count,
            at: Timestamp(1),
            cause: Cause::new(CauseCode::CannotDecrypt, "Why."),
        };
        let all = [at("desk1", 1), at("desk2", 2)];
        assert_eq!(
            words(&all[..1], &all[0], Role::Supervisor, "noon"),
            "A message to desk1 at noon could not be trusted or read. It may have been a mayday: check on your responders. Why."
        );
        assert!(
            words(&all[1..], &all[1], Role::Dispatcher, "noon")
                .starts_with("2 messages to this desk could")
        );
        assert!(
            words(&all, &all[1], Role::Supervisor, "noon")
                .starts_with("3 messages to 2 desks could")
        );
    }
}
