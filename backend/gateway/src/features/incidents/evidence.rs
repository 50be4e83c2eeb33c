//! An incident's evidence: a ZIP file that can be verified without the gateway.
//!
//! `manifest.json` has the SHA-256 of every other file, and `manifest.sig` its Ed25519 signature, so
//! the files stay verifiable when they are unpacked. The archive's comment, which ends it, signs all
//! the bytes before it.

use std::{
    collections::{BTreeMap, HashMap},
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom, Write},
    path::Path,
    pin::pin,
};

use anyhow::{Context, Result, bail, ensure};
use futures_util::StreamExt;
use ring::{
    digest::{self, SHA256},
    signature::{ED25519, KeyPair, UnparsedPublicKey},
};
use serde::{Deserialize, Serialize};
use shared::{AccountName, Incident, TimelineEntry, Timestamp};
use tokio::task::block_in_place;
use zip::{CompressionMethod, ZipArchive, ZipWriter, write::SimpleFileOptions};

use super::{Error, Incidents, report};
use crate::{
    access::{policy::Actor, vault::Vault},
    features::{
        history::export,
        transmissions::{self, wav::Wav},
    },
};

const MANIFEST: &str = "manifest.json";
const SIGNATURE: &str = "manifest.sig";
const SIGNATURE_DIGITS: usize = 128;
const MAX_MANIFEST_BYTES: u64 = 16 << 20;
const MAX_SOUND_MS: u64 = 6 * 3_600_000;
/// The signature of an archive is of this and its hash, so that it cannot pass for a manifest's.
const ARCHIVE_PREFIX: &[u8] = b"mcptt-dispatch archive ";

#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) incident: String,
    pub(crate) exported_by: AccountName,
    pub(crate) exported_at: Timestamp,
    /// The gateway's public key, in hexadecimal.
    pub(crate) key: String,
    /// The SHA-256 of each file, in hexadecimal.
    pub(crate) files: BTreeMap<String, String>,
}

struct Archive {
    zip: ZipWriter<File>,
    files: BTreeMap<String, String>,
}

pub(crate) fn public_key(vault: &Vault) -> String {
    hex::encode(vault.signer.public_key())
}

impl Incidents {
    /// Writes all that the actor sees and may hear of an incident into a temporary file.
    pub(crate) async fn evidence(&self, actor: &Actor, incident: Incident) -> Result<File, Error> {
        let mut timeline = self.timeline(actor, incident).await?;
        let recorded = |it: &TimelineEntry| it.transmission.clone().filter(|it| it.recorded);
        let talks = timeline.entries.iter().filter_map(recorded);
        if !timeline.complete
            || talks.map(|it| u64::from(it.duration_ms)).sum::<u64>() > MAX_SOUND_MS
        {
            return Err(Error::TooLarge);
        }
        let (mut archive, mut sounds) = (Archive::new()?, HashMap::new());
        for entry in &mut timeline.entries {
            let Some(talk) = recorded(entry) else { continue };
            let mut wav = Wav::default();
            match self.transmissions.sound(actor, talk.id).await {
                Ok((_, frames)) => wav.add(&frames, None),
                Err(transmissions::Error::Store(error)) => return Err(error.into()),
                // One damaged recording must not keep the rest from an inquiry.
                Err(error) => {
                    entry.message = format!("{} Its sound is missing. {error}", entry.message);
                    continue;
                }
            }
            let (name, bytes) =
                (format!("audio/{}.wav", talk.id), pin!(wav.into_stream().1).concat().await);
            archive.add(&name, &bytes)?;
            sounds.insert(talk.id, name);
        }
        let (exported_by, exported_at) = (actor.name().clone(), Timestamp::now());
        archive.add(
            "report.html",
            report::write(&timeline, &sounds, (&exported_by, exported_at)).as_bytes(),
        )?;
        archive.add("timeline.csv", &export::csv(export::TIMELINE, true, &timeline.entries)?)?;
        archive
            .add("timeline.json", &serde_json::to_vec_pretty(&timeline).context("a timeline")?)?;
        let (incident, key, files) =
            (timeline.incident.label(), public_key(&self.vault), archive.files.clone());
        let manifest = Manifest { incident, exported_by, exported_at, key, files };
        Ok(archive.sign(&manifest, &self.vault).context("cannot write the evidence")?)
    }
}

impl Archive {
    fn new() -> Result<Self> {
        let file = tempfile::tempfile().context("cannot make a temporary file")?;
        Ok(Self { zip: ZipWriter::new(file), files: BTreeMap::new() })
    }

    fn add(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        block_in_place(|| {
            let options =
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            self.zip.start_file(name, options)?;
            self.files.insert(name.to_owned(), hash(bytes)?);
            Ok(self.zip.write_all(bytes)?)
        })
    }

