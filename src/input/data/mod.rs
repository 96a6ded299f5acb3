//! The files behind `--data`: any table that [`Reader`](super::Reader) reads, or Stan's JSON.
//!
//! A fault in one variable is kept with that variable, since one that the model does not use must
//! never matter. Only a file whose structure is broken is an error here.

mod json;
mod table;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use rustc_hash::FxHashMap;

use super::stream::display_name;
use super::{STDIN, is_embedded};
use crate::error::{Error, Result};
use crate::text::number::grouped;
use crate::text::plain;

/// The most cells in one file. They take 160 MB, and are refused within about a second.
pub const MAX_CELLS: usize = 20_000_000;
/// The files that are remembered. A problem names far fewer, so none is read twice.
const CACHED_FILES: usize = 32;

#[derive(Debug)]
pub struct DataFile {
    /// The path as messages show it.
    pub name: String,
    pub variables: Vec<DataVariable>,
    /// What was assumed or left out, as sentences that do not name the file.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct DataVariable {
    pub name: String,
    /// `[]` is a number, `[n]` a vector, and `[n, k]` a matrix in row order.
    pub shape: Vec<usize>,
    /// A missing cell is NaN.
    pub values: Arc<[f64]>,
    /// The sorted levels of a column of text. Its values count them from 1.
    pub labels: Vec<String>,
    /// The index of the first missing cell, and its place in words, such as `line 3`.
    pub first_missing: Option<(usize, String)>,
    /// Why the variable cannot be used. It names the file, and is raised only if the model uses it.
    pub fault: Option<Error>,
    places: Arc<Places>,
}

/// Where the cells of a variable are in its file.
#[derive(Debug)]
enum Places {
    /// Each run of consecutive lines, as the index of its first cell and the number of its first line.
    Lines(Vec<(usize, u64)>),
    /// The file is one row, on this line.
    OneLine(u64),
    Elements,
}

impl DataVariable {
    /// `labels` gives the number that stands for each label in `values`, counted from 0.
    fn new(
        name: String,
        shape: Vec<usize>,
        mut values: Vec<f64>,
        labels: FxHashMap<String, usize>,
        places: Arc<Places>,
    ) -> Self {
        let labels = sort_levels(labels, &mut values);
        let missing = values.iter().position(|value| value.is_nan());
        let values = values.into();
        let mut variable =
            Self { name, shape, values, labels, first_missing: None, fault: None, places };
        variable.first_missing = missing.map(|index| (index, variable.place(index)));
        variable
    }

    /// The place of the cell at `index` in words: `line 3` in text, `element 3` in an array.
    pub fn place(&self, index: usize) -> String {
        match (&*self.places, &self.shape[..]) {
            (Places::Lines(runs), _) => {
                let run = runs.partition_point(|&(first, _)| first <= index).saturating_sub(1);
                let (first, line) = runs.get(run).copied().unwrap_or((0, 1));
                format!("line {}", line + (index - first) as u64)
            }
            (Places::OneLine(line), _) => format!("line {line}, entry {}", index + 1),
            (Places::Elements, &[_, width]) if width > 0 => {
                format!("row {}, column {}", index / width + 1, index % width + 1)
            }
            (Places::Elements, _) => format!("element {}", index + 1),
        }
    }
}

/// Sorts the labels, and renumbers `values` from 1 to match. As in R under an English locale, case
/// only breaks ties, with lower case first.
fn sort_levels(labels: FxHashMap<String, usize>, values: &mut [f64]) -> Vec<String> {
    if labels.is_empty() {
        return Vec::new();
    }
    let mut levels: Vec<(String, String, usize)> =
        labels.into_iter().map(|(label, number)| (label.to_lowercase(), label, number)).collect();
    levels.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| b.1.cmp(&a.1)));
    let mut ranks = vec![f64::NAN; levels.len()];
    for (rank, (_, _, number)) in levels.iter().enumerate() {
        ranks[*number] = rank as f64 + 1.0;
    }
    for value in values.iter_mut().filter(|value| !value.is_nan()) {
        *value = ranks.get(*value as usize).copied().unwrap_or(f64::NAN);
    }
    levels.iter().map(|(_, label, _)| plain(label)).collect()
}

fn too_many_cells() -> Error {
    Error::input(format!("it has more than the limit of {} cells", grouped(MAX_CELLS as u64)))
        .with_hint("Cut out the columns that the model uses, or aggregate the rows.")
}

/// What decides whether an earlier reading of a file still holds.
#[derive(PartialEq)]
struct CacheKey {
    path: PathBuf,
    header: Option<bool>,
    /// The size and the modification time. A pipe has none, and never changes once it has ended.
    stamp: Option<(u64, Option<SystemTime>)>,
}

static CACHE: Mutex<Vec<(CacheKey, Arc<DataFile>)>> = Mutex::new(Vec::new());

/// Reads the data at `path`, or returns the last reading if the file has not changed. `-` is stdin.
/// `header` says whether a table starts with a line of names; by default that is inferred.
pub fn read(path: &Path, header: Option<bool>) -> Result<Arc<DataFile>> {
    let metadata = std::fs::metadata(path);
    let is_stdin = path == Path::new(STDIN);
    let is_gone = metadata.is_err() && !is_stdin && !is_embedded(path);
    let file = metadata.ok().filter(|metadata| metadata.is_file() && !is_stdin);
    let stamp = file.map(|metadata| (metadata.len(), metadata.modified().ok()));
    let key = CacheKey { path: path.to_owned(), header, stamp };

    // The lock is held while reading, so that two threads never share out one pipe between them.
    let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, file)) = cache.iter().find(|(known, _)| *known == key && !is_gone) {
        return Ok(Arc::clone(file));
    }
    cache.retain(|(known, _)| known.path != key.path || known.stamp.is_none());
    let name = display_name(path);
    let file = Arc::new(match json::read(path, &name)? {
        Some(variables) => DataFile { name, variables, notes: Vec::new() },
        None => table::read(path, header)?,
    });
    if cache.len() >= CACHED_FILES
        && let Some(oldest) = cache.iter().position(|(known, _)| known.stamp.is_some())
    {
        cache.remove(oldest);
    }
    cache.push((key, Arc::clone(&file)));
    Ok(file)
}
