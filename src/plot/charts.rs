//! Pictures without axes: labelled bars, a grid of shades, and a tree.

use super::canvas::{Anchor, Area, Canvas, Font, LINE_HEIGHT, Pen};
use crate::report::{Bar, Bars, HeatMap, Line, Role, Tree};
use crate::text::number;

/// The distance from one bar to the next, and the thickness of each, in pixels.
const BAR_PITCH: f64 = 24.0;
const BAR_THICKNESS: f64 = 16.0;
const MOST_BARS: usize = 40;
/// From the middle of a small letter down to its baseline.
const DROP: f64 = 4.0;
/// The faintest shade, which tells a cell of zero from a blank one.
const LEAST_OPACITY: f64 = 0.06;
/// The distance between the levels of a tree.
const LEVEL_PITCH: f64 = 36.0;

pub fn bars(canvas: &mut Canvas, area: Area, bars: &Bars) -> f64 {
    let shown = &bars.bars[..bars.bars.len().min(MOST_BARS)];
    let widest = |of: fn(&Bar) -> u16| shown.iter().map(of).max().unwrap_or(0);
    let labels = widest(|bar| bar.label.width()).min(Font::Plain.columns(area.width / 3.0));
    let left = area.x + Font::Plain.width(labels + 1);
    let room = area.right() - left - Font::Plain.width(widest(|bar| bar.text.width()) + 1);
    let full = bars.longest();
    let along = |value: f64| left + (value / full).clamp(0.0, 1.0) * room;
    let half = BAR_THICKNESS / 2.0;
    for (row, bar) in shown.iter().enumerate() {
        let y = area.y + (row as f64 + 0.5) * BAR_PITCH;
        let label = bar.label.fitted(labels);
        canvas.anchored((left - Font::Plain.width(1), y + DROP), Anchor::End, Font::Plain, &label);
        canvas.anchored((area.right(), y + DROP), Anchor::End, Font::Plain, &bar.text);
        if along(bar.value).is_finite() {
            let body = Area::between((left, y - half), (along(bar.value), y + half));
            canvas.rectangle(bar.role, 1.0, body);
        }
        let upright = |x: f64, reach: f64| [(x, y - reach), (x, y + reach)];
        if bar.error > 0.0 {
            let [low, high] = [bar.value - bar.error, bar.value + bar.error].map(along);
            let whiskers = [[(low, y), (high, y)], upright(low, DROP), upright(high, DROP)];
            canvas.lines(Role::Text, Pen::Thin, whiskers);
        }
        canvas.lines(
            Role::Guide,
            Pen::Solid,
            bar.before.map(|old| upright(along(old), half + 2.0)),
        );
    }
    let height = shown.len() as f64 * BAR_PITCH;
    if shown.len() == bars.bars.len() {
        return height;
    }
    let more = Line::styled(Role::Muted, format!("and {} more", bars.bars.len() - shown.len()));
    canvas.text((left, area.y + height + LINE_HEIGHT), Font::Plain, &more);
    height + BAR_PITCH
}

pub fn heat_map(canvas: &mut Canvas, area: Area, map: &HeatMap) -> f64 {
    let columns = map.rows.first().map_or(0, Vec::len);
    let names = map.row_names.iter().map(Line::width).max().unwrap_or(0);
    let names = names.min(Font::Plain.columns(area.width / 3.0));
    let left = area.x + Font::Plain.width(names + 1);
    let top = area.y + LINE_HEIGHT;
    let width = (area.right() - left) / columns.max(1) as f64;
    let height = (area.height - 2.0 * LINE_HEIGHT) / map.rows.len().max(1) as f64;
    let full = map.full();
    for (row, values) in map.rows.iter().enumerate() {
        let y = top + row as f64 * height;
        if let Some(name) = map.row_names.get(row) {
            canvas.text((area.x, y + height / 2.0 + DROP), Font::Plain, &name.fitted(names));
        }
        for (column, value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            let role = if *value < 0.0 { Role::Proposal } else { Role::Estimate };
            let share = if full > 0.0 { value.abs() / full } else { 0.0 };
            let cell = Area { x: left + column as f64 * width, y, width, height };
            canvas.rectangle(role, share.clamp(LEAST_OPACITY, 1.0), cell);
        }
    }
    for (column, name) in map.column_names.iter().enumerate() {
        let place = (left + (column as f64 + 0.5) * width, top - DROP);
        canvas.anchored(
            place,
            Anchor::Middle,
            Font::Plain,
            &name.fitted(Font::Plain.columns(width)),
        );
    }
    let scale = format!("The strongest shade is {}.", number::short(full, 2));
    let scale = Line::styled(Role::Muted, scale);
    canvas.anchored((area.right(), area.bottom() - DROP), Anchor::End, Font::Plain, &scale);
    area.height
}

pub fn tree(canvas: &mut Canvas, area: Area, tree: &Tree) -> f64 {
    // Spread to twice its width, so that there is room for slanting branches.
    let room = Font::Plain.columns(area.width / 2.0);
    let Some(layout) = tree.layout((area.height / LEVEL_PITCH) as usize, room) else { return 0.0 };
    let place = |depth: usize, column: u16| {
        let x = area.x + 2.0 * Font::Plain.width(layout.margin(room) + column);
        (x, area.y + DROP + depth as f64 * LEVEL_PITCH)
    };
    let path = tree.path();
    let is_walked = |depth: usize, node| !tree.flips.is_empty() && path.get(depth) == Some(&node);
    for (depth, columns) in layout.columns.iter().enumerate() {
        for (node, &column) in columns.iter().enumerate() {
            let (x, y) = place(depth, column);
            let children = tree.first_child(depth, node).zip(layout.columns.get(depth + 1));
            let Some((first, below)) = children else {
                let role = if is_walked(depth, node) { Role::Accent } else { Role::Text };
                let label = Line::styled(role, tree.label(depth, node));
                canvas.anchored((x, y + LINE_HEIGHT - DROP), Anchor::Middle, Font::Title, &label);
                continue;
            };
            for child in [first, first + 1] {
                let role = if is_walked(depth + 1, child) { Role::Accent } else { Role::Guide };
                canvas.lines(role, Pen::Solid, [[(x, y), place(depth + 1, below[child])]]);
            }
        }
    }
    layout.columns.len() as f64 * LEVEL_PITCH
}
