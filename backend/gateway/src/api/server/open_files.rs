//! The system's limit on open files, against which every connection and media socket counts.

use std::io;

use crate::config::Config;

/// The files that no setting governs: SIP connections, the database, webhooks and the like.
const OTHER_FILES: usize = 512;
const REMEDY: &str = "raise it with LimitNOFILE in systemd, or with ulimit -n";

/// Raises the limit as far as the system allows, and warns if the settings need more than that.
pub(crate) fn raise_limit(config: &Config) {
    // WebSockets and refused connections come on top of `max_connections`.
    let needed = config.http.max_connections * 3 / 2 + config.media.ports.len() + OTHER_FILES;
    system::raise_limit(needed as u64);
    if let Some(limit) = system::limit().filter(|limit| *limit < needed as u64) {
        tracing::warn!(
            "the limit on open files is {limit}, and http.max_connections and media.ports need \
             {needed}: {REMEDY}, or lower those settings"
        );
    }
}

/// Returns the text of an error, with the limit and the remedy if the limit caused it.
pub(super) fn explain(error: &io::Error) -> String {
    match system::limit().filter(|_| system::is_past_limit(error)) {
        Some(limit) => format!("the limit of {limit} open files is reached: {REMEDY}"),
        None => error.to_string(),
    }
}

#[cfg(unix)]
mod system {
    use rustix::{
        io::Errno,
        process::{Resource, Rlimit, getrlimit, setrlimit},
    };

    pub(super) fn limit() -> Option<u64> {
        getrlimit(Resource::Nofile).current
    }

    /// Raises the soft limit to the hard one, which takes no privilege. macOS reports no hard limit
    /// and yet refuses an unlimited soft one, so there it asks for what is `needed`.
    pub(super) fn raise_limit(needed: u64) {
        let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
        let wanted = maximum.unwrap_or(needed);
        if current.is_some_and(|current| current < wanted)
            && let Err(error) =
                setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum })
        {
            tracing::debug!(%error, "cannot raise the limit on open files");
        }
    }

    pub(super) fn is_past_limit(error: &std::io::Error) -> bool {
        Errno::from_io_error(error) == Some(Errno::MFILE)
    }
}

/// Windows has no such limit on sockets.
#[cfg(not(unix))]
mod system {
    pub(super) fn limit() -> Option<u64> {
        None
    }

    pub(super) fn raise_limit(_needed: u64) {}

    pub(super) fn is_past_limit(_error: &std::io::Error) -> bool {
        false
    }
}
