//! `--dump` and `--raw`: the generator's own output, for other programs to read.

use super::{DUMP, Findings, Pictures, RAW, Report};
use crate::error::{Error, Result};
use crate::problem::{MAX_SAMPLES, Settings};
use crate::random::Stream;
use crate::studies::{self, Context, Detail, Progress, Sink, Status, Study};

/// Values a write. It is even, so that no 64-bit output is split between two.
const BLOCK: u64 = 1 << 14;
/// The words that `--raw` writes to a file without `-n` or `--max-time`. A pipe has no bound, since
/// its reader ends the run.
const FILE_WORDS: u64 = 1_000_000;

pub struct Output {
    theory: Report,
    stream: Stream,
    is_binary: bool,
    count: u64,
    budget: u64,
    out: Sink,
}

impl Output {
    /// `None` unless the settings ask for output and there is somewhere to put it.
    pub fn requested(
        settings: &Settings,
        context: &Context,
        stream: &Stream,
    ) -> Result<Option<Self>> {
        let is_binary = settings.has(&RAW);
        let budget = match settings.count(&DUMP, 0..=MAX_SAMPLES)? {
            Some(_) if is_binary => {
                return Err(Error::input("--dump prints text and --raw writes binary: give one")
                    .with_hint("For N binary words, use `--raw -n N`."));
            }
            Some(count) => count,
            None if is_binary && context.out.as_ref().is_some_and(Sink::is_file) => {
                context.budget(settings, FILE_WORDS, FILE_WORDS)?
            }
            None if is_binary => settings.samples()?.unwrap_or(MAX_SAMPLES),
            None => return Ok(None),
        };
        let theory = Report::of(settings.generator()?, settings.seed()?);
        let stream = stream.clone();
        Ok(context.out.clone().map(|out| Self { theory, stream, is_binary, count: 0, budget, out }))
    }
}

impl Study for Output {
    fn advance(&mut self, steps: u64) -> Result<Status> {
        let end = self.count.saturating_add(steps).min(self.budget);
        while self.count < end {
            let size = (self.budget - self.count).min(BLOCK);
            let bytes = if self.is_binary {
                let mut words = vec![[0; 4]; size as usize];
                self.stream.fill_words(&mut words);
                words.into_flattened()
            } else {
                (0..size)
                    .map(|_| self.stream.output().to_string() + "\n")
                    .collect::<String>()
                    .into()
            };
            self.out.write(&bytes)?;
            self.count += size;
        }
        Ok(if self.count == self.budget { Status::Done } else { Status::Running })
    }

    fn progress(&self) -> Progress {
        let budget = Some(self.budget).filter(|&budget| budget < MAX_SAMPLES);
        Progress { steps: self.count, unit: "values", budget, evaluations: self.count }
    }

    fn findings(&mut self, _: Detail) -> studies::Findings {
        Findings { results: [self.theory.clone()], pictures: Pictures::default() }.into()
    }
}
