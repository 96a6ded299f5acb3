//! One copy of the program, on one batch of points. Nothing here blocks: the runner waits on all
//! the copies' pipes at once, so a program may read and write in any order.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::process::{ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::time::Instant;

use rustix::event::{PollFd, PollFlags};
use rustix::process::{Signal, WaitIdStatus};

use super::groups::Group;
use super::lines::{self, Misfit, point_text};
use crate::error::{Error, Result};
use crate::input::Decoder;
use crate::text::number::counted;

/// The most output between two answers. It has room for 10,000 numbers on a line.
const MAX_LINE_BYTES: usize = 1 << 20;
/// The most standard error from a batch, and the further allowance for each of its points.
const MAX_MESSAGE_BYTES: u64 = 64 << 20;
const MESSAGE_BYTES_PER_POINT: u64 = 1 << 20;
/// The end of the standard error that is kept, and the lines of it that an error quotes.
const KEPT_BYTES: usize = 4096;
const QUOTED_LINES: usize = 8;
/// The most that is read or written at once: the size of a pipe.
const PIECE_BYTES: usize = 1 << 16;
/// The pieces that an ended process can have left in a pipe, even one that it enlarged.
const PIECES_LEFT_BEHIND: usize = 17;
/// The exit codes with which a shell says that it cannot run a command.
const CANNOT_RUN: [i32; 2] = [126, 127];

const ONE_LINE_EACH: &str =
    "It must print one line for each line that it reads, and all else on standard error.";

pub struct Process<'a> {
    pub group: Group,
    pub began: Instant,
    /// How many of the points have been answered.
    pub answered: usize,
    /// Whether the output shows that the answers so far may be for other points.
    pub is_out_of_step: bool,
    points: Vec<&'a [f64]>,
    outputs: usize,
    stdin: Option<ChildStdin>,
    stdout: Option<ChildStdout>,
    stderr: Option<ChildStderr>,
    /// The points that have been put into `unsent`, and its bytes that have been written.
    queued: usize,
    written: usize,
    unsent: String,
    decoder: Decoder,
    /// The output that is not yet a whole line.
    unread: Vec<u8>,
    bytes_since_answer: usize,
    messages: Vec<u8>,
    message_bytes: u64,
}

/// Reads what is there: `None` if that is nothing yet, and no bytes at the end of the pipe.
fn read_piece<'b>(pipe: &mut Option<impl Read>, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
    let count = match pipe.as_mut()?.read(buffer) {
        Err(error) if is_transient(&error) => return None,
        outcome => outcome.unwrap_or(0),
    };
    pipe.take_if(|_| count == 0);
    Some(&buffer[..count])
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted)
}

impl<'a> Process<'a> {
    pub fn start(command: &str, points: Vec<&'a [f64]>, outputs: usize) -> io::Result<Self> {
        let began = Instant::now();
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", "--", command]);
        shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut group = Group::spawn(&mut shell)?;
        let process = Self {
            stdin: group.leader.stdin.take(),
            stdout: group.leader.stdout.take(),
            stderr: group.leader.stderr.take(),
            group,
            began,
            answered: 0,
            is_out_of_step: false,
            points,
            outputs,
            queued: 0,
            written: 0,
            unsent: String::new(),
            decoder: Decoder::default(),
            unread: Vec::new(),
            bytes_since_answer: 0,
            messages: Vec::new(),
            message_bytes: 0,
        };
        for pipe in process.pipes() {
            rustix::io::ioctl_fionbio(pipe.as_fd(), true)?;
        }
        Ok(process)
    }

