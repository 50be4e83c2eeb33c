//! A directory file. What is imported can be exported, and imports the same again.

#![no_main]

// The gateway keeps its reader private, so its source is compiled in.
#[allow(dead_code, unused_imports, reason = "the gateway uses more of it")]
#[path = "../../backend/gateway/src/features/directory"]
mod directory {
    pub(crate) mod csv;

    pub(crate) fn entries(bytes: &[u8]) -> Option<Vec<shared::Entry>> {
        let mut entries = Vec::new();
        csv::read(bytes, |_, row| entries.push(row.entry)).ok()?;
        Some(entries)
    }
}

#[allow(dead_code, unused_imports, reason = "the gateway uses more of it")]
#[path = "../../backend/gateway/src/util"]
mod util {
    pub(crate) mod sheet;
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(entries) = directory::entries(bytes) {
        let exported = directory::csv::export(entries.iter().cloned()).unwrap();
        assert_eq!(directory::entries(&exported), Some(entries));
    }
});
