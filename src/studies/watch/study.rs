//! Reads the feeds in turn into one table, and decides when to stop.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::feed::{Feed, MAX_CHAINS};
use super::roles::{ColumnRoles, listed};
use super::statistics::{Origin, Statistics};
use super::stopping::{Forecast, StoppingRule};
use super::{DRAWS, Entry, Findings, LOG_WEIGHT, SKIP, State, WALKERS, WEIGHT};
use crate::error::{Error, Result};
use crate::input::{self, Rows};
use crate::problem::options::{MAX_TIME, SEED};
use crate::problem::{MAX_SAMPLES, Settings};
use crate::studies::{self, Context, Detail, Mode, Progress, Status, Study};
use crate::text::number::{count_literal, grouped};

/// The longest that one step reads or summarises, so that keys stay quick.
const SLICE: Duration = Duration::from_millis(25);
/// While draws pour in, a summary waits this many times as long as the last one took, so that
/// summaries take at most a quarter of the time.
const REST: u32 = 3;
/// The longest that the start waits for a header, which is too short for a user to notice.
const HEADER_WAIT: Duration = Duration::from_millis(100);
/// A pipe that is silent for this long has its tolerance checked out of turn.
const LULL: Duration = Duration::from_millis(500);
/// The tolerance is first checked at this many draws, since fewer cannot reach the minimum ESS.
const FIRST_CHECK: u64 = 100;
/// The fewest draws between two checks, each of which costs a summary of every column.
const CHECK_GAP: u64 = 10;
/// The default draws of the built-in sampler, which take about a second.
const SAMPLER_DRAWS: u64 = 1_000_000;
/// The most draws of the built-in sampler, unless `-n` says otherwise.
const MAX_SAMPLER_DRAWS: u64 = 10_000_000;
/// One round of turns adds at most the rows so far divided by this, so that the chains stay of
/// nearly equal length wherever the reading stops.
const TURN_SHARE: u64 = 8;
/// A turn of this many rows is long enough to hide the cost of changing files.
const MAX_TURN_ROWS: u64 = 4096;

/// The point from which the rate of arrival is measured.
struct RateOrigin {
    time: Instant,
    draws: u64,
    /// Whether the rows that were already written at the start had been read by then.
    is_after_backlog: bool,
}

struct Input {
    feed: Feed,
    /// Where the first table's columns lie in this feed's rows, once it has any.
    places: Option<Vec<usize>>,
    has_ended: bool,
}

pub struct Watch {
    settings: Settings,
    context: Context,
    /// The rows that are left out at the start of each file, or of each label of `--chain`.
    skip: u64,
    walkers: Option<usize>,
    level: f64,
    budget: Option<u64>,
    stopping_rule: Option<StoppingRule>,
    inputs: Vec<Input>,
    /// The index of the input whose turn it is.
    current: usize,
    rows_left_in_turn: u64,
    /// The block being added to the table, and the one being read meanwhile.
    blocks: [Rows; 2],
    statistics: Option<Statistics>,
    state: State,
    failure: Option<Error>,
    /// The draws at which the tolerance is next checked, if meeting it ends the run.
    next_check: Option<u64>,
    rate_origin: RateOrigin,
    last_row: Instant,
    next_refresh: Instant,
}

