//! Pipes, which can stay silent for hours and can be read only once.
//!
//! Each is drained by a thread of its own, so that no caller ever blocks on it, and lives as long
//! as the process, so that a restarted study can read it again from the start.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::source::{CHUNK, Chunk, STDIN};

/// How much of a pipe's start is kept in memory.
const HEAD_BYTES: usize = 4 << 20;
/// How much more is kept in an unnamed temporary file, after [`keep_for_replay`].
const SPILL_BYTES: u64 = 1 << 30;
/// Past what is kept, the writer is held up once this much waits to be read.
const QUEUE_BYTES: usize = 2 * CHUNK;

static PIPES: Mutex<Vec<(PathBuf, Arc<Pipe>)>> = Mutex::new(Vec::new());
static SPILLS: AtomicBool = AtomicBool::new(false);

/// From now on, keeps what comes through pipes so that it can be read again.
pub fn keep_for_replay() {
    SPILLS.store(true, Ordering::Relaxed);
}

#[derive(Default)]
pub struct Pipe {
    contents: Mutex<Contents>,
    changed: Condvar,
}

/// The stream is `head`, then `spill`, then `consumed` bytes that are gone, then `queue`.
#[derive(Default)]
struct Contents {
    head: Vec<u8>,
    spill: Option<File>,
    spilled: u64,
    consumed: u64,
    queue: Vec<u8>,
    end: Option<Result<(), String>>,
}

impl Contents {
    fn kept(&self) -> u64 {
        self.head.len() as u64 + self.spilled
    }

    fn len(&self) -> u64 {
        self.kept() + self.consumed + self.queue.len() as u64
    }

    fn append(&mut self, bytes: &[u8]) {
        if self.head.len() < HEAD_BYTES {
            return self.head.extend_from_slice(bytes);
        }
        let may_spill = SPILLS.load(Ordering::Relaxed)
            && self.len() == self.kept()
            && self.spilled < SPILL_BYTES;
        // A full disk only ends the keeping; a restart then reports the gap.
        if !(may_spill && self.write_spill(bytes).is_ok()) {
            self.queue.extend_from_slice(bytes);
        }
    }

    fn write_spill(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.spill {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.seek(SeekFrom::Start(self.spilled))?;
        file.write_all(bytes)?;
        self.spilled += bytes.len() as u64;
        Ok(())
    }
}

impl Pipe {
    /// The pipe at `path`, whose thread starts the first time that it is asked for.
    pub fn at(path: &Path) -> io::Result<Arc<Self>> {
        let mut pipes = PIPES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, pipe)) = pipes.iter().find(|(known, _)| known == path) {
            return Ok(Arc::clone(pipe));
        }
        let pipe = Arc::new(Self::default());
        let writer = Arc::clone(&pipe);
        let source = path.to_owned();
        std::thread::Builder::new().name("pipe".into()).spawn(move || {
            // Opening a named pipe waits for its writer, so that too is done here.
            let end = if source == Path::new(STDIN) {
                writer.drain(io::stdin().lock())
            } else {
                File::open(source).and_then(|file| writer.drain(file))
            };
            writer.lock().end = Some(end.map_err(|error| error.to_string()));
            writer.changed.notify_all();
        })?;
        pipes.push((path.to_owned(), Arc::clone(&pipe)));
        Ok(pipe)
    }

    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn drain(&self, mut source: impl Read) -> io::Result<()> {
        let mut buffer = vec![0; CHUNK];
        loop {
            match source.read(&mut buffer) {
                Ok(0) => return Ok(()),
                Ok(count) => {
                    let is_full = |contents: &mut Contents| contents.queue.len() >= QUEUE_BYTES;
                    let contents = self.changed.wait_while(self.lock(), is_full);
                    contents.unwrap_or_else(PoisonError::into_inner).append(&buffer[..count]);
                    self.changed.notify_all();
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // Some writers leave the pipe in non-blocking mode.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    std::thread::sleep(Duration::from_millis(5));
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Puts the bytes at `position` into the empty `buffer`, and moves `position` past them.
    pub fn read(&self, position: &mut u64, buffer: &mut Vec<u8>) -> io::Result<Chunk> {
        let contents = &mut *self.lock();
        let head = contents.head.len() as u64;
        let kept = contents.kept();
        if *position < head {
            let rest = &contents.head[*position as usize..];
            buffer.extend_from_slice(&rest[..rest.len().min(CHUNK)]);
        } else if let Some(file) = contents.spill.as_mut().filter(|_| *position < kept) {
            file.seek(SeekFrom::Start(*position - head))?;
            file.take((kept - *position).min(CHUNK as u64)).read_to_end(buffer)?;
        } else if *position < kept + contents.consumed {
            let lost = kept + contents.consumed - *position;
            *position += lost;
            return Ok(Chunk::Gap(lost));
        } else if contents.queue.is_empty() {
            return match &contents.end {
                None => Ok(Chunk::Nothing),
                Some(Ok(())) => Ok(Chunk::End),
                Some(Err(error)) => Err(io::Error::other(error.clone())),
            };
        } else {
            std::mem::swap(buffer, &mut contents.queue);
            contents.consumed += buffer.len() as u64;
            self.changed.notify_all();
        }
        *position += buffer.len() as u64;
        Ok(Chunk::Bytes)
    }

    /// Returns once there is something past `position`, or after `timeout`.
    pub fn wait(&self, position: u64, timeout: Duration) {
        let is_silent =
            |contents: &mut Contents| contents.len() <= position && contents.end.is_none();
        drop(self.changed.wait_timeout_while(self.lock(), timeout, is_silent));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_all(pipe: &Pipe) -> (Vec<u8>, u64) {
        let mut position = 0;
        let mut bytes = Vec::new();
        let mut lost = 0;
        loop {
            let mut buffer = Vec::new();
            match pipe.read(&mut position, &mut buffer).unwrap() {
                Chunk::Bytes => bytes.append(&mut buffer),
                Chunk::Gap(count) => lost += count,
                _ => return (bytes, lost),
            }
        }
    }

    #[test]
    fn what_was_kept_is_read_again_and_the_rest_is_a_gap() {
        let pipe = Pipe::default();
        pipe.lock().append(&vec![b'a'; HEAD_BYTES]);
        pipe.lock().write_spill(b"spilled").unwrap();
        pipe.lock().queue.extend_from_slice(b"queued");
        let (first, lost) = read_all(&pipe);
        assert_eq!((&first[HEAD_BYTES - 1..], lost), (&b"aspilledqueued"[..], 0));
        pipe.lock().append(b"new");
        let (second, lost) = read_all(&pipe);
        assert_eq!((&second[HEAD_BYTES - 1..], lost), (&b"aspillednew"[..], 6));
    }
}
