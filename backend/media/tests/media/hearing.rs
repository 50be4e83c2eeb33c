use std::time::Duration;

use fastrand::Rng;
use media::{Channel, Frame};

use crate::support::*;

/// The frames that fade out a burst which just stops.
const TAIL: usize = 3;

/// Packets, each with the millisecond that it arrives at.
type Schedule = Vec<(u64, Vec<u8>)>;

struct Heard {
    frames: Vec<Frame>,
    /// The millisecond at which each frame was played.
    times: Vec<u64>,
}

fn play(media: &str, mut schedule: Schedule) -> Heard {
    schedule.sort_by_key(|(at, _)| *at);
    let mut call = Call::answering(media);
    let (start, mut elapsed) = (call.now, 0);
    for (at, packet) in schedule {
        call.wait(at - std::mem::replace(&mut elapsed, at));
        call.receive(Channel::Rtp, &packet);
    }
    call.wait(2000);
    let heard = call.heard.into_iter().map(|(at, frame)| ((at - start).as_millis() as u64, frame));
    let (times, frames) = heard.unzip();
    Heard { frames, times }
}

fn paced(packets: Vec<Vec<u8>>) -> Schedule {
    (0..).step_by(20).zip(packets).collect()
}

fn restamp(schedule: &mut [(u64, Vec<u8>)], ssrc: u32, first: u32) {
    for (index, (_, packet)) in schedule.iter_mut().enumerate() {
        packet[4..8].copy_from_slice(&first.wrapping_add(320 * index as u32).to_be_bytes());
        packet[8..12].copy_from_slice(&ssrc.to_be_bytes());
    }
}

impl Heard {
    /// How long after it was sent the last of `sent` frames was played.
    fn final_delay(&self, sent: u64) -> u64 {
        self.times[self.times.len() - 1 - TAIL] - (sent - 1) * 20
    }
}

#[test]
fn a_clean_network_costs_one_frame_of_delay_in_either_packing() {
    for media in [audio("octet-align=0"), audio("octet-align=1")] {
        let heard = play(&media, paced(burst(&media, 100)));
        assert_eq!(heard.times, Vec::from_iter((1..=100 + TAIL as u64).map(|frame| frame * 20)));
        assert!(is_signal(heard.frames[5..100].as_flattened()));
    }
}

#[test]
fn several_frames_in_a_packet_sound_the_same() {
    for media in [audio("octet-align=0"), audio("octet-align=1")] {
        let packets = burst(&format!("{media}a=ptime:80\r\n"), 60);
        let heard = play(&media, (0..).step_by(80).zip(packets).collect());
        assert!(heard.frames == play(&media, paced(burst(&media, 60))).frames);
    }
}

#[test]
fn duplicates_reordering_and_a_wrapping_clock_change_nothing() {
    let clean = paced(burst(AUDIO, 60));
    let expected = play(AUDIO, clean.clone()).frames;
    for seed in 0..10 {
        let (mut random, mut schedule) = (Rng::with_seed(seed), clean.clone());
        restamp(&mut schedule, 5, u32::MAX - 320 * 30);
        schedule[0].0 += 19;
        for index in 1..60 {
            schedule[index].0 += random.u64(..38);
            let (at, packet) = schedule[index].clone();
            schedule.push((at + random.u64(..300), packet));
        }
        assert!(play(AUDIO, schedule).frames == expected, "seed {seed}");
    }
}

#[test]
fn a_lost_packet_is_concealed_in_its_place() {
    let mut schedule = paced(burst(AUDIO, 40));
    schedule.remove(20);
    let heard = play(AUDIO, schedule);
    assert_eq!((heard.frames.len(), heard.final_delay(40)), (40 + TAIL, 20));
    assert!(heard.frames[20].iter().any(|sample| *sample > 2000));
}

#[test]
fn a_bad_network_is_ridden_out_and_the_delay_goes_when_it_mends() {
    let clean = paced(burst(AUDIO, 300));
    for seed in 0..10 {
        let (mut random, mut schedule) = (Rng::with_seed(seed), Schedule::new());
        for (at, packet) in &clean[..200] {
            let copies = random.choice([0, 1, 1, 1, 1, 1, 1, 1, 1, 2]).unwrap();
            schedule.extend((0..copies).map(|_| (at + random.u64(..90), packet.clone())));
        }
        schedule.extend_from_slice(&clean[200..]);
        let heard = play(AUDIO, schedule);
        assert!((285..315).contains(&heard.frames.len()), "seed {seed}: {}", heard.frames.len());
        assert!(heard.final_delay(300) < 40, "seed {seed}: {}", heard.final_delay(300));
    }
}

