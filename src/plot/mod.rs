//! Any report as an SVG page: its answer, its warnings, its figures, and the command that
//! reproduces them.

mod axes;
mod canvas;
mod charts;
mod command;
mod words;

use std::path::Path;

use self::canvas::{Area, Canvas, Font, LINE_HEIGHT};
use crate::error::{Error, Result};
use crate::report::{Block, Figure, Line, Report, Role, Text, Verdict};

/// The width of the page, its margin and the gap between figures, in pixels.
const WIDTH: f64 = 960.0;
const MARGIN: f64 = 28.0;
const GAP: f64 = 24.0;
/// The heights of the main picture, and of the others, which stand two abreast.
const MAIN_HEIGHT: f64 = 400.0;
const OTHER_HEIGHT: f64 = 290.0;
/// The page spells out this many kinds of warning. The printed report has them all.
const MOST_WARNINGS: usize = 8;

/// Refuses a file name that promises another format.
pub fn check_name(path: &Path) -> Result<()> {
    let other = path.extension().filter(|extension| !extension.eq_ignore_ascii_case("svg"));
    match other {
        Some(_) => {
            Err(Error::input(format!("pictures are saved as SVG, not as {}", path.display()))
                .with_hint(format!("Name it {}.", path.with_extension("svg").display())))
        }
        None => Ok(()),
    }
}

/// The text of the SVG file.
pub fn svg(title: &str, report: &Report, command: &str) -> String {
    let mut canvas = Canvas::default();
    let mut page = Area { x: MARGIN, y: MARGIN, width: WIDTH - 2.0 * MARGIN, height: 0.0 };
    page.y = heading(&mut canvas, page, title, report);
    let tables_and_notes =
        report.summary.iter().filter(|block| matches!(block, Block::Text(_) | Block::Table(_)));
    for block in tables_and_notes {
        page.y += draw_block(&mut canvas, page, block);
    }
    page.y += LINE_HEIGHT / 2.0;
    page.y += words::text(&mut canvas, page, &warnings(report));
    if let Some((main, others)) = report.figures.split_first() {
        page.y += GAP / 2.0;
        page.y += draw_figure(&mut canvas, Area { height: MAIN_HEIGHT, ..page }, main) + GAP;
        let width = (page.width - GAP) / 2.0;
        for pair in others.chunks(2) {
            let heights =
                [page.x, page.x + width + GAP].into_iter().zip(pair).map(|(x, figure)| {
                    draw_figure(
                        &mut canvas,
                        Area { x, width, height: OTHER_HEIGHT, ..page },
                        figure,
                    )
                });
            page.y += heights.fold(0.0, f64::max) + GAP;
        }
    }
    for line in command::lines(command, Font::Code.columns(page.width).into()) {
        page.y += LINE_HEIGHT;
        canvas.text((page.x, page.y), Font::Code, &Line::styled(Role::Muted, line));
    }
    canvas.finish((WIDTH, page.y + MARGIN), title, command)
}

/// Draws the title and the headline, and gives the height at which they end.
fn heading(canvas: &mut Canvas, page: Area, title: &str, report: &Report) -> f64 {
    let headline = &report.headline;
    let mut answer = Line::styled(Role::Accent, &headline.answer);
    if let Verdict::Good(words) | Verdict::Poor(words) = &headline.verdict {
        let is_good = matches!(headline.verdict, Verdict::Good(_));
        answer = answer.and(if is_good { Role::Good } else { Role::Warning }, format!("; {words}"));
    }
    let note = if headline.full_note.is_empty() { &headline.note } else { &headline.full_note };
    let lines = [
        (Font::Heading, Line::styled(Role::Title, title)),
        (Font::Heading, answer),
        (Font::Plain, Line::styled(Role::Muted, note)),
    ];
    let mut y = page.y;
    for (font, line) in lines.into_iter().filter(|(_, line)| line.width() > 0) {
        for row in line.wrapped(font.columns(page.width)) {
            y += font.line_height();
            canvas.text((page.x, y), font, &row);
        }
    }
    y + LINE_HEIGHT / 2.0
}

fn warnings(report: &Report) -> Text {
    let mut text = report.warnings.text();
    let left_out = text.paragraphs.len().saturating_sub(MOST_WARNINGS);
    text.paragraphs.truncate(MOST_WARNINGS);
    text.notes((left_out > 0).then(|| format!("and {left_out} more, which the command prints")))
}

/// Draws a figure, and gives the height that it took. Pictures share the height of `area`.
fn draw_figure(canvas: &mut Canvas, area: Area, figure: &Figure) -> f64 {
    let columns = Font::Title.columns(area.width);
    let titles = || figure.titles.iter().map(|title| Line::styled(Role::Title, title));
    let title = titles().find(|title| title.width() <= columns).or_else(|| titles().next_back());
    let mut taken = Font::Title.line_height();
    canvas.text((area.x, area.y + taken), Font::Title, &title.unwrap_or_default().fitted(columns));
    taken += LINE_HEIGHT / 2.0;
    let height = (area.height - taken) / (figure.blocks.len() as f64).sqrt();
    for block in &figure.blocks {
        taken += draw_block(canvas, Area { y: area.y + taken, height, ..area }, block);
    }
    taken
}

/// Draws a block from the top of `area`, and gives the height that it took.
fn draw_block(canvas: &mut Canvas, area: Area, block: &Block) -> f64 {
    match block {
        Block::Text(text) => words::text(canvas, area, text),
        Block::Table(table) => words::table(canvas, area, table),
        Block::Plot(plot) => axes::plot(canvas, area, plot),
        Block::Bars(bars) => charts::bars(canvas, area, bars),
        Block::HeatMap(map) => charts::heat_map(canvas, area, map),
        Block::Tree(tree) => charts::tree(canvas, area, tree),
    }
}
