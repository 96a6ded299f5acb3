//! A table's columns: what each holds, and what it is called.

use rustc_hash::FxHashMap;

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

/// Gives each column a unique name: unnamed ones are `x` alone, or `x1`, `x2` and so on.
pub fn columns(names: Option<Vec<String>>, kinds: &[Kind]) -> Vec<Column> {
    let is_alone = kinds[1..].iter().all(|&kind| kind == Kind::Empty);
    let mut uses: FxHashMap<String, usize> = FxHashMap::default();
    let column = |(index, &kind): (usize, &Kind)| {
        let given = names.as_ref().map(|names| names[index].as_str());
        let is_row_name = index == 0 && !is_alone && matches!(given, Some("" | "Unnamed: 0"));
        let given = given.filter(|name| !name.is_empty());
        let is_trailing = kind == Kind::Empty && given.is_none() && index + 1 == kinds.len();
        let mut name = match given {
            Some(name) => plain(&excerpt(name, MAX_NAME)),
            None if is_alone && index == 0 => "x".to_owned(),
            None => format!("x{}", index + 1),
        };
        while let Some(count) = uses.get_mut(&name) {
            *count += 1;
            name = format!("{name}_{count}");
        }
        uses.insert(name.clone(), 1);
        let is_ignored = is_row_name || (is_trailing && index > 0);
        Column { name, kind: if is_ignored { Kind::Ignored } else { kind } }
    };
    kinds.iter().enumerate().map(column).collect()
}
