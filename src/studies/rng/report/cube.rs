//! Successive triples in a cube that turns.

use super::figures::POOR_MERIT;
use crate::random::Planes;
use crate::report::{Axis, Figure, Plot, Role};

type Vector = [f64; 3];

/// Radians a key press.
const TURN: f64 = std::f64::consts::PI / 36.0;
/// Half the cube's long diagonal.
const RADIUS: f64 = 0.87;
/// More planes than this run together on any terminal.
const MOST_VISIBLE_PLANES: u128 = 150;

/// The directions in the cube that point right, up and at the viewer.
#[derive(Clone, Copy)]
struct Frame([Vector; 3]);

impl Frame {
    fn with_right(right: Vector) -> Self {
        let unit = |v: Vector| v.map(|x| x / dot(v, v).sqrt());
        let right = unit(right);
        // Any direction that is not along `right` will do; a skew one hides no edge.
        let skew = if right[2].abs() < 0.8 { [0.3, 0.2, 1.0] } else { [0.3, 1.0, 0.2] };
        let out = unit(cross(right, skew));
        Self([right, cross(out, right), out])
    }

    /// Turns `axis` (right or up) towards the viewer.
    fn turned(mut self, axis: usize, angle: f64) -> Self {
        let (sin, cos) = libm::sincos(angle);
        let side = self.0[axis];
        let out = self.0[2];
        self.0[axis] = std::array::from_fn(|i| cos * side[i] + sin * out[i]);
        self.0[2] = std::array::from_fn(|i| cos * out[i] - sin * side[i]);
        self
    }

    fn project(&self, point: Vector) -> (f64, f64) {
        let centred = point.map(|x| x - 0.5);
        // Rounded, or a plane on the border between two columns of dots would show in both.
        ((dot(self.0[0], centred) * 1e6).round() / 1e6, dot(self.0[1], centred))
    }
}

fn dot(a: Vector, b: Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cross(a: Vector, b: Vector) -> Vector {
    std::array::from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

/// Whether the triples lie on planes that can be told apart, and on far fewer than they need to.
pub fn is_striking(planes: Option<&Planes>) -> bool {
    planes.is_some_and(|planes| planes.count <= MOST_VISIBLE_PLANES && planes.merit < POOR_MERIT)
}

pub struct Camera {
    free: Frame,
    /// Whether it follows the planes, also while the generator is being changed. Until that is
    /// set, it does if they are striking.
    is_edge_on: Option<bool>,
}

impl Default for Camera {
    fn default() -> Self {
        let free = Frame([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, 0.0]]);
        Self { free: free.turned(0, -5.0 * TURN).turned(1, -4.0 * TURN), is_edge_on: None }
    }
}

impl Camera {
    fn is_edge_on(&self, planes: Option<&Planes>) -> bool {
        self.is_edge_on.unwrap_or(is_striking(planes))
    }

    pub fn toggle_edge_on(&mut self, planes: Option<&Planes>) {
        self.is_edge_on = Some(!self.is_edge_on(planes));
    }

    pub fn turn(&mut self, sideways: f64, upwards: f64, planes: Option<&Planes>) {
        self.free = self.frame(planes).turned(0, sideways * TURN).turned(1, upwards * TURN);
        self.is_edge_on = Some(false);
    }

    /// With the planes' normal pointing right, each plane is a vertical line.
    fn frame(&self, planes: Option<&Planes>) -> Frame {
        match planes.filter(|_| self.is_edge_on(planes)) {
            Some(planes) => Frame::with_right(std::array::from_fn(|i| planes.normal[i] as f64)),
            None => self.free,
        }
    }

    pub fn figure(&self, uniforms: &[f64], planes: Option<&Planes>) -> Figure {
        let frame = self.frame(planes);
        let seen = planes.filter(|_| self.is_edge_on(planes));
        let caption = seen.map_or("x, y, z: successive values".into(), |planes| {
            format!("{}, of successive values x, y, z", equation(planes))
        });
        let triples = uniforms.array_windows().map(|&triple| frame.project(triple));
        let x = Axis::linear(caption).bare();
        let y = Axis::linear("").bare();
        let plot = match seen {
            // Stretching keeps the planes straight, and gives them every column there is.
            Some(_) => Plot::new(x, y).segments(Role::Guide, edges(frame)),
            None => Plot::new(x.range(-RADIUS, RADIUS), y.range(-RADIUS, RADIUS))
                .square()
                .thinned()
                .segments(Role::Guide, edges(frame)),
        };
        let plot = plot.points(Role::Sample, triples);
        let title = match seen.map(|planes| planes.count) {
            Some(1) => "Triples lie on one plane".to_owned(),
            Some(count @ ..=MOST_VISIBLE_PLANES) => format!("Triples lie on {count} planes"),
            Some(count) => format!("{count} planes, too close to see"),
            None if self.is_edge_on(planes) => "Triples: only an LCG has planes".to_owned(),
            None => "Triples should fill the cube".to_owned(),
        };
        let remark = if seen.is_some() { ", seen edge on; they should fill the cube" } else { "" };
        Figure::new(format!("{title}{remark}"), plot).or(title).or("Triples")
    }
}

/// Corner k has bit i of k as its coordinate i.
fn corners(frame: Frame) -> [(f64, f64); 8] {
    std::array::from_fn(|k| frame.project(std::array::from_fn(|i| (k >> i & 1) as f64)))
}

fn edges(frame: Frame) -> impl Iterator<Item = ((f64, f64), (f64, f64))> {
    let corners = corners(frame);
    let ends = (0..8).flat_map(|k| [1, 2, 4].map(|bit| (k, k | bit)));
    ends.filter(|(from, to)| from != to).map(move |(from, to)| (corners[from], corners[to]))
}

/// What is constant on each plane: `9x - 6y + z`.
fn equation(planes: &Planes) -> String {
    let term = |(&coefficient, name): (&i128, char)| {
        let sign = if coefficient < 0 { '-' } else { '+' };
        match coefficient.unsigned_abs() {
            0 => String::new(),
            1 => format!(" {sign} {name}"),
            size => format!(" {sign} {size}{name}"),
        }
    };
    let sum: String = planes.normal.iter().zip("xyz".chars()).map(term).collect();
    sum.trim_start_matches(" + ").to_owned()
}
