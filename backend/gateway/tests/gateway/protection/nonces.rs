//! No nonce is used twice: across calls, new offers, replays, restarts and a failover.

use std::{collections::HashSet, sync::Arc, time::SystemTime};

use base64::{Engine as _, prelude::BASE64_STANDARD};
use security::{
    Key, Purpose, SharedKeys,
    kms::{KeySet, Response},
    mikey::{self, Party},
    srtp::{VoiceContext, VoiceKeys},
};
use tokio::net::UdpSocket;

use super::*;

/// The stored bound is an hour's worth of counters ahead, so no clock accounts for a step this large.
const RESERVE: u32 = 1800;

#[tokio::test]
async fn each_process_talks_above_the_counters_of_the_last_and_under_a_new_csk() {
    let any_port = "127.0.0.1:0".parse().unwrap();
    let simulator = Simulator::start(any_port, Network::sample().protected()).await.unwrap();
    let settings = format!(
        "security.kms_url = 'http://{}'",
        simulator.serve_documents(any_port).await.unwrap()
    );
    let installation = Installation::on(
        Engine::Postgres,
        &format!("sip:{};transport=tcp", simulator.local_addr()),
        &settings,
    );
    let mut app = TestApp::on(installation).await;
    let (mut counters, mut csks, mut gmks) = (Vec::new(), HashSet::new(), HashSet::new());
    for next in ["call", "restart", "failover", "end"] {
        address(&app, &mut Console::open(&app.desk1).await, &simulator, ["group", "ems", "medic1"])
            .await;
        let report = simulator.protection_report();
        counters.push(report.last_group_roc.unwrap());
        csks.insert(csk_at(&simulator));
        gmks.insert(report.last_voice_key);
        if next == "restart" {
            app.serving.kill().await;
            app.start_again().await;
        } else if next == "failover" {
            let standby = app.installation.serve().await;
            app.serving.kill().await;
            eventually("the standby to lead", async || {
                standby.log.borrow().contains("this node leads").then_some(())
            })
            .await;
            app.turn_to(standby).await;
        }
    }
    let [first, second, restarted, taken_over] = counters[..] else { panic!("{counters:?}") };
    assert!(
        first < second && second + RESERVE < restarted && restarted + RESERVE < taken_over,
        "{counters:?}"
    );
    assert_eq!((csks.len(), gmks.len(), simulator.protection_report().repeated_nonces), (3, 1, 0));
}

/// Engine 7, played by the test with keys from the simulator's KMS, in a call without floor control.
struct Caller {
    peer: Peer,
    keys: KeySet,
    audio: UdpSocket,
    _kms: Simulator,
}

impl Caller {
    async fn start() -> (TestApp, Self) {
        let any_port = "127.0.0.1:0".parse().unwrap();
        let kms = Simulator::start(
            any_port,
            Network { radios: Vec::new(), groups: Vec::new(), ..Network::sample() }.protected(),
        )
        .await
        .unwrap();
        let root = format!("http://{}", kms.serve_documents(any_port).await.unwrap());
        let (app, peer) =
            TestApp::scripted(&format!("security.kms_url = '{root}'\nsecurity.integrity = false"))
                .await;
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let ask = async |path| {
            let request = http
                .post(format!("{root}/keymanagement/identity/v1/{path}"))
                .bearer_auth(id("engine7"));
            request.body("").send().await.unwrap().text().await.unwrap()
        };
        let certificate =
            Response::read(&ask("init").await, None).unwrap().home_certificate().unwrap();
        let keys = Response::read(&ask("keyprov").await, None)
            .unwrap()
            .key_sets(&certificate, |_| true)
            .unwrap()
            .remove(0);
        (app, Self { peer, keys, audio: UdpSocket::bind(any_port).await.unwrap(), _kms: kms })
    }

    /// Makes a PCK, and the line of SDP that carries it.
    fn make_key(&self, age: u64) -> (Arc<Key>, String) {
        let (key, desk) = (
            Key::generate(Purpose::Private).unwrap(),
            Party { uri: &id("desk1"), certificate: &self.keys.certificate },
        );
        let message =
            BASE64_STANDARD.encode(mikey::wrap(&key, &self.keys, desk, now() - age).unwrap());
        (Arc::new(key), format!("a=key-mgmt:mikey {message}\r\n"))
    }

    async fn invite(
        &mut self,
        dialog: &mut Dialog,
        session: &str,
        profile: &str,
        key_line: &str,
    ) -> Message {
        let port = self.audio.local_addr().unwrap().port();
        let sdp = format!(
            "v=0\r\nc=IN IP4 127.0.0.1\r\n{key_line}m=audio {port} RTP/{profile} 96\r\na=rtcp:0\r\na=rtpmap:96 AMR-WB/16000\r\n"
        );
        let info = alert("engine7", &format!("<session-type>{session}</session-type>"));
        let body = format!(
            "--b\r\nContent-Type: application/sdp\r\n\r\n{sdp}\r\n--b\r\nContent-Type: {MCPTT_INFO}\r\n\r\n{info}\r\n--b--"
        );
        self.peer.send(dialog, "INVITE", "", ("multipart/mixed;boundary=b", &body)).await;
        let response = self.peer.response(dialog, 200).await;
        if response.status() == 200 {
            self.peer.send(dialog, "ACK", "", ("application/sdp", "")).await;
        }
        response
    }

