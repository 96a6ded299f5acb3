//! The figures of the importance view.

use crate::report::{Axis, Figure, Plot, Role};
use crate::studies::importance::{Draw, Findings, Pictures, Point, Profile, Sweep, Weighted};
use crate::text::number::{percent, short, significant};

/// The draws that stand as stems; more would hide the curves.
const STEMS: usize = 24;
/// The scatter's classes, from the lightest: the least weight of each as a multiple of the mean.
const CLASSES: [(f64, Role, char, &str); 3] = [
    (f64::MIN_POSITIVE, Role::Sample, '·', "<0.5"),
    (0.5, Role::Good, '•', "0.5-3"),
    (3.0, Role::Bad, '●', ">3"),
];
/// The heaviest stem reaches this share of the tallest curve, and so stays clear of it.
const STEM_HEIGHT: f64 = 0.6;
const OPTIMAL: Role = Role::Estimate;
/// How far above its least value a sweep's standard error is shown.
const SWEEP_RANGE: f64 = 1000.0;

fn tallest(heights: &[f64]) -> f64 {
    heights.iter().copied().filter(|height| height.is_finite()).fold(0.0, f64::max)
}

fn along(pictures: &Pictures) -> Axis {
    let axis = Axis::linear(pictures.names.first().cloned().unwrap_or_default());
    match pictures.profile.places[..] {
        [low, .., high] if !pictures.profile.is_discrete => axis.range(low, high),
        _ => axis,
    }
}

/// Adds `heights` along the profile: a curve, or a `glyph` at each atom.
fn trace(plot: Plot, profile: &Profile, role: Role, glyph: char, heights: &[f64]) -> Plot {
    let points = profile.places.iter().copied().zip(heights.iter().copied());
    if profile.is_discrete { plot.glyphs(role, glyph, points) } else { plot.line(role, points) }
}

pub fn densities(pictures: &Pictures) -> Figure {
    let profile = &pictures.profile;
    let top = [&profile.target, &profile.proposal, &profile.optimal].map(|each| tallest(each));
    let draws = &pictures.draws[..pictures.draws.len().min(STEMS)];
    let heaviest = tallest(&Vec::from_iter(draws.iter().map(|draw| draw.weight)));
    let stem =
        |draw: &Draw| (draw.at.0, draw.weight / heaviest.max(2.0) * STEM_HEIGHT * tallest(&top));
    let name = if profile.is_discrete { "probability" } else { "density" };
    let mut plot = Plot::new(along(pictures), Axis::linear(name).including(0.0))
        .stems(Role::Sample, draws.iter().map(stem))
        .clipped()
        .named("weights");
    plot = trace(plot, profile, OPTIMAL, '◆', &profile.optimal).named("ideal |f|p");
    if !profile.target.is_empty() {
        plot = trace(plot, profile, Role::Target, '●', &profile.target).named("target p");
    }
    plot = trace(plot, profile, Role::Proposal, '×', &profile.proposal).named("proposal q");
    match pictures.names.len() {
        1 => {
            Figure::new("Draws come from q: the nearer it is to |f|p, the smaller the error", plot)
                .or("The best proposal q follows |f|p")
        }
        _ => Figure::new(format!("Along {}, q should follow |f|p", pictures.names[0]), plot),
    }
    .or("q and |f|p")
}

/// The draws in the plane of the first two variables, if there are two.
pub fn scatter(pictures: &Pictures) -> Option<Figure> {
    let [x, y] = &pictures.names[..] else { return None };
    let between = |low: f64, high: f64| {
        let draws = pictures.draws.iter().filter(move |draw| (low..high).contains(&draw.weight));
        draws.map(|draw| draw.at)
    };
    let mut plot = Plot::new(Axis::linear(x), Axis::linear(y)).square();
    if pictures.zero_share > 0.0 {
        plot = plot.points(Role::Muted, between(0.0, CLASSES[0].0)).named("0");
    }
    for (class, (least, role, glyph, name)) in CLASSES.into_iter().enumerate() {
        let next = CLASSES.get(class + 1).map_or(f64::INFINITY, |next| next.0);
        plot = plot.glyphs(role, glyph, between(least, next)).named(name);
    }
    Some(Figure::new("Draws by weight, where the mean is 1", plot).or("Draws by weight"))
}

