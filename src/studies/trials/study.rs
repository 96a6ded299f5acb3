//! Repeats each method's whole estimate, at the full sample size and at a few smaller ones.
//!
//! Every repeat has random numbers of its own, and repeats are taken in in order, so the findings
//! do not depend on the number of threads.

use std::collections::VecDeque;
use std::time::Instant;

use rayon::prelude::*;

use super::findings::critical_values;
use super::record::Record;
use super::truth::LongRun;
use super::{Findings, Performance, REPEATS, Repeat, SAMPLES, Truth};
use crate::error::{Error, Result};
use crate::methods::estimator::{Layout, Method, Run, Setup};
use crate::problem::Settings;
use crate::problem::options::{MAX_TIME, METHOD};
use crate::stats::histogram::Histogram;
use crate::stats::{Code, Warning};
use crate::studies::shared::{InputNotes, Request};
use crate::studies::{self, Context, Detail, Mode, Progress, Sink, Status, Study};
use crate::text::number::{count_literal, grouped};

const MAX_SAMPLES: u64 = 1_000_000_000;
const MAX_REPEATS: u64 = 1_000_000_000;
const HEADLESS_REPEATS: u64 = 200;
const EXPLORER_REPEATS: u64 = 2000;
/// The most repeats that are held at once.
const MAX_BATCH: u64 = 1 << 14;
/// The sample sizes that the rate is fitted over.
const SAMPLE_SIZES: usize = 4;
/// From this many samples on, each size is a quarter of the last, and below it a half, so that the
/// smallest keeps more than a dozen.
const WIDE_SPACING_FROM: u64 = 1000;
/// The repeats behind the histograms, and in the picture of intervals.
const PICTURED: usize = 4096;
const LATEST: usize = 64;
const BINS: usize = 36;

/// One method under trial.
struct MethodTrials {
    /// The budgets, from the full one down, and a record for each.
    sizes: Vec<u64>,
    records: Vec<Record>,
    /// No run of these sizes takes more uniforms than this, which keeps repeats apart on a classic
    /// generator's one sequence.
    uniforms: Vec<u64>,
    first: Vec<Repeat>,
    latest: VecDeque<Repeat>,
    seconds: f64,
}

pub struct Trials {
    request: Request,
    methods: Vec<MethodTrials>,
    truth: Option<Truth>,
    long_run: LongRun,
    done: u64,
    repeats: u64,
    out: Option<Sink>,
}

impl MethodTrials {
    fn new(request: &Request, method: &Method, samples: u64) -> Self {
        let factor = if samples >= WIDE_SPACING_FROM { 4 } else { 2 };
        let strata = request.setup.strata.filter(|_| method.layout() == Layout::Stratified);
        let least = 2 * strata.unwrap_or(1) as u64;
        let smaller = |size: &u64| Some(size / factor).filter(|size| *size >= least);
        let sizes =
            Vec::from_iter(std::iter::successors(Some(samples), smaller).take(SAMPLE_SIZES));
        let dimensions = request.integrands.problem.dimensions() as u64;
        let uniforms = |size: &u64| match method.is_independent() && !method.auto && !method.vegas {
            true => size * dimensions,
            // A Latin point takes two uniforms an axis, a map adds an axis, and each of Sobol's
            // replicates takes two.
            false => size * (2 * dimensions + 4) + 1024,
        };
        Self {
            records: vec![Record::default(); sizes.len()],
            uniforms: sizes.iter().map(uniforms).collect(),
            sizes,
            first: Vec::new(),
            latest: VecDeque::new(),
            seconds: 0.0,
        }
    }

    /// The uniforms that are set aside for one repeat.
    fn stride(&self) -> u64 {
        self.uniforms.iter().sum()
    }

    /// Repeat number `index`, at each size.
    fn repeat(&self, request: &Request, method: &Method, index: u64) -> Result<Vec<Repeat>> {
        let mut position = index.wrapping_mul(self.stride());
        let at_size = |(size_index, (&size, &uniforms)): (u64, (&u64, &u64))| {
            let streams = request.setup.streams.fork(index, position).fork(size_index, 0);
            position = position.wrapping_add(uniforms);
            let setup = Setup { streams, diagnoses: false, ..request.setup.clone() };
            Ok(Repeat::of(&Run::complete(&request.integrands, method, size, &setup)?))
        };
        (0..).zip(self.sizes.iter().zip(&self.uniforms)).map(at_size).collect()
    }

    fn take(&mut self, repeats: &[Repeat], truth: &Truth, critical_values: [f64; 2]) {
        for (record, repeat) in self.records.iter_mut().zip(repeats) {
            record.push(repeat, truth, critical_values);
        }
        if self.first.len() < PICTURED {
            self.first.push(repeats[0]);
        }
        if self.latest.len() == LATEST {
            self.latest.pop_front();
        }
        self.latest.push_back(repeats[0]);
    }

    fn illustrate(&self, performance: &mut Performance) {
        let bins = (2.0 * (self.first.len() as f64).sqrt()).clamp(8.0, BINS as f64) as usize;
        let histogram = |pick: fn(&Repeat) -> f64| {
            Histogram::of(&Vec::from_iter(self.first.iter().map(pick)), bins)
        };
        performance.estimates = histogram(|repeat| repeat.estimate);
        performance.ess = performance.mean_ess.is_finite().then(|| histogram(|repeat| repeat.ess));
        performance.latest.clone_from(&self.latest);
    }
}

