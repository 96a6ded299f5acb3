//! A table's columns: what each holds, and what it is called.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::text::{excerpt, plain};

/// Longer names are cut.
const MAX_NAME: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Text,
    /// Nothing but missing values so far.
    Empty,
    /// Row names, and the nothing after a trailing delimiter.
    Ignored,
}

#[derive(Clone, Debug)]
pub struct Column {
    /// Unique in its table, and safe to print.
    pub name: String,
    pub kind: Kind,
}

impl Column {
    /// Whether it holds numbers, or may yet.
    pub fn is_numeric(&self) -> bool {
        matches!(self.kind, Kind::Number | Kind::Empty)
    }
}

/// A name from a file as it is shown: safe to print, and not too long.
pub fn shown(name: &str) -> String {
    plain(&excerpt(name, MAX_NAME))
}

/// Gives each column a unique name. Unnamed ones are `x` alone, or `x1`, `x2` and so on, and a
/// repeated name gets a suffix. No name that is made up here is one that the file uses.
pub fn columns(names: Option<Vec<String>>, kinds: &[Kind]) -> Vec<Column> {
    let is_alone = kinds[1..].iter().all(|&kind| kind == Kind::Empty);
    let has_row_names =
        !is_alone && names.as_ref().is_some_and(|names| matches!(&*names[0], "" | "Unnamed: 0"));
    let mut given: Vec<String> = names.iter().flatten().map(|name| shown(name)).collect();
    given.resize(kinds.len(), String::new());
    let reserved: FxHashSet<&str> = given.iter().map(String::as_str).collect();
    let mut uses: FxHashMap<String, usize> = FxHashMap::default();
    let mut taken = FxHashSet::default();
    let mut columns = Vec::new();
    for (index, (given, &kind)) in given.iter().zip(kinds).enumerate() {
        let base = match given.is_empty() {
            false => given.clone(),
            true if is_alone && index == 0 => "x".to_owned(),
            true => format!("x{}", index + 1),
        };
        let is_free = |name: &String| name == given || !reserved.contains(name.as_str());
        let count = uses.entry(base.clone()).or_default();
        // The first column that the file gives this name has the right to it.
        if !given.is_empty() && !taken.contains(given) {
            *count = 0;
        }
        let name = loop {
            *count += 1;
            let name = if *count == 1 { base.clone() } else { format!("{base}_{count}") };
            if is_free(&name) && taken.insert(name.clone()) {
                break name;
            }
        };
        let is_trailing = kind == Kind::Empty && given.is_empty() && index + 1 == kinds.len();
        let is_ignored = if index == 0 { has_row_names } else { is_trailing };
        columns.push(Column { name, kind: if is_ignored { Kind::Ignored } else { kind } });
    }
    columns
}
