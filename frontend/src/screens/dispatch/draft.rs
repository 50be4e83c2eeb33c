//! The request that a dispatcher is putting together, and the sentence that says what it asks.

use serde::{Deserialize, Serialize};
use shared::{
    Commencement, Entry, EntryKind, Favourite, Kind, Listing, McpttId, Named, NewRequest, Priority,
    Request, Right, Rights, Urgency,
};

use super::affiliation_view::AffiliationState;
use crate::{
    state::requests::kinds::{needs_affiliation, right_for, target_of},
    ui::wording::{self, denial},
};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Draft {
    pub(super) radio: Option<Party>,
    pub(super) target: Option<Party>,
    kind: Kind,
    pub(super) is_silent: bool,
    pub(super) skips_check: bool,
    pub(super) priority: Option<Priority>,
    pub(super) commencement: Option<Commencement>,
    pub(super) urgency: Urgency,
    pub(super) note: String,
}

/// A user or a group: from the directory, from an earlier request, or typed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Party {
    pub(super) kind: EntryKind,
    pub(super) id: McpttId,
    pub(super) name: Option<String>,
    pub(super) call_sign: Option<String>,
    /// Whether this is a group that takes no calls (TS 24.481).
    pub(super) is_preconfigured: bool,
    /// The functional alias by which it was chosen. Until a holder is chosen, the party is that alias.
    pub(super) role: Option<Named>,
}

/// One of the two places in a draft that the directory fills.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Slot {
    Radio,
    Target,
}

impl Default for Draft {
    fn default() -> Self {
        Self {
            radio: None,
            target: None,
            kind: Kind::Group,
            is_silent: false,
            skips_check: false,
            priority: None,
            commencement: None,
            urgency: Urgency::Normal,
            note: String::new(),
        }
    }
}

impl Draft {
    pub(super) fn kind(&self) -> Kind {
        self.kind
    }

    /// Drops a target that does not suit the new kind. The options stay, for a kind that has them.
    pub(super) fn set_kind(&mut self, kind: Kind) {
        if kind != self.kind {
            self.kind = kind;
            self.target.take_if(|target| Some(target.kind) != target_of(kind));
        }
    }

    pub(super) fn is_sent_silently(&self) -> bool {
        self.is_silent && self.kind.is_call()
    }

    pub(super) fn lacks_reason(&self) -> bool {
        self.is_sent_silently() && shared::is_blank(&self.note)
    }

    pub(super) fn answer_mode(&self) -> Option<Commencement> {
        self.commencement.filter(|_| self.kind == Kind::Private)
    }

    /// Returns the same radio and options, with this desk as the one to be called.
    pub(super) fn calling(&self, desk: McpttId) -> Self {
        Self {
            kind: Kind::Private,
            target: Some(Party::typed(EntryKind::User, desk)),
            commencement: Some(Commencement::Auto),
            ..self.clone()
        }
    }

    pub(super) fn party(&self, slot: Slot) -> Option<&Party> {
        match slot {
            Slot::Radio => self.radio.as_ref(),
            Slot::Target => self.target.as_ref(),
        }
    }

    /// Puts a holder in the place of a role, or of the holder who was chosen before.
    pub(super) fn choose_holder(&mut self, slot: Slot, Named { id, name }: Named) {
        let place = match slot {
            Slot::Radio => &mut self.radio,
            Slot::Target => &mut self.target,
        };
        *place = place.take().map(|it| Party { name, role: it.role, ..Party::typed(it.kind, id) });
    }

    pub(super) fn group(&self) -> Option<&Party> {
        self.target.as_ref().filter(|target| target.kind == EntryKind::Group)
    }

    pub(super) fn checks_affiliation(&self, rights: &Rights) -> bool {
        needs_affiliation(self.kind)
            && !self.skips_check
            && rights.contains(&Right::ViewAffiliation)
    }

    /// The target decides the kind of call.
    pub(super) fn fill(&mut self, slot: Slot, party: Party) {
        match slot {
            Slot::Radio => {
                self.target.take_if(|target| target.id == party.id);
                self.radio = Some(party);
            }
            Slot::Target => {
                self.set_kind(self.kind_with(party.kind));
                self.target = Some(party);
            }
        }
    }

