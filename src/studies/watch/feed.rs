//! Where rows come from: the user's files and pipes, or the built-in sampler.

use std::path::Path;

use super::sampler::SamplerFeed;
use super::{DECIMAL, DELIMITER, FILES, FOLLOW, TARGET_DENSITY, TARGET_LOG_DENSITY, TARGET_VAR};
use crate::error::{Error, Result};
use crate::input::{
    self, Column, Decimal, Delimiter, Format, Purpose, Reader, Rows, STDIN, Status,
};
use crate::problem::Settings;
use crate::studies::Mode;

/// The most chains, and so the most files.
pub const MAX_CHAINS: usize = 1000;

pub enum Feed {
    Table(Box<Reader>),
    Sampler(Box<SamplerFeed>),
}

fn format(settings: &Settings) -> Result<Format> {
    let delimiter = settings.parsed(&DELIMITER, "comma, semicolon, tab, space or bar", |word| {
        Some(match word {
            "comma" | "," => Delimiter::COMMA,
            "semicolon" | ";" => Delimiter::SEMICOLON,
            "tab" | "\\t" => Delimiter::TAB,
            "space" => Delimiter::Spaces,
            "bar" | "|" => Delimiter::BAR,
            _ => return None,
        })
    })?;
    let decimal = settings.parsed(&DECIMAL, "point or comma", |word| match word {
        "point" | "." => Some(Decimal::Point),
        "comma" | "," => Some(Decimal::Comma),
        _ => None,
    })?;
    Ok(Format { delimiter, decimal, header: settings.header()?, purpose: Purpose::Draws })
}

impl Feed {
    /// Opens everything that the settings ask to watch.
    pub fn open_all(settings: &Settings, mode: Mode) -> Result<Vec<Self>> {
        let files = settings.list(&FILES);
        if files.is_empty() && settings.has(&TARGET_VAR) {
            return Ok(vec![Self::Sampler(Box::new(SamplerFeed::new(settings)?))]);
        }
        let for_sampler = [&TARGET_VAR, &TARGET_DENSITY, &TARGET_LOG_DENSITY];
        // In the explorer, typing a file's name into the example is how one opens it.
        if let Some(option) = for_sampler.iter().find(|option| settings.has(option))
            && mode == Mode::Headless
        {
            let message = format!("--{} is for the built-in sampler, not for data", option.name);
            return Err(Error::input(message).with_hint("Give either data or -v declarations."));
        }
        if files.is_empty() && !input::is_stdin_fed() {
            return Err(Error::input("there is no input to watch").with_hint(
                "Pipe numbers in (./simulate | mcview watch), name files, or try -e metropolis.",
            ));
        }
        if files.len() > MAX_CHAINS {
            return Err(Error::input(format!(
                "there are more files than the limit of {MAX_CHAINS}"
            )));
        }
        // Counting the same draws twice would make the error bar too narrow.
        if let Some(twice) = (1..files.len()).find(|&index| files[..index].contains(&files[index]))
        {
            return Err(Error::input(format!("{} is named twice", files[twice])));
        }
        if mode == Mode::Explorer {
            input::keep_for_replay();
        }
        let options = input::Options { format: format(settings)?, follow: settings.has(&FOLLOW) };
        // A pattern such as CODA*.txt names the index too, which each chain finds for itself.
        let is_index = |path: &str| {
            files.iter().any(|chain| input::is_coda_index_of(path.as_ref(), chain.as_ref()))
        };
        let tables = files.iter().map(String::as_str).filter(|path| !is_index(path));
        let paths = tables.chain(files.is_empty().then_some(STDIN));
        paths
            .map(|path| Ok(Self::Table(Box::new(Reader::open(Path::new(path), options)?))))
            .collect()
    }

    pub fn reader(&self) -> Option<&Reader> {
        match self {
            Self::Table(reader) => Some(reader),
            Self::Sampler(_) => None,
        }
    }

    pub fn name(&self) -> &str {
        self.reader().map_or("Metropolis", Reader::name)
    }

    /// Empty until the table's first rows have come.
    pub fn columns(&self) -> &[Column] {
        match self {
            Self::Table(reader) => reader.columns(),
            Self::Sampler(sampler) => sampler.columns(),
        }
    }

    pub fn read(&mut self, rows: &mut Rows, limit: usize) -> Result<Status> {
        match self {
            Self::Table(reader) => reader.read(rows, limit),
            Self::Sampler(sampler) => sampler.read(rows, limit).map(|()| Status::Reading),
        }
    }

    /// Whether draws arrive as they are produced, so that waiting can bring more.
    pub fn is_live(&self) -> bool {
        self.reader().is_none_or(Reader::is_live)
    }

    pub fn notes(&self) -> Vec<String> {
        match self {
            Self::Table(reader) => reader.notes(),
            Self::Sampler(sampler) => sampler.notes(),
        }
    }
}
