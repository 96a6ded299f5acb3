//! The resample view: what does each resampling scheme do to these weights?

mod findings;

mod pictures;
mod report;
mod source;

use rayon::prelude::*;

pub use findings::{Findings, SchemeResult};
pub use pictures::{Landing, Pictures, RUNGS_SHOWN};

use super::{Context, Detail, Mode, Progress, Status, Study, View};
use crate::error::{Error, Result};
use crate::methods::resampling::{Population, SCHEMES, Scheme, SchemeSums};
use crate::problem::Settings;
use crate::problem::options::{
    DENSITY, FORMULA, HEADER, Knob, LOG_DENSITY, MAX_TIME, METHOD, Opt, PROPOSAL, VAR,
};
use crate::random::Streams;
use crate::text::number;
use source::Source;

static WEIGHTS: Opt = Opt::new("weights", "LIST|FILE", "Weights on any scale: 1,3,5,7, or a file");
static VALUES: Opt = Opt::new("values", "LIST|FILE", "The value that each weight belongs to");
static LOG_WEIGHTS: Opt = Opt::flag("log-weights", "The weights are natural logarithms");
pub static PARTICLES: Opt =
    Opt::new("particles", "N", "Weighted samples to draw from a problem; by default -n, or 10,000")
        .knob(Knob::Count(1));
static OFFSPRING: Opt = Opt::new("samples", "N", "Offspring of one draw; by default one a weight")
    .short('n')
    .knob(Knob::Count(1));
static REPEATS: Opt = Opt::new(
    "repeats",
    "R",
    "Draws to average over; by default 10,000, or fewer if they are large",
)
.knob(Knob::Count(1));

pub static VIEW: View = View {
    name: "resample",
    title: "Resample",
    question: "What does each resampling scheme do to these weights?",
    usage: &[
        ("mcview resample --weights 1,3,5,7", "the four schemes side by side"),
        ("mcview resample --weights logw.txt --log-weights --out -", "the ancestors, as CSV"),
        (
            "mcview resample -v 'x ~ normal(0, 1)' -q 'x ~ normal(0, 2)' --out draws.csv",
            "plain draws from weighted ones",
        ),
    ],
    operand: Some(&FORMULA),
    options: &[
        &WEIGHTS,
        &VALUES,
        &LOG_WEIGHTS,
        &FORMULA,
        &VAR,
        &DENSITY,
        &LOG_DENSITY,
        &PROPOSAL,
        &PARTICLES,
        &OFFSPRING,
        &REPEATS,
        &METHOD,
        &HEADER,
    ],
    raw_options: &[],
    out: "Write the first resampled draw as CSV; - is standard output",
    methods: SCHEMES,
    example: "four-weights",
    start,
};

const MAX_ENTRIES: u64 = 10_000_000;
const MAX_OFFSPRING: u64 = 100_000_000;
const MAX_REPEATS: u64 = 10_000_000_000;
/// Entries plus offspring that one call of `advance` takes on, unless one draw has more.
const STRIDE_WORK: u64 = 1 << 20;

fn start(settings: &Settings, context: &Context) -> Result<Box<dyn Study>> {
    let schemes = match (VIEW.chosen_methods(settings)?, &context.out) {
        (None, None) => Scheme::ALL.to_vec(),
        (None, Some(_)) => vec![Scheme::Systematic],
        (Some((chosen, _)), Some(_)) if chosen.len() > 1 => {
            return Err(Error::input("--out writes the draws of one scheme")
                .with_hint("Name one, as in `-m systematic`."));
        }
        (Some((chosen, _)), _) => chosen.iter().map(|&index| Scheme::ALL[index]).collect(),
    };
    let offspring = settings.count(&OFFSPRING, 1..=MAX_OFFSPRING)?;
    let source = Source::new(settings, offspring)?;
    let offspring = offspring.unwrap_or(source.entries());
    let work = source.entries() + offspring;
    let repeats = settings.count(&REPEATS, 1..=MAX_REPEATS)?.unwrap_or(match context.mode {
        _ if settings.has(&MAX_TIME) => MAX_REPEATS,
        Mode::Headless => (10_000_000 / work).clamp(2, 10_000),
        Mode::Explorer => (100_000_000 / work).clamp(2, 100_000),
    });
    Ok(Box::new(ResampleStudy {
        streams: settings.streams()?,
        context: context.clone(),
        source,
        schemes,
        offspring,
        repeats,
        steps: 0,
        run: None,
    }))
}

/// A step is one offspring, so that the explorer can show the uniforms landing one at a time.
/// A draw is made whole at its first step, and the later steps only reveal it.
struct ResampleStudy {
    streams: Streams,
    context: Context,
    source: Source,
    schemes: Vec<Scheme>,
    offspring: u64,
    repeats: u64,
    steps: u64,
    /// Set up at the first step, since a problem's samples can take a while.
    run: Option<SchemeRun>,
}

struct SchemeRun {
    population: Population,
    by_scheme: Vec<SchemeSums>,
}

impl ResampleStudy {
    fn draws_made(&self) -> u64 {
        self.steps.div_ceil(self.offspring)
    }

    fn set_up(&self) -> Result<SchemeRun> {
        let population = self.source.population(self.offspring as u32, &self.context.cancel)?;
        let sums = |&scheme: &Scheme| {
            // Under a classic generator, each scheme starts where the problem's samples ended.
            let streams = self.streams.fork(scheme.stream(), self.source.uniforms());
            SchemeSums::new(scheme, &population, streams.open(0, 0))
        };
        Ok(SchemeRun { by_scheme: self.schemes.par_iter().map(sums).collect(), population })
    }
}

impl Study for ResampleStudy {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let run = self.run.take().map_or_else(|| self.set_up(), Ok)?;
        let most = (STRIDE_WORK / (self.source.entries() + self.offspring)).max(1);
        let before = self.draws_made();
        let budget = self.repeats * self.offspring;
        self.steps = (self.steps + steps.min(most * self.offspring)).min(budget);
        let draws = self.draws_made() - before;
        let SchemeRun { population, by_scheme } = self.run.insert(run);
        by_scheme.par_iter_mut().try_for_each(|sums| {
            (0..draws).try_for_each(|_| sums.draw(population, &self.context.cancel))
        })?;
        Ok(if self.steps == budget { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        let steps = self.steps;
        let budget = Some(self.repeats * self.offspring);
        Progress {
            steps,
            unit: "offspring",
            budget,
            evaluations: steps * self.schemes.len() as u64,
        }
    }

    fn findings(&mut self, detail: Detail) -> super::Findings {
        Findings::of(self, detail).into()
    }

    fn pin(&self, settings: &mut Settings) {
        settings.unset(&MAX_TIME);
        settings.set(&REPEATS, number::count_literal(self.draws_made().max(1)));
        if let [scheme] = self.schemes[..] {
            settings.set(&METHOD, scheme.name());
        }
    }

    fn finish(&mut self) -> Result<()> {
        let (Some(out), Some(run)) = (&self.context.out, &self.run) else { return Ok(()) };
        self.source.write(out, &run.by_scheme[0].first, &self.context.cancel)
    }
}