    /// The pipes that are still open, each with what to wait for.
    pub fn pipes(&self) -> impl Iterator<Item = PollFd<'_>> {
        let stdin = self.stdin.as_ref().map(|pipe| PollFd::new(pipe, PollFlags::OUT));
        let stdout = self.stdout.as_ref().map(|pipe| PollFd::new(pipe, PollFlags::IN));
        let stderr = self.stderr.as_ref().map(|pipe| PollFd::new(pipe, PollFlags::IN));
        [stdin, stdout, stderr].into_iter().flatten()
    }

    pub fn unanswered(&self) -> usize {
        self.points.len() - self.answered
    }

    /// Whether it has closed its output, and so is likely to end at any moment.
    pub fn is_ending(&self) -> bool {
        self.stdout.is_none()
    }

    /// Moves what can be moved now, and appends new answers to `numbers`, even if it then fails.
    /// It returns whether the batch is complete.
    pub fn pump(&mut self, numbers: &mut Vec<f64>) -> Result<bool> {
        // The status comes first, so that all that an ended process wrote is read below.
        let status = self
            .group
            .status()
            .map_err(|error| Error::run(format!("cannot learn how the program ended: {error}")))?;
        self.send();
        let mut buffer = [0; PIECE_BYTES];
        let mut received = Ok(());
        for _ in 0..if status.is_some() { PIECES_LEFT_BEHIND } else { 1 } {
            self.take_messages(&mut buffer)?;
            received = received.and_then(|()| self.receive(&mut buffer, numbers));
        }
        status.map_or(Ok(()), |status| self.check_status(status))?;
        received.map_err(|error| self.quoting(error))?;
        let has_exited = status.is_some_and(|status| status.exited());
        if has_exited && self.stdout.is_none() {
            // A last line without its line end counts only now, since a crash may cut one short.
            self.unread.push(b'\n');
            self.read_lines(numbers).map_err(|error| self.quoting(error))?;
            if self.answered < self.points.len() {
                self.is_out_of_step = true;
                return Err(self.quoting(self.too_few_lines()));
            }
        }
        Ok(has_exited && self.answered == self.points.len())
    }

    fn send(&mut self) {
        if self.written == self.unsent.len() {
            self.unsent.clear();
            self.written = 0;
            while self.unsent.len() < PIECE_BYTES && self.queued < self.points.len() {
                lines::push_numbers(&mut self.unsent, self.points[self.queued]);
                self.unsent.push('\n');
                self.queued += 1;
            }
        }
        let Some(stdin) = &mut self.stdin else { return };
        match stdin.write(&self.unsent.as_bytes()[self.written..]) {
            Ok(count) => self.written += count,
            Err(error) if is_transient(&error) => {}
            // It has stopped reading. Its exit code or its count of lines will say more.
            Err(_) => self.stdin = None,
        }
        if self.written == self.unsent.len() && self.queued == self.points.len() {
            self.stdin = None;
        }
    }

    fn take_messages(&mut self, buffer: &mut [u8]) -> Result<()> {
        let piece = read_piece(&mut self.stderr, buffer).unwrap_or_default();
        self.message_bytes += piece.len() as u64;
        self.messages.extend_from_slice(piece);
        self.messages.drain(..self.messages.len().saturating_sub(KEPT_BYTES));
        let limit = MAX_MESSAGE_BYTES + MESSAGE_BYTES_PER_POINT * self.points.len() as u64;
        if self.message_bytes <= limit {
            return Ok(());
        }
        let message = format!(
            "the program passed its limit of {} MiB of standard error for {}",
            limit >> 20,
            counted(self.points.len() as u64, "point")
        );
        Err(self.quoting(Error::run(message).with_hint("Send its log to a file: 2>> log.")))
    }

    fn receive(&mut self, buffer: &mut [u8], numbers: &mut Vec<f64>) -> Result<()> {
        let Some(piece) = read_piece(&mut self.stdout, buffer) else { return Ok(()) };
        self.bytes_since_answer += piece.len();
        self.decoder
            .decode(piece, &mut self.unread)
            .map_err(|_| Error::run("the program's output is not text").with_hint(ONE_LINE_EACH))?;
        self.read_lines(numbers)?;
        if self.bytes_since_answer > MAX_LINE_BYTES {
            let limit = MAX_LINE_BYTES >> 20;
            let message = format!(
                "the program printed more than the limit of {limit} MiB without a line of numbers"
            );
            return Err(Error::run(message).with_hint(ONE_LINE_EACH));
        }
        Ok(())
    }

    fn read_lines(&mut self, numbers: &mut Vec<f64>) -> Result<()> {
        let Some(end) = memchr::memrchr(b'\n', &self.unread) else { return Ok(()) };
        let whole = Vec::from_iter(self.unread.drain(..=end));
        let filled = |line: &&[u8]| !line.is_empty();
        for line in whole.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii).filter(filled) {
            let Some(point) = self.points.get(self.answered) else {
                self.is_out_of_step = true;
                return Err(self.too_many_lines(line));
            };
            lines::read_answer(line, self.outputs, numbers)
                .map_err(|misfit| self.misfit(misfit, line, point))?;
            self.answered += 1;
            self.bytes_since_answer = 0;
        }
        Ok(())
    }

    fn misfit(&self, misfit: Misfit, line: &[u8], point: &[f64]) -> Error {
        let start = format!(
            "the program answered the point `{}` with `{}`",
            point_text(point),
            lines::quoted(line)
        );
        match misfit {
            Misfit::Text => {
                Error::run(format!("{start}, which is not a number")).with_hint(ONE_LINE_EACH)
            }
            Misfit::Count(count) => {
                let found = counted(count as u64, "number");
                let brackets = if count == 1 { String::new() } else { format!("[{count}]") };
                Error::run(format!(
                    "{start}, which is {found} where the problem takes {}",
                    self.outputs
                ))
                .with_hint(format!(
                    "To take {found} from each line, declare -v 'y{brackets} = program(...)'."
                ))
            }
        }
    }

    fn too_many_lines(&self, line: &[u8]) -> Error {
        let message = format!(
            "the program printed more lines than its {}: `{}` came after the answer to the last, `{}`",
            counted(self.points.len() as u64, "point"),
            lines::quoted(line),
            point_text(self.points[self.points.len() - 1]),
        );
        Error::run(message).with_hint(ONE_LINE_EACH)
    }

    fn too_few_lines(&self) -> Error {
        let message = format!(
            "the program printed {} for {}, which leaves none for the point `{}`",
            counted(self.answered as u64, "line"),
            counted(self.points.len() as u64, "point"),
            point_text(self.points[self.answered]),
        );
        Error::run(message).with_hint(ONE_LINE_EACH)
    }

    fn check_status(&self, status: WaitIdStatus) -> Result<()> {
        let terminal_stops = [Signal::TTIN, Signal::TTOU].map(Signal::as_raw);
        if status.stopping_signal().is_some_and(|signal| terminal_stops.contains(&signal)) {
            let error = Error::run("the program tried to use the terminal")
                .with_hint("It cannot ask for anything. If it wants a password, give it a key.");
            return Err(self.quoting(error));
        }
        let ending = match (status.exit_status(), status.terminating_signal()) {
            (Some(code @ 1..), _) => format!("exited with code {code}"),
            (_, Some(signal)) => match signal_hook::low_level::signal_name(signal) {
                Some(name) => format!("was killed by {name}"),
                None => format!("was killed by signal {signal}"),
            },
            _ => return Ok(()),
        };
        if self.answered == 0 && status.exit_status().is_some_and(|code| CANNOT_RUN.contains(&code))
        {
            let error = Error::run(format!("the program could not be run, and {ending}"))
                .with_hint("Name a file in this folder as ./NAME, and make it executable.");
            return Err(self.quoting(error));
        }
        let place = match self.points.get(self.answered) {
            Some(point) if self.points.len() == 1 => {
                format!(" at the point `{}`", point_text(point))
            }
            Some(point) => format!(
                " with {} of {} answered; the next was `{}`",
                self.answered,
                counted(self.points.len() as u64, "point"),
                point_text(point)
            ),
            None => " after its last answer".to_owned(),
        };
        Err(self.quoting(Error::run(format!("the program {ending}{place}"))))
    }

    /// `error` with the end of the program's standard error.
    fn quoting(&self, error: Error) -> Error {
        let all = self.messages.split(|byte| b"\n\r".contains(byte));
        let filled = all.filter(|line| !line.trim_ascii().is_empty());
        let mut last = Vec::from_iter(filled.rev().take(QUOTED_LINES).map(lines::quoted));
        last.reverse();
        error.quoting(last)
    }
}
