//! Where `--out` goes: standard output, or a file that appears whole or not at all.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::text::number;

enum Target {
    Stdout,
    /// A pipe or a device, which cannot be replaced.
    Stream(File),
    /// A temporary file beside the destination, deleted unless committed.
    Pending(NamedTempFile, PathBuf),
    Closed,
}

/// A handle to the destination. Writes are not buffered: pass large pieces.
#[derive(Clone)]
pub struct Sink {
    name: String,
    target: Arc<Mutex<Target>>,
}

impl Sink {
    /// Opens `path`; `-` is standard output.
    pub fn create(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let target = Self::open(path).map_err(|error| Error::writing(&name, &error))?;
        Ok(Self { name, target: Arc::new(Mutex::new(target)) })
    }

    fn open(path: &Path) -> std::io::Result<Target> {
        if path == Path::new("-") {
            return Ok(Target::Stdout);
        }
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|file| !file.is_file())
            || path.starts_with("/dev/fd")
            || path == Path::new("/dev/stdout")
        {
            return Ok(Target::Stream(File::options().append(true).open(path)?));
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = path.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
        folder.metadata()?;
        // Made as any file is, so that it gets the user's usual permissions.
        let file =
            tempfile::Builder::new().prefix(".mcview-").make_in(folder, |p| File::create_new(p))?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Target::Pending(file, path))
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        match &mut *self.target.lock().unwrap_or_else(PoisonError::into_inner) {
            Target::Stdout => {
                let mut stdout = std::io::stdout().lock();
                stdout.write_all(bytes).and_then(|()| stdout.flush())
            }
            Target::Stream(file) => file.write_all(bytes),
            Target::Pending(file, _) => file.as_file_mut().write_all(bytes),
            Target::Closed => Err(std::io::Error::other("it is already closed")),
        }
        .map_err(|error| Error::writing(&self.name, &error))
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
        *self.target.lock().unwrap_or_else(PoisonError::into_inner) = Target::Closed;
    }

    /// Puts the file in its place.
    pub fn commit(&self) -> Result<()> {
        let mut target = self.target.lock().unwrap_or_else(PoisonError::into_inner);
        let Target::Pending(file, path) = std::mem::replace(&mut *target, Target::Closed) else {
            return Ok(());
        };
        let persisted = file.as_file().sync_all().and_then(|()| Ok(file.persist(path)?));
        persisted.map(drop).map_err(|error| Error::writing(&self.name, &error))
    }
}
