//! Lays environment variables over a TOML text, and words each fault in one line.

use anyhow::{Result, anyhow};
use toml::{Table, Value};

use super::Config;

const PREFIX: &str = "MCPTT_DISPATCH_";
/// The sections of the settings. A variable that names none of them is ignored, because Kubernetes
/// sets some with this prefix for a service.
const SECTIONS: &[&str] = &[
    "http",
    "database",
    "cluster",
    "sip",
    "mcptt",
    "mcdata",
    "patches",
    "media",
    "alerts",
    "console",
    "retention",
    "secrets",
    "metrics",
    "log",
    "webhooks",
    "oidc",
    "xcap",
    "security",
    "map",
    "recording",
];

/// An environment variable of the form `MCPTT_DISPATCH_SECTION_KEY=value`.
struct Override {
    variable: String,
    section: String,
    key: String,
    text: String,
    /// The value as TOML. A variable has no type, so it is read as text where TOML fails.
    typed: Option<Value>,
}

pub(super) fn merge(
    text: &str,
    variables: impl IntoIterator<Item = (String, String)>,
) -> Result<Config> {
    let file: Table = text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        anyhow!("line {}: {}", before.matches('\n').count() + 1, one_line(error.message()))
    })?;
    let mut overrides: Vec<_> = variables.into_iter().filter_map(Override::parse).collect();
    loop {
        let mut table = file.clone();
        overrides.iter().for_each(|each| each.apply(&mut table));
        let error = match serde_path_to_error::deserialize(table) {
            Ok(config) => return Ok(config),
            Err(error) => error,
        };
        let path = error.path().to_string();
        let reason = one_line(error.inner().message()).replace("unknown field", "unknown key");
        match overrides.iter_mut().find(|each| path == format!("{}.{}", each.section, each.key)) {
            Some(culprit) if culprit.typed.is_some() => culprit.typed = None,
            Some(culprit) => return Err(anyhow!("{path}, from {}: {reason}", culprit.variable)),
            None => return Err(anyhow!("{path}: {reason}")),
        }
    }
}

impl Override {
    fn parse((variable, text): (String, String)) -> Option<Self> {
        let name = variable.strip_prefix(PREFIX)?.to_ascii_lowercase();
        let (section, key) = name.split_once('_')?;
        SECTIONS.contains(&section).then(|| Self {
            section: section.to_owned(),
            key: key.to_owned(),
            typed: text.parse().ok(),
            variable,
            text,
        })
    }

    fn apply(&self, table: &mut Table) {
        let section = table.entry(&self.section).or_insert_with(|| Table::new().into());
        if let Value::Table(section) = section {
            let value = self.typed.clone().unwrap_or_else(|| self.text.clone().into());
            section.insert(self.key.clone(), value);
        }
    }
}

fn one_line(message: &str) -> String {
    message.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn load(text: &str, variables: &[(&str, &str)]) -> Result<Config> {
        merge(
            text,
            variables.iter().map(|(name, value)| (format!("{PREFIX}{name}"), (*value).into())),
        )
    }

    #[test]
    fn variables_override_the_file_whatever_their_type() {
        let variables =
            [("MCPTT_OUTCOME_TIMEOUT_S", "5"), ("SECRETS_KEY_FILE", "7"), ("SERVICE_HOST", "x")];
        let config = load("[mcptt]\noutcome_timeout_s = 9", &variables).unwrap();
        assert_eq!(config.mcptt.outcome_timeout.as_secs(), 5);
        assert_eq!(config.key_file(), Path::new("7"));
    }

    #[test]
    fn sign_on_asks_for_the_key_management_scope_only_with_a_kms_and_only_once() {
        let key_scopes = |more: &str| {
            let oidc = Config::from_text(&format!(
                "oidc.issuer = 'https://id.example'\noidc.client_id = 'c'\n{more}"
            ))
            .unwrap()
            .oidc;
            Vec::from_iter(oidc.unwrap().scopes.into_iter().filter(|scope| scope.contains("key")))
        };
        let kms = "security.kms_url = 'https://kms.example'";
        assert_eq!(key_scopes(""), [""; 0]);
        assert_eq!(key_scopes(kms), ["3gpp:mc:ptt_key_management_service"]);
        assert_eq!(
            key_scopes(&format!("{kms}\noidc.scopes = ['3gpp:mcptt:key_management_server']")),
            ["3gpp:mcptt:key_management_server"]
        );
    }

    #[test]
    fn each_fault_is_one_line_that_names_its_place() {
        for (text, variables, expected) in [
            ("[http]\nlisen = 1", &[][..], "http.lisen: unknown key"),
            (
                "[security]\nkms_url = 'http://kms.example'",
                &[],
                "security.kms_url: must be an https",
            ),
            ("[security]\nmedia = false", &[], "security: missing field `kms_url`"),
            ("[htp]", &[], "htp: unknown key"),
            ("[http]\n\nlisten = ", &[], "line 3: "),
            ("[sip]\nlisten = '5062'", &[], "sip.listen: "),
            ("[mcptt]\noutcome_timeout_s = 0", &[], "mcptt.outcome_timeout_s: must be"),
            ("[database]\nurl = 'mysql://u:secret@h'", &[], "database.url: must be like"),
            ("", &[("HTTP_LISEN", "1")], "http.lisen, from MCPTT_DISPATCH_HTTP_LISEN: unknown"),
        ] {
            let error = load(text, variables).unwrap_err().to_string();
            assert!(error.starts_with(expected), "{error}");
            assert!(!error.contains('\n') && !error.contains(":secret"), "{error}");
        }
    }
}
