//! A desk of the tests' own, written as plain text, and the two ways to join it to the network.

mod bench;
mod client;
mod headset;
mod line;
mod message;
mod wire;

use std::{env, fs, path::PathBuf, process::Command, time::Duration};

pub(crate) use bench::{Bench, tcp, udp};
pub(crate) use client::{CLIENT_ID, Client, flag, uri_element};
pub(crate) use headset::{
    ACK, Headset, QUEUE_POSITION, RELEASE, REQUEST, WANTS_ACK, floor_field, floor_packet, in_words,
};
pub(crate) use line::Line;
pub(crate) use message::Sip;
pub(crate) use wire::{Wire, free_ports, start, within_patience};

/// The MCPTT ID of a radio, a group or a desk of the sample.
pub(crate) fn id(user: &str) -> String {
    format!("sip:{user}@mcx.example")
}

pub(crate) fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// Checks that the XML is well-formed and, where the published schemas are at hand, valid.
pub(crate) fn assert_valid(xml: &str) {
    roxmltree::Document::parse(xml).unwrap();
    let Some(conformance) = env::var_os("MCPTT_CONFORMANCE_DIR").map(PathBuf::from) else {
        return eprintln!("MCPTT_CONFORMANCE_DIR is not set: the check by schema was skipped");
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, xml).unwrap();
    let output = Command::new("xmllint")
        .args(["--nonet", "--noout", "--schema"])
        .args([&conformance.join("schemas/all.xsd"), file.path()])
        .output()
        .expect("xmllint, of the package libxml2-utils, must be installed");
    assert!(output.status.success(), "{}\n{xml}", String::from_utf8_lossy(&output.stderr));
}
