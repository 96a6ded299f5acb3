//! `--cache`: a file that keeps every answer as it arrives. docs/formats.md gives its format.
//!
//! Lines are only ever appended, and each has its own checksum. So a crash can damage only the
//! lines being written, and several runs can share one file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::Signature;
use super::lines::push_numbers;
use super::memo::Key;
use crate::error::{Error, Result};
use crate::text::excerpt;

const MAGIC: &str = "mcview-cache";
const FORMAT: u32 = 1;
/// Longer than any line that mcview writes. A longer one is read in pieces, which fail their checks.
const MAX_LINE_BYTES: u64 = 64 << 20;
/// The least time between two flushes to the disk, which guard against a power cut.
const SYNC_TIME: Duration = Duration::from_secs(5);

/// What the first line holds.
#[derive(Serialize, Deserialize)]
struct Header {
    program: String,
    /// The seed of the run that created the file.
    seed: u64,
}

/// What is known of the answers of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// They are in step with the points.
    Sound,
    /// They may belong to other points, and are not to be used.
    Void,
}

/// The last answer of a batch that has no verdict.
pub struct LastAnswer {
    pub batch: u32,
    pub point: Vec<f64>,
    pub answer: Vec<f64>,
}

impl LastAnswer {
    pub fn signature(&self) -> Signature {
        Signature { arguments: self.point.len(), outputs: self.answer.len() }
    }
}

pub struct Cache {
    name: String,
    file: File,
    synced: Instant,
    /// The answers that the file held when it was opened, each with its batch.
    answers: FxHashMap<Key, (u32, Box<[f64]>)>,
    unfinished: FxHashMap<u32, LastAnswer>,
    void: FxHashSet<u32>,
}

/// `body` as a line, behind its checksum.
fn checked(body: &str) -> String {
    format!("{:08x} {body}\n", crc32fast::hash(body.as_bytes()))
}

/// The body of a line whose checksum holds.
fn verified(line: &str) -> Option<&str> {
    let (checksum, body) = line.trim_end().split_once(' ')?;
    (u32::from_str_radix(checksum, 16) == Ok(crc32fast::hash(body.as_bytes()))).then_some(body)
}

fn read_line(reader: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    reader.take(MAX_LINE_BYTES).read_until(b'\n', line).map(|count| count > 0)
}

fn parse_header(line: &[u8], name: &str) -> Result<Header> {
    let refuse = |cause: &str| Error::input(format!("{name} {cause}"));
    let line = String::from_utf8_lossy(line);
    match line.splitn(3, ' ').collect::<Vec<_>>()[..] {
        [MAGIC, format, ..] if format.trim().parse().is_ok_and(|format: u32| format > FORMAT) => {
            Err(refuse(&format!(
                "is in cache format {}, which needs a newer mcview",
                format.trim()
            )))
        }
        [MAGIC, ref rest @ ..] => {
            let body = rest.get(1).and_then(|rest| verified(rest));
            body.and_then(|body| serde_json::from_str(body).ok()).ok_or_else(|| {
                refuse("is a cache whose first line is damaged, so its program is unknown")
                    .with_hint("Give --cache another name.")
            })
        }
        _ => Err(refuse("is not a cache, so it is left alone")
            .with_hint("Give --cache the name of a new file.")),
    }
}

/// The seed of the run that created the cache at `path`, if there is such a cache.
pub fn stored_seed(path: &Path) -> Option<u64> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let mut line = Vec::new();
    read_line(&mut BufReader::new(file), &mut line).ok()?;
    parse_header(&line, "").ok().map(|header| header.seed)
}