    /// Returns the kind that the draft would have with such a target.
    pub(super) fn kind_with(&self, target: EntryKind) -> Kind {
        match target {
            _ if target_of(self.kind) == Some(target) => self.kind,
            EntryKind::Group => Kind::Group,
            EntryKind::User => Kind::Private,
        }
    }

    pub(super) fn empty_slot(&self) -> Option<Slot> {
        let slots = [Some(Slot::Radio), target_of(self.kind).map(|_| Slot::Target)];
        slots.into_iter().flatten().find(|slot| self.party(*slot).is_none())
    }

    /// Returns the request to send, or what the dispatcher has to do first.
    pub(super) fn to_request(&self, rights: &Rights) -> Result<NewRequest, String> {
        let radio = self.radio.as_ref().ok_or("Choose a radio.")?;
        match self.empty_slot() {
            Some(_) if self.kind.is_call() => {
                return Err("Choose a group or a user for it to call.".into());
            }
            Some(_) => return Err("Choose a group.".into()),
            None => {}
        }
        if let Some(role) = self.radio.iter().chain(&self.target).find(|it| it.is_role()) {
            return Err(format!("Choose who holds {}.", role.label()));
        }
        let needed =
            [Some(right_for(self.kind())), self.is_sent_silently().then_some(Right::Silent)];
        if let Some(missing) = needed.into_iter().flatten().find(|right| !rights.contains(right)) {
            return Err(denial(missing));
        }
        let note = self.note.trim();
        if self.lacks_reason() {
            return Err("Write why this request must be silent.".into());
        }
        let request = NewRequest {
            kind: self.kind(),
            remote_user: radio.id.clone(),
            target: self.target.as_ref().map(|target| target.id.clone()),
            urgency: (self.kind == Kind::CallBack).then_some(self.urgency),
            notify: !self.is_sent_silently(),
            priority: self.priority.clone().filter(|_| self.kind.is_call()),
            commencement: self.answer_mode(),
            verify_affiliation: self.checks_affiliation(rights),
            note: (!note.is_empty()).then(|| note.to_owned()),
            desk: None,
            incident: None,
            alias: radio.role.as_ref().map(|role| role.id.clone()),
        };
        match request.clone().validate() {
            Ok(_) => Ok(request),
            Err(invalid) => Err(format!("The {} {}.", invalid.field, invalid.reason)),
        }
    }

    /// Says all that will be asked, in one sentence. `state` is the radio's affiliation to the
    /// group.
    pub(super) fn summary(&self, rights: &Rights, state: Option<AffiliationState>) -> String {
        let radio = self.radio.as_ref().map_or("a radio".into(), Party::full_label);
        let (someone, privately) =
            if self.kind == Kind::Private { ("a user", " privately") } else { ("a group", "") };
        let target = self.target.as_ref().map_or(someone.into(), Party::full_label);
        let manner = wording::manner(self.priority.as_ref(), self.answer_mode());
        let notice = if self.is_silent { "no notice" } else { "a notice" };
        let may_add = self.checks_affiliation(rights) && rights.contains(&Right::ChangeAffiliation);
        let change = match state.filter(|_| may_add) {
            None | Some(AffiliationState::AFFILIATED) => String::new(),
            Some(AffiliationState::NotAffiliated) => {
                format!(", after adding {target} to its groups")
            }
            Some(_) => format!(", after adding {target} to its groups if need be"),
        };
        match self.kind {
            Kind::Group | Kind::Private => format!(
                "Ask {radio} to call {target}{privately}{manner}, with {notice} on the \
                 radio{change}."
            ),
            Kind::SelectedGroup => {
                format!("Ask {radio} to make {target} its selected group{change}.")
            }
            Kind::CallBack => {
                format!("Ask {radio} to call you back, with {} urgency.", self.urgency)
            }
            Kind::CallBackCancel => format!("Tell {radio} that it need not call you back."),
            Kind::AlertCancel => format!("End the emergency alert of {radio} on {target}."),
            Kind::Locate => format!("Ask {radio} for its position."),
            Kind::Listen => format!("Listen to {radio}."),
        }
    }
}

