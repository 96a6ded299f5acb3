//! `mcview watch` on real pipes and growing files.

use std::io::Write;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn spawn(arguments: &[&str]) -> std::io::Result<Child> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mcview"));
    command.args(["watch", "--json"]).args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()
}

fn report(child: Child) -> Result<Value, Box<dyn std::error::Error>> {
    let output = child.wait_with_output()?;
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Lines of uniforms on 0..1.
fn uniforms() -> impl Iterator<Item = String> {
    let states =
        std::iter::successors(Some(12_345u64), |state| Some(state * 48_271 % 2_147_483_647));
    states.map(|state| format!("{}\n", state as f64 / 2_147_483_647.0))
}

#[test]
fn a_tolerance_ends_an_endless_pipe() -> Outcome {
    let mut child = spawn(&["--abs-tol", "0.005"])?;
    let mut pipe = child.stdin.take().ok_or("no stdin")?;
    let written = uniforms().take_while(|line| pipe.write_all(line.as_bytes()).is_ok()).count();
    let report = report(child)?;
    // A uniform needs (1.96 / 0.005)² / 12 = 12,805 draws.
    let draws = report["draws"].as_u64().ok_or("no draws")?;
    assert!((11_000..16_000).contains(&draws), "{draws} of {written}");
    assert_eq!(report["tolerance"]["met"], true);
    Ok(())
}

#[test]
fn a_pipe_that_falls_silent_does_not_hold_up_the_time_limit() -> Outcome {
    let mut child = spawn(&["--max-time", "1s"])?;
    let mut pipe = child.stdin.take().ok_or("no stdin")?;
    pipe.write_all(b"x\n1\n2\n6\n100")?;
    assert_eq!(report(child)?["results"][0]["estimate"], 3.0);
    Ok(())
}

#[test]
fn following_stan_ends_with_its_closing_comment() -> Outcome {
    let mut file = tempfile::NamedTempFile::new()?;
    file.write_all(b"# stan_version_major = 2\nlp__,mu\n-1,1\n-1,2")?;
    let child = spawn(&["--follow", &file.path().to_string_lossy()])?;
    std::thread::sleep(Duration::from_millis(200));
    file.write_all(b"1\n#  Elapsed Time: 0.1 seconds (Warm-up)\n")?;
    let report = report(child)?;
    assert_eq!(report["results"][0]["estimate"], 11.0);
    assert_eq!(report["sampler_columns"][0], "lp__");
    Ok(())
}

#[test]
fn an_endless_line_is_refused() -> Outcome {
    let mut child = spawn(&[])?;
    let mut pipe = child.stdin.take().ok_or("no stdin")?;
    while pipe.write_all(&[b'1'; 1 << 16]).is_ok() {}
    let output = child.wait_with_output()?;
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr)?.contains("line 1 is longer than the limit"));
    Ok(())
}