impl Watch {
    pub fn start(settings: &Settings, context: &Context) -> Result<Self> {
        if settings.has(&WEIGHT) && settings.has(&LOG_WEIGHT) {
            return Err(Error::input("give --weight or --log-weight, not both"));
        }
        let skip = settings.count(&SKIP, 0..=MAX_SAMPLES)?.unwrap_or(0);
        let walkers = settings.count(&WALKERS, 1..=MAX_CHAINS as u64)?;
        let level = settings.level()?;
        let stopping_rule = StoppingRule::new(settings)?;
        let feeds = Feed::open_all(settings, context.mode)?;
        let is_sampler = feeds[0].reader().is_none();
        let budget = match context.mode {
            _ if !is_sampler => settings.samples()?,
            Mode::Headless => Some(context.budget(settings, SAMPLER_DRAWS, MAX_SAMPLER_DRAWS)?),
            // Stuck chains never meet a tolerance, and a forgotten window must still stop.
            Mode::Explorer => settings.samples()?.or(Some(MAX_SAMPLER_DRAWS)),
        };
        // The explorer reads on, since to stop reading a pipe is to stop the user's program.
        let stops =
            is_sampler || (context.mode == Mode::Headless && feeds.iter().any(Feed::is_live));
        let now = Instant::now();
        let mut watch = Self {
            settings: settings.clone(),
            context: context.clone(),
            skip: skip.saturating_mul(walkers.unwrap_or(1)),
            walkers: walkers.map(|count| count as usize),
            level,
            budget: budget.filter(|&budget| budget < MAX_SAMPLES),
            stopping_rule,
            current: feeds.len() - 1,
            rows_left_in_turn: 0,
            inputs: feeds
                .into_iter()
                .map(|feed| Input { feed, places: None, has_ended: false })
                .collect(),
            blocks: Default::default(),
            statistics: None,
            state: State::Reading,
            failure: None,
            next_check: (stops && stopping_rule.is_some()).then_some(FIRST_CHECK),
            rate_origin: RateOrigin { time: now, draws: 0, is_after_backlog: false },
            last_row: now,
            next_refresh: now,
        };
        // A header that is there already lets a misspelt name be refused while the old run goes on.
        while watch.statistics.is_none()
            && now.elapsed() < HEADER_WAIT
            && watch.read(0, 0, now)? == input::Status::Reading
        {}
        Ok(watch)
    }

    fn draws(&self) -> u64 {
        self.statistics.as_ref().map_or(0, |statistics| statistics.draws)
    }

    /// Reads from one input until its turn is over, the table has `target` draws or the slice
    /// that `began` then is up. It may stop sooner.
    fn read(&mut self, index: usize, target: u64, began: Instant) -> Result<input::Status> {
        let Input { feed, places, .. } = &mut self.inputs[index];
        let [rows, next] = &mut self.blocks;
        let turn = &mut self.rows_left_in_turn;
        let room = self
            .statistics
            .as_ref()
            .map_or(0, |statistics| statistics.room(target - statistics.draws));
        let status = feed.read(rows, room.min(*turn) as usize)?;
        if feed.columns().is_empty() {
            return Ok(status);
        }
        let statistics = match &mut self.statistics {
            Some(statistics) => statistics,
            none => {
                let roles = ColumnRoles::new(&self.settings, feed.name(), feed.columns())?;
                none.insert(Statistics::new(
                    roles,
                    self.skip,
                    self.walkers,
                    self.level,
                    self.context.mode == Mode::Explorer,
                ))
            }
        };
        let places = match places {
            Some(places) => places,
            none => none.insert(statistics.roles.locate(feed.name(), feed.columns())?),
        };
        let name = feed.name().to_owned();
        while rows.len() > 0 {
            *turn -= rows.len() as u64;
            let key = (index, feed.reader().map_or(0, input::Reader::run));
            let origin = Origin { name: &name, key, places };
            let limit =
                statistics.room_after(rows.len() as u64, target - statistics.draws).min(*turn);
            let mut add = || statistics.add(&origin, rows).map_err(|error| error.within(&name));
            self.last_row = Instant::now();
            if limit == 0 || began.elapsed() >= SLICE {
                add()?;
                break;
            }
            // A feed with no more rows gives the same status again when it is next read.
            let (read, added) = rayon::join(|| feed.read(next, limit as usize), add);
            added.and(read)?;
            std::mem::swap(rows, next);
        }
        Ok(status)
    }

    /// Reads until the table has `target` draws, the time is up or the state changes. Turns are
    /// counted in rows, so that which rows make up the first n never depends on timing.
    fn read_until(&mut self, target: u64) -> Result<State> {
        let began = Instant::now();
        let count = self.inputs.len();
        let mut idle = 0;
        let mut has_waited = false;
        while self.draws() < target && began.elapsed() < SLICE {
            if self.rows_left_in_turn == 0 {
                self.next_turn();
            }
            let index = self.current;
            let status = match self.inputs[index].has_ended {
                true => input::Status::Ended,
                false => self.read(index, target, began)?,
            };
            match status {
                input::Status::Reading => {
                    idle = 0;
                    has_waited = false;
                    continue;
                }
                input::Status::Rewritten => {
                    *self = Self::start(&self.settings, &self.context)?;
                    break;
                }
                input::Status::Ended => self.inputs[index].has_ended = true,
                input::Status::Waiting => {}
            }
            self.rows_left_in_turn = 0;
            idle += 1;
            if idle >= count {
                let Some(open) = self.inputs.iter().find(|input| !input.has_ended) else {
                    return self.check_end();
                };
                if std::mem::replace(&mut has_waited, true) {
                    return Ok(State::Waiting);
                }
                open.feed.reader().into_iter().for_each(input::Reader::wait);
                idle = 0;
            }
        }
        Ok(State::Reading)
    }

