//! How many MESSAGEs a second pass between two endpoints in one process, from 1,000 identities.

use std::error::Error;
use std::time::Instant;

use sip::{Body, Config, Endpoint, Identity, Method, Registration, Reply, Request, UserAgent};
use tokio::task::JoinSet;

const IDENTITIES: u32 = 1000;
const MESSAGES_EACH: u32 = 20;
const BODY: [u8; 1000] = [b'x'; 1000];

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

#[tokio::main]
async fn main() -> Outcome {
    measure("udp").await?;
    measure("tcp").await
}

async fn measure(transport: &str) -> Outcome {
    let listen = "127.0.0.1:0".parse()?;
    // Every endpoint needs a proxy. This one hears the server's keep-alives and nothing else.
    let sink = std::net::UdpSocket::bind(listen)?;
    let proxy = format!("sip:{}", sink.local_addr()?).parse()?;
    let (server, mut requests) = Endpoint::bind(Config::new(listen, proxy)).await?;
    tokio::spawn(async move {
        while let Some(request) = requests.recv().await {
            tokio::spawn(request.respond(Reply::new(200)));
        }
    });
    let proxy = format!("sip:{};transport={transport}", server.local_addr()).parse()?;
    let (client, _requests) = Endpoint::bind(Config::new(listen, proxy)).await?;

    let start = Instant::now();
    let mut agents = JoinSet::new();
    for number in 0..IDENTITIES {
        let user = format!("desk{number}");
        let identity = Identity::new(&format!("sip:{user}@mcx.example"), "urn:example:a", &user);
        agents.spawn(send_messages(client.user_agent(identity)));
    }
    agents.join_all().await.into_iter().collect::<Outcome>()?;
    let rate = f64::from(IDENTITIES * MESSAGES_EACH) / start.elapsed().as_secs_f64();
    println!("{transport}: {rate:.0} messages a second");
    Ok(())
}

async fn send_messages(agent: UserAgent) -> Outcome {
    agent.registration().wait_for(|state| matches!(state, Registration::Registered { .. })).await?;
    let body = Body { content_type: "text/plain".to_owned(), bytes: BODY[..].into() };
    for _ in 0..MESSAGES_EACH {
        let request = Request::new(Method::Message, "sip:pf@mcx.example").body(body.clone());
        match agent.send(request).await?.status() {
            200 => {}
            status => return Err(format!("the server answered {status}").into()),
        }
    }
    Ok(())
}
