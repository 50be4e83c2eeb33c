//! Our packets as other people's software reads them: tshark, and opencore-amrwb through sox.

use std::{fs, path::Path, process::Command};

use media::Channel;

use crate::support::*;

fn run(folder: &Path, program: &str, arguments: &[&str]) -> Vec<u8> {
    let output = Command::new(program).args(arguments).current_dir(folder).output();
    assert!(output.is_ok(), "{program} is missing: install tshark, sox and libsox-fmt-base");
    let output = output.unwrap();
    assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// A line for each packet, of `fields` and then whatever tshark has against it.
fn tshark(packets: &[Vec<u8>], options: &[&str], fields: &[&str]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let dump = packets.iter().map(|packet| {
        let bytes: Vec<_> = packet.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("000000 {}\n", bytes.join(" "))
    });
    fs::write(folder.path().join("dump"), String::from_iter(dump)).unwrap();
    run(folder.path(), "text2pcap", &["-u", "5000,4000", "dump", "capture"]);
    let mut arguments =
        [&["-n", "-r", "capture", "-T", "fields", "-E", "separator=|"], options].concat();
    arguments.extend(fields.iter().chain(&["_ws.expert"]).flat_map(|field| ["-e", field]));
    let output = String::from_utf8(run(folder.path(), "tshark", &arguments)).unwrap();
    output.lines().map(str::to_owned).collect()
}

#[test]
fn tshark_reads_our_rtp_as_amr_wb_in_both_packings() {
    for (fmtp, packing) in [("octet-align=0", "BW-efficient"), ("octet-align=1", "octet aligned")] {
        let mut packets = burst(&audio(fmtp), 2);
        packets
            .extend(burst(&format!("{}a=ptime:40\r\n", audio(&format!("{fmtp};mode-set=1"))), 2));
        let packing = format!("amr.encoding.version:RFC 3267 {packing}");
        let options = [
            "-d",
            "udp.port==4000,rtp",
            "-d",
            "rtp.pt==96,amr",
            "-o",
            "amr.mode:Wideband AMR",
            "-o",
            &packing,
        ];
        let fields = ["rtp.marker", "amr.wb.cmr", "amr.toc.f", "amr.wb.toc.ft", "amr.toc.q"];
        // Newer versions spell their booleans out.
        let lines = tshark(&packets, &options, &fields)
            .join(" ")
            .replace("True", "1")
            .replace("False", "0");
        assert_eq!(lines, "1|15|0|2|1| 0|15|0|2|1| 1|15|1,0|1,1|1,1|");
    }
}

#[test]
fn tshark_reads_our_floor_messages_field_by_field() {
    let floor = "a=fmtp:MCPTT mc_queueing;mc_priority=5;mc_floor_ssrc=4660\r\n";
    let mut call = Call::answering(&format!("{AUDIO}{FLOOR}{floor}"));
    call.engine.set_overriding(true);
    call.key(true);
    call.server_says(POSITION, &[(3, &[1, 5])]);
    call.wait(2000);
    call.server_says(GRANTED | WANTS_ACK, &[(13, &[0x10, 0])]);
    call.key(false);
    let own = ["priority", "floor_ind", "source", "msg_type"]
        .map(|name| format!("rtcp.app_data.mcptt.{name}"));
    let mut fields = vec!["rtcp.app.name", "rtcp.ssrc.identifier", "rtcp.app.subtype"];
    fields.extend(own.iter().map(String::as_str));
    assert_eq!(
        tshark(&call.take_sent(Channel::Floor), &["-d", "udp.port==4000,rtcp"], &fields),
        [
            "MCPT|0x00001234|0|5|33792|||",
            "MCPT|0x00001234|8|||||",
            "MCPT|0x00001234|10|||0|1|",
            "MCPT|0x00001234|4||5120|||",
        ]
    );
}

#[test]
fn tshark_reads_our_reports() {
    let mut call = Call::answering(AUDIO);
    call.key(true);
    call.speak(10);
    call.wait(8000);
    let fields = ["rtcp.pt", "rtcp.sender.packetcount", "rtcp.sender.octetcount", "rtcp.sdes.type"];
    let lines = tshark(&call.take_sent(Channel::Rtcp), &["-d", "udp.port==4000,rtcp"], &fields);
    assert_eq!(lines, ["200,202|10|330|1,0|", "201,202|||1,0|"]);
}

#[test]
fn opencore_turns_our_frames_back_into_the_signal() {
    for aligned in [false, true] {
        // RFC 4867 5.3: in a file, each frame is its table entry and its bits, both padded.
        let mut file = b"#!AMR-WB\n".to_vec();
        for packet in burst(&audio(&format!("octet-align={}", u8::from(aligned))), 50) {
            let payload = [&packet[12..], &[0]].concat();
            if aligned {
                file.extend(&packet[13..]);
            } else {
                file.push((payload[0] << 4 | payload[1] >> 4) & 0x7c);
                file.extend(payload[1..].windows(2).map(|pair| pair[0] << 2 | pair[1] >> 6));
            }
        }
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("voice.awb"), file).unwrap();
        let raw = run(folder.path(), "sox", &["voice.awb", "-t", "s16", "-L", "-"]);
        let samples: Vec<_> =
            raw.as_chunks().0.iter().map(|pair| i16::from_le_bytes(*pair)).collect();
        assert_eq!(samples.len(), 50 * 320);
        assert!(is_signal(&samples[5 * 320..]));
    }
}
