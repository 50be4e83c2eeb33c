//! The player: one line under the screen, for as long as a transmission is being played again.

use std::fmt::Write;

use leptos::prelude::*;

use crate::{
    browser::{audio, keyboard, keys::Command, memo},
    state::player::{PlayState, Player, Playlist},
    ui::{
        Glyph, Icon, block, button, dynamic, icon_button, nothing, text, time, transmission,
        wording::elapsed,
    },
};

pub(super) fn view() -> AnyView {
    let player: Player = expect_context();
    keyboard::on_command(move |command, event| {
        match command {
            Command::Replay => player.replay(None),
            Command::StopReplay => player.stop(),
            _ => return,
        }
        event.prevent_default();
    });
    let is_shown = memo(move || player.playlist.read().is_some());
    dynamic(move || if is_shown.get() { bar(player) } else { nothing() })
}

fn bar(player: Player) -> AnyView {
    let state = memo(move || player.progress.read().state);
    let is_playing = move || matches!(state.get(), PlayState::Loading | PlayState::Playing);
    let label = move || if is_playing() { "Pause" } else { "Play" };
    let subject =
        dynamic(move || match player.playlist.read().as_ref().and_then(Playlist::current) {
            Some(it) => {
                [transmission::parties(it), time(it.started_at), transmission::marks(it)].into_any()
            }
            None => nothing(),
        });
    let sound = dynamic(move || match state.get() {
        PlayState::Failed => {
            view! { <span class="gap" role="alert">{player.progress.get_untracked().error}</span> }
                .into_any()
        }
        _ => nothing(),
    });
    let place = memo(move || {
        player.playlist.read().as_ref().map_or((0, 0), |it| (it.place + 1, it.items.len()))
    });
    let is_list = memo(move || place.get().1 > 1);
    let steps = dynamic(move || {
        let step =
            |label, steps| button(label, "transmission", Box::new(move || _ = player.skip(steps)));
        let count =
            dynamic(move || place.with(|(place, count)| text("id", format!("{place} of {count}"))));
        if is_list.get() {
            block("actions", vec![step("Previous", -1), count, step("Next", 1)])
        } else {
            nothing()
        }
    });
    let press = move |_| {
        if state.get() == PlayState::Failed {
            _ = player.skip(0)
        } else {
            audio::pause_replay(is_playing())
        }
    };
    view! {
        <section class="player" aria-label="Player" data-state=move || format!("{:?}", state.get()).to_lowercase()>
            <button type="button" class="icon-button" aria-label=label title=label on:click=press>
                <Icon glyph=move || if is_playing() { Glyph::Pause } else { Glyph::Play } />
            </button>
            <div class="actions" role="status">{subject}</div>
            {sound}
            {waveform(player)}
            {steps}
            {icon_button(Glyph::Close, "Close the player".into(), Box::new(move || player.stop()))}
        </section>
    }
    .into_any()
}

/// Draws the sound, with its gaps, under a slider that moves through it.
fn waveform(Player { progress, .. }: Player) -> AnyView {
    let bars = memo(move || progress.read().bars.clone());
    let times = memo(move || progress.with(|it| (it.position_ms, it.length_ms)));
    let clock = move || {
        times.with(|(position, length)| {
            format!("{} / {}", elapsed((*position).into()), elapsed((*length).into()))
        })
    };
    let played =
        move || times.with(|(position, length)| format!("{}%", 100 * position / length.max(&1)));
    view! {
        <div class="waveform" style:--played=played>
            <svg viewBox=move || format!("0 -100 {} 200", bars.read().len().max(1)) preserveAspectRatio="none" aria-hidden="true">
                <path d=move || path(&bars.read(), |height| (height >= 0).then_some(height.max(3))) />
                <path class="lost" d=move || path(&bars.read(), |height| (height < 0).then_some(100)) />
            </svg>
            <input
                type="range"
                aria-label="Position"
                aria-valuetext=clock
                step="100"
                max=move || times.get().1
                prop:value=move || times.get().0.to_string()
                on:input=move |event| audio::seek_replay(event_target_value(&event).parse().unwrap_or(0))
            />
        </div>
        <span class="id">{clock}</span>
    }
    .into_any()
}

/// Makes an SVG path with an upright stroke for each bar to which `height` gives one.
fn path(bars: &[i8], height: fn(i8) -> Option<i8>) -> String {
    let strokes = bars.iter().enumerate().filter_map(|(place, bar)| Some((place, height(*bar)?)));
    strokes.fold(String::new(), |mut path, (place, height)| {
        // Writing to a string cannot fail.
        _ = write!(path, "M{place}.5 -{height}V{height}");
        path
    })
}
