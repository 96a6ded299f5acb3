//! The rng view: is this generator any good?

mod corners;
mod findings;
mod output;
mod report;

pub use corners::Corner;
pub use findings::{Findings, Pictures, Report, Step, TestResult};

use super::{Context, Detail, Progress, Sink, Status, Study, View};
use crate::error::Result;
use crate::problem::Settings;
use crate::problem::options::{Knob, Opt, RNG, SAMPLES, SEED};
use crate::random::battery::Battery;
use crate::random::{Generator, Stream};
use corners::Corners;

pub static DUMP: Opt =
    Opt::new("dump", "N", "Print the generator's first N integers, one a line").knob(Knob::Hidden);
pub static RAW: Opt =
    Opt::flag("raw", "Write -n binary 32-bit words: by default no end, or 1e6 to a file")
        .knob(Knob::Hidden);

pub static VIEW: View = View {
    name: "rng",
    title: "Rng",
    question: "Is this generator any good?",
    usage: &[
        ("mcview rng --rng lcg:81,35,256", "the period, lattice and tests of your own LCG"),
        ("mcview rng --rng mt19937 --seed 5489 --dump 3", "the first outputs"),
        ("mcview rng --raw | dieharder -g 200 -a", "feed an outside battery"),
    ],
    operand: None,
    options: &[&RNG, &SEED, &SAMPLES, &DUMP, &RAW],
    raw_options: &[&DUMP, &RAW],
    out: "Write the uniforms as CSV; - is standard output",
    methods: &[],
    example: "randu",
    start,
};

/// Uniforms tested at a time: enough to be worth sharing out among threads.
const BLOCK: u64 = 1 << 16;
/// The first uniforms are kept for the picture of triples.
const KEPT: usize = 6000;
/// How many of the latest steps are spelled out.
const STEPS_SHOWN: usize = 8;
const HISTOGRAM_BITS: u32 = 5;

fn start(settings: &Settings, context: &Context) -> Result<Box<dyn Study>> {
    let generator = settings.generator()?;
    let seed = settings.seed()?;
    let stream = settings.streams()?.open(0, 0);
    if let Some(output) = output::Output::requested(settings, context, &stream)? {
        return Ok(Box::new(output));
    }
    Ok(Box::new(RngStudy {
        theory: Report::of(generator, seed),
        seed,
        stream,
        count: 0,
        budget: context.budget(settings, 1_000_000, 100_000_000)?,
        battery: Battery::default(),
        corners: context.wants_pictures().then(|| Corners::new(generator)),
        first: Vec::new(),
        latest: Vec::new(),
        out: context.out.clone(),
    }))
}

struct RngStudy {
    /// What the generator's constants say, before any test.
    theory: Report,
    seed: u64,
    stream: Stream,
    count: u64,
    budget: u64,
    battery: Battery,
    corners: Option<Corners>,
    first: Vec<f64>,
    latest: Vec<f64>,
    out: Option<Sink>,
}

impl RngStudy {
    fn examine(&mut self, uniforms: &[f64]) -> Result<()> {
        self.battery.feed(uniforms);
        if let Some(corners) = &mut self.corners {
            corners.feed(uniforms);
        }
        self.first.extend(uniforms.iter().take(KEPT - self.first.len()));
        self.latest.extend(&uniforms[uniforms.len().saturating_sub(STEPS_SHOWN)..]);
        self.latest.drain(..self.latest.len().saturating_sub(STEPS_SHOWN));
        if let Some(out) = &self.out {
            if self.count == 0 {
                out.write_header(&["u"])?;
            }
            out.write_columns(&[uniforms])?;
        }
        self.count += uniforms.len() as u64;
        Ok(())
    }

    fn latest_steps(&self) -> Vec<Step> {
        let step = |(back, &uniform): (usize, &f64)| {
            let number = self.count - back as u64;
            let states = match self.theory.generator {
                Generator::Lcg(lcg) => {
                    Some([number - 1, number].map(|n| lcg.jump(lcg.state(self.seed), n.into())))
                }
                _ => None,
            };
            Step { number, states, uniform }
        };
        self.latest.iter().rev().enumerate().map(step).collect()
    }
}

impl Study for RngStudy {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let end = self.count.saturating_add(steps).min(self.budget);
        let mut block = Vec::new();
        while self.count < end {
            block.resize((end - self.count).min(BLOCK) as usize, 0.0);
            self.stream.fill_uniform(&mut block);
            self.examine(&block)?;
        }
        Ok(if self.count == self.budget { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        let steps = self.count;
        let budget = Some(self.budget);
        Progress { steps, unit: "values", budget, evaluations: steps }
    }

    fn findings(&mut self, detail: Detail) -> super::Findings {
        let pictures = match detail {
            Detail::Report => Pictures::default(),
            Detail::Screen => Pictures {
                corners: self.corners.as_ref().map(Corners::pictures).unwrap_or_default(),
                first: self.first.clone(),
                latest: self.latest_steps(),
                histogram: self.battery.histogram(HISTOGRAM_BITS),
                autocorrelations: self.battery.autocorrelations(),
            },
        };
        Findings { results: [self.theory.tested(&self.battery, self.count)], pictures }.into()
    }
}
