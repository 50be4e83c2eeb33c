//! The roll call that is being put together, and the sentence that says what it will ask.

use serde::{Deserialize, Serialize};
use shared::{
    Commencement, Kind, McpttId, Priority, Right, Rights,
    batch::{Mode, NewBatch, Template},
};

use crate::ui::wording::{self, RADIOS, counted};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Draft {
    pub(super) whom: Whom,
    /// Those who are called: several radios in the order of their turns, or one group, or one tag.
    pub(super) chosen: Vec<Choice>,
    /// The group that each radio calls. It is `None` for a private call to this desk.
    pub(super) target: Option<Choice>,
    /// The seconds between two radios' turns. With `None`, each turn waits for the one before.
    pub(super) interval_s: Option<u32>,
    /// Whether it sends nothing, and only lists whom the dispatcher is to hear from.
    pub(super) is_checklist: bool,
    pub(super) remind_after_s: Option<u32>,
    pub(super) checks_affiliation: bool,
    pub(super) priority: Option<Priority>,
    pub(super) commencement: Option<Commencement>,
    pub(super) is_silent: bool,
    pub(super) note: String,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Whom {
    #[default]
    Radios,
    Group,
    /// Those who are affiliated to a group now.
    Affiliated,
    Tag,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Choice {
    /// The value is an MCPTT ID or a tag.
    pub(super) value: String,
    pub(super) name: String,
}

impl Draft {
    pub(super) fn has(&self, choice: &Choice) -> bool {
        self.chosen.iter().any(|each| each.value == choice.value)
    }

    pub(super) fn toggle(&mut self, choice: Choice) {
        let is_new = !self.has(&choice);
        self.chosen.retain(|each| self.whom == Whom::Radios && each.value != choice.value);
        self.chosen.extend(is_new.then_some(choice));
    }

    /// A group call has no answer mode.
    pub(super) fn set_target(&mut self, group: Option<Choice>) {
        self.commencement.take_if(|_| group.is_some());
        self.target = group;
    }

    pub(super) fn sentence(&self) -> String {
        let whom = match (self.whom, self.chosen.as_slice()) {
            (_, []) => "radios".to_owned(),
            (Whom::Radios, [one]) => one.name.clone(),
            (Whom::Radios, several) => counted(several.len() as u64, RADIOS),
            (Whom::Group, [group, ..]) => format!("each member of {}", group.name),
            (Whom::Affiliated, [group, ..]) => format!("each radio now on {}", group.name),
            (Whom::Tag, [tag, ..]) => format!("each radio tagged “{}”", tag.name),
        };
        if self.is_checklist {
            return format!("List {whom} to be marked. No radio is asked anything.");
        }
        let target = self.target.as_ref().map_or("this desk", |group| &group.name);
        let pace =
            self.interval_s.map_or("one after another".into(), |it| format!("one every {it} s"));
        let notice = if self.is_silent { "with no notice" } else { "with a notice" };
        let manner = wording::manner(self.priority.as_ref(), self.commencement);
        format!("Ask {whom} to call {target}{manner}, {pace}, {notice} on the radio.")
    }

    /// Returns the draft as a roll call, or why it cannot be started.
    pub(super) fn to_batch(&self, rights: &Rights) -> Result<NewBatch, String> {
        let first = self.chosen.first().ok_or("Choose who is called.")?;
        let users = || self.chosen.iter().map(Choice::id).collect::<Result<_, _>>();
        let is_asking = !self.is_checklist;
        Ok(NewBatch {
            users: (self.whom == Whom::Radios).then(users).transpose()?,
            group: (self.whom == Whom::Group).then(|| first.id()).transpose()?,
            affiliated: (self.whom == Whom::Affiliated).then(|| first.id()).transpose()?,
            tag: (self.whom == Whom::Tag).then(|| first.value.clone()),
            area: None,
            checklist: self.is_checklist,
            mode: is_asking.then_some(if self.interval_s.is_some() {
                Mode::Paced
            } else {
                Mode::InTurn
            }),
            interval_ms: self
                .interval_s
                .filter(|_| is_asking)
                .map(|seconds| seconds.saturating_mul(1000)),
            request: is_asking.then(|| self.to_template(rights)).transpose()?,
            remind_after_s: self.remind_after_s,
        })
    }

    fn to_template(&self, rights: &Rights) -> Result<Template, String> {
        let (kind, right) = match self.target {
            Some(_) => (Kind::Group, Right::RemoteGroupCall),
            None => (Kind::Private, Right::RemotePrivateCall),
        };
        let mut needed = [right].into_iter().chain(self.is_silent.then_some(Right::Silent));
        if let Some(right) = needed.find(|right| !rights.contains(right)) {
            return Err(wording::denial(right));
        }
        let note = Some(self.note.trim().to_owned()).filter(|note| !note.is_empty());
        if self.is_silent && note.is_none() {
            return Err("Say in the note why it must be silent.".into());
        }
        Ok(Template {
            kind,
            target: self.target.as_ref().map(Choice::id).transpose()?,
            notify: !self.is_silent,
            priority: self.priority.clone(),
            commencement: self.commencement,
            verify_affiliation: self.checks_affiliation
                && kind == Kind::Group
                && rights.contains(&Right::ViewAffiliation),
            note,
        })
    }
}

impl Choice {
    pub(super) fn id(&self) -> Result<McpttId, String> {
        self.value.parse().map_err(|error| format!("{} {error}.", self.name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ui::samples::{all_rights, id};

    fn draft(whom: Whom, presses: &[&str]) -> Draft {
        let mut draft = Draft { whom, ..Draft::default() };
        for name in presses {
            draft.toggle(Choice { value: id(name).to_string(), name: name.to_string() });
        }
        draft
    }

    #[test]
    fn radios_add_up_in_order_and_a_group_replaces_the_last() {
        let batch = |whom| draft(whom, &["a", "b", "c", "b"]).to_batch(&all_rights()).unwrap();
        assert_eq!(batch(Whom::Radios).users, Some(vec![id("a"), id("c")]));
        assert_eq!((batch(Whom::Group).users, batch(Whom::Group).group), (None, Some(id("b"))));
    }

    #[test]
    fn a_call_to_a_group_keeps_the_priority_and_drops_the_answer_mode() {
        let (priority, commencement) = ("mcpttp.7".parse().ok(), Some(Commencement::Manual));
        let mut draft = Draft { priority, commencement, ..draft(Whom::Radios, &["a"]) };
        assert_eq!(
            draft.to_batch(&all_rights()).unwrap().request.unwrap().commencement,
            commencement
        );
        draft.set_target(Some(Choice { value: id("ems").to_string(), name: "EMS".into() }));
        assert!(draft.sentence().starts_with("Ask a to call EMS at priority mcpttp.7, one after"));
        let request = draft.to_batch(&all_rights()).unwrap().request.unwrap();
        assert_eq!((request.priority, request.commencement), (draft.priority, None));
    }

    #[test]
    fn a_silent_roll_call_says_so_and_needs_its_note_and_its_right() {
        let mut draft =
            Draft { is_silent: true, interval_s: Some(5), ..draft(Whom::Group, &["ems"]) };
        assert_eq!(
            draft.sentence(),
            "Ask each member of ems to call this desk, one every 5 s, with no notice on the radio."
        );
        assert!(draft.to_batch(&all_rights()).unwrap_err().contains("note"));
        draft.note = "Collapse".into();
        assert!(!draft.to_batch(&all_rights()).unwrap().request.unwrap().notify);
        let rights = [Right::RemotePrivateCall].into_iter().collect();
        assert!(draft.to_batch(&rights).unwrap_err().contains("silent requests"));
    }
}
