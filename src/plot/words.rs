//! Notes and tables, in a monospaced font.

use super::canvas::{Anchor, Area, Canvas, Font, LINE_HEIGHT, Pen};
use crate::report::{Cell, Line, Role, Table, Text};

/// The most rows of a table. The printed report has them all.
const MOST_ROWS: usize = 20;
/// The characters between columns, and the most in one of them.
const GAP: u16 = 2;
const WIDEST_COLUMN: u16 = 40;
const KEY: &str = "■ ";

pub fn text(canvas: &mut Canvas, area: Area, text: &Text) -> f64 {
    let lines = text.laid_out(Font::Code.columns(area.width), GAP, |cell| cell.line.clone());
    for (row, line) in (1..).zip(&lines) {
        canvas.text((area.x, area.y + f64::from(row) * LINE_HEIGHT), Font::Code, line);
    }
    lines.len() as f64 * LINE_HEIGHT
}

fn written(cell: &Cell) -> Line {
    let key = cell.key.map(|role| Line::styled(role, KEY)).unwrap_or_default();
    key.join(cell.line.clone()).fitted(WIDEST_COLUMN)
}

pub fn table(canvas: &mut Canvas, area: Area, table: &Table) -> f64 {
    let first = (table.selected.unwrap_or(0) + 1).saturating_sub(MOST_ROWS).min(table.rows.len());
    let rows = &table.rows[first..table.rows.len().min(first + MOST_ROWS)];
    let measure = |index: usize| {
        let widths = rows.iter().filter_map(|row| row.get(index)).map(|cell| written(cell).width());
        let widest = widths.max().filter(|&width| width > 0)?;
        Some((index, widest.max(table.columns[index].header.width()) + GAP))
    };
    let mut kept = Vec::from_iter((0..table.columns.len()).filter_map(measure));
    while kept.iter().map(|column| Font::Code.width(column.1)).sum::<f64>() > area.width {
        let least_needed = (0..kept.len()).max_by_key(|&place| table.columns[kept[place].0].rank);
        kept.remove(least_needed.unwrap_or(0));
    }
    if kept.is_empty() {
        return 0.0;
    }
    let baseline = |row: usize| area.y + (row + 1) as f64 * LINE_HEIGHT;
    let mut x = area.x;
    for (index, width) in kept {
        let column = &table.columns[index];
        let (anchor, edge) = match column.is_right_aligned {
            true => (Anchor::End, x + Font::Code.width(width - GAP)),
            false => (Anchor::Start, x),
        };
        let cells = rows.iter().map(|row| row.get(index).map(written).unwrap_or_default());
        for (row, line) in [column.header.clone()].into_iter().chain(cells).enumerate() {
            canvas.anchored((edge, baseline(row)), anchor, Font::Code, &line);
        }
        x += Font::Code.width(width);
    }
    let rule = baseline(0) + LINE_HEIGHT / 4.0;
    canvas.lines(Role::Border, Pen::Thin, [[(area.x, rule), (x - Font::Code.width(GAP), rule)]]);
    let hidden = table.rows.len() - rows.len();
    let more = Text::default().notes((hidden > 0).then(|| format!("and {hidden} more")));
    let height = baseline(rows.len()) - area.y;
    height + text(canvas, Area { y: area.y + height, ..area }, &more) + LINE_HEIGHT / 3.0
}
