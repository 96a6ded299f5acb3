//! The Anova tab: each input's share of the variance, its main effect, and the pairs.

#[cfg(test)]
mod tests;

use super::{Cursor, Tab};
use crate::methods::anova::Measured;
use crate::problem::Settings;
use crate::studies::anova::{Findings, Outcome};
use crate::text::excerpt;
use crate::text::number::percent;
use crate::tui::page::Page;
use crate::tui::widgets::{
    Answer, Axis, Bars, Cell, Column, HeatMap, Line, Panel, Plot, Role, Stack, Table, Text,
};

/// The inputs that the table and the bars list.
const MOST_ROWS: usize = 200;
/// The main effects that share one picture.
const MOST_CURVES: usize = 6;
/// The darkest shade of the pairs stands for at least this share, so that noise stays pale.
const LEAST_DARK: f64 = 0.02;

#[derive(Default)]
pub struct AnovaTab {
    /// A rank, so that the selection starts on the input that matters most.
    cursor: Cursor,
}

fn table(outcome: &Outcome, ranked: &[usize], level: f64) -> Table {
    let width = format!("± {}", percent(level, 6));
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

fn shares<'a>(outcome: &Outcome, ranked: &[usize]) -> Panel<'a> {
    let bars = ranked.iter().fold(Bars::up_to(0.0), |bars, &input| {
        let bars =
            bar(bars, outcome, &outcome.names[input], Role::Estimate, outcome.parts.first[input]);
        bar(bars, outcome, " total", Role::Sample, outcome.parts.total[input])
    });
    Panel::new("Shares of the variance: alone, and in total", bars).or("Alone, and in total")
}

/// The main effect of `input`, if it has been followed.
fn curve(outcome: &Outcome, input: usize) -> Option<&[(f64, f64)]> {
    let place = outcome.leading.iter().position(|leading| *leading == input)?;
    Some(&outcome.parts.effects[place])
}

/// One main effect, on a scale that shows when it is small.
fn effect<'a>(outcome: &Outcome, input: usize) -> Option<Panel<'a>> {
    let name = &outcome.names[input];
    let reach = outcome.parts.sd / 2.0;
    let y = Axis::linear("effect").including(-reach).including(reach);
    let plot = Plot::new(Axis::linear(name), y)
        .level(Role::Guide, 0.0)
        .line(Role::Estimate, curve(outcome, input)?.iter().copied());
    let title = format!("Main effect: E[f | {name}] less the mean");
    Some(Panel::new(title, plot).or(format!("Main effect of {name}")).or("Main effect"))
}

fn effects<'a>(outcome: &Outcome, ranked: &[usize]) -> Panel<'a> {
    let curves = ranked.iter().filter_map(|&input| Some((input, curve(outcome, input)?)));
    let empty =
        Plot::new(Axis::linear("quantile of the input").range(0.0, 1.0), Axis::linear("effect"));
    let plot = curves.take(MOST_CURVES).fold(empty, |plot, (input, curve)| {
        let point =
            |(bin, (_, y)): (usize, &(f64, f64))| ((bin as f64 + 0.5) / curve.len() as f64, *y);
        plot.line(Role::Series(input), curve.iter().enumerate().map(point))
            .named(&outcome.names[input])
    });
    Panel::new("The main effects side by side", plot).or("Main effects")
}

fn pair_map<'a>(outcome: &Outcome) -> Panel<'a> {
    let share = |i: usize, j: usize| {
        let found = outcome.parts.pairs.iter().find(|(pair, _)| *pair == [i.min(j), i.max(j)]);
        found.map_or(f64::NAN, |(_, share)| share.value.max(0.0))
    };
    let leading = || outcome.leading.iter().copied();
    let names: Vec<&str> = leading().map(|input| outcome.names[input].as_str()).collect();
    let rows = leading().map(|i| leading().map(|j| share(i, j)).collect()).collect();
    let map = HeatMap::new(rows).names(&names, &names).up_to(LEAST_DARK);
    Panel::new("Dark pairs of inputs interact", map).or("Pairs")
}

fn pair_bars<'a>(outcome: &Outcome) -> Option<Panel<'a>> {
    let pairs = Some(outcome.clear_pairs()).filter(|pairs| !pairs.is_empty())?;
    let bars = pairs.into_iter().fold(Bars::up_to(LEAST_DARK), |bars, (pair, share)| {
        bar(bars, outcome, &outcome.pair_name(pair), Role::Estimate, share)
    });
    Some(Panel::new("Each pair's share, beyond its two inputs'", bars).or("Shares of pairs"))
}

impl Tab for AnovaTab {
    type Findings = Findings;

    const ROWS: &'static str = "input";

    fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
        let Some(outcome) = findings.results.first() else {
            return Page::new(Answer::new("no point is complete yet"), Text::default());
        };
        let mut ranked = outcome.ranked();
        let warnings = &outcome.parts.warnings;
        ranked.truncate(MOST_ROWS);
        let muted = |text: Text, note| text.line(Line::styled(Role::Muted, note));
        let notes = outcome.notes().into_iter().fold(Text::default(), muted);
        let Some(&top) = ranked.first().filter(|_| outcome.parts.sd > 0.0) else {
            let answer = Answer::new("no input matters").checked(warnings);
            return Page::new(answer, Stack::new(facts(outcome)).and(notes))
                .warnings("anova", warnings);
        };
        let name = excerpt(&outcome.names[top], 16);
        let share = outcome.parts.total[top].value;
        let answer = Answer::new(format!("{name} leads, with {}", percent(share, 2)));
        let row = self.cursor.within(ranked.len());
        let table = table(outcome, &ranked, findings.level).selected(row);
        let has_pairs = ranked.len() > 1;
        let answer = answer.note("total share").checked(warnings);
        Page::new(answer, Stack::new(facts(outcome)).and(table).and(notes))
            .warnings("anova", warnings)
            .picture(shares(outcome, &ranked))
            .pictures(effect(outcome, ranked[row]))
            .pictures(has_pairs.then(|| pair_map(outcome)))
            .pictures(has_pairs.then(|| effects(outcome, &ranked)))
            .pictures(pair_bars(outcome))
    }

    fn select(&mut self, step: isize, findings: &Findings) {
        let inputs = findings.results.first().map_or(0, |outcome| outcome.names.len());
        self.cursor.step(step, inputs.min(MOST_ROWS));
    }
}
