//! The answer that a tab leads with, and the warnings about it.

use super::{Line, Role, Text};
use crate::stats::Warning;
use crate::text::number;

/// A headline, a note on it, and a verdict.
#[derive(Clone, Debug, Default)]
pub struct Answer {
    headline: String,
    note: String,
    verdict: Line,
}

impl Answer {
    /// A headline in words, such as `period 256 (full)`.
    pub fn new(headline: impl Into<String>) -> Self {
        Self { headline: headline.into(), ..Self::default() }
    }

    /// `value ± half_width`, to the digits that the half-width supports, noted with its level.
    pub fn estimate(value: f64, half_width: f64, level: f64) -> Self {
        if value.is_nan() {
            return Self::new("no estimate yet");
        }
        let width =
            if half_width.is_finite() { number::significant(half_width, 2) } else { "?".into() };
        let headline = format!("{} ± {width}", number::supported(value, half_width));
        Self::new(headline).note(number::percent(level, 6))
    }

    /// Puts a name before the headline: `mean 0.50 ± 0.01`.
    pub fn of(self, name: &str) -> Self {
        Self { headline: format!("{name} {}", self.headline), ..self }
    }

    /// Adds to the note, which is the first thing dropped when room is short.
    pub fn note(mut self, note: impl AsRef<str>) -> Self {
        self.note += if self.note.is_empty() { "" } else { ", " };
        self.note += note.as_ref();
        self
    }

    /// The verdict: a tick, or the codes of the warnings.
    pub fn checked<'w>(self, warnings: impl IntoIterator<Item = &'w Warning>) -> Self {
        let mut codes: Vec<_> = warnings.into_iter().map(Warning::code).collect();
        codes.sort_unstable();
        codes.dedup();
        match codes[..] {
            [] => self.verdict(true, "no warning"),
            [code] => self.verdict(false, code),
            _ => self.verdict(false, &format!("{} warnings", codes.len())),
        }
    }

    /// A verdict in the tab's own words.
    pub fn verdict(self, is_good: bool, words: &str) -> Self {
        let (role, sign) = if is_good { (Role::Good, '✓') } else { (Role::Warning, '!') };
        Self { verdict: Line::styled(role, format!("{sign} {words}")), ..self }
    }

    /// The banner, from its longest form to its shortest.
    pub fn titles(&self) -> Vec<Line> {
        let headline = Line::styled(Role::Accent, &self.headline);
        let then = |line: &Line, more: Line| match more.width() {
            0 => line.clone(),
            _ => line.clone().and(Role::Text, "  ").join(more),
        };
        let noted = then(&headline, Line::from(&self.note));
        let sign = self.verdict.spans().first().map_or_else(Line::default, |(role, words)| {
            Line::styled(*role, words.chars().take(1).collect::<String>())
        });
        let verdict = || self.verdict.clone();
        let forms = [
            (&noted, verdict()),
            (&noted, sign.clone()),
            (&headline, verdict()),
            (&headline, sign),
        ];
        forms.into_iter().map(|(line, more)| then(line, more)).collect()
    }
}

/// Warnings, each code spelled out once, with the methods or columns that it is about.
#[derive(Clone, Debug, Default)]
pub struct Warnings(Vec<(Warning, Vec<String>)>);

impl Warnings {
    pub fn add(&mut self, subject: &str, warning: &Warning) {
        match self.0.iter_mut().find(|(first, _)| first.code == warning.code) {
            Some((_, subjects)) => subjects.push(subject.to_owned()),
            None => self.0.push((warning.clone(), vec![subject.to_owned()])),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn text(&self) -> Text {
        self.0.iter().fold(Text::default(), |text, (warning, subjects)| {
            let about = match &subjects[..] {
                [one] if one.is_empty() => String::new(),
                [first, _, _, ..] => format!(" ({first} and {} more)", subjects.len() - 1),
                few => format!(" ({})", few.join(", ")),
            };
            let code = Line::styled(Role::Warning, format!("! {}", warning.code()));
            text.line(code.and(Role::Muted, about).and(Role::Text, format!(" {}", warning.message)))
        })
    }
}
