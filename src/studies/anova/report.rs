//! The anova view's report: each input's share of the variance, its main effect, and the pairs.

use super::{Findings, Outcome};
use crate::methods::anova::Measured;
use crate::report::{
    Axis, Bars, Cell, Column, Figure, Headline, HeatMap, Plot, Report, Role, Table, Text,
};
use crate::studies::{Describe, Viewer, wording};
use crate::text::excerpt;
use crate::text::number::{counted, percent};

/// The most rows of a table that scrolls, and of one that is printed. The JSON has them all.
const MOST_ROWS: usize = 200;
const MOST_PRINTED_ROWS: usize = 40;
/// The longest name in the headline.
const NAME: usize = 16;
/// The main effects that share one picture.
const MOST_CURVES: usize = 6;
/// The strongest shade of the pairs stands for at least this share, so that noise stays faint.
const LEAST_FULL_SHARE: f64 = 0.02;

impl Describe for Findings {
    type State = ();

    const ROWS: &'static str = "input";

    fn report(&self, viewer: &Viewer) -> Report {
        let Some(outcome) = self.results.first() else {
            return Report::pending("no point is complete yet");
        };
        let warnings = &outcome.parts.warnings;
        let most_rows = if viewer.is_live { MOST_ROWS } else { MOST_PRINTED_ROWS };
        let mut ranked = outcome.ranked();
        ranked.truncate(most_rows);
        let notes = Text::default().notes(outcome.notes());
        let Some(&top) = ranked.first().filter(|_| outcome.parts.sd > 0.0) else {
            let report = Report::new(Headline::new("no input matters").checked(warnings));
            return report.summary(facts(outcome)).summary(notes).warnings("anova", warnings);
        };
        let name = excerpt(&outcome.names[top], NAME);
        let share = percent(outcome.parts.total[top].value, 2);
        let evaluations = counted(outcome.samples, "evaluation");
        let headline = Headline::new(format!("{name} leads, with {share}"))
            .note("total share")
            .full_note(format!("Sobol indices, as shares of the variance, from {evaluations}"));
        let row = viewer.row_or(0, ranked.len());
        let has_pairs = ranked.len() > 1;
        let mut pictures = [Some(shares(outcome, &ranked)), effect(outcome, ranked[row])];
        if row > 0 {
            // The reader has picked an input, and so asks what it does.
            pictures.reverse();
        }
        Report::new(headline.checked(warnings))
            .summary(table(outcome, &ranked, self.level).selected(row))
            .summary(wording::unlisted((outcome.names.len() - ranked.len()) as u64))
            .pinned(facts(outcome))
            .detail(pair_table(outcome, self.level, most_rows))
            .detail(notes)
            .detail(self.input.text())
            .warnings("anova", warnings)
            .figures(pictures.into_iter().flatten())
            .figures(has_pairs.then(|| pair_map(outcome)))
            .figures(has_pairs.then(|| effects(outcome, &ranked)))
            .figures(pair_bars(outcome))
    }
}

fn pair_table(outcome: &Outcome, level: f64, most_rows: usize) -> Table {
    let row = |(pair, share)| {
        [outcome.pair_name(pair)]
            .into_iter()
            .chain(outcome.figures(share))
            .map(Cell::from)
            .collect()
    };
    Table::new(["pair", "alone", &wording::half_width_header(level)].map(Column::left))
        .rows(outcome.clear_pairs().into_iter().take(most_rows).map(row))
}

fn table(outcome: &Outcome, ranked: &[usize], level: f64) -> Table {
    let width = wording::half_width_header(level);
    let row = |&input: &usize| {
        let shares = [outcome.parts.first[input], outcome.parts.total[input]];
        let figures = shares.into_iter().flat_map(|share| outcome.figures(share));
        [outcome.names[input].clone()].into_iter().chain(figures).map(Cell::from).collect()
    };
    let columns = [
        Column::name("input"),
        Column::left("first").width(8),
        Column::left(&width).width(7).rank(1),
        Column::left("total").width(7),
        Column::left(&width).width(7).rank(1),
    ];
    Table::new(columns).rows(ranked.iter().map(row))
}

