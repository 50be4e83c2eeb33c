//! What the binary does differently when the Debian package has installed it.
//!
//! A binary anywhere else never looks at the package's files, so a build from source cannot migrate
//! the service's database by accident.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};

const BINARY: &str = "usr/bin/mcptt-dispatch";
const CONFIG: &str = "etc/mcptt-dispatch/mcptt-dispatch.toml";
const STATE: &str = "var/lib/mcptt-dispatch";
const LOCAL_CONFIG: &str = "mcptt-dispatch.toml";

/// Chooses the settings file to read. Where none is named or at hand, it is the service's: with the
/// built-in defaults, a command would make a second database in the current folder.
///
/// Only the service's user may use that file. Root would make files that the service cannot open.
pub(super) fn config_file(named: Option<PathBuf>) -> Result<Option<PathBuf>> {
    let Some(root) = root() else { return Ok(named) };
    let packaged = root.join(CONFIG);
    let local = || Some(PathBuf::from(LOCAL_CONFIG)).filter(|file| file.exists());
    let file = named.or_else(local).unwrap_or_else(|| packaged.clone());

    let real = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let owners = owner(&root.join(STATE)).zip(owner(Path::new("/proc/self")));
    ensure!(
        real(&file) != real(&packaged) || owners.is_none_or(|(service, us)| service == us),
        "the service's files belong to its own user. Put `sudo -u mcptt-dispatch` before the command"
    );
    Ok(Some(file))
}

/// Finds the root under which the package is unpacked, if this binary belongs to it.
fn root() -> Option<PathBuf> {
    let binary = env::current_exe().ok().filter(|binary| binary.ends_with(BINARY))?;
    binary.ancestors().nth(Path::new(BINARY).components().count()).map(Path::to_owned)
}

#[cfg(unix)]
fn owner(path: &Path) -> Option<u32> {
    Some(std::os::unix::fs::MetadataExt::uid(&fs::metadata(path).ok()?))
}

#[cfg(not(unix))]
fn owner(_: &Path) -> Option<u32> {
    None
}
