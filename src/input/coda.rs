//! CODA output, as JAGS and BUGS write it.
//!
//! A chain's file has an iteration and a value on each line, one variable after another. An index
//! file beside it gives each variable's name, first line and last line.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::array::Array;
use super::column::{Column, Kind, columns};
use super::stream::{Stream, display_name};
use super::text::TextTable;
use super::{Format, MAX_COLUMNS, Options, Rows, Status, decode};
use crate::error::{Error, Result};
use crate::text::number::grouped;

/// The most values in one chain. All of them are held in memory, in 512 MB at this limit.
const MAX_VALUES: usize = 1 << 26;
/// An index of the most columns is far smaller than this.
const MAX_INDEX_BYTES: u64 = 8 << 20;

pub struct Coda {
    index_name: String,
    columns: Vec<Column>,
    /// The positions of each variable's values, counted from 0.
    ranges: Vec<Range<usize>>,
    text: TextTable,
    values: Vec<f64>,
    /// The table, once the whole file has been read.
    array: Option<Array>,
}

/// The paths that the index of the chain at `path` may have: `CODAindex.txt` for `CODAchain1.txt`,
/// `codaIndex.txt` for `coda1.txt`, and `jags.ind` for `jags.out`.
fn index_paths(path: &Path) -> Vec<PathBuf> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some((stem, extension)) = name.trim_end_matches(".gz").rsplit_once('.') else {
        return Vec::new();
    };
    let unnumbered = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    let names = match extension {
        "out" => vec![format!("{stem}.ind"), format!("{unnumbered}.ind")],
        "txt" if unnumbered != stem => {
            let prefix = unnumbered.trim_end_matches("chain").trim_end_matches("Chain");
            vec![format!("{prefix}index.txt"), format!("{prefix}Index.txt")]
        }
        _ => Vec::new(),
    };
    names.into_iter().map(|name| path.with_file_name(name)).collect()
}

/// The variables in the file at `path`, if it is a CODA index.
fn read_index(path: &Path) -> Option<Vec<(String, Range<usize>)>> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path.is_file().then_some(path)?).ok()?;
    file.take(MAX_INDEX_BYTES).read_to_end(&mut bytes).ok()?;
    let mut variables = Vec::new();
    let mut end = 0;
    for line in decode::whole(&bytes).ok()?.lines().filter(|line| !line.trim().is_empty()) {
        let (rest, last) = line.trim().rsplit_once(char::is_whitespace)?;
        let (name, first) = rest.trim_end().rsplit_once(char::is_whitespace)?;
        let range = first.parse::<usize>().ok()?.checked_sub(1)?..last.parse().ok()?;
        if range.start != end || range.is_empty() {
            return None;
        }
        end = range.end;
        variables.push((name.trim().to_owned(), range));
    }
    (!variables.is_empty()).then_some(variables)
}

/// Whether `path` is the CODA index of the chain at `chain`.
pub fn is_coda_index_of(path: &Path, chain: &Path) -> bool {
    index_paths(chain).iter().any(|index| index == path) && read_index(path).is_some()
}

impl Coda {
    /// A reader for the file at `path`, if a CODA index for it lies beside it.
    pub fn beside(path: &Path) -> Result<Option<Self>> {
        let candidates = index_paths(path);
        let found = candidates.iter().find_map(|index| Some((index, read_index(index)?)));
        let Some((index, variables)) = found else {
            return check_is_not_coda(path).map(|()| None);
        };
        let (names, ranges): (Vec<String>, Vec<Range<usize>>) = variables.into_iter().unzip();
        if names.len() > MAX_COLUMNS || ranges.iter().any(|range| range.end > MAX_VALUES) {
            return Err(Error::input(format!(
                "its index lists more than the limit of {} variables or {} values",
                grouped(MAX_COLUMNS as u64),
                grouped(MAX_VALUES as u64),
            ))
            .with_hint("Monitor fewer variables, or thin the chain."));
        }
        let format = Format { header: Some(false), ..Format::default() };
        Ok(Some(Self {
            index_name: display_name(index),
            columns: columns(Some(names), &vec![Kind::Number; ranges.len()]),
            ranges,
            text: TextTable::new(Options { format, follow: false }),
            values: Vec::new(),
            array: None,
        }))
    }

    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub fn notes(&self) -> Vec<String> {
        vec![format!("It is read as CODA, with the variables in {}.", self.index_name)]
    }

    pub fn read(&mut self, stream: &mut Stream, rows: &mut Rows, limit: usize) -> Result<Status> {
        if let Some(array) = &mut self.array {
            return Ok(array.read(rows, limit));
        }
        let mut pairs = Rows::default();
        let status = self.text.read(stream, &mut pairs, usize::MAX)?;
        self.values.extend(pairs.iter().filter_map(|(pair, _)| pair.get(1)));
        let expected = self.ranges.last().map_or(0, |range| range.end);
        if status != Status::Ended && self.values.len() <= expected {
            return Ok(status);
        }
        if self.values.len() != expected || self.text.columns().len() != 2 {
            return Err(Error::input(format!(
                "it does not have the {} lines of an iteration and a value that {} lists",
                grouped(expected as u64),
                self.index_name
            ))
            .with_hint("Check that both files are whole, and from the same run."));
        }
        let values = std::mem::take(&mut self.values);
        let columns = self.ranges.iter().map(|range| values[range.clone()].to_vec()).collect();
        self.array = Some(Array::new(columns, None));
        Ok(Status::Reading)
    }
}

/// Refuses half of a pair with CODA's default names, which would otherwise be misread as a table.
fn check_is_not_coda(path: &Path) -> Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    if name.contains("codachain") {
        return Err(Error::input("it is a CODA chain, but its index is missing or damaged")
            .with_hint("Put the run's CODAindex.txt beside it. If it is not CODA, rename it."));
    }
    if name.contains("codaindex") && read_index(path).is_some() {
        return Err(Error::input("it is a CODA index, which holds no draws")
            .with_hint("Name the chains, as in CODAchain*.txt."));
    }
    Ok(())
}
