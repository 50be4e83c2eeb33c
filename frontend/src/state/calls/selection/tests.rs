//! The selection over seeded shifts, in which calls come, end, drop and outlast reloads.

use shared::Direction;

use super::*;
use crate::ui::samples::{call, id};

const USERS: [&str; 3] = ["engine7", "medic4", "ladder2"];
const GROUPS: [&str; 3] = ["fire-ops", "ems", "hazmat"];

/// What the dispatcher last chose, as the test keeps count of it apart from the selection.
#[derive(Debug)]
enum Choice {
    Groups(Vec<McpttId>),
    /// A user's call: the first of theirs to be seen after the choice, and no later one.
    User(McpttId, Option<CallId>),
}

#[derive(Default)]
struct Shift {
    selection: Selection,
    /// The calls at the gateway.
    calls: Vec<LiveCall>,
    /// Whether the console is cut off, and so sees none of them.
    is_cut_off: bool,
    choice: Option<Choice>,
}

fn named(name: &str) -> Named {
    Named { id: id(name), name: None }
}

fn live(number: i64, kind: CallKind, peer: &str, state: CallState) -> LiveCall {
    let (caller, target) = (Some(id(peer)), Some(id(peer)));
    let direction = if number % 2 == 0 { Direction::Incoming } else { Direction::Outgoing };
    let call = VoiceCall { kind, state, direction, caller, target, ..call(number) };
    LiveCall { call, floor: None, level: shared::Level::default(), participants: None }
}

impl Shift {
    fn step(&mut self, number: i64, random: &mut fastrand::Rng) {
        let (user, group) = (USERS[random.usize(..3)], GROUPS[random.usize(..3)]);
        let some_call = (!self.calls.is_empty()).then(|| random.usize(..self.calls.len()));
        match (random.u8(..11), some_call) {
            (0, _) => self.calls.push(live(number, CallKind::Private, user, CallState::Ringing)),
            (1, _) => self.calls.push(live(number, CallKind::Private, user, CallState::Active)),
            (2, _) => self.calls.push(live(number, CallKind::Group, group, CallState::Active)),
            (3, Some(at)) => self.calls[at].call.state = CallState::Active,
            (4 | 5, Some(at)) => drop(self.calls.remove(at)),
            (6, _) => self.is_cut_off ^= true,
            (7, _) => {
                self.selection =
                    serde_json::from_str(&serde_json::to_string(&self.selection).unwrap()).unwrap()
            }
            (8, _) => {
                self.selection = self.selection.toggled(named(group));
                let mut groups =
                    if let Some(Choice::Groups(it)) = self.choice.take() { it } else { Vec::new() };
                if groups.contains(&id(group)) {
                    groups.retain(|it| *it != id(group))
                } else {
                    groups.push(id(group))
                }
                self.choice = Some(Choice::Groups(groups));
            }
            (9, _) => {
                (self.selection, self.choice) =
                    (Selection::Awaited(named(user)), Some(Choice::User(id(user), None)))
            }
            (10, Some(at)) if !self.is_cut_off => {
                let call = &self.calls[at].call;
                let peer = call.peer().unwrap().clone();
                self.selection = Selection::of_call(call);
                self.choice = Some(match call.kind {
                    CallKind::Group => Choice::Groups(vec![peer]),
                    CallKind::Private => Choice::User(peer, Some(call.id)),
                });
            }
            _ => {}
        }
        if !self.is_cut_off {
            self.selection =
                self.selection.following(&self.calls).unwrap_or(self.selection.clone());
            if let Some(Choice::User(user, first @ None)) = &mut self.choice {
                *first =
                    self.calls.iter().rfind(|it| it.call.peer() == Some(user)).map(|it| it.call.id);
            }
        }
    }

    fn is_chosen(&self, call: &VoiceCall) -> bool {
        match &self.choice {
            Some(Choice::Groups(groups)) => groups.contains(call.peer().unwrap()),
            Some(Choice::User(_, first)) => *first == Some(call.id),
            None => false,
        }
    }
}

#[test]
fn voice_goes_to_every_active_call_that_the_dispatcher_chose_and_to_no_other() {
    let mut reached = 0;
    for seed in 0..500 {
        let (mut shift, random) = (Shift::default(), &mut fastrand::Rng::with_seed(seed));
        for number in 0..200 {
            shift.step(number, random);
            let press = shift
                .selection
                .press(&shift.calls)
                .filter(|_| !shift.is_cut_off)
                .unwrap_or_default();
            for LiveCall { call, .. } in
                shift.calls.iter().filter(|it| it.call.state == CallState::Active)
            {
                let is_due = shift.is_chosen(call) && !shift.is_cut_off;
                assert_eq!(
                    reaches(&press, call),
                    is_due,
                    "seed {seed}, step {number}: {:?}",
                    shift.choice
                );
                reached += usize::from(is_due);
            }
        }
    }
    assert!(reached > 10_000, "only {reached} presses reached a call");
}

#[test]
fn a_roll_call_has_the_key_for_the_calls_that_it_asked_for_alone() {
    let asked = |live: LiveCall| {
        let request = "0".repeat(32).parse().ok();
        LiveCall { call: VoiceCall { request, ..live.call }, ..live }
    };
    let private = |number, user| live(number, CallKind::Private, user, CallState::Active);
    let calls = [asked(private(1, "engine7")), private(2, "medic4"), asked(private(3, "ladder2"))];
    let selection = Selection::RollCall(vec![id("engine7"), id("medic4")]);
    assert_eq!(selection.press(&calls).unwrap().calls, [calls[0].call.id]);
    assert_eq!(selection.press(&calls[1..]), None);
}

#[test]
fn the_key_takes_an_ad_hoc_call_by_its_id_and_is_dead_once_that_ends() {
    let mut ad_hoc = live(1, CallKind::Group, "ad-hoc-1", CallState::Active);
    (ad_hoc.call.to_several, ad_hoc.call.invited) = (true, USERS.map(named).into());
    let calls = [ad_hoc, live(3, CallKind::Private, USERS[0], CallState::Active)];
    let selection = Selection::Invited(USERS.map(id).into()).following(&calls).unwrap();
    assert_eq!(selection.press(&calls).unwrap().calls, [calls[0].call.id]);
    assert!(matches!(selection.following(&calls[1..]), Some(Selection::Ended(_))));
}

#[test]
fn a_press_for_a_patched_group_reaches_the_call_of_its_patch() {
    let mut patch = live(1, CallKind::Group, "patch-1", CallState::Active).call;
    patch.patched = vec![id("fire-ops"), id("ems")];
    let press = |group| Selection::Groups(vec![named(group)]).press(&[]).unwrap();
    assert!(reaches(&press("ems"), &patch));
    assert!(!reaches(&press("hazmat"), &patch));
}
