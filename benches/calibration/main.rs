//! How often the 95 % interval covers the truth, and how often a warning is given.
//!
//! `cargo bench --bench calibration -- [SAMPLES [SEEDS [NAME]]]` prints the tables of
//! docs/calibration.md. A third argument picks parts or problems by name, and shows each method on
//! each problem, and the command of each gross miss.

mod held_out;
mod tuned;

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::process::ExitCode;

use held_out::Draws;
use mcview::{Estimate, Integral};
use rayon::prelude::*;

/// The targets: on healthy problems for every method, and on hard ones for `plain` and `auto`.
const COVERAGE: RangeInclusive<f64> = 0.92..=0.985;
const MOST_FALSE_ALARMS: f64 = 0.01;
const MOST_SILENT_MISSES: f64 = 0.07;
/// A miss is gross beyond this many half-widths.
const GROSS: f64 = 2.0;
/// The closed forms are good to this relative error.
const TRUTH_ROUNDING: f64 = 1e-14;

struct Problem {
    formula: String,
    /// Its declarations and its `option: value` pairs, separated by `; `.
    setup: String,
    /// NaN stands for an answer that does not exist.
    truth: f64,
}

/// A name, and the problem for each seed.
type Source = (&'static str, Box<dyn Fn(u64) -> Problem + Sync>);

struct Part {
    name: &'static str,
    is_healthy: bool,
    sources: Vec<Source>,
}

/// P(Z > z) for a standard normal Z.
fn tail(z: f64) -> f64 {
    libm::erfc(z / 2f64.sqrt()) / 2.0
}

/// The volume of the unit ball.
fn ball(dimensions: f64) -> f64 {
    PI.powf(dimensions / 2.0) / libm::tgamma(dimensions / 2.0 + 1.0)
}

fn parts() -> [Part; 4] {
    let fixed = |(name, formula, setup, truth): tuned::Known| -> Source {
        (name, Box::new(move |_| Problem { formula: formula.into(), setup: setup.into(), truth }))
    };
    let drawn = |&(name, make): &held_out::Family| -> Source {
        (name, Box::new(move |seed| make(&mut Draws::new(name, seed))))
    };
    let part = |name, is_healthy, sources| Part { name, is_healthy, sources };
    [
        part("held out, healthy", true, held_out::HEALTHY.iter().map(drawn).collect()),
        part("held out, hard", false, held_out::HARD.iter().map(drawn).collect()),
        part("tuned on, healthy", true, tuned::healthy().into_iter().map(fixed).collect()),
        part("tuned on, hard", false, tuned::hard().into_iter().map(fixed).collect()),
    ]
}

#[derive(Clone, Copy, Default)]
struct Count {
    runs: f64,
    covered: f64,
    warned: f64,
    silent_misses: f64,
    gross_misses: f64,
}

impl Count {
    fn of(result: &Estimate, truth: f64) -> Self {
        let [low, high] = result.interval;
        let slack = TRUTH_ROUNDING * truth.abs();
        let is_within = |widths: f64| {
            let [low, high] =
                [low, high].map(|end| result.estimate + widths * (end - result.estimate));
            low - slack <= truth && truth <= high + slack
        };
        // A run alone has no other method to disagree with.
        let is_warned =
            result.warnings.iter().any(|warning| !warning.message().starts_with("It differs from"));
        Self {
            runs: 1.0,
            covered: is_within(1.0).into(),
            warned: is_warned.into(),
            silent_misses: (!is_warned && !is_within(1.0)).into(),
            gross_misses: (!is_warned && !is_within(GROSS)).into(),
        }
    }

    fn add(&mut self, other: Self) {
        self.runs += other.runs;
        self.covered += other.covered;
        self.warned += other.warned;
        self.silent_misses += other.silent_misses;
        self.gross_misses += other.gross_misses;
    }

    fn cells(&self) -> String {
        let counts = [self.covered, self.warned, self.silent_misses, self.gross_misses];
        counts.map(|count| format!("{:.1} %", 100.0 * count / self.runs)).join(" | ")
    }

    fn meets_targets(&self, method: &str, is_healthy: bool) -> bool {
        match is_healthy {
            true => {
                COVERAGE.contains(&(self.covered / self.runs))
                    && self.warned <= MOST_FALSE_ALARMS * self.runs
            }
            false => {
                !["plain", "auto"].contains(&method)
                    || self.silent_misses <= MOST_SILENT_MISSES * self.runs
            }
        }
    }
}

struct Benchmark {
    samples: u64,
    seeds: u64,
    /// The text that a part's or a problem's name must contain.
    filter: Option<String>,
}

impl Benchmark {
    /// Each method's count on the problem of one seed.
    fn run(
        &self,
        problem: &Problem,
        methods: &str,
        seed: u64,
    ) -> Result<Vec<(String, Count)>, mcview::Error> {
        let declare = |integral: Integral, item: &str| match item.split_once(": ") {
            Some((name, value)) => integral.option(name, value),
            None => integral.var(item),
        };
        let integral = problem.setup.split("; ").fold(Integral::new(&problem.formula), declare);
        let report = integral
            .method(methods)
            .samples(self.samples)
            .option("threads", "1")
            .seed(seed)
            .run()?;
        let count = |result: Estimate| {
            let count = Count::of(&result, problem.truth);
            if self.filter.is_some() && count.gross_misses > 0.0 {
                println!("{} misses {:e}: {}", result.method, problem.truth, report.command);
            }
            (result.method, count)
        };
        Ok(report.results.into_iter().map(count).collect())
    }

    /// Prints the table of `part`, and says whether its targets hold.
    fn measure(&self, part: &Part) -> Result<bool, mcview::Error> {
        let is_chosen = |(name, _): &&Source| {
            self.filter.as_ref().is_none_or(|text| part.name.contains(text) || name.contains(text))
        };
        let sources = Vec::from_iter(part.sources.iter().filter(is_chosen));
        let methods = if part.is_healthy { "all" } else { "plain,sobol,vegas,adaptive,auto" };
        let mut counts = BTreeMap::<String, BTreeMap<&str, Count>>::new();
        for (name, problem) in &sources {
            let runs = (1..=self.seeds)
                .into_par_iter()
                .map(|seed| self.run(&problem(seed), methods, seed));
            for (method, count) in runs.collect::<Result<Vec<_>, _>>()?.concat() {
                counts.entry(method).or_default().entry(name).or_default().add(count);
            }
        }
        if sources.is_empty() {
            return Ok(true);
        }
        println!(
            "\n{}: {} problems, {} seeds, {} evaluations\n",
            part.name,
            sources.len(),
            self.seeds,
            self.samples
        );
        println!(
            "| method | runs | covered | warned | missed in silence | grossly | most misses on |"
        );
        println!("|---|---|---|---|---|---|---|");
        let mut holds = true;
        for (method, by_problem) in &counts {
            let mut total = Count::default();
            let mut worst = (0.0, "none");
            for (&name, count) in by_problem {
                total.add(*count);
                let share = count.silent_misses / count.runs;
                worst = if share > worst.0 { (share, name) } else { worst };
                if self.filter.is_some() {
                    println!("| `{method}` on {name} | {} | {} | |", count.runs, count.cells());
                }
            }
            let (share, name) = worst;
            println!(
                "| `{method}` | {} | {} | {name}, {:.0} % |",
                total.runs,
                total.cells(),
                100.0 * share
            );
            holds &= total.meets_targets(method, part.is_healthy);
        }
        Ok(holds)
    }
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1).filter(|word| word != "--bench");
    let benchmark = Benchmark {
        samples: arguments.next().map_or(Ok(1e5), |text| text.parse::<f64>())? as u64,
        seeds: arguments.next().map_or(Ok(100), |text| text.parse())?,
        filter: arguments.next(),
    };
    let mut holds = true;
    for part in parts() {
        holds &= benchmark.measure(&part)?;
    }
    println!("\nThe targets {}.", if holds { "hold" } else { "DO NOT hold" });
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
