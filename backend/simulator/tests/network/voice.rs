//! What radios say and hear, and who has the floor.

use std::{fs, process::Command, time::Duration};

use simulator::{Action, CallType, Channel, Habit, Network, strongest_frequency};

use crate::support::{
    ACK, Bench, Headset, QUEUE_POSITION, RELEASE, REQUEST, WANTS_ACK, floor_packet, id, seconds,
};

/// Both desks, in a call of Fire Ops whose floor is idle.
fn two_desks(change: impl FnOnce(&mut Network)) -> (Bench, Headset, Headset) {
    let mut bench = Bench::with(change);
    let desk = bench.on_group("desk1", "fire-ops");
    bench.on_group("desk2", "fire-ops");
    let invite = desk.invite_group("fire-ops").edit("octet-align=0", "octet-align=1");
    let one = Headset::of("desk1").mirroring(&invite);
    bench.connect(&desk, invite);
    let other = Headset::of("desk2").mirroring(&bench.take_one("INVITE"));
    assert_eq!([bench.floor_news(one), bench.floor_news(other)], [["idle"], ["idle"]]);
    (bench, one, other)
}

#[test]
fn every_radio_opens_with_the_tone_speaks_and_frees_the_floor_within_four_seconds() {
    let mut bench = Bench::with(|network| {
        network.radios.iter_mut().for_each(|radio| radio.habit = Habit::Prompt);
    });
    bench.sign_on("desk1");
    let mut aligned = 0;
    for radio in bench.engine.radios() {
        let user = radio.id.split([':', '@']).nth(1).unwrap();
        bench.call(user, "desk1", CallType::Normal);
        let headset = Headset::of("desk1").mirroring(&bench.take_one("INVITE"));
        aligned += usize::from(headset.is_octet_aligned);
        bench.wait(seconds(4));
        assert_eq!(bench.floor_news(headset).last().unwrap(), "idle", "{user}");
        let packets = bench.packets_to(headset.audio);
        assert!(packets.len() > 100, "{user}");
        assert_eq!(strongest_frequency(&headset.decode(&packets[..30])), Some(1000), "{user}");
        bench.act(user, Action::HangUp);

        bench.call(user, "desk1", CallType::Emergency);
        bench.take_one("INVITE");
        bench.wait(seconds(4));
        assert_eq!(bench.floor_news(headset).last().unwrap(), "idle", "{user} in an emergency");
        bench.act(user, Action::HangUp);
        bench.media.clear();
    }
    assert_eq!(aligned, 18);
}

#[test]
fn a_radio_s_packets_are_numbered_and_stamped_in_order_and_the_first_is_marked() {
    let (mut bench, _) = Bench::ready();
    bench.call("engine7", "desk1", CallType::Normal);
    bench.wait(seconds(4));
    assert_eq!(bench.floor_news(Headset::of("desk1")), ["taken engine7", "idle"]);
    let packets = bench.packets_to(Headset::of("desk1").audio);
    assert_eq!(packets[0][..2], [0x80, 0x80 | 96]);
    let stamp = |packet: &[u8]| u32::from_be_bytes(packet[4..8].try_into().unwrap());
    for pair in packets.windows(2) {
        assert_eq!((pair[1][1], pair[1][3].wrapping_sub(pair[0][3])), (96, 1));
        assert_eq!(stamp(&pair[1]).wrapping_sub(stamp(&pair[0])), 320);
    }
}

#[test]
fn opencore_finds_the_tone_in_the_recording() {
    let folder = tempfile::tempdir().unwrap();
    let decoded = folder.path().join("tone.raw");
    let status = Command::new("sox")
        .args(["-t", "amr-wb", concat!(env!("CARGO_MANIFEST_DIR"), "/voice/words.awb")])
        .args("-t raw -e signed -b 16 -L".split(' '))
        .arg(&decoded)
        .args(["trim", "0", "0.6"])
        .status()
        .expect("sox must be installed");
    assert!(status.success());
    let bytes = fs::read(decoded).unwrap();
    let pcm: Vec<_> = bytes.as_chunks().0.iter().copied().map(i16::from_le_bytes).collect();
    assert_eq!(strongest_frequency(&pcm), Some(1000));
    assert_eq!(strongest_frequency(&[0; 16_000]), None);
}

