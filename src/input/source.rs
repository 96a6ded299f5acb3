//! Where bytes come from: a file, which may still be growing, a pipe, or the gallery.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::pipe::Pipe;
use super::{Format, embedded};
use crate::error::Error;

/// The path that stands for standard input.
pub const STDIN: &str = "-";
/// Bytes read at a time: enough to hide the system call, few enough to stay in cache.
pub const CHUNK: usize = 256 << 10;
/// The longest that one wait for more input lasts.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// How to read a table.
#[derive(Clone, Copy, Default)]
pub struct Options {
    pub format: Format,
    /// The end of a file is not the end of the table.
    pub follow: bool,
}

/// The outcome of one read.
pub enum Chunk {
    Bytes,
    /// Nothing has come yet, but more may.
    Nothing,
    End,
    /// This many bytes of a pipe were read earlier and not kept.
    Gap(u64),
    /// A followed file was truncated or replaced.
    Rewritten,
}

impl Chunk {
    /// The error for a [`Chunk::Gap`] in a format that cannot be read past one.
    pub fn gap_error() -> Error {
        Error::input("the pipe was too long to keep, and cannot be read again")
            .with_hint("Save it to a file first.")
    }
}

pub enum Source {
    File { file: File, path: PathBuf, position: u64, follow: bool },
    Pipe { pipe: Arc<Pipe>, position: u64 },
    Embedded(&'static [u8]),
}

/// Whether stdin is a pipe or a file, rather than a terminal or the null device.
pub fn is_stdin_fed() -> bool {
    !io::stdin().is_terminal()
        && !std::fs::metadata("/dev/stdin").is_ok_and(|stdin| is_device(&stdin))
}

impl Source {
    pub fn open(path: &Path, follow: bool) -> io::Result<Self> {
        if let Some(contents) = embedded::contents(path) {
            return contents.map(Self::Embedded);
        }
        let terminal = || io::Error::other("it is the terminal, not a file or a pipe");
        if path == Path::new(STDIN) {
            if io::stdin().is_terminal() {
                return Err(terminal());
            }
        } else {
            let metadata = std::fs::metadata(path)?;
            if metadata.is_dir() {
                return Err(io::Error::other("it is a directory"));
            }
            if metadata.is_file() {
                let file = File::open(path)?;
                let path = path.to_owned();
                return Ok(Self::File { file, path, position: 0, follow });
            }
            if is_device(&metadata) && File::open(path)?.is_terminal() {
                return Err(terminal());
            }
        }
        Ok(Self::Pipe { pipe: Pipe::at(path)?, position: 0 })
    }

    /// Replaces the contents of `buffer` with the next bytes. Never blocks on a pipe.
    pub fn read(&mut self, buffer: &mut Vec<u8>) -> io::Result<Chunk> {
        buffer.clear();
        match self {
            Self::Embedded([]) => Ok(Chunk::End),
            Self::Embedded(unread) => unread.read_to_end(buffer).map(|_| Chunk::Bytes),
            Self::Pipe { pipe, position } => pipe.read(position, buffer),
            Self::File { file, path, position, follow } => {
                let count = file.take(CHUNK as u64).read_to_end(buffer)?;
                *position += count as u64;
                if count > 0 {
                    return Ok(Chunk::Bytes);
                }
                if !*follow {
                    return Ok(Chunk::End);
                }
                let open = file.metadata()?;
                let is_rewritten = std::fs::metadata(path)
                    .is_ok_and(|named| named.len() < *position || !is_same_file(&named, &open));
                Ok(if is_rewritten { Chunk::Rewritten } else { Chunk::Nothing })
            }
        }
    }

    /// Sleeps for a moment, or until a pipe has more.
    pub fn wait(&self) {
        match self {
            Self::Pipe { pipe, position } => pipe.wait(*position, POLL_INTERVAL),
            Self::File { .. } | Self::Embedded(_) => std::thread::sleep(POLL_INTERVAL),
        }
    }

    /// Whether the input arrives as it is produced, so that its end is not known.
    pub fn is_live(&self) -> bool {
        !matches!(self, Self::File { follow: false, .. } | Self::Embedded(_))
    }
}

#[cfg(unix)]
fn is_device(metadata: &std::fs::Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_char_device(&metadata.file_type())
}

#[cfg(unix)]
fn is_same_file(a: &std::fs::Metadata, b: &std::fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
fn is_device(_: &std::fs::Metadata) -> bool {
    false
}

#[cfg(not(unix))]
fn is_same_file(a: &std::fs::Metadata, b: &std::fs::Metadata) -> bool {
    a.created().ok() == b.created().ok()
}
