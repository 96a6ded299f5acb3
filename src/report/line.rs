//! One line of text in several roles, and how it is cut and wrapped.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::Role;
use crate::text::plain;

/// Widths saturate here, so that sums of a few of them fit in 16 bits.
const MAX_WIDTH: usize = 10_000;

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

    /// Its text without the roles.
    pub fn text(&self) -> String {
        self.0.iter().map(|(_, text)| text.as_str()).collect()
    }

    pub fn width(&self) -> u16 {
        self.0.iter().map(|(_, text)| text.width()).sum::<usize>().min(MAX_WIDTH) as u16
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
