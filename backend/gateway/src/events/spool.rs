//! The local file in which records wait while the database cannot take them.
//!
//! Each writer has a file of its own in the spool's folder, with one record in JSON on each line,
//! and holds a lock on it. So a file that can be locked was left by a process that has died.

use std::{
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use crate::{store::TimedRecord, util::files};

const EXTENSION: &str = "jsonl";

pub(super) struct Spool {
    folder: PathBuf,
    /// This writer's file, once it could be made.
    own: Option<SpoolFile>,
    /// The length of the records in that file which were written whole.
    length: u64,
    /// The files of dead processes, which stay until their records are in the database.
    inherited: Vec<SpoolFile>,
}

struct SpoolFile {
    path: PathBuf,
    file: File,
    /// Whether it holds a line that this version cannot read.
    is_damaged: bool,
}

impl Spool {
    /// Opens a spool in the folder, and returns the records that dead processes have left there.
    pub(super) fn open(folder: &Path) -> (Self, Vec<TimedRecord>) {
        let mut spool =
            Self { folder: folder.to_owned(), own: None, length: 0, inherited: Vec::new() };
        let mut paths: Vec<_> =
            fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()).collect();
        paths.retain(|path| path.extension().is_some_and(|extension| extension == EXTENSION));
        // The names are version 7 UUIDs, so this puts the oldest first.
        paths.sort();
        let mut left = Vec::new();
        for path in paths {
            match SpoolFile::inherit(&path, &mut left) {
                Ok(file) => spool.inherited.extend(file),
                Err(error) => tracing::error!(%error, "cannot read the spool {}", path.display()),
            }
        }
        if let Err(error) = spool.own_file() {
            tracing::error!(
                %error,
                "cannot write to the folder {}, so a restart would lose the alerts that come while \
                 the database is away: set database.spool",
                folder.display()
            );
        }
        (spool, left)
    }

    /// Returns once the records are on the disk.
    pub(super) fn append<'a>(
        &mut self,
        records: impl IntoIterator<Item = &'a TimedRecord>,
    ) -> io::Result<()> {
        let mut lines = Vec::new();
        for timed in records {
            serde_json::to_writer(&mut lines, timed)?;
            lines.push(b'\n');
        }
        let length = self.length;
        let file = self.own_file()?;
        // This removes whatever a failed append has left of its last line.
        file.set_len(length)?;
        file.seek(SeekFrom::Start(length))?;
        file.write_all(&lines)?;
        file.sync_data()?;
        self.length += lines.len() as u64;
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.length == 0 && self.inherited.is_empty()
    }

    /// Forgets every record, since the database has them all.
    pub(super) fn clear(&mut self) -> io::Result<()> {
        self.inherited.drain(..).try_for_each(SpoolFile::discard)?;
        if std::mem::take(&mut self.length) > 0 {
            self.own_file()?.set_len(0)?;
        }
        Ok(())
    }

    fn own_file(&mut self) -> io::Result<&mut File> {
        let own = self.own.take().map_or_else(|| SpoolFile::create(&self.folder), Ok)?;
        Ok(&mut self.own.insert(own).file)
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        if let Some(own) = self.own.take().filter(|_| self.length == 0) {
            // An empty file that stays behind is removed by the next start.
            drop(own.discard());
        }
    }
}

impl SpoolFile {
    /// The file gets its name once it is locked, so that no other process takes it for a dead one's.
    fn create(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let draft = folder.join(format!("{}.new", uuid::Uuid::now_v7()));
        let (file, path) = (files::create_private(&draft)?, draft.with_extension(EXTENSION));
        file.lock()?;
        fs::rename(&draft, &path)?;
        for folder in folder.ancestors().take(2) {
            // Not every system lets a folder be opened and synced.
            drop(File::open(folder).and_then(|folder| folder.sync_all()));
        }
        Ok(Self { path, file, is_damaged: false })
    }

    /// Adds a file's records to `left`. It gives `None` for the file of a process that is alive.
    fn inherit(path: &Path, left: &mut Vec<TimedRecord>) -> io::Result<Option<Self>> {
        let mut file = File::open(path)?;
        if file.try_lock().is_err() {
            return Ok(None);
        }
        let (mut bytes, mut is_damaged) = (Vec::new(), false);
        file.read_to_end(&mut bytes)?;
        // A last line without its end was cut short by the crash, before anyone was told of it.
        for line in
            bytes.split_inclusive(|byte| *byte == b'\n').filter(|line| line.ends_with(b"\n"))
        {
            match serde_json::from_slice(line) {
                Ok(timed) => left.push(timed),
                Err(_) => is_damaged = true,
            }
        }
        Ok(Some(Self { path: path.to_owned(), file, is_damaged }))
    }

    fn discard(self) -> io::Result<()> {
        if !self.is_damaged {
            return fs::remove_file(&self.path);
        }
        let kept = self.path.with_extension("damaged");
        tracing::error!(
            "some records in the spool cannot be read, and are kept in {}",
            kept.display()
        );
        fs::rename(&self.path, kept)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A line as the first version with a spool wrote it.
    const LINE: &str = r#"{"at":"2026-03-01T14:02:31.000Z","record":{"call_back":{"id":"00000000-0000-7000-8000-000000000001","revision":1,"dispatcher":"desk1","user":"sip:engine7@mcx.example","user_name":null,"urgency":"high","state":"waiting","requested_at":"2026-03-01T14:02:31.000Z","ended_at":null}}}"#;

    fn extensions(folder: &Path) -> Vec<String> {
        let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| path.extension().unwrap().display().to_string()).collect()
    }

    #[test]
    fn records_pass_to_the_next_spool_only_once_their_own_is_gone() {
        let (folder, timed) = (tempfile::tempdir().unwrap(), serde_json::from_str(LINE).unwrap());
        let (mut first, _) = Spool::open(folder.path());
        first.append([&timed]).unwrap();
        first.append([&timed]).unwrap();
        assert_eq!(Spool::open(folder.path()).1, []);

        drop(first);
        let (mut second, left) = Spool::open(folder.path());
        assert_eq!(left, [timed.clone(), timed]);
        second.clear().unwrap();
        drop(second);
        assert!(extensions(folder.path()).is_empty());
    }

    #[test]
    fn a_torn_end_is_dropped_and_a_damaged_line_costs_no_other_and_is_kept() {
        for (text, kept) in
            [(format!("{LINE}\n{{\"at"), vec![]), (format!("?\n{LINE}\n"), vec!["damaged"])]
        {
            let folder = tempfile::tempdir().unwrap();
            fs::write(folder.path().join("left.jsonl"), text).unwrap();
            let (mut spool, left) = Spool::open(folder.path());
            assert_eq!(left.len(), 1);
            spool.clear().unwrap();
            drop(spool);
            assert_eq!(extensions(folder.path()), kept);
        }
    }
}
