//! The layout of `docs/architecture.md`, checked against the source of the gateway and the console.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

struct Layout {
    /// The top-level modules by row, from the top. A row imports only from itself and those below.
    rows: &'static [&'static [&'static str]],
    /// The module whose children must form no circle either.
    without_circles: &'static str,
}

const GATEWAY: Layout = Layout {
    rows: &[
        &["cli", "node"],
        &["api"],
        &["features"],
        &["network"],
        &["access"],
        &["events"],
        &["store", "config"],
        &["util"],
    ],
    without_circles: "features",
};

const CONSOLE: Layout = Layout {
    rows: &[&["app"], &["screens"], &["shell"], &["state"], &["client"], &["ui", "browser"]],
    without_circles: "screens",
};

/// Each file's module path, with its text.
type Sources = Vec<(Vec<String>, String)>;

#[test]
fn the_gateway_imports_only_downward_and_in_no_circle() {
    assert_eq!(GATEWAY.faults(&sources("src")), [""; 0]);
}

#[test]
fn the_console_imports_only_downward_and_in_no_circle() {
    assert_eq!(CONSOLE.faults(&sources("../../frontend/src")), [""; 0]);
}

#[test]
fn nothing_outside_the_network_module_touches_a_user_agent_or_a_sip_body() {
    let is_on_the_wire = |text: &str| {
        ["UserAgent", "sip::Body", "sip::Request", "Envelope"].iter().any(|it| text.contains(it))
    };
    let mut sources = sources("src");
    sources.retain(|(_, text)| is_on_the_wire(text));
    let modules: BTreeSet<_> = sources.iter().map(|(path, _)| &*path[0]).collect();
    assert_eq!(modules, BTreeSet::from(["network"]));
}

#[test]
fn an_upward_import_a_circle_and_a_module_outside_the_layout_are_found() {
    let source =
        |path: &str, text: &str| (path.split("::").map(str::to_owned).collect(), text.to_owned());
    let sources = vec![
        source(
            "store::sql",
            "use crate::{util::sync, access::{vault::Vault, policy}}; // crate::api",
        ),
        source("features::alerts", "fn f() { super::calls::ring() }"),
        source("features::calls::line", "use super::super::{board, directory};"),
        source("features::board", "use crate::features::alerts::Alerts;"),
        source("extras", ""),
    ];
    let expected = [
        "extras is in no row",
        "features::alerts is in a circle",
        "features::board is in a circle",
        "features::calls is in a circle",
        "store::sql imports access",
    ];
    assert_eq!(GATEWAY.faults(&sources), expected);
}

impl Layout {
    fn faults(&self, sources: &Sources) -> Vec<String> {
        let row = |path: &[String]| self.rows.iter().position(|row| row.contains(&&*path[0]));
        let unit = |path: &[String]| {
            path[..path.len().min(1 + usize::from(path[0] == self.without_circles))].join("::")
        };
        let (mut faults, mut edges) = (BTreeSet::new(), BTreeMap::<_, BTreeSet<_>>::new());
        for (module, text) in sources {
            if row(module).is_none() {
                faults.insert(format!("{} is in no row", module[0]));
            }
            for import in imports(module, text) {
                if row(&import) < row(module) {
                    faults.insert(format!("{} imports {}", module.join("::"), import[0]));
                } else if unit(&import) != unit(module) {
                    edges.entry(unit(module)).or_default().insert(unit(&import));
                }
            }
        }
        for start in edges.keys() {
            let (mut reached, mut next) = (BTreeSet::new(), vec![start]);
            while let Some(unit) = next.pop() {
                next.extend(edges.get(unit).into_iter().flatten().filter(|it| reached.insert(*it)));
            }
            faults.extend(reached.contains(start).then(|| format!("{start} is in a circle")));
        }
        faults.into_iter().collect()
    }
}

/// Lists every path in a file that starts with `crate::` or `super::`, from the crate's root.
fn imports(module: &[String], text: &str) -> Vec<Vec<String>> {
    let code: String =
        text.lines().map(|line| format!("{} ", line.split("//").next().unwrap())).collect();
    // In a file's own tests, `super` is the file.
    let (own, tests) = code.split_once("mod tests {").unwrap_or((&code, ""));
    let mut found = Vec::new();
    for (code, module) in
        [(own, module.to_vec()), (tests, [module, &["tests".to_owned()]].concat())]
    {
        let starts = code.match_indices("crate::").chain(code.match_indices("super::"));
        for (start, _) in starts.filter(|(start, _)| !code[..*start].ends_with("::")) {
            read_tree(&mut &code[start..], module.clone(), &mut found);
        }
    }
    found.retain(|path| !path.is_empty());
    found
}

/// Reads one path, or one tree of paths in braces, from the start of `text`.
fn read_tree(text: &mut &str, mut path: Vec<String>, found: &mut Vec<Vec<String>>) {
    loop {
        *text = text.trim_start();
        if text.starts_with('{') {
            while !text.starts_with('}') {
                *text = &text[1..];
                read_tree(text, path.clone(), found);
                *text = &text[text.find([',', '}']).unwrap()..];
            }
            *text = &text[1..];
            return;
        }
        let (word, rest) = text
            .split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
        match word {
            // This is the end of a list that has a comma after its last item.
            "" if rest.starts_with('}') => return,
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "" | "self" => {}
            _ => path.push(word.to_owned()),
        }
        *text = rest.strip_prefix("::").unwrap_or(rest);
        if !rest.starts_with("::") {
            return found.push(path);
        }
    }
}

/// Reads the modules under a folder, which is named from this package's.
fn sources(folder: &str) -> Sources {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let (mut sources, mut paths) = (Sources::new(), vec![root.clone()]);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
        } else if !path.ends_with("lib.rs") && !path.ends_with("main.rs") {
            let module = path.strip_prefix(&root).unwrap().with_extension("");
            let module = module.iter().map(|it| it.display().to_string()).filter(|it| it != "mod");
            sources.push((module.collect(), fs::read_to_string(&path).unwrap()));
        }
    }
    assert!(sources.len() > 50, "{} holds too few files to be the source", root.display());
    sources
}
