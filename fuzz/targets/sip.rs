//! Bytes from a proxy to a whole SIP endpoint on loopback, as a datagram and on a connection.
//! Bytes that begin as a response are also the answer to each request that the endpoint has made.
//! Afterwards the endpoint must still answer.

#![no_main]

use sip::{Body, Config, Endpoint, Identity, Incoming, Method, Reply, Request, UserAgent};
use tokio::{
    io::AsyncWriteExt,
    net::{TcpStream, UdpSocket},
};

const LARGEST_DATAGRAM: usize = 65_000;
/// The headers that tie a response to its request.
const ECHOED: [&str; 4] = ["Via:", "From:", "Call-ID:", "CSeq:"];
/// The answers to so many requests are enough for a challenge, its repeat, and what follows.
const ANSWERS: usize = 6;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(play_the_proxy(&bytes[..bytes.len().min(LARGEST_DATAGRAM)]));
});

async fn play_the_proxy(bytes: &[u8]) {
    let proxy = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let address = proxy.local_addr().unwrap();
    let uri = format!("sip:{address};transport=udp").parse().unwrap();
    let (endpoint, mut incoming) =
        Endpoint::bind(Config::new((address.ip(), 0).into(), uri)).await.unwrap();
    proxy.connect(endpoint.local_addr()).await.unwrap();
    let identity = Identity::new(fuzz::USER, "urn:uuid:1", "desk1");
    let agent = endpoint.user_agent(Identity { password: Some("secret".into()), ..identity });
    let _call = agent.invite(Request::new(Method::Invite, "sip:pf@mcx.example").body(sdp()));
    tokio::spawn(async move {
        let mut sessions = Vec::new();
        while let Some(request) = incoming.recv().await {
            sessions.extend(take(request, &agent).await);
        }
    });

    proxy.send(bytes).await.unwrap();
    let mut stream = TcpStream::connect(endpoint.local_addr()).await.unwrap();
    // A connection that lingered would soon leave no port free.
    stream.set_zero_linger().unwrap();
    if stream.write_all(bytes).await.is_ok() {
        tokio::task::yield_now().await;
        drop(stream.try_read(&mut [0]));
    }

    let mut datagram = vec![0; 1 << 16];
    for round in 0..ANSWERS {
        let probe = format!(
            "OPTIONS sip:desk1@mcx.example SIP/2.0\r\nVia: SIP/2.0/UDP {address};branch=z9hG4bK{round}\r\n\
             From: <sip:pf@mcx.example>;tag=1\r\nTo: <sip:desk1@mcx.example>\r\nCall-ID: probe{round}\r\n\
             CSeq: 1 OPTIONS\r\nMax-Forwards: 70\r\nContent-Length: 0\r\n\r\n"
        );
        proxy.send(probe.as_bytes()).await.unwrap();
        loop {
            let length = proxy.recv(&mut datagram).await.unwrap();
            let message = String::from_utf8_lossy(&datagram[..length]);
            if !message.starts_with("SIP/") && bytes.starts_with(b"SIP/") {
                drop(proxy.send(&response_to(&message, bytes)).await);
            } else if message.contains(&format!("Call-ID: probe{round}\r\n")) {
                break;
            }
        }
    }
}

/// Accepts a call, and answers any other request.
async fn take(request: Incoming, agent: &UserAgent) -> Option<sip::Session> {
    request.headers("Accept-Contact").count();
    match request.into_invitation(agent) {
        Ok(invitation) => {
            invitation.ring().await;
            invitation.accept(sdp(), Vec::new()).ok()
        }
        Err(request) => {
            request.respond(Reply::new(200)).await;
            None
        }
    }
}

/// Puts the request's own headers after the first line of `bytes`.
fn response_to(request: &str, bytes: &[u8]) -> Vec<u8> {
    let (status, rest) = fuzz::first_line(bytes);
    let echoed = request.lines().filter(|line| ECHOED.iter().any(|name| line.starts_with(name)));
    let head: String = [&*status].into_iter().chain(echoed).flat_map(|it| [it, "\r\n"]).collect();
    [head.as_bytes(), rest].concat()
}

fn sdp() -> Body {
    Body { content_type: "application/sdp".into(), bytes: "v=0\r\n".into() }
}
