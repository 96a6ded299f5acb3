//! One method's run. Draws are made in numbered batches and taken in order, one by one if need be,
//! so the findings at a given count depend on neither the threads nor the pace.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::findings::{Quantiles, SamplerResult};
use super::pictures::{Pictures, TRAIL};
use crate::error::{Error, Result};
use crate::methods::period_warning;
use crate::methods::samplers::{Batch, Cost, ExactDistribution, Row, Sampler, Target};
use crate::random::{Stream, Streams};
use crate::stats::joint::JointMoments;
use crate::stats::order::{Buckets, OrderStatistics};
use crate::stats::{Code, Warning};
use crate::studies::{Detail, Sink};
use crate::text::number;

/// A fit with a p-value below this is not put down to chance.
const SIGNIFICANT: f64 = 1e-6;
/// Batches, each a fraction of a millisecond, before a low acceptance is judged; and the most that
/// the draws still needed may take at that rate.
const PATIENCE: u64 = 1 << 11;
const MAX_BATCHES: f64 = (1 << 18) as f64;
const LOW_ACCEPTANCE: f64 = 1e-3;
/// The most batches whose points go to a program together.
const PROGRAM_BATCHES: u64 = 1 << 12;

/// From this many draws on, a single one that makes `DOMINANT_SHARE` of the variance marks a heavy tail.
const MANY_DRAWS: u64 = 2000;
const DOMINANT_SHARE: f64 = 0.05;

/// What has been taken from batches.
#[derive(Clone, Default)]
struct Accumulated {
    batches: u64,
    draws: u64,
    moments: JointMoments,
    cost: Cost,
    uniforms: u64,
    /// The latest of the sampler's rows, and of the first two quantities.
    trace: Vec<Row>,
    pairs: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Default)]
struct Examined {
    draws: Option<usize>,
    quantiles: Quantiles,
    /// The least and the greatest draw.
    extremes: [f64; 2],
    ks_p: Option<f64>,
}

pub struct Run {
    pub method: &'static str,
    sampler: Box<dyn Sampler>,
    target: Arc<Target>,
    streams: Streams,
    /// The one stream that all batches share, if they must be made in turn.
    shared: Option<Stream>,
    /// The draws without which the run is of no use.
    needed: u64,
    /// Batches that are made but not used up, and how many draws of the first have been used.
    ahead: VecDeque<Result<(Batch, JointMoments)>>,
    used: usize,
    /// The batches that are used up.
    past: Accumulated,
    kept: OrderStatistics,
    /// What the kept draws showed when they were last examined.
    examined: Examined,
    /// The exact distribution, if it is known, with the size of the grid that it was found on.
    exact: (u32, Option<ExactDistribution>),
    out: Option<Sink>,
    seconds: f64,
}

impl Run {
    pub fn new(
        method: &'static str,
        sampler: Box<dyn Sampler>,
        target: &Arc<Target>,
        streams: Streams,
        needed: u64,
        out: Option<Sink>,
    ) -> Result<Self> {
        let shared = (streams.is_classic() || sampler.is_adaptive()).then(|| streams.open(0, 0));
        let target = Arc::clone(target);
        let ahead = VecDeque::new();
        let past = Accumulated::default();
        let kept = OrderStatistics::new()?;
        Ok(Self {
            method,
            sampler,
            target,
            streams,
            shared,
            needed,
            ahead,
            used: 0,
            past,
            kept,
            examined: Examined::default(),
            exact: (0, None),
            out,
            seconds: 0.0,
        })
    }

    /// Goes on until there are `goal` draws.
    pub fn advance_to(&mut self, goal: u64) -> Result<()> {
        let began = Instant::now();
        while let left @ 1.. = goal - self.past.draws - self.used as u64 {
            if self.ahead.is_empty() {
                self.make_batches(left);
            }
            let (batch, moments) = self.ahead[0].as_ref().map_err(Error::clone)?;
            let rows = self.used..batch.len().min(self.used.saturating_add(left as usize));
            self.kept.extend(&batch.columns[self.target.first_quantity][rows.clone()]);
            if let Some(out) = &self.out {
                out.write_columns(
                    &batch.columns.iter().map(|column| &column[rows.clone()]).collect::<Vec<_>>(),
                )?;
            }
            self.used = rows.end;
            // The candidates after a batch's last draw count only once a later draw is wanted.
            if (rows.len() as u64) < left {
                self.past.add(&self.target, batch, moments, None);
                self.ahead.pop_front();
                self.used = 0;
                self.check_acceptance()?;
            }
        }
        self.seconds += began.elapsed().as_secs_f64();
        Ok(())
    }

    fn make_batches(&mut self, wanted: u64) {
        let sampler = &self.sampler;
        let target = &self.target;
        let make = |stream: &mut Stream| {
            target.cancel.check()?;
            let batch = sampler.batch(stream)?;
            let moments = JointMoments::of(&batch.columns[target.first_quantity..], batch.len());
            Ok((batch, moments))
        };
        if let Some(stream) = &mut self.shared {
            return self.ahead.push_back(make(stream));
        }
        let Accumulated { batches, draws, .. } = self.past;
        let threads = rayon::current_num_threads() as u64;
        let most = if threads == 1 { 1 } else { 16 * threads };
        let most = if target.problem.calls_program() { PROGRAM_BATCHES } else { most };
        let count = wanted.saturating_mul(batches).div_ceil(draws.max(1)).clamp(1, most);
        target.problem.prefetch(|| {
            (batches..batches + count)
                .for_each(|chunk| drop(make(&mut self.streams.open(chunk, 0))));
        });
        let made: Vec<_> = (batches..batches + count)
            .into_par_iter()
            .map(|chunk| make(&mut self.streams.open(chunk, 0)))
            .collect();
        self.ahead.extend(made);
    }