#[test]
fn audio_held_up_by_a_stall_is_dropped_and_not_queued() {
    for (frames, most_delay) in [(72, 150), (150, 39)] {
        let mut schedule = paced(burst(AUDIO, frames));
        schedule[20..70].iter_mut().for_each(|(at, _)| *at = 1400);
        let delay = play(AUDIO, schedule).final_delay(frames as u64);
        assert!(delay <= most_delay, "{delay} ms");
    }
}

#[test]
fn a_sender_with_a_fast_or_slow_clock_builds_up_no_delay() {
    for per_mille in [980, 1020] {
        let mut schedule = paced(burst(AUDIO, 500));
        schedule.iter_mut().for_each(|(at, _)| *at = *at * per_mille / 1000);
        let last = schedule[499].0;
        let heard = play(AUDIO, schedule);
        assert!(heard.times[heard.times.len() - 1 - TAIL] - last <= 60);
        assert!(heard.frames.len() > 485);
    }
}

#[test]
fn a_new_ssrc_or_timeline_is_followed_at_once() {
    for (ssrc, first) in [(6, 1_000_000), (5, 7), (5, 9_000_000)] {
        let mut schedule = paced(burst(AUDIO, 60));
        restamp(&mut schedule[..30], 5, 1_000_000);
        restamp(&mut schedule[30..], ssrc, first);
        let heard = play(AUDIO, schedule);
        assert_eq!((heard.frames.len(), heard.final_delay(60)), (60 + TAIL, 20));
    }
}

#[test]
fn the_last_talkers_straggler_does_not_interrupt_the_next() {
    let mut schedule = paced(burst(AUDIO, 60));
    restamp(&mut schedule[..30], 5, 0);
    restamp(&mut schedule[30..], 6, 0);
    let expected = play(AUDIO, schedule.clone()).frames;
    schedule.push((705, schedule[29].1.clone()));
    assert!(play(AUDIO, schedule).frames == expected);
}

#[test]
fn sid_and_no_data_are_silence() {
    let media = audio("octet-align=1");
    let mut schedule = paced(burst(&media, 40));
    schedule[10].1.splice(13.., [9 << 3 | 4, 0, 0, 0, 0, 2]);
    schedule[11].1.splice(13.., [15 << 3 | 4]);
    schedule.drain(12..30);
    let frames = (1..=10).chain(31..=40 + TAIL as u64);
    assert_eq!(play(&media, schedule).times, Vec::from_iter(frames.map(|frame| frame * 20)));
}

#[test]
fn nothing_is_kept_for_a_listener_who_comes_later() {
    let mut call = Call::answering(AUDIO);
    for (index, packet) in burst(AUDIO, 20).iter().enumerate() {
        call.engine.set_listening(index >= 15);
        call.receive(Channel::Rtp, packet);
        call.wait(20);
    }
    assert_eq!(call.heard.len(), 5);
    assert_eq!(call.now - call.heard[0].0, Duration::from_millis(80));
}

#[test]
fn two_talkers_are_heard_as_the_sum_of_both_at_one_pace() {
    let alone = play(AUDIO, paced(burst(AUDIO, 60))).frames;
    for lag in [200, 207, 219] {
        let [mut first, mut second] = [(); 2].map(|()| paced(burst(AUDIO, 60)));
        restamp(&mut first, 5, 0);
        restamp(&mut second, 6, 77);
        second.iter_mut().for_each(|(at, _)| *at += lag);
        let heard = play(AUDIO, [first, second].concat());
        let shift = lag.div_ceil(20) as usize;
        assert_eq!(heard.times, Vec::from_iter((1..=(alone.len() + shift) as u64).map(|n| n * 20)));
        for frame in shift..alone.len() {
            let sum: Frame = std::array::from_fn(|at| alone[frame][at] + alone[frame - shift][at]);
            assert!(heard.frames[frame] == sum, "frame {frame} with a lag of {lag} ms");
        }
    }
}
