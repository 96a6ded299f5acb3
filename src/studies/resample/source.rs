//! Where the weights and their values come from: a list, a file, or a problem.

use std::path::Path;

use super::{LOG_WEIGHTS, MAX_ENTRIES, PARTICLES, VALUES, WEIGHTS};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::input::{STDIN, read_numbers};
use crate::methods::resampling::{Population, WeightedSamples, Weights};
use crate::model::Scope;
use crate::problem::Settings;
use crate::problem::options::{DENSITY, FORMULA, LOG_DENSITY, Opt, PROPOSAL, VAR};

use crate::studies::Sink;
use crate::text::excerpt;

/// Rows of `--out` a write.
const ROWS: usize = 4096;
/// Weighted samples of a problem, when neither `--samples` nor `-n` gives their number.
const DEFAULT_PARTICLES: u64 = 10_000;

pub enum Source {
    Listed { weights: Weights, values: Option<Vec<f64>>, notes: Vec<String> },
    Problem(Box<WeightedSamples>),
}

impl Source {
    pub fn new(settings: &Settings, offspring: Option<u64>) -> Result<Self> {
        let given = |options: &[&'static Opt]| options.iter().copied().find(|o| settings.has(o));
        let listed = given(&[&WEIGHTS, &VALUES, &LOG_WEIGHTS]);
        match (listed, given(&[&VAR, &FORMULA, &PROPOSAL, &DENSITY, &LOG_DENSITY, &PARTICLES])) {
            (Some(listed), Some(posed)) => {
                let message = format!("--{} does not go with --{}", listed.name, posed.name);
                Err(Error::input(message).with_hint(
                    "The weights come either from --weights, or from a problem with a proposal.",
                ))
            }
            (_, Some(_)) => {
                let count = settings.count(&PARTICLES, 1..=MAX_ENTRIES)?;
                let count = count.or(offspring).unwrap_or(DEFAULT_PARTICLES).min(MAX_ENTRIES);
                Ok(Self::Problem(Box::new(WeightedSamples::new(settings, count)?)))
            }
            _ => Self::listed(settings),
        }
    }

    fn listed(settings: &Settings) -> Result<Self> {
        let mut notes = Vec::new();
        let weights = numbers(settings, &WEIGHTS, &mut notes)?.ok_or_else(|| {
            Error::input("there is nothing to resample")
                .with_hint("Give --weights 1,3,5,7, a file of weights, or a problem with -q.")
        })?;
        let checked = if settings.has(&LOG_WEIGHTS) { Weights::from_logs } else { Weights::new };
        let weights = checked(weights)?;
        let values = numbers(settings, &VALUES, &mut notes)?;
        if let Some(values) = &values {
            let shares = weights.shares();
            if values.len() != shares.len() {
                let message =
                    format!("there are {} weights but {} values", shares.len(), values.len());
                return Err(Error::input(message).with_hint("Give one value a weight, or none."));
            }
            if let Some(index) =
                (0..values.len()).find(|&i| shares[i] > 0.0 && !values[i].is_finite())
            {
                return Err(Error::input(format!("value {} is not a finite number", index + 1)));
            }
        }
        Ok(Self::Listed { weights, values, notes })
    }

    /// What was assumed or left out in reading the files.
    pub fn notes(&self) -> &[String] {
        match self {
            Self::Listed { notes, .. } => notes,
            Self::Problem(_) => &[],
        }
    }

    pub fn entries(&self) -> u64 {
        match self {
            Self::Listed { weights, .. } => weights.shares().len() as u64,
            Self::Problem(samples) => samples.count,
        }
    }

    /// How many uniforms it takes to make the entries.
    pub fn uniforms(&self) -> u64 {
        match self {
            Self::Listed { .. } => 0,
            Self::Problem(samples) => samples.uniforms(),
        }
    }

    pub fn population(&self, offspring: u32, cancel: &Cancel) -> Result<Population> {
        let (weights, values, warnings) = match self {
            Self::Listed { weights, values, .. } => (weights.clone(), values.clone(), Vec::new()),
            Self::Problem(samples) => {
                let (weights, values, warnings) = samples.weigh(cancel)?;
                (weights, Some(values), warnings)
            }
        };
        Ok(Population::new(weights, values, warnings, offspring))
    }

    /// Writes each entry as often as `counts` says, in the entries' order.
    pub fn write(&self, out: &Sink, counts: &[u32], cancel: &Cancel) -> Result<()> {
        match self {
            Self::Listed { values: Some(values), .. } => {
                out.write_header(&["value"])?;
                write_copies(out, &[values], counts)
            }
            Self::Listed { .. } => {
                out.write_header(&["index"])?;
                write_copies(
                    out,
                    &[(1..=counts.len()).map(|i| i as f64).collect::<Vec<_>>()],
                    counts,
                )
            }
            Self::Problem(samples) => {
                out.write_header(&samples.names)?;
                samples
                    .replay(cancel, |first, columns| write_copies(out, columns, &counts[first..]))
            }
        }
    }
}

fn write_copies<C: AsRef<[f64]>>(out: &Sink, columns: &[C], counts: &[u32]) -> Result<()> {
    let rows = 0..columns.first().map_or(0, |column| column.as_ref().len());
    let mut copies = rows.flat_map(|row| std::iter::repeat_n(row, counts[row] as usize));
    loop {
        let rows: Vec<usize> = copies.by_ref().take(ROWS).collect();
        if rows.is_empty() {
            return Ok(());
        }
        let pick = |column: &C| rows.iter().map(|&row| column.as_ref()[row]).collect::<Vec<_>>();
        out.write_columns(&columns.iter().map(pick).collect::<Vec<_>>())?;
    }
}

/// The numbers of a `LIST|FILE` option. Plain numbers are a list even if a file has that name;
/// the entries of a list may also be constant formulas. A file's notes are added to `notes`.
fn numbers(settings: &Settings, option: &Opt, notes: &mut Vec<String>) -> Result<Option<Vec<f64>>> {
    let Some(text) = settings.text(option) else { return Ok(None) };
    let context = format!("--{}", option.name);
    let list = text.trim().strip_prefix('[').and_then(|t| t.strip_suffix(']')).unwrap_or(text);
    let list = list.trim().trim_end_matches(',');
    let plain: Result<Vec<f64>, _> = list.split_whitespace().map(str::parse).collect();
    let path = Path::new(text);
    let numbers = match plain {
        Ok(numbers) if numbers.is_empty() => Err(Error::input("the list is empty")),
        Ok(numbers) => Ok(numbers),
        Err(_) if text == STDIN || path.exists() => {
            read_numbers(path, settings.header()?, MAX_ENTRIES as usize).map(|list| {
                notes.extend(list.notes.iter().map(|note| format!("{context}: {note}")));
                list.numbers
            })
        }
        Err(_) => match entries(list).enumerate().map(entry).collect() {
            Err(_) if !list.contains([',', '(']) => Err(Error::input(format!(
                "`{}` is neither a file nor a list of numbers such as 1,3,5,7",
                excerpt(text, 200)
            ))),
            numbers => numbers,
        },
    };
    numbers.map(Some).map_err(|error| error.within(&context))
}

/// Splits at the commas outside brackets.
fn entries(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |c| {
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        c == ',' && depth == 0
    })
}

fn entry((index, text): (usize, &str)) -> Result<f64> {
    let value = text.trim().parse().or_else(|_| Scope::default().number(text));
    value.map_err(|error| error.within(&format!("entry {}", index + 1)))
}
