//! The simulator on real sockets and real time.

use simulator::{Network, Simulator, Transport, strongest_frequency};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::support::{
    Client, Line, RELEASE, REQUEST, Wire, floor_packet, id, start, within_patience,
};

#[tokio::test]
async fn a_request_and_its_outcome_pass_over_udp_and_tcp() {
    let simulator = start(Network::sample()).await;
    for (transport, user) in [(Transport::Udp, "day"), (Transport::Tcp, "night")] {
        let mut wire = Wire::connect(transport, simulator.local_addr()).await;
        let desk = Client::new(user);
        wire.accepts(desk.register()).await;
        wire.accepts(desk.group_call("engine7", "fire-ops")).await;
        let outcome = wire.answer("MESSAGE").await;
        assert!(outcome.header("Via").starts_with(&format!("SIP/2.0/{transport} 127.0.0.1:")));
        assert_eq!(outcome.outcome(), "success");
    }
    assert_eq!(simulator.radio(&id("engine7")).unwrap().requests, 2);
    assert_eq!(simulator.radio(&id("nobody")), None);
}

#[tokio::test]
async fn a_ping_gets_a_pong_and_nonsense_closes_only_its_own_connection() {
    let simulator = start(Network::sample()).await;
    let mut bystander = Wire::connect(Transport::Tcp, simulator.local_addr()).await;
    let mut stream = TcpStream::connect(simulator.local_addr()).await.unwrap();
    stream.write_all(b"\r\n\r\nnot SIP\r\n\r\n").await.unwrap();
    let mut received = String::new();
    within_patience(stream.read_to_string(&mut received)).await.unwrap();
    assert_eq!(received, "\r\n");
    bystander.accepts(Client::new("night").request("OPTIONS")).await;
}

#[tokio::test]
async fn a_taken_port_is_named_and_shutting_down_frees_it() {
    let simulator = start(Network::sample()).await;
    let address = simulator.local_addr();
    let error = Simulator::start(address, Network::sample()).await.err().unwrap().to_string();
    assert!(error.starts_with(&format!("the simulator cannot listen on {address} (TCP)")));

    let mut wire = Wire::connect(Transport::Tcp, address).await;
    wire.accepts(Client::new("night").register()).await;
    simulator.shutdown().await;
    Simulator::start(address, Network::sample()).await.unwrap();
}

#[tokio::test]
async fn a_change_from_outside_reaches_a_watcher_at_once() {
    let simulator = start(Network::sample()).await;
    let mut wire = Wire::connect(Transport::Tcp, simulator.local_addr()).await;
    let desk = Client::new("night");
    wire.accepts(desk.register()).await;
    wire.accepts(desk.subscribe("ladder2")).await;
    assert_eq!(wire.answer("NOTIFY").await.groups(), ["fire-ops"]);
    assert_eq!(simulator.subscriptions(), [id("ladder2")]);

    simulator.set_affiliation(&id("ladder2"), 0, &[&id("hazmat")]).unwrap();
    assert_eq!(wire.answer("NOTIFY").await.groups(), ["fire-ops- hazmat+"]);
    assert_eq!(wire.answer("NOTIFY").await.groups(), ["hazmat"]);
    simulator.end_subscriptions();
    let last = wire.answer("NOTIFY").await;
    assert_eq!(last.header("Subscription-State"), "terminated;reason=deactivated");

    simulator.forget_authorisation(&id("night")).unwrap();
    wire.send(&desk.subscribe("ladder2")).await;
    assert_eq!(wire.next("SIP/2.0").await.verdict(), (404, Some(141)));
}

#[tokio::test]
async fn a_desk_hears_a_radio_and_is_heard_to_its_last_packet() {
    let simulator = start(Network::sample()).await;
    let mut wire = Wire::connect(Transport::Tcp, simulator.local_addr()).await;
    let desk = Client::new("night");
    wire.accepts(desk.register()).await;
    wire.accepts(desk.publish_settings()).await;
    wire.accepts(desk.private_call("medic4", "night")).await;
    let invite = wire.next("INVITE").await;
    let line = Line::to(&invite).await;
    wire.send(&line.headset.answer(&invite)).await;

    assert_eq!(line.next_floor_news().await, "taken medic4");
    assert_eq!(strongest_frequency(&line.listen(30).await), Some(1000));
    assert_eq!(line.next_floor_news().await, "idle");
    let tone = line.headset.tone(440, 20);
    line.floor.send(&floor_packet(REQUEST)).await.unwrap();
    assert_eq!(line.next_floor_news().await, "granted 30s");
    for packet in tone {
        line.audio.send(&packet).await.unwrap();
    }
    line.floor.send(&floor_packet(RELEASE)).await.unwrap();
    while line.next_floor_news().await != "idle" {}
    let heard = simulator.radio(&id("medic4")).unwrap().heard;
    assert_eq!((heard.frames, heard.strongest_frequency()), (20, Some(440)));
    assert_eq!(simulator.packets_without_floor(), 0);
}

#[tokio::test]
async fn the_control_signals_each_change_until_the_network_stops() {
    let simulator = start(Network::sample()).await;
    let control = simulator.control();
    let mut changes = control.changes();
    control.set_groups(&id("ladder2"), &[&id("hazmat")]).unwrap();
    while control.radio(&id("ladder2")).unwrap().groups != [id("hazmat")] {
        within_patience(changes.changed()).await.unwrap();
    }
    assert_eq!(control.radios().len(), 36);
    let error = control.talk(&id("ladder2")).unwrap_err();
    assert_eq!(error.to_string(), "sip:ladder2@mcx.example is in no call");
    simulator.shutdown().await;
    changes.mark_unchanged();
    assert!(changes.changed().await.is_err());
}
