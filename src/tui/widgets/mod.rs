//! How each part of a report is drawn in a pane of any size, however small.

mod bars;
mod cell;
mod heat_map;
mod pane;
mod panel;
mod plot;
mod table;
mod text;
mod tree;

pub use pane::Pane;
pub use panel::{Panel, Stack};

use crate::report::Block;

/// No screen is taller than this, so heights saturate here and their sums fit in 16 bits.
const MAX_ROWS: usize = 1000;

/// The height of `count` lines.
pub fn rows(count: usize) -> u16 {
    count.min(MAX_ROWS) as u16
}

/// Something that can fill a pane.
pub trait Draw {
    fn draw(&self, pane: &mut Pane);

    /// The rows it needs at this width, or `None` if it uses all that it is given.
    fn height(&self, _width: u16) -> Option<u16> {
        None
    }

    /// The columns to leave between it and the left of a frame.
    fn margin(&self) -> u16 {
        0
    }

    /// A few words for the bottom border of its panel.
    fn caption(&self, _width: u16, _height: u16) -> String {
        String::new()
    }
}

fn widget(block: &Block) -> &dyn Draw {
    match block {
        Block::Text(text) => text,
        Block::Table(table) => table,
        Block::Plot(plot) => plot,
        Block::Bars(bars) => bars,
        Block::HeatMap(map) => map,
        Block::Tree(tree) => tree,
    }
}

impl Draw for &Block {
    fn draw(&self, pane: &mut Pane) {
        widget(self).draw(pane);
    }

    fn height(&self, width: u16) -> Option<u16> {
        widget(self).height(width)
    }

    fn margin(&self) -> u16 {
        widget(self).margin()
    }

    fn caption(&self, width: u16, height: u16) -> String {
        widget(self).caption(width, height)
    }
}

#[cfg(test)]
mod tests;
