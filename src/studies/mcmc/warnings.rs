//! Why a run's answer should not be trusted, which parameter is at fault, and what to try.

use crate::methods::mcmc::{LEAST_EFFECTIVE_POPULATIONS, Method, Quantity, Sampler, Stop, Tally};
use crate::stats::chains::{ChainSummary, MIN_ESS};
use crate::stats::{Code, Warning};
use crate::text::excerpt;
use crate::text::number::{compact, counted, grouped, percent, short, significant};

/// The longest name in a message, and the most names in a note.
const NAME: usize = 40;
const LISTED: usize = 4;
/// A parameter's troubles, the gravest first. Only its gravest is reported.
const GRAVITY: [Code; 5] =
    [Code::NotConverged, Code::NoHits, Code::Autocorrelated, Code::HeavyTails, Code::LowEss];

/// All that is known of a run.
pub struct Evidence<'a> {
    pub sampler: &'a Sampler,
    pub tally: &'a Tally,
    pub quantities: &'a [Quantity],
    pub summaries: &'a [ChainSummary],
    /// The ESS of each quantity's mean and variance, if the run gave up.
    pub moment_ess: &'a [f64],
    pub divergent: &'a [Vec<f64>],
    pub stop: Option<Stop>,
    /// The effective draws that were asked for.
    pub ess: f64,
}

fn quoted(name: &str) -> String {
    format!("`{}`", excerpt(name, NAME))
}

