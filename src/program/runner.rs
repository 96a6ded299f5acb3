//! Gets the answers to a list of points: from the cache, then from several copies at once.

use std::time::{Duration, Instant};

use rustix::event::Timespec;

use super::cache::{Cache, Verdict};
use super::lines::point_text;
use super::memo::{Key, Wanted};
use super::process::Process;
use super::timing::Timing;
use super::{Halt, Shared, groups, lock};
use crate::error::Error;

/// The longest wait for a pipe, and so the longest that a signal or a key goes unnoticed.
const WAIT: Duration = Duration::from_millis(20);
/// The wait for the exit of a process that has closed its output. No pipe signals that.
const EXIT_WAIT: Duration = Duration::from_micros(500);
/// The first copy runs alone for this long, so that a quick or broken program is started once.
const SOLO_TIME: Duration = Duration::from_secs(1);
const REPORT_TIME: Duration = Duration::from_millis(100);
/// The repeated points that a run sends again, to check that the program is a function.
const REPEATS_CHECKED: usize = 32;
/// Two answers to one point agree if they are this close. A parallel sum may round in any order.
const AGREEMENT: f64 = 1e-6;

pub struct Runner {
    command: String,
    copies: usize,
    timing: Timing,
    cache: Option<Cache>,
    repeats_left: usize,
    reported: Instant,
}

/// A process, and the part of the list that it is answering.
struct Batch<'a> {
    process: Process<'a>,
    /// Its name in the cache, where other runs may be writing too.
    id: u32,
    first: usize,
}

/// What comes back while a list of points is being answered.
enum Event<'a> {
    /// Consecutive answers, from this place in the list on.
    Answers {
        batch: u32,
        first: usize,
        numbers: &'a [f64],
    },
    Ended {
        batch: u32,
        verdict: Verdict,
    },
}

fn agree(one: &[f64], other: &[f64]) -> bool {
    one.iter().zip(other).all(|(a, b)| {
        a == b || a.is_nan() && b.is_nan() || (a - b).abs() <= AGREEMENT * a.abs().min(b.abs())
    })
}

impl Runner {
    pub fn new(command: &str, copies: usize, cache: Option<Cache>) -> Self {
        Self {
            command: command.to_owned(),
            copies: copies.max(1),
            timing: Timing::default(),
            cache,
            repeats_left: REPEATS_CHECKED,
            reported: Instant::now(),
        }
    }

    pub fn stride(&self, time_left: Option<Duration>) -> u64 {
        let stride = self.timing.stride(self.copies, time_left) as u64;
        // What the cache holds is likely to come first, and takes no time.
        let cached = self.cache.as_ref().filter(|_| !self.timing.is_known()).map_or(0, Cache::len);
        stride.max(cached as u64 / 8)
    }

    /// Puts the answer to every wanted point into the memo.
    pub fn fetch(&mut self, wanted: &Wanted, shared: &Shared) -> Result<(), Halt> {
        let mut cache = self.cache.take();
        let outcome = self.fetch_through(cache.as_mut(), wanted, shared);
        self.cache = cache;
        outcome
    }

    fn fetch_through(
        &mut self,
        mut cache: Option<&mut Cache>,
        wanted: &Wanted,
        shared: &Shared,
    ) -> Result<(), Halt> {
        shared.check()?;
        if let Some(cache) = &mut cache {
            self.confirm(cache, shared)?;
        }
        let outputs = wanted.signature.outputs;
        let mut places = unanswered(wanted, cache.as_deref(), shared);
        let distinct = places.len();
        let repeats = wanted.repeats.iter().filter(|place| places.binary_search(place).is_ok());
        let repeats = Vec::from_iter(repeats.take(self.repeats_left).copied());
        self.repeats_left -= repeats.len();
        places.extend(&repeats);

        let points = Vec::from_iter(places.iter().map(|&place| wanted.point(place)));
        let mut second_answers = Vec::new();
        let mut batches = Vec::new();
        self.call(&points, outputs, shared, |event| match event {
            Event::Answers { batch, first, numbers } => {
                let mut memo = lock(&shared.memo);
                for (index, answer) in (first..).zip(numbers.chunks(outputs)) {
                    match index < distinct {
                        true => memo.insert(wanted.keys[places[index]], answer),
                        false => second_answers.push((places[index], answer.to_vec())),
                    }
                }
                let answers = points[first..].iter().copied().zip(numbers.chunks(outputs));
                cache.as_mut().map_or(Ok(()), |cache| cache.append(batch, answers))
            }
            Event::Ended { batch, verdict } => {
                batches.push(batch);
                cache.as_mut().map_or(Ok(()), |cache| cache.judge(batch, verdict))
            }
        })?;

        let memo = lock(&shared.memo);
        for (place, second) in second_answers {
            let first = memo.answer(wanted.keys[place], outputs).unwrap_or_default();
            if !agree(first, &second) {
                if let Some(cache) = &mut cache {
                    batches.iter().try_for_each(|&batch| cache.judge(batch, Verdict::Void))?;
                }
                return Err(not_a_function(wanted.point(place), first, &second).into());
            }
        }
        Ok(())
    }