    fn next_turn(&mut self) {
        let count = self.inputs.len();
        let seen: u64 = self.statistics.iter().flat_map(|statistics| &statistics.lengths).sum();
        self.current = (self.current + 1) % count;
        self.rows_left_in_turn = match count {
            1 => u64::MAX,
            _ => (seen / TURN_SHARE / count as u64).clamp(1, MAX_TURN_ROWS),
        };
    }

    fn warmup(&self) -> u64 {
        self.inputs.iter().filter_map(|input| input.feed.reader()).map(input::Reader::warmup).sum()
    }

    /// An input with no draws at all is an error, except where a knob can bring them back.
    fn check_end(&self) -> Result<State> {
        let longest = self.statistics.iter().flat_map(|statistics| &statistics.lengths).max();
        match longest {
            None if self.warmup() > 0 => {
                Err(Error::input("there are no draws after the warm-up yet")
                    .with_hint("Wait for them with --follow."))
            }
            None => Err(Error::input(format!("there are no numbers in {}", self.source()))
                .with_hint("Write one number a line, or a table with a row for each draw.")),
            Some(&longest) if self.draws() == 0 && self.context.mode == Mode::Headless => {
                let walkers = self.walkers.unwrap_or(1) as u64;
                let skip = grouped(self.skip / walkers);
                let longest = grouped(longest.div_ceil(walkers));
                Err(Error::input(format!(
                    "--skip {skip} leaves no draws: the longest chain has {longest}"
                )))
            }
            Some(_) => Ok(State::Ended),
        }
    }

    fn source(&self) -> String {
        match &self.inputs[..] {
            [only] => only.feed.name().to_owned(),
            all => format!("{} files", all.len()),
        }
    }

    /// Draws per second, while more are coming.
    fn rate(&self) -> Option<f64> {
        let RateOrigin { time, draws, .. } = self.rate_origin;
        let is_live = self.inputs.iter().any(|input| !input.has_ended && input.feed.is_live());
        let arrived = self.draws().saturating_sub(draws);
        (is_live && arrived > 0).then(|| arrived as f64 / time.elapsed().as_secs_f64())
    }

    fn forecast(&self) -> Option<Forecast> {
        let statistics = self.statistics.as_ref().filter(|statistics| statistics.pending() == 0)?;
        self.stopping_rule?.forecast(&statistics.entries(), statistics.draws, self.rate())
    }

    /// Whether the tolerance is met. If not, the next check is set where it is expected to be,
    /// since each costs a summary of every column.
    fn check_tolerance(&mut self) -> bool {
        self.statistics.iter_mut().for_each(|statistics| statistics.refresh(None));
        let forecast = self.forecast();
        let draws = self.draws();
        let needed = forecast.as_ref().and_then(|forecast| forecast.draws_needed);
        // A forecast is rough, so the next check comes after 2 % to 50 % more draws.
        let gap = needed.map_or(draws / 4, |needed| (needed as u64).clamp(draws / 50, draws / 2));
        self.next_check = Some(draws + gap.max(CHECK_GAP));
        // A chain that is still warming up has not been compared with the others.
        let lengths = self.statistics.iter().flat_map(|statistics| &statistics.lengths);
        let under_way = lengths.filter(|&&length| length > self.skip).count();
        let expected =
            self.inputs.iter().filter(|input| !input.has_ended || input.places.is_some());
        under_way >= expected.count() && forecast.is_some_and(|forecast| forecast.met)
    }

    fn step(&mut self, steps: u64) -> Result<State> {
        let limits = [Some(self.draws().saturating_add(steps)), self.budget, self.next_check];
        let state = self.read_until(limits.into_iter().flatten().min().unwrap_or(0))?;
        if state == State::Waiting && !self.rate_origin.is_after_backlog && self.draws() > 0 {
            self.rate_origin =
                RateOrigin { time: Instant::now(), draws: self.draws(), is_after_backlog: true };
        }
        let is_lull = state == State::Waiting
            && self.last_row.elapsed() >= LULL
            && self.statistics.as_ref().is_some_and(Statistics::is_stale);
        let is_due = self.next_check.is_some_and(|at| at == self.draws() || is_lull);
        let is_over = self.budget == Some(self.draws()) || (is_due && self.check_tolerance());
        Ok(if is_over { State::Stopped } else { state })
    }

