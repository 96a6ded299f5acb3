//! Fits proposals that a user could have typed, by the cross-entropy method (Rubinstein, 1997).
//!
//! A run of `adaptive` gives draws from the ideal proposal |f|·p. Each variable then gets the
//! family under which its draws are likeliest, made a little wider than they are, since a proposal
//! with too thin a tail has an infinite variance. The variables are fitted one by one, so a
//! correlation between them is lost.

use crate::cancel::Cancel;
use crate::error::Result;
use crate::methods::adaptive::Mass;
use crate::methods::estimator::{Integrands, Method, Run, Setup};
use crate::methods::resampling::Ancestors;
use crate::model::{Axis, Domain, Model, Sampling};
use crate::problem::options::{FORMULA, VAR};
use crate::problem::{Problem, Settings, declared_name};
use crate::random::{Generator, Streams};
use crate::stats::logs::{exp_each, max_of};
use crate::stats::moments::{dot, mean, sum};
use crate::stats::order::quantile;
use crate::text::number::{exact, short, supported};

/// The run's budget, which locates a mean to a fiftieth of a standard deviation. A costly formula
/// gets only the horizon divided by the second constant.
const BUDGET: u64 = 1 << 15;
const HORIZON_DIVISOR: u64 = 8;
/// The run's draws are held whole, which with this many variables takes some tens of megabytes.
const MAX_VARIABLES: usize = 256;
/// The equally weighted draws that a distribution is fitted to.
const DRAWS: usize = 2048;
/// The elements of a longer vector share their parameters, so that the proposal can be read.
const MAX_LISTED: usize = 12;
/// A variable whose mass is within this many nats of its own distribution is left as it is.
const LEAST_DIVERGENCE: f64 = 0.02;
/// The degrees of freedom of a fitted Student t, and its scale in standard deviations of the draws.
/// It is a sixth wider than they are, and costs a normal target under a tenth of its ESS.
const DEGREES: &str = "5";
const T_SCALE: f64 = 0.9;
/// What a shape or a rate is multiplied by, to thicken both tails.
const TEMPERING: f64 = 0.85;
/// The nats a draw by which two modes must fit better than one.
const SECOND_MODE_PENALTY: f64 = 0.15;
/// The least probability that a fitted Bernoulli or binomial leaves to either outcome.
const LEAST_PROBABILITY: f64 = 0.02;

/// A distribution as text, with `{}` for each of its `parameters`.
struct Candidate {
    template: String,
    parameters: Vec<String>,
    penalty: f64,
}

impl Candidate {
    fn new(template: impl Into<String>, parameters: impl Into<Vec<String>>) -> Self {
        Self { template: template.into(), parameters: parameters.into(), penalty: 0.0 }
    }

    /// Cuts it, whose support is `own`, down to the variable's `range`.
    fn within(mut self, own: [f64; 2], range: [f64; 2]) -> Self {
        if range[0] > own[0] || range[1] < own[1] {
            let [low, high] =
                range.map(|end| if end.is_finite() { exact(end) } else { end.to_string() });
            self.template = format!("truncated({}, {low}, {high})", self.template);
        }
        self
    }

    fn text(&self) -> String {
        let fill = |text: String, parameter: &String| text.replacen("{}", parameter, 1);
        self.parameters.iter().fold(self.template.clone(), fill)
    }

    /// The mean log density of `draws` minus the penalty, or minus infinity if a parameter is invalid.
    fn score(&self, draws: &[f64]) -> f64 {
        let mut settings = Settings::new("importance");
        settings.set(&FORMULA, format!("logpdf({}, x)", self.text()));
        settings.set(&VAR, "x in -inf..inf");
        let log_densities = || -> Result<Vec<f64>> {
            let model = Problem::new(&settings)?.model(Sampling::Given)?;
            Ok(model.compile(&[model.value()?]).evaluate(&[draws], draws.len()).swap_remove(0))
        };
        let score = log_densities().map(|logs| mean(&logs) - self.penalty);
        score.ok().filter(|score| score.is_finite()).unwrap_or(f64::NEG_INFINITY)
    }
}

/// The mean and the standard deviation.
fn moments(values: &[f64]) -> [f64; 2] {
    let centre = mean(values);
    let deviations = Vec::from_iter(values.iter().map(|value| value - centre));
    [centre, (dot(&deviations, &deviations) / values.len() as f64).sqrt()]
}

fn location_and_scale(location: f64, scale: f64) -> [String; 2] {
    [supported(location, scale), short(scale, 2)]
}

fn student_t(values: &[f64]) -> [String; 2] {
    let [centre, sd] = moments(values);
    location_and_scale(centre, T_SCALE * sd)
}

