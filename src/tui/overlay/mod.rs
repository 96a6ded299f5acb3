//! What can lie over a tab: at most one thing at a time.

mod editor;
mod gallery;
mod prompt;
mod sheet;

pub use editor::{Editor, Subject};
pub use gallery::Gallery;
pub use prompt::Prompt;
pub use sheet::Sheet;

use super::widgets::{Line, Pane, Panel, Role, Text};
use crate::error::Error;

pub enum Overlay {
    Sheet(Sheet),
    Gallery(Gallery),
    Editor(Box<Editor>),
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
