//! A grid of cells, each of two by four dots, that layers are painted on.
//!
//! ratatui's own canvas keeps one marker kind a layer and cannot put a curve over bars.

use crate::report::Role;
use crate::tui::glyphs::{DOTS, braille};
use crate::tui::widgets::Pane;
use crate::tui::widgets::cell::RISING;

/// A position as shares of the width and the height, from the bottom left.
pub type Spot = (f64, f64);

/// The dots across for which a line keeps its turn: two cells, enough to show a slope.
const DOTS_PER_TURN: usize = 4;

#[derive(Clone, Copy, Default)]
struct Cell {
    /// A bar or shading, which dots cover.
    fill: Option<(char, Role)>,
    dots: u8,
    role: Role,
    /// How many scattered points have fallen in it.
    hits: usize,
    /// How many lines of a series have come through it, and the last of them.
    lines: usize,
    last_line: Role,
    /// A character, which covers everything.
    glyph: Option<(char, Role)>,
}

pub struct Raster {
    pub width: usize,
    pub height: usize,
    cells: Vec<Cell>,
}

/// Which of `count` equal parts holds `share`.
fn part(share: f64, count: usize) -> Option<usize> {
    let is_inside = (-1e-9..=1.0 + 1e-9).contains(&share) && count > 0;
    is_inside.then(|| ((share * count as f64) as usize).min(count - 1))
}

/// The part of a segment inside the unit square (Liang and Barsky's clipping).
fn clip(from: Spot, to: Spot) -> Option<(Spot, Spot)> {
    // Far enough out to look the same, and near enough to keep the arithmetic exact.
    let near = |(x, y): Spot| (x.clamp(-1e6, 1e6), y.clamp(-1e6, 1e6));
    if ![from.0, from.1, to.0, to.1].iter().all(|value| value.is_finite()) {
        return None;
    }
    let from = near(from);
    let to = near(to);
    let dx = to.0 - from.0;
    let dy = to.1 - from.1;
    let mut enter = 0.0_f64;
    let mut leave = 1.0_f64;
    for (rate, room) in [(-dx, from.0), (dx, 1.0 - from.0), (-dy, from.1), (dy, 1.0 - from.1)] {
        match rate {
            0.0 if room < -1e-9 => return None,
            0.0 => {}
            ..0.0 => enter = enter.max(room / rate),
            _ => leave = leave.min(room / rate),
        }
    }
    let at = |t: f64| (from.0 + t * dx, from.1 + t * dy);
    (enter <= leave).then(|| (at(enter), at(leave)))
}

impl Raster {
    pub fn new(width: u16, height: u16) -> Self {
        let width = usize::from(width);
        let height = usize::from(height);
        Self { width, height, cells: vec![Cell::default(); width * height] }
    }

    /// The column and the row, from the top, that hold `spot`.
    pub fn locate(&self, (x, y): Spot) -> Option<(usize, usize)> {
        Some((part(x, self.width)?, self.height.checked_sub(1 + part(y, self.height)?)?))
    }

    fn cell(&mut self, spot: Spot) -> Option<&mut Cell> {
        let (column, row) = self.locate(spot)?;
        self.cells.get_mut(row * self.width + column)
    }

    pub fn dot(&mut self, spot: Spot, role: Role) {
        let place = part(spot.0, 2 * self.width).zip(part(spot.1, 4 * self.height));
        if let Some(((x, y), cell)) = place.zip(self.cell(spot)) {
            // Lines of a series that run together take turns by column, so that each shows.
            if matches!(role, Role::Series(_)) && cell.hits == 0 {
                let is_new = std::mem::replace(&mut cell.last_line, role) != role;
                cell.lines += usize::from(is_new);
                let has_turn = is_new && (x / DOTS_PER_TURN).is_multiple_of(cell.lines);
                if !has_turn && cell.role != role {
                    return;
                }
            }
            // A cell has one colour, so what it held would be taken for part of the new line.
            if cell.role != role && cell.hits == 0 {
                cell.dots = 0;
            }
            cell.dots |= DOTS[3 - y % 4][x % 2];
            cell.role = role;
        }
    }

