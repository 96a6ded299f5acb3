//! The terminal: taken over, drawn on, and given back however the process ends.
//!
//! ratatui's own `Terminal` is not used: it asks the terminal for the cursor, which over SSH comes
//! back late as keys, and it panics when dropped after a hang-up.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use base64::Engine;
use crossterm::event::{DisableBracketedPaste, EnableBracketedPaste};
use crossterm::style::{Attribute, SetAttribute};
use crossterm::terminal::{Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute, queue};
use ratatui::backend::{Backend, CrosstermBackend};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::process::Signal;

/// Clicks and the wheel only. crossterm's own switch also reports every movement.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";
/// The most columns and rows that are drawn, which bounds the memory and time of a frame.
const LARGEST: (u16, u16) = (1000, 400);
/// What a terminal that does not know its size is taken to be.
const ASSUMED: (u16, u16) = (80, 24);
/// The exit code that Rust gives a panic on the main thread.
const PANIC_EXIT: i32 = 101;
/// GNU screen drops a wrapped sequence longer than a few hundred bytes. This is a line of base 64.
const SCREEN_PIECE_BYTES: usize = 76;
/// The longest that one wait for a key lasts, and so the longest that Ctrl-Z is delayed.
const KEY_WAIT: Duration = Duration::from_millis(100);
/// How often the reader of keys checks whether the terminal has been taken again.
const RETAKE_WAIT: Duration = Duration::from_millis(20);

static IS_TAKEN: AtomicBool = AtomicBool::new(false);
/// Held while the terminal is read.
static READING: Mutex<()> = Mutex::new(());

pub struct Terminal {
    shown: Buffer,
    has_mouse: bool,
    /// Whether the job runs in the background, and takes the terminal once it is in front again.
    awaits_foreground: bool,
}

/// Gives the terminal back. Failures are ignored: a terminal that has gone needs no repair.
fn restore() {
    let mut out = io::stdout().lock();
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        let _ = out.write_all(MOUSE_OFF.as_bytes());
        let plain = SetAttribute(Attribute::Reset);
        // GNU screen has no alternate screen by default, so the last frame is wiped as well.
        let _ = queue!(out, plain, Clear(ClearType::All), cursor::MoveTo(0, 0));
        let _ = execute!(out, DisableBracketedPaste, LeaveAlternateScreen, cursor::Show);
        let _ = crossterm::terminal::disable_raw_mode();
    }
}

/// Gives the terminal back and stops this process, as SIGTSTP asks.
///
/// The kernel stops a background job again as soon as it reads the terminal or sets its modes, and
/// the job would then never act on `kill %1`. So neither is in progress when the process stops.
pub fn stop_process() {
    restore();
    drop(READING.lock());
    let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGTSTP);
}

/// Waits a moment for a key, but reads nothing while the shell has the terminal.
pub fn read_input() -> io::Result<Option<crossterm::event::Event>> {
    let reading = READING.lock().unwrap_or_else(PoisonError::into_inner);
    if !IS_TAKEN.load(Ordering::SeqCst) {
        drop(reading);
        std::thread::sleep(RETAKE_WAIT);
        return Ok(None);
    }
    crossterm::event::poll(KEY_WAIT)?.then(crossterm::event::read).transpose()
}

fn is_in_background() -> bool {
    rustix::termios::tcgetpgrp(io::stdout()).is_ok_and(|group| group != rustix::process::getpgrp())
}

/// False under `ssh -t host mcview`, where no shell is there to continue a stopped job.
fn has_job_control() -> bool {
    rustix::process::getsid(None).is_ok_and(|session| session != rustix::process::getpgrp())
}

