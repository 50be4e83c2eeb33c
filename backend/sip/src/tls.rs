//! TLS to the proxy: the settings, the handshake, and what its failures mean to an operator.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{AlertDescription, CertificateError, ClientConfig, RootCertStore};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

/// Read when the endpoint is bound, if any proxy uses TLS. All files are PEM.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tls {
    /// The authorities to trust, in place of the system's.
    pub ca_file: Option<PathBuf>,
    pub client_certificate: Option<ClientCertificate>,
    /// The name or IP address that the proxy's certificate must hold. The default is the proxy's
    /// host as configured, and never a name that DNS SRV gave (RFC 5922 4).
    pub server_name: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ClientCertificate {
    /// Ours first, then any intermediate ones.
    pub certificate_file: PathBuf,
    /// Not encrypted.
    pub key_file: PathBuf,
}

pub(crate) struct Connector {
    connector: TlsConnector,
    server_name: Option<ServerName<'static>>,
}

impl Connector {
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds without CMake")]
    pub(crate) fn new(settings: &Tls) -> Result<Self, String> {
        let builder =
            ClientConfig::builder_with_provider(rustls::crypto::ring::default_provider().into())
                .with_safe_default_protocol_versions()
                .map_err(|error| error.to_string())?
                .with_root_certificates(authorities(settings.ca_file.as_deref())?);
        let config = match &settings.client_certificate {
            None => builder.with_no_client_auth(),
            Some(ClientCertificate { certificate_file, key_file }) => {
                let chain = certificates(certificate_file, "client certificate")?;
                let key = PrivateKeyDer::from_pem_file(key_file).map_err(|error| {
                    unreadable("client key", key_file, "unencrypted key", error)
                })?;
                builder.with_client_auth_cert(chain, key).map_err(|error| {
                    let (key, certificate) = (key_file.display(), certificate_file.display());
                    format!("the key in {key} does not go with the certificate in {certificate}: {error}")
                })?
            }
        };
        let server_name = settings.server_name.as_deref().map(server_name).transpose()?;
        Ok(Self { connector: Arc::new(config).into(), server_name })
    }

    pub(crate) async fn connect(
        &self,
        host: &str,
        stream: TcpStream,
    ) -> Result<TlsStream<TcpStream>, String> {
        let name = self.server_name.clone().map_or_else(|| server_name(host), Ok)?;
        self.connector.connect(name, stream).await.map_err(|error| explain(&error))
    }
}

/// The cause of an error on a connection, which may be TLS's.
pub(crate) fn explain(error: &io::Error) -> String {
    use AlertDescription as Alert;
    use CertificateError as Fault;
    let Some(error) = error.get_ref().and_then(|inner| inner.downcast_ref()) else {
        return error.to_string();
    };
    let meaning = match error {
        rustls::Error::InvalidCertificate(fault) => match fault {
            Fault::UnknownIssuer | Fault::BadSignature => {
                "its certificate is not signed by the CA file's authorities, or the system's if there is no CA file"
            }
            Fault::NotValidForName | Fault::NotValidForNameContext { .. } => {
                "its certificate is for another name than the proxy's host or the TLS server name"
            }
            Fault::Expired | Fault::ExpiredContext { .. } => "its certificate has expired",
            _ => "its certificate cannot be used",
        },
        rustls::Error::AlertReceived(Alert::CertificateRequired) => "it wants a client certificate",
        rustls::Error::AlertReceived(
            Alert::BadCertificate
            | Alert::CertificateExpired
            | Alert::CertificateRevoked
            | Alert::CertificateUnknown
            | Alert::DecryptError
            | Alert::UnknownCA
            | Alert::UnsupportedCertificate,
        ) => "it refused our client certificate",
        rustls::Error::AlertReceived(Alert::HandshakeFailure | Alert::ProtocolVersion)
        | rustls::Error::PeerIncompatible(_) => {
            "it wants a client certificate, or shares no cipher of TLS 1.2 or 1.3 with us"
        }
        rustls::Error::InvalidMessage(_) => "it does not speak TLS on this port",
        _ => return error.to_string(),
    };
    format!("{meaning} ({error})")
}

fn server_name(host: &str) -> Result<ServerName<'static>, String> {
    ServerName::try_from(host.trim_matches(['[', ']']).to_owned())
        .map_err(|_| format!("{host:?} is not a name that a certificate can hold"))
}

fn authorities(ca_file: Option<&Path>) -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    if let Some(file) = ca_file {
        for certificate in certificates(file, "CA")? {
            roots.add(certificate).map_err(|error| {
                format!("the CA file {} holds a damaged certificate: {error}", file.display())
            })?;
        }
    } else {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    }
    if roots.is_empty() {
        return Err("this system has no trusted authorities, and no CA file is set".to_owned());
    }
    Ok(roots)
}

fn certificates(file: &Path, role: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    CertificateDer::pem_file_iter(file)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .and_then(|all| if all.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(all) })
        .map_err(|error| unreadable(role, file, "certificate", error))
}

/// Only an I/O error is quoted: the others may repeat a line of a key.
fn unreadable(role: &str, file: &Path, wanted: &str, error: pem::Error) -> String {
    match error {
        pem::Error::Io(error) => format!("cannot read the {role} file {}: {error}", file.display()),
        _ => format!("the {role} file {} holds no {wanted} in PEM form", file.display()),
    }
}