impl Trials {
    pub fn start(settings: &Settings, context: &Context) -> Result<Self> {
        let is_explored = context.mode == Mode::Explorer;
        let request = Request::new(settings, context, |problem| {
            if is_explored { "all" } else { Method::default_for(problem) }
        })?;
        let samples = settings.count(&SAMPLES, 2..=MAX_SAMPLES)?.unwrap_or(2);
        request.check_strata(samples)?;
        let repeats = settings.count(&REPEATS, 1..=MAX_REPEATS)?.unwrap_or(match is_explored {
            _ if settings.has(&MAX_TIME) => MAX_REPEATS,
            true => EXPLORER_REPEATS,
            false => HEADLESS_REPEATS,
        });
        if let Some(sink) = &context.out {
            if request.methods.len() > 1 {
                return Err(Error::input("--out writes the repeats of one method")
                    .with_hint("Name it with -m, such as -m plain."));
            }
            sink.write_header(&["estimate", "std_error"].map(str::to_owned))?;
        }
        Ok(Self {
            methods: request
                .methods
                .iter()
                .map(|each| MethodTrials::new(&request, each, samples))
                .collect(),
            truth: request.integrands.problem.exact.map(Truth::given),
            long_run: LongRun::new(&request, samples, settings.seed()?),
            done: 0,
            repeats,
            out: context.out.clone(),
            request,
        })
    }

    fn performance(&self, trials: &MethodTrials, method: &Method, truth: &Truth) -> Performance {
        let is_average = method.is_independent()
            && !(method.auto || method.vegas || method.control)
            && !self.request.integrands.problem.has_density();
        let mut performance = Performance {
            method: method.name.clone(),
            seconds: trials.seconds,
            ..Performance::new(&trials.records, self.done, truth, is_average)
        };
        let used = u128::from(self.done) * u128::from(trials.stride());
        if let Some(period) = self.request.setup.streams.period().filter(|period| used > *period) {
            let message = format!(
                "The generator repeats itself after {} numbers, so the repeats are not \
                 independent. Try --rng xoshiro, or fewer samples and repeats.",
                grouped(u64::try_from(period).unwrap_or(u64::MAX))
            );
            performance.warnings.push(Warning::new(Code::Period, message));
        }
        performance
    }
}

impl Study for Trials {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let request = &self.request;
        if self.truth.is_none() {
            self.truth = self.long_run.advance(&request.integrands, request.level)?;
        }
        let Some(truth) = &self.truth else { return Ok(Status::Running) };
        let each: u64 = self.methods.iter().flat_map(|trials| &trials.sizes).sum();
        let affordable = (4 * request.integrands.horizon() / each).clamp(1, MAX_BATCH);
        let batch = self.done..self.repeats.min(self.done + steps.min(affordable));
        let critical_values = critical_values(request.level);
        for (trials, method) in self.methods.iter_mut().zip(&request.methods) {
            let began = Instant::now();
            let repeat = |index| trials.repeat(request, method, index);
            let found: Vec<_> = match request.setup.streams.is_sequential() {
                true => batch.clone().map(repeat).collect(),
                false => batch.clone().into_par_iter().map(repeat).collect(),
            };
            let found = found.into_iter().collect::<Result<Vec<_>>>()?;
            found.iter().for_each(|repeats| trials.take(repeats, truth, critical_values));
            trials.seconds += began.elapsed().as_secs_f64();
            if let Some(sink) = &self.out {
                let (estimates, errors) =
                    found.iter().map(|repeats| (repeats[0].estimate, repeats[0].std_error)).unzip();
                sink.write_columns::<Vec<f64>>(&[estimates, errors])?;
            }
        }
        self.done = batch.end;
        Ok(if self.done == self.repeats { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        let each: u64 = self.methods.iter().flat_map(|trials| &trials.sizes).sum();
        Progress {
            steps: self.done,
            unit: "repeats",
            budget: Some(self.repeats).filter(|repeats| *repeats < MAX_REPEATS),
            evaluations: self.done.saturating_mul(each),
        }
    }

    fn findings(&mut self, detail: Detail) -> studies::Findings {
        let mut results = Vec::new();
        if let Some(truth) = self.truth.as_ref().filter(|_| self.done > 0) {
            for (trials, method) in self.methods.iter().zip(&self.request.methods) {
                let mut performance = self.performance(trials, method, truth);
                if detail == Detail::Screen {
                    trials.illustrate(&mut performance);
                }
                results.push(performance);
            }
        }
        let Request { level, skipped, .. } = &self.request;
        let truth = self.truth.clone();
        let skipped = skipped.clone();
        let integrands = &self.request.integrands;
        let mut input = InputNotes::of(&integrands.problem);
        let first = integrands.element_names.first();
        input.notes.extend(first.map(|name| format!("These are the trials of {name} alone.")));
        Findings { level: *level, repeats: self.done, truth, results, skipped, input }.into()
    }

    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        settings.set(&METHOD, &self.request.list);
        settings.set(&REPEATS, count_literal(self.done.max(1)));
    }
}