    /// Gives up on a run that would take minutes because nearly every candidate is rejected.
    fn check_acceptance(&self) -> Result<()> {
        let Accumulated { batches, draws, cost, .. } = self.past;
        let is_low = (draws as f64) < LOW_ACCEPTANCE * cost.tries as f64;
        let to_come = self.needed.saturating_sub(draws) as f64 / draws as f64 * batches as f64;
        if batches < PATIENCE || !is_low || to_come <= MAX_BATCHES {
            return Ok(());
        }
        let [draws, tries, needed] = [draws, cost.tries, self.needed].map(number::grouped);
        let message = format!(
            "{} accepted {draws} of {tries} candidates, too few to reach {needed} draws",
            self.method
        );
        Err(Error::run(message).with_hint(self.sampler.advice()))
    }

    /// Finds the quantiles and tests the fit, unless no draw has been kept since the last time.
    fn examine(&mut self) -> Examined {
        let draws = self.kept.draws();
        if self.examined.draws == Some(draws.len()) {
            return self.examined;
        }
        let grid = ExactDistribution::grid_size(&self.target, draws.len());
        if self.exact.0 != grid {
            // The model has been built before, so this fails only when the run is abandoned.
            self.exact = (grid, ExactDistribution::of(&self.target, grid).ok().flatten());
        }
        let shares = [0.0, 0.05, 0.5, 0.95, 1.0];
        let mut buckets = Buckets::new(draws);
        buckets.expect_quantiles(&shares);
        let exact = self.exact.1.as_ref().filter(|_| !draws.is_empty());
        let ks_p = exact.map(|exact| exact.p_value(&mut buckets));
        let [least, low, median, high, greatest] = buckets.quantiles(shares);
        self.examined = Examined {
            draws: Some(draws.len()),
            quantiles: Quantiles { low, median, high },
            extremes: [least, greatest],
            ks_p,
        };
        self.examined
    }

    pub fn report(&mut self, detail: Detail) -> SamplerResult {
        let Examined { quantiles, extremes, ks_p, .. } = self.examine();
        let target = &*self.target;
        let mut taken = self.past.clone();
        if let Some(Ok((batch, _))) = self.ahead.front() {
            let moments = JointMoments::of(&batch.columns[target.first_quantity..], self.used);
            taken.add(target, batch, &moments, Some(self.used));
        }

        let joint = taken.moments.summarize();
        let [mean, sd] =
            [&joint.means, &joint.sds].map(|figures| figures.first().copied().unwrap_or(f64::NAN));
        let mut report = SamplerResult {
            method: self.method,
            samples: taken.draws,
            mean,
            sd,
            quantiles,
            ks_p,
            joint: (target.quantities().len() > 1).then_some(joint),
            seconds: self.seconds,
            is_unsettled: has_dominant_draw(extremes, mean, sd, taken.draws),
            effort: self.sampler.cost(taken.cost, taken.draws),
            warnings: self.sampler.warnings(taken.cost),
            pictures: Pictures::default(),
        };
        report
            .warnings
            .extend(target.single.as_ref().and_then(|single| single.table_warning.clone()));
        report.warnings.extend(period_warning(&self.streams, taken.uniforms.into()));
        if let Some(p) = ks_p.filter(|&p| p < SIGNIFICANT && report.warnings.is_empty()) {
            let message = format!(
                "The draws do not follow the exact distribution (Kolmogorov-Smirnov p = {}). Try another \
                 --rng, or another method.",
                number::short(p, 2)
            );
            report.warnings.push(Warning::new(Code::FailedTest, message));
        }
        if detail == Detail::Screen {
            let mechanism = self.sampler.mechanism(&taken.trace, taken.cost);
            report.pictures = Pictures::new(
                target,
                self.exact.1.as_ref(),
                self.kept.sorted(),
                taken.pairs,
                mechanism,
            );
        }
        report
    }
}

impl Accumulated {
    /// Adds a batch, or only its first `part` draws, which `moments` describes.
    fn add(&mut self, target: &Target, batch: &Batch, moments: &JointMoments, part: Option<usize>) {
        let rows = part.unwrap_or(batch.len());
        let cost = part.map_or(batch.cost, |rows| batch.cost_of(rows));
        let share = |whole: u64| (whole * cost.tries).div_ceil(batch.cost.tries);
        self.batches += 1;
        self.draws += rows as u64;
        self.moments.merge(moments);
        self.cost = self.cost.plus(cost);
        self.uniforms += share(batch.uniforms);
        if target.is_watched {
            keep_latest(
                &mut self.trace,
                batch.trace[..share(batch.trace.len() as u64) as usize].iter().copied(),
            );
            if let [first, second, ..] = &batch.columns[target.first_quantity..] {
                keep_latest(&mut self.pairs, (0..rows).map(|row| (first[row], second[row])));
            }
        }
    }
}

/// Whether the least or the greatest draw alone makes a good share of the variance.
fn has_dominant_draw(extremes: [f64; 2], mean: f64, sd: f64, count: u64) -> bool {
    let mut scores = extremes.into_iter().map(|end| (end - mean) / sd);
    count >= MANY_DRAWS && scores.any(|z| z * z > DOMINANT_SHARE * count as f64)
}

fn keep_latest<T>(trail: &mut Vec<T>, fresh: impl ExactSizeIterator<Item = T>) {
    let stale = fresh.len().saturating_sub(TRAIL);
    trail.extend(fresh.skip(stale));
    trail.drain(..trail.len().saturating_sub(TRAIL));
}
