//! How loudly each call is heard, and on which device.

use std::collections::BTreeMap;

use leptos::prelude::*;
use serde::Serialize;
use shared::{
    CallId, CallKind, Level, McpttId, Named, Tile, TileChange, VoiceCall,
    voice::{LiveCall, VoiceCommand},
};

use super::{Calls, send};
use crate::{
    browser::{
        audio::{self, Devices},
        effect, memo,
        preferences::{OtherGroups, Preferences},
    },
    client::api,
};

/// A group that is played lower is played at this share of its gain: 9 dB down.
const LOWER: f32 = 0.35;

/// Something that has a volume and a mute.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Channel {
    Tile(McpttId),
    Call(CallId),
}

#[derive(Serialize, PartialEq)]
struct Route {
    gain: f32,
    is_aside: bool,
}

impl Calls {
    /// A patch has several tiles. It is heard as a selected one is, or else as the loudest.
    pub(crate) fn channel_of(self, live: &LiveCall) -> Channel {
        self.tile_of(&live.call).map_or(Channel::Call(live.call.id), |it| Channel::Tile(it.id))
    }

    pub(super) fn tile_of(self, call: &VoiceCall) -> Option<Named> {
        let (layout, selection) = (self.board.layout.read(), self.selection.read());
        let tiles = layout.tiles.iter().filter(|it| call.is_on(&it.group.id));
        let rank =
            |it: &&Tile| (!it.level.muted, selection.has_group(&it.group.id), it.level.volume);
        tiles.rev().max_by_key(rank).map(|it| it.group.clone())
    }

    pub(crate) fn level(self, channel: &Channel) -> Level {
        let of_call = |id: Option<CallId>| {
            id.and_then(|id| self.live(id)).map(|it| it.level).unwrap_or_default()
        };
        match channel {
            Channel::Call(id) => of_call(Some(*id)),
            Channel::Tile(group) => {
                let level =
                    self.board.layout.read().tile(group).map(|it| it.level).unwrap_or_default();
                // A script can mute the call alone.
                Level { muted: level.muted || of_call(self.call_with(group)).muted, ..level }
            }
        }
    }

    pub(crate) fn set_volume(self, channel: &Channel, volume: u8) {
        match channel {
            Channel::Call(call) => send(VoiceCommand::Volume { call: *call, volume }),
            Channel::Tile(group) => self
                .change_tile(TileChange { volume: Some(volume), ..TileChange::of(group.clone()) }),
        }
    }

    pub(crate) fn set_muted(self, channel: &Channel, muted: bool) {
        let call = match channel {
            Channel::Call(call) => Some(*call),
            Channel::Tile(group) => {
                self.change_tile(TileChange {
                    muted: Some(muted),
                    ..TileChange::of(group.clone())
                });
                self.call_with(group).filter(|_| !muted)
            }
        };
        call.into_iter().for_each(|call| send(VoiceCommand::Mute { call, muted }));
    }

    /// Unmutes a group or a user.
    pub(crate) fn unmute(self, peer: &McpttId) {
        let tile = self.board.layout.read().tile(peer).map(|_| Channel::Tile(peer.clone()));
        let channel = tile.or(self.call_with(peer).map(Channel::Call));
        channel.filter(|it| self.level(it).muted).inspect(|it| self.set_muted(it, false));
    }

    pub(crate) fn change_tile(self, change: TileChange) {
        self.session.attempt("The group's tile", "changed", Box::pin(api::change_tile(change)));
    }

    /// Keeps the audio engine's mix current, for as long as the calling component is shown.
    pub(super) fn keep_mixed(self) {
        let (Preferences { other_groups, .. }, devices): (_, ReadSignal<Devices>) =
            (expect_context(), expect_context());
        let mix = memo(move || {
            let has_second_speaker = devices.read().has_second_speaker;
            let route = |live: &LiveCall| {
                let (gain, is_other) =
                    (self.level(&self.channel_of(live)).gain(), self.is_other_group(live));
                match other_groups.get() {
                    OtherGroups::Aside(_) if has_second_speaker => {
                        Route { gain, is_aside: is_other }
                    }
                    OtherGroups::Aside(_) | OtherGroups::Lower if is_other => {
                        Route { gain: gain * LOWER, is_aside: false }
                    }
                    _ => Route { gain, is_aside: false },
                }
            };
            let calls = self.view.get().into_iter().flat_map(|view| view.calls);
            calls.map(|live| (live.call.id.to_string(), route(&live))).collect::<BTreeMap<_, _>>()
        });
        effect(move || audio::set_mix(&serde_json::to_string(&*mix.read()).unwrap_or_default()));
    }

    /// Whether a call gives way to the selected one. No group that is in trouble does.
    fn is_other_group(self, LiveCall { call, .. }: &LiveCall) -> bool {
        let condition =
            call.condition.or_else(|| call.groups().find_map(|it| self.board.condition_of(it)));
        call.kind == CallKind::Group
            && condition.is_none()
            && self.target().is_some()
            && !self.is_selected(call)
    }
}
