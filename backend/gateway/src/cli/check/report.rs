//! The file that `check --report` writes for a vendor.
//!
//! It holds only settings that are named here, so a new secret cannot slip in. The capture has no
//! credentials and no sound. Nothing is compressed, so anyone can search the file before sending it.

use std::{
    fmt::{Display, Write as _},
    fs::File,
    io::Write,
    path::Path,
    sync::{Arc, Mutex},
    time::SystemTime,
};

use anyhow::{Context, Result};
use shared::Timestamp;
use sip::{Direction, Packet};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use crate::{
    config::Config,
    network::{
        desks::Settings,
        traces::{self, pcap},
    },
    store::StoredAccount,
    util::sync::lock,
};

const MAX_PACKETS: usize = 20_000;
const RTP_HEADER_BYTES: usize = 12;
/// A shorter secret would match all over the capture, and so be given away by its own removal.
const SHORTEST_SEARCHED_SECRET: usize = 6;

pub(super) struct Report {
    file: File,
    settings: String,
    secrets: Vec<String>,
    /// The packets, each with the name of Wireshark's dissector for it.
    packets: Arc<Mutex<Vec<(&'static str, Packet)>>>,
}

impl Report {
    pub(super) fn create(path: &Path) -> Result<Self> {
        let file =
            File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { file, settings: String::new(), secrets: Vec::new(), packets: Arc::default() })
    }

    /// Notes the settings, and makes them capture the packets.
    pub(super) fn watch(&mut self, config: &mut Config) {
        let packets = self.packets.clone();
        let keep = move |dissector, packet| {
            let mut packets = lock(&packets);
            if packets.len() < MAX_PACKETS {
                packets.push((dissector, packet));
            }
        };
        let keep_sip = keep.clone();
        config.sip.tap =
            Some(sip::Tap::new(move |it| keep_sip("sip", traces::without_secrets(&it))));
        config.media.tap = Some(media::Tap::new(move |it| {
            let (dissector, bytes) = match it.channel {
                media::Channel::Rtp => {
                    ("rtp", it.bytes.get(..RTP_HEADER_BYTES).unwrap_or_default())
                }
                media::Channel::Rtcp | media::Channel::Floor => ("rtcp", it.bytes),
            };
            let direction = if it.is_sent { Direction::Sent } else { Direction::Received };
            let (at, local, remote, bytes) =
                (SystemTime::now(), it.local, it.remote, bytes.to_vec().into());
            keep(dissector, Packet { at, direction, local, remote, transport: "udp", bytes });
        }));

        let Config { sip, mcptt, media, xcap, security, .. } = config;
        let root = |url: &url::Url| format!("{}{}", url.origin().ascii_serialization(), url.path());
        self.set("sip.listen", [sip.listen]);
        self.set("sip.proxy", &sip.proxies);
        self.set("sip.public_address", &sip.public_address);
        self.set("mcptt.psi", &mcptt.psi);
        self.set("mcptt.authorise_in", [format!("{:?}", mcptt.authorise_in).to_lowercase()]);
        self.set("mcptt.element_names", [format!("{:?}", mcptt.element_names).to_lowercase()]);
        self.set("media.listen", media.listen);
        self.set("media.public_address", media.public_address);
        self.set("media.ports", [format!("{}-{}", media.ports.start(), media.ports.end())]);
        self.set("media.queueing", [media.queueing]);
        self.set("xcap.root", xcap.root.as_ref().map(root));
        self.set("xcap.group_root", xcap.group_root.as_ref().map(root));
        self.set("xcap.profile_path", [&xcap.profile_path]);
        self.set("xcap.profile_index", [xcap.profile_index]);
        self.set("xcap.service_configuration_path", [&xcap.service_configuration_path]);
        self.set("xcap.group_path", [&xcap.group_path]);
        if let Some(security) = security {
            self.set("security.kms_url", [root(&security.kms_url)]);
            self.set("security.server_id", &security.server_id);
            self.set("security.gms_psi", &security.gms_psi);
            self.set("security.gms_id", &security.gms_id);
        }
        let roots = xcap.root.iter().chain(&xcap.group_root);
        self.secrets.extend(roots.filter_map(|url| Some(url.password()?.to_owned())));
    }

    pub(super) fn describe_desks(&mut self, desks: &[(StoredAccount, Settings)]) {
        for (_, Settings { account, mcptt_id, sender, identity, service }) in desks {
            self.set(format!("{account}.mcptt_id"), [mcptt_id]);
            self.set(format!("{account}.sip_uri"), [&sender.sip_uri]);
            self.set(format!("{account}.sip_user"), &identity.username);
            self.set(format!("{account}.client_id"), [&sender.client_id]);
            self.set(format!("{account}.has_sip_password"), [identity.password.is_some()]);
            self.set(format!("{account}.has_access_token"), [service.access_token.is_some()]);
            self.secrets.extend(identity.password.clone());
            self.secrets.extend(service.access_token.iter().map(|it| it.expose().to_owned()));
        }
    }

    pub(super) fn write(self, findings: &[String]) -> Result<()> {
        let mut packets = std::mem::take(&mut *lock(&self.packets));
        packets.sort_by_key(|(_, packet)| packet.at);
        let (version, system) = (env!("CARGO_PKG_VERSION"), std::env::consts::OS);
        let text = format!(
            "mcptt-dispatch {version} on {system} {}, {}\n\nSettings\n{}\nFindings\n{}\n",
            std::env::consts::ARCH,
            Timestamp::now(),
            self.settings,
            findings.join("\n")
        );
        let capture =
            pcap::write_mixed(packets.iter().map(|(dissector, packet)| (*dissector, packet)));
        let mut zip = ZipWriter::new(&self.file);
        for (name, mut content) in [("report.txt", text.into_bytes()), ("capture.pcap", capture)] {
            self.secrets.iter().for_each(|secret| blank_out(&mut content, secret.as_bytes()));
            zip.start_file(
                name,
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
            )?;
            zip.write_all(&content)?;
        }
        Ok(zip.finish()?.flush()?)
    }

    fn set<T: Display>(&mut self, key: impl Display, values: impl IntoIterator<Item = T>) {
        for value in values {
            let _ = writeln!(self.settings, "{key} = {value}");
        }
    }
}

/// Overwrites a secret wherever a server has echoed it, so that all lengths still hold.
fn blank_out(content: &mut [u8], secret: &[u8]) {
    let starts = content.len().saturating_sub(secret.len().saturating_sub(1));
    for start in (0..starts).filter(|_| secret.len() >= SHORTEST_SEARCHED_SECRET) {
        if content[start..].starts_with(secret) {
            content[start..start + secret.len()].fill(b'*');
        }
    }
}
