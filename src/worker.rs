//! Runs a study on a thread of its own: orders in, snapshots out.
//!
//! Only the newest snapshot is kept, so a slow reader sees fewer of them and never old ones.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::problem::Settings;
use crate::program::Calls;
use crate::studies::{Context, Detail, Mode, Session, Snapshot, Status};

/// The least time between snapshots, and between the steps of a paced run. The screen is not
/// redrawn more often than this.
const TICK: Duration = Duration::from_millis(50);
/// At full speed, work lasts this many times as long as the snapshot that follows it, so that
/// snapshots cost about 4 % of the throughput.
const WORK_PER_SNAPSHOT: u32 = 25;
/// A paced run has time to spare, so its snapshots may take a third of the time.
const REST_PER_SNAPSHOT: u32 = 3;
/// How long a head start may delay the first snapshot: less than one frame.
const HEAD_START_TIME: Duration = Duration::from_millis(15);
/// A run that starts slowly is at full speed after this long, whatever its count.
const RAMP_TIME: Duration = Duration::from_secs(5);
/// Below this count, single points can be seen to arrive, so the count grows more slowly.
const VISIBLE_STEPS: u64 = 1000;
/// The count's relative growth per second, below and above [`VISIBLE_STEPS`]. Together they reach
/// a million steps in about three seconds.
const EARLY_GROWTH: f64 = 3.0;
const LATE_GROWTH: f64 = 7.0;
/// The ramp treats a smaller count as this one, so that the first steps come without a pause.
const RAMP_START: f64 = 3.0;
/// A paced run that falls behind catches up on at most this many ticks, so that it never bursts.
const MAX_BACKLOG_TICKS: f64 = 4.0;
/// A call that returns sooner than this has done no real work.
const NEGLIGIBLE_TIME: Duration = Duration::from_millis(2);
/// Steps per second that no machine reaches.
const UNLIMITED: f64 = 1e18;
/// The fastest steady pace, in steps per second. Few formulas run faster at full speed.
const FASTEST_PACE: f64 = 1e8;
/// A single step asks for at most 2 to this power of steps, which is more than any stride.
const MAX_STEP_DOUBLINGS: u32 = 40;

/// How fast a run goes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// The count doubles a few times a second, until the machine is the limit.
    Gathering,
    /// Steps a second.
    Steady(f64),
    Full,
}

impl Pace {
    /// The next power of ten up or down. `rate` is the steps a second that the run now makes.
    pub fn shifted(self, is_faster: bool, rate: f64) -> Self {
        match (self, is_faster) {
            (Self::Steady(now), true) if now < FASTEST_PACE => Self::Steady(now * 10.0),
            (_, true) => Self::Full,
            (Self::Steady(now), false) => Self::Steady((now / 10.0).max(1.0)),
            (_, false) => Self::Steady(
                libm::exp10(libm::log10(rate.max(2.0) / 2.0).floor()).min(FASTEST_PACE),
            ),
        }
    }
}

/// What a run should do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Go(Pace),
    Hold,
    /// One step, then hold.
    Step,
}

/// What has happened since the run was last asked.
#[derive(Default)]
pub struct News {
    pub snapshot: Option<Snapshot>,
    /// Why the run ended. With no snapshot before it, the settings were refused.
    pub error: Option<Error>,
    /// The calls to the user's program, which go on between snapshots.
    pub calls: Option<Calls>,
}

/// A handle to a run. Dropping it ends the run.
pub struct Run {
    orders: Sender<Order>,
    news: Arc<Mutex<News>>,
    cancel: Cancel,
}

impl Run {
    /// Starts `settings`, takes up to `head_start` steps at once, and holds. `wake` gets a
    /// message whenever there is news.
    pub fn start(settings: Settings, head_start: u64, wake: Sender<()>) -> Self {
        let (orders, inbox) = crossbeam_channel::unbounded();
        let run = Self { orders, news: Arc::default(), cancel: Cancel::default() };
        let outbox = Outbox { news: Arc::clone(&run.news), wake };
        let counter = outbox.clone();
        let context = Context {
            mode: Mode::Explorer,
            cancel: run.cancel.clone(),
            observer: Some(Arc::new(move |calls| counter.post(|news| news.calls = Some(calls)))),
            ..Context::default()
        };
        let failures = outbox.clone();
        let work = move || {
            let outcome = Session::start(settings, &context)
                .and_then(|session| Pacer::new(session, &outbox).drive(head_start, &inbox));
            outbox.post(|news| news.error = outcome.err());
        };
        if let Err(error) = std::thread::Builder::new().name("study".into()).spawn(work) {
            let error = Error::run(format!("cannot start a thread: {error}"));
            failures.post(|news| news.error = Some(error));
        }
        run
    }

    pub fn order(&self, order: Order) {
        // A run that has ended takes no orders.
        let _ = self.orders.send(order);
    }

    /// Asks the run to give up what it is doing.
    pub fn cancel(&self) {
        self.cancel.set();
    }

