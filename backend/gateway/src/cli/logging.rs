//! Where the log goes, and in what form.

use std::{
    fmt::{self, Write},
    io::{self, IsTerminal},
};

use tracing::field::Field;
use tracing_subscriber::{
    EnvFilter,
    field::MakeExt,
    fmt::format::{Writer, debug_fn},
};

use crate::config::{Log, LogFormat, LogLevel};

/// Starts logging. The settings override the command's own level, and `RUST_LOG` overrides both.
pub(super) fn start(level: &str, settings: &Log) {
    let level = match settings.level {
        None => level,
        Some(LogLevel::Error) => "error",
        Some(LogLevel::Warn) => "warn",
        Some(LogLevel::Info) => "info",
        // A library's debug lines may hold whole messages, and so their credentials.
        Some(LogLevel::Debug) => "info,mcptt_dispatch=debug",
    };
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(level));
    let log = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        .with_writer(io::stderr);
    match settings.format {
        LogFormat::Json => log.json().flatten_event(true).init(),
        LogFormat::Text => {
            let fields = debug_fn(write_field).delimited(" ");
            log.with_ansi(io::stderr().is_terminal()).fmt_fields(fields).init();
        }
    }
}

fn write_field(line: &mut Writer<'_>, field: &Field, value: &dyn fmt::Debug) -> fmt::Result {
    if field.name() != "message" {
        write!(line, "{field}=")?;
    }
    write!(OneLine(line), "{value:?}")
}

/// A writer that escapes whatever could start a line of its own, or steer a terminal.
struct OneLine<W>(W);

impl<W: Write> Write for OneLine<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| {
            // The ranges hold Unicode's line separators and its controls of text direction.
            if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
                write!(self.0, "{}", c.escape_default())
            } else {
                self.0.write_char(c)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_forge_a_line_or_steer_a_terminal() {
        let mut line = OneLine(String::new());
        line.write_str("Zoë\r\nERROR \x1b[2J\u{2028}").unwrap();
        assert_eq!(line.0, r"Zoë\r\nERROR \u{1b}[2J\u{2028}");
    }
}