    /// A dot of a scatter. Series that share a cell take turns to colour it, so that the last
    /// does not seem to hold every point.
    pub fn scatter(&mut self, spot: Spot, role: Role) {
        let turn = self.locate(spot).map_or(0, |(column, row)| 7 * column + 13 * row);
        let Some(cell) = self.cell(spot) else { return };
        if cell.hits == 0 && matches!(cell.role, Role::Guide | Role::Band) {
            cell.dots = 0;
        }
        cell.hits += 1;
        let is_shared = matches!((cell.role, role), (Role::Series(_), Role::Series(_)));
        let role =
            if is_shared && !(turn / 2).is_multiple_of(cell.hits) { cell.role } else { role };
        self.dot(spot, role);
    }

    pub fn glyph(&mut self, spot: Spot, glyph: char, role: Role) {
        if let Some(cell) = self.cell(spot) {
            cell.glyph = Some((glyph, role));
        }
    }

    /// The spots along a segment, about one a dot.
    pub fn trace(&self, from: Spot, to: Spot) -> Vec<Spot> {
        let Some((from, to)) = clip(from, to) else { return Vec::new() };
        let dx = to.0 - from.0;
        let dy = to.1 - from.1;
        let dots = (dx.abs() * 2.0 * self.width as f64).max(dy.abs() * 4.0 * self.height as f64);
        let steps = dots.ceil().max(1.0);
        let at = |i: usize| (from.0 + dx * i as f64 / steps, from.1 + dy * i as f64 / steps);
        (0..=steps as usize).map(at).collect()
    }

    pub fn segment(&mut self, from: Spot, to: Spot, role: Role, is_dashed: bool) {
        for spot in self.trace(from, to) {
            let is_gap = |(column, row): (usize, usize)| match from.0 == to.0 {
                true => row % 2 == 1,
                false => column % 2 == 1,
            };
            if !(is_dashed && self.locate(spot).is_some_and(is_gap)) {
                self.dot(spot, role);
            }
        }
    }

    /// Fills a column of cells between two heights, to an eighth of a cell at the top.
    pub fn bar(&mut self, column: usize, low: f64, high: f64, role: Role) {
        let eighths =
            |share: f64| (share.clamp(0.0, 1.0) * 8.0 * self.height as f64).round() as usize;
        let bottom = eighths(low);
        let top = eighths(high);
        for row in (bottom + 4) / 8..top.div_ceil(8) {
            let block = RISING[(top - 8 * row).min(8) - 1];
            self.cells[(self.height - 1 - row) * self.width + column].fill = Some((block, role));
        }
    }

    /// Stipples the cells of a column whose middles lie between two heights.
    pub fn shade(&mut self, column: usize, low: f64, high: f64, role: Role) {
        for row in 0..self.height {
            if (low..=high).contains(&((row as f64 + 0.5) / self.height as f64)) {
                let stipple = braille(DOTS[1][0] | DOTS[3][1]);
                self.cells[(self.height - 1 - row) * self.width + column].fill =
                    Some((stipple, role));
            }
        }
    }

    pub fn draw(&self, pane: &mut Pane) {
        for (index, cell) in self.cells.iter().enumerate() {
            let dots = (cell.dots != 0).then(|| (braille(cell.dots), cell.role));
            let Some((glyph, role)) = cell.glyph.or(dots).or(cell.fill) else { continue };
            let mut style = pane.theme.style(role);
            // A curve over a bar keeps the bar behind it.
            let covered = cell.fill.filter(|fill| fill.0 != glyph && RISING[4..].contains(&fill.0));
            if let Some((_, bar)) = covered.filter(|_| !pane.theme.is_monochrome()) {
                style.bg = pane.theme.style(bar).fg;
            }
            pane.put_styled((index % self.width) as u16, (index / self.width) as u16, glyph, style);
        }
    }
}
