//! Turns bytes into text with `\n` line ends, a chunk at a time.
//!
//! UTF-16 is transcoded. Anything else passes through, because digits and delimiters are the same
//! in UTF-8 and Latin-1; only names need [`text`].

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// Enough of a file's start to recognise its encoding.
const SIGNATURE_BYTES: usize = 4;

const BINARY_FORMATS: [(&[u8], &str, &str); 6] = [
    (b"\x1f\x8b", "compressed with gzip", "Pipe it in through `zcat`."),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "Pipe it in through `zstdcat`."),
    (b"PK\x03\x04", "a zip archive or a spreadsheet", "Save the table as CSV."),
    (b"\x93NUM", "a NumPy array", "Save it as text with `numpy.savetxt`."),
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

enum State {
    Undecided(Vec<u8>),
    Bytes,
    Utf16(encoding_rs::Decoder),
}

pub struct Decoder {
    state: State,
    after_return: bool,
}

impl Default for Decoder {
    fn default() -> Self {
        Self { state: State::Undecided(Vec::new()), after_return: false }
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

    fn unify_line_ends(&mut self, mut bytes: &[u8], out: &mut Vec<u8>) {
        while !bytes.is_empty() {
            if std::mem::take(&mut self.after_return) {
                bytes = bytes.strip_prefix(b"\n").unwrap_or(bytes);
            }
            let Some(end) = memchr::memchr(b'\r', bytes) else {
                return out.extend_from_slice(bytes);
            };
            out.extend_from_slice(&bytes[..end]);
            out.push(b'\n');
            self.after_return = true;
            bytes = &bytes[end + 1..];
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
