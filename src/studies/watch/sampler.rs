//! The built-in sampler as a source of rows, for a user with no simulator at hand.

use super::FORMULA;
use crate::error::Result;
use crate::input::{Column, Kind, Rows};
use crate::methods::mcmc::Metropolis;
use crate::problem::{Problem, Settings};
use crate::text::number::percent;

/// The operations in one block of rows: a few milliseconds, so that keys stay quick.
const BLOCK_COST: usize = 1 << 20;

pub struct SamplerFeed {
    sampler: Metropolis,
    /// The chain's number, then the variables.
    columns: Vec<Column>,
}

impl SamplerFeed {
    pub fn new(settings: &Settings) -> Result<Self> {
        // In this view a formula is a derived column, and no part of the problem.
        let mut declared = settings.clone();
        declared.unset(&FORMULA);
        let problem = Problem::new(&declared)?;
        let sampler = Metropolis::new(&problem, settings.streams()?.open(0, 0))?;
        let names = std::iter::once(".chain").chain(sampler.names());
        let columns =
            names.map(|name| Column { name: name.to_owned(), kind: Kind::Number }).collect();
        Ok(Self { sampler, columns })
    }

    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Replaces `rows` with up to `limit` draws, from each chain in turn.
    pub fn read(&mut self, rows: &mut Rows, limit: usize) -> Result<()> {
        rows.clear();
        let affordable = (BLOCK_COST / self.sampler.cost()).max(1);
        for _ in 0..limit.min(affordable) {
            let line = self.sampler.draws() + 1;
            let (chain, variables) = self.sampler.draw()?;
            rows.push(std::iter::once(chain as f64).chain(variables), line);
        }
        Ok(())
    }

    pub fn notes(&self) -> Vec<String> {
        let acceptance = percent(self.sampler.acceptance(), 2);
        vec![
            "To watch your own: ./simulate | mcview watch".to_owned(),
            format!("The built-in sampler accepts {acceptance} of its moves."),
        ]
    }
}
