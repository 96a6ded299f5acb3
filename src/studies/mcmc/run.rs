//! One method's run: its sampler, its kept draws, what `--out` gets, and its pictures.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use super::backdrop::{Backdrop, Prediction};
use super::findings::{MethodResult, Normalizer, Pictures, Transition};
use super::warnings::{self, Evidence};
use crate::error::Result;
use crate::methods::mcmc::{Ending, Matrix, Method, Quantity, Sampler, Stop, StoppingRule, Tally};
use crate::stats::chains::ChainSummary;
use crate::stats::critical_value;
use crate::studies::shared::{Entry, ThinnedTrace};
use crate::studies::{Context, Detail, Sink};

/// The transitions and the divergences that the pictures show.
const TRANSITIONS: usize = 12;
const DIVERGENCES: usize = 100;
/// Populations take turns in this many lines of the trace.
const TRACED_POPULATIONS: u64 = 4;
/// The stages of tempering whose particles are shown.
const CLOUDS: usize = 4;
/// `--out` is written once this many numbers wait.
const WAITING_NUMBERS: usize = 1 << 16;

/// The CSV of `--out`.
struct Output {
    sink: Sink,
    /// The rows that wait, by column. There are no columns before the header is written.
    columns: Vec<Vec<f64>>,
}

pub struct Run {
    sampler: Sampler,
    rule: StoppingRule,
    tally: Tally,
    quantities: Arc<[Quantity]>,
    stop: Option<Stop>,
    seconds: f64,
    output: Option<Output>,
    /// It stays empty unless pictures are wanted.
    trace: ThinnedTrace,
    wants_pictures: bool,
    divergent: Vec<Vec<f64>>,
    /// Their `points` and `refused` are in the sampler's own coordinates.
    transitions: VecDeque<Transition>,
    /// The latest predictions, and the draws that there were then.
    predictions: (u64, Arc<[Prediction]>),
}

/// The header of a quantity's column. A formula that names the last value of a stepped variable
/// must not take the name of its first value.
fn column_name(quantities: &[Quantity], quantity: &Quantity) -> String {
    let is_taken = !quantity.is_variable
        && quantities.iter().any(|each| each.is_variable && each.name == quantity.name);
    if is_taken { format!("last_{}", quantity.name) } else { quantity.name.clone() }
}

impl Run {
    pub fn new(
        sampler: Sampler,
        rule: StoppingRule,
        quantities: &Arc<[Quantity]>,
        context: &Context,
    ) -> Self {
        Self {
            tally: Tally::new(quantities.len(), sampler.batch()),
            sampler,
            rule,
            quantities: Arc::clone(quantities),
            stop: None,
            seconds: 0.0,
            output: context.out.clone().map(|sink| Output { sink, columns: Vec::new() }),
            trace: ThinnedTrace::new(quantities.len()),
            wants_pictures: context.wants_pictures(),
            divergent: Vec::new(),
            transitions: VecDeque::new(),
            predictions: (0, Arc::default()),
        }
    }

    pub fn has_begun(&self) -> bool {
        self.tally.batches > 0
    }

    pub fn has_stopped(&self) -> bool {
        self.stop.is_some()
    }

    pub fn has_converged(&self) -> bool {
        self.stop == Some(Stop::Converged)
    }

    pub fn draws(&self) -> u64 {
        self.tally.draws
    }

    pub fn evaluations(&self) -> u64 {
        self.sampler.effort().evaluations
    }

    /// Does one small piece of work.
    pub fn step(&mut self) -> Result<()> {
        let began = Instant::now();
        let has_draws = self.sampler.step()?;
        if has_draws {
            self.note_divergences();
            if self.wants_pictures {
                self.picture();
            }
            self.tally.push(&self.sampler.draws);
            self.stop = self.rule.judge(&self.sampler, &mut self.tally);
        }
        self.seconds += began.elapsed().as_secs_f64();
        if has_draws { self.write() } else { Ok(()) }
    }

    /// Draws as many whole batches as fit in `draws`, unless it stops before.
    pub fn advance_to(&mut self, draws: u64) -> Result<()> {
        while !self.has_stopped() && (self.tally.batches + 1) * self.sampler.batch() as u64 <= draws
        {
            self.step()?;
        }
        Ok(())
    }

