//! The `[database]` and `[cluster]` sections.

use std::{
    fmt,
    net::{IpAddr, SocketAddr},
    path::PathBuf,
};

use serde::{Deserialize, Deserializer, de::Error};
use sqlx::{ConnectOptions, postgres::PgConnectOptions};
use url::Url;

/// The parameters allowed in a PostgreSQL URL. The driver would ignore any other and log its value,
/// which may be a password.
const POSTGRES_PARAMETERS: &[&str] = &[
    "host",
    "port",
    "dbname",
    "user",
    "password",
    "options",
    "application_name",
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
];

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Database {
    pub(crate) url: Location,
    /// The folder in which alerts and calls wait while the database cannot take them.
    pub(crate) spool: Option<PathBuf>,
}

/// The location of a database. It is displayed without its password.
#[derive(Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

/// How the nodes that share a PostgreSQL database reach each other.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Cluster {
    /// The address for other nodes to connect to. By default it is a free port at `http.listen`.
    pub(crate) listen: Option<SocketAddr>,
    /// The address that other nodes are given. By default it is that of `listen` or, if that is
    /// every address, the one that the database sees.
    pub(crate) public_address: Option<IpAddr>,
}

impl Location {
    /// Parses a database URL. No error repeats the URL, which may hold a password.
    fn parse(url: &str) -> Result<Self, String> {
        if url.starts_with("postgres://") || url.starts_with("postgresql://") {
            let url: Url = url.parse().map_err(|error| format!("is no URL: {error}"))?;
            if url.query_pairs().any(|(name, _)| !POSTGRES_PARAMETERS.contains(&&*name)) {
                return Err(format!(
                    "may have only these after its ?: {}",
                    POSTGRES_PARAMETERS.join(", ")
                ));
            }
            let options = PgConnectOptions::from_url(&url).map_err(|error| error.to_string())?;
            return Ok(Self::Postgres(Box::new(options)));
        }
        let location = url.strip_prefix("sqlite://").or(url.strip_prefix("sqlite:"));
        // Other tools need `?mode=rwc` to create the file, which happens here anyway.
        match location.map(|location| location.trim_end_matches("?mode=rwc")) {
            Some(path) if !path.is_empty() && path != ":memory:" && !path.contains('?') => {
                Ok(Self::Sqlite(path.into()))
            }
            _ => Err("must be like sqlite://dispatch.db or postgres://user@host/database".into()),
        }
    }
}

impl Default for Location {
    fn default() -> Self {
        Self::Sqlite("dispatch.db".into())
    }
}

impl<'de> Deserialize<'de> for Location {
    fn deserialize<D: Deserializer<'de>>(value: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(value)?).map_err(Error::custom)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(options) => {
                let (user, host, port) =
                    (options.get_username(), options.get_host(), options.get_port());
                let name = options.get_database().unwrap_or(user);
                match options.get_socket() {
                    Some(folder) => {
                        write!(f, "postgres://{user}@/{name}?host={}", folder.display())
                    }
                    None => write!(f, "postgres://{user}@{host}:{port}/{name}"),
                }
            }
        }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_never_shown() {
        let location = Location::parse("postgres://ops:hunter2@db.example/room?sslmode=require");
        assert_eq!(format!("{:?}", location.unwrap()), "postgres://ops@db.example:5432/room");
        for wrong in [
            "postgres://db.example/room?pasword=hunter2",
            "postgres://ops:hunter2@db.example:port/room",
            "postgres://ops:1?hunter2@db.example/room",
            "mysql://ops:hunter2@db.example/room",
        ] {
            assert!(!Location::parse(wrong).unwrap_err().contains("hunter2"), "{wrong}");
        }
    }
}
