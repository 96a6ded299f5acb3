//! Signals, job control and output files, with the real binary under a real shell.
//!
//! No test sleeps for a fixed time: each waits for the state that it needs.

use crate::common::shell;
use crate::common::terminal::{BINARY, Terminal};
use rustix::process::{Pid, Signal};

/// A run that does not end by itself.
const ENDLESS: &str = "\"$MCVIEW\" x -v 'x in 0..1' -m plain -n 1e17 --threads 1";

/// An interactive bash, with job control, that reports a job's end at once.
fn interactive_shell() -> Terminal {
    let variables = [("PS1", "ready>"), ("HISTFILE", "/dev/null")];
    let mut shell = Terminal::start("bash", &["--norc", "--noediting", "-bi"], &variables);
    shell.shows("ready>");
    shell
}

fn send(process: u32, signal: Signal) {
    rustix::process::kill_process(Pid::from_raw(process as i32).unwrap(), signal).unwrap();
}

#[test]
fn ctrl_c_stops_a_shell_loop_after_the_result() {
    for (flag, sign_of_life) in [("--print", "Ctrl-C: the result so far"), ("", "q quit")] {
        let script = format!("for i in 1 2; do {ENDLESS} {flag}; echo went on; done");
        let mut terminal = Terminal::start("bash", &["-c", &script], &[]);
        terminal.shows(sign_of_life).press("\x03").shows("--seed").ends();
        assert_eq!(terminal.child.wait().unwrap().signal(), Some("Interrupt"));
        assert!(!terminal.parser.screen().contents().contains("went on"));
    }
}

#[test]
fn ctrl_c_reaches_a_program_that_is_piped_in() {
    let mut shell = interactive_shell();
    shell.press("(seq 1000; exec sleep 600) | \"$MCVIEW\" watch\n").shows("q quit");
    shell.press("\x03").until("restored screen", Terminal::is_given_back);
    // What is typed before the next prompt may be read by the job that is ending.
    shell.until("second prompt", |shell| {
        shell.parser.screen().contents().matches("ready>").count() > 1
    });
    shell.press("echo codes ${PIPESTATUS[*]}\n").shows("codes 130 130");
}

#[test]
fn a_signal_from_another_program_gives_exit_code_130() {
    let headless = ["x", "-v", "x in 0..1", "-m", "plain", "-n", "1e17", "--print"];
    for signal in [Signal::INT, Signal::TERM] {
        for (arguments, sign_of_life) in [(&headless[..], "Ctrl-C: the"), (&[], "q quit")] {
            let mut terminal = Terminal::start(BINARY, arguments, &[]);
            send(terminal.shows(sign_of_life).child.process_id().unwrap(), signal);
            assert_eq!(terminal.ends(), 130);
        }
    }
}

#[test]
fn a_suspended_explorer_comes_back_from_the_background() {
    let mut shell = interactive_shell();
    shell.press("\"$MCVIEW\" x -v 'x in 0..1' -n 10\n").shows("q quit");
    shell.press("\x1a").shows("Stopped").until("restored screen", Terminal::is_given_back);
    shell.press("bg; echo behind-$?\n").shows("behind-0");
    shell.press("fg; echo over-$?\n").shows("q quit").press("q").shows("--seed").shows("over-0");
    assert_eq!(shell.press("exit\n").ends(), 0);
}

#[test]
fn a_suspended_explorer_can_be_killed() {
    let mut shell = interactive_shell();
    shell.press("\"$MCVIEW\" x -v 'x in 0..1' -n 10\n").shows("q quit");
    shell.press("\x1a").shows("Stopped").press("kill %1\n").shows("Exit 130");
    assert_eq!(shell.press("exit 0\n").ends(), 0);
}

#[test]
fn a_stop_signal_from_outside_gives_the_terminal_back() {
    let mut terminal = Terminal::start(BINARY, &["x", "-v", "x in 0..1", "-n", "10"], &[]);
    let process = terminal.shows("q quit").child.process_id().unwrap();
    send(process, Signal::TSTP);
    terminal.until("restored screen", Terminal::is_given_back);
    terminal.until("restored line settings", Terminal::is_cooked);
    terminal.until("stop", |_| shell(&format!("ps -o stat= -p {process}")).out.contains('T'));
    send(process, Signal::CONT);
    assert_eq!(terminal.shows("q quit").press("q").ends(), 0);
}