impl Cache {
    /// Reads the cache of `program` at `path`, or creates it if there is no file or an empty one.
    pub fn open(path: &Path, program: &str, seed: u64) -> Result<Self> {
        let name = path.display().to_string();
        if path == Path::new("-") || path.exists() && !path.is_file() {
            return Err(Error::input(format!(
                "--cache needs a regular file, and {name} is not one"
            )));
        }
        let failed = |error: io::Error| Error::run(format!("cannot use the cache {name}: {error}"));
        let file =
            File::options().read(true).append(true).create(true).open(path).map_err(failed)?;
        let mut reader = BufReader::new(file.try_clone().map_err(failed)?);
        let mut cache = Self {
            name: name.clone(),
            file,
            synced: Instant::now(),
            answers: FxHashMap::default(),
            unfinished: FxHashMap::default(),
            void: FxHashSet::default(),
        };
        // Two runs may create the file at once. Where there are no locks, the loser's first line
        // is passed over like a damaged one.
        let _ = cache.file.lock();
        let mut line = Vec::new();
        if !read_line(&mut reader, &mut line).map_err(failed)? {
            let header = serde_json::json!(Header { program: program.to_owned(), seed });
            cache.write(&format!("{MAGIC} {FORMAT} {}", checked(&header.to_string())))?;
            let _ = cache.file.unlock();
            return Ok(cache);
        }
        let _ = cache.file.unlock();
        let theirs = parse_header(&line, &name)?.program;
        if theirs != program {
            let message =
                format!("{name} holds the answers of another program, `{}`", excerpt(&theirs, 200));
            return Err(Error::input(message).with_hint("Give each command a cache of its own."));
        }
        let mut is_torn = !line.ends_with(b"\n");
        while read_line(&mut reader, &mut line).map_err(failed)? {
            is_torn = !line.ends_with(b"\n");
            // A damaged line costs only the call that it held.
            std::str::from_utf8(&line).ok().and_then(verified).and_then(|body| cache.load(body));
        }
        if is_torn {
            cache.write("\n")?;
        }
        Ok(cache)
    }

    fn load(&mut self, body: &str) -> Option<()> {
        let (batch, rest) = body.split_once(' ')?;
        let batch = u32::from_str_radix(batch, 16).ok()?;
        match rest {
            "sound" => self.note(batch, Verdict::Sound),
            "void" => self.note(batch, Verdict::Void),
            _ if self.void.contains(&batch) => {}
            _ => {
                let numbers = |text: &str| -> Option<Vec<f64>> {
                    text.split(' ').map(|number| fast_float2::parse(number).ok()).collect()
                };
                let (point, answer) = rest.split_once(" = ")?;
                let last = LastAnswer { batch, point: numbers(point)?, answer: numbers(answer)? };
                let key = Key::new(&last.point, last.answer.len());
                self.answers.insert(key, (batch, last.answer[..].into()));
                self.unfinished.insert(batch, last);
            }
        }
        Some(())
    }

    fn note(&mut self, batch: u32, verdict: Verdict) {
        self.unfinished.remove(&batch);
        if verdict == Verdict::Void {
            self.void.insert(batch);
        }
    }

    pub fn len(&self) -> usize {
        self.answers.len()
    }

    /// The batches that must be judged before any answer is used.
    pub fn take_unfinished(&mut self) -> Vec<LastAnswer> {
        std::mem::take(&mut self.unfinished).into_values().collect()
    }

    pub fn answer(&self, key: Key) -> Option<&[f64]> {
        let (batch, answer) = self.answers.get(&key)?;
        (!self.void.contains(batch)).then_some(answer)
    }

    /// Keeps points with their answers. A NaN is not kept, so that a mended program is asked again.
    pub fn append<'a>(
        &mut self,
        batch: u32,
        answers: impl Iterator<Item = (&'a [f64], &'a [f64])>,
    ) -> Result<()> {
        let mut text = String::new();
        for (point, answer) in answers.filter(|(_, answer)| !answer.iter().any(|x| x.is_nan())) {
            let mut body = format!("{batch:08x} ");
            push_numbers(&mut body, point);
            body.push_str(" = ");
            push_numbers(&mut body, answer);
            text += &checked(&body);
        }
        self.write(&text)
    }

    pub fn judge(&mut self, batch: u32, verdict: Verdict) -> Result<()> {
        self.note(batch, verdict);
        let word = if verdict == Verdict::Sound { "sound" } else { "void" };
        self.write(&checked(&format!("{batch:08x} {word}")))
    }

    fn write(&mut self, text: &str) -> Result<()> {
        let mut written = self.file.write_all(text.as_bytes());
        if self.synced.elapsed() >= SYNC_TIME {
            written = written.and_then(|()| self.file.sync_data());
            self.synced = Instant::now();
        }
        written.map_err(|error| Error::writing(&self.name, &error))
    }
}