fn facts(outcome: &Outcome) -> Text {
    let (name, spread) = outcome.spread();
    let text = Text::default().fact("mean", outcome.spelled(outcome.parts.mean)).fact(name, spread);
    match outcome.parts.sd {
        0.0 => text,
        _ => text.fact("interactions", outcome.figures(outcome.parts.interactions).join(" ± ")),
    }
}

fn bar(bars: Bars, outcome: &Outcome, label: &str, role: Role, share: Measured) -> Bars {
    let text = format!("{:.1} %", (100.0 * share.value).max(0.0));
    bars.bar(label, role, share.value, outcome.half_width(share), &text)
}

fn shares(outcome: &Outcome, ranked: &[usize]) -> Figure {
    let bars = ranked.iter().fold(Bars::up_to(0.0), |bars, &input| {
        let name = excerpt(&outcome.names[input], NAME);
        let [alone, total] = ["alone", "in total"].map(|which| format!("{name} {which}"));
        let bars = bar(bars, outcome, &alone, Role::Estimate, outcome.parts.first[input]);
        bar(bars, outcome, &total, Role::Sample, outcome.parts.total[input])
    });
    Figure::new("Shares of the variance: each input alone, and with its interactions", bars)
        .or("Shares of the variance")
}

/// The main effect of `input`, if it has been followed.
fn curve(outcome: &Outcome, input: usize) -> Option<&[(f64, f64)]> {
    let place = outcome.leading.iter().position(|leading| *leading == input)?;
    Some(&outcome.parts.effects[place])
}

/// One main effect, on a scale that shows when it is small.
fn effect(outcome: &Outcome, input: usize) -> Option<Figure> {
    let name = &outcome.names[input];
    let least = outcome.parts.sd / 2.0;
    let y = Axis::linear("effect").including(-least).including(least);
    let plot = Plot::new(Axis::linear(name), y)
        .level(Role::Guide, 0.0)
        .line(Role::Estimate, curve(outcome, input)?.iter().copied());
    let title = format!("Main effect: E[f | {name}] minus the mean");
    Some(Figure::new(title, plot).or(format!("Main effect of {name}")).or("Main effect"))
}

fn effects(outcome: &Outcome, ranked: &[usize]) -> Figure {
    let curves = ranked.iter().filter_map(|&input| Some((input, curve(outcome, input)?)));
    let empty =
        Plot::new(Axis::linear("quantile of the input").range(0.0, 1.0), Axis::linear("effect"));
    let plot = curves.take(MOST_CURVES).fold(empty, |plot, (input, curve)| {
        let point =
            |(bin, (_, y)): (usize, &(f64, f64))| ((bin as f64 + 0.5) / curve.len() as f64, *y);
        plot.line(Role::Series(input), curve.iter().enumerate().map(point))
            .named(&outcome.names[input])
    });
    Figure::new("The main effects side by side", plot).or("Main effects")
}

fn pair_map(outcome: &Outcome) -> Figure {
    let share = |i: usize, j: usize| {
        let found = outcome.parts.pairs.iter().find(|(pair, _)| *pair == [i.min(j), i.max(j)]);
        found.map_or(f64::NAN, |(_, share)| share.value.max(0.0))
    };
    let leading = || outcome.leading.iter().copied();
    let names: Vec<&str> = leading().map(|input| outcome.names[input].as_str()).collect();
    let rows = leading().map(|i| leading().map(|j| share(i, j)).collect()).collect();
    let map = HeatMap::new(rows).names(&names, &names).up_to(LEAST_FULL_SHARE);
    Figure::new("Solid cells mark pairs of inputs that interact", map)
        .or("Solid pairs interact")
        .or("Pairs")
}

fn pair_bars(outcome: &Outcome) -> Option<Figure> {
    let pairs = Some(outcome.clear_pairs()).filter(|pairs| !pairs.is_empty())?;
    let bars = pairs.into_iter().fold(Bars::up_to(LEAST_FULL_SHARE), |bars, (pair, share)| {
        bar(bars, outcome, &outcome.pair_name(pair), Role::Estimate, share)
    });
    Some(Figure::new("Each pair's share, beyond its two inputs'", bars).or("Shares of pairs"))
}
