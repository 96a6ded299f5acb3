//! Notes: sentences and labelled values.

use super::{Cell, Line, Role};

#[derive(Clone, Debug)]
pub enum Paragraph {
    /// One thing said in several ways, from the fullest to the shortest. A renderer takes the
    /// first that fits on a line, or else wraps the first.
    Prose(Vec<Line>),
    /// Labelled values that flow across the page. None is ever split.
    Facts(Vec<(String, Cell)>),
}

#[derive(Clone, Debug, Default)]
pub struct Text {
    pub paragraphs: Vec<Paragraph>,
}

impl Text {
    pub fn new(line: impl Into<Line>) -> Self {
        Self::default().line(line)
    }

    pub fn line(self, line: impl Into<Line>) -> Self {
        self.first_that_fits(vec![line.into()])
    }

    /// Adds a paragraph for each of `notes`, as asides; an `Option` will do.
    pub fn notes(self, notes: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        notes.into_iter().fold(self, |text, note| text.line(Line::styled(Role::Muted, note)))
    }

    /// Adds a line that has several forms, from the fullest to the shortest.
    pub fn first_that_fits(mut self, forms: Vec<Line>) -> Self {
        self.paragraphs.push(Paragraph::Prose(forms));
        self
    }

    /// Adds a labelled value.
    pub fn fact(mut self, label: &str, value: impl Into<Cell>) -> Self {
        let fact = (label.to_owned(), value.into());
        match self.paragraphs.last_mut() {
            Some(Paragraph::Facts(facts)) => facts.push(fact),
            _ => self.paragraphs.push(Paragraph::Facts(vec![fact])),
        }
        self
    }

    /// Adds any number of labelled values; an `Option` will do.
    pub fn facts<'a>(self, facts: impl IntoIterator<Item = (&'a str, impl Into<Cell>)>) -> Self {
        facts.into_iter().fold(self, |text, (label, value)| text.fact(label, value))
    }

    /// The text in lines of at most `width` columns. `value` writes out a labelled value, and
    /// `indent` is the margin of a paragraph's later lines.
    pub fn laid_out(&self, width: u16, indent: u16, value: impl Fn(&Cell) -> Line) -> Vec<Line> {
        let lines = self.paragraphs.iter().flat_map(|paragraph| match paragraph {
            Paragraph::Prose(forms) => {
                let form = forms.iter().find(|form| form.width() <= width).or(forms.first());
                form.map(|form| form.hanging(width, indent)).unwrap_or_default()
            }
            Paragraph::Facts(facts) => {
                let labelled = |(label, cell): &(String, Cell)| {
                    Line::styled(Role::Muted, format!("{label} ")).join(value(cell))
                };
                flow(facts.iter().map(labelled), width)
            }
        });
        lines.collect()
    }
}

/// Facts start on multiples of this column, so that a value that gains a digit seldom moves its
/// neighbours.
const TAB_STOP: u16 = 6;

fn flow(facts: impl Iterator<Item = Line>, width: u16) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    for fact in facts {
        let stop = |line: &Line| (line.width() + 2).next_multiple_of(TAB_STOP);
        match lines.last_mut().filter(|line| stop(line) + fact.width() <= width) {
            Some(line) => {
                let gap = " ".repeat(usize::from(stop(line) - line.width()));
                *line = std::mem::take(line).and(Role::Text, gap).join(fact);
            }
            None => lines.extend(fact.wrapped(width)),
        }
    }
    lines
}
