//! The figures of the resample view.

use super::role;
use crate::methods::resampling::Scheme;
use crate::report::{Axis, Bars, Figure, Plot, Role};
use crate::studies::resample::{Findings, Landing, Pictures, RUNGS_SHOWN, SchemeResult};
use crate::text::number::{grouped, significant};

/// Up to this many uniforms, each has its own line across the picture.
const FEW_UNIFORMS: u32 = 12;
/// Up to this many entries, each has its own bar.
const FEW_ENTRIES: usize = RUNGS_SHOWN;

fn entry_axis(entries: usize) -> Axis {
    Axis::linear("entry").whole().range(0.5, entries as f64 + 0.5)
}

/// Each entry is a step as tall as its weight, and a uniform picks the step that it runs into.
pub fn cumulative_weights(findings: &Findings, result: &SchemeResult) -> Figure {
    let Pictures { cumulative, uniforms, landings, .. } = &result.pictures;
    let shown = cumulative.len().saturating_sub(1);
    let top = cumulative.last().copied().filter(|&top| top > 0.0).unwrap_or(1.0);
    let what = if result.scheme == Scheme::Residual { "remainders" } else { "weights" };
    let stairs = cumulative.array_windows().zip(1..).flat_map(|(&[low, high], entry)| {
        let x = f64::from(entry);
        [(x - 0.5, low), (x, low), (x, high), (x + 0.5, high)]
    });
    let hit = |landing: &Landing| (landing.entry as f64 + 1.0, landing.share);
    let ray = |landing: &Landing| ((0.5, landing.share), hit(landing));
    let is_few = *uniforms <= FEW_UNIFORMS;
    let mut plot =
        Plot::new(entry_axis(shown), Axis::linear(format!("cumulative {what}")).range(0.0, top));
    if is_few && matches!(result.scheme, Scheme::Stratified | Scheme::Systematic) {
        let slices = (1..*uniforms).map(|slice| f64::from(slice) / f64::from(*uniforms));
        plot = slices.fold(plot, |plot, edge| plot.level(Role::Guide, edge));
    }
    let plot = plot
        .segments(Role::Sample, landings.iter().filter(|_| is_few).map(ray))
        .segments(Role::Accent, landings.last().map(ray))
        .line(Role::Target, stairs)
        .named(format!("{what}, as steps"))
        .glyphs(Role::Sample, '•', landings.iter().map(hit))
        .named("uniforms")
        .glyphs(Role::Accent, '●', landings.last().map(hit));
    let title = match (*uniforms, shown as u64) {
        (0, _) => "Nothing is left to chance".to_owned(),
        (_, shown) if shown < findings.entries => format!("Uniforms on the first {shown} {what}"),
        _ => "Each dart copies the value whose step it hits".to_owned(),
    };
    Figure::new(format!("{title}: {}", result.method), plot).or(title)
}

pub fn offspring(findings: &Findings, result: &SchemeResult) -> Figure {
    let counts = result.pictures.counts.iter().map(|&count| f64::from(count));
    let expected = findings.expected.iter().copied();
    let entries = findings.expected.len();
    let most = expected.clone().fold(0.0, f64::max);
    let y = Axis::linear("offspring").whole().including(0.0).including(most.ceil() + 1.0);
    let plot = if entries <= FEW_ENTRIES {
        let places = (1..).map(f64::from);
        Plot::new(entry_axis(entries), y)
            .bars(
                Role::Sample,
                places.clone().zip(counts).map(|(x, count)| (x - 0.3, x + 0.3, count)),
            )
            .named("drawn")
            .glyphs(Role::Target, '◆', places.zip(expected))
            .named("expected")
    } else {
        let name = match findings.entries - entries as u64 {
            0 => "expected offspring".to_owned(),
            _ => format!("expected, first {} entries", grouped(entries as u64)),
        };
        Plot::new(Axis::linear(name).including(0.0), y)
            .dashed(Role::Target, [(0.0, 0.0), (most, most)])
            .named("expected")
            .points(Role::Sample, expected.zip(counts))
            .named("drawn")
    };
    Figure::new("Offspring against their expectation", plot).or("Offspring")
}

pub fn before_and_after(findings: &Findings, result: &SchemeResult) -> Figure {
    let Pictures { before, after, .. } = &result.pictures;
    let x = if findings.weighted_mean.is_some() {
        Axis::linear("value")
    } else {
        Axis::linear("entry").whole()
    };
    let edge = |bin: usize| before.low + before.width() * bin as f64;
    let tops =
        before.counts.iter().enumerate().flat_map(|(bin, &y)| [(edge(bin), y), (edge(bin + 1), y)]);
    let shares: Vec<f64> =
        after.counts.iter().map(|count| count / findings.offspring as f64).collect();
    let plot = Plot::new(x, Axis::linear("share"))
        .histogram(Role::Sample, after.low, after.high, &shares)
        .named("after")
        .line(Role::Target, tops)
        .named("weighted before");
    Figure::new("The weights, and the copies of one resampling", plot).or("Before and after")
}

pub fn variances(findings: &Findings) -> Figure {
    let totals = findings.results.iter().fold(Bars::default(), |bars, result| {
        let total = result.total_variance;
        bars.bar(result.method, role(result), total, 0.0, &significant(total, 3))
    });
    let entries = findings.expected.len();
    let slots = findings.results.len() as f64 + 1.0;
    let is_few = entries <= FEW_ENTRIES / 4;
    let x = if is_few { entry_axis(entries) } else { Axis::linear("expected offspring") };
    let mut plot = Plot::new(x, Axis::linear("by entry").including(0.0));
    for (slot, result) in findings.results.iter().enumerate() {
        let variances = result.count_variances.iter().copied();
        let bar = |(entry, variance): (usize, f64)| {
            let left = entry as f64 + 0.5 + (slot as f64 + 0.5) / slots;
            (left, left + 1.0 / slots, variance)
        };
        plot = match is_few {
            true => plot.bars(role(result), variances.enumerate().map(bar)),
            false => plot.points(role(result), findings.expected.iter().copied().zip(variances)),
        };
    }
    Figure::new("Variance of the counts: less is better", totals)
        .and(plot)
        .or("Variance of the counts")
}
