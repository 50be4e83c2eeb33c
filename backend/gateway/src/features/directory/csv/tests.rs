//! However a file was saved, it gives the same rows or a fault with its line.

use proptest::prelude::*;

use super::*;

const CLEAN: &str = "type,mcptt_id,name,call_sign,tags
user,sip:munoz@mcx.example,José Muñoz,SO1,fire|command
user,sip:lefevre@mcx.example,Zoé Lefèvre,,
group,sip:ems@mcx.example,EMS North,,medical
";

fn rows(bytes: impl AsRef<[u8]>) -> Vec<Row> {
    let mut rows = Vec::new();
    read(bytes.as_ref(), |_, row| rows.push(row)).unwrap();
    rows
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn in_code_page(encoding: &'static encoding_rs::Encoding, text: &str) -> Vec<u8> {
    encoding.encode(text).0.into_owned()
}

#[test]
fn a_clean_file_gives_its_entries() {
    let rows = rows(CLEAN);
    let expected = Entry {
        agency: None,
        shared_with: Vec::new(),
        kind: EntryKind::User,
        id: "sip:munoz@mcx.example".parse().unwrap(),
        name: "José Muñoz".into(),
        call_sign: Some("SO1".into()),
        tags: vec!["fire".into(), "command".into()],
        psi: None,
    };
    assert_eq!(
        rows[0],
        Row { entry: expected, given: Given { psi: false, agency: false, ..Given::ALL } }
    );
    assert_eq!((rows.len(), rows[2].entry.kind), (3, EntryKind::Group));
}

#[test]
fn the_encoding_makes_no_difference() {
    let marked = format!("\u{FEFF}{CLEAN}");
    for bytes in [
        marked.clone().into_bytes(),
        in_code_page(encoding_rs::WINDOWS_1252, CLEAN),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
    ] {
        assert_eq!(rows(&bytes), rows(CLEAN), "{bytes:?}");
    }
}

#[test]
fn a_lone_western_name_is_not_taken_for_another_code_page() {
    let names = "Muñoz,Müller,Søren Ærø,João,Þór,Ståle,O’Neil,Straße,Équipe 1,Zoë,Nº 5,Città,A – B";
    for name in names.split(',') {
        let text = format!("type,mcptt_id,name\nuser,a@mcx.example,{name}\n");
        assert_eq!(rows(in_code_page(encoding_rs::WINDOWS_1252, &text))[0].entry.name, name);
    }
}

#[test]
fn the_layout_makes_no_difference() {
    for text in [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        format!("sep=^\n{}", CLEAN.replace(',', "^")),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        format!("Radios; by name, \"2026\n,,,,\n\n{CLEAN}"),
        CLEAN.replace('\n', "\n\n , ,,,\n# checked\n"),
        CLEAN.replace(',', " ,\u{A0}"),
        CLEAN.replace("EMS North", " \"EMS\r\nNorth\" "),
        CLEAN.replace("fire|command", "\"fire, command;fire\""),
        CLEAN.replace("sip:", "").replace("group", "ｇｒｏｕｐ"),
        CLEAN.replace('\n', ",\n").replace("tags,", "tags"),
        CLEAN.replace("user,", "USER,").replace("é", "e\u{301}"),
        CLEAN.replace("type,mcptt_id,name,call_sign", "Type,\"MCPTT\nID\",NAME,Call-Sign"),
        CLEAN.lines().map(|line| format!("extra,{line},\n")).collect(),
        CLEAN.replace("group,", "type,mcptt_id,name,call_sign,tags\ngroup,"),
    ] {
        assert_eq!(rows(&text), rows(CLEAN), "{text}");
    }
}

#[test]
fn quotes_inside_a_name_are_text() {
    for cell in [r#""Red" Adair"#, r#""""Red"" Adair""#] {
        assert_eq!(rows(CLEAN.replace("EMS North", cell))[2].entry.name, r#""Red" Adair"#);
    }
}

#[test]
fn each_fault_has_its_line_and_cause() {
    let with = |from, to| CLEAN.replace(from, to).into_bytes();
    let named = |name: &str| format!("type,mcptt_id,name\nuser,a@mcx.example,{name}\n");
    for (bytes, line, cause) in [
        (Vec::new(), None, "it is empty"),
        (b"PK\x03\x04\x14\0".to_vec(), None, "it is a workbook (.xlsx"),
        (b"a,b\n1,2\n".to_vec(), Some(1), "there is no header"),
        (with("mcptt_id", "uri"), Some(1), "the header has no column mcptt_id"),
        (with("call_sign", "Name"), Some(1), "the header has the column name twice"),
        (with("type,", "user,a@mcx.example,A\ntype,"), Some(1), "this entry stands above"),
        (with("group,", "team,"), Some(4), "type \"team\" must be one of: user, group"),
        (with("sip:ems@", "sip:"), Some(4), "mcptt_id \"sip:mcx.example\" must have a name"),
        (with("Zoé Lefèvre", " "), Some(3), "name is empty"),
        (with("Zoé", "\"Zoé"), Some(3), "a cell opens a quote"),
        (with("José Muñoz", "Muñoz, José"), Some(2), "\"fire|command\" is beyond the last"),
        (with("Zoé Lefèvre", "Lefèvre, Zoé"), Some(3), "\"Zoé\" seems to be part of the name"),
        (named("\"A\nuser,b@mcx.example,B\"").into_bytes(), Some(2), "a cell opens a quote"),
        (with("SO1", "S\u{1B}1"), Some(2), "call_sign must not contain"),
        (with("tags", "psi"), Some(2), "psi \"fire|command\" must be a URI"),
        (named("\"A\rB\"\r\rx,y,z").into_bytes(), Some(5), "type \"x\""),
        ([CLEAN.as_bytes(), b"user,b@x,Andr\xE9"].concat(), Some(5), "this is not valid UTF-8"),
        (in_code_page(encoding_rs::WINDOWS_1250, &named("Łódź")), Some(2), "the encoding is"),
        (in_code_page(encoding_rs::WINDOWS_1251, &named("Пожарная часть")), Some(2), "the enc"),
        (in_code_page(encoding_rs::MACINTOSH, &named("José")), Some(2), "the encoding is"),
    ] {
        let fault = read(&bytes, |_, _| {}).unwrap_err();
        assert!(fault.line == line && fault.cause.starts_with(cause), "{fault:?}, not {cause}");
    }
}

fn any_entry() -> impl Strategy<Value = Entry> {
    let text = || "[-=+@'\",;| #aé＝\t\n]{0,8}";
    let id = "[-=+;,'a]{1,4}".prop_map(|user| format!("sip:{user}@mcx.example"));
    (id, text(), text(), text()).prop_filter_map("no name", |(id, name, call_sign, tags)| {
        let (call_sign, tags, psi) = (Some(call_sign), vec![tags], id.parse().ok());
        NewEntry { kind: EntryKind::User, name, call_sign, tags, psi, agency: None }
            .validate(id.parse().ok()?)
            .ok()
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn an_export_has_no_formula_and_comes_back_the_same(entry in any_entry()) {
        let file = export([entry.clone()].into_iter()).unwrap();
        for record in ::csv::Reader::from_reader(&*file).records() {
            for cell in record.unwrap().iter().flat_map(|cell| cell.split(';')) {
                prop_assert!(!cell.trim_start().starts_with(['=', '+', '-', '@', '＝']), "{cell}");
            }
        }
        prop_assert_eq!(rows(file), [Row { given: Given { agency: entry.agency.is_some(), ..Given::ALL }, entry }]);
    }

    #[test]
    fn damage_gives_rows_or_a_fault_of_one_line(
        at in 0..CLEAN.len(),
        damage in prop::collection::vec(prop::sample::select(&b"\",;\t\r\n\0\xE9\xFFa"[..]), 1..6),
    ) {
        let (before, after) = CLEAN.as_bytes().split_at(at);
        if let Err(fault) = read(&[before, &damage, after].concat(), |_, _| {}) {
            prop_assert!(fault.line.is_some() && !fault.cause.contains(char::is_control), "{fault:?}");
        }
    }
}
