//! The small files that an operator hands us, and the private ones that we make.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use shared::Secret;

const MAX_TEXT_BYTES: u64 = 1 << 20;

/// Reads UTF-8, or the UTF-16 with a byte-order mark that Windows tools write.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let text = File::open(path).map_err(anyhow::Error::from).and_then(decode);
    text.with_context(|| format!("cannot read {}", path.display()))
}

/// Reads a password, without the line break that an editor or `echo` adds.
pub(crate) fn read_secret(path: &Path) -> Result<Secret> {
    one_line(&read_text(path)?).with_context(|| format!("cannot use {}", path.display()))
}

/// Reads a token and trims it. Unlike a password, a token never starts or ends with a space.
pub(crate) fn read_token(path: &Path) -> Result<Secret> {
    one_line(read_text(path)?.trim()).with_context(|| format!("cannot use {}", path.display()))
}

pub(crate) fn read_secret_from_stdin() -> Result<Secret> {
    decode(io::stdin()).and_then(|text| one_line(&text)).context("cannot use standard input")
}

/// Creates a file that only its owner can read, and the folders above it. Fails if it exists.
pub(crate) fn create_private(path: &Path) -> io::Result<File> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}

fn decode(source: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    source.take(MAX_TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MAX_TEXT_BYTES, "it is larger than 1 MiB");
    let (text, encoding, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
    ensure!(!is_damaged && !text.contains('\0'), "it is not {} text", encoding.name());
    Ok(text.into_owned())
}

fn one_line(text: &str) -> Result<Secret> {
    let line = text.trim_end_matches(['\r', '\n']);
    ensure!(!line.is_empty(), "it is empty");
    ensure!(!line.contains(['\r', '\n']), "it has more than one line");
    Ok(Secret::new(line))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_the_same_however_it_was_saved() {
        for bytes in [&b"p\xc3\xa9 \n"[..], b"\xef\xbb\xbfp\xc3\xa9 \r\n", b"\xff\xfep\0\xe9\0 \0"]
        {
            assert_eq!(one_line(&decode(bytes).unwrap()).unwrap().expose(), "pé ");
        }
        assert!(decode(&b"p\xe9"[..]).is_err());
        assert!(one_line("a\nb\n").is_err());
    }
}