/// A Student t on each side of the cut that leaves the least variance within the sides.
fn two_modes(sorted: &[f64]) -> Candidate {
    let count = sorted.len();
    let centre = mean(sorted);
    let mut excess = 0.0;
    let between = (1..count).map(|cut| {
        excess += sorted[cut - 1] - centre;
        (cut, excess * excess / (cut * (count - cut)) as f64)
    });
    let cut = between.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |(cut, _)| cut);
    let sides = [&sorted[..cut], &sorted[cut..]];
    let shares = sides.map(|side| short(side.len() as f64 / count as f64, 2));
    let part = format!("student_t({DEGREES}, {{}}, {{}})");
    let parameters = [shares, student_t(sides[0]), student_t(sides[1])].concat();
    let template = format!("mixture([{{}}, {{}}], {part}, {part})");
    Candidate { penalty: SECOND_MODE_PENALTY, ..Candidate::new(template, parameters) }
}

/// The families that a discrete variable can be given: its own, with another mean.
fn discrete_candidates(model: &Model, axis: &Axis, draws: &[f64]) -> Vec<Candidate> {
    let centre = mean(draws);
    let probability = |p: f64| [short(p.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY), 2)];
    let candidate = match (axis.domain.family(), axis.domain.numbers(model.graph()).as_deref()) {
        (Some("poisson"), _) => {
            Candidate::new("poisson({})", [short(centre.max(LEAST_PROBABILITY), 3)])
        }
        (Some("bernoulli"), _) => Candidate::new("bernoulli({})", probability(centre)),
        (Some("binomial"), Some(&[n, _])) => {
            Candidate::new(format!("binomial({n}, {{}})"), probability(centre / n))
        }
        _ => return Vec::new(),
    };
    vec![candidate]
}

/// The families that a variable can be given, each fitted to its `sorted` draws.
fn candidates(model: &Model, axis: &Axis, sorted: &[f64], is_scalar: bool) -> Vec<Candidate> {
    const LINE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
    const POSITIVE: [f64; 2] = [0.0, f64::INFINITY];
    if axis.domain.is_discrete() {
        return discrete_candidates(model, axis, sorted);
    }
    let [low, high] = [axis.support.0, axis.support.1].map(|end| model.graph().range(end));
    let range = [low.low, high.high];
    let [centre, sd] = moments(sorted);
    let [lower, median, upper] = [0.25, 0.5, 0.75].map(|share| quantile(sorted, share));
    let mut all = vec![
        Candidate::new(format!("student_t({DEGREES}, {{}}, {{}})"), student_t(sorted))
            .within(LINE, range),
        Candidate::new("cauchy({}, {})", location_and_scale(median, (upper - lower) / 2.0))
            .within(LINE, range),
    ];
    all.extend(is_scalar.then(|| two_modes(sorted).within(LINE, range)));
    // A shift alone keeps the variance finite, and is all that each of many variables can afford.
    if let (Some("normal"), Some(&[_, declared])) =
        (axis.domain.family(), axis.domain.numbers(model.graph()).as_deref())
    {
        let parameters = location_and_scale(centre, declared);
        all.push(Candidate::new("normal({}, {})", parameters).within(LINE, range));
    }
    let tempered = |parameter: f64| short(TEMPERING * parameter, 3);
    let [log_centre, log_sd] = moments(&Vec::from_iter(sorted.iter().map(|x| libm::log(*x))));
    if range[0] >= 0.0 {
        let rate = centre / (sd * sd);
        let lognormal = location_and_scale(log_centre, log_sd / TEMPERING);
        all.push(
            Candidate::new("gamma({}, {})", [centre * rate, rate].map(tempered))
                .within(POSITIVE, range),
        );
        all.push(Candidate::new("lognormal({}, {})", lognormal).within(POSITIVE, range));
    }
    if range[0] > 0.0 {
        let alpha = tempered(1.0 / (log_centre - libm::log(range[0])));
        let pareto = Candidate::new(format!("pareto({}, {{}})", exact(range[0])), [alpha]);
        all.push(pareto.within([range[0], f64::INFINITY], range));
    }
    if range[0] >= 0.0 && range[1] <= 1.0 {
        let total = centre * (1.0 - centre) / (sd * sd) - 1.0;
        let shapes = [centre * total, (1.0 - centre) * total].map(tempered);
        all.push(Candidate::new("beta({}, {})", shapes).within([0.0, 1.0], range));
    }
    all
}

