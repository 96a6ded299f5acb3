//! A widget in a titled frame, and widgets above one another.

use super::{Draw, Pane};
use crate::report::{Block, Figure, Line, Role};

/// A widget with a title that says what to see in it.
pub struct Panel<'a> {
    titles: Vec<Line>,
    body: Box<dyn Draw + 'a>,
}

impl<'a> Panel<'a> {
    pub fn new(title: impl AsRef<str>, body: impl Draw + 'a) -> Self {
        Self::titled(vec![Line::styled(Role::Title, title)], body)
    }

    /// A panel that shows the first of `titles` that fits.
    pub fn titled(titles: Vec<Line>, body: impl Draw + 'a) -> Self {
        Self { titles, body: Box::new(body) }
    }

    /// A figure of a report.
    pub fn of(figure: &'a Figure) -> Self {
        let titles = figure.titles.iter().map(|title| Line::styled(Role::Title, title));
        Self::titled(titles.collect(), Stack::of(&figure.blocks, None))
    }

    /// Draws a frame with a title, and gives the pane inside it.
    pub fn frame<'p>(pane: &'p mut Pane, titles: &[Line], role: Role) -> Pane<'p> {
        let width = pane.width();
        let height = pane.height();
        if width >= 2 && height >= 2 {
            let rule = "─".repeat(usize::from(width - 2));
            pane.text(0, 0, &format!("┌{rule}┐"), role);
            pane.text(0, height - 1, &format!("└{rule}┘"), role);
            for y in 1..height - 1 {
                pane.put(0, y, '│', role);
                pane.put(width - 1, y, '│', role);
            }
        }
        let room = width.saturating_sub(4);
        if let Some(title) = titles
            .iter()
            .find(|title| title.width() <= room)
            .or(titles.last())
            .filter(|title| title.width() > 0)
        {
            pane.line(1, 0, &padded(title.fitted(room)));
        }
        pane.part(1, 1, width.saturating_sub(2), height.saturating_sub(2))
    }

    /// The columns that the body's caption takes on the bottom border.
    pub fn sign_width(&self, width: u16, height: u16) -> u16 {
        match Line::from(self.body.caption(width.saturating_sub(2), height.saturating_sub(2)))
            .width()
        {
            0 => 0,
            caption => caption + 2,
        }
    }

    /// Writes `caption` at the right of a frame's bottom border.
    pub fn sign(pane: &mut Pane, caption: &Line) {
        if caption.width() > 0 && pane.width() > 6 {
            let caption = padded(caption.fitted(pane.width() - 4));
            pane.line(pane.width() - 1 - caption.width(), pane.height().max(1) - 1, &caption);
        }
    }
}

fn padded(line: Line) -> Line {
    Line::from(" ").join(line).and(Role::Text, " ")
}

impl Draw for Panel<'_> {
    fn draw(&self, pane: &mut Pane) {
        let mut inside = Self::frame(pane, &self.titles, Role::Border);
        self.body.draw(&mut inside.part(self.body.margin(), 0, u16::MAX, u16::MAX));
        let caption = self.body.caption(inside.width(), inside.height());
        Self::sign(pane, &Line::styled(Role::Muted, caption));
    }

    fn height(&self, width: u16) -> Option<u16> {
        self.body.height(width.saturating_sub(2 + self.body.margin())).map(|rows| rows + 2)
    }
}

/// Widgets above one another. Those with a height get it, from the top, as far as there is room;
/// the others share the rest.
#[derive(Default)]
pub struct Stack<'a> {
    parts: Vec<Box<dyn Draw + 'a>>,
    /// The part that gets its rows before any other.
    pinned: Option<usize>,
}

impl<'a> Stack<'a> {
    pub fn of(blocks: impl IntoIterator<Item = &'a Block>, pinned: Option<usize>) -> Self {
        blocks.into_iter().fold(Self { pinned, ..Self::default() }, Self::and)
    }

    pub fn and(mut self, next: impl Draw + 'a) -> Self {
        self.parts.push(Box::new(next));
        self
    }

    fn heights(&self, width: u16, height: u16) -> Vec<u16> {
        if self.parts.len() == 1 {
            return vec![height];
        }
        let wanted: Vec<_> = self
            .parts
            .iter()
            .map(|part| part.height(width.saturating_sub(part.margin())))
            .collect();
        let fixed = wanted.iter().flatten().fold(0, |sum: u16, rows| sum.saturating_add(*rows));
        let sharers = wanted.iter().filter(|rows| rows.is_none()).count().max(1) as u16;
        let share = height.saturating_sub(fixed) / sharers;
        let kept = self.pinned.and_then(|part| wanted[part]).unwrap_or(0).min(height / 3);
        let mut left = height - kept;
        let take = |(part, rows): (usize, &Option<u16>)| {
            left += if self.pinned == Some(part) { kept } else { 0 };
            let rows = rows.unwrap_or(share).min(left);
            left -= rows;
            rows
        };
        wanted.iter().enumerate().map(take).collect()
    }
}

impl Draw for Stack<'_> {
    fn draw(&self, pane: &mut Pane) {
        let width = pane.width();
        let mut y = 0;
        for (part, rows) in self.parts.iter().zip(self.heights(width, pane.height())) {
            part.draw(&mut pane.part(part.margin(), y, width, rows));
            y += rows;
        }
    }

    fn height(&self, width: u16) -> Option<u16> {
        self.parts.iter().map(|part| part.height(width.saturating_sub(part.margin()))).sum()
    }

    fn caption(&self, width: u16, height: u16) -> String {
        let parts = self.parts.iter().zip(self.heights(width, height)).rev();
        let mut captions = parts.map(|(part, rows)| part.caption(width, rows));
        captions.find(|caption| !caption.is_empty()).unwrap_or_default()
    }
}
