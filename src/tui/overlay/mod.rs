//! What can lie over a tab: at most one thing at a time.

mod editor;
mod gallery;
mod picker;
mod prompt;
mod sheet;

pub use editor::{Content, Editor, Subject};
pub use gallery::Gallery;
pub use picker::Picker;
pub use prompt::Prompt;
pub use sheet::Sheet;

use super::widgets::{Pane, Panel};
use crate::error::Error;
use crate::report::{Line, Role, Text};

pub enum Overlay {
    Sheet(Sheet),
    Gallery(Gallery),
    Picker(Picker),
    Editor(Box<Editor>),
}

/// A selected row of a list, which stays valid as the rows come and go.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor(usize);

impl Cursor {
    /// The selected one of `rows`; 0 if there are none.
    pub fn within(self, rows: usize) -> usize {
        self.0.min(rows.saturating_sub(1))
    }

    /// Moves by `step`, round the ends.
    pub fn step(&mut self, step: isize, rows: usize) {
        self.0 = (self.within(rows) as isize + step).rem_euclid(rows.max(1) as isize) as usize;
    }
}

/// Clears a box at `(x, y)`, moved up if it would not fit, frames it and gives its inside.
pub fn window(
    pane: &mut Pane,
    (x, y): (u16, u16),
    size: (u16, u16),
    title: &str,
    fill: impl FnOnce(&mut Pane),
) {
    let y = y.min(pane.height().saturating_sub(size.1));
    let mut window = pane.part(x, y, size.0, size.1);
    window.clear();
    let mut inside = Panel::frame(&mut window, &[Line::styled(Role::Title, title)], Role::Accent);
    let width = inside.width();
    let height = inside.height();
    fill(&mut inside.part(1, 0, width.saturating_sub(2), height));
}

/// An error as the explorer shows it: what happened, where, and what to try.
pub fn explanation(error: &Error, width: u16) -> Text {
    let mut text = Text::new(Line::styled(Role::Bad, "✗ ").and(Role::Text, error.message()));
    if let Some([line, carets]) =
        error.place().map(|place| place.lines(usize::from(width.saturating_sub(8))))
    {
        text = text.line(line).line(Line::styled(Role::Bad, carets));
    }
    error.hint().into_iter().fold(text, |text, hint| text.line(Line::styled(Role::Muted, hint)))
}
