//! Where the weights and their values come from: a list, a file, or a problem.

use std::path::Path;
use std::sync::Arc;

use super::particles::Particles;
use super::{LOG_WEIGHTS, MAX_ENTRIES, PARTICLES, VALUES, WEIGHTS, pictures};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::input::{STDIN, read_numbers};
use crate::methods::resampling::{CumulativeWeights, Weights};
use crate::model::Scope;
use crate::problem::Settings;
use crate::problem::options::{DENSITY, FORMULA, LOG_DENSITY, Opt, PROPOSAL, VAR};
use crate::stats::histogram::Histogram;
use crate::stats::{Code, Warning};
use crate::studies::Sink;
use crate::text::{excerpt, number};

/// Rows of `--out` a write.
const ROWS: usize = 4096;
/// An effective size is low when it is below this, and below a twentieth of the entries.
const LOW_ESS: f64 = 30.0;

pub enum Source {
    Listed { weights: Weights, values: Option<Vec<f64>> },
    Problem(Box<Particles>),
}

/// The weighted entries, ready to resample.
pub struct Population {
    pub weights: Weights,
    pub ladder: Arc<CumulativeWeights>,
    pub ess: f64,
    /// Zero where the weight is.
    pub values: Option<Vec<f64>>,
    /// The weighted mean of the values.
    pub mean: f64,
    /// The size of the values about their mean, to keep their squares in range.
    pub scale: f64,
    pub histogram: Histogram,
    pub warnings: Vec<Warning>,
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
            (_, Some(_)) => Ok(Self::Problem(Box::new(Particles::new(settings, offspring)?))),
            _ => Self::listed(settings),
        }
    }

    fn listed(settings: &Settings) -> Result<Self> {
        let weights = numbers(settings, &WEIGHTS)?.ok_or_else(|| {
            Error::input("there is nothing to resample")
                .with_hint("Give --weights 1,3,5,7, a file of weights, or a problem with -q.")
        })?;
        let checked = if settings.has(&LOG_WEIGHTS) { Weights::from_logs } else { Weights::new };
        let weights = checked(weights)?;
        let values = numbers(settings, &VALUES)?;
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
        Ok(Self::Listed { weights, values })
    }

    pub fn entries(&self) -> u64 {
        match self {
            Self::Listed { weights, .. } => weights.shares().len() as u64,
            Self::Problem(particles) => particles.count,
        }
    }

    /// How many uniforms it takes to make the entries.
    pub fn uniforms(&self) -> u64 {
        match self {
            Self::Listed { .. } => 0,
            Self::Problem(particles) => particles.uniforms(),
        }
    }

    pub fn population(&self, offspring: u32, cancel: &Cancel) -> Result<Population> {
        let (weights, mut values, mut warnings) = match self {
            Self::Listed { weights, values } => (weights.clone(), values.clone(), Vec::new()),
            Self::Problem(particles) => {
                let (weights, values, warnings) = particles.weigh(cancel)?;
                (weights, Some(values), warnings)
            }
        };
        let shares = weights.shares();
        let ess = weights.ess();
        let unweighted =
            values.iter_mut().flatten().zip(shares).filter(|(_, share)| **share == 0.0);
        unweighted.for_each(|(value, _)| *value = 0.0);
        let weighted = || values.iter().flatten().zip(shares).filter(|(_, share)| **share > 0.0);
        let mean: f64 = weighted().map(|(value, share)| value * share).sum();
        let scale = weighted().map(|(value, share)| (value - mean).abs() * share).sum::<f64>();
        if ess < LOW_ESS.min(shares.len() as f64 / 20.0) {
            let message = format!(
                "The {} weights are worth {} equal ones, so the offspring are copies of a few \
                 entries under any scheme. Try a proposal closer to the target.",
                number::grouped(shares.len() as u64),
                number::significant(ess, 2)
            );
            warnings.push(Warning::new(Code::LowEss, message));
        }
        let ladder = Arc::new(CumulativeWeights::new(&weights, offspring));
        let scale = scale.max(f64::MIN_POSITIVE);
        let histogram = pictures::histogram(shares, values.as_deref());
        Ok(Population { weights, ladder, ess, values, mean, scale, histogram, warnings })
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
            Self::Problem(particles) => {
                out.write_header(&particles.names)?;
                particles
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
/// the entries of a list may also be constant formulas.
fn numbers(settings: &Settings, option: &Opt) -> Result<Option<Vec<f64>>> {
    let Some(text) = settings.text(option) else { return Ok(None) };
    let context = format!("--{}", option.name);
    let list = text.trim().strip_prefix('[').and_then(|t| t.strip_suffix(']')).unwrap_or(text);
    let list = list.trim().trim_end_matches(',');
    let plain: Result<Vec<f64>, _> = list.split_whitespace().map(str::parse).collect();
    let path = Path::new(text);
    let numbers = match plain {
        Ok(numbers) if numbers.is_empty() => Err(Error::input("the list is empty")),
        Ok(numbers) => Ok(numbers),
        Err(_) if text == STDIN || path.exists() => read_numbers(path, MAX_ENTRIES as usize),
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