impl Evidence<'_> {
    fn least_ess(&self, index: usize) -> f64 {
        self.summaries[index]
            .min_ess()
            .min(self.moment_ess.get(index).copied().unwrap_or(f64::INFINITY))
    }

    /// What to try when a quantity mixes badly.
    fn remedy(&self, quantity: &Quantity) -> &'static str {
        match self.stop {
            None => "Run longer.",
            _ if self.sampler.is_step_fixed() => "Leave out --step-size, so that it is tuned.",
            _ if quantity.is_improper && self.sampler.method == Method::Auto => {
                "Its prior is flat, so check that the data pin it down, or give it a proper prior."
            }
            _ if self.sampler.method != Method::Auto => "Try -m auto.",
            _ => {
                "Look for parameters that the data cannot tell apart, and tighten their priors; or allow a longer run with --max-time."
            }
        }
    }

    fn gravest(&self, index: usize) -> Option<Code> {
        let quantity = &self.quantities[index];
        let summary = &self.summaries[index];
        let mut codes = match self.tally.populations {
            Some(_) => Vec::new(),
            None => Vec::from_iter(summary.warnings().iter().map(|warning| warning.code)),
        };
        if summary.sd == 0.0 && !quantity.is_constant && !quantity.is_discrete {
            codes.push(if quantity.is_variable { Code::NotConverged } else { Code::NoHits });
        }
        if matches!(self.stop, Some(Stop::GaveUp(_))) && self.least_ess(index) < self.ess {
            codes.push(Code::LowEss);
        }
        GRAVITY.into_iter().find(|code| codes.contains(code)).filter(|_| !quantity.is_repeat)
    }

    fn message(&self, code: Code, index: usize) -> String {
        let quantity = &self.quantities[index];
        let summary = &self.summaries[index];
        let name = quoted(&quantity.name);
        let remedy = self.remedy(quantity);
        let ess = short(self.least_ess(index), 2);
        let draws = grouped(summary.count);
        match (code, self.stop) {
            (Code::NotConverged, _) if summary.sd == 0.0 => {
                format!("{name} never moved, so its figures mean nothing. {remedy}")
            }
            (Code::NotConverged, _) => {
                let rhat = significant(summary.rhat, 3);
                format!(
                    "The chains disagree on {name} (R-hat {rhat}), so its figures cannot be trusted. {remedy}"
                )
            }
            (Code::NoHits, _) => format!(
                "{name} is {} in all {draws} draws, so any other value is only known to be rare. \
                 Raise --ess, or find a rare event's probability with the integrate view.",
                short(summary.mean, 6),
            ),
            (Code::HeavyTails, _) => format!(
                "{name} has so heavy a tail that its mean and sd may not exist, and the error bar \
                 is unreliable. Go by its quantiles, or give it a lighter-tailed prior."
            ),
            (_, Some(Stop::GaveUp(budget))) => format!(
                "{name} has only {ess} effective draws, and {} would take more than the budget of \
                 {} evaluations. {remedy}",
                grouped(self.ess as u64),
                compact(budget as f64),
            ),
            _ if self.least_ess(index) >= MIN_ESS => format!(
                "A few of the {draws} draws of {name} carry nearly all its variance, so the error \
                 bar is unreliable. Raise --ess."
            ),
            _ => format!(
                "The {draws} draws of {name} are worth only {ess} independent ones, too few to \
                 trust the error bar. {}",
                if self.stop.is_some() { "Raise --ess." } else { remedy },
            ),
        }
    }

    /// The warning of each quantity, if it has one.
    pub fn of_each(&self) -> Vec<Vec<Warning>> {
        let of = |index: usize| {
            let code = self.gravest(index).filter(|_| self.tally.draws > 0);
            code.map(|code| Warning::new(code, self.message(code, index)))
        };
        (0..self.quantities.len()).map(|index| of(index).into_iter().collect()).collect()
    }

    /// The run's warnings: of each kind, that of the worst quantity, and those of the run as a whole.
    pub fn of_run(&self, of_each: &[Vec<Warning>]) -> Vec<Warning> {
        if self.tally.draws == 0 {
            let message = format!(
                "There are no draws yet: it is still {}. Allow more time, or shorten --warmup.",
                self.sampler.activity(),
            );
            return vec![Warning::new(Code::LowEss, message)];
        }
        let worst = |code: Code| {
            let troubled =
                (0..of_each.len()).filter(|&k| of_each[k].iter().any(|each| each.code == code));
            let others = troubled.clone().count().saturating_sub(1) as u64;
            let index =
                troubled.min_by(|&a, &b| self.least_ess(a).total_cmp(&self.least_ess(b)))?;
            let mut warning = of_each[index][0].clone();
            if others > 0 {
                warning.message += &format!(" The same goes for {}.", counted(others, "other"));
            }
            Some(warning)
        };
        let whole =
            [self.divergence(), self.few_populations(), self.unvisited_mode(), self.missed_mode()];
        GRAVITY.map(worst).into_iter().chain(whole).flatten().collect()
    }

    fn divergence(&self) -> Option<Warning> {
        if self.tally.divergences == 0 || self.tally.populations.is_some() {
            return None;
        }
        // The variable in whose tail the divergences lie is the one that sets the curvature.
        let offset = |index: usize| {
            let summary = &self.summaries[index];
            let [low, _, high] = summary.quantiles;
            let count = |is_out: &dyn Fn(f64) -> bool| {
                self.divergent.iter().filter(|point| is_out(point[index])).count()
            };
            let sides = [count(&|x| x < low), count(&|x| x > high)];
            (sides[0].max(sides[1]), sides[0] > sides[1], index)
        };
        let variables =
            (0..self.quantities.len()).filter(|&index| self.quantities[index].is_variable);
        let place = match variables.map(offset).max_by_key(|offset| offset.0) {
            Some((count, is_low, index)) if 4 * count > self.divergent.len() && count > 2 => {
                let side = if is_low { "low" } else { "high" };
                format!(", many where {} is {side}", quoted(&self.quantities[index].name))
            }
            _ => String::new(),
        };
        let remedy = match self.sampler.method {
            _ if self.sampler.is_step_fixed() => "Lower --step-size, or leave it out.",
            Method::Nuts => "Try -m auto, which shortens the step where it must.",
            _ => {
                "Declare a funnel's variables by their distributions, so that they can be recentred, or keep a scale away from 0 by its prior."
            }
        };
        let message = format!(
            "{} of {} trajectories diverged{place}, so the chains may miss a narrow part of the \
             posterior. {remedy}",
            grouped(self.tally.divergences),
            grouped(self.tally.draws),
        );
        Some(Warning::new(Code::Divergent, message))
    }

    fn few_populations(&self) -> Option<Warning> {
        let effective = self.tally.populations.as_ref()?.effective_count();
        let message = format!(
            "The {} of particles are worth only {} equal ones, too few to trust the error bars. \
             Run longer, or narrow the priors.",
            counted(self.tally.batches, "population"),
            short(effective, 2),
        );
        (effective < LEAST_EFFECTIVE_POPULATIONS).then(|| Warning::new(Code::LowEss, message))
    }

    fn missed_mode(&self) -> Option<Warning> {
        let share = self.sampler.missed_share()?;
        let remedy = match self.sampler.method {
            Method::Auto => "Narrow the priors, so that fewer modes are left.",
            _ => "Try -m auto, which starts chains in each mode.",
        };
        let message = format!(
            "About {} of the mass lies in narrow modes that the particles did not reach, so the \
             figures and the normalizer leave it out. {remedy}",
            percent(share, 2),
        );
        Some(Warning::new(Code::Unexplored, message))
    }

    /// Chains that do not jump say nothing of the weights of separate modes, unless they cross.
    fn unvisited_mode(&self) -> Option<Warning> {
        let needed = self.sampler.mixture()?.least_draws();
        let message = format!(
            "A far mode is so light that it takes about {} draws to weigh it, and there are {}. \
             Run longer.",
            compact(needed),
            compact(self.tally.draws as f64),
        );
        (needed > self.tally.draws as f64).then(|| Warning::new(Code::LowEss, message))
    }
}

/// What the sampler did that its user should know, though it is no cause for doubt.
pub fn notes(sampler: &Sampler) -> Vec<String> {
    let history = &sampler.history;
    let mut notes = Vec::new();
    if let Some(mixture) = sampler.mixture() {
        notes.push(format!("The chains jump between {} separate modes.", mixture.modes()));
    } else if history.modes > 1 {
        notes.push(format!("The posterior has at least {} separate modes.", history.modes));
    }
    if let Some(share) = history.neglected {
        let share = short(share.max(f64::MIN_POSITIVE), 1);
        notes.push(format!("Local modes with at most about {share} of the mass were left out."));
    }
    if history.restarts > 0 {
        let times = counted(history.restarts as u64, "time");
        notes.push(format!(
            "Warm-up restarted a chain {times}, from a place with under 1e-4 of the mass."
        ));
    }
    let recentred = sampler.recentred();
    if !recentred.is_empty() {
        let names = Vec::from_iter(recentred.iter().take(LISTED).map(|name| quoted(name)));
        let more = if recentred.len() > LISTED { ", …" } else { "" };
        notes.push(format!(
            "Drawn in a non-centred or partly centred form: {}{more}.",
            names.join(", ")
        ));
    }
    if let Some(fault) = sampler.undefined() {
        notes.push(format!(
            "The density was taken as 0 where it is undefined: {}.",
            fault.message()
        ));
    }
    notes
}