    /// Brings some of the summaries up to date, for the screen.
    fn refresh_some(&mut self) {
        let began = Instant::now();
        if let Some(statistics) = self.statistics.as_mut().filter(|statistics| statistics.draws > 0)
        {
            statistics.refresh(Some(began + SLICE));
            self.next_refresh = Instant::now() + REST * began.elapsed();
        }
    }

    fn notes(&self, results: &[Arc<Entry>]) -> Vec<String> {
        let mut notes = Vec::new();
        for Input { feed, places, has_ended } in &self.inputs {
            let file =
                if self.inputs.len() > 1 { format!("{}: ", feed.name()) } else { String::new() };
            let empty = (*has_ended && places.is_none()).then(|| "It is empty.".to_owned());
            notes.extend(feed.notes().into_iter().chain(empty).map(|note| format!("{file}{note}")));
        }
        if self.warmup() > 0 {
            notes.push(format!("{} rows of saved warm-up are left out.", grouped(self.warmup())));
        }
        let Some(statistics) = &self.statistics else { return notes };
        if self.draws() == 0 && self.skip > 0 {
            notes.push("--skip leaves no draws so far.".to_owned());
        }
        notes.extend(statistics.roles.notes.iter().cloned());
        notes.extend(statistics.walkers.note(self.skip > 0));
        let counters = results.iter().filter(|e| e.summary.is_counter && e.warnings.is_empty());
        let counters = listed(counters.map(|entry| entry.name.as_str()));
        if !counters.is_empty() {
            notes.push(format!("Not checked, as counters that only ever rise: {counters}."));
        }
        if !statistics.roles.sampler.is_empty() {
            let names = listed(statistics.roles.sampler.iter().map(String::as_str));
            notes.push(format!("Set apart, unless named by --column: {names}."));
        }
        notes
    }
}

impl Study for Watch {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        self.context.cancel.check()?;
        let is_explorer = self.context.mode == Mode::Explorer;
        if matches!(self.state, State::Reading | State::Waiting) {
            self.state = match self.step(steps) {
                // Hours of draws are worth more than the one broken line after them.
                Err(error) if is_explorer && self.draws() > 0 => {
                    self.failure = Some(error);
                    State::Ended
                }
                state => state?,
            };
        }
        let is_behind = self
            .statistics
            .as_ref()
            .is_some_and(|statistics| statistics.draws > 0 && statistics.is_stale());
        let is_resting = self.state == State::Waiting && Instant::now() < self.next_refresh;
        Ok(match self.state {
            State::Reading => Status::Running,
            _ if is_explorer && is_behind && !is_resting => {
                self.refresh_some();
                Status::Running
            }
            State::Waiting => Status::Waiting,
            State::Ended | State::Stopped => Status::Done,
        })
    }

    fn progress(&self) -> Progress {
        Progress {
            steps: self.draws(),
            unit: "draws",
            budget: self.budget,
            evaluations: self.draws(),
        }
    }

    fn findings(&mut self, detail: Detail) -> studies::Findings {
        match (detail, &mut self.statistics) {
            (Detail::Report, Some(statistics)) => statistics.refresh(None),
            _ if Instant::now() >= self.next_refresh => self.refresh_some(),
            _ => {}
        }
        let statistics = self.statistics.as_ref();
        let results = statistics.map(Statistics::entries).unwrap_or_default();
        let findings = Findings {
            draws: self.draws(),
            chains: statistics.map_or(0, Statistics::chain_count),
            sampler_columns: statistics
                .map(|statistics| statistics.roles.sampler.clone())
                .unwrap_or_default(),
            divergences: statistics.map_or(0, |statistics| statistics.divergences),
            tolerance: self.forecast(),
            notes: self.notes(&results),
            results,
            level: self.level,
            source: self.source(),
            state: self.state,
            failure: self.failure.as_ref().map(|error| error.message().to_owned()),
            pending: statistics.map_or(0, Statistics::pending),
            trail: statistics.map(Statistics::trace_rows).unwrap_or_default(),
        };
        findings.into()
    }

    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        if self.inputs[0].feed.reader().is_some() {
            settings.unset(&SEED);
        }
        if self.state != State::Ended || self.failure.is_some() {
            settings.set(&DRAWS, count_literal(self.draws().max(1)));
        }
    }
}
