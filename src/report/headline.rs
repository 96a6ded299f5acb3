//! The answer that a report leads with.

use super::{Line, Role};
use crate::stats::Warning;
use crate::text::number;

/// Whether the answer can be trusted.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Verdict {
    /// It is too early to say.
    #[default]
    Open,
    /// The distinct codes of the answer's warnings, which the report spells out further down.
    Checked(Vec<&'static str>),
    Good(String),
    Poor(String),
}

impl Verdict {
    /// Its role, its sign and its words.
    fn parts(&self) -> Option<(Role, char, String)> {
        let good = |words: &str| Some((Role::Good, '✓', words.to_owned()));
        let poor = |words: &str| Some((Role::Warning, '!', words.to_owned()));
        match self {
            Self::Open => None,
            Self::Checked(codes) => match codes[..] {
                [] => good("no warning"),
                [code] => poor(code),
                _ => poor(&format!("{} warnings", codes.len())),
            },
            Self::Good(words) => good(words),
            Self::Poor(words) => poor(words),
        }
    }
}

/// An answer, a note on it, and a verdict.
#[derive(Clone, Debug, Default)]
pub struct Headline {
    pub answer: String,
    /// A few words beside the answer.
    pub note: String,
    /// The note in full, for a renderer that has a whole line for it; "" if there is no more to say.
    pub full_note: String,
    pub verdict: Verdict,
}

impl Headline {
    /// An answer in words, such as `period 256`.
    pub fn new(answer: impl Into<String>) -> Self {
        Self { answer: answer.into(), ..Self::default() }
    }

    /// `value ± half_width`, to the digits that the half-width supports, noted with its level.
    pub fn estimate(value: f64, half_width: f64, level: f64) -> Self {
        let digits = number::supported(value, half_width);
        let answer = match half_width {
            _ if value.is_nan() => return Self::new("no estimate"),
            0.0 => return Self::new(format!("{digits} exactly")),
            _ if half_width.is_nan() => return Self::new(format!("{digits}, with no error bar")),
            _ => format!("{digits} ± {}", number::significant(half_width, 2)),
        };
        Self::new(answer).note(number::percent(level, 6))
    }

    /// Puts a name before the answer: `mean 0.50 ± 0.01`.
    pub fn of(self, name: &str) -> Self {
        Self { answer: format!("{name} {}", self.answer), ..self }
    }

    /// Adds to the note, which is the first thing dropped when room is short.
    pub fn note(mut self, note: impl AsRef<str>) -> Self {
        self.note += if self.note.is_empty() { "" } else { ", " };
        self.note += note.as_ref();
        self
    }

    pub fn full_note(self, note: impl Into<String>) -> Self {
        Self { full_note: note.into(), ..self }
    }

    /// The verdict: a tick, or the codes of the warnings.
    pub fn checked<'w>(self, warnings: impl IntoIterator<Item = &'w Warning>) -> Self {
        let mut codes: Vec<_> = warnings.into_iter().map(Warning::code).collect();
        codes.sort_unstable();
        codes.dedup();
        Self { verdict: Verdict::Checked(codes), ..self }
    }

    /// A verdict in the study's own words.
    pub fn verdict(self, is_good: bool, words: &str) -> Self {
        let kind = if is_good { Verdict::Good } else { Verdict::Poor };
        Self { verdict: kind(words.to_owned()), ..self }
    }

    /// The headline on one line, from its longest form to its shortest.
    pub fn forms(&self) -> Vec<Line> {
        let answer = Line::styled(Role::Accent, &self.answer);
        let then = |line: &Line, more: &Line| match more.width() {
            0 => line.clone(),
            _ => line.clone().and(Role::Text, "  ").join(more.clone()),
        };
        let noted = then(&answer, &Line::from(&self.note));
        let [verdict, sign] =
            self.verdict.parts().map_or_else(Default::default, |(role, sign, words)| {
                [format!("{sign} {words}"), sign.to_string()].map(|text| Line::styled(role, text))
            });
        vec![
            then(&noted, &verdict),
            then(&noted, &sign),
            then(&answer, &verdict),
            then(&answer, &sign),
        ]
    }
}
