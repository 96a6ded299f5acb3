//! `program(…)`, `--program` and `--cache`, with the real binary and real child processes.

use crate::common::terminal::{BINARY, Terminal};
use crate::common::{reports, shell};
use serde_json::Value;

const PRODUCT: &str = r#"echo '{ printf "%.17g\n", $1*$2 }' > product.awk
    set -- -v 'x in 0..1' -v 'y ~ normal(1, 1)' --seed 1 --json
    logged='tee -a calls | awk -f product.awk'"#;

fn estimate(report: &Value) -> f64 {
    report["results"][0]["estimate"].as_f64().unwrap()
}

fn calls(report: &Value) -> u64 {
    report["program"]["calls"].as_u64().unwrap()
}

#[test]
fn a_program_gives_the_digits_of_its_formula_on_any_number_of_copies() {
    let found = reports(&format!(
        r#"{PRODUCT}
        for threads in 1 3; do
            mcview 'program(x, y)' "$@" --program "$logged" --threads $threads
        done
        mcview 'program(x, y)' "$@" --program "$logged" -m plain -n 100
        mcview 'x*y' "$@" -m plain -n 100
        wc -l < calls"#
    ));
    assert_eq!(estimate(&found[0]), estimate(&found[1]));
    assert!((estimate(&found[0]) - 0.5).abs() < 0.005);
    assert!((estimate(&found[2]) - estimate(&found[3])).abs() < 1e-14);
    assert!((5000..=10_000).contains(&calls(&found[0])));
    assert_eq!(found[4], found[..3].iter().map(calls).sum::<u64>());
}

#[test]
fn every_view_keeps_to_the_budget_in_few_batches() {
    for (view, most) in [
        ("sample", 10_000),
        ("importance -q 'y ~ normal(1, 1.5)'", 10_000),
        ("anova", 10_000),
        ("quadrature", 20_000),
        ("integrate --out draws -m stratified", 10_000),
    ] {
        let script = format!(
            r#"{PRODUCT}; mcview {view} 'program(x, y)' "$@" --program "$logged" --threads 1"#
        );
        let report = &reports(&script)[0];
        assert!((1000..=most).contains(&calls(report)), "{view}: {report}");
        assert!(report["program"]["batches"].as_u64().unwrap() < 100, "{view}: {report}");
    }
}

#[test]
fn calls_may_nest_and_give_several_numbers() {
    let found = reports(
        r#"mcview 'y[2] - y[1]' -v 'x in 0..1' -v 'w[2] = program(x, 3*x)' -v 'y[2] = program(2*w)' \
            --program cat --json"#,
    );
    assert!((estimate(&found[0]) - 2.0).abs() < 1e-3);
}

#[test]
fn shards_merge_to_the_single_run_without_running_the_program() {
    let found = reports(&format!(
        r#"{PRODUCT}
        set -- 'program(x, y)' "$@" --program "$logged"
        mcview "$@"
        for i in 1 2 3; do mcview "$@" --shard $i/3 --cache cache$i --out s$i > /dev/null; done
        rm calls; mcview merge s? --json; test ! -e calls"#
    ));
    assert_eq!(estimate(&found[0]), estimate(&found[1]));
}

#[test]
fn the_printed_command_keeps_a_program_of_several_lines() {
    let found = reports(
        r#"mcview 'program(x)' -v 'x in 0..1' -n 50 --print --program '# a 100% "comment" \n
            cat' | tail -n 1 > again; sh -c "$(cat again) --json""#,
    );
    assert!((estimate(&found[0]) - 0.5).abs() < 0.2);
}

#[test]
fn the_same_command_carries_on_after_a_kill() {
    let found = reports(
        r#"cat > model <<'END'
while read x; do
    echo $x; echo >> calls
    if [ ! -e killed ] && [ $(wc -l < calls) -ge 100 ]; then
        until [ $(grep -c = cache) -ge 100 ]; do sleep 0.01; done
        touch killed; kill -9 $(cat pid); exit
    fi
done
END
        set -- 'program(x)' -v 'x in 0..1' -m plain -n 300 --program 'sh model' --cache cache --threads 1 --json
        sh -c 'echo $$ > pid; exec mcview "$@"' - "$@" || true
        mcview "$@"; mcview "$@""#,
    );
    assert_eq!([calls(&found[0]), calls(&found[1])], [201, 0]);
    assert_eq!(estimate(&found[0]), estimate(&found[1]));
}

#[test]
fn a_cache_of_format_1_still_answers_and_a_damaged_line_is_asked_again() {
    let found = reports(
        r#"set -- 'program(k)' -v 'k ~ bernoulli(0.25)' --program cat --cache cache --json
        cp "$PROJECT/tests/stored/cat.cache" cache; mcview "$@"
        sed 's/= 1$/= 7/' "$PROJECT/tests/stored/cat.cache" > cache; mcview "$@""#,
    );
    assert!(calls(&found[0]) == 0 && calls(&found[1]) > 0);
    assert!(found.iter().all(|report| (estimate(report) - 0.25).abs() < 0.01));
}

#[test]
fn a_cache_never_replaces_a_file_or_answers_for_another_command() {
    for (setup, extra, cause) in [
        ("echo notes > f", "", "is not a cache"),
        ("echo 'mcview-cache 2 x' > f", "", "needs a newer mcview"),
        ("run --program 'cat -' > /dev/null", "", "another program, `cat -`"),
        ("run --program cat > /dev/null; sed -i 1s/seed/sead/ f", "", "damaged"),
        ("run --program cat > /dev/null", "--out f", "also used by this run"),
    ] {
        let outcome = shell(&format!(
            r#"run() {{ mcview 'program(x)' -v 'x in 0..1' -n 10 --cache f "$@"; }}
            {setup}; cp f before; run --program cat {extra} || echo $?; cmp f before"#
        ));
        assert_eq!((outcome.out.as_str(), outcome.code), ("2\n", Some(0)), "{setup}");
        assert!(outcome.err.contains(cause), "{}", outcome.err);
    }
}

