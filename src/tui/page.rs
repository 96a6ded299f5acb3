//! What a tab shows, and how that is arranged in the room there is.

use super::widgets::{Draw, Pane, Panel, Stack, rows};
use crate::report::{Aspect, Block, Line, Report, Role, Text};

/// The least size at which a picture is worth showing beside the main one.
const PICTURE: (u16, u16) = (40, 11);
/// The least width of a main picture that shares its rows, unless it is a square.
const LEAST_MAIN_WIDTH: u16 = 70;
/// The columns of a square picture's frame and ticks, and its rows of frame, legend and axis.
const SQUARE_TRIM: (u16, u16) = (12, 4);
/// The rows of the top block, with its frame, when notes want more: a table's header and two rows.
const LEAST_TOP: u16 = 5;
/// The rows that the top block may take on any screen: a race of seven, with its header and frame.
const USUAL_TOP: u16 = 11;
/// The least and the greatest width of the problem panel, and how far a title may widen the least.
const SIDE: (u16, u16) = (28, 48);
const TITLED_SIDE: u16 = 30;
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
    /// The columns of the problem's title.
    pub title_width: u16,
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
            warnings: report.warnings.text(),
            pictures: report.figures.iter().map(Panel::of).collect(),
        }
    }

    /// How many panels there are to zoom through: the pictures, then the summary.
    pub fn panels(&self) -> usize {
        self.pictures.len() + 1
    }

    pub fn draw(&self, pane: &mut Pane, surround: &Surround) {
        let least = (surround.title_width + 4).clamp(SIDE.0, TITLED_SIDE);
        let side = (pane.width() * 3 / 10).clamp(least, SIDE.1).min(pane.width() / 2);
        match surround.zoom {
            Some(panel) => self.draw_zoomed(pane, surround, side, panel),
            None => self.draw_all(pane, surround, side),
        }
    }

    /// The main picture gets half the terminal's rows first. Of the rest, the top block takes what
    /// it needs, less the rows of any warnings and of an example's lesson.
    fn draw_all(&self, pane: &mut Pane, surround: &Surround, side: u16) {
        let width = pane.width();
        let height = pane.height();
        // The tab bar and the footer are outside the pane.
        let room = height.saturating_sub((height + 2).div_ceil(2));
        let summary = self.summary.height(width - side).unwrap_or(height / 3);
        let needed = summary.max(surround.problem.height(side).unwrap_or(0));
        let needed = needed.min(room).min(USUAL_TOP.max(height / 3));

        let across = |text: &Text| text.lines(width.saturating_sub(2));
        let warnings = if surround.is_starting { Vec::new() } else { across(&self.warnings) };
        let about = across(surround.about);
        let inside = rows(surround.about.lines((width - side).saturating_sub(4)).len());
        let one_warning = rows(warnings.len()).min(1);
        let is_inside = summary + inside <= needed.min(room.saturating_sub(one_warning));
        let about_rows = rows(about.len()).min(match surround.is_lesson {
            _ if is_inside => 0,
            true => room.saturating_sub(LEAST_TOP + one_warning),
            false if warnings.is_empty() => room - needed,
            false => 0,
        });
        let kept = if is_inside && surround.is_lesson { summary + inside } else { 0 };
        let spare = room.saturating_sub(about_rows + needed.min(LEAST_TOP + 1).max(kept));
        let warning_rows = rows(warnings.len()).min(spare.min(height / 7)).max(one_warning);
        let notes = about_rows + warning_rows;
        let top = match self.pictures.is_empty() {
            true => height.saturating_sub(notes),
            false => needed.min(room.saturating_sub(notes)),
        };

        surround.problem.draw(&mut pane.part(0, 0, side, top));
        let mut answer = pane.part(side, 0, width - side, top);
        Self::draw_summary(&self.summary, &mut answer, &surround.status);
        if is_inside && summary + inside <= top {
            let columns = answer.width().saturating_sub(4);
            surround.about.draw(&mut answer.part(
                2,
                top.saturating_sub(inside + 1),
                columns,
                inside,
            ));
        }
        let columns = width.saturating_sub(2);
        draw_note(&mut pane.part(1, top, columns, warning_rows), &warnings, "z");
        draw_note(&mut pane.part(1, top + warning_rows, columns, about_rows), &about, "?");
        self.draw_pictures(&mut pane.part(0, top + notes, width, height));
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

    /// The width that the main picture keeps when others stand beside it.
    fn main_width(&self, width: u16, height: u16) -> u16 {
        match self.report.figures.first().map(|figure| &figure.blocks[..]) {
            Some([Block::Plot(plot)]) if plot.aspect != Aspect::Free => {
                (2 * height.saturating_sub(SQUARE_TRIM.1) + SQUARE_TRIM.0).max(PICTURE.0)
            }
            _ => (width / 8 * 5).max(LEAST_MAIN_WIDTH),
        }
    }

    /// The main picture, and as many others as stay readable beside it, or else below it.
    fn draw_pictures(&self, pane: &mut Pane) {
        let Some((main, others)) = self.pictures.split_first() else { return };
        let width = pane.width();
        let height = pane.height();
        let main_width = self.main_width(width, height);
        let main_height = height - height / 3;
        let (size, shown) = match others {
            [_, ..] if main_width + PICTURE.0 <= width => (
                (main_width, height),
                draw_grid(&mut pane.part(main_width, 0, width, height), others),
            ),
            [_, ..] if main_height + PICTURE.1 <= height => (
                (width, main_height),
                draw_grid(&mut pane.part(0, main_height, width, height), others),
            ),
            _ => ((width, height), 0),
        };
        main.draw(&mut pane.part(0, 0, size.0, size.1));
        let more = match others.len() - shown {
            0 => return,
            1 => " 1 more picture ".to_owned(),
            count => format!(" {count} more pictures "),
        };
        // A square's frame is too narrow to share with its caption.
        let x = if size.0 < LEAST_MAIN_WIDTH.min(width) { size.0 } else { 0 };
        let more = Line::styled(Role::Accent, " z").and(Role::Muted, more);
        pane.line(x + 1, height.saturating_sub(1), &more);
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

/// Draws as many of `pictures` as stay readable, and returns how many that is.
fn draw_grid(pane: &mut Pane, pictures: &[Panel]) -> usize {
    let width = pane.width();
    let height = pane.height();
    let most_across = (width / PICTURE.0).max(1);
    let most_down = (height / PICTURE.1).max(1);
    let count = pictures.len().min(usize::from(most_across * most_down)) as u16;
    // Of the grids that hold them, take the one whose cells are nearest three to one.
    let misfit = |down: &u16| (width / count.div_ceil(*down).max(1)).abs_diff(3 * height / down);
    let grids = (1..=most_down.min(count)).filter(|down| count.div_ceil(*down) <= most_across);
    let down = grids.min_by_key(misfit).unwrap_or(1);
    let mut pictures = pictures.iter();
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
    usize::from(count)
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
