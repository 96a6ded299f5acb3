//! What tabs draw with. A widget is plain data that draws itself in any area, however small.

mod answer;
mod bars;
mod heat_map;
mod meters;
mod pane;
mod panel;
mod plot;
mod table;
mod text;

pub use answer::{Answer, Warnings};
pub use bars::Bars;
pub use heat_map::HeatMap;
pub use pane::Pane;
pub use panel::{Panel, Stack};
pub use plot::{Axis, Plot};
pub use table::{Cell, Column, Table};
pub use text::{Line, Text};

pub use super::theme::Role;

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

/// A closure draws whatever the widgets cannot, or picks a widget once the size is known.
impl<F: Fn(&mut Pane)> Draw for F {
    fn draw(&self, pane: &mut Pane) {
        self(pane);
    }
}

#[cfg(test)]
mod tests;