#[test]
fn ctrl_z_is_ignored_where_no_shell_could_continue_the_job() {
    let mut terminal = Terminal::start(BINARY, &["x", "-v", "x in 0..1", "-n", "10"], &[]);
    assert_eq!(terminal.shows("q quit").press("\x1aq").ends(), 0);
}

#[test]
fn a_signal_keeps_the_old_file_and_the_partial_draws() {
    let outcome = shell(
        "echo old > a.csv
        for case in TERM:partial HUP:partial-2 INT:partial-3; do
            env --default-signal mcview sample -v 'x ~ normal(0, 1)' -n 1e15 --out a.csv > report &
            until test -s a.csv.${case#*:}; do sleep 0.01; done
            kill -${case%:*} $!; wait $! || echo $?
        done
        cat a.csv; head -n 1 a.csv.partial; tail -c 1 a.csv.partial | wc -l; ls -A",
    );
    let files = "a.csv a.csv.partial a.csv.partial-2 a.csv.partial-3 report";
    let words: Vec<_> = outcome.out.split_whitespace().collect();
    assert_eq!(words.join(" "), format!("130 130 130 old x 1 {files}"));
    assert!(outcome.err.contains("so far is in a.csv.partial-2."), "{}", outcome.err);
}

#[test]
fn a_hang_up_is_ignored_under_nohup() {
    let outcome = shell(
        "mkfifo draws
        nohup mcview watch draws --json & exec 3> draws
        kill -HUP $!; seq 5 >&3; exec 3>&-; wait $!",
    );
    assert_eq!(outcome.code, Some(0), "{}", outcome.err);
}

#[test]
fn out_never_replaces_an_input() {
    for arguments in [
        "resample --weights w --out ./w",
        "resample --weights 1,2 --values link --out w",
        "resample --weights w --out hard",
        "resample --weights - --out link < w",
        "--file p.toml --out p.toml",
    ] {
        let outcome = shell(&format!(
            "seq 2 > w; ln -s w link; ln w hard; echo 'formula = \"1\"' > p.toml
            mcview {arguments} || echo $?; cat w hard p.toml"
        ));
        assert_eq!(outcome.out, "2\n1\n2\n1\n2\nformula = \"1\"\n", "{arguments}");
        assert!(outcome.err.contains("is also used by this run"), "{}", outcome.err);
    }
}

#[test]
fn out_is_refused_before_the_run_if_it_cannot_be_written() {
    for (name, cause) in [
        ("protected", "write-protected"),
        (".", "folder"),
        ("new/", "folder"),
        ("new/a.csv", "No such file"),
        ("$(printf %0300d 0)", "too long"),
        ("--json", "needs the name of a file"),
        ("-n 5", "needs the name of a file"),
    ] {
        let outcome = shell(&format!(
            "echo old > protected; chmod a-w protected
            mcview x -v 'x in 0..1' -m plain -n 1e17 --seed 1 --shard 1/1 --out {name} || ls -A
            cat protected"
        ));
        assert_eq!(outcome.out, "protected\nold\n", "{name}");
        assert!(outcome.err.contains(cause), "{}", outcome.err);
    }
}

#[test]
fn out_follows_standard_streams_and_links() {
    let outcome = shell(
        "draw() { mcview sample -v 'x in 0..1' -n 100 --seed 1 \"$@\"; }
        draw --out expected > /dev/null
        draw --out /dev/stdout > a; draw --out b > b; draw --out /dev/stderr 2> c > /dev/null
        draw --out /dev/fd/3 3> d > /dev/null; ln -s e link; draw --out link > /dev/null
        for file in a b c d e; do cmp expected $file; done; test -L link",
    );
    assert_eq!(outcome.code, Some(0), "{}{}", outcome.out, outcome.err);
}
