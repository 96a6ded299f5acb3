//! What each column of the table is for.

use rustc_hash::{FxHashMap, FxHashSet};

use super::derived::{Derived, element};
use super::weights::{Weighting, weighting};
use super::{CHAIN, COLUMN, FORMULA};
use crate::error::{Error, Result};
use crate::input::{Column, Kind};
use crate::problem::Settings;
use crate::problem::options::Opt;
use crate::text::{excerpt, nearest};

/// The columns that R's posterior package and Stan add to say where a draw is from.
const CHAIN_NAMES: [&str; 2] = [".chain", "chain__"];
const POSITION_NAMES: [&str; 2] = [".iteration", ".draw"];
/// The flag of a divergent transition in Stan, and in PyMC and NumPyro.
const DIVERGENT_NAMES: [&str; 3] = ["divergent__", "n_divergent__", "diverging"];
/// The most names that a message lists.
const LISTED: usize = 8;

pub struct ColumnRoles {
    /// The first table's name and columns, which every index here refers to.
    first: String,
    columns: Vec<Column>,
    /// The columns that are reported, before the derived ones.
    pub reported: Vec<usize>,
    pub derived: Vec<Derived>,
    pub chain: Option<usize>,
    pub weight: Option<Weighting>,
    /// Stan's own columns, which are set apart.
    pub sampler: Vec<String>,
    pub divergent: Option<usize>,
    pub notes: Vec<String>,
}

/// The first few of `names`.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.into_iter().collect();
    match names.split_at_checked(LISTED) {
        Some((first, rest)) if !rest.is_empty() => {
            format!("{} and {} more", first.join(", "), rest.len())
        }
        _ => names.join(", "),
    }
}

pub fn column_hint(word: &str, columns: &[Column]) -> String {
    let names = || columns.iter().filter(|c| c.kind != Kind::Ignored).map(|c| c.name.as_str());
    match nearest(word, names()).filter(|name| *name != word) {
        Some(name) => format!("Did you mean `{name}`?"),
        None => format!("The columns are {}.", listed(names())),
    }
}

/// The column with this name, or else at this position, counted from 1.
fn position(word: &str, columns: &[Column]) -> Option<usize> {
    let numbered = || word.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < columns.len());
    columns.iter().position(|column| column.name == word).or_else(numbered)
}

pub fn find(option: &Opt, word: &str, columns: &[Column]) -> Result<usize> {
    let refuse =
        |what: &str| Error::input(format!("--{}: {what} `{}`", option.name, excerpt(word, 40)));
    let index = position(word.trim(), columns)
        .ok_or_else(|| refuse("there is no column").with_hint(column_hint(word, columns)))?;
    if columns[index].is_numeric() || option.name == CHAIN.name {
        return Ok(index);
    }
    Err(refuse("there are no numbers in column"))
}

/// The columns that `--column` names: each by name, as a vector, or in a comma list.
fn chosen(settings: &Settings, columns: &[Column]) -> Result<Vec<usize>> {
    let mut chosen = Vec::new();
    for list in settings.list(&COLUMN) {
        let is_one = position(list, columns).is_some();
        for word in list.split(|c| c == ',' && !is_one).map(str::trim) {
            let is_element = |&index: &usize| {
                columns[index].is_numeric()
                    && element(&columns[index].name).is_some_and(|(vector, _)| vector == word)
            };
            let elements: Vec<usize> = (0..columns.len()).filter(is_element).collect();
            match find(&COLUMN, word, columns) {
                Err(_) if !elements.is_empty() => chosen.extend(elements),
                found => chosen.push(found?),
            }
        }
    }
    let mut seen = FxHashSet::default();
    chosen.retain(|index| seen.insert(*index));
    Ok(chosen)
}

impl ColumnRoles {
    pub fn new(settings: &Settings, first: &str, columns: &[Column]) -> Result<Self> {
        let given = |option: &Opt| {
            settings.text(option).map(|word| find(option, word, columns)).transpose()
        };
        let named =
            |names: &[&str]| columns.iter().position(|column| names.contains(&&*column.name));
        let chain = given(&CHAIN)?.or(named(&CHAIN_NAMES));
        let (weight, weight_note) = weighting(settings, columns)?;
        let is_free = |&index: &usize| {
            chain != Some(index)
                && weight.as_ref().is_none_or(|weight| weight.column != index)
                && !POSITION_NAMES.contains(&&*columns[index].name)
        };
        let free = || (0..columns.len()).filter(is_free);
        let (mut sampler, mut reported): (Vec<usize>, Vec<usize>) = free()
            .filter(|&index| columns[index].is_numeric())
            .partition(|&index| columns[index].name.ends_with("__"));
        let names = |indices: &[usize]| listed(indices.iter().map(|&index| &*columns[index].name));
        let mut notes = Vec::from_iter(weight_note);
        if settings.has(&COLUMN) {
            reported = chosen(settings, columns)?;
            sampler.retain(|index| !reported.contains(index));
        } else {
            if reported.is_empty() {
                std::mem::swap(&mut sampler, &mut reported);
            }
            let text: Vec<usize> =
                free().filter(|&index| columns[index].kind == Kind::Text).collect();
            notes
                .extend((!text.is_empty()).then(|| format!("Left out as text: {}.", names(&text))));
        }
        if let Some(index) = named(&["chain", "Chain", "walker"]).filter(|_| chain.is_none()) {
            notes.push(format!("To compare chains, pass --chain {}.", columns[index].name));
        }
        let derived = settings.list(&FORMULA).iter().map(|formula| Derived::new(formula, columns));
        let derived = derived.collect::<Result<Vec<_>>>()?;
        if reported.is_empty() && derived.is_empty() {
            return Err(Error::input(format!("{first} has no column of numbers left to report")));
        }
        Ok(Self {
            first: first.to_owned(),
            columns: columns.to_vec(),
            reported,
            derived,
            chain,
            weight,
            sampler: sampler.iter().map(|&index| columns[index].name.clone()).collect(),
            divergent: named(&DIVERGENT_NAMES),
            notes,
        })
    }

    /// The names of the reported columns, then of the derived ones.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        let derived = self.derived.iter().flat_map(|derived| &derived.names);
        self.reported.iter().map(|&index| &self.columns[index].name).chain(derived)
    }

    /// Whether the result at `index` is an integral.
    pub fn is_integrand(&self, index: usize) -> bool {
        let weighted = self.weight.as_ref().zip(self.reported.get(index));
        weighted.is_some_and(|(weight, column)| weight.integrands.contains(column))
    }

    /// Where each column that has a role lies in another table, whose order may differ.
    pub fn locate(&self, name: &str, columns: &[Column]) -> Result<Vec<usize>> {
        let places: FxHashMap<&str, usize> =
            columns.iter().map(|column| &*column.name).zip(0..).collect();
        let inputs = self.derived.iter().flat_map(|derived| &derived.inputs);
        let weight = self.weight.as_ref().map(|weight| weight.column);
        let special = self.chain.into_iter().chain(weight).chain(self.divergent);
        let mut located = vec![0; self.columns.len()];
        for index in self.reported.iter().chain(inputs).copied().chain(special) {
            let wanted = &self.columns[index];
            let place = places
                .get(&*wanted.name)
                .filter(|&&at| columns[at].is_numeric() == wanted.is_numeric());
            located[index] = *place.ok_or_else(|| {
                Error::input(format!("{name} lacks the column `{}` of {}", wanted.name, self.first))
                    .with_hint(
                        "Files are chains of one run. Choose the columns they share with --column.",
                    )
            })?;
        }
        Ok(located)
    }
}
