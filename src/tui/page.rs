//! What a tab shows, and how that is arranged in the room there is.

use super::widgets::{self, Draw, Pane, Panel, Stack};
use crate::report::{Line, Report, Role, Text};

/// The least size at which a picture is worth showing beside others.
const PICTURE: (u16, u16) = (38, 11);
/// The rows that pictures keep when warnings or a long table want more.
const LEAST_PICTURE_ROWS: u16 = 8;
/// The rows that the problem keeps when an example's lesson wants some.
const LEAST_PROBLEM_ROWS: u16 = 9;
/// The columns that a count and its budget need. With fewer, they take the place of the caption.
const LEAST_STATUS: u16 = 34;

/// A report, ready to be laid out.
pub struct Page<'a> {
    report: &'a Report,
    summary: Panel<'a>,
    warnings: Text,
    pictures: Vec<Panel<'a>>,
}

/// What the explorer sets around a page.
pub struct Surround<'a> {
    pub problem: &'a dyn Draw,
    pub about: &'a Text,
    /// Whether `about` is the problem's own, and so worth making room for.
    pub is_lesson: bool,
    /// How the run is going, for the bottom border of the answer.
    pub status: Line,
    /// The panel that fills the screen, if one does.
    pub zoom: Option<usize>,
    /// In its first moments any run has too few samples. The banner says so, but the page
    /// does not yet jump about to spell it out.
    pub is_starting: bool,
}

impl<'a> Page<'a> {
    pub fn new(report: &'a Report) -> Self {
        Self {
            report,
            summary: Panel::titled(
                report.headline.forms(),
                Stack::of(&report.summary, report.pinned),
            ),
            warnings: widgets::warnings(&report.warnings),
            pictures: report.figures.iter().map(Panel::of).collect(),
        }
    }

    /// How many panels there are to zoom through: the pictures, then the summary.
    pub fn panels(&self) -> usize {
        self.pictures.len() + 1
    }

    pub fn draw(&self, pane: &mut Pane, surround: &Surround) {
        let side = (pane.width() * 3 / 10).clamp(28, 48).min(pane.width() / 2);
        match surround.zoom {
            Some(panel) => self.draw_zoomed(pane, surround, side, panel),
            None => self.draw_all(pane, surround, side),
        }
    }

    fn draw_all(&self, pane: &mut Pane, surround: &Surround, side: u16) {
        let width = pane.width();
        let height = pane.height();
        let is_quiet = self.warnings.paragraphs.is_empty() || surround.is_starting;
        let summary = self.summary.height(width - side).unwrap_or(height / 3);
        // A summary may pass the middle by a row, if that makes it whole.
        let summary =
            if is_quiet && summary == height / 2 + 1 { summary } else { summary.min(height / 2) };
        let mut top = summary.max(surround.problem.height(side).unwrap_or(0).min(height / 2));
        let spare = |top: u16, kept: u16| (height - top).saturating_sub(kept);

        // The notes go across the page if that is free, else into the summary's spare rows. Failing
        // both, an example's lesson takes rows from the problem, and then from the pictures.
        let across = surround.about.lines(width.saturating_sub(2));
        let inside = surround.about.lines((width - side).saturating_sub(4));
        let is_free = is_quiet && across.len() <= usize::from(spare(top, PICTURE.1 - 1));
        let most = if is_quiet || !surround.is_lesson { top } else { height / 2 };
        let is_inside = !is_free && inside.len() <= usize::from(most - summary);
        if is_inside {
            top = top.max(summary + inside.len() as u16);
        }
        let (note, key, room) = if !is_quiet {
            let room = spare(top, LEAST_PICTURE_ROWS).min(height / 5).max(1);
            (self.warnings.lines(width.saturating_sub(2)), "z", room)
        } else if is_free || is_inside || !surround.is_lesson {
            (across, "?", if is_free { height } else { 0 })
        } else {
            let given = top.saturating_sub(summary.max(LEAST_PROBLEM_ROWS));
            top -= across.len().min(usize::from(given)) as u16;
            (across, "?", spare(top, LEAST_PICTURE_ROWS))
        };
        let rows = note.len().min(usize::from(room)) as u16;
        let top = if self.pictures.is_empty() { height.saturating_sub(rows) } else { top };

        surround.problem.draw(&mut pane.part(0, 0, side, top));
        Self::draw_summary(
            &self.summary,
            &mut pane.part(side, 0, width - side, top),
            &surround.status,
        );
        if is_inside {
            let y = top.saturating_sub(inside.len() as u16 + 1);
            surround.about.draw(&mut pane.part(side + 2, y, (width - side).saturating_sub(4), top));
        }
        draw_note(&mut pane.part(1, top, width.saturating_sub(2), rows), &note, key);
        self.draw_pictures(&mut pane.part(0, top + rows, width, height));
    }