    fn sign(mut self, manifest: &Manifest, vault: &Vault) -> Result<File> {
        let manifest = serde_json::to_vec_pretty(manifest)?;
        self.add(MANIFEST, &manifest)?;
        self.add(SIGNATURE, vault.signer.sign(&manifest).as_ref())?;
        block_in_place(|| {
            self.zip.set_comment("0".repeat(SIGNATURE_DIGITS))?;
            let mut file = self.zip.finish()?;
            let signature = vault.signer.sign(&before_comment(&mut file)?);
            file.write_all(hex::encode(signature).as_bytes())?;
            file.rewind()?;
            Ok(file)
        })
    }
}

/// Verifies an archive, or the folder that it was unpacked into, by the key that it names itself.
pub(crate) fn verify(path: &Path) -> Result<Manifest> {
    if path.is_dir() {
        let mut names = Vec::new();
        list_files(path, "", &mut names)?;
        return verify_files(names, |name, read| read(&mut File::open(path.join(name))?));
    }
    let mut zip = ZipArchive::new(File::open(path)?).context("it is no ZIP file, or is damaged")?;
    let names = zip.file_names().map(|name| Ok(name?.into_owned())).collect::<Result<_>>()?;
    let manifest = verify_files(names, |name, read| read(&mut zip.by_name(name)?))?;
    let (mut file, mut comment) = (zip.into_inner(), Vec::new());
    let signed = before_comment(&mut file)?;
    file.read_to_end(&mut comment)?;
    let signature = hex::decode(&comment).ok().filter(|it| hex::encode(it).as_bytes() == comment);
    ensure!(
        signature.is_some_and(|signature| is_signed(&manifest.key, &signed, &signature)),
        "its files are intact, but the archive around them has been changed or packed anew"
    );
    Ok(manifest)
}

type Reading<'a> = &'a mut dyn FnMut(&mut dyn Read) -> Result<()>;

fn verify_files(
    names: Vec<String>,
    mut open: impl FnMut(&str, Reading) -> Result<()>,
) -> Result<Manifest> {
    let (mut text, mut signature) = (Vec::new(), Vec::new());
    for (name, bytes) in [(MANIFEST, &mut text), (SIGNATURE, &mut signature)] {
        let mut read =
            |file: &mut dyn Read| Ok(file.take(MAX_MANIFEST_BYTES).read_to_end(bytes).map(drop)?);
        open(name, &mut read).with_context(|| format!("{name} is missing or has been changed"))?;
    }
    let manifest = serde_json::from_slice::<Manifest>(&text).ok();
    let manifest = manifest.filter(|it| is_signed(&it.key, &text, &signature));
    let manifest =
        manifest.with_context(|| format!("{MANIFEST} or its signature has been changed"))?;
    let is_known = |name: &&String| {
        manifest.files.contains_key(*name) || [MANIFEST, SIGNATURE].contains(&name.as_str())
    };
    if let Some(stranger) = names.iter().find(|name| !is_known(name)) {
        bail!("{stranger:?} is not in the manifest");
    }
    for (name, expected) in &manifest.files {
        // Only a name that was found is opened, so a manifest cannot lead outside its folder.
        ensure!(names.contains(name), "{name:?} is missing");
        let mut compare = |file: &mut dyn Read| {
            (hash(file)? == *expected).then_some(()).context("its hash differs")
        };
        open(name, &mut compare).with_context(|| format!("{name} has been changed"))?;
    }
    Ok(manifest)
}

fn list_files(folder: &Path, prefix: &str, names: &mut Vec<String>) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        match entry.file_type()?.is_dir() {
            true => list_files(&entry.path(), &format!("{name}/"), names)?,
            false => names.push(name),
        }
    }
    Ok(())
}

/// Gives what an archive's comment signs, and leaves the file at the start of that comment.
fn before_comment(file: &mut File) -> Result<Vec<u8>> {
    let length = file.seek(SeekFrom::End(-(SIGNATURE_DIGITS as i64)))?;
    file.rewind()?;
    Ok([ARCHIVE_PREFIX, hash(file.take(length))?.as_bytes()].concat())
}

fn is_signed(key: &str, message: &[u8], signature: &[u8]) -> bool {
    hex::decode(key)
        .is_ok_and(|key| UnparsedPublicKey::new(&ED25519, key).verify(message, signature).is_ok())
}

fn hash(mut bytes: impl Read) -> io::Result<String> {
    let (mut hasher, mut buffer) = (digest::Context::new(&SHA256), vec![0; 64 * 1024]);
    loop {
        match bytes.read(&mut buffer)? {
            0 => return Ok(hex::encode(hasher.finish())),
            count => hasher.update(&buffer[..count]),
        }
    }
}
