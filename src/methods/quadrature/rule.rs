//! The rules, the sizes that each comes in, and the grid that each size makes.

use std::sync::Arc;

use super::grid::{Grid, Term};
use super::integrand::{Integrand, Measure};
use super::nodes::{self, MAX_HERMITE, Node};
use super::sparse;
use crate::math::special::normal_cdf;
use crate::methods::points::inside;
use crate::text::number::grouped;

/// The most nodes along one axis.
pub const MAX_AXIS_NODES: usize = 1 << 21;
pub const MAX_DEPTH: usize = 63;
/// Past this many nodes Gauss's rule adds panels, which cope better with a kink.
const MAX_PANEL_NODES: usize = 64;
/// Gauss nodes in a panel, when only the panels are given.
const DEFAULT_PANEL_NODES: usize = 4;
/// How far composite rules go on a normal, in sd. The density there is still far from underflow.
const MAX_NORMAL_SCORE: f64 = 30.0;
/// The same for a score that must become a uniform: the normal quantile of `math::MIN_UNIFORM`.
const MAX_UNIFORM_SCORE: f64 = 8.2;
/// Beyond this score a uniform has few digits left.
const EDGE_SCORE: f64 = 7.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Midpoint,
    Trapezoid,
    Simpson,
    Gauss,
    HermiteReweighted,
    Sparse,
}

/// The size that the user asked for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    pub nodes: Option<usize>,
    pub panels: Option<usize>,
    pub depth: Option<usize>,
}

/// One size of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// What grows from level to level: panels, nodes, or one more than the depth.
    pub resolution: usize,
    /// Gauss nodes in each panel of an interval.
    nodes: usize,
    panels: usize,
    /// Hermite nodes, which have no panels.
    hermite: usize,
}

impl Size {
    /// One panel of `count` Gauss nodes.
    pub(super) fn gauss(count: usize) -> Self {
        Self { resolution: count, nodes: count, panels: 1, hermite: count }
    }
}

impl Rule {
    /// In the order of [`Rule::NAMES`].
    pub const ALL: [Self; 6] = [
        Self::Midpoint,
        Self::Trapezoid,
        Self::Simpson,
        Self::Gauss,
        Self::HermiteReweighted,
        Self::Sparse,
    ];
    /// The rules, and then Laplace's approximation.
    pub const NAMES: &[&str] =
        &["midpoint", "trapezoid", "simpson", "gauss", "hermite-reweighted", "sparse", "laplace"];

