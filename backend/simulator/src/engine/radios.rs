//! What radios do: what a desk has asked of them, and what their users do by themselves.

use std::time::{Instant, SystemTime};

use super::{Engine, Task};
use crate::{
    AnswerMode, CallType, Error, Habit, Position, RadioView, ServerHabit, Urgency,
    body::{Procedure, short_data::Content},
    call::{Phase, Setup},
    radio::{RemoteRequest, Terminal},
    sip::{Identity, Incoming, Response, Status},
};

/// What a radio's user can do. The method of [`Control`](crate::Control) with the like name says more.
#[derive(Clone, Copy, Debug)]
pub enum Action<'a> {
    Switch { is_on: bool },
    SetHabit(Habit),
    SetGroups(&'a [&'a str]),
    SelectGroup(&'a str),
    Call { target: &'a str, call_type: CallType },
    CallFirstToAnswer(&'a [&'a str]),
    OpenMicrophone { desk: &'a str },
    Talk,
    HoldFloor,
    HangUp,
    RaiseAlert,
    CancelAlert,
    AskForCallBack { desk: &'a str, urgency: Urgency, at: SystemTime },
    CancelCallBack { desk: &'a str },
    MoveTo(Position),
    ReportPosition,
    SetAlias { alias: &'a str, is_held: bool },
    SendText { to: &'a str, text: &'a str, at: SystemTime },
    SendSealedText { to: &'a str, at: SystemTime },
    SendStatus { status: u16, at: SystemTime },
    Transfer { target: &'a str },
    SetForwarding(Option<&'a str>),
}

impl Engine {
    pub fn radio(&self, mcptt_id: &str) -> Option<RadioView> {
        self.view_of(&Identity::parse(mcptt_id)?)
    }

    /// In the order of their IDs.
    pub fn radios(&self) -> Vec<RadioView> {
        self.server.radio_ids().filter_map(|id| self.view_of(id)).collect()
    }

    pub fn act(&mut self, now: Instant, radio: &str, action: Action) -> Result<(), Error> {
        let id = Identity::configured(radio)?;
        let terminal =
            self.server.radio_mut(&id).ok_or_else(|| Error::NoSuchRadio(radio.into()))?;
        match action {
            Action::Switch { is_on } => {
                let habit = if is_on { terminal.habit_when_on() } else { Habit::SwitchedOff };
                self.set_habit(now, &id, habit);
            }
            Action::SetHabit(habit) => self.set_habit(now, &id, habit),
            Action::MoveTo(position) => terminal.view.position = position,
            _ if !terminal.is_registered() => return Err(Error::SwitchedOff(radio.into())),
            Action::SetForwarding(target) => {
                terminal.forwards_to = target.map(Identity::configured).transpose()?
            }
            Action::Transfer { target } => {
                self.ask_for_transfer(now, &id, Identity::configured(target)?)?
            }
            Action::SetGroups(groups) => self.server.set_affiliation(now, radio, 0, groups)?,
            Action::SelectGroup(group) => self.select_group(&id, &Identity::configured(group)?)?,
            Action::Call { target, call_type } => {
                let target = Identity::configured(target)?;
                let setup = Setup::new(&id, &target, self.server.is_group(&target));
                let priority = Some(self.server.priority_of(call_type));
                self.place_call(now, Setup { call_type, priority, ..setup })?;
            }
            Action::CallFirstToAnswer(users) => self.place_first_to_answer(now, &id, users)?,
            Action::OpenMicrophone { desk } => {
                let setup = Setup::new(&id, &self.reachable_desk(now, desk)?, false);
                self.place_call(
                    now,
                    Setup { listened_to: Some(id), answer_mode: Some(AnswerMode::Forced), ..setup },
                )?;
            }
            Action::Talk | Action::HoldFloor => {
                let call = self.calls.of_radio(&id).filter(|call| call.phase == Phase::Up);
                let number = call.ok_or_else(|| Error::NotInCall(radio.into()))?.number;
                self.with_call(now, number, |_, call| match action {
                    Action::HoldFloor => call.hold_floor(now, &id),
                    _ => call.greet(now, &id),
                });
            }
            Action::HangUp => self.hang_up(now, &id, true),
            Action::RaiseAlert => self.server.raise_alert(now, &id),
            Action::CancelAlert => self.cancel_alert(now, &id),
            Action::AskForCallBack { desk, urgency, at } => {
                self.server.ask_for_call_back(&id, &self.reachable_desk(now, desk)?, urgency, at)
            }
            Action::CancelCallBack { desk } => {
                self.server.cancel_call_back(&id, &Identity::configured(desk)?)
            }
            Action::ReportPosition => self.server.send_position_to_all(now, &id),
            Action::SendText { to, text, at } => {
                self.server.send_text(now, &id, Some(to), Content::Text(text), at)?
            }
            Action::SendSealedText { to, at } => {
                self.server.send_text(now, &id, Some(to), Content::Sealed, at)?
            }
            Action::SendStatus { status, at } => {
                self.server.send_text(now, &id, None, Content::Status(status), at)?
            }
            Action::SetAlias { alias, is_held } => {
                self.server.set_alias(now, &id, alias, is_held)?
            }
        }
        self.advance(now);
        Ok(())
    }

    pub(super) fn start_request(
        &mut self,
        now: Instant,
        incoming: Incoming,
        mut request: RemoteRequest,
    ) {
        request.is_possible = request.kind != Procedure::Transfer
            || self.calls_with_desks(&request.radio).any(|(_, desk)| *desk == request.requester);
        let accept_at = now + request.delay_before_accepting();
        self.agenda.add(accept_at, Task::Respond(incoming, Response::new(Status::OK)));
        // A radio that is slower than the clock can count never acts.
        if let Some(act_at) = now.checked_add(request.delay_before_acting()) {
            self.agenda.add(act_at, Task::Run(request));
        }
    }

    pub(super) fn run_request(&mut self, now: Instant, request: RemoteRequest) {
        if !self.server.radio(&request.radio).is_some_and(Terminal::is_registered) {
            return;
        }
        let is_done = match request.kind {
            Procedure::CallBack | Procedure::CallBackCancel => true,
            _ if !request.is_attempted() => false,
            Procedure::GroupChange => self.select_group(&request.radio, &request.target).is_ok(),
            Procedure::GroupCall | Procedure::PrivateCall => {
                return self.place_requested_call(now, request.setup(), request);
            }
            Procedure::Transfer | Procedure::Forward => match self.rerouted_call(&request) {
                Some(setup) => return self.place_requested_call(now, setup, request),
                None => false,
            },
        };
        self.server.report(&request, is_done);
    }

    /// Only a private call to a desk has to wait for its outcome.
    fn place_requested_call(&mut self, now: Instant, setup: Setup, request: RemoteRequest) {
        let Ok(number) = self.place_call(now, setup) else {
            return self.server.report(&request, false);
        };
        self.with_call(now, number, |engine, call| match call.phase {
            Phase::Up => engine.server.report(&request, true),
            _ => call.requested_by = Some(request),
        });
    }

    fn cancel_alert(&mut self, now: Instant, radio: &Identity) {
        let call = self.calls.of_radio(radio).map(|call| call.number);
        let call = call.filter(|_| self.server.habits.has(ServerHabit::AlertEndsInCall));
        let told = call.and_then(|number| {
            self.with_call(now, number, |engine, call| engine.end_alert_in_call(now, call, radio))
        });
        self.server.end_alert(now, radio, radio, &told.unwrap_or_default());
        for group in self.server.emergencies_begun_by(radio) {
            self.end_group_emergency(now, &group, radio);
        }
    }

    fn view_of(&self, id: &Identity) -> Option<RadioView> {
        let call = self.calls.of_radio(id).map(|call| call.view());
        Some(RadioView { call, ..self.server.radio_view(id)? })
    }

    fn set_habit(&mut self, now: Instant, radio: &Identity, habit: Habit) {
        self.server.set_habit(now, radio, habit);
        if habit == Habit::SwitchedOff {
            self.hang_up(now, radio, false);
        }
    }

    fn select_group(&mut self, radio: &Identity, group: &Identity) -> Result<(), Error> {
        if self.server.is_patch(group) || self.server.check_affiliated(radio, group).is_err() {
            return Err(Error::NotAffiliated {
                radio: radio.to_string(),
                group: group.to_string(),
            });
        }
        if let Some(terminal) = self.server.radio_mut(radio) {
            terminal.selected_group = Some(group.clone());
        }
        Ok(())
    }

    fn hang_up(&mut self, now: Instant, radio: &Identity, ends_own_group_calls: bool) {
        let calls = self.calls.iter().filter(|call| call.bridge.radios().contains(radio));
        for number in calls.map(|call| call.number).collect::<Vec<_>>() {
            self.with_call(now, number, |engine, call| {
                engine.remove(now, call, radio);
                if ends_own_group_calls && call.setup.caller == *radio {
                    call.phase = Phase::Over;
                }
            });
        }
    }

    fn reachable_desk(&self, now: Instant, desk: &str) -> Result<Identity, Error> {
        let id = Identity::configured(desk)?;
        self.server
            .flow_to_desk(now, &id)
            .map(|_| id)
            .ok_or_else(|| Error::Unreachable(desk.into()))
    }
}
