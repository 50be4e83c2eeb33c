//! The certificate for HTTPS, which follows its files: a renewal needs no restart.

use std::{path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result, anyhow, bail};
use rustls::{
    ServerConfig,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    server::{ClientHello, ResolvesServerCert},
    sign::CertifiedKey,
};
use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;

use crate::{
    config,
    util::{files, web_client},
};

const POLL_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Tls {
    /// `None` for a certificate that was made here.
    files: Option<Files>,
    current: watch::Sender<Arc<CertifiedKey>>,
    config: Arc<ServerConfig>,
}

#[derive(Clone)]
struct Files {
    certificate: PathBuf,
    key: PathBuf,
}

#[derive(Debug)]
struct Current(watch::Receiver<Arc<CertifiedKey>>);

impl Tls {
    /// `None` if the settings ask for plain HTTP.
    pub(super) fn load(config: &config::Http) -> Result<Option<Self>> {
        let files = match (config.certificate_file.clone(), config.key_file.clone()) {
            (Some(certificate), Some(key)) => Files { certificate, key },
            (None, None) => return Ok(None),
            _ => bail!("HTTPS needs both http.certificate_file and http.key_file"),
        };
        let tls = Self::fixed(files.read()?)?;
        Ok(Some(Self { files: Some(files), ..tls }))
    }

    pub(super) fn fixed(pair: CertifiedKey) -> Result<Self> {
        let (current, latest) = watch::channel(Arc::new(pair));
        let mut config = ServerConfig::builder_with_provider(web_client::crypto())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(Current(latest)));
        config.alpn_protocols = vec![b"http/1.1".into()];
        Ok(Self { files: None, current, config: Arc::new(config) })
    }

    pub(super) fn acceptor(&self) -> TlsAcceptor {
        self.config.clone().into()
    }

    /// Files that are unusable, as they are halfway through a renewal, leave the old pair in use.
    pub(super) async fn follow_files(&self) {
        let Some(files) = &self.files else { return std::future::pending().await };
        let mut last_fault = None;
        loop {
            tokio::time::sleep(POLL_INTERVAL).await;
            let files = files.clone();
            let read = tokio::task::spawn_blocking(move || files.read()).await;
            match read.map_err(anyhow::Error::from).flatten() {
                Ok(pair) => {
                    last_fault = None;
                    if pair.cert != self.current.borrow().cert {
                        self.current.send_replace(Arc::new(pair));
                        tracing::info!("the new HTTPS certificate is in use");
                    }
                }
                Err(error) => {
                    let fault = format!("{error:#}");
                    if last_fault.as_ref() != Some(&fault) {
                        tracing::warn!("the old HTTPS certificate stays in use: {fault}");
                    }
                    last_fault = Some(fault);
                }
            }
        }
    }
}

impl Files {
    fn read(&self) -> Result<CertifiedKey> {
        let (certificate_path, key_path) = (self.certificate.display(), self.key.display());
        let pem = files::read_text(&self.certificate).context("http.certificate_file")?;
        let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect();
        let chain = chain.ok().filter(|chain| !chain.is_empty()).with_context(|| {
            format!("http.certificate_file: {certificate_path} holds no PEM certificate")
        })?;
        let pem = files::read_text(&self.key).context("http.key_file")?;
        let key = PrivateKeyDer::from_pem_slice(pem.as_bytes()).map_err(|_| {
            anyhow!("http.key_file: {key_path} holds no PEM private key without a passphrase")
        })?;
        CertifiedKey::from_der(chain, key, &web_client::crypto()).map_err(|error| match error {
            rustls::Error::InconsistentKeys(_) => anyhow!(
                "http.key_file: {key_path} is not the key of the first certificate in \
                 {certificate_path}"
            ),
            _ => anyhow!("cannot use {certificate_path} and {key_path} for HTTPS: {error}"),
        })
    }
}

impl ResolvesServerCert for Current {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(self.0.borrow().clone())
    }
}
