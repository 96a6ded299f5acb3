//! The user's own program as a function: points go to its standard input, and answers come back.
//!
//! A tape works on one block at a time, which is far too few points to start a process for. So
//! answers are kept in a [`memo`], and [`Program::prefetch`] rehearses a piece of work to learn
//! all the points that it lacks. The [`runner`] looks for them in the [`cache`], and shares the
//! rest among [`process`]es, in batches that [`timing`] sizes.
//!
//! A tape cannot fail. A point without an answer is therefore NaN, and the reason is kept as a
//! [`Halt`], which the session reads after each stride.

mod cache;
mod calls;
mod groups;
mod lines;
mod memo;
mod process;
mod runner;
#[cfg(test)]
mod tests;
mod timing;

use std::cell::RefCell;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

pub use cache::stored_seed;
pub use calls::{Calls, Observer};
pub use groups::end_all;
pub use lines::point_text;

use crate::cancel::Cancel;
use crate::error::{Error, Result};
use cache::Cache;
use memo::{Memo, Wanted};
use runner::Runner;

/// The name by which a formula calls the program.
pub const FUNCTION: &str = "program";
/// The default budget of a problem that calls a program.
pub const DEFAULT_BUDGET: u64 = 10_000;
/// The most arguments that a rehearsal holds before it sends them: 64 MB.
const MAX_WANTED_NUMBERS: usize = 1 << 23;

thread_local! {
    /// What the rehearsal on this thread has found to be missing, if there is one.
    static REHEARSAL: RefCell<Option<Wanted>> = const { RefCell::new(None) };
}

/// The numbers in a line of the program's input, and in a line of its output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    pub arguments: usize,
    pub outputs: usize,
}

/// Why a program answers no more.
#[derive(Clone, Debug)]
pub enum Halt {
    Failed(Error),
    OutOfTime,
    Interrupted,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// How a program is to be run.
#[derive(Default)]
pub struct Launch<'a> {
    pub command: &'a str,
    pub cache: Option<&'a Path>,
    /// The run's seed, which a new cache records.
    pub seed: u64,
    /// The most processes at once.
    pub copies: usize,
    pub cancel: Cancel,
    /// Ends the calls, for a run whose result so far is still wanted.
    pub interrupt: Cancel,
    pub observer: Option<Observer>,
}

/// What `program(…)` stands for in a problem.
#[derive(Clone, Debug, Default)]
pub enum Link {
    /// No command was named, so a call is an error.
    #[default]
    Absent,
    /// The problem is being checked and not run, so every answer is NaN.
    Named,
    Running(Program),
}

impl Link {
    pub fn program(&self) -> Option<&Program> {
        match self {
            Self::Running(program) => Some(program),
            Self::Absent | Self::Named => None,
        }
    }
}

/// Whether this thread is only finding out which answers are missing.
pub fn is_rehearsing() -> bool {
    REHEARSAL.with_borrow(Option::is_some)
}

/// A shared handle to one run's program.
#[derive(Clone)]
pub struct Program(Arc<Shared>);

struct Shared {
    memo: Mutex<Memo>,
    /// Held for the whole of a fetch, so that the number of processes stays within its limit.
    runner: Mutex<Runner>,
    state: Mutex<State>,
    cancel: Cancel,
    interrupt: Cancel,
    observer: Option<Observer>,
}

#[derive(Default)]
struct State {
    calls: Calls,
    halt: Option<Halt>,
    deadline: Option<Instant>,
    is_closed: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl PartialEq for Program {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Program")
    }
}

impl Program {
    /// Opens the cache, if there is one. No process starts until an answer is needed.
    pub fn new(launch: Launch) -> Result<Self> {
        let Launch { command, cache, seed, copies, cancel, interrupt, observer } = launch;
        if command.trim().is_empty() {
            return Err(Error::input("--program needs a command, such as 'python3 model.py'"));
        }
        let cache = cache.map(|path| Cache::open(path, command, seed)).transpose()?;
        Ok(Self(Arc::new(Shared {
            memo: Mutex::default(),
            runner: Mutex::new(Runner::new(command, copies, cache)),
            state: Mutex::default(),
            cancel,
            interrupt,
            observer,
        })))
    }

