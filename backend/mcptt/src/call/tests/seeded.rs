//! Calls under events in any order, checked against what the other side would see of them.

use fastrand::Rng;

use super::*;

/// The dialog as the other side has it.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Dialog {
    Absent,
    /// The other side's INVITE awaits our final response.
    Invited,
    /// Our INVITE awaits its final response.
    Inviting,
    Established,
    Closed,
}

struct Run {
    seed: u64,
    rng: Rng,
    now: Moment,
    call: Call<Voice>,
    dialog: Dialog,
    unanswered_offers: usize,
    /// The changes of condition that have been taken, and have no result yet.
    unsettled_changes: usize,
    may_be_accepted: bool,
    records: Vec<VoiceCall>,
}

#[test]
fn every_call_ends_once_on_the_record_and_on_the_wire_and_none_is_answered_unasked() {
    let mut answered = 0;
    for seed in 0..3000 {
        let mut run = Run::new(seed);
        for _ in 0..12 {
            run.step();
        }
        answered += usize::from(run.finish().answered_at.is_some());
    }
    assert!((500..2500).contains(&answered), "{answered} calls were answered, which proves little");
}

impl Run {
    fn new(seed: u64) -> Self {
        let (mut rng, now) = (Rng::with_seed(seed), Moment::start());
        let commencement =
            rng.choice([Commencement::Auto, Commencement::Manual, Commencement::ForceAuto]);
        let desk = DeskState {
            is_attended: rng.u8(..8) > 0,
            has_room: rng.u8(..8) > 0,
            auto_answer: rng.bool(),
        };
        let is_automatic = commencement == Some(Commencement::ForceAuto)
            || commencement == Some(Commencement::Auto) && desk.auto_answer;
        let (call, dialog) = if rng.bool() {
            let record = VoiceCall { commencement, ..incoming_record() };
            (incoming(now, record, content(&mut rng), desk), Dialog::Invited)
        } else {
            (
                outgoing(now, rng.choice([CallKind::Group, CallKind::Private]).unwrap()),
                Dialog::Absent,
            )
        };
        let may_be_accepted = is_automatic && desk.is_attended && desk.has_room;
        let mut run = Self {
            seed,
            rng,
            now,
            call,
            dialog,
            unanswered_offers: 0,
            unsettled_changes: 0,
            may_be_accepted,
            records: Vec::new(),
        };
        run.act();
        run
    }

    fn step(&mut self) {
        match self.rng.u8(..100) {
            0..38 => self.signal(),
            38..45 => {
                let condition = self.rng.choice(GroupCondition::ALL).unwrap();
                self.unsettled_changes +=
                    usize::from(self.call.change_condition(*condition, self.rng.bool()).is_ok());
            }
            45..60 => {
                self.may_be_accepted = true;
                self.call.handle_command(self.now, Command::Answer);
            }
            60..64 => self.call.handle_command(self.now, Command::End),
            64..65 => self.call.handle_stop(self.now),
            65..72 => self.call.handle_attendance(self.now, self.rng.bool()),
            72..82 => self.call.handle_affiliation_done(self.now),
            82..86 => self.now.set_wall_clock_back_an_hour(),
            _ => {
                self.now.advance(Duration::from_secs(self.rng.choice([1, 3, 15, 130]).unwrap()));
                self.call.handle_timeout(self.now);
                assert!(self.call.poll_timeout().is_none_or(|due| due > self.now.instant));
            }
        }
        self.act();
    }

    fn signal(&mut self) {
        let content = content(&mut self.rng);
        let (signal, dialog) = match (self.dialog, self.rng.u8(..10)) {
            (Dialog::Invited, 0..2) => (Signal::Cancelled, Dialog::Closed),
            (Dialog::Inviting, 0) => {
                (Signal::Refused { status: 486, warning: None }, Dialog::Closed)
            }
            (Dialog::Inviting, 1) => (Signal::Failed("timed out".to_owned()), Dialog::Closed),
            (Dialog::Inviting, 2) => {
                (Signal::Refused { status: 488, warning: None }, Dialog::Absent)
            }
            (Dialog::Inviting, _) => (Signal::Answered(content), Dialog::Established),
            (Dialog::Established, 0) => (Signal::HungUp, Dialog::Closed),
            (Dialog::Established, 1) => (Signal::Lost("Lost.".to_owned()), Dialog::Closed),
            (Dialog::Established, 2) => (Signal::Answer(content), Dialog::Established),
            (Dialog::Established, 3) => (Signal::Info(content), Dialog::Established),
            (Dialog::Established, 4) => {
                (Signal::Changed(Verdict::Accepted(content)), Dialog::Established)
            }
            (Dialog::Established, 5) => (
                Signal::Changed(Verdict::Refused { status: 403, warning: None, content }),
                Dialog::Established,
            ),
            (Dialog::Established, _) => (Signal::Offer(content), Dialog::Established),
            // Whatever crossed our last message must change nothing.
            (Dialog::Closed, _) => (Signal::Answered(content), Dialog::Closed),
            (Dialog::Invited | Dialog::Absent, _) => return,
        };
        self.unanswered_offers += usize::from(matches!(signal, Signal::Offer(_)));
        self.dialog = dialog;
        self.call.handle_signal(self.now, signal);
    }

