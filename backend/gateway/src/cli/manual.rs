//! `manual` and `completions`, both made from the command line's own description.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use clap::{Args, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::{Arguments, print};

/// The end of the first page, in roff.
const CLOSING_SECTIONS: &str = r".SH ENVIRONMENT
.TP
.B MCPTT_DISPATCH_CONFIG
The settings file, unless \fB\-\-config\fR names one.
.TP
\fBMCPTT_DISPATCH_\fISECTION\fB_\fIKEY\fR
Overrides one key of that file, as in MCPTT_DISPATCH_HTTP_LISTEN=127.0.0.1:8081.
.SH FILES
.TP
.I ./mcptt\-dispatch.toml
The settings, if no other file is named.
.TP
.I /etc/mcptt\-dispatch/mcptt\-dispatch.toml
Failing that, the settings of the Debian package.
Commands that use them must run as the user mcptt\-dispatch.
.TP
.I /var/lib/mcptt\-dispatch/
The package's database and key file.
.TP
.I /usr/share/doc/mcptt\-dispatch/
The package's guides. Start with docs/installing.md.
";

#[derive(Args)]
pub(super) struct Options {
    /// Write a page for each command into this folder, instead of printing the first page
    folder: Option<PathBuf>,
}

pub(super) fn run(Options { folder }: Options) -> Result<()> {
    let mut program = Arguments::command().disable_help_subcommand(true);
    program.build();
    let first_page = page(&program)? + CLOSING_SECTIONS;
    let Some(folder) = folder else { return print(first_page.trim_end()) };
    write_pages(&program, &first_page, &folder)
        .with_context(|| format!("cannot write to {}", folder.display()))
}

pub(super) fn print_completions(shell: Shell) -> Result<()> {
    // The script is buffered first, because the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), env!("CARGO_PKG_NAME"), &mut script);
    print(String::from_utf8(script)?.trim_end())
}

/// Writes this command's page, and those of the commands below it.
fn write_pages(command: &clap::Command, text: &str, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    let file = folder.join(Man::new(command.clone()).get_filename());
    fs::write(file, text)?;
    command.get_subcommands().try_for_each(|below| write_pages(below, &page(below)?, folder))
}

fn page(command: &clap::Command) -> Result<String> {
    let source = concat!(env!("CARGO_PKG_NAME"), " ", env!("CARGO_PKG_VERSION"));
    let mut roff = Vec::new();
    Man::new(command.clone()).source(source).render(&mut roff)?;
    Ok(String::from_utf8(roff)?)
}
