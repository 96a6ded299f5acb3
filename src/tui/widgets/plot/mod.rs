//! A plot in braille dots and blocks, with round ticks and a legend.

mod labels;
mod layer;
mod raster;

use raster::Raster;

use super::{Draw, Pane};
use crate::report::{Aspect, Axis, LEAST_SCATTER, Layer, Line, Plot, Role, Scale, Shape, Ticks};

/// With fewer rows than this, a square that is only preferred would be too small to read.
const LEAST_SQUARE_ROWS: u16 = 10;
/// A cell has eight dots but one colour; beyond this many points in each, a scatter is a blot.
const POINTS_PER_CELL: f64 = 1.25;

/// Where the parts of a plot lie in its pane.
struct Frame {
    x: Scale,
    y: Scale,
    x_ticks: Ticks,
    y_ticks: Ticks,
    /// The column of the vertical axis.
    left: u16,
    top: u16,
    width: u16,
    height: u16,
    /// The rows under the data that are kept for rugs.
    rug: u16,
    /// The columns on the right that are kept for the lines' labels.
    gutter: u16,
}

impl Plot {
    fn frame(&self, width: u16, height: u16) -> Option<Frame> {
        let [x, y] = self.scales();
        let has_legend = !self.y.name.is_empty() || self.layers.iter().any(Layer::is_in_legend);
        let top = u16::from(has_legend && height > 4);
        let rug =
            u16::from(height > 5 && self.layers.iter().any(|l| matches!(l.shape, Shape::Rug(_))));
        let mut height = height.checked_sub(top + rug + 1).filter(|&rows| rows > 0)?;
        let ticks = |axis: &Axis, scale: &Scale, most: u16| match axis.is_bare {
            true => Ticks::default(),
            false => scale.ticks(usize::from(most)),
        };
        let y_ticks = ticks(&self.y, &y, ((height - 1) / 2).min(3 + height / 6));
        let mut left = if self.y.is_bare { 0 } else { y_ticks.width().max(4) as u16 };
        let gutter = self.gutter(width, height);
        let mut width = width.checked_sub(left + 1 + gutter).filter(|&columns| columns > 1)?;
        let is_roomy = height.min(width / 2) >= LEAST_SQUARE_ROWS;
        if self.aspect == Aspect::Square && is_roomy {
            height = height.min(width / 2);
            left += (width - 2 * height) / 2;
            width = 2 * height;
        }
        let label = ticks(&self.x, &x, width / 8).width() as u16;
        let x_ticks = ticks(&self.x, &x, width / (label + 4).max(8));
        Some(Frame { x, y, x_ticks, y_ticks, left, top, width, height, rug, gutter })
    }

    /// The share of each layer of dots that `frame` has room for.
    fn share_of_dots(&self, frame: &Frame) -> f64 {
        let dots = |layer: &Layer| match &layer.shape {
            Shape::Points(points, None) if self.is_thinned => points.len(),
            _ => 0,
        };
        let cells = f64::from(frame.width) * f64::from(frame.height);
        let room = (POINTS_PER_CELL * cells).max(LEAST_SCATTER as f64);
        (room / self.layers.iter().map(dots).sum::<usize>() as f64).min(1.0)
    }

    /// Whether the layer needs a marker: colour fails, and it could be taken for another.
    fn has_marker(&self, layer: &Layer, pane: &Pane) -> bool {
        let is_rival = |other: &Layer| {
            other.role != layer.role
                && !matches!(other.role, Role::Guide | Role::Muted)
                && other.key(false) == layer.key(false)
        };
        pane.theme.needs_marker(layer.role) && self.layers.iter().any(is_rival)
    }

    fn draw_legend(&self, pane: &mut Pane, frame: &Frame) {
        let name = Line::styled(Role::Muted, frame.y_ticks.name(&self.y.name));
        let start = pane.line(0, 0, &name.fitted(pane.width()));
        let mut legend = Line::default();
        for layer in self.layers.iter().filter(|layer| layer.is_in_legend()) {
            let key = layer.key(self.has_marker(layer, pane));
            let entry = Line::styled(layer.role, format!("  {key} ")).and(Role::Text, &layer.name);
            if start + legend.width() + entry.width() <= pane.width() {
                legend = legend.join(entry);
            }
        }
        pane.line(pane.width() - legend.width(), 0, &legend);
    }
}

impl Frame {
    fn draw_axes(&self, pane: &mut Pane, raster: &Raster) {
        let bottom = self.top + self.height + self.rug;
        (self.top..bottom).for_each(|y| pane.put(self.left, y, '│', Role::Border));
        pane.text(self.left, bottom, &format!("└{}", "─".repeat(raster.width)), Role::Border);
        let mut last_row = None;
        for (share, label) in &self.y_ticks.marks {
            let row = raster.locate((0.0, *share)).map(|place| self.top + place.1 as u16);
            if let Some(y) = row.filter(|_| row != last_row) {
                pane.text(self.left - label.len() as u16, y, label, Role::Muted);
                pane.put(self.left, y, '┤', Role::Border);
                last_row = row;
            }
        }
        let mut free = 0;
        for (share, label) in &self.x_ticks.marks {
            let Some((column, _)) = raster.locate((*share, 0.0)) else { continue };
            let width = label.len() as u16;
            let Some(last) = pane.width().checked_sub(width) else { continue };
            let x = (self.left + 1 + column as u16).saturating_sub(width / 2).min(last);
            if x >= free {
                // A rule that touched the label would read as a minus sign.
                pane.put(x.saturating_sub(1), bottom, ' ', Role::Muted);
                free = pane.text(x, bottom, &format!("{label} "), Role::Muted);
            }
        }
    }
}

impl Draw for Plot {
    fn draw(&self, pane: &mut Pane) {
        let Some(frame) = self.frame(pane.width(), pane.height()) else { return };
        let mut raster = Raster::new(frame.width, frame.height);
        let mut rug = Raster::new(frame.width, frame.rug);
        let share = self.share_of_dots(&frame);
        for (index, layer) in self.layers.iter().enumerate() {
            let marker = self.has_marker(layer, pane).then_some(index);
            let ground = if matches!(layer.shape, Shape::Rug(_)) { &mut rug } else { &mut raster };
            layer.paint(ground, [&frame.x, &frame.y], marker, share);
        }
        if !(self.x.is_bare && self.y.is_bare) {
            frame.draw_axes(pane, &raster);
        }
        let right = frame.left + 1 + frame.width;
        self.draw_labels(&mut pane.part(right, frame.top, frame.gutter, frame.height), &frame.y);
        if frame.top > 0 {
            self.draw_legend(pane, &frame);
        }
        rug.draw(&mut pane.part(frame.left + 1, frame.top + frame.height, frame.width, frame.rug));
        let mut area = pane.part(frame.left + 1, frame.top, frame.width, frame.height);
        raster.draw(&mut area);
        for layer in &self.layers {
            let Shape::Mark((x, y), label) = &layer.shape else { continue };
            if let Some((column, row)) = raster.locate((frame.x.share(*x), frame.y.share(*y))) {
                let label = Line::styled(layer.role, label);
                let column = column as u16;
                let fits = column + 2 + label.width() <= frame.width;
                let x = if fits { Some(column + 2) } else { column.checked_sub(label.width() + 1) };
                x.into_iter().for_each(|x| _ = area.line(x, row as u16, &label));
            }
        }
    }

    fn caption(&self, width: u16, height: u16) -> String {
        self.frame(width, height).map(|frame| frame.x_ticks.name(&self.x.name)).unwrap_or_default()
    }
}