impl Terminal {
    pub fn open(has_mouse: bool) -> io::Result<Self> {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            // Held to the end, so that no other thread draws over the report.
            let _out = io::stdout().lock();
            restore();
            report(panic);
            std::process::exit(PANIC_EXIT);
        }));
        // The theme decides on colour, and has already taken NO_COLOR into account.
        crossterm::style::force_color_output(true);
        let mut terminal = Self { shown: Buffer::default(), has_mouse, awaits_foreground: false };
        terminal.reenter()?;
        Ok(terminal)
    }

    /// Takes the terminal, whatever state it is in, and forgets what it shows. A background job
    /// does so later, when it is in the foreground.
    pub fn reenter(&mut self) -> io::Result<()> {
        let _out = io::stdout().lock();
        self.awaits_foreground = is_in_background();
        if self.awaits_foreground {
            return Ok(());
        }
        crossterm::terminal::disable_raw_mode()?;
        crossterm::terminal::enable_raw_mode()?;
        if !IS_TAKEN.swap(true, Ordering::SeqCst) {
            execute!(io::stdout(), EnterAlternateScreen)?;
        }
        self.forget();
        execute!(io::stdout(), EnableBracketedPaste, cursor::Hide)?;
        self.set_mouse(self.has_mouse)
    }

    /// Makes the next frame go out whole.
    pub fn forget(&mut self) {
        self.shown = Buffer::default();
    }

    /// Stops the whole job, as Ctrl-Z does in a shell. SIGCONT then calls for `reenter`.
    pub fn suspend(&mut self) -> io::Result<()> {
        if has_job_control() {
            restore();
            rustix::process::kill_current_process_group(Signal::TSTP)?;
        }
        Ok(())
    }

    pub fn set_mouse(&mut self, is_on: bool) -> io::Result<()> {
        self.has_mouse = is_on;
        send(if is_on { MOUSE_ON } else { MOUSE_OFF }.as_bytes())
    }

    /// It fails once the terminal has hung up, whether or not a signal says so.
    pub fn size(&self) -> io::Result<Rect> {
        let out = io::stdout();
        if readiness(&out).contains(PollFlags::HUP) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        let size = rustix::termios::tcgetwinsize(&out)?;
        let (width, height) = match (size.ws_col, size.ws_row) {
            (0, _) | (_, 0) => ASSUMED,
            known => known,
        };
        Ok(Rect::new(0, 0, width.min(LARGEST.0), height.min(LARGEST.1)))
    }

    /// Sends the cells that changed, and returns the bytes sent. It drops the frame and returns
    /// `None` if the link is full or the shell has the terminal.
    pub fn show(&mut self, frame: Buffer) -> io::Result<Option<usize>> {
        // Held to the end, so that a signal cannot give the terminal back in mid-frame.
        let _out = io::stdout().lock();
        if self.awaits_foreground {
            self.reenter()?;
        }
        if !IS_TAKEN.load(Ordering::SeqCst) || readiness(&io::stdout()).is_empty() {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        if frame.area != self.shown.area {
            queue!(bytes, Clear(ClearType::All))?;
            self.shown = Buffer::empty(frame.area);
        }
        let changes = self.shown.diff(&frame);
        if !changes.is_empty() {
            CrosstermBackend::new(&mut bytes).draw(changes.into_iter())?;
        }
        send(&bytes)?;
        self.shown = frame;
        Ok(Some(bytes.len()))
    }

    /// Puts `text` on the clipboard of the machine that the user sits at, through OSC 52.
    pub fn copy(&self, text: &str) -> io::Result<()> {
        let request = format!("\x1b]52;c;{}\x07", base64::prelude::BASE64_STANDARD.encode(text));
        if std::env::var_os("STY").is_none() {
            return send(request.as_bytes());
        }
        // GNU screen passes on only what is wrapped for it, and only in short pieces.
        let wrap = |piece: &[u8]| [b"\x1bP", piece, b"\x1b\\"].concat();
        send(&request.as_bytes().chunks(SCREEN_PIECE_BYTES).flat_map(wrap).collect::<Vec<_>>())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

/// Empty while a write would block.
fn readiness(out: &io::Stdout) -> PollFlags {
    let mut watched = [PollFd::new(out, PollFlags::OUT)];
    match rustix::event::poll(&mut watched, Some(&Timespec::default())) {
        Ok(_) => watched[0].revents(),
        Err(_) => PollFlags::OUT,
    }
}

fn send(bytes: &[u8]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(bytes).and_then(|()| out.flush())
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use portable_pty::{CommandBuilder, PtySize};

    use super::*;

    const IS_CHILD: &str = "MCVIEW_TEST_PANIC";

    /// The test runs itself again in a pseudo-terminal, where it panics.
    #[test]
    fn a_panic_on_any_thread_gives_the_terminal_back() {
        if std::env::var_os(IS_CHILD).is_some() {
            let _terminal = Terminal::open(false).unwrap();
            std::thread::spawn(|| panic!("on purpose")).join().unwrap();
        }
        let pty = portable_pty::native_pty_system().openpty(PtySize::default()).unwrap();
        let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
        command.args(["a_panic_on_any_thread", "--nocapture"]);
        command.env(IS_CHILD, "1");
        let cooked = pty.master.get_termios();
        let exit = pty.slave.spawn_command(command).unwrap().wait().unwrap();
        assert_eq!(exit.exit_code(), PANIC_EXIT as u32);
        assert_eq!(pty.master.get_termios(), cooked);
        drop(pty.slave);
        let mut output = String::new();
        let _ = pty.master.try_clone_reader().unwrap().read_to_string(&mut output);
        let (_, after) = output.split_once("\x1b[?1049l").unwrap();
        assert!(after.contains("on purpose"), "{output:?}");
    }
}
