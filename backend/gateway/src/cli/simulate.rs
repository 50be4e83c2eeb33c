//! The command `simulate`, which runs a simulated MCPTT network.

mod control;

use std::net::SocketAddr;

use anyhow::Result;
use clap::{
    Args,
    builder::{PossibleValue, PossibleValuesParser, TypedValueParser},
};
use simulator::{Network, Protection, ServerHabit, Simulator};

use crate::config::Config;

#[derive(Args)]
pub(super) struct Options {
    /// Where to listen for SIP [default: sip.proxy if that is on loopback, or 127.0.0.1:5060]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<SocketAddr>,
    /// Also serve the network's documents over XCAP, with the root http://ADDRESS/
    #[arg(long, value_name = "ADDRESS")]
    documents: Option<SocketAddr>,
    /// Protect signalling and media, with a KMS at the address of --documents
    #[arg(long, requires = "documents")]
    protected: bool,
    /// The UDP address of a proxy that registers the desks itself; may be repeated
    #[arg(long = "core", value_name = "ADDRESS")]
    cores: Vec<SocketAddr>,
    /// Also serve /api/v1/training/ on this loopback address, to raise alerts and work the radios
    #[arg(long, value_name = "ADDRESS")]
    control: Option<SocketAddr>,
    /// Behave as another server does; may be repeated
    #[arg(long = "habit", value_name = "NAME", value_parser = habit_names(), value_delimiter = ',')]
    habits: Vec<ServerHabit>,
}

pub(super) async fn run(options: Options, config: &Config) -> Result<()> {
    let stop = super::stop_signal()?;
    let protection =
        options.protected.then(|| Protection { hides_identities: true, ..Protection::default() });
    let network = Network { cores: options.cores, protection, ..Network::sample() };
    let mut network = options.habits.into_iter().fold(network, Network::with);
    if network.habits.has(ServerHabit::ProvisionedClientId) {
        for desk in &network.desks {
            tracing::info!("the client ID of {} is {}", desk.mcptt_id, desk.client_id()?);
        }
    }
    if let Some(psi) = &config.mcptt.psi {
        network.psi = psi.to_string();
    }
    let summary = format!("{} radios, PSI {}", network.radios.len(), network.psi);
    let proxy = config.sip.proxies.first().and_then(sip::Proxy::address);
    let listen = options.listen.or(proxy.filter(|proxy| proxy.ip().is_loopback()));
    let simulator =
        Simulator::start(listen.unwrap_or(([127, 0, 0, 1], 5060).into()), network).await?;
    if let Some(listen) = options.documents {
        tracing::info!("serving documents at http://{}/", simulator.serve_documents(listen).await?);
    }
    let _control = match options.control {
        Some(listen) => Some(control::serve(listen, simulator.control()).await?),
        None => None,
    };
    tracing::info!("simulating on {} with {summary}", simulator.local_addr());
    stop.await;
    simulator.shutdown().await;
    Ok(())
}

fn habit_names() -> impl TypedValueParser<Value = ServerHabit> {
    let value = |habit: &ServerHabit| PossibleValue::new(habit.name()).help(habit.description());
    PossibleValuesParser::new(ServerHabit::ALL.iter().map(value)).try_map(|name| name.parse())
}
