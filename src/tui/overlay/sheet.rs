//! Text to read and scroll: the help, and the reproducing command.

use std::cell::Cell;

use crate::problem::Settings;
use crate::report::{Line, Role, Text};
use crate::studies::View;
use crate::tui::keymap::BINDINGS;
use crate::tui::widgets::Pane;

/// The width of a column of keys with their meanings.
const KEY_COLUMN: u16 = 58;
const EDITOR_KEYS: (&str, &str) =
    ("in the editor", "home end ctrl-a ctrl-e move; ctrl-w ctrl-k ctrl-u delete; tab completes");

enum Content {
    Help { view: &'static View, notes: Text },
    Command(String),
}

pub struct Sheet {
    content: Content,
    /// The first row shown. Drawing pulls it back to what there is.
    scroll: Cell<usize>,
}

impl Sheet {
    pub fn help(view: &'static View, settings: &Settings, tour: Option<Text>) -> Self {
        let mut notes = Text::new(
            Line::styled(Role::Title, format!("{}: ", view.title)).and(Role::Text, view.question),
        );
        if !settings.about.is_empty() {
            notes = notes.line(Line::styled(Role::Muted, &settings.about));
        }
        notes.paragraphs.extend(tour.into_iter().flat_map(|tour| tour.paragraphs));
        Self { content: Content::Help { view, notes }, scroll: Cell::new(0) }
    }

    pub fn command(command: String) -> Self {
        Self { content: Content::Command(command), scroll: Cell::new(0) }
    }

    pub fn scroll(&self, step: isize) {
        self.scroll.set(self.scroll.get().saturating_add_signed(step));
    }

    /// It has no side borders, so that its text can be selected with the mouse.
    pub fn draw(&self, pane: &mut Pane) {
        let width = pane.width();
        let (title, rows) = match &self.content {
            Content::Help { view, notes } => ("Help", help_rows(view, notes, width)),
            Content::Command(command) => {
                let note = "Sent to the clipboard, if your terminal allows that. It is also printed when you quit.";
                let rows = Line::from(command).wrapped(width).into_iter().chain([Line::default()]);
                (
                    "The command for this result",
                    rows.chain(Line::styled(Role::Muted, note).wrapped(width)).collect(),
                )
            }
        };
        let shown = rows.len().min(usize::from(pane.height().saturating_sub(3)));
        let first = self.scroll.get().min(rows.len() - shown);
        self.scroll.set(first);
        let mut sheet = pane.part(0, 1, width, shown as u16 + 2);
        sheet.clear();
        let below = match rows.len() - shown - first {
            0 => String::new(),
            more => format!(" ↓ {more} more "),
        };
        for (y, words) in [(0, format!(" {title} ")), (shown as u16 + 1, below)] {
            sheet.text(0, y, &"─".repeat(usize::from(width)), Role::Accent);
            sheet.text(1, y, &words, Role::Title);
        }
        for (y, row) in (1..).zip(&rows[first..first + shown]) {
            sheet.line(0, y, row);
        }
    }
}

/// The short words of the tables, for a reader who has not met them.
const TERMS: [(&str, &str); 7] = [
    ("±", "the Monte Carlo error, which more samples shrink"),
    ("sd", "the spread of the values themselves, which they do not"),
    ("gain", "how many times the samples plain would need for the same error"),
    ("ESS", "effective sample size: how many independent draws these are worth"),
    ("R-hat", "how far the chains disagree; it should be at most 1.01"),
    ("Pareto k", "how heavy the tail is; above 0.5 the variance is infinite"),
    ("KS p", "the Kolmogorov-Smirnov test of fit; near 0, the draws are wrong"),
];

fn help_rows(view: &View, notes: &Text, width: u16) -> Vec<Line> {
    let own = view.keys().0.iter().map(|key| (key.keys, key.help));
    let entry = |(keys, help): (&str, &str)| {
        Line::styled(Role::Accent, format!("{keys:>13}  ")).and(Role::Text, help)
    };
    let mut rows = notes.lines(width.saturating_sub(2));
    rows.push(Line::default());
    rows.extend(own.map(entry).flat_map(|line| line.hanging(width.saturating_sub(2), 15)));
    let shared: Vec<Line> = BINDINGS.iter().map(|key| entry((key.shown, key.help))).collect();
    let down = shared.len().div_ceil(usize::from(width / KEY_COLUMN).clamp(1, 2));
    for (row, left) in shared[..down].iter().enumerate() {
        let gap = " ".repeat(usize::from(KEY_COLUMN.saturating_sub(left.width())));
        rows.push(
            left.clone()
                .and(Role::Text, gap)
                .join(shared.get(row + down).cloned().unwrap_or_default()),
        );
    }
    rows.extend(entry(EDITOR_KEYS).hanging(width.saturating_sub(2), 15));
    rows.push(Line::default());
    rows.extend(TERMS.map(entry).iter().flat_map(|line| line.hanging(width.saturating_sub(2), 15)));
    rows.into_iter().map(|row| Line::from(" ").join(row)).collect()
}
