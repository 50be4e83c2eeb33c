//! The buttons that call several radios at once.

use leptos::prelude::*;
use shared::{CallKind, MAX_INVITED, Named, Right};

use crate::{
    browser::memo,
    state::{calls::Calls, session::Session},
    ui::{Control, Glyph, dynamic},
};

const KINDS: [(CallKind, Right, &str, Glyph); 2] = [
    (CallKind::Private, Right::FirstToAnswer, "First to answer", Glyph::Phone),
    (CallKind::Group, Right::AdHocCall, "Call together", Glyph::Group),
];

pub(crate) fn may_call(session: Session) -> bool {
    KINDS.iter().any(|kind| session.may(kind.1))
}

/// Draws a button for each kind of call that the account may place. `placed` runs after a press.
pub(crate) fn buttons(users: RwSignal<Vec<Named>>, placed: Callback<()>) -> AnyView {
    let (session, calls): (Session, Calls) = (expect_context(), expect_context());
    let obstacle = Signal::derive(move || match users.read().len() {
        ..2 => Some("Choose two radios or more.".to_owned()),
        2..=MAX_INVITED => calls.obstacle(),
        _ => Some(format!("One call takes up to {MAX_INVITED} radios.")),
    });
    let button = move |(kind, _, label, glyph): (CallKind, Right, &'static str, Glyph)| {
        let place = move || {
            calls.place_to_several(
                kind,
                users.get_untracked().into_iter().map(|it| it.id).collect(),
            );
            placed.run(());
        };
        Control::new(label, "").glyph(glyph).obstacle(obstacle).view(Box::new(place))
    };
    let allowed = memo(move || Vec::from_iter(KINDS.into_iter().filter(|it| session.may(it.1))));
    dynamic(move || Vec::from_iter(allowed.get().into_iter().map(button)).into_any())
}
