//! What a path given for output turns out to be, and how a regular file is replaced safely.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::Access;

/// The most symbolic links that are followed, as in Linux.
const MAX_LINKS: usize = 40;
/// The most bytes of a file's name that go into its partial file's name. It leaves room for the
/// suffix within the usual limit of 255.
const MAX_STEM_BYTES: usize = 200;
/// How many partial files of one name may exist at once.
const MAX_PARTIAL_FILES: u32 = 10_000;

/// What makes two paths the same file, whatever links lead to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    fn new(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }

    pub fn of_path(path: &Path) -> Option<Self> {
        path.metadata().ok().as_ref().map(Self::new)
    }

    pub fn of_stream(stream: impl AsFd) -> Option<Self> {
        duplicate(stream).and_then(|file| file.metadata()).ok().as_ref().map(Self::new)
    }
}

fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

pub enum Destination {
    Stdout,
    /// A pipe, a device or an inherited descriptor, which cannot be replaced.
    Stream(File),
    File(Replacement),
    Closed,
}

impl Destination {
    /// Fails now if writing to `path` would fail later.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::Stdout);
        }
        let existing = match path.metadata() {
            Ok(existing) => existing,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Replacement::prepare(path, None).map(Self::File);
            }
            Err(error) => return Err(error),
        };
        if existing.is_dir() {
            return Err(io::Error::other("it is a folder"));
        }
        // A file that is already open as a standard stream must be written through that stream,
        // or the two would overwrite each other. /dev/null can be opened any number of times.
        let id = Some(FileId::new(&existing));
        if !existing.file_type().is_char_device() || io::stdout().is_terminal() {
            if id == FileId::of_stream(io::stdout()) {
                return Ok(Self::Stdout);
            }
            if id == FileId::of_stream(io::stderr()) {
                return duplicate(io::stderr()).map(Self::Stream);
            }
        }
        if !existing.is_file() || path.starts_with("/dev/fd") || path.starts_with("/proc") {
            return File::options().append(true).open(path).map(Self::Stream);
        }
        // Renaming over a file needs no permission on the file itself, so that is checked here.
        if existing.permissions().readonly() || rustix::fs::access(path, Access::WRITE_OK).is_err()
        {
            return Err(io::Error::other("it is write-protected"));
        }
        Replacement::prepare(path, Some(existing.permissions())).map(Self::File)
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Stdout => {
                let mut stdout = io::stdout().lock();
                stdout.write_all(bytes).and_then(|()| stdout.flush())
            }
            Self::Stream(file) => file.write_all(bytes),
            Self::File(replacement) => replacement.partial()?.file.write_all(bytes),
            Self::Closed => Err(io::Error::other("it is already closed")),
        }
    }
}

/// A regular file in the making. It is written as `NAME.partial`, and renamed once it is whole.
/// The name is visible on purpose: whatever a crash or SIGKILL leaves behind says what it is.
pub struct Replacement {
    path: PathBuf,
    /// Those of the file that is replaced.
    permissions: Option<Permissions>,
    /// Created by the first write, and deleted when dropped unless it was committed or kept.
    partial: Option<Partial>,
}

struct Partial {
    file: File,
    path: tempfile::TempPath,
}

impl Replacement {
    fn prepare(path: &Path, permissions: Option<Permissions>) -> io::Result<Self> {
        let spelling = path.as_os_str().as_encoded_bytes();
        if spelling.ends_with(b"/") || spelling.ends_with(b"/.") || path.file_name().is_none() {
            return Err(io::Error::other("it names a folder, not a file"));
        }
        let replacement = Self { path: follow_links(path), permissions, partial: None };
        // Only creating a file shows for certain that the folder takes one.
        replacement.create_partial()?;
        Ok(replacement)
    }

    /// Never opens an existing file, which may be an earlier run's draws or a running one's.
    fn create_partial(&self) -> io::Result<Partial> {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let stem = &name[..name.floor_char_boundary(MAX_STEM_BYTES)];
        for number in 1..=MAX_PARTIAL_FILES {
            let path = self.path.with_file_name(match number {
                1 => format!("{stem}.partial"),
                _ => format!("{stem}.partial-{number}"),
            });
            let file = match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                outcome => outcome?,
            };
            let partial = Partial { file, path: tempfile::TempPath::try_from_path(path)? };
            if let Some(permissions) = &self.permissions {
                partial.file.set_permissions(permissions.clone())?;
            }
            return Ok(partial);
        }
        Err(io::Error::other("too many of its partial files are in the way"))
    }

    fn partial(&mut self) -> io::Result<&mut Partial> {
        let partial = self.take_partial()?;
        Ok(self.partial.insert(partial))
    }

    fn take_partial(&mut self) -> io::Result<Partial> {
        self.partial.take().map_or_else(|| self.create_partial(), Ok)
    }

    pub fn commit(mut self) -> io::Result<()> {
        let partial = self.take_partial()?;
        partial.file.sync_all()?;
        Ok(partial.path.persist(&self.path)?)
    }

    /// Leaves the partial file where it is, and returns its path if anything was written.
    pub fn keep_partial(self) -> Option<PathBuf> {
        let kept = self.partial?.path.keep().ok()?;
        Some(self.path.with_file_name(kept.file_name()?))
    }
}

/// The path that `path` leads to, even if nothing is there yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = path.read_link() else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}
