//! The report of a multilevel run: what each level adds, how fast that falls, and what it saves.

use crate::methods::estimator::Outcome;
use crate::methods::multilevel::{LevelSummary, Levels};
use crate::report::{Axis, Bars, Cell, Column, Figure, Plot, Report, Role, Table, Text};
use crate::studies::integrate::Findings;
use crate::studies::wording;
use crate::text::number::{compact, grouped, short, significant, supported};

/// The colours of the formula on one level's fine paths, and of the corrections between levels.
const PLAIN: Role = Role::Proposal;
const CORRECTION: Role = Role::Estimate;

/// `None` unless the findings are those of a multilevel run.
pub fn report(findings: &Findings) -> Option<Report> {
    let result = findings.results.first()?;
    Some(report_of(findings, result, result.multilevel.as_ref()?))
}

fn report_of(findings: &Findings, result: &Outcome, levels: &Levels) -> Report {
    let saving = levels.single_level_steps.filter(|_| result.warnings.is_empty());
    let facts = Text::default()
        .fact("bias under", significant(levels.bias, 2))
        .facts(saving.map(|single| ("saving", times(single / levels.total_steps as f64))))
        .facts(wording::exact(result, findings.exact));
    Report::new(wording::headline(result, findings.level))
        .pinned(facts)
        .summary(table(levels))
        .detail(rates(levels))
        .warnings(&result.method, &result.warnings)
        .figure(variances(levels))
        .figure(means(levels))
        .figure(samples(levels))
        .figures(saving.map(|single| work(levels, single)))
}

fn times(ratio: f64) -> String {
    format!("{}x", short(ratio, 2))
}

/// `steps^-0.98`.
fn power_law(rate: f64) -> String {
    format!("steps^{:.2}", -rate)
}

fn table(levels: &Levels) -> Table {
    let columns = [
        Column::right("steps"),
        Column::right("samples"),
        Column::right("adds"),
        Column::right("variance").rank(1),
    ];
    let row = |level: &LevelSummary| -> Vec<Cell> {
        vec![
            grouped(level.steps).into(),
            grouped(level.samples).into(),
            supported(level.mean, level.std_error()).into(),
            significant(level.variance, 3).into(),
        ]
    };
    Table::new(columns).rows(levels.levels.iter().map(row))
}

fn rates(levels: &Levels) -> Text {
    Text::default()
        .facts(levels.mean_rate.map(|rate| ("the corrections' means go as", power_law(rate))))
        .facts(
            levels.variance_rate.map(|rate| ("the corrections' variances go as", power_law(rate))),
        )
        .fact("steps in all", compact(levels.total_steps as f64))
}

fn by_level(levels: &[LevelSummary], of: impl Fn(&LevelSummary) -> f64) -> Vec<(f64, f64)> {
    levels.iter().map(|level| (level.steps as f64, of(level))).collect()
}

/// One figure of the formula on each level, beside the same of the corrections and its fitted rate.
fn comparison(
    name: &str,
    plain: Vec<(f64, f64)>,
    corrections: Vec<(f64, f64)>,
    rate: Option<f64>,
) -> Plot {
    let mut plot =
        Plot::new(Axis::log("steps"), Axis::log(name)).line(PLAIN, plain).named("one level");
    if let (Some(rate), Some(&(first, _)), Some(&(last, height))) =
        (rate, corrections.first(), corrections.last())
    {
        let guide = [first, last].map(|steps| (steps, height * libm::pow(last / steps, rate)));
        plot = plot.dashed(Role::Guide, guide).clipped().named(power_law(rate));
    }
    plot.line(CORRECTION, corrections.clone())
        .glyphs(CORRECTION, '•', corrections)
        .named("correction")
}

fn variances(levels: &Levels) -> Figure {
    let plain = by_level(&levels.levels, |level| level.fine_sd * level.fine_sd);
    let corrections = by_level(&levels.levels[1..], |level| level.variance);
    let title = match levels.variance_rate {
        Some(rate) if rate > 0.0 => {
            "Variance by level: a correction's falls, so fine levels need few paths"
        }
        _ => "Variance by level: a correction's should fall",
    };
    Figure::new(title, comparison("variance", plain, corrections, levels.variance_rate))
        .or("Variance by level")
}

fn means(levels: &Levels) -> Figure {
    let plain = by_level(&levels.levels, |level| level.fine_mean.abs());
    let corrections = by_level(&levels.levels[1..], |level| level.mean.abs());
    let plot = comparison("|mean|", plain, corrections, levels.mean_rate);
    Figure::new("Mean by level: the last corrections bound the bias", plot).or("Mean by level")
}

fn samples(levels: &Levels) -> Figure {
    let points = by_level(&levels.levels, |level| level.samples as f64);
    let plot = Plot::new(Axis::log("steps"), Axis::log("samples"))
        .line(Role::Sample, points.clone())
        .glyphs(Role::Sample, '•', points);
    Figure::new("Samples by level: most paths are coarse and cheap", plot).or("Samples by level")
}

fn work(levels: &Levels, single: f64) -> Figure {
    let total = levels.total_steps as f64;
    let mut bars = Bars::default().bar("one level", PLAIN, single, 0.0, &compact(single)).bar(
        "multilevel",
        CORRECTION,
        total,
        0.0,
        &compact(total),
    );
    for level in &levels.levels {
        let steps = level.samples as f64 * level.cost as f64;
        bars = bars.bar(
            &format!("  at {}", grouped(level.steps)),
            Role::Sample,
            steps,
            0.0,
            &compact(steps),
        );
    }
    let ratio = times(single / total);
    Figure::new(format!("Steps simulated: one level would need {ratio} as many"), bars)
        .or(format!("Steps: a saving of {ratio}"))
}
