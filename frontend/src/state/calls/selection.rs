//! Which call the talk key is for.

use shared::{CallId, CallKind, Direction, VoiceCall};

/// Returns the selection after the active calls have changed from `before` to `now`, oldest first.
///
/// A new call takes it only if the dispatcher is expecting that call: one that merely arrives must
/// not get the words that were meant for another. While the key is down, none does.
pub(super) fn next(
    selected: Option<CallId>,
    is_key_down: bool,
    before: &[VoiceCall],
    now: &[VoiceCall],
) -> Option<CallId> {
    let kept = now.iter().find(|call| Some(call.id) == selected);
    let expected = now.iter().rfind(|call| !is_key_down && is_new(call, before) && is_own(call));
    expected.or(kept).or(now.last()).map(|call| call.id)
}

pub(super) fn is_new(call: &VoiceCall, before: &[VoiceCall]) -> bool {
    before.iter().all(|earlier| earlier.id != call.id)
}

/// Returns whether the dispatcher placed this call, or asked a radio to call this desk.
fn is_own(call: &VoiceCall) -> bool {
    match call.direction {
        Direction::Outgoing => !call.remotely_initiated && !call.automatic,
        Direction::Incoming => call.kind == CallKind::Private && call.request.is_some(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ui::samples::call;

    #[test]
    fn a_call_that_merely_arrives_is_selected_only_if_it_is_alone() {
        assert_eq!(next(None, false, &[], &[call(1)]), Some(call(1).id));
        let selected = Some(call(1).id);
        assert_eq!(next(selected, false, &[call(1)], &[call(1), call(2)]), selected);
    }

    #[test]
    fn the_desks_own_call_takes_the_selection_unless_the_key_is_down() {
        let now = [call(1), VoiceCall { direction: Direction::Outgoing, ..call(2) }];
        let selected = Some(call(1).id);
        assert_eq!(next(selected, false, &now[..1], &now), Some(call(2).id));
        assert_eq!(next(selected, true, &now[..1], &now), selected);
        assert_eq!(next(selected, false, &now, &now), selected);
    }

    #[test]
    fn a_chat_group_that_the_gateway_rejoins_leaves_the_selection_alone() {
        let chat = VoiceCall { direction: Direction::Outgoing, automatic: true, ..call(2) };
        let selected = Some(call(1).id);
        assert_eq!(next(selected, false, &[call(1)], &[call(1), chat]), selected);
    }

    #[test]
    fn the_selection_never_rests_on_a_call_that_is_over() {
        let before = [call(1), call(2)];
        assert_eq!(next(Some(call(1).id), false, &before, &before[1..]), Some(call(2).id));
        assert_eq!(next(Some(call(1).id), true, &before, &[]), None);
    }
}
