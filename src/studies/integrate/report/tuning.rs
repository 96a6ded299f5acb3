//! What an adaptive proposal learnt: how it closed in on the mass, and which inputs drive the answer.
//!
//! Points are drawn by their normal scores, in which every declared distribution is the standard
//! normal, so that a pole, a heavy tail and a rare event all fit on one scale.

use crate::math::kernels;
use crate::methods::adaptive::{Level, Mass};
use crate::report::{Axis, Bars, Cell, Column, Figure, Plot, Point, Role, Table};
use crate::stats::logs::log_mean_exp;
use crate::text::number::{compact, percent, significant, supported};

/// The points of a level that are drawn beside the other levels, and in the plane.
const DOTS_IN_COLUMN: usize = 96;
const DOTS_IN_PLANE: usize = 256;
/// The share of the gap between levels over which a level's points are spread.
const COLUMN_WIDTH: f64 = 0.6;
/// A point counts as being on the mass if it has this share of the mean weight.
const ON_THE_MASS: f64 = 0.2;
/// The mass is listed for this many variables, unless all together have moved by fewer nats than
/// the second constant.
const LISTED_VARIABLES: usize = 8;
const LEAST_DIVERGENCE: f64 = 0.05;

/// The levels of a tuning, and the mass that it found.
#[derive(Clone, Copy)]
pub struct Tuned<'a> {
    pub levels: &'a [Level],
    pub mass: &'a [Mass],
}

/// The positions of the variables, from the one that drives the answer most.
fn drivers(mass: &[Mass]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..mass.len());
    order.sort_by(|&a, &b| mass[b].divergence().total_cmp(&mass[a].divergence()));
    order
}

/// The leading drivers, each with its share of the divergence of them all.
fn shares(mass: &[Mass]) -> Vec<(&Mass, f64)> {
    let total: f64 = mass.iter().map(Mass::divergence).sum();
    let listed = if total > LEAST_DIVERGENCE { LISTED_VARIABLES } else { 0 };
    let share = |index: usize| (&mass[index], mass[index].divergence() / total);
    drivers(mass).into_iter().take(listed).map(share).collect()
}

pub fn mass_table(mass: &[Mass]) -> Option<Table> {
    let row = |(variable, share): (&Mass, f64)| {
        let Mass { name, mean, sd, .. } = variable;
        let share = format!("{:.0} %", 100.0 * share);
        [name.clone(), supported(*mean, *sd), significant(*sd, 2), share].map(Cell::from).to_vec()
    };
    let columns = [
        Column::name("variable"),
        Column::right("mass at"),
        Column::right("sd"),
        Column::right("drives"),
    ];
    Some(Table::new(columns).rows(shares(mass).into_iter().map(row)))
        .filter(|table| !table.rows.is_empty())
}

pub fn mass_bars(mass: &[Mass]) -> Option<Figure> {
    let bar = |bars: Bars, (variable, share): (&Mass, f64)| {
        let place = format!("at {}", supported(variable.mean, variable.sd));
        bars.bar(&variable.name, Role::Proposal, share, 0.0, &place)
    };
    let bars = shares(mass).into_iter().fold(Bars::up_to(1.0), bar);
    (bars.bars.len() > 1).then(|| {
        Figure::new("The inputs that drive the answer, and where their mass is", bars)
            .or("What drives the answer")
    })
}

/// Evenly spread numbers in (0, 1), a different sequence for each `axis`: the additive recurrence
/// of the plastic number.
fn spread_evenly(axis: usize, count: usize) -> Vec<f64> {
    const STEPS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
    (1..=count).map(|index| (index as f64 * STEPS[axis]).fract()).collect()
}

/// Scores under the declared distribution.
fn declared(axis: usize, count: usize) -> Vec<f64> {
    let mut scores = vec![0.0; count];
    kernels::normal_quantile(&spread_evenly(axis, count), &mut scores);
    scores
}

/// Splits the `points` of `level` into those off the mass and those on it.
fn split(level: &Level, points: impl Iterator<Item = Point>) -> [Vec<Point>; 2] {
    let least = log_mean_exp(&level.log_weights) + libm::log(ON_THE_MASS);
    let mut sides = [Vec::new(), Vec::new()];
    points
        .zip(&level.log_weights)
        .for_each(|(point, log)| sides[usize::from(*log > least)].push(point));
    sides
}

