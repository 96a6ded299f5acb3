//! Tables of the user's numbers, read as they arrive from pipes and files.
//!
//! Bytes come from a [`source`] (a file, or a [`pipe`] read on its own thread) through a
//! [`stream`], which undoes gzip. A [`Reader`] passes them to [`npy`], [`coda`] or [`text`].
//!
//! Text flows through [`decode`] (to one encoding and one line end), [`lines`] and [`record`] (to
//! records and cells) and [`cell`] (to numbers). [`layout`] infers from the [`head`] of a file how
//! its table was saved. Long runs of bare numbers take the shorter way through [`plain`].
//!
//! [`list`] and [`data`] read whole files with a `Reader`.

mod array;
mod cell;
mod coda;
mod column;
pub mod data;
mod decode;
mod embedded;
mod ends;
mod float;
mod head;
mod layout;
mod left_out;
mod lines;
mod list;
mod npy;
mod pipe;
mod plain;
mod reader;
mod record;
mod rows;
mod source;
mod stan;
mod stream;
#[cfg(test)]
mod tests;
mod text;
mod xvg;

pub use cell::{Cell, Decimal, parse_either};
pub use coda::is_coda_index_of;
pub use column::{Column, Kind};
pub use decode::{Decoder, whole as decode_text};
pub use embedded::{GALLERY, is_embedded};
pub use layout::{Format, Purpose};
pub use list::read_numbers;
pub use pipe::keep_for_replay;
pub use reader::{Reader, Status};
pub use record::Delimiter;
pub use rows::Rows;
pub use source::{Options, STDIN, is_stdin_fed};

/// The longest line, in bytes.
const MAX_LINE: usize = 16 << 20;
/// The most columns in a table.
const MAX_COLUMNS: usize = 50_000;