    /// Settles the batches that an earlier run left unfinished. If the program skipped or added a
    /// line, every later answer is for another point, so the last one is asked for again.
    fn confirm(&mut self, cache: &mut Cache, shared: &Shared) -> Result<(), Halt> {
        let mut unfinished = cache.take_unfinished();
        while let Some(signature) = unfinished.first().map(|last| last.signature()) {
            let alike =
                Vec::from_iter(unfinished.extract_if(.., |last| last.signature() == signature));
            let points = Vec::from_iter(alike.iter().map(|last| &last.point[..]));
            let mut again = vec![f64::NAN; alike.len() * signature.outputs];
            self.call(&points, signature.outputs, shared, |event| {
                if let Event::Answers { first, numbers, .. } = event {
                    again[first * signature.outputs..][..numbers.len()].copy_from_slice(numbers);
                }
                Ok(())
            })?;
            for (last, answer) in alike.iter().zip(again.chunks(signature.outputs)) {
                let is_sound = agree(&last.answer, answer);
                cache.judge(last.batch, if is_sound { Verdict::Sound } else { Verdict::Void })?;
                if is_sound {
                    lock(&shared.memo)
                        .insert(Key::new(&last.point, signature.outputs), &last.answer);
                }
            }
        }
        Ok(())
    }

    /// Has the program answer all of `points`. No process is left when it returns.
    fn call(
        &mut self,
        points: &[&[f64]],
        outputs: usize,
        shared: &Shared,
        listen: impl FnMut(Event) -> Result<(), Error>,
    ) -> Result<(), Halt> {
        let mut running = Vec::new();
        let outcome = self.dispatch(points, outputs, shared, &mut running, listen);
        groups::end(&Vec::from_iter(running.iter().map(|batch| batch.process.group.id())));
        outcome
    }

    fn dispatch<'a>(
        &mut self,
        points: &[&'a [f64]],
        outputs: usize,
        shared: &Shared,
        running: &mut Vec<Batch<'a>>,
        mut listen: impl FnMut(Event) -> Result<(), Error>,
    ) -> Result<(), Halt> {
        let began = Instant::now();
        let seconds_before = lock(&shared.state).calls.seconds;
        let mut next = 0;
        let mut numbers = Vec::new();
        while next < points.len() || !running.is_empty() {
            shared.check()?;
            let is_solo = !self.timing.is_known() && began.elapsed() < SOLO_TIME;
            while next < points.len() && running.len() < if is_solo { 1 } else { self.copies } {
                let size = self.batch_size(points.len() - next, running);
                let own = points[next..][..size].to_vec();
                let process = Process::start(&self.command, own, outputs).map_err(|error| {
                    Error::run(format!("cannot start the program: {error}"))
                        .with_hint("If too many copies are running, lower --threads.")
                })?;
                running.push(Batch { process, id: rand::random(), first: next });
                lock(&shared.state).calls.batches += 1;
                next += size;
            }
            wait_for_any(running);
            for place in (0..running.len()).rev() {
                let Batch { process, id, first } = &mut running[place];
                let batch = *id;
                let first = *first + process.answered;
                numbers.clear();
                let outcome = process.pump(&mut numbers);
                lock(&shared.state).calls.calls += (numbers.len() / outputs) as u64;
                if !numbers.is_empty() {
                    listen(Event::Answers { batch, first, numbers: &numbers })?;
                }
                if process.is_out_of_step {
                    listen(Event::Ended { batch, verdict: Verdict::Void })?;
                }
                if outcome? {
                    self.timing.record(process.answered, process.began.elapsed());
                    running.remove(place);
                    listen(Event::Ended { batch, verdict: Verdict::Sound })?;
                }
            }
            lock(&shared.state).calls.seconds = seconds_before + began.elapsed().as_secs_f64();
            if self.reported.elapsed() >= REPORT_TIME {
                self.reported = Instant::now();
                shared.observer.iter().for_each(|observe| observe(shared.calls()));
            }
        }
        Ok(())
    }

    /// The size of the next batch, so that the copies end at about the same time.
    fn batch_size(&self, left: usize, running: &[Batch]) -> usize {
        let in_flight: usize = running.iter().map(|batch| batch.process.unanswered()).sum();
        let even_share = (left + in_flight).div_ceil(self.copies);
        let least = self.timing.least_share();
        let size = even_share.max(least).min(self.timing.batch());
        // A remainder that is not worth a process of its own goes with this one.
        if left < size + least { left } else { size }
    }
}

/// The places of the wanted points that neither the memo nor the cache has, in order.
fn unanswered(wanted: &Wanted, cache: Option<&Cache>, shared: &Shared) -> Vec<usize> {
    let mut memo = lock(&shared.memo);
    let mut places = Vec::new();
    let mut cached = 0;
    for (place, &key) in wanted.keys.iter().enumerate() {
        // Another thread may have fetched it while this one waited for its turn.
        if memo.answer(key, wanted.signature.outputs).is_some() {
            continue;
        }
        match cache.and_then(|cache| cache.answer(key)) {
            Some(answer) => {
                memo.insert(key, answer);
                cached += 1;
            }
            None => places.push(place),
        }
    }
    lock(&shared.state).calls.cached += cached;
    places
}

fn wait_for_any(running: &[Batch]) {
    let is_ending = running.iter().any(|batch| batch.process.is_ending());
    let longest = Timespec::try_from(if is_ending { EXIT_WAIT } else { WAIT }).unwrap_or_default();
    let mut pipes = Vec::from_iter(running.iter().flat_map(|batch| batch.process.pipes()));
    // A signal may cut the wait short, which does no harm.
    let _ = rustix::event::poll(&mut pipes, Some(&longest));
}

fn not_a_function(point: &[f64], first: &[f64], second: &[f64]) -> Error {
    let [point, first, second] = [point, first, second].map(point_text);
    Error::run(format!(
        "the program answered the point `{point}` with `{first}`, and then with `{second}`"
    ))
    .with_hint(
        "Its answer must depend on the point alone. If it draws random numbers, pass it a \
             seed: program(x, floor(2^31*s)) with -v 's in 0..1'.",
    )
}
