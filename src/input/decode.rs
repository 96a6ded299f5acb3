//! Turns bytes into text with `\n` line ends, a chunk at a time.
//!
//! UTF-16 is transcoded. Anything else passes through, because digits and delimiters are the same
//! in UTF-8 and Latin-1; only names need [`text`].

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// Enough of a file's start to recognise its encoding.
const SIGNATURE_BYTES: usize = 4;

const BINARY_FORMATS: [(&[u8], &str, &str); 6] = [
    (b"\xfd7zX", "compressed with xz", "Pipe it in through `xzcat`."),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "Pipe it in through `zstdcat`."),
    (b"PK\x03\x04", "a zip archive, a spreadsheet or .npz", "Save the table as CSV or .npy."),
    (b"BZh9", "compressed with bzip2", "Pipe it in through `bzcat`."),
    (b"\x89HDF", "an HDF5 or NetCDF file", "Save the table as CSV."),
    (b"PAR1\x15", "a Parquet file", "Save the table as CSV."),
];

/// Reads bytes as UTF-8 if they are that, else as Latin-1.
pub fn text(bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(),
    }
}

/// The text of a whole file, with `\n` line ends.
pub fn whole(bytes: &[u8]) -> Result<String> {
    let mut decoder = Decoder::default();
    let mut decoded = Vec::with_capacity(bytes.len());
    decoder.decode(bytes, &mut decoded)?;
    decoder.decode(&[], &mut decoded)?;
    Ok(String::from_utf8(decoded).unwrap_or_else(|error| text(error.as_bytes())))
}

enum State {
    Undecided(Vec<u8>),
    Bytes,
    Utf16(encoding_rs::Decoder),
}

pub struct Decoder {
    state: State,
    /// How many carriage returns came last. The first has been written as a line end.
    returns: usize,
}

impl Default for Decoder {
    fn default() -> Self {
        Self { state: State::Undecided(Vec::new()), returns: 0 }
    }
}

impl Decoder {
    /// Appends the text of `bytes` to `out`. No bytes mean the end of the input.
    pub fn decode(&mut self, bytes: &[u8], out: &mut Vec<u8>) -> Result<()> {
        match &mut self.state {
            State::Undecided(start) => {
                start.extend_from_slice(bytes);
                if start.len() >= SIGNATURE_BYTES || bytes.is_empty() {
                    let start = std::mem::take(start);
                    let mark;
                    (self.state, mark) = recognise(&start)?;
                    return self.decode(&start[mark..], out);
                }
            }
            State::Bytes => self.unify_line_ends(bytes, out),
            State::Utf16(decoder) => {
                let room = decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default();
                let mut text = String::with_capacity(room);
                // With that much room the decoder takes all of its input.
                let _ = decoder.decode_to_string(bytes, &mut text, false);
                self.unify_line_ends(text.as_bytes(), out);
            }
        }
        Ok(())
    }

    /// Ends lines at CR, LF, CR LF and CR CR LF. Python's `csv` writes the last on Windows.
    fn unify_line_ends(&mut self, mut bytes: &[u8], out: &mut Vec<u8>) {
        while let Some(&first) = bytes.first() {
            if first == b'\r' {
                if self.returns == 0 {
                    out.push(b'\n');
                }
                self.returns += 1;
                bytes = &bytes[1..];
                continue;
            }
            match std::mem::take(&mut self.returns) {
                0 => {}
                _ if first == b'\n' => bytes = &bytes[1..],
                returns => out.extend(std::iter::repeat_n(b'\n', returns - 1)),
            }
            let end = memchr::memchr(b'\r', bytes).unwrap_or(bytes.len());
            out.extend_from_slice(&bytes[..end]);
            bytes = &bytes[end..];
        }
    }
}

/// The encoding of a file that begins with `start`, and the length of its byte-order mark.
fn recognise(start: &[u8]) -> Result<(State, usize)> {
    if let Some((_, what, hint)) = BINARY_FORMATS.iter().find(|format| start.starts_with(format.0))
    {
        return Err(Error::input(format!("it is {what}, not text")).with_hint(*hint));
    }
    let (encoding, mark) = Encoding::for_bom(start).unwrap_or(match start {
        [1..=127, 0, 1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, 0, 1..=127, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    if encoding == UTF_8 {
        return Ok((State::Bytes, mark));
    }
    Ok((State::Utf16(encoding.new_decoder_without_bom_handling()), mark))
}
