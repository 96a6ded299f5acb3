//! NumPy's `.npy` files, decoded as they arrive.

mod header;

use header::{DataType, Header};

use super::array::BLOCK_VALUES;
use super::column::{Column, Kind, columns};
use super::source::Chunk;
use super::stream::Stream;
use super::{MAX_COLUMNS, Rows, Status, decode};
use crate::error::{Error, Result};
use crate::text::number::grouped;
use crate::text::{excerpt, plain};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The longest header: room for the most columns as the fields of a structured array.
const MAX_HEADER: usize = 2 << 20;
/// An array in Fortran order has no whole row before its end, so it is held in memory up to this.
const MAX_HELD_BYTES: usize = 1 << 30;

#[derive(Default)]
pub struct Npy {
    /// The bytes that have come and are still needed.
    bytes: Vec<u8>,
    array: Option<ArrayLayout>,
    rows_read: usize,
    /// The row at the start of `bytes`.
    first_held_row: usize,
}

#[derive(Clone, Copy)]
enum Encoding {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy)]
struct Element {
    encoding: Encoding,
    size: usize,
    is_big_endian: bool,
}

struct ArrayLayout {
    columns: Vec<Column>,
    /// The type of each column of values, and the offset of its value in the first row.
    cells: Vec<(Element, usize)>,
    /// The lengths of the two axes that number the rows. The second is 1 unless there are chains.
    axes: [usize; 2],
    /// Which of those axes numbers the chains.
    chain_axis: Option<usize>,
    /// The bytes in a row.
    row_size: usize,
    is_fortran: bool,
}

fn unreadable(what: &str) -> Error {
    Error::input(format!("it is a NumPy array {what}"))
        .with_hint("Save a float array with a row for each draw, using numpy.save.")
}

impl Element {
    /// The element of a type string, such as `<f8`.
    fn of(dtype: &str) -> Result<Self> {
        let (encoding, size) = match *dtype.as_bytes() {
            [_, b'f', size @ (b'4' | b'8')] => (Encoding::Float, size),
            [_, b'i', size @ b'1'..=b'8'] => (Encoding::Signed, size),
            [_, b'u' | b'b', size @ b'1'..=b'8'] => (Encoding::Unsigned, size),
            [_, b'O', ..] => return Err(unreadable("of Python objects")),
            _ => return Err(unreadable(&format!("of type '{}'", plain(&excerpt(dtype, 40))))),
        };
        Ok(Self { encoding, size: usize::from(size - b'0'), is_big_endian: dtype.starts_with('>') })
    }

    /// The value at the start of `bytes`.
    fn value(self, bytes: &[u8]) -> f64 {
        let mut word = [0; 8];
        word[..self.size].copy_from_slice(&bytes[..self.size]);
        if self.is_big_endian {
            word[..self.size].reverse();
        }
        let bits = u64::from_le_bytes(word);
        let unused_bits = 64 - 8 * self.size;
        match self.encoding {
            Encoding::Float if self.size == 8 => f64::from_bits(bits),
            Encoding::Float => f64::from(f32::from_bits(bits as u32)),
            Encoding::Signed => ((bits << unused_bits) as i64 >> unused_bits) as f64,
            Encoding::Unsigned => bits as f64,
        }
    }
}

impl ArrayLayout {
    fn of(header: Header) -> Result<Self> {
        let shape = header.shape;
        let (axes, width) = match shape[..] {
            [] => ([1, 1], 1),
            [length] | [1, length] => ([length, 1], 1),
            [length, width] => ([length, 1], width),
            [first, second, width] => ([first, second], width),
            _ => return Err(unreadable(&format!("of {} dimensions", shape.len()))),
        };
        let (names, elements) = match header.dtype {
            _ if !(1..=MAX_COLUMNS).contains(&width) => (None, Vec::new()),
            DataType::Plain(dtype) => (None, vec![Element::of(&dtype)?; width]),
            DataType::Structured(fields) if shape.len() <= 1 => {
                let elements = fields.iter().map(|(_, dtype)| Element::of(dtype));
                let elements = elements.collect::<Result<_>>()?;
                (Some(fields.into_iter().map(|(name, _)| name).collect()), elements)
            }
            DataType::Structured(_) => return Err(unreadable("of records in several dimensions")),
        };
        if !(1..=MAX_COLUMNS).contains(&elements.len()) {
            let limit = grouped(MAX_COLUMNS as u64);
            return Err(unreadable(&format!("with no columns, or more than the limit of {limit}")));
        }
        let row_size: usize = elements.iter().map(|element| element.size).sum();
        let row_count = axes[0].saturating_mul(axes[1]);
        let is_fortran = header.is_fortran && shape.len() > 1;
        if is_fortran && row_count.saturating_mul(row_size) > MAX_HELD_BYTES {
            return Err(Error::input("it is in Fortran order, and larger than the limit of 1 GiB")
                .with_hint("Save numpy.ascontiguousarray(draws), which has no limit."));
        }
        let mut cells = Vec::new();
        let mut offset = 0;
        for element in elements {
            cells.push((element, offset));
            offset += element.size * if is_fortran { row_count } else { 1 };
        }
        let mut columns = columns(names, &vec![Kind::Number; cells.len()]);
        // emcee saves steps × walkers and ArviZ chains × draws. A run has fewer chains than draws.
        let chain_axis = (shape.len() == 3).then(|| usize::from(axes[1] < axes[0]));
        if chain_axis.is_some() {
            columns.push(Column { name: ".chain".to_owned(), kind: Kind::Number });
        }
        Ok(Self { columns, cells, axes, chain_axis, row_size, is_fortran })
    }