    fn act(&mut self) {
        let seed = self.seed;
        while let Some(action) = self.call.poll_action() {
            self.dialog = match (action, self.dialog) {
                (Action::Record { call, before }, dialog) => {
                    assert_eq!(before, self.records.last().map(|last| last.state), "seed {seed}");
                    self.records.push(*call);
                    dialog
                }
                (Action::Ring, Dialog::Invited) | (Action::Affiliate, Dialog::Absent) => {
                    self.dialog
                }
                (Action::Accept(_), Dialog::Invited) => {
                    assert!(self.may_be_accepted, "seed {seed}: answered unasked");
                    let is_too_late = self.rng.u8(..8) == 0;
                    self.call.handle_signal(
                        self.now,
                        if is_too_late { Signal::Cancelled } else { Signal::Accepted },
                    );
                    if is_too_late { Dialog::Closed } else { Dialog::Established }
                }
                (Action::RaiseMayday(_), dialog)
                | (Action::Reinvite(_), dialog @ Dialog::Established) => dialog,
                (Action::ConditionSettled(_), dialog) => {
                    self.unsettled_changes -= 1;
                    dialog
                }
                (Action::Invite(_), Dialog::Absent) => Dialog::Inviting,
                (Action::AnswerOffer(_), Dialog::Established) => {
                    self.unanswered_offers -= 1;
                    Dialog::Established
                }
                (Action::Refuse(_), Dialog::Invited)
                | (Action::HangUp, Dialog::Inviting | Dialog::Established) => Dialog::Closed,
                (action, dialog) => {
                    panic!("seed {seed}: {action:?} in the dialog's state {dialog:?}")
                }
            };
        }
        assert_eq!(self.unanswered_offers, 0, "seed {seed}");
        assert!(self.unsettled_changes <= 1, "seed {seed}: two re-INVITEs at once");
        let is_shown_active = self.records.last().is_some_and(|it| it.state == CallState::Active);
        let has_voice = self.dialog == Dialog::Established && self.call.phase != Phase::Offered;
        assert_eq!(is_shown_active, has_voice, "seed {seed}");
        assert!(
            !is_shown_active || self.call.media.0.is_some(),
            "seed {seed}: active without voice"
        );
    }

    /// Closes the desk's consoles, and returns the call's last record.
    fn finish(mut self) -> VoiceCall {
        let seed = self.seed;
        self.call.handle_attendance(self.now, false);
        self.now.advance(RELOAD_TIME);
        self.call.handle_timeout(self.now);
        self.act();
        assert!(self.call.is_over() && self.call.poll_timeout().is_none(), "seed {seed}");
        assert!(matches!(self.dialog, Dialog::Closed | Dialog::Absent), "seed {seed}: left open");
        assert!(
            self.records.iter().map(|it| it.revision as usize).eq(1..=self.records.len()),
            "seed {seed}"
        );
        let last = self.records.pop().unwrap();
        assert!(last.cause.is_some() && interrupted(&last, self.now.wall).is_none(), "seed {seed}");
        assert!(self.records.iter().all(|it| it.ended_at.is_none()), "seed {seed}: ended twice");
        last
    }
}

fn content(rng: &mut Rng) -> Content {
    let condition = ConditionNews {
        emergency: rng.choice([None, Some(true), Some(false)]).unwrap(),
        ..ConditionNews::default()
    };
    let content = with_sdp(if rng.u8(..8) == 0 { UNUSABLE } else { "port 1" });
    Content { condition, sdp: content.sdp.clone().filter(|_| rng.u8(..8) > 0), ..content }
}
