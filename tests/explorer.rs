//! The real binary in a pseudo-terminal.
#![cfg(test)]

use std::io::{Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};
use rustix::process::{Pid, Signal};

const BINARY: &str = env!("CARGO_BIN_EXE_mcview");
const PROBLEM: [&str; 9] =
    ["exp(-k*x)", "-v", "k = 10", "-v", "x in 0..1", "--seed", "7", "-n", "1e4"];
/// Generous, for a busy machine. Nothing waits this long unless the test is failing.
const PATIENCE: Duration = Duration::from_secs(60);
const GLANCE: Duration = Duration::from_millis(20);

struct Terminal {
    master: Box<dyn MasterPty + Send>,
    keys: Box<dyn Write + Send>,
    child: Box<dyn Child + Send + Sync>,
    output: Receiver<Vec<u8>>,
    parser: vt100::Parser,
    received: Vec<u8>,
    /// The line settings before the program started.
    cooked: String,
}

fn open(
    program: &str,
    arguments: &[&str],
    variables: &[(&str, &str)],
) -> (Box<dyn MasterPty + Send>, Box<dyn Child + Send + Sync>, String) {
    let pty = portable_pty::native_pty_system().openpty(PtySize::default()).unwrap();
    let cooked = format!("{:?}", pty.master.get_termios());
    let mut command = CommandBuilder::new(program);
    command.args(arguments);
    ["NO_COLOR", "STY"].iter().for_each(|name| command.env_remove(*name));
    let usual = [("TERM", "xterm-256color"), ("LC_ALL", "C.UTF-8"), ("MCVIEW", BINARY)];
    usual.iter().chain(variables).for_each(|(name, value)| command.env(*name, *value));
    (pty.master, pty.slave.spawn_command(command).unwrap(), cooked)
}

impl Terminal {
    fn start(program: &str, arguments: &[&str], variables: &[(&str, &str)]) -> Self {
        let (master, child, cooked) = open(program, arguments, variables);
        let (sender, output) = mpsc::channel();
        let mut reader = master.try_clone_reader().unwrap();
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = reader.read(&mut bytes) {
                let _ = sender.send(bytes[..count].to_vec());
            }
        });
        let keys = master.take_writer().unwrap();
        let parser = vt100::Parser::new(24.try_into().unwrap(), 80.try_into().unwrap(), 0);
        Self { master, keys, child, output, parser, received: Vec::new(), cooked }
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        self.keys.write_all(keys.as_bytes()).unwrap();
        self
    }

    fn until(&mut self, what: &str, mut is_met: impl FnMut(&mut Self) -> bool) -> &mut Self {
        let began = Instant::now();
        while !is_met(self) {
            assert!(
                began.elapsed() < PATIENCE,
                "no {what} in:\n{}",
                self.parser.screen().contents()
            );
            match self.output.recv_timeout(GLANCE) {
                Ok(bytes) => {
                    self.parser.process(&bytes);
                    self.received.extend(bytes);
                }
                Err(_) => std::thread::sleep(GLANCE),
            }
        }
        self
    }

    fn shows(&mut self, text: &str) -> &mut Self {
        self.until(text, |terminal| terminal.parser.screen().contents().contains(text))
    }

    fn is_given_back(&mut self) -> bool {
        let screen = self.parser.screen();
        !screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste()
    }

    /// Waits for the end, checks that the terminal is as it was found, and gives the exit code.
    fn ends(&mut self) -> u32 {
        self.until("exit", |terminal| terminal.child.try_wait().unwrap().is_some());
        self.until("restored screen", Self::is_given_back);
        assert_eq!(format!("{:?}", self.master.get_termios()), self.cooked);
        self.child.wait().unwrap().exit_code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            let _ = self.child.kill();
        }
    }
}

#[test]
fn edit_adjust_and_quit() {
    let mut terminal = Terminal::start(BINARY, &PROBLEM, &[]);
    terminal.shows("k = 10").press("\r\x1b[200~*cos(x)\x1b[201~\r").shows("f exp(-k*x)*cos(x)");
    terminal.press("j").shows("◂10▸").press("l").shows("◂11▸").shows("done in");
    assert_eq!(terminal.press("q").ends(), 0);
    terminal.shows("mcview 'exp(-k*x)*cos(x)' -v 'k = 11'").shows("--seed 7").shows("0.090");
}

#[test]
fn an_interrupt_gives_the_terminal_back() {
    assert_eq!(Terminal::start(BINARY, &[], &[]).shows("q quit").press("\x03").ends(), 130);
    let mut terminal = Terminal::start(BINARY, &[], &[]);
    let id = terminal.shows("q quit").child.process_id().unwrap();
    rustix::process::kill_process(Pid::from_raw(id as i32).unwrap(), Signal::TERM).unwrap();
    assert_eq!(terminal.ends(), 130);
}

#[test]
fn it_is_suspended_and_brought_back() {
    let mut shell = Terminal::start("sh", &["-i"], &[("PS1", "ready>"), ("ENV", "")]);
    shell.shows("ready>").press("\"$MCVIEW\" x -v 'x in 0..1' -n 10\n").shows("q quit");
    shell.press("\x1a").shows("Stopped").until("restored screen", Terminal::is_given_back);
    shell.press("fg; echo over-$?\n").shows("q quit").press("q").shows("--seed").shows("over-0");
    assert_eq!(shell.press("exit\n").ends(), 0);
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