#[test]
fn tshark_reads_the_floor_packets_field_by_field() {
    let (mut bench, one, _) = two_desks(|network| network.calls.max_talk_time = seconds(1));
    bench.act("engine7", Action::Talk);
    bench.key(one, REQUEST);
    bench.act("engine7", Action::HangUp);
    bench.wait(seconds(1));
    bench.key(one, RELEASE | WANTS_ACK);
    let line = |packet: &Vec<u8>| {
        format!("0000{}\n", packet.iter().map(|byte| format!(" {byte:02x}")).collect::<String>())
    };
    let folder = tempfile::tempdir().unwrap();
    let dump: String = bench.packets_to(one.floor).iter().map(line).collect();
    fs::write(folder.path().join("floor.txt"), dump).unwrap();
    let run = |program, arguments: &str| {
        let output = Command::new(program).args(arguments.split(' ')).current_dir(&folder).output();
        let output = output.expect("tshark must be installed");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    run("text2pcap", "-u 40002,6002 floor.txt floor.pcap");
    let fields = "rtcp.app.subtype rtcp.mcptt.granted_partys_id rtcp.app_data.mcptt.queue_pos_inf \
                  rtcp.app_data.mcptt.duration rtcp.app_data.mcptt.rej_cause.floor_revoke \
                  rtcp.app_data.mcptt.msg_type _ws.expert";
    let fields = fields.replace(' ', " -e ");
    let decoded =
        run("tshark", &format!("-n -r floor.pcap -d udp.port==6002,rtcp -T fields -e {fields}"));
    let rows: Vec<_> =
        decoded.lines().map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows, ["2 sip:engine7@mcx.example", "9 1", "17 1", "6 2", "10 4", "5"]);
}

#[test]
fn the_holder_is_heard_by_desks_and_radios_and_then_played_back() {
    let (mut bench, one, other) = two_desks(|_| {});
    bench.key(one, REQUEST);
    bench.speak(one, 440, 25);
    bench.key(one, RELEASE | WANTS_ACK);
    assert_eq!(bench.floor_news(one), ["granted 30s", "ack 4", "idle"]);
    assert_eq!(bench.floor_news(other), ["taken desk1", "idle"]);
    assert!(bench.packets_to(one.audio).is_empty());
    assert_eq!(strongest_frequency(&other.decode(&bench.packets_to(other.audio))), Some(440));
    let heard = bench.radio("engine7").heard;
    assert_eq!((heard.frames, heard.strongest_frequency()), (25, Some(440)));
    assert_eq!(bench.radio("medic1").heard.frames, 0);

    bench.wait(seconds(2));
    assert_eq!(bench.floor_news(one), ["taken battalion1", "idle"]);
    assert_eq!(one.decode(&bench.packets_to(one.audio)), heard.pcm());
}

#[test]
fn speech_without_the_floor_is_counted_and_reaches_nobody() {
    let (mut bench, one, other) = two_desks(|_| {});
    bench.speak(one, 440, 3);
    bench.key(other, REQUEST);
    bench.speak(one, 440, 4);
    let heard = bench.radio("engine7").heard;
    assert_eq!((heard.frames, heard.packets_without_floor), (0, 7));
    assert_eq!(bench.engine.packets_without_floor(), 7);
    assert!(bench.packets_to(other.audio).is_empty());
}

#[test]
fn a_request_waits_its_turn_and_can_be_withdrawn() {
    let (mut bench, one, other) = two_desks(|_| {});
    bench.act("engine7", Action::Talk);
    bench.key(one, REQUEST);
    bench.key(other, REQUEST);
    bench.key(one, RELEASE);
    bench.key(other, QUEUE_POSITION);
    assert_eq!(bench.floor_news(one), ["taken engine7", "queued 1", "taken engine7"]);
    assert_eq!(bench.floor_news(other), ["taken engine7", "queued 2", "queued 1", "queued 1"]);
    bench.act("engine7", Action::HangUp);
    assert_eq!(bench.floor_news(other), ["granted 30s"]);
    assert_eq!(bench.floor_news(one), ["taken desk2"]);
}