    /// Its nodes on one panel, unless they are Gauss's.
    fn panel(self) -> Option<&'static [Node]> {
        match self {
            Self::Midpoint => Some(nodes::MIDPOINT),
            Self::Trapezoid => Some(nodes::TRAPEZOID),
            Self::Simpson => Some(nodes::SIMPSON),
            _ => None,
        }
    }

    /// Whether it has nodes on the ends of an interval.
    pub fn is_closed(self) -> bool {
        matches!(self, Self::Trapezoid | Self::Simpson)
    }

    /// Why it cannot be used, whatever its size.
    pub(super) fn obstacle(self, integrand: &Integrand) -> Option<&'static str> {
        let is_fixed_normal = |measure: &Measure| matches!(measure, Measure::Normal(Some(_)));
        (self == Self::HermiteReweighted && !integrand.measures.iter().any(is_fixed_normal))
            .then_some("it needs a normal variable with a fixed mean and sd")
    }

    /// The part of `request` that means something here.
    pub(super) fn reads(self, request: Request, integrand: &Integrand) -> Request {
        let has_panels = integrand.measures.iter().any(|m| m.is_refined() && !m.is_gaussian());
        match self {
            Self::Sparse => Request { depth: request.depth, ..Request::default() },
            Self::Gauss | Self::HermiteReweighted => {
                Request { depth: None, panels: request.panels.filter(|_| has_panels), ..request }
            }
            _ => Request { panels: request.panels, ..Request::default() },
        }
    }

    /// Its size at `resolution`, in the sequence of sizes that passes through `request`.
    pub(super) fn size(self, resolution: usize, request: Request) -> Size {
        let single = Size::gauss(resolution);
        match (self, request.nodes, request.panels) {
            (Self::Sparse, ..) => single,
            _ if self.panel().is_some() => Size { panels: resolution, ..single },
            (_, nodes, Some(panels @ 2..)) => {
                let nodes = nodes.unwrap_or(DEFAULT_PANEL_NODES);
                // Rounding away from the request makes every other level differ from it.
                let hermite = match resolution < panels {
                    true => (nodes * resolution / panels).max(1),
                    false => (nodes * resolution).div_ceil(panels),
                };
                Size { resolution, nodes, panels: resolution, hermite }
            }
            _ if resolution <= request.nodes.unwrap_or(0).max(MAX_PANEL_NODES) => single,
            _ => {
                let panels = resolution.div_ceil(MAX_PANEL_NODES);
                Size { nodes: resolution / panels, panels, ..single }
            }
        }
    }

    /// The resolution that `request` fixes, if it fixes one.
    pub(super) fn resolution(self, request: Request) -> Option<usize> {
        match request.panels {
            Some(1) if self.panel().is_none() => request.nodes.or(Some(DEFAULT_PANEL_NODES)),
            panels => panels.or(request.nodes).or(request.depth.map(|depth| depth + 1)),
        }
    }

    /// The nodes that `size` puts on an axis.
    pub(super) fn count(self, size: Size, measure: &Measure) -> usize {
        let along = match self.panel() {
            Some(panel) if self.is_closed() => (panel.len() - 1) * size.panels + 1,
            Some(_) => size.panels,
            None if measure.is_gaussian() => size.hermite,
            None => size.nodes * size.panels,
        };
        match measure {
            Measure::Atoms(atoms) => atoms.len(),
            _ => along,
        }
    }

    /// The most nodes on an axis that is refined.
    pub(super) fn finest(self, size: Size, integrand: &Integrand) -> usize {
        let refined = integrand.measures.iter().filter(|measure| measure.is_refined());
        refined.map(|measure| self.count(size, measure)).max().unwrap_or(1)
    }

    /// The common logarithm of the number of nodes in its grid.
    pub(super) fn log10_nodes(self, size: Size, integrand: &Integrand) -> f64 {
        let factors = integrand.measures.iter().filter(|m| self != Self::Sparse || !m.is_refined());
        let product: f64 = factors.map(|m| libm::log10(self.count(size, m) as f64)).sum();
        match self {
            Self::Sparse => product + sparse::log10_nodes(integrand.refined_axes(), size.nodes - 1),
            _ => product,
        }
    }

    /// The limit that `size` passes, if it passes one.
    pub(super) fn limit(self, size: Size, integrand: &Integrand) -> Option<String> {
        let is_hermite =
            self.panel().is_none() && integrand.measures.iter().any(Measure::is_gaussian);
        let (most, what) = match self {
            Self::Sparse if size.nodes > MAX_DEPTH + 1 => (MAX_DEPTH, "levels"),
            Self::Sparse
                if self.log10_nodes(size, integrand) > libm::log10(sparse::MAX_NODES as f64) =>
            {
                (sparse::MAX_NODES, "points in a sparse grid")
            }
            _ if is_hermite && size.hermite > MAX_HERMITE => (MAX_HERMITE, "Hermite nodes"),
            _ if self.finest(size, integrand) > MAX_AXIS_NODES => {
                (MAX_AXIS_NODES, "nodes on one axis")
            }
            _ => return None,
        };
        Some(format!("the limit of {} {what}", grouped(most as u64)))
    }

    /// `size` in the words of the options.
    pub fn describe(self, size: Size, integrand: &Integrand) -> String {
        let counted = |count: usize, what: &str| {
            format!("{} {what}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
        };
        let is_all_hermite = integrand.measures.iter().all(|m| m.is_gaussian() || !m.is_refined());
        match self {
            _ if integrand.refined_axes() == 0 => "exact sum".to_owned(),
            Self::Sparse => format!("depth {}", size.nodes - 1),
            _ if self.panel().is_some() => counted(size.panels, "panel"),
            _ if is_all_hermite || size.panels == 1 => counted(size.hermite, "node"),
            _ => format!("{} of {}", counted(size.panels, "panel"), size.nodes),
        }
    }

    /// The tape's inputs along one axis, with their weights.
    pub(super) fn nodes(self, size: Size, measure: &Measure) -> Arc<[Node]> {
        let mut nodes = match (measure, self.panel()) {
            (Measure::Atoms(atoms), _) => return Arc::clone(atoms),
            (Measure::Normal(_), Some(panel)) => {
                nodes::composite_normal(panel, size.panels, MAX_NORMAL_SCORE)
            }
            (Measure::Scores, Some(panel)) => {
                nodes::composite_normal(panel, size.panels, MAX_UNIFORM_SCORE)
            }
            (_, Some(panel)) => nodes::composite(panel, size.panels),
            (Measure::Normal(Some([mean, sd])), _) if self == Self::HermiteReweighted => {
                nodes::reweighted_hermite(size.hermite, *mean, *sd)
            }
            _ if measure.is_gaussian() => nodes::hermite(size.hermite).to_vec(),
            _ => nodes::composite(&nodes::legendre(size.nodes), size.panels),
        };
        for node in &mut nodes {
            match measure {
                Measure::Scores => {
                    node.is_edge = node.at.abs() > EDGE_SCORE;
                    node.at = inside(normal_cdf(node.at));
                }
                Measure::Discontinuous => node.at = inside(node.at),
                Measure::Interval { is_infinite: [from, to] }
                    if (*from && node.at == 0.0) || (*to && node.at == 1.0) =>
                {
                    *node = Node::new(inside(node.at), 0.0);
                }
                _ => {}
            }
        }
        nodes.into()
    }

    pub fn grid(self, size: Size, integrand: &Integrand) -> Grid {
        if self == Self::Sparse {
            return sparse::grid(&integrand.measures, size.nodes - 1);
        }
        let mut factors: Vec<(usize, Arc<[Node]>)> = Vec::new();
        for (axis, measure) in integrand.measures.iter().enumerate() {
            let twin = factors.last().filter(|(last, _)| integrand.measures[*last] == *measure);
            factors.push((axis, twin.map_or_else(|| self.nodes(size, measure), |f| f.1.clone())));
        }
        Grid::new(vec![0.5; factors.len()], vec![Term { coefficient: 1.0, factors }])
    }
}