pub fn moment(pictures: &Pictures) -> Figure {
    let Profile { places, moment, area, is_discrete, .. } = &pictures.profile;
    let tips = places.iter().copied().zip(moment.iter().copied());
    let plot = Plot::new(along(pictures), Axis::linear("f²W²q").including(0.0));
    let plot = match is_discrete {
        true => plot.stems(Role::Estimate, tips),
        false => {
            plot.band(Role::Band, tips.clone().map(|(x, y)| (x, 0.0, y))).line(Role::Estimate, tips)
        }
    };
    let area = significant(*area, 3);
    Figure::new(format!("The area is the second moment: {area} in view"), plot)
        .or(format!("Second moment: area {area}"))
        .or("Second moment")
}

pub fn log_weights(pictures: &Pictures) -> Figure {
    let histogram = &pictures.log_weights;
    let total = histogram.counts.iter().sum::<f64>() + histogram.outside;
    let shares = Vec::from_iter(histogram.counts.iter().map(|count| count / total));
    let plot = Plot::new(Axis::linear("log10 weight").including(0.0), Axis::linear("share"))
        .histogram(Role::Sample, histogram.low, histogram.high, &shares)
        .upright(Role::Guide, 0.0);
    let title = match pictures.zero_share {
        0.0 => "Log weights: beware a long right tail".to_owned(),
        share => format!("Log weights; {} are zero", percent(share, 2)),
    };
    Figure::new(title, plot).or("Log weights")
}

pub fn family(findings: &Findings, result: &Weighted) -> Figure {
    let each = result.divergences;
    let curve = &findings.pictures.family;
    let plot = Plot::new(
        Axis::linear("α").including(-3.0).including(3.0),
        Axis::linear("divergence").including(0.0),
    )
    .line(Role::Estimate, curve.iter().copied())
    .mark(Role::Proposal, (-1.0, each.kl_qp), "KL(q‖p)")
    .mark(Role::Target, (1.0, each.kl_pq), "KL(p‖q)")
    .upright(Role::Accent, findings.alpha);
    Figure::new("Divergences: a higher α punishes missed mass", plot).or("Divergences")
}

/// One figure against the swept parameter, with the present value and the best one.
fn swept(sweep: &Sweep, y: Axis, figure: fn(&Point) -> f64) -> Plot {
    let x = if sweep.is_geometric { Axis::log(&sweep.name) } else { Axis::linear(&sweep.name) };
    let x = sweep.points.iter().fold(x, |x, point| x.including(point.value));
    let plot = Plot::new(x, y)
        .upright(Role::Proposal, sweep.present)
        .named("now")
        .line(Role::Estimate, sweep.points.iter().map(|point| (point.value, figure(point))));
    match sweep.best_point() {
        Some(best) => plot.mark(Role::Accent, (best.value, figure(best)), short(best.value, 4)),
        None => plot,
    }
}

pub fn sweep_error(sweep: &Sweep) -> Figure {
    let errors = Vec::from_iter(sweep.points.iter().map(|point| point.std_error));
    let least = sweep.best_point().map_or(0.0, |best| best.std_error);
    let most = tallest(&errors);
    // A perfect proposal's error is only rounding, far below what a log scale can show beside it.
    let is_perfect = errors.iter().filter(|error| **error < SWEEP_RANGE * least).count() < 2;
    let y = match is_perfect {
        true => {
            let above = errors.iter().copied().filter(|error| *error > least);
            Axis::linear("std error").range(0.0, most.min(30.0 * above.fold(most, f64::min)))
        }
        false => Axis::log("std error").range(least / 1.5, most.min(least * SWEEP_RANGE) * 1.2),
    };
    let plot = swept(sweep, y, |point| point.std_error);
    let Some(best) = sweep.best else { return Figure::new("No value will do", plot) };
    let best = format!("{} = {}", sweep.name, short(best, 4));
    let edge = if sweep.is_at_edge() { " (at the edge)" } else { "" };
    Figure::new(format!("Least error at {best}{edge}"), plot).or(format!("Best {best}"))
}

pub fn sweep_ess(sweep: &Sweep) -> Figure {
    let plot = swept(sweep, Axis::linear("ESS").including(0.0), |point| point.ess);
    Figure::new(format!("Effective sample size against {}", sweep.name), plot).or("ESS")
}
