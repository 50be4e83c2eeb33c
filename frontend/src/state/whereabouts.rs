//! Where the radios are, while a map is shown, and which of them the dispatcher is looking at.

use leptos::prelude::*;
use shared::{McpttId, Named, Sighting};

#[derive(Clone, Copy, Default)]
pub(crate) struct Whereabouts {
    pub(crate) radios: RwSignal<Radios>,
    /// The radio that the maps show, with its nearest units.
    pub(crate) spotlight: RwSignal<Option<Named>>,
    /// The radios that a map has handed to the Roll call screen, until that takes them.
    pub(crate) for_roll_call: RwSignal<Vec<Named>>,
}

#[derive(Default)]
pub(crate) struct Radios {
    /// In the order of their IDs, each with the edition that brought it.
    all: Vec<(Sighting, u64)>,
    /// It rises with each message.
    pub(crate) edition: u64,
    /// The edition of the last snapshot, or 0 before the first.
    pub(crate) snapshot: u64,
}

impl Radios {
    pub(crate) fn get(&self, user: &McpttId) -> Option<&Sighting> {
        self.place_of(user).ok().map(|place| &self.all[place].0)
    }

    /// Lists the radios that have reported after an edition. After 0, that is all of them.
    pub(crate) fn since(&self, edition: u64) -> impl Iterator<Item = &Sighting> {
        self.all.iter().filter(move |it| it.1 > edition).map(|it| &it.0)
    }

    pub(super) fn replace(&mut self, snapshot: Vec<Sighting>) {
        self.all.clear();
        self.update(snapshot);
        self.snapshot = self.edition;
    }

    pub(super) fn update(&mut self, news: Vec<Sighting>) {
        self.edition += 1;
        for sighting in news {
            match self.place_of(&sighting.user) {
                Ok(place) => self.all[place] = (sighting, self.edition),
                Err(place) => self.all.insert(place, (sighting, self.edition)),
            }
        }
    }

    fn place_of(&self, user: &McpttId) -> Result<usize, usize> {
        self.all.binary_search_by(|it| it.0.user.cmp(user))
    }
}