impl From<&Request> for Draft {
    fn from(request: &Request) -> Self {
        let party = |kind, id: &McpttId, name: &Option<String>| Party {
            name: name.clone(),
            ..Party::typed(kind, id.clone())
        };
        let target_kind = target_of(request.kind).unwrap_or(EntryKind::User);
        Self {
            radio: Some(Party {
                role: request.alias.clone(),
                ..party(EntryKind::User, &request.remote_user, &request.remote_user_name)
            }),
            target: request.target.as_ref().map(|id| party(target_kind, id, &request.target_name)),
            kind: request.kind,
            urgency: request.urgency.unwrap_or(Urgency::Normal),
            is_silent: !request.notify,
            skips_check: needs_affiliation(request.kind) && !request.verify_affiliation,
            priority: request.priority.clone(),
            commencement: request.commencement,
            note: request.note.clone().unwrap_or_default(),
        }
    }
}

impl Party {
    pub(super) fn typed(kind: EntryKind, id: McpttId) -> Self {
        Self { kind, id, name: None, call_sign: None, is_preconfigured: false, role: None }
    }

    pub(super) fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(self.id.short())
    }

    /// Names a holder with their role.
    fn full_label(&self) -> String {
        wording::in_role(
            self.label(),
            self.role.as_ref().filter(|_| !self.is_role()).map(Named::label),
        )
    }

    pub(super) fn named(&self) -> Named {
        Named { id: self.id.clone(), name: self.name.clone() }
    }

    /// Whether it is a functional alias whose holder is yet to be chosen.
    pub(super) fn is_role(&self) -> bool {
        self.role.as_ref().is_some_and(|role| role.id == self.id)
    }

    /// Returns the role by which a holder was chosen, and any other party as it is.
    pub(super) fn without_holder(self) -> Self {
        let Some(Named { id, name }) = self.role.clone() else { return self };
        Self { id, name, ..self }
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        (self.kind, &self.id) == (other.kind, &other.id)
    }
}

impl From<Entry> for Party {
    fn from(entry: Entry) -> Self {
        let (is_role, Entry { kind, id, name, call_sign, .. }) = (entry.is_alias(), entry);
        let party = Self { name: Some(name), call_sign, ..Self::typed(kind, id) };
        Self { role: is_role.then(|| party.named()), ..party }
    }
}

impl From<Listing> for Party {
    fn from(listing: Listing) -> Self {
        Self { is_preconfigured: listing.preconfigured_only, ..listing.entry.into() }
    }
}

impl From<Favourite> for Party {
    fn from(Favourite { kind, id, name, call_sign, preconfigured_only }: Favourite) -> Self {
        Self { kind, id, name, call_sign, is_preconfigured: preconfigured_only, role: None }
    }
}

#[cfg(test)]
mod tests {
    use shared::State;

    use super::*;
    use crate::ui::samples::{all_rights, entry, request};

    fn engine_7_calls(kind: EntryKind, name: &str) -> Draft {
        let mut draft = Draft::default();
        draft.fill(Slot::Radio, entry(EntryKind::User, "Engine 7").into());
        draft.fill(Slot::Target, entry(kind, name).into());
        draft
    }

    #[test]
    fn the_sentence_says_every_option() {
        assert_eq!(
            engine_7_calls(EntryKind::Group, "Fire Ops")
                .summary(&all_rights(), Some(AffiliationState::AFFILIATED)),
            "Ask Engine 7 to call Fire Ops, with a notice on the radio."
        );
        let draft = Draft {
            is_silent: true,
            priority: "mcpttp.7".parse().ok(),
            commencement: Some(Commencement::ForceAuto),
            ..engine_7_calls(EntryKind::User, "Medic 4")
        };
        assert_eq!(
            draft.summary(&all_rights(), None),
            "Ask Engine 7 to call Medic 4 privately at priority mcpttp.7, forcing an automatic \
             answer, with no notice on the radio."
        );
    }

