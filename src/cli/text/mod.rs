//! Printed reports: one file a view, and the layout that they share.

mod anova;
mod importance;
mod integrate;
mod quadrature;
mod resample;
mod rng;
mod sample;
mod trials;
mod watch;

use unicode_width::UnicodeWidthStr;

use crate::stats::Warning;
use crate::studies::{Findings, Skipped, Snapshot};
use crate::text::plain;

const WIDTH: usize = 80;

/// The findings, then the command that reproduces them.
pub fn report(snapshot: &Snapshot) -> String {
    let body = match &snapshot.findings {
        Findings::Integrate(findings) => integrate::report(findings),
        Findings::Sample(findings) => sample::report(findings),
        Findings::Importance(findings) => importance::report(findings),
        Findings::Resample(findings) => resample::report(findings),
        Findings::Trials(findings) => trials::report(findings),
        Findings::Quadrature(findings) => quadrature::report(findings),
        Findings::Anova(findings) => anova::report(findings),
        Findings::Rng(findings) => rng::report(findings),
        Findings::Watch(findings) => watch::report(findings),
    };
    format!("{}\n\n{}\n", body.trim_end(), plain(&snapshot.command))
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
            *line += &format!("{cell}{}", " ".repeat(width - cell.width() + 2));
        }
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}

/// `text` made safe to print and wrapped, with later lines indented.
pub fn paragraph(text: &str) -> String {
    let mut wrapped = String::new();
    let mut column = 0;
    for word in plain(text).split_whitespace() {
        if column > 0 && column + 1 + word.width() > WIDTH {
            wrapped += "\n  ";
            column = 2;
        } else if column > 0 {
            wrapped.push(' ');
            column += 1;
        }
        wrapped += word;
        column += word.width();
    }
    wrapped + "\n"
}

/// A line for each method that was left out.
pub fn skipped(methods: &[Skipped]) -> String {
    methods
        .iter()
        .map(|each| paragraph(&format!("skipped {}: {}", each.method, each.reason)))
        .collect()
}

/// A paragraph for each warning, naming the method or column that it is about. A code that
/// several share is spelled out once.
pub fn warnings<'a>(by_subject: impl IntoIterator<Item = (&'a str, &'a [Warning])>) -> String {
    let mut groups: Vec<(&Warning, Vec<&str>)> = Vec::new();
    for (subject, warning) in
        by_subject.into_iter().flat_map(|(s, all)| all.iter().map(move |w| (s, w)))
    {
        match groups.iter_mut().find(|(first, _)| first.code == warning.code) {
            Some((_, subjects)) => subjects.push(subject),
            None => groups.push((warning, vec![subject])),
        }
    }
    let describe = |(warning, subjects): &(&Warning, Vec<&str>)| {
        let others = match &subjects[1..] {
            [] => String::new(),
            others if others.len() > 12 => format!(" Likewise {} others.", others.len()),
            others => format!(" Likewise {}.", others.join(", ")),
        };
        let text =
            format!("warning {} ({}): {}{others}", warning.code(), subjects[0], warning.message);
        format!("\n{}", paragraph(&text))
    };
    groups.iter().map(describe).collect()
}
