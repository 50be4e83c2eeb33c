//! Calls with SIPp's own scenarios, on real time. `scripts/test` installs SIPp.

use std::net::{SocketAddr, UdpSocket};
use std::process::Stdio;

use sip::{Body, Config, Ending, Endpoint, Incoming, Method, Request, SessionEvent, UserAgent};
use tokio::process::{Child, Command};
use tokio::sync::mpsc;

use crate::support::*;

fn description() -> Body {
    let text = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
                m=audio 0 RTP/AVP 0\r\n";
    Body { content_type: "application/sdp".to_owned(), bytes: text.into() }
}

/// The scenarios know no REGISTER, so the agent sends none.
async fn facing(sipp: SocketAddr) -> (Endpoint, UserAgent, mpsc::Receiver<Incoming>) {
    let proxy = format!("sip:{sipp};transport=udp").parse().unwrap();
    let (endpoint, incoming) =
        Endpoint::bind(Config::new((sipp.ip(), 0).into(), proxy)).await.unwrap();
    let agent = endpoint.user_agent(identity("desk"));
    agent.unregister().await;
    (endpoint, agent, incoming)
}

fn free_address() -> SocketAddr {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

fn sipp(address: SocketAddr, arguments: &[&str]) -> Child {
    Command::new("sipp")
        .args(["-m", "1", "-nostdin", "-i", "127.0.0.1", "-ci", "127.0.0.1", "-bind_local"])
        .args(["-p", &address.port().to_string()])
        .args(arguments)
        .stdout(Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .expect("SIPp is installed")
}

#[tokio::test]
async fn sipp_calls_us_and_hangs_up() {
    let address = free_address();
    let (endpoint, agent, mut incoming) = facing(address).await;
    let mut sipp = sipp(address, &["-sn", "uac", "-s", "desk", &endpoint.local_addr().to_string()]);
    let invitation = soon(incoming.recv()).await.unwrap().into_invitation(&agent).unwrap();
    invitation.ring().await;
    let mut session = invitation.accept(description(), Vec::new()).unwrap();
    assert!(matches!(soon(session.next()).await, SessionEvent::Confirmed));
    assert_eq!(ending_of(&mut session).await, Ending::ByPeer(None));
    assert!(soon(sipp.wait()).await.unwrap().success());
}

#[tokio::test]
async fn we_call_sipp_and_hang_up() {
    let address = free_address();
    let mut sipp = sipp(address, &["-sn", "uas"]);
    let (_endpoint, agent, _incoming) = facing(address).await;
    let mut outbound = agent.invite(Request::new(Method::Invite, PSI).body(description()));
    session_of(&mut outbound).await.hang_up().await;
    assert!(soon(sipp.wait()).await.unwrap().success());
}