#[test]
fn each_fault_is_named() {
    for (program, cause) in [
        ("echo one >&2; echo two >&2; exit 7", "code 7 at the point `0."),
        ("echo one >&2; echo two >&2; exit 7", "one\n  | two"),
        ("kill -SEGV $$", "killed by SIGSEGV"),
        ("./absent", "could not be run"),
        ("sed 1d", "0 lines for 1 point"),
        ("head -n 1", "none for the point `0."),
        ("yes 1", "more lines than"),
        ("sed s/.*/oops/", "with `oops`"),
        ("sed s/$/\\ 2/", "y[2] = program"),
        ("sed s/.*/NaN/", "at x = 0."),
        ("cat /dev/zero", "limit of 1 MiB"),
        ("yes >&2", "MiB of standard error"),
    ] {
        let outcome =
            shell(&format!("mcview 'program(x) > 0.5' -v 'x in 0..1' --program '{program}'"));
        assert_eq!((outcome.code, outcome.out.as_str()), (Some(1), ""), "{program}");
        assert!(outcome.err.contains(cause), "{program}: {}", outcome.err);
    }
}

#[test]
fn a_random_program_is_caught_where_points_repeat() {
    let outcome = shell(
        r#"for run in 1 2; do
            mcview 'program(k)' -v 'k ~ bernoulli(0.5)' --cache c --program "awk '{ print NR + \$1 + '\$\$' }'" || echo $?
        done"#,
    );
    assert_eq!(outcome.out, "1\n1\n");
    assert!(outcome.err.contains("pass it a seed"), "{}", outcome.err);
}

#[test]
fn only_the_command_line_names_a_program() {
    for (script, cause) in [
        ("echo 'program = \"touch ran\"' > p.toml; mcview 'program(1)' --file p.toml", "--program"),
        (
            "echo 'cache = \"ran\"' > p.toml; mcview 'program(1)' --program cat --file p.toml",
            "--cache",
        ),
        ("mcview 'program(x)' -v 'x in 0..1'", "--program"),
        ("mcview x -v 'x in 0..1' --program 'touch ran'", "nothing calls"),
        ("mcview x -v 'x in 0..1' --cache ran", "--program"),
    ] {
        let outcome = shell(&format!("{script} || echo $?; test ! -e ran"));
        assert_eq!((outcome.out.as_str(), outcome.code), ("2\n", Some(0)), "{script}");
        assert!(outcome.err.contains(cause), "{}", outcome.err);
    }
}

/// It answers until it has been started `starts` times. Then it ignores SIGTERM and hangs, in a
/// grandchild that leads a process group of its own.
fn hanging(starts: u32) -> String {
    format!(
        r#"cat > model <<'END'
echo >> starts; [ $(wc -l < starts) -gt {starts} ] || exec cat
trap '' TERM; timeout 600 sh -c 'trap "" TERM; echo $$ > pid; exec sleep 600'; true
END
        is_gone() {{ while ps -o stat= -p $(cat pid) | grep -qv Z; do sleep 0.01; done; }}
        set -- 'program(x)' -v 'x in 0..1' -m plain -n 1e9 --program 'sh model' --threads 1 --json"#
    )
}

#[test]
fn a_signal_or_the_time_limit_ends_every_process_and_gives_the_result_so_far() {
    let found = reports(&format!(
        r#"{}
        mcview "$@" & until test -s pid; do sleep 0.01; done
        kill $!; wait $! || echo $?; is_gone"#,
        hanging(3)
    ));
    assert!(found[0]["results"][0]["samples"].as_u64().unwrap() > 0);
    assert_eq!(found[1], 130);

    let outcome =
        shell(&format!(r#"{}; mcview "$@" --max-time 1s || echo $?; is_gone"#, hanging(0)));
    assert_eq!(outcome.out, "1\n");
    assert!(outcome.err.contains("--max-time ran out after 0 calls"), "{}", outcome.err);
}

#[test]
fn the_explorer_shows_the_calls_and_asks_before_it_starts_again() {
    let folder = tempfile::tempdir().unwrap();
    let pid = folder.path().join("pid");
    let command = format!(
        "echo chatter >&2; echo $$ > {}; while read k x; do echo $x; sleep 0.01; done",
        pid.display()
    );
    let arguments = [
        "program(k, x)",
        "-v",
        "k = 3",
        "-v",
        "x in 0..1",
        "--threads",
        "1",
        "--program",
        &command,
    ];
    let mut terminal = Terminal::start(BINARY, &arguments, &[]);
    terminal.shows(" left").until("200 calls", |terminal| {
        let screen = terminal.parser.screen().contents();
        let count = screen.split(" calls").next().unwrap().rsplit(' ').next().unwrap();
        count.parse().is_ok_and(|count: u32| count > 200)
    });
    terminal.press("r").shows("Run the program again?").press("n");
    terminal
        .until("no question", |terminal| !terminal.parser.screen().contents().contains("again?"));
    assert_eq!(terminal.press("q").ends(), 0);
    assert!(!String::from_utf8_lossy(&terminal.received).contains("chatter\r\n"));
    let pid = std::fs::read_to_string(pid).unwrap();
    assert_eq!(shell(&format!("ps -o stat= -p {} | grep -v Z || true", pid.trim())).out, "");
}
