//! TLS to the proxy, with certificates made for each test.

use std::path::PathBuf;
use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use sip::{ClientCertificate, Config, Endpoint, Probe, Reply, Step, Tls};
use tempfile::TempDir;
use tokio::net::UdpSocket;

use crate::support::*;

struct Authority {
    issuer: CertifiedIssuer<'static, KeyPair>,
    folder: TempDir,
}

impl Authority {
    fn new(name: &str) -> Self {
        let mut parameters = CertificateParams::default();
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        parameters.distinguished_name.push(DnType::CommonName, name);
        let issuer =
            CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap();
        Self { issuer, folder: TempDir::new().unwrap() }
    }

    /// Trusts this authority, and shows a certificate from `ours`.
    fn settings(&self, ours: Option<&Self>) -> Tls {
        let client_certificate = ours.map(|authority| {
            let (certificate, key) = authority.issue("desk.example", 4000);
            ClientCertificate {
                certificate_file: authority.file("desk.pem", &certificate.pem()),
                key_file: authority.file("desk.key", &key.serialize_pem()),
            }
        });
        let ca_file = Some(self.file("ca.pem", &self.issuer.pem()));
        Tls { ca_file, client_certificate, server_name: None }
    }

    /// A proxy that wants a client certificate from this authority.
    #[expect(deprecated, reason = "the provider that the user agent has")]
    async fn proxy(&self, name: &str, last_year: i32) -> Peer {
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let mut roots = RootCertStore::empty();
        roots.add(self.issuer.der().clone()).unwrap();
        let verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
        let (certificate, key) = self.issue(name, last_year);
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_client_cert_verifier(verifier.build().unwrap())
            .with_single_cert(vec![certificate.into()], key.serialize_der().try_into().unwrap());
        Peer::start_tls(config.unwrap()).await
    }

    fn issue(&self, name: &str, last_year: i32) -> (rcgen::Certificate, KeyPair) {
        let mut parameters = CertificateParams::new([name.to_owned()]).unwrap();
        parameters.not_after = rcgen::date_time_ymd(last_year, 1, 1);
        let key = KeyPair::generate().unwrap();
        (parameters.signed_by(&key, &self.issuer).unwrap(), key)
    }

    fn file(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        path
    }
}

#[tokio::test]
async fn requests_pass_both_ways_and_plain_sip_from_the_proxys_host_is_ignored() {
    use_virtual_time();
    let authority = Authority::new("ours");
    let peer = authority.proxy("core.example", 4000).await;
    let server_name = Some("core.example".to_owned());
    let tls = Tls { server_name, ..authority.settings(Some(&authority)) };
    let mut scene = Scene::with(Config { tls, ..config(&peer) }, identity("desk"), peer).await;
    let register = scene.accept_registration(&[]).await;
    assert!(register.header("Via").starts_with("SIP/2.0/TLS "));
    assert!(register.header("Contact").contains(";transport=tls>"));

    let plain = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let text = scene.peer.request("MESSAGE", &[], "plain");
    plain.send_to(text.as_bytes(), scene.endpoint.local_addr()).await.unwrap();
    scene.expect_no_incoming().await;
    scene.peer.write(scene.peer.request("MESSAGE", &[], "secure"));
    scene.incoming().await.respond(Reply::new(200)).await;
    scene.peer.expect_status(200).await;

    scene.peer.adopt(Habits::DEAF);
    assert!(scene.trouble().await.ends_with("has stopped answering"));
    scene.accept_registration(&[]).await;
}

#[tokio::test]
async fn the_configured_name_is_checked_and_not_the_one_that_dns_gave() {
    use_virtual_time();
    let authority = Authority::new("ours");
    for (name, is_trusted) in [("mcx.example", true), ("node.mcx.example", false)] {
        let peer = authority.proxy(name, 4000).await;
        let names =
            NameServer::start(vec![("_sips._tcp.mcx.example", 1, peer.address.port())]).await;
        let config = Config {
            proxies: vec!["sips:mcx.example".parse().unwrap()],
            name_server: Some(names.address),
            tls: authority.settings(Some(&authority)),
            ..config(&peer)
        };
        let probe = Probe::run(config, None).await;
        let last = probe.findings().last().unwrap();
        assert_eq!((last.step, last.outcome.is_ok()), (Step::Tls, is_trusted), "{last:?}");
    }
}

