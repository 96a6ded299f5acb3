//! Output files. Everything that mcview saves goes through a [`Sink`], so that a file appears
//! whole or not at all, and never replaces one that the run reads.

mod destination;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use destination::{Destination, FileId};

use crate::error::{Error, Result};
use crate::text::number;

/// A shared handle to a destination. Writes are not buffered, so pass large pieces.
/// If the last handle is dropped before [`Sink::commit`], a file is left as it was.
#[derive(Clone)]
pub struct Sink {
    name: String,
    destination: Arc<Mutex<Destination>>,
}

impl Sink {
    /// Opens `path`, where `-` is standard output. It fails at once if that cannot be written.
    pub fn create(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let destination = Destination::open(path).map_err(|error| Error::writing(&name, &error))?;
        Ok(Self { name, destination: Arc::new(Mutex::new(destination)) })
    }

    /// Opens `path` unless it is one of `inputs` or standard input, under any name.
    pub fn create_apart_from(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let is_stdin = path != Path::new("-")
            && path.is_file()
            && FileId::of_path(path) == FileId::of_stream(std::io::stdin());
        if is_stdin || inputs.iter().any(|input| is_same_file(path, input)) {
            let message =
                format!("{} is also used by this run, so it is not replaced", path.display());
            return Err(Error::input(message).with_hint("Give the output another name."));
        }
        Self::create(path)
    }

    fn destination(&self) -> MutexGuard<'_, Destination> {
        self.destination.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn close(&self) -> Destination {
        std::mem::replace(&mut self.destination(), Destination::Closed)
    }

    /// Its path, as the user gave it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it writes to standard output, under any name.
    pub fn is_stdout(&self) -> bool {
        matches!(*self.destination(), Destination::Stdout)
    }

    /// Whether it writes to a regular file, which no reader can close.
    pub fn is_file(&self) -> bool {
        matches!(*self.destination(), Destination::File(_))
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        self.destination().write(bytes).map_err(|error| Error::writing(&self.name, &error))
    }

    /// Writes the header of a CSV table. A name that a spreadsheet would run as a formula gets a
    /// leading apostrophe.
    pub fn write_header<S: AsRef<str>>(&self, names: &[S]) -> Result<()> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let cells = names.iter().map(|name| crate::text::plain(name.as_ref())).map(|name| {
            if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name }
        });
        let failed = |error: String| Error::run(format!("cannot write {}: {error}", self.name));
        writer.write_record(cells).map_err(|error| failed(error.to_string()))?;
        self.write(&writer.into_inner().map_err(|error| failed(error.to_string()))?)
    }

    /// Writes rows of a CSV table from columns of equal length. NaN is an empty cell.
    pub fn write_columns<C: AsRef<[f64]>>(&self, columns: &[C]) -> Result<()> {
        let mut text = String::new();
        for row in 0..columns.first().map_or(0, |column| column.as_ref().len()) {
            for value in columns.iter().map(|column| column.as_ref()[row]) {
                if !value.is_nan() {
                    text += &number::exact(value);
                }
                text.push(',');
            }
            text.pop();
            text.push('\n');
        }
        self.write(text.as_bytes())
    }

    /// Leaves the destination as it was.
    pub fn discard(&self) {
        self.close();
    }

    /// Leaves the destination as it was, and returns the file beside it that holds what has been
    /// written so far, if there is one.
    pub fn keep_partial(&self) -> Option<PathBuf> {
        match self.close() {
            Destination::File(replacement) => replacement.keep_partial(),
            _ => None,
        }
    }

    /// Puts the file in its place.
    pub fn commit(&self) -> Result<()> {
        let Destination::File(replacement) = self.close() else { return Ok(()) };
        replacement.commit().map_err(|error| Error::writing(&self.name, &error))
    }
}

/// Whether two paths name one regular file, or would once it is created.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    if one == Path::new("-") || other == Path::new("-") {
        return false;
    }
    if one.exists() {
        return one.is_file() && FileId::of_path(one) == FileId::of_path(other);
    }
    let folder = |path: &Path| FileId::of_path(&path.with_file_name("."));
    one.file_name() == other.file_name() && folder(one).is_some() && folder(one) == folder(other)
}
