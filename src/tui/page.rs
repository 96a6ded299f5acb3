//! What a tab shows, and how that is arranged in the room there is.

use super::widgets::{Answer, Draw, Line, Pane, Panel, Role, Text, Warnings};
use crate::stats::Warning;

/// The least size at which a picture is worth showing beside others.
const PICTURE: (u16, u16) = (38, 11);
/// The rows that pictures keep when warnings or a long table want more.
const LEAST_PICTURE_ROWS: u16 = 8;

/// A tab's answer, its summary, its warnings, and its pictures from the most telling down.
pub struct Page<'a> {
    answer: Answer,
    summary: Panel<'a>,
    warnings: Warnings,
    pictures: Vec<Panel<'a>>,
}

/// What the explorer sets around a page.
pub struct Surround<'a> {
    pub problem: &'a dyn Draw,
    pub about: &'a Text,
    /// How the run is going, for the bottom border of the answer.
    pub status: Line,
    /// The panel that fills the screen, if one does.
    pub zoom: Option<usize>,
    /// In its first moments any run has too few samples. The banner says so, but the page
    /// does not yet jump about to spell it out.
    pub is_starting: bool,
}

impl<'a> Page<'a> {
    /// `summary` goes under the answer: a table, or a few facts. It has about 48 columns and 8
    /// rows on the smallest screen.
    pub fn new(answer: Answer, summary: impl Draw + 'a) -> Self {
        let summary = Panel::titled(answer.titles(), summary);
        Self { answer, summary, warnings: Warnings::default(), pictures: Vec::new() }
    }

    /// Adds warnings about a method or column. Those added first are shown first.
    pub fn warnings<'w>(
        mut self,
        subject: &str,
        all: impl IntoIterator<Item = &'w Warning>,
    ) -> Self {
        all.into_iter().for_each(|warning| self.warnings.add(subject, warning));
        self
    }

    pub fn picture(self, picture: Panel<'a>) -> Self {
        self.pictures([picture])
    }

    /// Adds any number of pictures; an `Option` will do.
    pub fn pictures(mut self, pictures: impl IntoIterator<Item = Panel<'a>>) -> Self {
        self.pictures.extend(pictures);
        self
    }

    /// Takes back the answer of a run that failed: what it had found is no longer to be trusted.
    pub fn stopped(self) -> Self {
        let answer = Answer::new("no answer").verdict(false, "the run stopped");
        Self { summary: self.summary.retitled(answer.titles()), answer, ..self }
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
        let (width, height) = (pane.width(), pane.height());
        let wanted = self.summary.height(width - side).unwrap_or(height / 3);
        let wanted = wanted.max(surround.problem.height(side).unwrap_or(0));
        let top = wanted.min(height / 2);
        let spare = |kept: u16| (height - top).saturating_sub(kept);
        let warnings = self.warnings.text();
        let is_quiet = self.warnings.is_empty() || surround.is_starting;
        let (note, room) = match is_quiet {
            true => (surround.about, spare(PICTURE.1 - 1)),
            false => (&warnings, spare(LEAST_PICTURE_ROWS).min(height / 5).max(1)),
        };
        let rows = match note.height(width.saturating_sub(2)).unwrap_or(0) {
            rows if rows > room && is_quiet => 0,
            rows => rows.min(room),
        };
        let top = if self.pictures.is_empty() { height.saturating_sub(rows) } else { top };
        surround.problem.draw(&mut pane.part(0, 0, side, top));
        self.draw_summary(&mut pane.part(side, 0, width - side, top), &surround.status);
        note.draw(&mut pane.part(1, top, width.saturating_sub(2), rows));
        if !is_quiet && note.height(width.saturating_sub(2)) > Some(rows) {
            let more = Line::styled(Role::Muted, "… ")
                .and(Role::Accent, "z")
                .and(Role::Muted, " shows all ");
            pane.line(width.saturating_sub(more.width()), top + rows - 1, &more);
        }
        self.draw_pictures(&mut pane.part(0, top + rows, width, height));
    }

    fn draw_summary(&self, pane: &mut Pane, status: &Line) {
        self.summary.draw(pane);
        draw_status(pane, status);
    }

    fn draw_pictures(&self, pane: &mut Pane) {
        let (width, height) = (pane.width(), pane.height());
        let (most_across, most_down) = ((width / PICTURE.0).max(1), (height / PICTURE.1).max(1));
        let count = self.pictures.len().min(usize::from(most_across * most_down)) as u16;
        // Of the grids that hold them, take the one whose cells are nearest three to one.
        let misfit =
            |down: &u16| (width / count.div_ceil(*down).max(1)).abs_diff(3 * height / down);
        let grids = (1..=most_down.min(count)).filter(|down| count.div_ceil(*down) <= most_across);
        let down = grids.min_by_key(misfit).unwrap_or(1);
        let mut pictures = self.pictures.iter();
        for row in 0..down {
            let across = (count + row) / down;
            let (y, bottom) = (height * row / down, height * (row + 1) / down);
            for (column, picture) in (0..across).zip(&mut pictures) {
                let (x, right) = (width * column / across, width * (column + 1) / across);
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
        let (width, height) = (pane.width(), pane.height());
        let notes = match self.warnings.is_empty() {
            true => Panel::new("About", surround.about.clone()),
            false => Panel::new("Warnings", self.warnings.text()),
        };
        let top = surround.problem.height(side).unwrap_or(0).min(height / 2);
        surround.problem.draw(&mut pane.part(0, 0, side, top));
        notes.draw(&mut pane.part(0, top, side, height));
        let mut right = pane.part(side, 0, width, height);
        let Some(picture) = self.pictures.get(panel) else {
            return self.draw_summary(&mut right, &surround.status);
        };
        let mut banner = right.part(0, 0, width, 2);
        Panel::frame(&mut banner, &self.answer.titles(), Role::Border);
        draw_status(&mut banner, &surround.status);
        picture.draw(&mut right.part(0, 2, width, height));
    }
}

fn draw_status(pane: &mut Pane, status: &Line) {
    if status.width() > 0 {
        let status = Line::from(" ").join(status.fitted(pane.width().saturating_sub(4)));
        pane.line(1, pane.height().saturating_sub(1), &status.and(Role::Text, " "));
    }
}
