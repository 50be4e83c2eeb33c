//! A gateway that the system allows few open files.

#![cfg(target_os = "linux")]

use std::process::Stdio;

use tokio::{
    io::{AsyncBufReadExt, BufReader},
    net::TcpStream,
    process::Command,
};

use crate::support::*;

#[tokio::test]
async fn the_limit_on_open_files_is_raised_and_one_that_is_too_low_is_explained() {
    let peer = Peer::start().await;
    let installation = Installation::new(&peer.uri(), "");
    let serve = installation.command("serve").into_std();
    let mut limited = Command::new("prlimit");
    limited.arg("--nofile=50:100").arg(serve.get_program()).args(serve.get_args());
    limited.env_remove("RUST_LOG").stderr(Stdio::piped()).kill_on_drop(true);
    let mut gateway = limited.spawn().unwrap();
    let mut log = BufReader::new(gateway.stderr.take().unwrap()).lines();
    let mut text_after = async |words: &str| loop {
        let line = soon(words, log.next_line()).await.unwrap().expect("serve ended");
        if let Some((_, rest)) = line.split_once(words) {
            return rest.to_owned();
        }
    };

    let warning = text_after("the limit on open files is 100, ").await;
    assert!(warning.contains("need 13800") && warning.contains("LimitNOFILE"), "{warning}");

    let address = text_after("listening on http://").await;
    let mut connections = Vec::new();
    for _ in 0..100 {
        connections.push(TcpStream::connect(&address).await.unwrap());
    }
    let cause = text_after("cannot accept a connection: ").await;
    assert!(cause.contains("limit of 100 open files") && cause.contains("LimitNOFILE"), "{cause}");

    drop(connections);
    let me = Client::new(&format!("http://{address}")).get("/me").await;
    me.expect(401);
}