    #[test]
    fn the_sentence_warns_whenever_sending_may_change_the_radios_groups() {
        let mut draft = engine_7_calls(EntryKind::Group, "EMS");
        let says = |draft: &Draft, rights, state, end| {
            let summary = draft.summary(&rights, Some(state));
            assert!(summary.ends_with(end), "{summary}");
        };
        says(
            &draft,
            all_rights(),
            AffiliationState::NotAffiliated,
            "after adding EMS to its groups.",
        );
        says(&draft, all_rights(), AffiliationState::NotKnown, "to its groups if need be.");
        says(
            &draft,
            [Right::ViewAffiliation].into(),
            AffiliationState::NotAffiliated,
            "on the radio.",
        );
        draft.skips_check = true;
        says(&draft, all_rights(), AffiliationState::NotAffiliated, "on the radio.");
    }

    #[test]
    fn affiliation_is_checked_by_default_only_with_the_right() {
        let draft = engine_7_calls(EntryKind::Group, "EMS");
        assert!(draft.to_request(&all_rights()).unwrap().verify_affiliation);
        assert!(!draft.to_request(&[Right::RemoteGroupCall].into()).unwrap().verify_affiliation);
    }

    #[test]
    fn choosing_a_group_drops_the_answer_mode() {
        let mut draft = engine_7_calls(EntryKind::User, "Medic 4");
        draft.commencement = Some(Commencement::Auto);
        draft.fill(Slot::Target, entry(EntryKind::Group, "EMS").into());
        let request = draft.to_request(&all_rights()).unwrap();
        assert_eq!((request.kind, request.commencement), (Kind::Group, None));
    }

    #[test]
    fn a_change_of_kind_leaves_no_option_that_the_gateway_would_refuse() {
        // Listening has a button of its own, and never comes into the form.
        for kind in Kind::ALL.iter().copied().filter(|it| !it.is_call() && *it != Kind::Listen) {
            let mut draft = engine_7_calls(EntryKind::Group, "EMS");
            (draft.is_silent, draft.priority) = (true, "mcpttp.7".parse().ok());
            draft.set_kind(kind);
            assert_eq!(draft.to_request(&all_rights()).unwrap().kind, kind);
        }
    }

    #[test]
    fn passing_through_every_kind_keeps_the_options() {
        let mut draft =
            Draft { is_silent: true, priority: "mcpttp.7".parse().ok(), ..Draft::default() };
        let before = draft.clone();
        Kind::ALL.iter().chain([&before.kind]).for_each(|kind| draft.set_kind(*kind));
        assert_eq!(draft, before);
    }

    #[test]
    fn a_radio_never_calls_itself() {
        let mut draft = engine_7_calls(EntryKind::User, "Medic 4");
        draft.fill(Slot::Radio, entry(EntryKind::User, "Medic 4").into());
        assert_eq!(draft.empty_slot(), Some(Slot::Target));
    }

    #[test]
    fn a_silent_request_needs_its_right_and_its_note() {
        let mut draft = Draft { is_silent: true, ..engine_7_calls(EntryKind::Group, "EMS") };
        assert_eq!(
            draft.to_request(&[Right::RemoteGroupCall].into()).unwrap_err(),
            "Your account has no right to silent requests."
        );
        assert!(draft.to_request(&all_rights()).unwrap_err().starts_with("Write why"));
        draft.note = "\u{200b}".into();
        assert!(draft.to_request(&all_rights()).unwrap_err().starts_with("Write why"));
        draft.note = "No answer for two minutes".into();
        assert!(!draft.to_request(&all_rights()).unwrap().notify);
    }

    #[test]
    fn an_earlier_request_becomes_the_same_request() {
        let earlier = Request { priority: "mcpttq.3".parse().ok(), ..request(1, 1, State::Failed) };
        let again = Draft::from(&earlier).to_request(&all_rights()).ok();
        assert_eq!(again, Some(NewRequest::repeating(&earlier)));
    }
}
