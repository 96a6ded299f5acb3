//! Lines of text in several roles, and wrapped paragraphs of them.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Draw, Pane, Role};
use crate::text::plain;

/// One line. Its text is made safe as it is added.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Line(Vec<(Role, String)>);

impl<S: AsRef<str>> From<S> for Line {
    fn from(text: S) -> Self {
        Self::styled(Role::Text, text)
    }
}

impl Line {
    pub fn styled(role: Role, text: impl AsRef<str>) -> Self {
        Self::default().and(role, text)
    }

    pub fn and(mut self, role: Role, text: impl AsRef<str>) -> Self {
        self.0.push((role, plain(text.as_ref())));
        self
    }

    pub fn join(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn spans(&self) -> &[(Role, String)] {
        &self.0
    }

    pub fn width(&self) -> u16 {
        self.0.iter().map(|(_, text)| text.width()).sum::<usize>().min(10_000) as u16
    }

    fn glyphs(&self) -> impl Iterator<Item = (Role, char)> {
        self.0.iter().flat_map(|(role, text)| text.chars().map(|c| (*role, c)))
    }

    fn of_glyphs(glyphs: &[(Role, char)]) -> Self {
        let runs = glyphs.chunk_by(|a, b| a.0 == b.0);
        Self(runs.map(|run| (run[0].0, run.iter().map(|glyph| glyph.1).collect())).collect())
    }

    /// The line, ending in an ellipsis if it is wider than `width`.
    pub fn fitted(&self, width: u16) -> Self {
        if self.width() <= width {
            return self.clone();
        }
        let glyphs: Vec<_> = self.glyphs().take(2 * usize::from(width)).collect();
        let kept = fitting(&glyphs, width.saturating_sub(1));
        Self::of_glyphs(&glyphs[..kept]).and(Role::Muted, "…")
    }

    /// The line broken at spaces, or after operators where it has none, to fit `width`.
    pub fn wrapped(&self, width: u16) -> Vec<Self> {
        self.hanging(width, 0)
    }

    /// The line wrapped, with every row but the first indented.
    pub fn hanging(&self, width: u16, indent: u16) -> Vec<Self> {
        let glyphs: Vec<_> = self.glyphs().collect();
        let mut rest = &glyphs[..];
        let mut lines = Vec::new();
        while lines.is_empty() || !rest.is_empty() {
            let margin = if lines.is_empty() { 0 } else { indent };
            let (line, tail) = rest.split_at(line_end(rest, width.saturating_sub(margin)));
            lines.push(Self::from(" ".repeat(usize::from(margin))).join(Self::of_glyphs(line)));
            rest = &tail[tail.iter().take_while(|glyph| glyph.1 == ' ').count()..];
        }
        lines
    }
}

/// Where to end a row of at most `width` columns.
fn line_end(glyphs: &[(Role, char)], width: u16) -> usize {
    let most = fitting(glyphs, width).max(1);
    if most >= glyphs.len() {
        return glyphs.len();
    }
    let space = glyphs[..=most].iter().rposition(|glyph| glyph.1 == ' ');
    let operator = glyphs[..most].iter().rposition(|glyph| "*/+,(".contains(glyph.1));
    let late_space = space.filter(|&end| end > most / 3);
    late_space.or(operator.map(|end| end + 1)).or(space.filter(|&end| end > 0)).unwrap_or(most)
}

/// How many of the glyphs fit in `width` columns.
fn fitting(glyphs: &[(Role, char)], width: u16) -> usize {
    let mut used = 0;
    let fits = |glyph: &&(Role, char)| {
        used += glyph.1.width().unwrap_or(0);
        used <= usize::from(width)
    };
    glyphs.iter().take_while(fits).count()
}

#[derive(Clone, Debug)]
enum Block {
    Paragraph(Line),
    RunMetadata(Vec<Line>),
}

/// Paragraphs, wrapped to the pane.
#[derive(Clone, Debug, Default)]
pub struct Text(Vec<Block>);

impl Text {
    pub fn new(line: impl Into<Line>) -> Self {
        Self::default().line(line)
    }

    pub fn line(mut self, line: impl Into<Line>) -> Self {
        self.0.push(Block::Paragraph(line.into()));
        self
    }

    /// A labelled value. Facts in a row flow across the pane, and none is ever split.
    pub fn fact(mut self, label: &str, value: impl Into<Line>) -> Self {
        let fact = Line::styled(Role::Muted, format!("{label} ")).join(value.into());
        match self.0.last_mut() {
            Some(Block::RunMetadata(facts)) => facts.push(fact),
            _ => self.0.push(Block::RunMetadata(vec![fact])),
        }
        self
    }

    pub fn lines(&self, width: u16) -> Vec<Line> {
        let lines = self.0.iter().flat_map(|block| match block {
            Block::Paragraph(line) => line.wrapped(width),
            Block::RunMetadata(facts) => flow(facts, width),
        });
        lines.collect()
    }
}

/// Facts start on tab stops, so that a value that gains a digit seldom moves its neighbours.
fn flow(facts: &[Line], width: u16) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for fact in facts {
        let stop = |line: &Line| (line.width() + 2).next_multiple_of(6);
        match lines.last_mut().filter(|line| stop(line) + fact.width() <= width) {
            Some(line) => {
                let gap = " ".repeat(usize::from(stop(line) - line.width()));
                *line = std::mem::take(line).and(Role::Text, gap).join(fact.clone());
            }
            None => lines.extend(fact.wrapped(width)),
        }
    }
    lines
}

impl Draw for Text {
    fn draw(&self, pane: &mut Pane) {
        let lines = self.lines(pane.width());
        for (y, line) in (0..pane.height()).zip(&lines) {
            let end = pane.line(0, y, line);
            if y + 1 == pane.height() && lines.len() > usize::from(pane.height()) {
                pane.put(end.min(pane.width().saturating_sub(1)), y, '…', Role::Muted);
            }
        }
    }

    fn margin(&self) -> u16 {
        1
    }

    fn height(&self, width: u16) -> Option<u16> {
        Some(self.lines(width).len().min(1000) as u16)
    }
}
