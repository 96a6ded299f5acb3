//! The manual is true: its commands run, and the gallery's entries give their known answers.

use std::path::{Path, PathBuf};

use crate::common::{reports, shell};
use serde_json::Value;

fn files(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
    let paths = entries.into_iter().flatten().flatten().map(|entry| entry.path());
    paths.filter(|path| path.is_file()).collect()
}

/// Blocks marked `sh` must run as they stand. Those marked `bash` need a cluster, a compiler or
/// the reader's own files.
#[test]
fn every_command_in_the_docs_runs() {
    let mut blocks = 0;
    for page in files("docs").into_iter().chain(files("")) {
        if page.extension().is_none_or(|extension| extension != "md") {
            continue;
        }
        for block in std::fs::read_to_string(&page).unwrap().split("```sh\n").skip(1) {
            let script = block.split("```").next().unwrap();
            let outcome = shell(script);
            assert_eq!(outcome.code, Some(0), "{}:\n{script}\n{}", page.display(), outcome.err);
            blocks += 1;
        }
    }
    assert!(blocks >= 10, "only {blocks} blocks were found");
}

/// Answers that an entry cannot state as a formula of its knobs, from quadrature in 50 digits or
/// a closed form at the entry's own settings.
const REFERENCES: [(&str, f64); 5] = [
    ("trap-flat-spike", 1.5),
    ("quartic", 1.733_945_974_679_822),
    ("keister", -71.633_234_280_225_08),
    ("state-space", 0.020_092_491_454_042_37),
    ("vegas-loses", 0.127_833_337_163_428_6),
];

/// Entries whose lesson is an answer that is wrong with no warning.
const DECEIVERS: [&str; 1] = ["trap-flat-spike"];

fn is_honest(result: &Value, truth: f64) -> bool {
    let is_warned = result["warnings"].as_array().is_some_and(|warnings| !warnings.is_empty());
    let found = result["estimate"].as_f64().zip(result["std_error"].as_f64());
    is_warned
        || found.is_none_or(|(estimate, error)| {
            (estimate - truth).abs() <= 5.0 * error + 1e-11 * truth.abs()
        })
}

#[test]
fn every_gallery_entry_runs_and_gives_its_known_answer() {
    let mut checked = 0;
    for path in files("gallery") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let entry: toml::Table = std::fs::read_to_string(&path).unwrap().parse().unwrap();
        let words = entry["about"].as_str().unwrap().split_whitespace();
        assert!(
            words.filter(|word| word.ends_with(['.', '?'])).count() >= 2,
            "{name} says too little"
        );
        let is_integral = entry.get("view").is_none_or(|view| view.as_str() == Some("integrate"));
        let budget = if is_integral { "-n 1e5" } else { "" };
        let report = &reports(&format!("mcview -e {name} {budget} --seed 1 --json"))[0];
        let results = report["results"].as_array().unwrap();
        assert!(!results.is_empty(), "{name}");
        let is_warned =
            |result: &Value| result["warnings"].as_array().is_some_and(|all| !all.is_empty());
        if name.starts_with("trap-") {
            assert_eq!(results.iter().any(is_warned), !DECEIVERS.contains(&name), "{name}");
        }
        let reference = REFERENCES.iter().find(|known| known.0 == name).map(|known| known.1);
        if let Some(truth) = report["exact"].as_f64().or(reference) {
            let honest = results.iter().all(|result| is_honest(result, truth));
            assert_eq!(honest, !DECEIVERS.contains(&name), "{name}: {report}");
            checked += 1;
        }
    }
    assert!(checked >= 40, "only {checked} answers were checked");
}

#[test]
fn help_leads_with_examples_and_completions_know_the_views() {
    let listing = shell("mcview examples").out;
    assert_eq!(listing.lines().count(), files("gallery").len() + 3);
    let completions = shell("mcview completions bash").out;
    for view in "integrate sample importance resample trials quadrature anova rng watch mcmc filter"
        .split(' ')
    {
        let help = shell(&format!("mcview {view} --help")).out;
        let place = |text| help.find(text).unwrap_or(usize::MAX);
        assert!(place("Examples:\n  ") < place("Usage:"), "{help}");
        assert!(completions.contains(view) && listing.contains(view), "{view}");
    }
}
