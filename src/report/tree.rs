//! A binary tree with numbers at its leaves, and one walk from the root down.

use unicode_width::UnicodeWidthStr;

use crate::text::number;

/// The columns between neighbouring leaves.
const GAP: u16 = 2;

#[derive(Clone, Debug)]
pub struct Tree {
    /// The values of the leaves at each depth. Each depth's leaves come before its branches.
    pub levels: Vec<Vec<f64>>,
    /// The walk: false goes left, and true goes right.
    pub flips: Vec<bool>,
}

/// The top of a tree, down to some depth, in columns of one character.
pub struct TreeLayout {
    /// The column of each node at each depth.
    pub columns: Vec<Vec<u16>>,
    /// With a gap after the last leaf.
    width: u16,
}

impl TreeLayout {
    /// The columns to leave on its left, so that it stands in the middle of `room`.
    pub fn margin(&self, room: u16) -> u16 {
        (room + GAP - self.width) / 2
    }
}

impl Tree {
    /// A leaf's value, or a sign that the tree goes on.
    pub fn label(&self, depth: usize, node: usize) -> String {
        self.levels[depth].get(node).map_or("…".to_owned(), |&value| number::short(value, 4))
    }

    pub fn first_child(&self, depth: usize, node: usize) -> Option<usize> {
        node.checked_sub(self.levels[depth].len()).map(|branch| 2 * branch)
    }

    /// As many depths as fit in `rows` rows and `room` columns.
    pub fn layout(&self, rows: usize, room: u16) -> Option<TreeLayout> {
        (1..=rows.min(self.levels.len())).rev().find_map(|depths| {
            let mut layout = TreeLayout { columns: vec![Vec::new(); depths], width: 0 };
            self.place(&mut layout, 0, 0, room).map(|_| layout)
        })
    }

    /// Places the tips from left to right, and each other node between its children.
    fn place(&self, layout: &mut TreeLayout, depth: usize, node: usize, room: u16) -> Option<u16> {
        let child = self.first_child(depth, node).filter(|_| depth + 1 < layout.columns.len());
        let column = if let Some(child) = child {
            let left = self.place(layout, depth + 1, child, room)?;
            let right = self.place(layout, depth + 1, child + 1, room)?;
            left.midpoint(right)
        } else {
            let start = layout.width;
            let width = self.label(depth, node).width() as u16;
            if start + width > room {
                return None;
            }
            layout.width = start + width + GAP;
            start + width / 2
        };
        layout.columns[depth].push(column);
        Some(column)
    }

    /// The node at each depth of the walk.
    pub fn path(&self) -> Vec<usize> {
        let mut nodes = vec![0];
        for (depth, &flip) in self.flips.iter().enumerate() {
            nodes.push(self.first_child(depth, nodes[depth]).unwrap_or(0) + usize::from(flip));
        }
        nodes
    }
}