    fn draw_summary(summary: &Panel, pane: &mut Pane, status: &Line) {
        summary.draw(pane);
        let width = pane.width();
        let height = pane.height();
        let mut room = width.saturating_sub(summary.sign_width(width, height));
        if room < LEAST_STATUS {
            (1..width.saturating_sub(1))
                .for_each(|x| pane.put(x, height.saturating_sub(1), '─', Role::Border));
            room = width;
        }
        draw_status(&mut pane.part(0, 0, room, height), status);
    }

    fn draw_pictures(&self, pane: &mut Pane) {
        let width = pane.width();
        let height = pane.height();
        let most_across = (width / PICTURE.0).max(1);
        let most_down = (height / PICTURE.1).max(1);
        let count = self.pictures.len().min(usize::from(most_across * most_down)) as u16;
        // Of the grids that hold them, take the one whose cells are nearest three to one.
        let misfit =
            |down: &u16| (width / count.div_ceil(*down).max(1)).abs_diff(3 * height / down);
        let grids = (1..=most_down.min(count)).filter(|down| count.div_ceil(*down) <= most_across);
        let down = grids.min_by_key(misfit).unwrap_or(1);
        let mut pictures = self.pictures.iter();
        for row in 0..down {
            let across = (count + row) / down;
            let y = height * row / down;
            let bottom = height * (row + 1) / down;
            for (column, picture) in (0..across).zip(&mut pictures) {
                let x = width * column / across;
                let right = width * (column + 1) / across;
                picture.draw(&mut pane.part(x, y, right - x, bottom - y));
            }
        }
        if pictures.len() > 0 {
            let more = Line::styled(Role::Accent, " z")
                .and(Role::Muted, format!(" {} more ", pictures.len()));
            pane.line(1, height.saturating_sub(1), &more);
        }
    }

    fn draw_zoomed(&self, pane: &mut Pane, surround: &Surround, side: u16, panel: usize) {
        let width = pane.width();
        let height = pane.height();
        let notes = match self.warnings.paragraphs.is_empty() {
            true => Panel::new("About", surround.about.clone()),
            false => Panel::new(
                "Warnings",
                Stack::default().and(self.warnings.clone()).and(surround.about.clone()),
            ),
        };
        let top = surround.problem.height(side).unwrap_or(0).min(height / 2);
        surround.problem.draw(&mut pane.part(0, 0, side, top));
        notes.draw(&mut pane.part(0, top, side, height));
        let mut right = pane.part(side, 0, width, height);
        let Some(picture) = self.pictures.get(panel) else {
            let blocks = self.report.summary.iter().chain(&self.report.details);
            let whole =
                Panel::titled(self.report.headline.forms(), Stack::of(blocks, self.report.pinned));
            return Self::draw_summary(&whole, &mut right, &surround.status);
        };
        let mut banner = right.part(0, 0, width, 2);
        Panel::frame(&mut banner, &self.report.headline.forms(), Role::Border);
        draw_status(&mut banner, &surround.status);
        picture.draw(&mut right.part(0, 2, width, height));
    }
}

/// As many of `lines` as fit, and then the key that shows them all.
fn draw_note(pane: &mut Pane, lines: &[Line], key: &str) {
    let more = Line::styled(Role::Accent, format!(" {key}")).and(Role::Muted, " shows all");
    for (y, line) in (0..pane.height()).zip(lines) {
        if y + 1 < pane.height() || lines.len() <= usize::from(pane.height()) {
            pane.line(0, y, line);
        } else {
            let kept = line.wrapped(pane.width().saturating_sub(more.width() + 1)).swap_remove(0);
            pane.line(0, y, &kept.and(Role::Muted, "…").join(more.clone()));
        }
    }
}

/// The status on the bottom border, with as many of its parts as fit whole.
fn draw_status(pane: &mut Pane, status: &Line) {
    let mut x = 1;
    for (role, text) in status.spans() {
        let part = Line::from(if x == 1 { " " } else { "" }).and(*role, text).and(Role::Text, " ");
        if x + part.width() >= pane.width() {
            break;
        }
        x = pane.line(x, pane.height().saturating_sub(1), &part).saturating_sub(1);
    }
}
