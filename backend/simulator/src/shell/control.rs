//! The handle by which an instructor or a test watches the radios and works them.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, SystemTime},
};

use tokio::{
    sync::{Notify, watch},
    time,
};

use super::{SharedEngine, now};
use crate::{Action, CallType, Engine, Error, Habit, Position, RadioView, Urgency};

/// The least time between two signals of a change.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Cheap to clone. Radios, desks and groups are named by their MCPTT IDs. A radio that is off can
/// only be switched on, given a habit or moved.
#[derive(Clone)]
pub struct Control {
    pub(super) engine: SharedEngine,
    /// Tells the driver that the engine has been changed behind its back.
    wake: Arc<Notify>,
    changes: watch::Receiver<()>,
    /// Until someone asks for `changes`, the radios are not compared.
    is_watched: Arc<AtomicBool>,
}

/// Turns the driver's activity into signals, where it has changed a radio.
pub(super) struct Announcer {
    pub(super) activity: Arc<Notify>,
    engine: SharedEngine,
    changes: watch::Sender<()>,
    is_watched: Arc<AtomicBool>,
}

impl Control {
    /// In the order of their IDs.
    pub fn radios(&self) -> Vec<RadioView> {
        self.engine.lock().radios()
    }

    pub fn radio(&self, radio: &str) -> Option<RadioView> {
        self.engine.lock().radio(radio)
    }

    /// Gives a group's state: an emergency until that is ended, with or without a call, or else
    /// the type of its call. An alert alone does not count, and an unknown group is normal.
    pub fn group_call_type(&self, group: &str) -> CallType {
        self.engine.lock().group_call_type(group)
    }

    /// Gives the groups of each patch, in the order of their IDs.
    pub fn patches(&self) -> Vec<Vec<String>> {
        self.engine.lock().patches()
    }

