//! The bytes of a source, decompressed if they are gzip.

use std::io::{self, Write};
use std::path::Path;

use flate2::write::MultiGzDecoder;

use super::npy;
use super::source::{CHUNK, Chunk, STDIN, Source};
use crate::error::{Error, Result};
use crate::text::plain;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
/// Compressed bytes decoded at a time. Deflate expands at most 1,032 times, so this bounds a chunk.
const SLICE: usize = 4 << 10;

pub struct Stream {
    source: Source,
    compression: Compression,
    /// Bytes to give out before any others.
    unread: Vec<u8>,
}

enum Compression {
    /// The first bytes, while they are too few to tell.
    Unknown(Vec<u8>),
    None,
    Gzip(Box<Gzip>),
}

struct Gzip {
    decoder: MultiGzDecoder<Vec<u8>>,
    input: Vec<u8>,
    used: usize,
    is_finished: bool,
}

/// What messages call the file at `path`.
pub fn display_name(path: &Path) -> String {
    match path.to_string_lossy() {
        name if name == STDIN => "stdin".to_owned(),
        name => plain(&name),
    }
}

fn read_source(source: &mut Source, buffer: &mut Vec<u8>) -> Result<Chunk> {
    source.read(buffer).map_err(|error| Error::run(format!("cannot read it: {error}")))
}

impl Stream {
    /// Opens a file or a pipe. `-` is stdin.
    pub fn open(path: &Path, follow: bool) -> Result<Self> {
        let source = Source::open(path, follow).map_err(|error| {
            Error::input(format!("cannot read {}: {error}", display_name(path)))
        })?;
        Ok(Self { source, compression: Compression::Unknown(Vec::new()), unread: Vec::new() })
    }

    /// Replaces the contents of `buffer` with the next bytes. It never blocks on a pipe. The first
    /// chunk is long enough to show the magic number of a binary format.
    pub fn read(&mut self, buffer: &mut Vec<u8>) -> Result<Chunk> {
        if !self.unread.is_empty() {
            *buffer = std::mem::take(&mut self.unread);
            return Ok(Chunk::Bytes);
        }
        let start = match &mut self.compression {
            Compression::None => return read_source(&mut self.source, buffer),
            Compression::Gzip(gzip) => return gzip.read(&mut self.source, buffer),
            Compression::Unknown(start) => start,
        };
        match read_source(&mut self.source, buffer)? {
            Chunk::Bytes => {
                start.append(buffer);
                if GZIP_MAGIC.starts_with(start) || npy::MAGIC.starts_with(start) {
                    return Ok(Chunk::Nothing);
                }
            }
            Chunk::End => {}
            other => return Ok(other),
        }
        let input = std::mem::take(start);
        if input.starts_with(GZIP_MAGIC) {
            let decoder = MultiGzDecoder::new(Vec::new());
            let gzip = Gzip { decoder, input, used: 0, is_finished: false };
            self.compression = Compression::Gzip(Box::new(gzip));
        } else {
            self.compression = Compression::None;
            self.unread = input;
        }
        self.read(buffer)
    }

    /// Puts back the chunk that was read last.
    pub fn unread(&mut self, bytes: Vec<u8>) {
        self.unread = bytes;
    }

    /// Sleeps for a moment, or until a pipe has more.
    pub fn wait(&self) {
        self.source.wait();
    }

    pub fn is_live(&self) -> bool {
        self.source.is_live()
    }
}

impl Gzip {
    fn read(&mut self, source: &mut Source, buffer: &mut Vec<u8>) -> Result<Chunk> {
        let damaged = |_| {
            Error::input("the gzip data is damaged or cut short")
                .with_hint("Copy the file again, or pipe in the part that `zcat` can read.")
        };
        buffer.clear();
        loop {
            self.inflate().map_err(damaged)?;
            if !self.decoder.get_ref().is_empty() {
                std::mem::swap(buffer, self.decoder.get_mut());
                return Ok(Chunk::Bytes);
            }
            if self.is_finished {
                return Ok(Chunk::End);
            }
            self.used = 0;
            match read_source(source, &mut self.input)? {
                Chunk::Bytes => {}
                Chunk::End => {
                    self.decoder.try_finish().map_err(damaged)?;
                    self.is_finished = true;
                }
                Chunk::Gap(_) => return Err(Chunk::gap_error()),
                other => return Ok(other),
            }
        }
    }

    /// Decodes input until it is used up or has given a chunk.
    fn inflate(&mut self) -> io::Result<()> {
        while self.used < self.input.len() && self.decoder.get_ref().len() < CHUNK {
            let end = self.input.len().min(self.used + SLICE);
            self.decoder.write_all(&self.input[self.used..end])?;
            self.decoder.flush()?;
            self.used = end;
        }
        Ok(())
    }
}
