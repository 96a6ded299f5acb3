//! The Grace directives at the top of a GROMACS `.xvg` file, which name its columns.

use std::collections::BTreeMap;

use super::{MAX_COLUMNS, decode};

#[derive(Default)]
pub struct Xvg {
    pub is_xvg: bool,
    title: String,
    x_label: String,
    y_label: String,
    /// The legend of each series, which is the column after its number.
    legends: BTreeMap<usize, String>,
}

impl Xvg {
    /// Takes in a record such as `@ s0 legend "Potential"`. Returns whether it is a directive.
    pub fn read(&mut self, record: &[u8]) -> bool {
        let Some(directive) = record.strip_prefix(b"@").map(decode::text) else { return false };
        let openings = [" ", "\t", "TYPE ", "type ", "version ", "with ", "target "];
        self.is_xvg |= openings.iter().any(|opening| directive.starts_with(opening));
        let (key, value) = directive.split_once('"').unwrap_or_default();
        let value = value.trim_end().trim_end_matches('"').trim().to_owned();
        match key.split_whitespace().collect::<Vec<_>>()[..] {
            ["title"] => self.title = value,
            ["xaxis", "label"] => self.x_label = value,
            ["yaxis", "label"] => self.y_label = value,
            [series, "legend"] | ["legend", "string", series] => {
                if let Ok(series @ 0..MAX_COLUMNS) = series.trim_start_matches(['s', 'S']).parse() {
                    self.legends.insert(series, value);
                }
            }
            _ => {}
        }
        self.is_xvg
    }

    /// A name for each of `width` columns, which is empty where the file gives none.
    pub fn names(&self, width: usize) -> Option<Vec<String>> {
        // A file of one series often has no legend, and only a unit as the label of its axis.
        let is_word = self.y_label.starts_with(char::is_alphabetic);
        let only_series = if is_word { &self.y_label } else { &self.title };
        let legend = |series| self.legends.get(&series).or((width == 2).then_some(only_series));
        let series = (0..width - 1).map(|series| legend(series).cloned().unwrap_or_default());
        let x_label = if self.x_label.is_empty() { "x" } else { &self.x_label };
        self.is_xvg.then(|| std::iter::once(x_label.to_owned()).chain(series).collect())
    }
}
