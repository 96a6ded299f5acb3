//! Any report as printed text: its headline, its tables and notes, and its warnings.

use unicode_width::UnicodeWidthStr;

use crate::report::{Block, Headline, Line, Report, Table, Text, Verdict, Warnings};
use crate::studies::{Snapshot, Viewers};
use crate::text::plain;

/// The width that sentences are wrapped to, and the margin of their later lines.
const WIDTH: u16 = 80;
const INDENT: u16 = 2;
/// The columns between those of a table.
const GAP: usize = 2;
/// A warning names this many further subjects, and counts them if there are more.
const MOST_SUBJECTS: usize = 12;

/// The findings, then the command that reproduces them.
pub fn report(snapshot: &Snapshot) -> String {
    let report = snapshot.report(&Viewers::default());
    format!("{}\n\n{}\n", body(&report).trim_end(), plain(&snapshot.command))
}

/// The parts of a report, with a blank line around each table and before each warning.
fn body(report: &Report) -> String {
    let mut text = headline(&report.headline);
    let mut is_after_table = false;
    for block in report.summary.iter().chain(&report.details) {
        let printed = match block {
            Block::Text(notes) => prose(notes),
            Block::Table(rows) if !rows.rows.is_empty() => tabulated(rows),
            _ => String::new(),
        };
        if printed.is_empty() {
            continue;
        }
        let is_table = matches!(block, Block::Table(_));
        if is_table || is_after_table {
            text.push('\n');
        }
        text += &printed;
        is_after_table = is_table;
    }
    text + &warnings(&report.warnings)
}

fn headline(headline: &Headline) -> String {
    let mut first = headline.answer.clone();
    if headline.full_note.is_empty() && !headline.note.is_empty() {
        first += &format!(" ({})", headline.note);
    }
    if let Verdict::Good(words) | Verdict::Poor(words) = &headline.verdict {
        first += &format!("; {words}");
    }
    let lines = [&first, &headline.full_note].into_iter().filter(|line| !line.is_empty());
    lines.map(|line| plain(line) + "\n").collect()
}

fn prose(text: &Text) -> String {
    let lines = text.laid_out(WIDTH, INDENT, |cell| cell.line.clone());
    lines.iter().map(|line| format!("{}\n", line.text().trim_end())).collect()
}

fn tabulated(rows: &Table) -> String {
    let header: Vec<String> = rows.columns.iter().map(|column| column.header.text()).collect();
    let cells = rows.rows.iter().map(|row| row.iter().map(|cell| cell.line.text()).collect());
    table(&Vec::from_iter(header.iter().map(String::as_str)), &Vec::from_iter(cells))
}

/// Rows in aligned columns. Cells are made safe to print, and a column that is empty below its
/// header is left out.
pub fn table(header: &[&str], rows: &[Vec<String>]) -> String {
    let mut lines = vec![String::new(); rows.len() + 1];
    for (column, title) in header.iter().enumerate() {
        let body = rows.iter().map(|row| row.get(column).map_or("", String::as_str));
        let cells: Vec<String> = [*title].into_iter().chain(body).map(plain).collect();
        if cells[1..].iter().all(String::is_empty) {
            continue;
        }
        let width = cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            *line += &format!("{cell}{}", " ".repeat(width - cell.width() + GAP));
        }
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}

/// A paragraph for each warning, naming the methods or columns that it is about.
fn warnings(warnings: &Warnings) -> String {
    let mut text = String::new();
    for group in warnings.groups() {
        let [first, others @ ..] = &group.subjects[..] else { continue };
        let subject = if first.is_empty() { String::new() } else { format!(" ({first})") };
        let others = match others.len() {
            0 => String::new(),
            1..=MOST_SUBJECTS => format!(" Likewise {}.", others.join(", ")),
            count => format!(" Likewise {count} others."),
        };
        let code = group.warning.code();
        let line =
            Line::from(format!("warning {code}{subject}: {}{others}", group.warning.message()));
        text += &format!("\n{}", prose(&Text::new(line)));
    }
    text
}
