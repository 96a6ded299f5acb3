//! Signals that end a run, and how the process then exits.
//!
//! A shell stops a loop or a script only if its command died of SIGINT, so after Ctrl-C mcview
//! prints its result and then raises that signal. After a signal from another program it exits
//! with code 130, which is what scripts test for.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::process::Signal;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;

/// The `si_code` of a signal that Linux itself sent, as it does for a terminal's Ctrl-C.
const SI_KERNEL: i32 = 0x80;

/// Whether the terminal has sent SIGINT to the whole job.
static HAS_TERMINAL_SIGINT: AtomicBool = AtomicBool::new(false);
/// Whether Ctrl-C was read as a key, so that the rest of the job has not heard of it.
static HAS_CTRL_C_KEY: AtomicBool = AtomicBool::new(false);

/// Receives signals in place of their default action.
pub struct Listener(SignalsInfo<WithRawSiginfo>);

impl Listener {
    /// Listens for the signals that ask a process to end, and for `others`.
    pub fn new(others: &[i32]) -> io::Result<Self> {
        let hang_up = hang_up_would_kill().then_some(SIGHUP);
        let signals = [SIGINT, SIGTERM].into_iter().chain(hang_up).chain(others.iter().copied());
        SignalsInfo::new(signals).map(Self)
    }

    /// Waits for the next signal.
    pub fn wait(&mut self) -> Option<i32> {
        let info = self.0.forever().next()?;
        // Other systems do not say who sent a signal, so there a foreground job assumes Ctrl-C.
        let is_from_terminal =
            if cfg!(target_os = "linux") { info.si_code == SI_KERNEL } else { owns_terminal() };
        if info.si_signo == SIGINT && is_from_terminal {
            HAS_TERMINAL_SIGINT.store(true, Ordering::SeqCst);
        }
        Some(info.si_signo)
    }

    /// Forgets the signals that have arrived and were not waited for.
    pub fn clear(&mut self) {
        self.0.pending().for_each(drop);
    }
}

/// False under `nohup`, whose choice a handler would undo, and where the system does not say.
fn hang_up_would_kill() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    ignored.is_some_and(|mask| mask & (1 << (SIGHUP - 1)) == 0)
}

/// Whether this process is in the foreground job of its controlling terminal.
fn owns_terminal() -> bool {
    let Ok(terminal) = std::fs::File::open("/dev/tty") else { return false };
    rustix::termios::tcgetpgrp(terminal) == Ok(rustix::process::getpgrp())
}

/// Records a Ctrl-C that arrived as a key, because the terminal was in raw mode.
pub fn note_ctrl_c_key() {
    HAS_CTRL_C_KEY.store(true, Ordering::SeqCst);
}

/// If the user pressed Ctrl-C, makes sure that the whole job gets SIGINT, and dies of it.
/// It is the last thing that the process does.
pub fn pass_on_ctrl_c() {
    let was_key = HAS_CTRL_C_KEY.load(Ordering::SeqCst);
    if was_key && owns_terminal() {
        // If this fails, the rest of the pipeline still gets SIGPIPE.
        let _ = rustix::process::kill_current_process_group(Signal::INT);
    }
    if was_key || HAS_TERMINAL_SIGINT.load(Ordering::SeqCst) {
        // If this fails, the caller exits with 130.
        let _ = signal_hook::low_level::emulate_default_handler(SIGINT);
    }
}
