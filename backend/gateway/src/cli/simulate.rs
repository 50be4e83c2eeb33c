//! `simulate`.

use std::net::SocketAddr;

use anyhow::Result;
use clap::Args;
use simulator::{Network, Simulator};

use crate::config::Config;

#[derive(Args)]
pub(super) struct Options {
    /// Where to listen for SIP, on UDP and TCP
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:5060")]
    listen: SocketAddr,
}

pub(super) async fn run(options: Options, config: &Config) -> Result<()> {
    let stop = super::stop_signal()?;
    let mut network = Network::sample();
    if let Some(psi) = &config.mcptt.psi {
        network.psi = psi.to_string();
    }
    let summary = format!("{} radios, PSI {}", network.radios.len(), network.psi);
    let simulator = Simulator::start(options.listen, network).await?;
    tracing::info!("simulating on {} with {summary}", simulator.local_addr());
    stop.await;
    simulator.shutdown().await;
    Ok(())
}