    fn note_divergences(&mut self) {
        let draws = &self.sampler.draws;
        let endings = draws.outcome.endings.iter().enumerate();
        for (chain, _) in endings.filter(|(_, ending)| **ending == Ending::Divergent) {
            if draws.log_weight.is_none() && self.divergent.len() < DIVERGENCES {
                self.divergent.push(draws.values.column(chain));
            }
        }
    }

    /// Keeps what the figures need of the newest draws.
    fn picture(&mut self) {
        let draws = &mut self.sampler.draws;
        let values = &draws.values;
        let batch = self.tally.batches;
        if draws.log_weight.is_some() {
            let first = batch / TRACED_POPULATIONS * values.columns() as u64;
            let line = (batch % TRACED_POPULATIONS) as usize;
            return self
                .trace
                .offer(line, first, values.columns(), |column| values.column(column).into());
        }
        for chain in 0..draws.outcome.endings.len() {
            self.trace.offer(chain, batch, 1, |_| values.column(chain).into());
        }
        if let Some(path) = &mut draws.outcome.path {
            let points = std::mem::take(&mut path.points);
            let refused = std::mem::take(&mut path.refused);
            let ending = draws.outcome.endings[0];
            self.transitions.push_back(Transition {
                points,
                refused,
                end: values.column(0),
                ending,
            });
            self.transitions.drain(..self.transitions.len().saturating_sub(TRANSITIONS));
        }
    }

