//! What the Debian package holds: the manual, the completions, the config file and its place.

use std::{collections::BTreeSet, fs};

use tokio::process::Command;

use crate::support::*;

const PACKAGED_CONFIG: &str = include_str!("../../../../packaging/mcptt-dispatch.toml");

#[tokio::test]
async fn every_command_has_a_page_and_is_completed() {
    let installation = without_network();
    let help = installation.run("--help").await;
    let lines = help.split_once("Commands:\n").unwrap().1.lines();
    let commands = lines.map_while(|line| line.split_whitespace().next());
    let commands = Vec::from_iter(commands.filter(|command| *command != "help"));
    assert!(commands.contains(&"serve"), "{help}");

    installation.run(&format!("manual {}", installation.path("man1").display())).await;
    let page = |name: &str| {
        fs::read_to_string(installation.path(&format!("man1/mcptt-dispatch{name}.1"))).unwrap()
    };
    assert_eq!(installation.run("manual").await, page("").trim_end());
    assert!(page("-account-add").contains(r"\-\-sip\-password\-file"));
    for command in &commands {
        assert!(page("").contains(&format!(r"mcptt\-dispatch\-{command}(1)")), "{command}");
        assert!(page(&format!("-{command}")).contains(&format!(r"mcptt\-dispatch {command}")));
    }
    for shell in ["bash", "zsh", "fish"] {
        let script = installation.run(&format!("completions {shell}")).await;
        assert!(commands.iter().chain(&["sip-password-file"]).all(|word| script.contains(word)));
    }
}

#[tokio::test]
async fn the_packaged_config_is_read_as_it_is_and_with_every_line_switched_on() {
    let installation = without_network();
    for text in [packaged_config(&installation), switched_on(&packaged_config(&installation))] {
        installation.write("config.toml", text);
        installation.run("export").await;
    }
}

#[tokio::test]
async fn the_packaged_config_leaves_out_no_key() {
    let installation = without_network();
    // The error for an unknown key lists the known ones.
    let known_keys = async |prefix: String| {
        installation.write("config.toml", format!("{prefix}stray = 1"));
        let error = Installation::fail(installation.command("export")).await;
        let known = error.split_once("expected").unwrap().1.split('`').skip(1).step_by(2);
        BTreeSet::from_iter(known.map(str::to_owned))
    };
    let keys = |table: &toml::Table| BTreeSet::from_iter(table.keys().cloned());

    let file: toml::Table = switched_on(PACKAGED_CONFIG).parse().unwrap();
    assert_eq!(keys(&file), known_keys(String::new()).await);
    for (name, section) in &file {
        let known = known_keys(format!("{name}.")).await;
        assert_eq!(keys(section.as_table().unwrap()), known, "[{name}]");
    }
}

#[tokio::test]
async fn a_variable_reaches_every_section() {
    let installation = without_network();
    for section in switched_on(PACKAGED_CONFIG).parse::<toml::Table>().unwrap().keys() {
        let variable = format!("MCPTT_DISPATCH_{}_STRAY", section.to_uppercase());
        let mut command = installation.command("export");
        command.env(&variable, "1");
        let error = Installation::fail(command).await;
        assert!(error.contains("stray"), "{variable}: {error}");
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_packaged_binary_uses_the_service_s_database_and_only_as_the_service_s_user() {
    use std::{os::unix, process::Stdio};

    let root = without_network();
    for folder in ["usr/bin", "etc/mcptt-dispatch", "var/lib/mcptt-dispatch", "home"] {
        fs::create_dir_all(root.path(folder)).unwrap();
    }
    let config = root.write("etc/mcptt-dispatch/mcptt-dispatch.toml", packaged_config(&root));
    // Copied by another process: a file that this one had open for writing might be busy.
    let binary = root.path("usr/bin/mcptt-dispatch");
    let copy = Command::new("cp").arg(env!("CARGO_BIN_EXE_mcptt-dispatch")).arg(&binary).status();
    assert!(copy.await.unwrap().success());
    let export = |options: &[&str]| {
        let mut command = Command::new(&binary);
        command.arg("export").args(options).current_dir(root.path("home"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    };

    assert!(export(&[]).output().await.unwrap().status.success());
    assert!(root.path("var/lib/mcptt-dispatch/dispatch.db").exists());

    // Root can give a folder away. For anyone else, /proc is another user's already.
    let state = root.path("var/lib/mcptt-dispatch");
    fs::remove_dir_all(&state).unwrap();
    let is_given_away = unix::fs::chown(root.path("usr"), Some(65_534), None).is_ok();
    unix::fs::symlink(if is_given_away { root.path("usr") } else { "/proc".into() }, state)
        .unwrap();
    for options in [&[][..], &["--config", &config]] {
        let error = Installation::fail(export(options)).await;
        assert!(error.contains("sudo -u mcptt-dispatch"), "{error}");
    }
    assert_eq!(fs::read_dir(root.path("home")).unwrap().count(), 0);
}

fn without_network() -> Installation {
    Installation::new("sip:127.0.0.1:9", "")
}

/// With its state folder moved into the installation.
fn packaged_config(installation: &Installation) -> String {
    PACKAGED_CONFIG.replace("/var/lib", installation.path("var/lib").to_str().unwrap())
}

/// A comment has a space after its `#`, and a setting that is switched off has none.
fn switched_on(config: &str) -> String {
    let lines = config.split_inclusive('\n').filter(|line| !line.starts_with("# "));
    lines.map(|line| line.trim_start_matches('#')).collect()
}