    fn row_count(&self) -> usize {
        self.axes[0].saturating_mul(self.axes[1])
    }
}

/// The length of the header, once `bytes` hold all of it.
fn header_length(bytes: &[u8]) -> Result<Option<usize>> {
    let length = match bytes[MAGIC.len().min(bytes.len())..] {
        [1, _, low, high, ..] => 10 + usize::from(u16::from_le_bytes([low, high])),
        [_, _, a, b, c, d, ..] => 12 + u32::from_le_bytes([a, b, c, d]) as usize,
        _ => return Ok(None),
    };
    if length > MAX_HEADER {
        return Err(unreadable("with a damaged header"));
    }
    Ok((length <= bytes.len()).then_some(length))
}

fn parse_header(bytes: &[u8]) -> Result<Header> {
    let start = if bytes[MAGIC.len()] == 1 { 10 } else { 12 };
    Header::parse(&decode::text(&bytes[start..]))
        .ok_or_else(|| unreadable("with a damaged header, or with nested fields"))
}

impl Npy {
    pub fn columns(&self) -> &[Column] {
        self.array.as_ref().map_or(&[], |array| &array.columns)
    }

    pub fn notes(&self) -> Vec<String> {
        let note = |array: &ArrayLayout| {
            let axis = array.chain_axis?;
            let chains = grouped(array.axes[axis] as u64);
            let draws = grouped(array.axes[1 - axis] as u64);
            Some(format!("Axis {axis} of the array is read as {chains} chains of {draws} draws."))
        };
        self.array.iter().filter_map(note).collect()
    }

    /// Appends up to `limit` rows, or takes in one more chunk of `stream`.
    pub fn read(&mut self, stream: &mut Stream, rows: &mut Rows, limit: usize) -> Result<Status> {
        if let Some(array) = &self.array {
            if self.rows_read == array.row_count() {
                return self.check_end(stream);
            }
            if self.decode_rows(rows, limit) {
                return Ok(Status::Reading);
            }
        }
        let mut chunk = Vec::new();
        match stream.read(&mut chunk)? {
            Chunk::Bytes => self.bytes.append(&mut chunk),
            Chunk::Nothing => return Ok(Status::Waiting),
            Chunk::Rewritten => return Ok(Status::Rewritten),
            Chunk::Gap(_) => return Err(Chunk::gap_error()),
            Chunk::End => {
                return Err(Error::input("the NumPy array is cut short")
                    .with_hint("Save or copy the file again."));
            }
        }
        if self.array.is_none()
            && let Some(length) = header_length(&self.bytes)?
        {
            self.array = Some(ArrayLayout::of(parse_header(&self.bytes[..length])?)?);
            self.bytes.drain(..length);
        }
        Ok(Status::Reading)
    }

    /// Repeated calls of `numpy.save` on one open file append arrays, which must not be lost unseen.
    fn check_end(&mut self, stream: &mut Stream) -> Result<Status> {
        let row_size = self.array.as_ref().map_or(0, |array| array.row_size);
        let used = (self.rows_read - self.first_held_row) * row_size;
        if self.bytes.len() > used || matches!(stream.read(&mut Vec::new())?, Chunk::Bytes) {
            return Err(Error::input("there is more after the end of the NumPy array")
                .with_hint("Save one array in each file."));
        }
        Ok(Status::Ended)
    }

    /// Appends up to `limit` rows. Returns false if no whole row has come.
    fn decode_rows(&mut self, rows: &mut Rows, limit: usize) -> bool {
        let Some(array) = &self.array else { return false };
        let held = self.first_held_row + self.bytes.len() / array.row_size;
        let whole = if array.is_fortran && held < array.row_count() { 0 } else { held };
        if whole == self.rows_read {
            self.bytes.drain(..(self.rows_read - self.first_held_row) * array.row_size);
            self.first_held_row = self.rows_read;
            return false;
        }
        let count = limit.min(BLOCK_VALUES.div_ceil(array.cells.len()));
        let end = whole.min(array.row_count()).min(self.rows_read + count);
        for row in self.rows_read..end {
            let indices = [row / array.axes[1], row % array.axes[1]];
            let start = match array.is_fortran {
                true => (indices[0] + indices[1] * array.axes[0]) * array.cells[0].0.size,
                false => (row - self.first_held_row) * array.row_size,
            };
            let bytes = &self.bytes[start..];
            let values =
                array.cells.iter().map(|(element, offset)| element.value(&bytes[*offset..]));
            let chain = array.chain_axis.map(|axis| indices[axis] as f64 + 1.0);
            rows.push(values.chain(chain), row as u64 + 1);
        }
        self.rows_read = end;
        true
    }
}
