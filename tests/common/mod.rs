//! Runs shell lines against the real binary, as a user would type them.

pub mod terminal;

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

/// What a shell line left behind.
pub struct Outcome {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

/// Runs `script` in a new, empty folder, with `mcview` on the path.
pub fn shell(script: &str) -> Outcome {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let binary = Path::new(env!("CARGO_BIN_EXE_mcview"));
    let inherited = std::env::var("PATH").unwrap_or_default();
    let output = Command::new("bash")
        .args(["-e", "-c", script])
        .env("PATH", format!("{}:{inherited}", binary.with_file_name("").display()))
        .env("PROJECT", env!("CARGO_MANIFEST_DIR"))
        .current_dir(folder.path())
        .stdin(Stdio::null())
        .output()
        .expect("bash runs");
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Outcome { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
}

/// The JSON reports that `script` prints, one a line. It must succeed.
pub fn reports(script: &str) -> Vec<Value> {
    let Outcome { code, out, err } = shell(script);
    assert_eq!(code, Some(0), "{script}\n{err}");
    out.lines().map(|line| serde_json::from_str(line).expect("a JSON report")).collect()
}
