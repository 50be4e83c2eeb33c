//! Kamailio stands between a desk and the simulator, as registrar and record-routing proxy.

use std::{
    net::{Ipv4Addr, SocketAddr},
    process::{Child, Command, Stdio},
    time::Duration,
};

use simulator::{Network, Simulator, Transport};
use tempfile::TempDir;
use tokio::net::TcpStream;

use crate::support::{
    CLIENT_ID, Client, Headset, Line, Wire, free_ports, id, start, within_patience,
};

const CONFIG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/kamailio.cfg");

struct Kamailio {
    process: Child,
    _run_directory: TempDir,
}

impl Kamailio {
    async fn start(address: SocketAddr, simulator: &Simulator, upstream: Transport) -> Self {
        let run_directory = TempDir::new().unwrap();
        let next_hop =
            format!(r#"SIMULATOR="sip:{};transport={upstream}""#, simulator.local_addr());
        // Debian keeps it in a folder that only root has on the path.
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
        let process = Command::new("kamailio")
            .env("PATH", path)
            .args(["-DD", "-E", "-f", CONFIG, "-A", &next_hop])
            .args(["-l", &format!("udp:{address}"), "-l", &format!("tcp:{address}"), "-Y"])
            .arg(run_directory.path())
            .stdout(Stdio::null())
            .spawn()
            .expect("Kamailio, of the package kamailio, must be installed");
        let mut kamailio = Self { process, _run_directory: run_directory };
        within_patience(async {
            let mut attempts = tokio::time::interval(Duration::from_millis(20));
            while TcpStream::connect(address).await.is_err() {
                assert_eq!(kamailio.process.try_wait().unwrap(), None, "Kamailio has stopped");
                attempts.tick().await;
            }
        })
        .await;
        kamailio
    }
}

impl Drop for Kamailio {
    /// SIGKILL, which is all that `Child` can send, would leave its workers running.
    fn drop(&mut self) {
        if let Ok(None) = self.process.try_wait() {
            let stop = format!("kill -TERM {}", self.process.id());
            Command::new("sh").args(["-c", &stop]).status().unwrap();
            self.process.wait().unwrap();
        }
    }
}

async fn simulator_behind_a_core() -> (Simulator, SocketAddr) {
    let core = (Ipv4Addr::LOCALHOST, free_ports(1)).into();
    (start(Network { cores: vec![core], ..Network::sample() }).await, core)
}

async fn sign_on(transport: Transport, core: SocketAddr) -> (Wire, Client) {
    let mut wire = Wire::connect(transport, core).await;
    let desk = wire.client("desk1");
    wire.accepts(desk.register()).await;
    wire.accepts(desk.authorise("desk1-access-token")).await;
    assert!(wire.answer("MESSAGE").await.body.contains("<Configuration "));
    (wire, desk)
}

#[tokio::test]
async fn affiliation_an_outcome_and_a_call_pass_through_kamailio() {
    use Transport::{Tcp, Udp};
    for (access, upstream) in [(Udp, Udp), (Tcp, Udp), (Udp, Tcp), (Tcp, Tcp)] {
        let (simulator, core) = simulator_behind_a_core().await;
        let _kamailio = Kamailio::start(core, &simulator, upstream).await;
        let (mut wire, desk) = sign_on(access, core).await;

        let granted = wire.accepts(desk.subscribe("ladder2")).await;
        let device = wire.answer("NOTIFY").await.tuples().remove(0);
        wire.accepts(desk.publish("ladder2", &device, "fire-ops hazmat")).await;
        assert_eq!(wire.answer("NOTIFY").await.groups(), ["fire-ops hazmat+"]);
        assert_eq!(wire.answer("NOTIFY").await.groups(), ["fire-ops hazmat"]);
        wire.accepts(desk.refresh(&granted, 0)).await;
        assert!(wire.answer("NOTIFY").await.header("Subscription-State").starts_with("terminated"));

        wire.accepts(desk.group_call("ladder2", "hazmat")).await;
        assert_eq!(wire.answer("MESSAGE").await.outcome(), "success");

        wire.accepts(desk.private_call("engine7", "desk1")).await;
        let invite = wire.next("INVITE").await;
        wire.send(&invite.reply(480)).await;
        assert_eq!(wire.answer("MESSAGE").await.outcome(), "fail");
        wire.next("ACK").await;

        wire.accepts(desk.private_call("engine7", "desk1")).await;
        let invite = wire.next("INVITE").await;
        let line = Line::to(&invite).await;
        wire.send(&line.headset.answer(&invite).add("Contact", format!("<{}>", desk.contact)))
            .await;
        assert_eq!(wire.next("ACK").await.header("Call-ID"), invite.header("Call-ID"));
        assert_eq!(line.next_floor_news().await, "taken engine7");
        simulator.control().hang_up(&id("engine7")).unwrap();
        wire.answer("BYE").await;
    }
}

#[tokio::test]
async fn a_subscription_and_an_authorisation_outlast_a_restart_of_kamailio() {
    for upstream in [Transport::Udp, Transport::Tcp] {
        let (simulator, core) = simulator_behind_a_core().await;
        let kamailio = Kamailio::start(core, &simulator, upstream).await;
        let (mut wire, desk) = sign_on(Transport::Udp, core).await;
        let granted = wire.accepts(desk.subscribe("ladder2")).await;
        wire.answer("NOTIFY").await;
        // Kamailio has one worker for UDP, which has passed that answer on once it answers this.
        wire.accepts(desk.register()).await;

        drop(kamailio);
        simulator.set_affiliation(&id("ladder2"), 0, &[&id("hazmat")]).unwrap();
        let _kamailio = Kamailio::start(core, &simulator, upstream).await;
        assert_eq!(wire.answer("NOTIFY").await.groups(), ["fire-ops- hazmat+"]);
        assert_eq!(wire.answer("NOTIFY").await.groups(), ["hazmat"]);

        wire.accepts(desk.register()).await;
        wire.accepts(desk.refresh(&granted, 60)).await;
        wire.accepts(desk.group_call("ladder2", "hazmat")).await;
        assert_eq!(wire.answer("MESSAGE").await.outcome(), "success");
    }
}

#[tokio::test]
async fn one_desk_asks_another_to_call_a_group_through_kamailio() {
    let (simulator, core) = simulator_behind_a_core().await;
    let _kamailio = Kamailio::start(core, &simulator, Transport::Udp).await;
    let (mut wire, desk) = sign_on(Transport::Udp, core).await;
    let mut other_wire = Wire::connect(Transport::Udp, core).await;
    let other = other_wire.client("night");
    other_wire.accepts(other.register()).await;
    other_wire.accepts(other.subscribe("night")).await;
    other_wire.accepts(other.publish("night", CLIENT_ID, "ems")).await;
    while other_wire.answer("NOTIFY").await.groups() != ["ems"] {}

    wire.send(&desk.group_call("night", "ems")).await;
    assert_eq!(other_wire.answer("MESSAGE").await.uri_of("calling-user-id"), id("desk1"));
    assert_eq!(wire.next("SIP/2.0").await.status(), 200);

    let line = Line::new().await;
    let offer = other.invite_group("ems");
    other_wire.send(&offer.edit(&Headset::of("night").sdp(), &line.headset.sdp())).await;
    let mut answer = other_wire.next("SIP/2.0").await;
    while answer.status() == 100 {
        answer = other_wire.next("SIP/2.0").await;
    }
    other_wire.send(&other.acknowledge(&answer)).await;
    assert_eq!(line.next_floor_news().await, "idle");
    other_wire.accepts(other.within(&answer, "BYE")).await;

    other_wire.send(&other.group_call_outcome("desk1", "ems")).await;
    assert_eq!(wire.answer("MESSAGE").await.outcome(), "success");
}