    /// Sets a ticket for each of `points`, whose arguments lie in one row after another, calling
    /// the program for those that are new. A point that holds a NaN is not sent, and its ticket is
    /// NaN. It returns false if any other point is left without an answer.
    pub fn ask(&self, signature: Signature, points: &[f64], tickets: &mut [f64]) -> bool {
        let mut rehearsal = REHEARSAL.take();
        let mut own = Wanted::default();
        let wanted = rehearsal.as_mut().unwrap_or(&mut own);
        let is_whole = lock(&self.0.memo).find(signature, points, tickets, wanted);
        let is_rehearsal = rehearsal.is_some();
        if let Some(full) = rehearsal.as_mut().filter(|all| all.numbers() > MAX_WANTED_NUMBERS) {
            self.fetch(&full.take_points());
        }
        REHEARSAL.set(rehearsal);
        if is_whole || is_rehearsal {
            return is_whole;
        }
        self.fetch(&own) && lock(&self.0.memo).find(signature, points, tickets, &mut own)
    }

    /// The ticket of a point that has been answered, else NaN. It never calls the program.
    pub fn recall(&self, point: &[f64], outputs: usize) -> f64 {
        let signature = Signature { arguments: point.len(), outputs };
        let mut ticket = [f64::NAN];
        lock(&self.0.memo).find(signature, point, &mut ticket, &mut Wanted::default());
        ticket[0]
    }

    /// Number `output` of the answer that each ticket stands for.
    pub fn read(&self, tickets: impl Iterator<Item = f64>, output: usize, out: &mut [f64]) {
        let memo = lock(&self.0.memo);
        out.iter_mut().zip(tickets).for_each(|(out, ticket)| *out = memo.read(ticket, output));
    }

    /// Number `output` of the answer that one ticket stands for.
    pub fn answer(&self, ticket: f64, output: usize) -> f64 {
        lock(&self.0.memo).read(ticket, output)
    }

    /// Gets every answer that `work` needs, in few batches. `work` runs on this thread alone, with
    /// NaN for what is missing, once more for each call that depends on an earlier one.
    pub fn prefetch(&self, mut work: impl FnMut()) {
        if is_rehearsing() {
            return;
        }
        while self.is_open() {
            REHEARSAL.set(Some(Wanted::default()));
            work();
            match REHEARSAL.take() {
                Some(wanted) if wanted.has_missed() => self.fetch(&wanted),
                _ => return,
            };
        }
    }

    /// Runs `work` on the answers that are already known. Any other point is NaN, and costs nothing.
    pub fn without_calls<T>(&self, work: impl FnOnce() -> T) -> T {
        let was_closed = std::mem::replace(&mut lock(&self.0.state).is_closed, true);
        let result = work();
        lock(&self.0.state).is_closed = was_closed;
        result
    }

    /// Prepares for a stride that must end by `deadline`. Tickets from before are void.
    pub fn begin_stride(&self, deadline: Option<Instant>, expected_calls: Option<u64>) {
        lock(&self.0.memo).forget_old();
        let mut state = lock(&self.0.state);
        state.deadline = deadline;
        state.calls.expected = expected_calls;
    }

    /// The calls that keep every copy busy for a few seconds, or until the deadline.
    pub fn stride(&self) -> u64 {
        let deadline = lock(&self.0.state).deadline;
        let time_left = deadline.map(|end| end.saturating_duration_since(Instant::now()));
        lock(&self.0.runner).stride(time_left)
    }

    pub fn calls(&self) -> Calls {
        self.0.calls()
    }

    pub fn halt(&self) -> Option<Halt> {
        lock(&self.0.state).halt.clone()
    }

    fn is_open(&self) -> bool {
        let state = lock(&self.0.state);
        state.halt.is_none() && !state.is_closed
    }

    /// Whether every wanted point now has its answer.
    fn fetch(&self, wanted: &Wanted) -> bool {
        let mut runner = lock(&self.0.runner);
        if !self.is_open() {
            return false;
        }
        let halt = runner.fetch(wanted, &self.0).err();
        let is_whole = halt.is_none();
        lock(&self.0.state).halt = halt;
        is_whole
    }
}

impl Shared {
    fn calls(&self) -> Calls {
        let state = lock(&self.state);
        let left = |end: Instant| end.saturating_duration_since(Instant::now()).as_secs_f64();
        Calls { seconds_allowed: state.deadline.map(left), ..state.calls }
    }

    fn check(&self) -> Result<(), Halt> {
        self.cancel.check()?;
        self.interrupt.check().map_err(|_| Halt::Interrupted)?;
        match lock(&self.state).deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Halt::OutOfTime),
            _ => Ok(()),
        }
    }
}
