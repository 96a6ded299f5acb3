//! Nodes and weights along one axis. Each set stands for a measure of total weight 1.
//!
//! K Gauss nodes are exact to degree 2K − 1. On P panels the midpoint and trapezoid rules err as
//! P⁻², Simpson's as P⁻⁴ (Davis and Rabinowitz, *Methods of Numerical Integration*, 1984).

use std::f64::consts::{PI, SQRT_2};
use std::num::NonZeroUsize;
use std::sync::OnceLock;

use gauss_quad::{GaussHermite, GaussLegendre};

/// The outermost of this many Hermite nodes is at 31, with a weight of 1e-211.
pub const MAX_HERMITE: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Node {
    pub at: f64,
    pub weight: f64,
    /// Whether it stands for a tail that the tape's input cannot reach.
    pub is_edge: bool,
}

impl Node {
    pub const fn new(at: f64, weight: f64) -> Self {
        Self { at, weight, is_edge: false }
    }
}

pub const MIDPOINT: &[Node] = &[Node::new(0.5, 1.0)];
pub const TRAPEZOID: &[Node] = &[Node::new(0.0, 0.5), Node::new(1.0, 0.5)];
pub const SIMPSON: &[Node] =
    &[Node::new(0.0, 1.0 / 6.0), Node::new(0.5, 2.0 / 3.0), Node::new(1.0, 1.0 / 6.0)];

fn at_least_one(count: usize) -> NonZeroUsize {
    NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN)
}

/// The Gauss–Legendre rule on 0..1.
pub fn legendre(count: usize) -> Vec<Node> {
    let rule = GaussLegendre::new(at_least_one(count));
    rule.iter().map(|(x, weight)| Node::new(0.5 + 0.5 * x, 0.5 * weight)).collect()
}

/// The Gauss–Hermite rule for a standard normal, of at most [`MAX_HERMITE`] nodes.
///
/// The crate takes its weights from eigenvectors, which leaves the small ones without a correct
/// digit. So its nodes are polished by Newton's method, and the weights come from the recurrence.
pub fn hermite(count: usize) -> &'static [Node] {
    static RULES: [OnceLock<Vec<Node>>; MAX_HERMITE] = [const { OnceLock::new() }; MAX_HERMITE];
    RULES[count - 1].get_or_init(|| {
        let polish = |x: &f64| {
            let z = (0..2).fold(SQRT_2 * x, |z, _| {
                let (below, top) = orthonormal_hermite(count, z);
                z - top / (below * (count as f64).sqrt())
            });
            let (below, _) = orthonormal_hermite(count, z);
            Node::new(z, 1.0 / (count as f64 * below * below))
        };
        GaussHermite::new(at_least_one(count)).nodes().map(polish).collect()
    })
}

/// The polynomials of degrees `degree` − 1 and `degree` at `z`.
fn orthonormal_hermite(degree: usize, z: f64) -> (f64, f64) {
    (0..degree).fold((0.0, 1.0), |(below, top), k| {
        (top, (z * top - (k as f64).sqrt() * below) / (k as f64 + 1.0).sqrt())
    })
}

/// `panel` repeated over 0..1. A node that two panels share is listed once.
pub fn composite(panel: &[Node], panels: usize) -> Vec<Node> {
    let mut nodes: Vec<Node> = Vec::with_capacity(panel.len() * panels);
    for (index, node) in (0..panels).flat_map(|index| panel.iter().map(move |node| (index, node))) {
        let at = (index as f64 + node.at) / panels as f64;
        let weight = node.weight / panels as f64;
        match nodes.last_mut() {
            Some(last) if last.at == at => last.weight += weight,
            _ => nodes.push(Node::new(at, weight)),
        }
    }
    nodes
}

/// A composite rule for a standard normal, on a range that grows with the panels up to ±`half_width`.
/// At ±√(πP) the tails that are cut off match the trapezoid rule's own error.
pub fn composite_normal(panel: &[Node], panels: usize, half_width: f64) -> Vec<Node> {
    let half_width = (PI * panels as f64).sqrt().min(half_width);
    let mut nodes = composite(panel, panels);
    for node in &mut nodes {
        node.at = half_width * (2.0 * node.at - 1.0);
        node.weight *= libm::exp(-0.5 * node.at * node.at);
    }
    let weights: Vec<f64> = nodes.iter().map(|node| node.weight).collect();
    let partial_sums: Vec<f64> = weights.chunks(1024).map(crate::stats::moments::sum).collect();
    let total = crate::stats::moments::sum(&partial_sums);
    nodes.iter_mut().for_each(|node| node.weight /= total);
    nodes
}

/// The standard Hermite nodes, reweighted for N(`mean`, `sd`²), as scores of that normal.
pub fn reweighted_hermite(count: usize, mean: f64, sd: f64) -> Vec<Node> {
    let reweight = |node: &Node| {
        let z = (node.at - mean) / sd;
        Node::new(z, node.weight * libm::exp(0.5 * (node.at * node.at - z * z)) / sd)
    };
    hermite(count).iter().map(reweight).collect()
}
