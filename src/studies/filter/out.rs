//! `--out`: a row of CSV for each step.

use crate::error::Result;
use crate::methods::particles::StepRecord;
use crate::output::Sink;

pub struct StepTable {
    sink: Sink,
    quantities: usize,
}

impl StepTable {
    /// Writes the header. With several quantities, their columns are numbered.
    pub fn new(sink: Sink, quantities: usize) -> Result<Self> {
        let mut names = vec!["t".to_owned()];
        for quantity in 1..=quantities {
            let suffix = if quantities > 1 { format!("[{quantity}]") } else { String::new() };
            names.extend(["estimate", "std_error", "sd"].map(|name| format!("{name}{suffix}")));
        }
        names.extend(["q05", "q50", "q95", "ess", "resampled", "log_normalizer"].map(String::from));
        sink.write_header(&names)?;
        Ok(Self { sink, quantities })
    }

    fn row(&self, record: &StepRecord) -> Vec<f64> {
        let mut row = vec![record.t as f64];
        for element in &record.posterior.elements {
            row.extend([element.mean.value, element.mean.std_error, element.sd]);
        }
        row.resize(1 + 3 * self.quantities, f64::NAN);
        row.extend(record.posterior.quantiles);
        row.extend([record.ess, record.resampled, record.posterior.log_likelihood.value]);
        row
    }

    pub fn write(&self, records: &[StepRecord]) -> Result<()> {
        let rows: Vec<_> = records.iter().map(|record| self.row(record)).collect();
        let column = |index: usize| Vec::from_iter(rows.iter().map(|row| row[index]));
        self.sink.write_columns(&Vec::from_iter((0..rows.first().map_or(0, Vec::len)).map(column)))
    }
}
