//! How a desk has arranged its groups. It belongs to the desk, and outlasts calls and consoles.
//!
//! A desk has a [`Tile`] for each group that it stays affiliated to, so `POST /affiliations` adds
//! and removes them. `PATCH /board/tiles` takes a [`TileChange`], and `PUT /board/sets` a
//! [`GroupSet`]. Both answer 204, and work while the database is away.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::{InvalidField, McpttId, Named, is_blank, voice::MAX_CALLS};

/// The volumes that can be set, in percent. Silence is for `muted` alone, which an emergency undoes.
pub const VOLUMES: RangeInclusive<u8> = 10..=150;
pub const MAX_SETS: usize = 8;
/// The longest name of a set, in characters.
pub const MAX_SET_NAME: usize = 24;
const FULL_VOLUME: u8 = 100;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Layout {
    /// The tiles, in their order. A new one goes last.
    pub tiles: Vec<Tile>,
    pub sets: Vec<GroupSet>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Tile {
    pub group: Named,
    pub level: Level,
}

/// How loudly a group or a call is heard.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Level {
    /// From 10 to 150. At 100 the sound is played as it arrives.
    pub volume: u8,
    pub muted: bool,
}

/// Groups that are talked to together. A set without groups removes the one that has its name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct GroupSet {
    pub name: String,
    pub groups: Vec<McpttId>,
}

/// A change to one tile. An absent field stays as it is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct TileChange {
    pub group: McpttId,
    pub volume: Option<u8>,
    pub muted: Option<bool>,
    /// The tile's new place, counted from 0. One beyond the last tile means the last.
    pub position: Option<u8>,
}

impl Layout {
    pub fn tile(&self, group: &McpttId) -> Option<&Tile> {
        self.tiles.iter().find(|tile| tile.group.id == *group)
    }

    /// Gives each of the groups a tile, and no other. The tiles that stay keep their order.
    pub fn follow_groups(&mut self, groups: &[McpttId]) {
        self.tiles.retain(|tile| groups.contains(&tile.group.id));
        for group in groups {
            if self.tile(group).is_none() {
                let group = Named { id: group.clone(), name: None };
                self.tiles.push(Tile { group, level: Level::default() });
            }
        }
    }

    pub fn change_tile(&mut self, change: &TileChange) -> Result<(), InvalidField> {
        let place = self.tiles.iter().position(|tile| tile.group.id == change.group);
        let place = place.ok_or(InvalidField::new("group", "must be on the desk's board"))?;
        if change.volume.is_some_and(|volume| !VOLUMES.contains(&volume)) {
            let reason = format!("must be from {} to {}", VOLUMES.start(), VOLUMES.end());
            return Err(InvalidField::new("volume", reason));
        }
        let mut tile = self.tiles.remove(place);
        tile.level.volume = change.volume.unwrap_or(tile.level.volume);
        tile.level.muted = change.muted.unwrap_or(tile.level.muted);
        self.tiles.insert(change.position.map_or(place, usize::from).min(self.tiles.len()), tile);
        Ok(())
    }

    pub fn save_set(&mut self, GroupSet { name, groups }: GroupSet) -> Result<(), InvalidField> {
        let set = GroupSet { name: name.trim().to_owned(), groups };
        let name = &set.name;
        if is_blank(name) || name.chars().count() > MAX_SET_NAME || name.contains(char::is_control)
        {
            let reason = format!("must be a word or two, of at most {MAX_SET_NAME} characters");
            return Err(InvalidField::new("name", reason));
        }
        if set.groups.len() > MAX_CALLS {
            return Err(InvalidField::new("groups", format!("must be at most {MAX_CALLS}")));
        }
        match self.sets.iter().position(|other| other.name == *name) {
            Some(place) if set.groups.is_empty() => drop(self.sets.remove(place)),
            Some(place) => self.sets[place] = set,
            None if set.groups.is_empty() => {}
            None if self.sets.len() < MAX_SETS => self.sets.push(set),
            None => {
                let reason = format!("must be that of a saved set, since a desk keeps {MAX_SETS}");
                return Err(InvalidField::new("name", reason));
            }
        }
        Ok(())
    }
}

impl Level {
    /// Undoes whatever could keep an emergency from being heard.
    pub fn make_audible(&mut self) {
        *self = Self { volume: self.volume.max(FULL_VOLUME), muted: false };
    }

    /// The factor for the sound's samples. Squaring it makes equal steps of volume sound alike.
    pub fn gain(self) -> f32 {
        if self.muted { 0.0 } else { (f32::from(self.volume) / f32::from(FULL_VOLUME)).powi(2) }
    }
}

impl Default for Level {
    fn default() -> Self {
        Self { volume: FULL_VOLUME, muted: false }
    }
}

impl TileChange {
    /// Makes a change that leaves the group's tile as it is.
    pub fn of(group: McpttId) -> Self {
        Self { group, volume: None, muted: None, position: None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(names: &str) -> Vec<McpttId> {
        names.chars().map(|name| format!("sip:{name}@mcx.example").parse().unwrap()).collect()
    }

    fn order(layout: &Layout) -> String {
        layout.tiles.iter().map(|tile| &tile.group.id.short()[..1]).collect()
    }

    #[test]
    fn a_new_group_goes_last_and_only_a_change_moves_a_tile() {
        let mut layout = Layout::default();
        layout.follow_groups(&ids("cd"));
        layout.follow_groups(&ids("acd"));
        assert_eq!(order(&layout), "cda");
        for (position, expected) in [(0, "dca"), (200, "cad")] {
            let change =
                TileChange { position: Some(position), ..TileChange::of(ids("d").remove(0)) };
            layout.change_tile(&change).unwrap();
            assert_eq!(order(&layout), expected);
        }
    }

    #[test]
    fn a_set_is_replaced_and_removed_by_its_name_and_their_number_is_bounded() {
        let mut layout = Layout::default();
        let mut save = |name: &str, groups| {
            layout
                .save_set(GroupSet { name: name.to_owned(), groups: ids(groups) })
                .map_err(|it| it.field)
        };
        (0..MAX_SETS).for_each(|number| save(&number.to_string(), "ab").unwrap());
        for name in ["one more", "\u{200b}", "a\nb"] {
            assert_eq!(save(name, "ab").unwrap_err(), "name");
        }
        save(" 0 ", "c").and(save("1", "")).unwrap();
        assert_eq!((layout.sets.len(), &layout.sets[0].groups), (MAX_SETS - 1, &ids("c")));
    }
}
