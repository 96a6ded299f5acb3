//! The one plot: layers over two axes, with round ticks and a legend.
//!
//! Layers are painted in the order they are added. NaN and infinite points are left out, and
//! break a line.

mod axis;
mod layer;
mod raster;

pub use axis::Axis;
use axis::{Scale, Ticks};
use layer::{Layer, Point, Shape};
use raster::Raster;

use super::{Draw, Line, Pane, Role};

#[derive(Clone, Debug)]
pub struct Plot {
    x: Axis,
    y: Axis,
    layers: Vec<Layer>,
    is_square: bool,
}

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
}

fn all<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().collect()
}

impl Plot {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, layers: Vec::new(), is_square: false }
    }

    /// Makes the data area look square, so that a circle looks round.
    pub fn square(self) -> Self {
        Self { is_square: true, ..self }
    }

    fn layer(mut self, role: Role, shape: Shape) -> Self {
        self.layers.push(Layer { shape, role, name: String::new(), sets_range: true });
        self
    }

    /// Puts the last layer in the legend.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        if let Some(layer) = self.layers.last_mut() {
            layer.name = name.into();
        }
        self
    }

    /// Keeps the last layer from stretching the axes.
    pub fn clipped(mut self) -> Self {
        if let Some(layer) = self.layers.last_mut() {
            layer.sets_range = false;
        }
        self
    }

    pub fn line(self, role: Role, points: impl IntoIterator<Item = Point>) -> Self {
        self.layer(role, Shape::Line { points: all(points), is_dashed: false })
    }

    pub fn dashed(self, role: Role, points: impl IntoIterator<Item = Point>) -> Self {
        self.layer(role, Shape::Line { points: all(points), is_dashed: true })
    }

    /// One dot a point.
    pub fn points(self, role: Role, points: impl IntoIterator<Item = Point>) -> Self {
        self.layer(role, Shape::Points(all(points), None))
    }

    /// One whole character a point, such as `•`, `●` or `×`.
    pub fn glyphs(self, role: Role, glyph: char, points: impl IntoIterator<Item = Point>) -> Self {
        self.layer(role, Shape::Points(all(points), Some(glyph)))
    }

    /// The area between two curves, from `(x, low, high)` in order of x.
    pub fn band(self, role: Role, rows: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.layer(role, Shape::Band(all(rows)))
    }

    /// Solid bars, from `(left, right, height)`.
    pub fn bars(self, role: Role, bars: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        self.layer(role, Shape::Bars(all(bars)))
    }

    /// Bars of equal width from `low` to `high`.
    pub fn histogram(self, role: Role, low: f64, high: f64, heights: &[f64]) -> Self {
        let edge = |bin: usize| low + (high - low) * (bin as f64 / heights.len() as f64);
        self.bars(role, heights.iter().enumerate().map(|(bin, y)| (edge(bin), edge(bin + 1), *y)))
    }

    /// Lines from zero up to each point.
    pub fn stems(self, role: Role, tips: impl IntoIterator<Item = Point>) -> Self {
        self.layer(role, Shape::Stems(all(tips)))
    }

    pub fn segments(self, role: Role, ends: impl IntoIterator<Item = (Point, Point)>) -> Self {
        self.layer(role, Shape::Segments(all(ends)))
    }

    /// A dashed horizontal guide.
    pub fn level(self, role: Role, y: f64) -> Self {
        self.layer(role, Shape::Level(y))
    }

    /// A dashed vertical guide.
    pub fn upright(self, role: Role, x: f64) -> Self {
        self.layer(role, Shape::Upright(x))
    }

    /// Short ticks in a row of their own, under the data.
    pub fn rug(self, role: Role, xs: impl IntoIterator<Item = f64>) -> Self {
        self.layer(role, Shape::Rug(all(xs)))
    }

    /// A diamond with a label beside it.
    pub fn mark(self, role: Role, point: Point, label: impl Into<String>) -> Self {
        self.layer(role, Shape::Mark(point, label.into()))
    }

    fn frame(&self, width: u16, height: u16) -> Option<Frame> {
        let extent: Vec<Point> = self.layers.iter().flat_map(Layer::extent).collect();
        let x = self.x.fit(extent.iter().map(|point| point.0), self.is_square);
        let y = self.y.fit(extent.iter().map(|point| point.1), true);
        let has_legend = !self.y.name.is_empty() || self.layers.iter().any(|l| !l.name.is_empty());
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
        let mut width = width.checked_sub(left + 1).filter(|&columns| columns > 1)?;
        if self.is_square {
            height = height.min(width / 2);
            left += (width - 2 * height) / 2;
            width = 2 * height;
        }
        let label = ticks(&self.x, &x, width / 8).width() as u16;
        let x_ticks = ticks(&self.x, &x, width / (label + 4).max(8));
        Some(Frame { x, y, x_ticks, y_ticks, left, top, width, height, rug })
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
        for layer in self.layers.iter().filter(|layer| !layer.name.is_empty()) {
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
        for (index, layer) in self.layers.iter().enumerate() {
            let marker = self.has_marker(layer, pane).then_some(index);
            let ground = if matches!(layer.shape, Shape::Rug(_)) { &mut rug } else { &mut raster };
            layer.paint(ground, &frame.x, &frame.y, marker);
        }
        frame.draw_axes(pane, &raster);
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