    fn write(&mut self) -> Result<()> {
        let Some(output) = &mut self.output else { return Ok(()) };
        let draws = &self.sampler.draws;
        let count = draws.values.columns();
        let batch = self.tally.batches as f64;
        let counted = Vec::from_iter((1..=count).map(|number| number as f64));
        let mut places = match draws.log_weight {
            None => vec![(".chain", counted), (".iteration", vec![batch; count])],
            Some(log_weight) => vec![
                (".chain", vec![batch; count]),
                (".iteration", counted),
                (".log_weight", vec![log_weight; count]),
            ],
        };
        let written =
            || self.quantities.iter().enumerate().filter(|(_, quantity)| !quantity.is_repeat);
        if output.columns.is_empty() {
            let mut names = Vec::from_iter(places.iter().map(|(name, _)| (*name).to_owned()));
            names.extend(written().map(|(_, quantity)| column_name(&self.quantities, quantity)));
            output.sink.write_header(&names)?;
            output.columns = vec![Vec::new(); names.len()];
        }
        let (first, rest) = output.columns.split_at_mut(places.len());
        first.iter_mut().zip(&mut places).for_each(|(column, (_, values))| column.append(values));
        for (column, (row, _)) in rest.iter_mut().zip(written()).filter(|_| count > 0) {
            column.extend_from_slice(draws.values.row(row));
        }
        if output.columns.len() * output.columns[0].len() >= WAITING_NUMBERS {
            self.flush()?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        let Some(output) = &mut self.output else { return Ok(()) };
        output.sink.write_columns(&output.columns)?;
        output.columns.iter_mut().for_each(Vec::clear);
        Ok(())
    }

    /// The quantities at points of the sampler's own. A cancelled run has none to show.
    fn quantities_at(&mut self, points: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let position = Matrix::of_columns(points.first().map_or(0, Vec::len), points);
        self.sampler.quantities_at(&position).unwrap_or_default()
    }

    fn pictures(&mut self, backdrop: &mut Backdrop) -> Pictures {
        let mut transitions = Vec::from(self.transitions.clone());
        let last = transitions.len().saturating_sub(1);
        for (index, transition) in transitions.iter_mut().enumerate() {
            if index < last && transition.points.len() > 2 {
                transition.points.drain(1..transition.points.len() - 1);
            }
            transition.points = self.quantities_at(&transition.points);
            transition.refused =
                self.quantities_at(if index == last { &transition.refused } else { &[] });
        }
        let inverse_temperatures =
            self.sampler.smc().map(|smc| smc.inverse_temperatures()).unwrap_or_default();
        let mut stages =
            Vec::from_iter((0..CLOUDS).map(|k| k * inverse_temperatures.len() / (CLOUDS - 1)));
        stages.dedup();
        let cloud = |stage: usize| {
            let particles = self.sampler.smc()?.clouds.get(stage)?.clone();
            let power = stage.checked_sub(1).map_or(0.0, |stage| inverse_temperatures[stage]);
            Some((power, self.sampler.quantities_at(&particles).ok()?))
        };
        let clouds = stages.into_iter().filter_map(cloud).collect();
        // Predictions are costly, and change little until the draws have doubled.
        if self.tally.draws >= 2 * self.predictions.0 && self.tally.draws > 0 {
            self.predictions = (self.tally.draws, backdrop.predictions(&self.trace.rows));
        }
        Pictures {
            trace: self.trace.rows.clone(),
            traced_chains: self.trace.rows.iter().map(|row| row.chain + 1).max().unwrap_or(1),
            divergent: self.divergent.clone(),
            transitions,
            clouds,
            inverse_temperatures,
            predictions: Arc::clone(&self.predictions.1),
        }
    }

    fn normalizer(&self, level: f64) -> Option<Normalizer> {
        let populations = self.tally.populations.as_ref()?;
        let (log_normalizer, std_error) = populations.log_normalizer();
        let half_width = critical_value(level, populations.effective_count() - 1.0) * std_error;
        Some(Normalizer {
            log_normalizer,
            log_normalizer_std_error: std_error,
            log_normalizer_interval: [log_normalizer - half_width, log_normalizer + half_width],
        })
    }

    /// `ess` is the number of effective draws that was asked for.
    pub fn result(
        &mut self,
        detail: Detail,
        ess: f64,
        level: f64,
        backdrop: &mut Backdrop,
    ) -> MethodResult {
        let summaries = self.tally.summaries(detail == Detail::Screen);
        let moment_ess = match self.stop {
            Some(Stop::GaveUp(_)) => self.tally.moment_ess(),
            _ => Vec::new(),
        };
        let evidence = Evidence {
            sampler: &self.sampler,
            tally: &self.tally,
            quantities: &self.quantities,
            summaries: &summaries,
            moment_ess: &moment_ess,
            divergent: &self.divergent,
            stop: self.stop,
            ess,
        };
        let own_warnings = evidence.of_each();
        let warnings = evidence.of_run(&own_warnings);
        let notes = warnings::notes(&self.sampler);
        let mut critical = (f64::NAN, f64::NAN);
        let entry = |((quantity, summary), warnings): ((&Quantity, &ChainSummary), _)| {
            if critical.0 != summary.degrees_of_freedom() {
                critical = (
                    summary.degrees_of_freedom(),
                    critical_value(level, summary.degrees_of_freedom()),
                );
            }
            let entry = Entry::new(&quantity.name, summary.clone(), critical.1);
            Arc::new(Entry { label: quantity.label.clone(), warnings, ..entry })
        };
        let parameters =
            self.quantities.iter().zip(&*summaries).zip(own_warnings).map(entry).collect();
        let effort = self.sampler.effort();
        let is_tempering = self.sampler.smc().is_some();
        MethodResult {
            method: self.sampler.method.name(),
            chosen: self
                .sampler
                .chosen()
                .filter(|_| self.sampler.method == Method::Auto)
                .map(Method::name),
            parameters,
            chains: if is_tempering { self.tally.batches } else { self.sampler.batch() as u64 },
            draws: self.tally.draws,
            warmup: self.sampler.history.warmup,
            acceptance: self.tally.acceptance(),
            step_size: self.sampler.step_size(),
            divergences: self.tally.divergences,
            samples: effort.evaluations,
            gradients: effort.gradients,
            seconds: self.seconds,
            normalizer: self.normalizer(level),
            notes,
            warnings,
            modes: self.sampler.history.modes.max(1),
            wanted_ess: ess,
            has_stopped: self.has_stopped(),
            activity: self.sampler.activity(),
            pictures: if detail == Detail::Screen {
                self.pictures(backdrop)
            } else {
                Pictures::default()
            },
        }
    }
}