    /// Waits for a packet that opens under this key, and gives its sequence number.
    async fn hear(&self, listener: &mut VoiceContext) -> u16 {
        let mut packet = [0; 1500];
        loop {
            let length = soon("voice", self.audio.recv(&mut packet)).await.unwrap();
            if let Some(opened) = listener.open(&packet[..length], None) {
                return u16::from_be_bytes([opened[2], opened[3]]);
            }
        }
    }
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs()
}

fn listener(key: Arc<Key>) -> VoiceContext {
    VoiceContext::new(VoiceKeys::Private(SharedKeys::of(key)))
}

#[tokio::test]
async fn a_reinvite_keeps_the_counters_may_bring_a_new_key_and_cannot_make_the_call_clear() {
    let (app, mut caller) = Caller::start().await;
    let (mut console, dialog) = (Console::open(&app.desk1).await, &mut Dialog::to("desk1"));
    let (key, line) = caller.make_key(0);
    let answer = caller.invite(dialog, "private", "SAVP", &line).await;
    assert!(
        answer.text.contains("RTP/SAVP") && !answer.text.contains("key-mgmt"),
        "{}",
        answer.text
    );
    let call = console.call("active").await;
    console.press_key(&call);
    let mut first = listener(key);
    let start = caller.hear(&mut first).await;
    for (profile, line, status) in
        [("SAVP", line.as_str(), 200), ("SAVP", "", 200), ("AVP", "", 488)]
    {
        assert_eq!(caller.invite(dialog, "private", profile, line).await.status(), status);
    }
    // All that left before the last offer is in the socket by now, and what follows must go on from it.
    let (mut last, mut packet) = (start, [0; 1500]);
    while let Ok(length) = caller.audio.try_recv(&mut packet) {
        assert!(first.open(&packet[..length], None).is_some());
        last = u16::from_be_bytes([packet[2], packet[3]]);
    }
    assert_eq!(caller.hear(&mut first).await, last.wrapping_add(1));
    let (key, line) = caller.make_key(0);
    assert_eq!(caller.invite(dialog, "private", "SAVP", &line).await.status(), 200);
    caller.hear(&mut listener(key)).await;
}

#[tokio::test]
async fn a_key_that_is_replayed_stale_or_missing_starts_no_call_even_after_a_restart() {
    let (mut app, mut caller) = Caller::start().await;
    let (mut console, (_, line)) = (Console::open(&app.desk1).await, caller.make_key(0));
    assert_eq!(
        caller.invite(&mut Dialog::to("desk1"), "private", "AVP", &line).await.status(),
        200
    );
    assert_eq!(console.call("active").await["protection"], "protected");
    // The call's end is stored after the key's use was.
    hang_up(&app.desk1, &mut console, &newest_call(&app, "active").await).await;
    newest_call(&app, "ended").await;
    app.serving.kill().await;
    app.start_again().await;
    let _console = Console::open(&app.desk1).await;
    for (line, is_bad, words) in [
        (line, true, "another call has had it"),
        (caller.make_key(400).1, true, "off the gateway's clock"),
        (String::new(), false, "the caller has sent none"),
    ] {
        let refusal = caller.invite(&mut Dialog::to("desk1"), "private", "SAVP", &line).await;
        assert_eq!((refusal.status(), refusal.header("Warning").contains("136 ")), (488, is_bad));
        app.desk1
            .await_body("/calls", |page| {
                page["items"][0]["cause"]["message"].as_str().is_some_and(|it| it.contains(words))
            })
            .await;
    }
}

#[tokio::test]
async fn in_a_first_to_answer_call_the_desk_makes_the_key() {
    let (app, mut caller) = Caller::start().await;
    let mut console = Console::open(&app.desk1).await;
    let pick_up = async {
        let path =
            format!("/calls/{}/answer", console.call("ringing").await["id"].as_str().unwrap());
        app.desk1.post(&path, &json!({})).await.expect(204);
    };
    let mut dialog = Dialog::to("desk1");
    let (answer, ()) =
        tokio::join!(caller.invite(&mut dialog, "first-to-answer", "SAVP", ""), pick_up);
    let message =
        mikey::Message::read(answer.between("a=key-mgmt:mikey ", '\r').as_bytes()).unwrap();
    let desk = Party { uri: &id("desk1"), certificate: &caller.keys.certificate };
    let (key, _) = message.open(Purpose::Private, desk, &caller.keys, now()).unwrap();
    let call = console.call("active").await;
    console.press_key(&call);
    caller.hear(&mut listener(Arc::new(key))).await;
}
