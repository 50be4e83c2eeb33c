//! A protected network for the voice benchmarks. Each of its groups has one radio, which talks for as
//! long as the group has a call. They are `team0` and `unit0`, `team1` and `unit1`, and so on.
//!
//!     cargo run --release -p simulator --example crowd -- GROUPS

use std::{error::Error, net::SocketAddr, time::Duration};

use simulator::{Group, Network, Radio, Simulator};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let groups: usize = std::env::args().nth(1).ok_or("say how many groups")?.parse()?;
    let mut network = Network::sample().protected();
    let id = |kind: &str, number: usize| format!("sip:{kind}{number}@mcx.example");
    let (radio, group) = (network.radios[0].clone(), network.groups[0].clone());
    let radio = |number| Radio {
        id: id("unit", number),
        affiliated: vec![id("team", number)],
        other_devices: Vec::new(),
        ..radio.clone()
    };
    let group = |number| Group {
        id: id("team", number),
        members: vec![id("unit", number)],
        ..group.clone()
    };
    (network.radios, network.groups) =
        (0..groups).map(|number| (radio(number), group(number))).unzip();
    network.calls.max_talk_time = Duration::from_secs(3600);

    let loopback = SocketAddr::from(([127, 0, 0, 1], 0));
    let simulator = Simulator::start(loopback, network).await?;
    println!(
        "SIP on {}, KMS on {}",
        simulator.local_addr(),
        simulator.serve_documents(loopback).await?
    );
    let mut silent = Vec::from_iter((0..groups).map(|number| id("unit", number)));
    while !silent.is_empty() {
        silent.retain(|radio| simulator.control().hold_floor(radio).is_err());
        tokio::time::sleep(Duration::from_millis(333)).await;
    }
    std::future::pending().await
}