fn dots(plot: Plot, declared: impl Iterator<Item = Point>, [off, on]: [Vec<Point>; 2]) -> Plot {
    plot.points(Role::Muted, declared)
        .named("declared")
        .points(Role::Sample, off)
        .clipped()
        .named("missed")
        .points(Role::Good, on)
        .named("on the mass")
}

/// The drivers whose points the levels have kept, each with its axis.
fn pictured(tuning: Tuned) -> Vec<(usize, Axis)> {
    let kept = tuning.levels.first().map_or(0, |level| level.scores.len());
    let axis =
        |index: usize| (index, Axis::linear(format!("{}'s normal score", tuning.mass[index].name)));
    drivers(tuning.mass).into_iter().filter(|index| *index < kept).take(2).map(axis).collect()
}

/// Every level side by side, along the variable that drives the answer most. Level 0 is the
/// declared distribution.
pub fn levels(tuning: Tuned, current: Option<usize>) -> Option<Figure> {
    let (driver, axis) = pictured(tuning).into_iter().next()?;
    let offsets = spread_evenly(1, DOTS_IN_COLUMN);
    let column = |number: usize| {
        offsets.iter().map(move |offset| number as f64 + COLUMN_WIDTH * (offset - 0.5))
    };
    let mut sides = [Vec::new(), Vec::new()];
    for (number, level) in (1..).zip(tuning.levels.iter().take(current.unwrap_or(usize::MAX))) {
        let own = split(level, column(number).zip(level.scores[driver].iter().copied()));
        sides.iter_mut().zip(own).for_each(|(side, own)| side.extend(own));
    }
    let last = tuning.levels.len();
    let Mass { name, mean, sd, score_mean, .. } = &tuning.mass[driver];
    let x = Axis::linear("level").whole().range(-0.5, last as f64 + 0.5);
    let plot = dots(
        Plot::new(x, axis.including(*score_mean)),
        column(0).zip(declared(0, DOTS_IN_COLUMN)),
        sides,
    );
    let title = "The proposal closes in on the mass";
    let figure = match current {
        Some(number) => {
            Figure::new(level_title(tuning, number), plot).or(format!("Level {number} of {last}"))
        }
        None => {
            let place = format!("{name} = {} ± {}", supported(*mean, *sd), significant(*sd, 2));
            Figure::new(format!("{title}, level by level: it lies at {place}"), plot)
                .or(format!("{title}, level by level"))
                .or(title)
        }
    };
    Some(figure)
}

fn level_title(tuning: Tuned, number: usize) -> String {
    let count = tuning.levels.len();
    let Some(level) = number.checked_sub(1).and_then(|index| tuning.levels.get(index)) else {
        return format!("Level 0 of {count}: the declared distribution");
    };
    format!(
        "Level {number} of {count}: ESS {} after {} evaluations",
        percent(level.efficiency, 2),
        compact(level.evaluations as f64)
    )
}

/// One level, by default the last, in the plane of the two variables that drive the answer most.
pub fn plane(tuning: Tuned, current: Option<usize>) -> Option<Figure> {
    let [(x, x_axis), (y, y_axis)] = <[_; 2]>::try_from(pictured(tuning)).ok()?;
    let points = |level: &Level| {
        split(level, level.scores[x].iter().copied().zip(level.scores[y].iter().copied()))
    };
    // The axes hold every level, so that they stand still from one to the next.
    let on_the_mass = tuning.levels.iter().flat_map(|level| std::mem::take(&mut points(level)[1]));
    let corners = on_the_mass.fold([(0.0, 0.0); 2], |[low, high]: [Point; 2], (x, y)| {
        [(low.0.min(x), low.1.min(y)), (high.0.max(x), high.1.max(y))]
    });
    let plot = Plot::new(
        corners.iter().fold(x_axis, |axis, corner| axis.including(corner.0)),
        corners.iter().fold(y_axis, |axis, corner| axis.including(corner.1)),
    );
    let count = tuning.levels.len();
    let number = current.unwrap_or(count);
    let sides =
        number.checked_sub(1).map(|index| points(&tuning.levels[index])).unwrap_or_default();
    let plot =
        dots(plot, declared(0, DOTS_IN_PLANE).into_iter().zip(declared(1, DOTS_IN_PLANE)), sides);
    Some(Figure::new(level_title(tuning, number), plot).or(format!("Level {number} of {count}")))
}