    /// Signals when [`radios`](Self::radios) has changed, at most 20 times a second, and closes
    /// when the network stops. Call it first and read afterwards, to miss nothing.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.is_watched.store(true, Ordering::SeqCst);
        let mut changes = self.changes.clone();
        changes.mark_unchanged();
        changes
    }

    /// Off, it leaves its calls and groups. On, it has its groups and its habit back.
    pub fn switch(&self, radio: &str, is_on: bool) -> Result<(), Error> {
        self.act(radio, Action::Switch { is_on })
    }

    /// [`Habit::SwitchedOff`] switches it off, and any other on.
    pub fn set_habit(&self, radio: &str, habit: Habit) -> Result<(), Error> {
        self.act(radio, Action::SetHabit(habit))
    }

    /// Replaces the groups of its first device, in the two steps and with the checks of a PUBLISH.
    pub fn set_groups(&self, radio: &str, groups: &[&str]) -> Result<(), Error> {
        self.act(radio, Action::SetGroups(groups))
    }

    /// Adds a group to those of its first device, or removes one.
    pub fn set_group(&self, radio: &str, group: &str, is_wanted: bool) -> Result<(), Error> {
        self.change(|engine| {
            let device = engine.radio(radio).and_then(|it| it.devices.into_iter().next());
            let present = device.iter().flat_map(|it| it.affiliated.iter().chain(&it.affiliating));
            let others = present.map(String::as_str).filter(|other| *other != group);
            engine.act(
                now(),
                radio,
                Action::SetGroups(&Vec::from_iter(others.chain(is_wanted.then_some(group)))),
            )
        })
    }

    pub fn select_group(&self, radio: &str, group: &str) -> Result<(), Error> {
        self.act(radio, Action::SelectGroup(group))
    }

    /// Calls a desk, a radio or a group, at the priority that the network gives that type of call.
    pub fn call(&self, radio: &str, target: &str, call_type: CallType) -> Result<(), Error> {
        self.act(radio, Action::Call { target, call_type })
    }

    /// Calls several desks or radios at once, and talks to the first who answers.
    pub fn call_first_to_answer(&self, radio: &str, callees: &[&str]) -> Result<(), Error> {
        self.act(radio, Action::CallFirstToAnswer(callees))
    }

    /// Has a desk listen to it, until either hangs up (TS 24.379 11.1.6, locally initiated).
    pub fn open_microphone(&self, radio: &str, desk: &str) -> Result<(), Error> {
        self.act(radio, Action::OpenMicrophone { desk })
    }

    /// Says its tone and its phrase in [`RadioView::call`], as soon as it gets the floor.
    pub fn talk(&self, radio: &str) -> Result<(), Error> {
        self.act(radio, Action::Talk)
    }

    /// Talks as [`talk`](Self::talk) does, but repeats itself until it is pre-empted, hangs up or
    /// reaches the maximum talk time. A radio that is talking already keeps the floor.
    pub fn hold_floor(&self, radio: &str) -> Result<(), Error> {
        self.act(radio, Action::HoldFloor)
    }

    /// Leaves all its calls. A private call ends, and so does a group call whose caller it is.
    pub fn hang_up(&self, radio: &str) -> Result<(), Error> {
        self.act(radio, Action::HangUp)
    }

    /// Sends an emergency alert to its selected group, or repeats the one that it has raised.
    pub fn raise_alert(&self, radio: &str) -> Result<(), Error> {
        self.act(radio, Action::RaiseAlert)
    }

    /// Ends its alert, and the emergency of any group in which it began one.
    pub fn cancel_alert(&self, radio: &str) -> Result<(), Error> {
        self.act(radio, Action::CancelAlert)
    }

    pub fn ask_for_call_back(
        &self,
        radio: &str,
        desk: &str,
        urgency: Urgency,
    ) -> Result<(), Error> {
        self.act(radio, Action::AskForCallBack { desk, urgency, at: SystemTime::now() })
    }

    pub fn cancel_call_back(&self, radio: &str, desk: &str) -> Result<(), Error> {
        self.act(radio, Action::CancelCallBack { desk })
    }

    /// Desks learn of it with the radio's next report or alert.
    pub fn move_to(&self, radio: &str, position: Position) -> Result<(), Error> {
        self.act(radio, Action::MoveTo(position))
    }

    /// Sends a location `Report` to every desk.
    pub fn report_position(&self, radio: &str) -> Result<(), Error> {
        self.act(radio, Action::ReportPosition)
    }

    /// Has it take on a functional alias or lay it down. It takes an exclusive one from its holder.
    pub fn set_alias(&self, radio: &str, alias: &str, is_held: bool) -> Result<(), Error> {
        self.act(radio, Action::SetAlias { alias, is_held })
    }

    /// Sends a text to a desk, a radio or a group, and asks to be told of its delivery and reading.
    pub fn send_text(&self, radio: &str, to: &str, text: &str) -> Result<(), Error> {
        self.act(radio, Action::SendText { to, text, at: SystemTime::now() })
    }

    /// Sends a text whose payload is flagged as encrypted, and which nobody can read.
    pub fn send_sealed_text(&self, radio: &str, to: &str) -> Result<(), Error> {
        self.act(radio, Action::SendSealedText { to, at: SystemTime::now() })
    }

    /// Sends an enhanced status to its selected group. The group documents list the IDs 1 to 4.
    pub fn send_status(&self, radio: &str, status: u16) -> Result<(), Error> {
        self.act(radio, Action::SendStatus { status, at: SystemTime::now() })
    }

    /// Asks the desk that it is in a private call with to call the target, and hangs up when the
    /// desk reports success.
    pub fn transfer(&self, radio: &str, target: &str) -> Result<(), Error> {
        self.act(radio, Action::Transfer { target })
    }

    /// Has it forward the private calls of desks to a user or an alias, or take them again.
    pub fn set_forwarding(&self, radio: &str, target: Option<&str>) -> Result<(), Error> {
        self.act(radio, Action::SetForwarding(target))
    }

    pub(super) fn new(engine: SharedEngine, wake: Arc<Notify>) -> (Self, Announcer) {
        let (sender, changes) = watch::channel(());
        let is_watched = Arc::new(AtomicBool::new(false));
        let announcer = Announcer {
            activity: Arc::default(),
            engine: engine.clone(),
            changes: sender,
            is_watched: is_watched.clone(),
        };
        (Self { engine, wake, changes, is_watched }, announcer)
    }

    pub(super) fn change<T>(&self, apply: impl FnOnce(&mut Engine) -> T) -> T {
        let result = apply(&mut self.engine.lock());
        self.wake.notify_one();
        result
    }

    fn act(&self, radio: &str, action: Action) -> Result<(), Error> {
        self.change(|engine| engine.act(now(), radio, action))
    }
}

impl Announcer {
    pub(super) async fn run(self) {
        let mut announced = None;
        loop {
            self.activity.notified().await;
            if self.is_watched.load(Ordering::SeqCst) {
                let radios = Some(self.engine.lock().radios());
                if radios != announced {
                    announced = radios;
                    self.changes.send_replace(());
                }
            }
            time::sleep(SIGNAL_INTERVAL).await;
        }
    }
}
