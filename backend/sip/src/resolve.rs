//! Finds the addresses of a proxy (RFC 3263 4). NAPTR records are not read.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use futures_util::future::join_all;
use hickory_resolver::TokioResolver;
use hickory_resolver::config::{ConnectionConfig, NameServerConfig, ResolverConfig};
use hickory_resolver::net::NetError;
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::proto::rr::RData;
use hickory_resolver::proto::rr::rdata::SRV;
use tokio::time::timeout;

use crate::Proxy;
use crate::limits::MOST_ADDRESSES_OF_A_PROXY;
use crate::proxy::Protocol;

/// One way to reach a proxy.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Hop {
    pub(crate) address: SocketAddr,
    pub(crate) protocol: Protocol,
    /// The proxy's, as configured.
    pub(crate) host: String,
}

pub(crate) struct Resolver {
    /// The system's, unless set.
    pub(crate) name_server: Option<SocketAddr>,
    pub(crate) patience: Duration,
}

struct Service {
    host: String,
    protocol: Protocol,
    port: u16,
}

impl fmt::Display for Hop {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} over {}", self.address, self.protocol.name().to_ascii_uppercase())
    }
}

impl Hop {
    /// Where no look-up is needed to know it.
    pub(crate) fn literal(proxy: &Proxy) -> Option<Self> {
        let (protocol, port) = proxy.defaults();
        Some(Self { address: (proxy.ip?, port).into(), protocol, host: proxy.host.clone() })
    }
}

impl Resolver {
    /// At least one, in the order to try them.
    pub(crate) async fn hops(&self, proxy: &Proxy) -> Result<Vec<Hop>, String> {
        if let Some(hop) = Hop::literal(proxy) {
            return Ok(vec![hop]);
        }
        let mut services = self.services(proxy).await;
        if services.is_empty() {
            let (protocol, port) = proxy.defaults();
            services.push(Service { host: proxy.host.clone(), protocol, port });
        }
        services.truncate(MOST_ADDRESSES_OF_A_PROXY);
        let found = join_all(services.iter().map(|service| self.addresses(&service.host))).await;
        let mut hops = Vec::new();
        let mut causes = Vec::new();
        for (service, addresses) in services.into_iter().zip(found) {
            match addresses {
                Ok(addresses) => hops.extend(addresses.into_iter().map(|ip| Hop {
                    address: (ip.to_canonical(), service.port).into(),
                    protocol: service.protocol,
                    host: proxy.host.clone(),
                })),
                Err(cause) => causes.push(format!("{}: {cause}", service.host)),
            }
        }
        hops.truncate(MOST_ADDRESSES_OF_A_PROXY);
        if hops.is_empty() {
            Err(format!("cannot resolve {}", causes.join("; ")))
        } else {
            Ok(hops)
        }
    }

    /// None if the look-up fails: the host may still be known, as from a hosts file.
    async fn services(&self, proxy: &Proxy) -> Vec<Service> {
        let protocols = match proxy.protocol {
            _ if !proxy.uses_srv() => Vec::new(),
            Some(protocol) => vec![protocol],
            None => vec![Protocol::Tcp, Protocol::Udp],
        };
        let lookups = protocols.into_iter().map(|protocol| async move {
            let prefix = match protocol {
                Protocol::Udp => "_sip._udp",
                Protocol::Tcp => "_sip._tcp",
                Protocol::Tls => "_sips._tcp",
            };
            let name = format!("{prefix}.{}", proxy.host);
            let records = self.patiently(self.srv_records(&name)).await.unwrap_or_else(|cause| {
                tracing::debug!(name, cause, "no SRV records");
                Vec::new()
            });
            in_order(records, &mut fastrand::Rng::new()).into_iter().map(move |record| Service {
                host: record.target.to_ascii(),
                protocol,
                port: record.port,
            })
        });
        join_all(lookups).await.into_iter().flatten().collect()
    }

    async fn srv_records(&self, name: &str) -> Result<Vec<SRV>, String> {
        let lookup = self.client()?.srv_lookup(name).await.map_err(explain)?;
        let records = lookup.answers().iter().filter_map(|record| match &record.data {
            // RFC 2782: the target "." says that the service is not offered.
            RData::SRV(record) if !record.target.is_root() => Some(record.clone()),
            _ => None,
        });
        Ok(records.collect())
    }

    async fn addresses(&self, host: &str) -> Result<Vec<IpAddr>, String> {
        self.patiently(async {
            if self.name_server.is_some() {
                return Ok(self.client()?.lookup_ip(host).await.map_err(explain)?.iter().collect());
            }
            let found = tokio::net::lookup_host((host, 0)).await.map_err(|it| it.to_string())?;
            Ok(found.map(|address| address.ip()).collect())
        })
        .await
    }

    /// A new one each time: we ask only when a proxy is lost, and a cache would hide its move.
    fn client(&self) -> Result<TokioResolver, String> {
        let builder = match self.name_server {
            None => TokioResolver::builder_tokio().map_err(explain)?,
            Some(address) => {
                let mut connections = vec![ConnectionConfig::udp(), ConnectionConfig::tcp()];
                connections.iter_mut().for_each(|connection| connection.port = address.port());
                let server = NameServerConfig::new(address.ip(), true, connections);
                let config = ResolverConfig::from_name_servers(vec![server]);
                TokioResolver::builder_with_config(config, TokioRuntimeProvider::default())
            }
        };
        builder.build().map_err(explain)
    }

    async fn patiently<T>(
        &self,
        work: impl Future<Output = Result<T, String>>,
    ) -> Result<T, String> {
        timeout(self.patience, work).await.map_err(|_| "the name server does not answer")?
    }
}

fn explain(error: NetError) -> String {
    if error.is_no_records_found() {
        "DNS has no such record".to_owned()
    } else {
        error.to_string()
    }
}

/// RFC 2782: by priority, and within one at random in proportion to weight.
fn in_order(records: Vec<SRV>, random: &mut fastrand::Rng) -> Vec<SRV> {
    // Of several exponential waits, each is the shortest in proportion to its rate.
    let mut wait = |record: &SRV| -random.f64().ln() / f64::from(record.weight).max(0.01);
    let mut drawn: Vec<_> = records.into_iter().map(|record| (wait(&record), record)).collect();
    drawn.sort_by(|one, other| {
        one.1.priority.cmp(&other.1.priority).then(one.0.total_cmp(&other.0))
    });
    drawn.into_iter().map(|(_, record)| record).collect()
}

#[cfg(test)]
mod tests {
    use hickory_resolver::proto::rr::Name;

    use super::*;

    #[test]
    fn priority_decides_and_then_weight() {
        let records = [(2, 999, 3), (1, 10, 1), (1, 30, 2)]
            .map(|(priority, weight, port)| SRV::new(priority, weight, port, Name::root()));
        let mut random = fastrand::Rng::with_seed(2782);
        let orders: Vec<_> = (0..1000).map(|_| in_order(records.to_vec(), &mut random)).collect();
        assert!(orders.iter().all(|order| order[2].port == 3));
        let heavier_first = orders.iter().filter(|order| order[0].port == 2).count();
        assert!((700..800).contains(&heavier_first), "{heavier_first}");
    }
}
