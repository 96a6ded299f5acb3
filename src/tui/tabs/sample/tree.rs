//! The Knuth–Yao tree, from the root down, with the path of the latest draw.

use std::sync::Arc;

use unicode_width::UnicodeWidthStr;

use crate::methods::samplers::knuth_yao::Tree;
use crate::text::number;
use crate::tui::widgets::{Draw, Line, Pane, Role};

pub struct TreeView {
    pub tree: Arc<Tree>,
    pub flips: Vec<bool>,
}

/// The top of the tree, down to some depth. Each branching node takes the row of its own depth,
/// with a bar to its two children on the next.
struct Layout {
    /// The column of each node at each depth.
    columns: Vec<Vec<u16>>,
    width: u16,
}

impl TreeView {
    /// A leaf's value, or a sign that the tree goes on.
    fn label(&self, depth: usize, node: usize) -> String {
        self.tree.levels[depth].get(node).map_or("…".to_owned(), |&value| number::short(value, 4))
    }

    fn first_child(&self, depth: usize, node: usize) -> Option<usize> {
        node.checked_sub(self.tree.levels[depth].len()).map(|branch| 2 * branch)
    }

    /// `None` if the tree down to `last` is wider than `room`.
    fn layout(&self, last: usize, room: u16) -> Option<Layout> {
        let mut layout = Layout { columns: vec![Vec::new(); last + 1], width: 0 };
        self.place(&mut layout, 0, 0, room).map(|_| layout)
    }

    /// Places the tips from left to right, and each other node between its children.
    fn place(&self, layout: &mut Layout, depth: usize, node: usize, room: u16) -> Option<u16> {
        let column =
            match self.first_child(depth, node).filter(|_| depth + 1 < layout.columns.len()) {
                Some(child) => self.place(layout, depth + 1, child, room)?.midpoint(self.place(
                    layout,
                    depth + 1,
                    child + 1,
                    room,
                )?),
                None => {
                    let start = layout.width;
                    let width = self.label(depth, node).width() as u16;
                    layout.width = Some(start + width + 2).filter(|&width| width <= room + 2)?;
                    start + width / 2
                }
            };
        layout.columns[depth].push(column);
        Some(column)
    }

    /// The node at each depth on the way to the latest draw.
    fn path(&self) -> Vec<usize> {
        let mut nodes = vec![0];
        for (depth, &flip) in self.flips.iter().enumerate() {
            nodes.push(self.first_child(depth, nodes[depth]).unwrap_or(0) + usize::from(flip));
        }
        nodes
    }
}

impl Draw for TreeView {
    fn draw(&self, pane: &mut Pane) {
        let rows = usize::from(pane.height().saturating_sub(1)).min(self.tree.levels.len());
        let Some(layout) = (0..rows).rev().find_map(|last| self.layout(last, pane.width())) else {
            return;
        };
        let margin = (pane.width() + 2 - layout.width) / 2;
        let path = self.path();
        for (depth, columns) in layout.columns.iter().enumerate() {
            for (node, column) in columns.iter().map(|column| margin + column).enumerate() {
                let row = depth as u16;
                let is_walked = !self.flips.is_empty() && path.get(depth) == Some(&node);
                let Some((child, below)) =
                    self.first_child(depth, node).zip(layout.columns.get(depth + 1))
                else {
                    let label = self.label(depth, node);
                    pane.text(
                        column - label.width() as u16 / 2,
                        row,
                        &label,
                        if is_walked { Role::Accent } else { Role::Sample },
                    );
                    continue;
                };
                let left = margin + below[child];
                let right = margin + below[child + 1];
                for x in left..=right {
                    let is_taken =
                        is_walked && (x == column || self.flips.get(depth) == Some(&(x > column)));
                    let glyph = match x {
                        _ if x == left => '┌',
                        _ if x == right => '┐',
                        _ if x == column => '┴',
                        _ if is_taken => '━',
                        _ => '─',
                    };
                    pane.put(x, row, glyph, if is_taken { Role::Accent } else { Role::Muted });
                }
            }
        }
        if !self.flips.is_empty() {
            let flips: String =
                self.flips.iter().map(|&flip| if flip { '1' } else { '0' }).collect();
            let value = self.label(self.flips.len(), path[self.flips.len()]);
            let line = Line::styled(Role::Muted, "latest ")
                .and(Role::Accent, format!("{flips} → {value}"));
            pane.line(0, pane.height() - 1, &line.fitted(pane.width()));
        }
    }
}
