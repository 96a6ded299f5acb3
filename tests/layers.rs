//! Imports point one way, as docs/ARCHITECTURE.md sets out.

use std::path::{Path, PathBuf};

/// The crate's modules from the ground up. Each may import only those before it.
#[rustfmt::skip]
const LAYERS: &[&str] = &[
    "text", "error", "cancel", "math", "random", "dist", "stats", "input", "output", "signals",
    "program",
    "formula",
    "model",
    "problem",
    "methods",
    "report",
    "studies",
    "worker", "plot", "cli", "tui",
    "entry", "integral",
];
/// Crates that drive a terminal, and the lowest layer that may use them.
const TERMINAL_CRATES: [&str; 3] = ["ratatui", "crossterm", "indicatif"];
const LOWEST_WITH_TERMINAL: &str = "cli";
/// What the report may not import although it lies below: it describes results, and makes none.
const UNKNOWN_TO_REPORT: [&str; 4] = ["formula", "model", "problem", "methods"];

/// The words and the punctuation of `source`, without its comments. `::` is one token.
fn tokens(source: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while let Some(first) = rest.chars().next() {
        let is_comment = rest.starts_with("//");
        let length = match first {
            _ if is_comment => rest.find('\n').unwrap_or(rest.len()),
            _ if rest.starts_with("::") => 2,
            _ if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        tokens.extend((!is_comment).then_some(&rest[..length]));
        rest = rest[length..].trim_start();
    }
    tokens
}

/// Reads a path such as `a::{b, c::d}` from the front of `rest`, and adds each path that it names.
fn read_paths<'a>(rest: &mut &[&'a str], mut path: Vec<&'a str>, found: &mut Vec<Vec<&'a str>>) {
    while let Some(&token) = rest.split_off_first() {
        match token {
            "{" => {
                while rest.first().is_some_and(|next| *next != "}") {
                    read_paths(rest, path.clone(), found);
                    // What follows a path is `as name`, a comma, or the closing brace.
                    let end = rest.iter().position(|next| [",", "}"].contains(next));
                    *rest = &rest[end.unwrap_or(rest.len())..];
                    *rest = rest.strip_prefix(&[","]).unwrap_or(rest);
                }
                rest.split_off_first();
                return;
            }
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            _ => path.push(token),
        }
        let Some(after) = rest.strip_prefix(&["::"]) else { break };
        *rest = after;
    }
    found.push(path);
}

/// Every path from the crate's root that `source`, the text of `module`, names.
fn imports<'a>(module: &[&'a str], source: &'a str) -> Vec<Vec<&'a str>> {
    let tokens = tokens(source);
    let mut found = Vec::new();
    let mut module = module.to_vec();
    let mut rest = &tokens[..];
    while !rest.is_empty() {
        match rest {
            ["crate" | "super", "::", ..] => read_paths(&mut rest, module.clone(), &mut found),
            // A file's inline tests come last, and their `super` is the file itself.
            ["mod", "tests", "{", after @ ..] => {
                module.push("tests");
                rest = after;
            }
            _ => rest = &rest[1..],
        }
    }
    found
}

/// What is wrong with the imports of one module. `views` are the modules under `studies`.
fn faults(module: &[&str], source: &str, views: &[&str]) -> Vec<String> {
    let height = |name: &str| LAYERS.iter().position(|layer| *layer == name);
    let Some(own_height) = height(module[0]) else {
        return vec![format!("`{}` has no place in LAYERS", module[0])];
    };
    let view = |path: &[&str]| match path {
        ["studies", name, ..] => views.iter().position(|view| view == name),
        _ => None,
    };
    let is_registry = module == ["studies"];
    let is_wrong = |path: &Vec<&str>| {
        let layer = path.first().copied().unwrap_or_default();
        let is_other_study = view(path).is_some() && view(path) != view(module);
        height(layer) > Some(own_height)
            || (module[0] == "studies" && is_other_study && !is_registry)
            || (module[0] == "report" && UNKNOWN_TO_REPORT.contains(&layer))
    };
    let wrong = imports(module, source).into_iter().filter(is_wrong);
    let mut faults: Vec<String> = wrong.map(|path| path.join("::")).collect();
    if Some(own_height) < height(LOWEST_WITH_TERMINAL) {
        let tokens = tokens(source);
        let used = TERMINAL_CRATES.iter().filter(|name| tokens.contains(name));
        faults.extend(used.map(|name| (*name).to_owned()));
    }
    faults
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = paths.flat_map(|path| if path.is_dir() { rust_files(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

#[test]
fn every_import_points_down() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let registry = std::fs::read_to_string(root.join("studies/mod.rs")).unwrap();
    let listed = registry.split("\nviews! {").nth(1).unwrap().split('}').next().unwrap();
    let views: Vec<&str> = listed.split([':', ',']).skip(1).step_by(2).map(str::trim).collect();
    assert!(views.contains(&"integrate") && views.contains(&"watch"), "{views:?}");

    let mut all = Vec::new();
    for file in rust_files(&root) {
        let stem = file.strip_prefix(&root).unwrap().with_extension("");
        let parts = stem.iter().map(|part| part.to_str().unwrap());
        let module: Vec<&str> = parts.filter(|part| *part != "mod").collect();
        if module != ["lib"] && module != ["main"] {
            let source = std::fs::read_to_string(&file).unwrap();
            let found = faults(&module, &source, &views);
            all.extend(found.iter().map(|fault| format!("{}: {fault}", file.display())));
        }
    }
    assert!(all.is_empty(), "these imports point the wrong way:\n{}", all.join("\n"));
}

#[test]
fn each_kind_of_wrong_import_is_caught() {
    let found = |module: &str, source| {
        faults(&Vec::from_iter(module.split("::")), source, &["trials", "integrate"])
    };
    assert_eq!(found("dist", "use crate::{math, model::{A, B as C}};"), ["model::A", "model::B"]);
    assert_eq!(found("methods::a", "fn f() { crate::cli::print() }"), ["cli::print"]);
    assert_eq!(found("studies::trials", "use super::integrate::X;"), ["studies::integrate::X"]);
    assert_eq!(found("report::plot", "use crate::methods::X;"), ["methods::X"]);
    assert_eq!(found("studies::trials", "use ratatui::Frame;"), ["ratatui"]);
    assert!(
        found("studies::trials::a", "use super::super::{View, trials::X}; // crate::tui")
            .is_empty()
    );
}
