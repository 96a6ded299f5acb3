//! `mcview watch` on real pipes and growing files.

use crate::common::{reports, shell};

#[test]
fn a_tolerance_ends_an_endless_pipe() {
    let uniforms =
        "awk 'BEGIN { s = 1; while (1) { s = s * 48271 % 2147483647; print s / 2147483647 } }'";
    let report = &reports(&format!("{uniforms} | mcview watch --abs-tol 0.005 --json"))[0];
    // A uniform needs (1.96 / 0.005)² / 12 = 12,805 draws.
    assert!((11_000..16_000).contains(&report["draws"].as_u64().unwrap()), "{report}");
    assert_eq!(report["tolerance"]["met"], true);
}

#[test]
fn a_pipe_that_falls_silent_does_not_hold_up_the_time_limit() {
    let script = r"mkfifo pipe; exec 3<>pipe; printf 'x\n1\n2\n6\n100' >&3
                   mcview watch --max-time 1s --json <pipe";
    assert_eq!(reports(script)[0]["results"][0]["estimate"], 3.0);
}

#[test]
fn following_stan_ends_with_its_closing_comment() {
    let script = r"printf '# stan_version_major = 2\nlp__,mu\n-1,1\n-1,2' >chain.csv
                   (sleep 0.3; printf '1\n#  Elapsed Time: 0.1 seconds\n' >>chain.csv) &
                   mcview watch --follow chain.csv --json";
    let report = &reports(script)[0];
    assert_eq!(report["results"][0]["estimate"], 11.0);
    assert_eq!(report["sampler_columns"][0], "lp__");
}

#[test]
fn an_endless_line_is_refused() {
    let outcome = shell(r"tr '\0' 1 </dev/zero | mcview watch");
    assert_eq!(outcome.code, Some(2));
    assert!(outcome.err.contains("line 1 is longer than the limit"), "{}", outcome.err);
}
