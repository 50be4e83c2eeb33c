//! SIPp plays the desk: a peer that shares nothing with the simulator or its other tests.

use simulator::Network;
use tokio::process::Command;

use crate::support::{free_ports, id, start, within_patience};

const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/desk.xml");

#[tokio::test]
async fn sipp_registers_with_digest_and_has_a_request_delivered() {
    for transport in ["u1", "t1"] {
        let mut network = Network::sample();
        network.desks[0].access_token = None;
        let simulator = start(network).await;
        let mut sipp = Command::new("sipp");
        sipp.arg(simulator.local_addr().to_string())
            .args(["-sf", SCENARIO, "-t", transport, "-m", "1", "-nostdin"])
            .args(["-au", "desk1", "-ap", "desk1-sip-password"]);
        // Its media take four.
        let options = [("-i", "-p"), ("-ci", "-cp"), ("-mi", "-mp")];
        for ((address, port), number) in options.into_iter().zip(free_ports(6)..) {
            sipp.args([address, "127.0.0.1", port, &number.to_string()]);
        }
        let output = within_patience(sipp.kill_on_drop(true).output()).await;
        let output = output.expect("SIPp, of the package sip-tester, must be installed");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(simulator.radio(&id("engine7")).unwrap().target, Some(id("fire-ops")));
    }
}
