//! A plot: layers over two axes.
//!
//! Layers are painted in the order they are added. NaN and infinite points are left out, and
//! break a line.

use super::{Axis, Role, Scale};

pub type Point = (f64, f64);

/// A thinned scatter keeps at least this many points: a lattice needs them to show as one.
pub const LEAST_SCATTER: usize = 300;

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Line {
        points: Vec<Point>,
        is_dashed: bool,
    },
    /// Dots, or a character for each point.
    Points(Vec<Point>, Option<char>),
    /// `(x, low, high)`, in order of x.
    Band(Vec<(f64, f64, f64)>),
    /// `(left, right, height)`.
    Bars(Vec<(f64, f64, f64)>),
    Stems(Vec<Point>),
    Segments(Vec<(Point, Point)>),
    /// A horizontal guide.
    Level(f64),
    /// A vertical guide.
    Upright(f64),
    Rug(Vec<f64>),
    /// A labelled point.
    Mark(Point, String),
}

#[derive(Clone, Debug)]
pub struct Layer {
    pub shape: Shape,
    pub role: Role,
    /// Its entry in the legend, or "" for none.
    pub name: String,
    /// Whether the name stands at the right end of the layer, and not in the legend.
    pub is_labelled: bool,
    /// Whether the axes stretch to hold it.
    pub sets_range: bool,
}

impl Layer {
    pub fn new(role: Role, shape: Shape) -> Self {
        Self { shape, role, name: String::new(), is_labelled: false, sets_range: true }
    }

    pub fn is_in_legend(&self) -> bool {
        !self.name.is_empty() && !self.is_labelled
    }

    /// The height at which its label stands, if it has one: that of its last point on the axis.
    pub fn label_height(&self, y: &Scale) -> Option<f64> {
        let (Shape::Line { points, .. } | Shape::Points(points, _)) = &self.shape else {
            return None;
        };
        let last = points.iter().map(|point| y.share(point.1)).rfind(|share| share.is_finite());
        last.filter(|_| self.is_labelled).map(|share| share.clamp(0.0, 1.0))
    }

    /// The points that the axes must hold. NaN stands for a coordinate that asks nothing.
    pub(super) fn extent(&self) -> Vec<Point> {
        match &self.shape {
            _ if !self.sets_range => Vec::new(),
            Shape::Line { points, .. } | Shape::Points(points, _) => points.clone(),
            Shape::Band(rows) => rows.iter().flat_map(|&(x, a, b)| [(x, a), (x, b)]).collect(),
            Shape::Bars(bars) => bars.iter().flat_map(|&(a, b, y)| [(a, 0.0), (b, y)]).collect(),
            Shape::Stems(tips) => tips.iter().flat_map(|&(x, y)| [(x, 0.0), (x, y)]).collect(),
            Shape::Segments(segments) => segments.iter().flat_map(|&(a, b)| [a, b]).collect(),
            Shape::Level(y) => vec![(f64::NAN, *y)],
            Shape::Upright(x) => vec![(*x, f64::NAN)],
            Shape::Rug(xs) => xs.iter().map(|&x| (x, f64::NAN)).collect(),
            Shape::Mark(point, _) => vec![*point],
        }
    }
}

/// The shape of the data area.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aspect {
    Free,
    /// Square, unless that would leave it too small to read.
    Square,
}

#[derive(Clone, Debug)]
pub struct Plot {
    pub x: Axis,
    pub y: Axis,
    pub layers: Vec<Layer>,
    pub aspect: Aspect,
    /// Whether a coarse display may show only the first part of each layer of dots.
    pub is_thinned: bool,
}

fn all<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().collect()
}

impl Plot {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, layers: Vec::new(), aspect: Aspect::Free, is_thinned: false }
    }

    /// Makes the data area look square, so that a circle looks round, unless that leaves it tiny.
    pub fn square(self) -> Self {
        Self { aspect: Aspect::Square, ..self }
    }

    /// Lets a coarse display drop the same share from the end of each layer of dots, before they
    /// run together.
    pub fn thinned(self) -> Self {
        Self { is_thinned: true, ..self }
    }

    fn layer(mut self, role: Role, shape: Shape) -> Self {
        self.layers.push(Layer::new(role, shape));
        self
    }

    /// Puts the last layer in the legend.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        if let Some(layer) = self.layers.last_mut() {
            layer.name = name.into();
        }
        self
    }

    /// Names the last layer, a line, at its right end. Among many lines that reads better than a
    /// legend.
    pub fn labelled(mut self, name: impl Into<String>) -> Self {
        if let Some(layer) = self.layers.last_mut() {
            layer.is_labelled = true;
        }
        self.named(name)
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

    /// The horizontal and the vertical scale that hold the layers.
    pub fn scales(&self) -> [Scale; 2] {
        let extent: Vec<Point> = self.layers.iter().flat_map(Layer::extent).collect();
        let x = self.x.fit(extent.iter().map(|point| point.0), self.aspect != Aspect::Free);
        let y = self.y.fit(extent.iter().map(|point| point.1), !(self.x.is_bare && self.y.is_bare));
        [x, y]
    }
}
