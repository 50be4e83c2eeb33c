//! `demo`: the gateway, the simulator and sample data in one process, on loopback.

mod sample;
mod traffic;

use std::{
    net::{Ipv4Addr, SocketAddr, TcpListener},
    path::PathBuf,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use clap::Args;
use shared::Secret;
use simulator::{Network, Protection, Simulator};
use tokio_util::task::AbortOnDropHandle;

use crate::{
    access::auth::credential,
    config::{Config, Location},
    network::desks::Desks,
    node::Solo,
};

const USUAL_PORT: u16 = 8080;
/// The demo waits less for an outcome than a real network needs, so that `unknown` shows soon.
const SETTINGS: &str = "mcptt.outcome_timeout_s = 15";
/// With no traffic to keep it up, a call would end while someone was still looking at it.
const QUIET_HANG_TIME: Duration = Duration::from_secs(3600);

/// The one radio whose private calls are not protected, to show how such a call looks.
const CLEAR_RADIO: &str = "sip:motor2@mcx.example";
const MAP: &str = "https://www.openstreetmap.org/?mlat={lat}&mlon={lon}&zoom=17";

#[derive(Args)]
pub(super) struct Options {
    /// The console's address, on loopback [default: port 8080, or a free one]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<SocketAddr>,
    /// Keep the history in this folder [default: a temporary one, removed at the end]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Simulate a network that protects neither signalling nor voice
    #[arg(long)]
    clear: bool,
    /// Start with empty boards, let no radio talk unless it is told to, and keep silent calls up
    #[arg(long)]
    quiet: bool,
}

pub(super) async fn run(options: Options) -> Result<()> {
    let stop = super::stop_signal()?;
    let listen = options.listen.unwrap_or_else(usual_or_free_port);
    ensure!(listen.ip().is_loopback(), "the demo's password is public, so it stays on loopback");
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    let folder = options.data.unwrap_or_else(|| scratch.path().to_owned());

    let protection = Protection {
        clear_radios: vec![CLEAR_RADIO.to_owned()],
        hides_identities: true,
        ..Protection::default()
    };
    let mut network =
        Network { protection: (!options.clear).then_some(protection), ..Network::sample() };
    if options.quiet {
        network.calls.hang_time = QUIET_HANG_TIME;
    }
    let simulator = Simulator::start(loopback(0), network.clone()).await?;
    // The environment sets only these two sections, so it cannot point the demo at a real network.
    let Config { mcptt, webhooks, .. } = Config::from_text(SETTINGS)?;
    let mut config = Config { mcptt, webhooks, ..Config::default() };
    config.console.map_url = Some(MAP.to_owned());
    config.recording.enabled = true;
    config.http.listen = listen;
    config.database.url = Location::Sqlite(folder.join("demo.db"));
    config.sip.listen = loopback(0);
    config.sip.proxies = vec![format!("sip:{};transport=tcp", simulator.local_addr()).parse()?];
    config.mcptt.psi = Some(network.psi.parse()?);
    (config.mcdata.psi, config.mcdata.clear_payloads) = (Some(network.mcdata_psi.parse()?), true);
    let documents = simulator.serve_documents(loopback(0)).await?;
    config.xcap.root = Some(format!("http://{documents}/").parse()?);
    if !options.clear {
        config.security = Some(toml::from_str(&format!(
            "kms_url = 'http://{documents}'\nhide_identities = true"
        ))?);
    }
    sample::install(&config, &network, !options.quiet).await?;
    let node = Solo::start(config, Some(simulator.control())).await?;

    let app = &node.gateway.app;
    let label = Some("demo".to_owned());
    let token = credential::create_token(&app.store, &"desk1".parse()?, label, None).await?;
    // Waiting for the desks lets the printed command work at once. If they cannot register, the
    // console says why.
    let prepared = async {
        all_ready(&app.desks).await;
        app.documents.refresh().await;
    };
    let _ = tokio::time::timeout(Duration::from_secs(20), prepared).await;
    super::print(welcome(&node.port.url, &token))?;

    let traffic = traffic::run(simulator.control(), app.calls.clone());
    let _traffic = (!options.quiet).then(|| AbortOnDropHandle::new(tokio::spawn(traffic)));
    node.run_until(stop).await?;
    simulator.shutdown().await;
    Ok(())
}

async fn all_ready(desks: &Desks) {
    let mut changes = desks.changes();
    while !desks.all().iter().all(|desk| desk.is_ready()) && changes.changed().await.is_ok() {}
}

fn usual_or_free_port() -> SocketAddr {
    let is_free = TcpListener::bind(loopback(USUAL_PORT)).is_ok();
    loopback(if is_free { USUAL_PORT } else { 0 })
}

fn loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

fn welcome(url: &str, token: &Secret) -> String {
    let (password, token) = (sample::PASSWORD, token.expose());
    let body = r#"{"kind":"group","remote_user":"sip:engine7@mcx.example","target":"sip:fire-ops@mcx.example"}"#;
    format!(
        "
mcptt-dispatch is running on a simulated network. Ctrl+C stops it.

Console  {url}

Login       Password        Role
desk1       {password}   dispatcher, with every right
desk2       {password}   dispatcher, with fewer rights
relief      {password}   dispatcher, who takes either desk
cad         {password}   a program that acts for either desk
supervisor  {password}   sees everyone's requests
admin       {password}   manages accounts

Ask these radios to call Fire Ops: Engine 7 does, Engine 9 fails, Tanker 5 is slow,
Rescue 3 never reports, and Brush 6 is switched off. Or from a script:

curl -s {url}/api/v1/requests -H 'Authorization: Bearer {token}' \
-H 'Content-Type: application/json' -d '{body}'
"
    )
}