    pub fn news(&self) -> News {
        std::mem::take(&mut self.news.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.cancel();
    }
}

#[derive(Clone)]
struct Outbox {
    news: Arc<Mutex<News>>,
    wake: Sender<()>,
}

impl Outbox {
    fn post(&self, write: impl FnOnce(&mut News)) {
        write(&mut self.news.lock().unwrap_or_else(PoisonError::into_inner));
        // If the channel is full, the reader has yet to wake, and will see this too.
        let _ = self.wake.try_send(());
    }
}

struct Pacer<'a> {
    session: Session,
    outbox: &'a Outbox,
    status: Status,
    /// Whether the study has moved on since its last snapshot.
    has_unpublished_steps: bool,
    /// When the last snapshot was begun, and how long it took.
    snapshot_began: Instant,
    snapshot_cost: Duration,
    /// Steps that the pace allows, and that are not yet taken.
    credit: f64,
    time_going: Duration,
}

impl<'a> Pacer<'a> {
    fn new(session: Session, outbox: &'a Outbox) -> Self {
        Self {
            session,
            outbox,
            status: Status::Running,
            has_unpublished_steps: true,
            snapshot_began: Instant::now(),
            snapshot_cost: Duration::ZERO,
            credit: 0.0,
            time_going: Duration::ZERO,
        }
    }

    fn drive(mut self, head_start: u64, inbox: &Receiver<Order>) -> Result<()> {
        let began = Instant::now();
        let patience = self.session.head_start_time().unwrap_or(HEAD_START_TIME);
        self.advance(1)?;
        while self.status == Status::Running && began.elapsed() < patience {
            let left @ 1.. = head_start.saturating_sub(self.steps()) else { break };
            // By doublings, so that the study has a history to show.
            self.advance(left.min(self.steps().max(1)))?;
        }
        let mut order = Order::Hold;
        let mut clock = Instant::now();
        while self.status != Status::Done {
            let rest = match order {
                Order::Go(pace) => {
                    let elapsed = std::mem::replace(&mut clock, Instant::now()).elapsed();
                    self.go(pace, elapsed)?
                }
                Order::Hold | Order::Step => {
                    if order == Order::Step {
                        self.step()?;
                    }
                    self.publish();
                    if self.status == Status::Done {
                        break;
                    }
                    let Ok(next) = inbox.recv() else { return Ok(()) };
                    order = next;
                    clock = Instant::now();
                    continue;
                }
            };
            match inbox.recv_timeout(rest) {
                Ok(next) => order = next,
                Err(error) if error.is_disconnected() => return Ok(()),
                Err(_) => {}
            }
        }
        self.publish();
        Ok(())
    }

    /// Takes the steps that `pace` allows in `elapsed`, and returns how long to sleep.
    fn go(&mut self, pace: Pace, elapsed: Duration) -> Result<Duration> {
        self.time_going += elapsed;
        let before = self.steps();
        let rate = match pace {
            Pace::Gathering if self.time_going < RAMP_TIME => {
                let growth = if before < VISIBLE_STEPS { EARLY_GROWTH } else { LATE_GROWTH };
                (before as f64).max(RAMP_START) * growth
            }
            Pace::Steady(rate) => rate,
            _ => UNLIMITED,
        };
        let max_credit = 1.0 + MAX_BACKLOG_TICKS * rate * TICK.as_secs_f64();
        self.credit = (self.credit + rate * elapsed.as_secs_f64()).min(max_credit);
        if self.credit >= 1.0 {
            let began = Instant::now();
            self.advance(self.credit as u64)?;
            // A study may save steps up and take them together: they count against the pace at once.
            let spent = match self.steps().saturating_sub(before) {
                0 if rate < UNLIMITED && began.elapsed() < NEGLIGIBLE_TIME => self.credit.floor(),
                taken => taken as f64,
            };
            self.credit = (self.credit - spent).max(0.0);
        }
        let is_busy = self.credit >= 1.0 && self.status == Status::Running;
        let spacing = if is_busy { WORK_PER_SNAPSHOT } else { REST_PER_SNAPSHOT };
        if self.snapshot_began.elapsed() >= TICK.max(self.snapshot_cost * spacing) {
            self.publish();
        }
        if self.status == Status::Waiting {
            self.session.wait();
        }
        Ok(if self.credit >= 1.0 { Duration::ZERO } else { TICK })
    }

    /// Takes the smallest step that the study can show.
    fn step(&mut self) -> Result<()> {
        let before = self.steps();
        let began = Instant::now();
        for power in 0..MAX_STEP_DOUBLINGS {
            self.advance(1 << power)?;
            if self.steps() != before || self.status != Status::Running || began.elapsed() > TICK {
                break;
            }
        }
        Ok(())
    }

    fn steps(&self) -> u64 {
        self.session.progress().steps
    }

    fn advance(&mut self, steps: u64) -> Result<()> {
        let was_waiting = self.status == Status::Waiting;
        let before = self.steps();
        self.status = self.session.advance(steps)?;
        let is_unchanged = was_waiting && self.status == Status::Waiting && self.steps() == before;
        self.has_unpublished_steps |= !is_unchanged;
        Ok(())
    }

    fn publish(&mut self) {
        if std::mem::take(&mut self.has_unpublished_steps) {
            self.snapshot_began = Instant::now();
            let snapshot = self.session.snapshot(Detail::Screen);
            self.snapshot_cost = self.snapshot_began.elapsed();
            self.outbox
                .post(|news| (news.calls, news.snapshot) = (snapshot.program, Some(snapshot)));
        }
    }
}
