//! Glyph sets. Everything is drawn in braille and box characters; a last pass over the frame
//! rewrites the cells that a plainer terminal cannot show.

use ratatui::buffer::Buffer;

/// The bit of each braille dot, by row and then column.
pub const DOTS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
const BRAILLE: u32 = 0x2800;

/// Characters, and the ASCII that stands for each of them. A second letter is used only where
/// the next cell is blank.
#[rustfmt::skip]
const LOOKALIKES: &[(&str, &str)] = &[
    ("─━╌┄−–—", "-"), ("│┃╎┆‖", "|"), ("┌┐└┘╭╮╰╯├┤┬┴┼✓", "+"), ("±", "+-"), ("≤", "<="), ("≥", ">="),
    ("≠", "!="), ("≈", "~"), ("×✗", "x"), ("÷╱", "/"), ("╲", "\\"), ("·…░∙", "."), ("▒", ":"),
    ("▓", "%"), ("█▇▆▉▊▋■", "#"), ("▅▄▌▍═", "="), ("▃▂▎▏", "-"), ("▁", "_"), ("▀’‘′", "'"),
    ("“”", "\""), ("•●◆★", "*"), ("○◦°◇", "o"), ("▸▶►→›", ">"), ("◂◀◄←‹", "<"), ("↑▲▴", "^"),
    ("↓▼▾", "v"), ("⚠", "!"), ("²₂", "2"), ("³₃", "3"), ("¹₁", "1"), ("₀", "0"), ("⁻", "-"),
    ("√", "r"), ("∞", "oo"), ("∫", "S"), ("π", "pi"), ("μµ", "mu"), ("ν", "nu"), ("α", "a"),
    ("β", "b"), ("γ", "g"), ("δ", "d"), ("ε", "e"), ("θτ", "t"), ("λ", "l"), ("σ", "s"),
    ("φ", "f"), ("ρ", "r"), ("χ", "X"), ("ω", "w"), ("Σ", "S"), ("Δ", "D"),
    ("⁴", "4"), ("ᵢ", "i"), ("ₙ", "n"), ("½", ".5"), ("\u{a0}", " "),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Glyphs {
    Braille,
    Block,
    Ascii,
}

/// The braille character with these dots.
pub fn braille(dots: u8) -> char {
    char::from_u32(BRAILLE + u32::from(dots)).unwrap_or(' ')
}

impl Glyphs {
    /// The set called `name`, else the best that the terminal and locale are known to show.
    pub fn choose(name: Option<&str>, variable: impl Fn(&str) -> Option<String>) -> Self {
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(&variable);
        // A bare or missing locale is usual over SSH, and says nothing about the terminal.
        let is_legacy = locale.is_some_and(|name| {
            name.split_once('.').is_some_and(|(_, set)| !set.to_lowercase().starts_with("utf"))
        });
        let term = variable("TERM").unwrap_or_default();
        match name {
            Some("ascii") => Self::Ascii,
            Some("block") => Self::Block,
            None if is_legacy || term.starts_with("vt") => Self::Ascii,
            None if term == "linux" => Self::Block,
            _ => Self::Braille,
        }
    }

    /// Rewrites every cell of a finished frame in this set.
    pub fn apply(self, buffer: &mut Buffer) {
        if self == Self::Braille {
            return;
        }
        let width = usize::from(buffer.area.width).max(1);
        for row in buffer.content.chunks_mut(width) {
            for x in 0..row.len() {
                let symbol = row[x].symbol();
                let Some(first) = symbol.chars().next().filter(|_| !symbol.is_ascii()) else {
                    continue;
                };
                let Some(text) = self.replacement(first) else { continue };
                row[x].set_char(text.chars().next().unwrap_or(' '));
                let next = row.get_mut(x + 1).filter(|next| next.symbol() == " ");
                if let Some((next, second)) = next.zip(text.chars().nth(1)) {
                    next.set_char(second);
                }
            }
        }
    }

    /// Printed text in this set.
    pub fn rewrite(self, text: &str) -> String {
        text.chars().map(|c| self.replacement(c).unwrap_or(c.to_string())).collect()
    }

    fn replacement(self, c: char) -> Option<String> {
        let dots = u32::from(c).checked_sub(BRAILLE).and_then(|dots| u8::try_from(dots).ok());
        match (self, dots) {
            (_, Some(dots)) => Some(self.for_dots(dots).to_string()),
            (Self::Ascii, None) if c.is_ascii() => Some(c.to_string()),
            (Self::Ascii, None) => {
                let known = LOOKALIKES.iter().find(|(these, _)| these.contains(c));
                Some(known.map_or("?", |known| known.1).to_owned())
            }
            _ => None,
        }
    }

    fn for_dots(self, dots: u8) -> char {
        let rows = DOTS.map(|[left, right]| dots & (left | right) != 0);
        match (self, rows) {
            (_, [false, false, false, false]) => ' ',
            (Self::Block, _) if dots.count_ones() == 1 => '·',
            (Self::Block, [_, _, false, false]) => '▀',
            (Self::Block, [false, false, _, _]) => '▄',
            (Self::Block, [false, _, _, false]) => '■',
            (Self::Block, _) => '█',
            (_, [true, _, false, false]) => '\'',
            (_, [false, false, _, true]) => '.',
            (_, [false, _, _, false]) => '-',
            _ if dots.count_ones() > 5 => '#',
            _ => ':',
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ascii_leaves_no_other_byte() {
        let mut buffer = Buffer::with_lines(["┌ 1 ± 2 θ 漢 e\u{301} ⠉⣀⣿"]);
        Glyphs::Ascii.apply(&mut buffer);
        let text: String = buffer.content.iter().map(|cell| cell.symbol()).collect();
        assert_eq!(text, "+ 1 +-2 t ?  e '.#");
    }

    #[test]
    fn the_default_follows_the_terminal_and_locale() {
        let with = |key: &str, value: &str| {
            Glyphs::choose(None, |name| (name == key).then(|| value.to_owned()))
        };
        assert_eq!(with("TERM", "xterm"), Glyphs::Braille);
        assert_eq!(with("TERM", "linux"), Glyphs::Block);
        assert_eq!(with("LANG", "de_DE.ISO-8859-1"), Glyphs::Ascii);
    }
}
