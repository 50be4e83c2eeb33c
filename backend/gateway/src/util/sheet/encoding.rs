//! Turns a file's bytes into text whose lines end in `\n` or `\r\n`, or says why that would be a guess.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Fault, quoted};

const REMEDY: &str = "save it as CSV UTF-8";
/// What people give by mistake, by its first bytes.
const OTHER_FORMATS: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a workbook (.xlsx or .ods) or a ZIP archive"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook (.xls)"),
    (b"%PDF-", "a PDF document"),
    (b"\x1F\x8B", "compressed with gzip"),
    (b"\xFF\xFE\0\0", "in UTF-32"),
    (b"\0\0\xFE\xFF", "in UTF-32"),
];

pub(super) fn decode<'a>(bytes: &'a [u8], notes: &mut Vec<String>) -> Result<Cow<'a, str>, Fault> {
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(Fault::of_file(format!("it is {format}: {REMEDY}")));
    }
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let encoding = marked.or_else(|| unmarked_unicode(bytes)).unwrap_or(WINDOWS_1252);
    let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
    let text = with_plain_ends(text);

    let line_with = |wanted| text.lines().position(|line| line.contains(wanted)).map(|at| at + 1);
    if let Some(line) = line_with('\0') {
        return Err(Fault::at(line, format!("this is not text: {REMEDY}")));
    }
    if is_damaged {
        let cause = format!("this is not valid {}, as the rest is: {REMEDY}", encoding.name());
        return Err(Fault { line: line_with(char::REPLACEMENT_CHARACTER), cause });
    }
    if encoding == WINDOWS_1252 {
        notes.extend(check_western(bytes, &text)?);
    }
    Ok(text)
}

/// Mends lines that end in a lone `\r`, and drops the Ctrl+Z or the zeros that some programs end a
/// file with. A file may be large, so the text is copied only if it has either.
fn with_plain_ends(text: Cow<'_, str>) -> Cow<'_, str> {
    let content = text.trim_end_matches(['\x1A', '\0']);
    let has_lone_return = content.split('\r').skip(1).any(|after| !after.starts_with('\n'));
    if content.len() == text.len() && !has_lone_return {
        return text;
    }
    let mut pieces = content.split('\r');
    let mut plain = String::with_capacity(content.len());
    plain.extend(pieces.next());
    plain.extend(pieces.flat_map(|piece| ["\n", piece.strip_prefix('\n').unwrap_or(piece)]));
    plain.into()
}

fn unmarked_unicode(bytes: &[u8]) -> Option<&'static Encoding> {
    // The header and the IDs are ASCII, which in UTF-16 has a zero in every second byte.
    let start = &bytes[..bytes.len().min(1024)];
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    if even.abs_diff(odd) > start.len() / 8 {
        return Some(if odd > even { UTF_16LE } else { UTF_16BE });
    }
    // A code page forms UTF-8's sequences only by chance, so a file with many is damaged UTF-8.
    let (mut sequences, mut strays) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sequences += chunk.valid().bytes().filter(|byte| *byte >= 0xC0).count();
        strays += usize::from(!chunk.invalid().is_empty());
    }
    (sequences >= strays).then_some(UTF_8)
}

/// Any bytes can be read as Windows-1252, so a file in another code page has to be told by its
/// words. Returns a note that shows one, for the operator to judge.
fn check_western(bytes: &[u8], text: &str) -> Result<Option<String>, Fault> {
    let mut words = (1..).zip(text.lines()).flat_map(|(line, content)| {
        let words = content.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic());
        words.filter(|word| !word.is_ascii()).map(move |word| (line, word))
    });
    let Some(first) = words.clone().next() else { return Ok(None) };
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    // A western domain settles the close calls, of which a short list of names gives many.
    let is_western = detector.guess(Some(b"fr"), Utf8Detection::Deny) == WINDOWS_1252;
    match words.find(|(_, word)| is_garbled(word)).or((!is_western).then_some(first)) {
        Some((line, word)) => Err(Fault::at(
            line,
            format!("the encoding is unclear, as Windows-1252 gives {}: {REMEDY}", quoted(word)),
        )),
        None => {
            Ok(Some(format!("Read as Windows-1252: line {} has {}.", first.0, quoted(first.1))))
        }
    }
}

/// A symbol against a letter, or an accented capital after a small letter.
fn is_garbled(word: &str) -> bool {
    let is_symbol = |c: char| !c.is_alphabetic() && !"\u{A0}\u{AD}‘’“”„«»–—…·´°²®™".contains(c);
    word.chars().zip(word.chars().skip(1)).any(|(one, next)| {
        (is_symbol(one) && next.is_alphabetic())
            || (one.is_alphabetic() && is_symbol(next))
            || (one.is_lowercase() && next.is_uppercase() && !next.is_ascii())
    })
}