#[test]
fn a_desk_that_cannot_queue_or_is_alone_is_denied() {
    let mut bench = Bench::with(|network| network.radios.truncate(1));
    let desk = bench.on_group("desk1", "ems");
    let headset = Headset::of("desk1");
    bench.connect(&desk, desk.invite_group("ems"));
    bench.key(headset, REQUEST);
    assert_eq!(bench.floor_news(headset), ["idle", "deny 3"]);

    bench.connect(&desk, desk.invite_user("engine7").edit("mc_queueing", "mc_priority=1"));
    bench.key(headset, REQUEST);
    assert_eq!(bench.floor_news(headset), ["idle", "taken engine7", "deny 1"]);
}

#[test]
fn a_grant_is_repeated_until_its_ack_and_lapses_after_four_silent_seconds() {
    let (mut bench, one, _) = two_desks(|_| {});
    bench.key(one, REQUEST);
    bench.wait(seconds(4));
    assert_eq!(bench.floor_news(one), ["granted 30s", "granted 30s", "granted 30s", "idle"]);
    bench.key(one, REQUEST);
    bench.key(one, ACK);
    bench.wait(seconds(4));
    assert_eq!(bench.floor_news(one), ["granted 30s", "idle"]);
}

#[test]
fn a_desk_that_talks_too_long_is_revoked_and_then_cut_off() {
    let (mut bench, one, _) = two_desks(|network| {
        network.calls.max_talk_time = seconds(1);
        network.calls.plays_back = false;
    });
    bench.key(one, REQUEST);
    bench.speak(one, 440, 210);
    assert_eq!(bench.floor_news(one), ["granted 1s", "revoke 2", "revoke 2", "revoke 2", "idle"]);
    let heard = bench.radio("engine7").heard;
    assert_eq!((heard.frames, heard.packets_without_floor), (200, 10));
}

#[test]
fn an_implicit_request_is_granted_in_the_answer_only_where_the_offer_allows() {
    let (mut bench, desk) = Bench::ready();
    for parameters in ["mc_implicit_request", "mc_granted;mc_implicit_request"] {
        let answer =
            bench.connect(&desk, desk.invite_user("engine7").edit("mc_queueing", parameters));
        let source = u32::from_be_bytes(Headset::of("desk1").source());
        let line = format!("a=fmtp:MCPTT {parameters};mc_ssrc={source}\r\n");
        assert!(answer.body.contains(&line), "{answer}");
        assert_eq!(bench.floor_news(Headset::of("desk1")), ["granted 30s"]);
        assert_eq!(bench.radio("engine7").call.unwrap().talker, Some(id("desk1")));
    }
}

#[test]
fn a_private_call_without_floor_control_carries_speech_both_ways_in_the_modes_of_its_offer() {
    let (mut bench, desk) = Bench::ready();
    let headset = Headset::of("desk1");
    let invite = desk.invite_user("engine7").edit("m=application 6002", "m=application 0");
    bench.connect(&desk, invite.edit("octet-align=0", "mode-set=8"));
    bench.speak(headset, 440, 50);
    assert_eq!(bench.radio("engine7").heard.strongest_frequency(), Some(440));
    let packets = bench.packets_to(headset.audio);
    assert!(packets.iter().all(|packet| headset.frame_in(packet).mode == 8));
    assert_eq!(strongest_frequency(&headset.decode(&packets[..30])), Some(1000));
    assert_eq!((bench.engine.packets_without_floor(), &bench.media[..]), (0, &[][..]));
}

#[test]
fn damaged_packets_and_packets_from_elsewhere_change_nothing() {
    let (mut bench, one, _) = two_desks(|_| {});
    let elsewhere = ([127, 0, 0, 1], 9).into();
    bench.engine.handle_media(bench.now, Channel::Floor, elsewhere, &floor_packet(REQUEST));
    let packets = [
        (Channel::Audio, one.audio, one.tone(440, 1).remove(0)),
        (Channel::Floor, one.floor, floor_packet(REQUEST)),
    ];
    for (channel, peer, packet) in packets {
        for length in 0..packet.len() {
            for flags in [0x80, 0x8f, 0x90, 0xa0] {
                let mut damaged = packet[..length].to_vec();
                damaged.iter_mut().take(1).for_each(|first| *first = flags);
                bench.engine.handle_media(bench.now, channel, peer, &damaged);
            }
        }
    }
    bench.wait(Duration::from_millis(100));
    assert_eq!((bench.engine.packets_without_floor(), &bench.media[..]), (0, &[][..]));
}
