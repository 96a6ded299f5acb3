//! The ghost of an earlier report: its answer and its curves, in grey behind the present ones.

use super::{Bars, Block, Layer, Line, Plot, Point, Report, Role, Shape, Text};

const GHOST: Role = Role::Muted;
const NAME: &str = "before";
/// A ghost may stretch the vertical axis by this factor. Any more would flatten the present curve.
const MOST_STRETCH: f64 = 3.0;

impl Report {
    /// Adds what `before` found. `change` names what was different then, or is empty.
    pub fn with_ghost(mut self, before: &Self, change: &str) -> Self {
        let old_blocks = || before.figures.iter().flat_map(|figure| &figure.blocks);
        for figure in &mut self.figures {
            let twin = before.figures.iter().find(|old| old.titles.last() == figure.titles.last());
            for block in &mut figure.blocks {
                match (block, twin.and_then(|twin| twin.blocks.first())) {
                    (Block::Bars(bars), Some(Block::Bars(old))) => bars.add_ghost(old),
                    (Block::Plot(plot), _) => {
                        let old = old_blocks().find_map(|old| match old {
                            Block::Plot(old) if plot.has_axes_of(old) => Some(old),
                            _ => None,
                        });
                        old.into_iter().for_each(|old| plot.add_ghost(old));
                    }
                    _ => {}
                }
            }
        }
        let answer = &before.headline.answer;
        let brief = Line::styled(Role::Muted, format!("{NAME}: {answer}"));
        let full = Line::styled(Role::Muted, format!("{NAME}, at {change}: {answer}"));
        let forms = if change.is_empty() { vec![brief] } else { vec![full, brief] };
        self.summary.insert(0, Text::default().first_that_fits(forms).into());
        self.pinned = self.pinned.map(|place| place + 1);
        self
    }
}

impl Bars {
    fn add_ghost(&mut self, old: &Self) {
        for bar in &mut self.bars {
            bar.before = old.bars.iter().find(|old| old.label == bar.label).map(|old| old.value);
        }
    }
}

impl Plot {
    fn has_axes_of(&self, other: &Self) -> bool {
        self.x.name == other.x.name && self.y.name == other.y.name
    }

    /// The curves that carry its message: the estimate, the target and the proposal; failing
    /// those, the topmost line of a race, or the outline of a histogram.
    fn curves(&self) -> Vec<Vec<Point>> {
        let line = |layer: &Layer| match &layer.shape {
            Shape::Line { points, is_dashed: false } => Some(points.clone()),
            _ => None,
        };
        let outline = |layer: &Layer| match &layer.shape {
            Shape::Bars(bars) if layer.role == Role::Sample => Some(
                bars.iter().flat_map(|&(left, right, top)| [(left, top), (right, top)]).collect(),
            ),
            _ => None,
        };
        let is_main =
            |layer: &&Layer| matches!(layer.role, Role::Estimate | Role::Target | Role::Proposal);
        let main = Vec::from_iter(self.layers.iter().filter(is_main).filter_map(line));
        if !main.is_empty() {
            return main;
        }
        let leader = self.layers.iter().rev().filter(|layer| layer.is_labelled).find_map(line);
        Vec::from_iter(leader.or_else(|| self.layers.iter().find_map(outline)))
    }

    fn add_ghost(&mut self, old: &Self) {
        let present = self.curves();
        let [_, y] = self.scales();
        let changed = old.curves().into_iter().filter(|curve| !present.contains(curve));
        let ghosts = changed.enumerate().map(|(index, points)| {
            let shares = points.iter().map(|point| y.share(point.1)).filter(|at| at.is_finite());
            let (low, high) = shares.fold((0.0, 1.0), |(a, b), at| (at.min(a), at.max(b)));
            Layer {
                name: if index == 0 { NAME.to_owned() } else { String::new() },
                sets_range: high - low <= MOST_STRETCH,
                ..Layer::new(GHOST, Shape::Line { points, is_dashed: false })
            }
        });
        let ghosts = Vec::from_iter(ghosts);
        // Bands and bars are backdrops, which would hide a ghost behind them.
        let is_backdrop = |layer: &Layer| matches!(layer.shape, Shape::Band(_) | Shape::Bars(_));
        let place = self.layers.iter().rposition(is_backdrop).map_or(0, |last| last + 1);
        self.layers.splice(place..place, ghosts);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::{Axis, Figure, Headline};

    fn report(answer: &str, top: f64) -> Report {
        let plot = Plot::new(Axis::linear("x"), Axis::linear("f"))
            .line(Role::Target, [(0.0, 0.0), (1.0, top)])
            .line(Role::Proposal, [(0.0, 1.0), (1.0, 1.0)]);
        Report::new(Headline::new(answer)).figure(Figure::new("A line", plot))
    }

    fn ghosts(report: &Report) -> Vec<&Layer> {
        let Block::Plot(plot) = &report.figures[0].blocks[0] else { panic!("not a plot") };
        plot.layers.iter().filter(|layer| layer.role == GHOST).collect()
    }

    #[test]
    fn only_a_curve_that_changed_leaves_a_ghost_and_a_far_one_keeps_the_scale() {
        let near = report("new", 1.0).with_ghost(&report("old", 2.0), "k = 2");
        let [ghost] = ghosts(&near)[..] else { panic!("not one ghost") };
        assert_eq!(ghost.extent(), [(0.0, 0.0), (1.0, 2.0)]);
        let far = report("new", 1.0).with_ghost(&report("old", 1e6), "");
        assert!(!ghosts(&far)[0].sets_range);
    }
}