/// The likeliest distribution for the elements of one declaration, given the draws of each.
fn likeliest(model: &Model, elements: &[(&Axis, Vec<f64>)]) -> Option<String> {
    let is_scalar = elements.len() == 1;
    let pooled = Vec::from_iter(elements.iter().flat_map(|(_, draws)| draws).copied());
    let groups = match elements.len() {
        ..=MAX_LISTED => elements.to_vec(),
        _ => {
            vec![(elements[0].0, pooled.into_iter().step_by(elements.len() / 2 * 2 - 1).collect())]
        }
    };
    let scored = |(axis, mut draws): (&Axis, Vec<f64>)| {
        draws.sort_unstable_by(f64::total_cmp);
        let all = candidates(model, axis, &draws, is_scalar).into_iter();
        Vec::from_iter(all.map(|candidate| (candidate.score(&draws), candidate)))
    };
    let fits = Vec::from_iter(groups.into_iter().map(scored));
    let shared = |(_, first): &(f64, Candidate)| {
        let is_alike = |(_, other): &&(f64, Candidate)| other.template == first.template;
        let each: Vec<_> =
            fits.iter().map(|fit| fit.iter().find(is_alike)).collect::<Option<_>>()?;
        let listed = |position: usize| {
            let list =
                Vec::from_iter(each.iter().map(|(_, fit)| fit.parameters[position].as_str()));
            match list.iter().all(|parameter| *parameter == list[0]) {
                true => list[0].to_owned(),
                false => format!("[{}]", list.join(", ")),
            }
        };
        let parameters = Vec::from_iter((0..first.parameters.len()).map(listed));
        let score: f64 = each.iter().map(|(score, _)| score).sum();
        score.is_finite().then(|| (score, Candidate::new(&first.template, parameters).text()))
    };
    fits[0].iter().filter_map(shared).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, text)| text)
}

/// [`DRAWS`] equally weighted draws of each variable from the ideal proposal, or none if the run
/// found no mass. With a density, that is half the density and half |f - its mean| times it.
fn ideal_draws(run: &Run, problem: &Problem) -> Result<Vec<Vec<f64>>> {
    let mut columns = Vec::<Vec<f64>>::new();
    run.draws(0, true, |block| {
        columns.resize(block.len(), Vec::new());
        columns.iter_mut().zip(block).for_each(|(column, values)| column.extend(values));
        Ok(())
    })?;
    let Some(mut weights) = columns.pop() else { return Ok(Vec::new()) };
    let mut centre = 0.0;
    if problem.has_density() {
        let top = max_of(&weights);
        weights = exp_each(weights.iter().map(|log| log - top));
        centre = run.state().estimate().value;
    }
    let values = columns.split_off(problem.target.axes.len()).swap_remove(0);
    let finite = |size: f64| if size.is_finite() { size.abs() } else { 0.0 };
    let size = |(value, weight): (&f64, &f64)| finite((value - centre) * weight);
    let mut sizes = Vec::from_iter(values.iter().zip(&weights).map(size));
    if problem.has_density() {
        let scale = if sum(&sizes) > 0.0 { sum(&sizes) / sum(&weights) } else { 1.0 };
        sizes.iter_mut().zip(&weights).for_each(|(size, weight)| *size += finite(scale * weight));
    }
    if !sum(&sizes).is_normal() {
        return Ok(Vec::new());
    }
    let mut ancestors = Ancestors::default();
    ancestors.systematic(&sizes, sum(&sizes), DRAWS, 0.5);
    let resampled = |column: &Vec<f64>| {
        ancestors.indices().iter().map(|&point| column[point as usize]).collect()
    };
    Ok(columns.iter().map(resampled).collect())
}

/// A proposal for each variable that is an interval or that drives the answer. There are none if
/// no variable does, or if no mass is found.
pub fn fitted_proposals(integrands: &Integrands, cancel: &Cancel) -> Result<Vec<String>> {
    let problem = &integrands.problem;
    let model = &problem.target;
    let method = Method::parse("adaptive")?;
    if !(1..=MAX_VARIABLES).contains(&model.axes.len()) || method.obstacle(problem).is_some() {
        return Ok(Vec::new());
    }
    // A seed of its own keeps the fit the same from run to run.
    let streams = Streams::new(Generator::Xoshiro, 0);
    let setup = Setup { diagnoses: false, ..Setup::new(streams, cancel.clone()) };
    let budget = BUDGET.min(integrands.horizon() / HORIZON_DIVISOR);
    let run = Run::complete(integrands, &method, budget, &setup)?;
    let axes = Vec::from_iter(model.axes.iter().zip(ideal_draws(&run, problem)?));
    let mass = run.tuning().map_or(&[][..], |tuning| &tuning.mass);
    let divergence = |(axis, _): &(&Axis, _)| {
        mass.iter().find(|each| each.name == axis.name).map_or(0.0, Mass::divergence)
    };
    let propose = |elements: &[(&Axis, Vec<f64>)]| {
        let axis = elements[0].0;
        let is_interval = matches!(axis.domain, Domain::Interval { .. });
        let drives =
            elements.iter().map(divergence).sum::<f64>() > LEAST_DIVERGENCE * elements.len() as f64;
        let distribution = (is_interval || drives).then(|| likeliest(model, elements))??;
        Some(format!("{} ~ {distribution}", declared_name(&axis.declaration)))
    };
    Ok(axes.chunk_by(|(a, _), (b, _)| a.declaration == b.declaration).filter_map(propose).collect())
}