#[tokio::test]
async fn a_failed_handshake_names_its_cause_and_lets_no_sip_through() {
    use_virtual_time();
    let (ours, other) = (Authority::new("ours"), Authority::new("other"));
    for (name, last_year, trusted, shown, cause) in [
        ("127.0.0.1", 4000, &other, Some(&ours), "is not signed by"),
        ("core.example", 4000, &ours, Some(&ours), "is for another name"),
        ("127.0.0.1", 2001, &ours, Some(&ours), "has expired"),
        ("127.0.0.1", 4000, &ours, None, "wants a client certificate"),
        ("127.0.0.1", 4000, &ours, Some(&other), "refused our client certificate"),
    ] {
        let peer = ours.proxy(name, last_year).await;
        let config = Config { tls: trusted.settings(shown), ..config(&peer) };
        let probe = Probe::run(config.clone(), Some(identity("desk"))).await;
        let last = probe.findings().last().unwrap();
        assert_eq!(last.step, Step::Tls);
        assert!(last.outcome.as_ref().unwrap_err().contains(cause), "{last:?}");

        let mut scene = Scene::with(config, identity("desk"), peer).await;
        let trouble = scene.trouble().await;
        assert!(trouble.contains(cause), "{trouble}");
        scene.peer.expect_nothing_for(SECOND).await;
    }
}

#[tokio::test]
async fn a_wrong_file_or_name_stops_the_start_and_is_named() {
    let (authority, other) = (Authority::new("ours"), Authority::new("other"));
    let peer = authority.proxy("127.0.0.1", 4000).await;
    let good = authority.settings(Some(&authority));
    let with_key = |key_file| {
        let ours = good.client_certificate.clone();
        Tls {
            client_certificate: ours.map(|it| ClientCertificate { key_file, ..it }),
            ..good.clone()
        }
    };
    let others_key = other.settings(Some(&other)).client_certificate.unwrap().key_file;
    for (tls, fault) in [
        (
            Tls { ca_file: Some(other.folder.path().join("no")), ..good.clone() },
            "cannot read the CA",
        ),
        (
            Tls { ca_file: Some(others_key.clone()), ..good.clone() },
            "desk.key holds no certificate",
        ),
        (Tls { server_name: Some("a b".to_owned()), ..good.clone() }, "\"a b\" is not a name"),
        (with_key(authority.file("empty", "")), "empty holds no unencrypted key"),
        (with_key(others_key), "does not go with"),
    ] {
        let error =
            Endpoint::bind(Config { tls, ..config(&peer) }).await.err().unwrap().to_string();
        assert!(error.contains(fault), "{error}");
    }
}

#[tokio::test]
async fn a_call_tells_the_peer_of_the_port_of_a_new_connection() {
    use_virtual_time();
    let authority = Authority::new("ours");
    let peer = authority.proxy("127.0.0.1", 4000).await;
    let config = Config { tls: authority.settings(Some(&authority)), ..config(&peer) };
    let mut scene = Scene::with(config, identity("desk"), peer).await;
    let first = scene.accept_registration(&[]).await;
    let _call = scene.called(&["Allow: UPDATE"]).await;
    scene.peer.hang_up();
    let mut requests = [scene.peer.expect("").await, scene.peer.expect("").await];
    requests.sort_by(|one, other| one.line.cmp(&other.line));
    let [register, update] = requests;
    assert!(update.line.starts_with("UPDATE"), "{update:?}");
    assert_eq!(update.header("Contact"), register.header("Contact"));
    assert_ne!(update.header("Contact"), first.header("Contact"));
}
