//! The real binary in a pseudo-terminal.

use std::io::Read;
use std::time::Instant;

use crate::common::terminal::{BINARY, GLANCE, PATIENCE, Terminal, open};

const PROBLEM: [&str; 9] =
    ["exp(-k*x)", "-v", "k = 10", "-v", "x in 0..1", "--seed", "7", "-n", "1e4"];

#[test]
fn edit_adjust_and_quit() {
    let mut terminal = Terminal::start(BINARY, &PROBLEM, &[]);
    terminal.shows("k = 10").press("\r\x1b[200~*cos(x)\x1b[201~\r").shows("f exp(-k*x)*cos(x)");
    terminal.press("j").shows("◂10▸").press("l").shows("◂11▸").shows("done in");
    assert_eq!(terminal.press("q").ends(), 0);
    terminal.shows("mcview 'exp(-k*x)*cos(x)' -v 'k = 11'").shows("--seed 7").shows("0.090");
}

#[test]
fn it_ends_when_the_terminal_goes_even_with_no_signal() {
    let (master, mut child, _) = open("sh", &["-c", "trap '' HUP; \"$MCVIEW\"; exit $?"], &[]);
    let mut reader = master.try_clone_reader().unwrap();
    let mut seen = Vec::new();
    while !String::from_utf8_lossy(&seen).contains("quit") {
        let mut bytes = [0; 4096];
        let count = reader.read(&mut bytes).unwrap();
        assert_ne!(count, 0);
        seen.extend(&bytes[..count]);
    }
    drop((master, reader));
    let began = Instant::now();
    while child.try_wait().unwrap().is_none() && began.elapsed() < PATIENCE {
        std::thread::sleep(GLANCE);
    }
    assert_eq!(child.try_wait().unwrap().map(|exit| exit.exit_code()), Some(130));
}

#[test]
fn plain_terminals_get_ascii_and_no_colour() {
    let mut terminal = Terminal::start(BINARY, &["--glyphs", "ascii"], &[("NO_COLOR", "1")]);
    terminal.shows("q quit").press("t").shows("NO_COLOR is set").press("?").shows("Help");
    assert_eq!(terminal.press("q").ends(), 0);
    terminal.shows("--seed");
    assert!(terminal.received.is_ascii());
    assert!(!String::from_utf8_lossy(&terminal.received).contains("38;5"));
}

#[test]
fn a_dumb_terminal_gets_the_report() {
    let mut terminal = Terminal::start(BINARY, &PROBLEM, &[("TERM", "dumb")]);
    assert_eq!(terminal.shows("--seed 7").ends(), 0);
    assert!(!terminal.received.contains(&0x1b));
}

#[test]
fn the_command_is_copied_and_tabs_can_be_clicked() {
    let mut terminal = Terminal::start(BINARY, &PROBLEM, &[]);
    // "bWN2aWV3" is "mcview" in base 64.
    terminal.shows("done in").press("c").shows("--seed 7");
    assert!(String::from_utf8_lossy(&terminal.received).contains("\x1b]52;c;bWN2aWV3"));
    assert_eq!(terminal.parser.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    terminal.press("P").shows("Mouse on").press("\x1b[<0;15;1M");
    assert_ne!(terminal.parser.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    terminal.shows("draws").press("q").ends();
    assert_eq!(terminal.parser.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
}

#[test]
fn keys_work_while_draws_come_through_a_pipe() {
    let script = "yes 4242.5 | head -1000 | \"$MCVIEW\" watch";
    assert_eq!(Terminal::start("sh", &["-c", script], &[]).shows("4242.5").press("q").ends(), 0);
}
