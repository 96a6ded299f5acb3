//! Runs a command in a pseudo-terminal, presses keys, and waits for what the screen shows.

use std::io::{Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};

pub const BINARY: &str = env!("CARGO_BIN_EXE_mcview");
/// Generous, for a busy machine. Nothing waits this long unless the test is failing.
pub const PATIENCE: Duration = Duration::from_secs(60);
pub const GLANCE: Duration = Duration::from_millis(20);

pub struct Terminal {
    master: Box<dyn MasterPty + Send>,
    keys: Box<dyn Write + Send>,
    pub child: Box<dyn Child + Send + Sync>,
    output: Receiver<Vec<u8>>,
    pub parser: vt100::Parser,
    pub received: Vec<u8>,
    /// The line settings before the program started.
    cooked: String,
}

pub fn open(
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
    pub fn start(program: &str, arguments: &[&str], variables: &[(&str, &str)]) -> Self {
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

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keys.write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn until(&mut self, what: &str, mut is_met: impl FnMut(&mut Self) -> bool) -> &mut Self {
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

    pub fn shows(&mut self, text: &str) -> &mut Self {
        self.until(text, |terminal| terminal.parser.screen().contents().contains(text))
    }

    pub fn is_given_back(&mut self) -> bool {
        let screen = self.parser.screen();
        !screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste()
    }

    pub fn is_cooked(&mut self) -> bool {
        format!("{:?}", self.master.get_termios()) == self.cooked
    }

    /// Waits for the end, checks that the terminal is as it was found, and gives the exit code.
    pub fn ends(&mut self) -> u32 {
        self.until("exit", |terminal| terminal.child.try_wait().unwrap().is_some());
        self.until("restored screen", Self::is_given_back);
        assert!(self.is_cooked(), "the line settings were not restored");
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
