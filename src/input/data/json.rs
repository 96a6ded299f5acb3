//! Stan's JSON: an object whose members are numbers, arrays and arrays of arrays.
//!
//! The values go straight into flat vectors, since a tree of `serde_json::Value` would take nine
//! times their memory.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::{DataVariable, MAX_CELLS, Places, too_many_cells};
use crate::error::{Error, Result};
use crate::input::column::shown;
use crate::input::decode;
use crate::input::rows::DataColumn;
use crate::input::source::{CHUNK, Chunk};
use crate::input::stream::Stream;

/// The largest file: the most cells, at full precision and each on an indented line.
const MAX_BYTES: usize = 32 * MAX_CELLS;
/// Whether a file is JSON is decided within this many bytes of its start.
const OPENING_BYTES: usize = 256;
/// The spellings of numbers that JSON lacks. Stan and Python write them bare or in quotes.
const NON_FINITE: [&str; 7] = ["NaN", "-Infinity", "+Infinity", "Infinity", "-Inf", "+Inf", "Inf"];

/// The variables in the file at `path`, or `None` if it is not JSON.
pub fn read(path: &Path, name: &str) -> Result<Option<Vec<DataVariable>>> {
    let stream = Stream::open(path, false)?;
    let parsed = read_text(stream).and_then(|text| text.map(|text| parse(&text, name)).transpose());
    parsed.map_err(|error| error.within(name))
}

fn opens_object(bytes: &[u8]) -> bool {
    let start = decode::whole(&bytes[..bytes.len().min(OPENING_BYTES)]).unwrap_or_default();
    let rest = start.trim_start().strip_prefix('{');
    rest.is_some_and(|rest| rest.trim_start().starts_with(['"', '\'', '}']))
}

/// The whole text if it is JSON. Otherwise it reads so little that a pipe can be read again.
fn read_text(mut stream: Stream) -> Result<Option<String>> {
    let mut bytes = Vec::new();
    let mut chunk = Vec::with_capacity(CHUNK);
    loop {
        match stream.read(&mut chunk)? {
            Chunk::Bytes => bytes.append(&mut chunk),
            Chunk::Nothing | Chunk::Rewritten => stream.wait(),
            Chunk::Gap(_) => return Err(Chunk::gap_error()),
            Chunk::End => return opens_object(&bytes).then(|| decode::whole(&bytes)).transpose(),
        }
        if bytes.len() >= OPENING_BYTES && !opens_object(&bytes) {
            return Ok(None);
        }
        if bytes.len() > MAX_BYTES {
            return Err(too_many_cells());
        }
    }
}

/// The text with quotes around each bare `NaN` and `Infinity`, and with plain spaces between tokens.
fn as_strict_json(text: &str) -> String {
    let mut strict = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(['"', 'N', 'I', '-', '+', '\u{a0}']) {
        strict += &rest[..start];
        rest = &rest[start..];
        let length = if rest.starts_with('"') {
            let length = string_length(rest);
            strict += &rest[..length];
            length
        } else if let Some(word) = NON_FINITE.iter().find(|word| rest.starts_with(**word)) {
            strict.extend(["\"", word, "\""]);
            word.len()
        } else if rest.starts_with('\u{a0}') {
            strict.push(' ');
            '\u{a0}'.len_utf8()
        } else {
            strict += &rest[..1];
            1
        };
        rest = &rest[length..];
    }
    strict + rest
}

/// The length of the string at the start of `text`, with its quotes.
fn string_length(text: &str) -> usize {
    let mut is_escaped = true;
    let close = text.bytes().position(|byte| {
        let is_close = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_close
    });
    close.map_or(text.len(), |close| close + 1)
}

fn parse(text: &str, file: &str) -> Result<Vec<DataVariable>> {
    let text = as_strict_json(text);
    let mut deserializer = serde_json::Deserializer::from_str(&text);
    let mut object = Object::default();
    let outcome = deserializer.deserialize_map(&mut object).and_then(|()| deserializer.end());
    if object.cells > MAX_CELLS {
        return Err(too_many_cells());
    }
    outcome.map_err(|error| {
        Error::input(format!("it is not valid JSON: {error}"))
            .with_hint(r#"Write one object, such as {"N": 2, "y": [1.5, 3]}."#)
    })?;
    let places = Arc::new(Places::Elements);
    let variables = object.members.into_iter().map(|(name, member)| {
        let fault = member.fault().map(|fault| {
            Error::input(format!("{file}: `{name}` {fault}"))
                .with_hint("Give it one number, a list, or a list of rows of equal length.")
        });
        let Member { shape, values, text, .. } = member;
        let shape = if fault.is_some() { vec![values.len()] } else { shape };
        DataVariable {
            fault,
            ..DataVariable::new(name, shape, values, text.labels, Arc::clone(&places))
        }
    });
    Ok(variables.collect())
}

#[derive(Default)]
struct Object {
    members: Vec<(String, Member)>,
    /// The position of each name among the members.
    positions: FxHashMap<String, usize>,
    cells: usize,
}

impl<'de> Visitor<'de> for &mut Object {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let name = shown(&name);
            let mut member = Member::default();
            map.next_value_seed(Element { member: &mut member, depth: 0, cells: &mut self.cells })?;
            match self.positions.get(&name) {
                Some(&first) => self.members[first].1.is_repeated = true,
                None => {
                    self.positions.insert(name.clone(), self.members.len());
                    self.members.push((name, member));
                }
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Member {
    /// The length of the first array at each depth, or `UNKNOWN` until it has ended.
    shape: Vec<usize>,
    values: Vec<f64>,
    text: DataColumn,
    /// How many arrays enclose the first value.
    value_depth: Option<usize>,
    has_numbers: bool,
    has_objects: bool,
    is_ragged: bool,
    is_repeated: bool,
}

const UNKNOWN: usize = usize::MAX;

impl Member {
    fn fault(&self) -> Option<&'static str> {
        let is_ragged =
            self.is_ragged || self.value_depth.is_some_and(|depth| depth != self.shape.len());
        let faults = [
            (self.is_repeated, "is given more than once"),
            (self.has_objects, "holds an object"),
            (is_ragged, "has rows of different lengths"),
            (self.shape.len() > 2, "has more than two dimensions"),
            (self.has_numbers && !self.text.labels.is_empty(), "mixes text and numbers"),
        ];
        faults.into_iter().find(|(holds, _)| *holds).map(|(_, fault)| fault)
    }
}

/// One value of a member, inside `depth` arrays.
struct Element<'a> {
    member: &'a mut Member,
    depth: usize,
    /// The cells in the file so far.
    cells: &'a mut usize,
}

impl Element<'_> {
    fn push<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.member.is_ragged |= *self.member.value_depth.get_or_insert(self.depth) != self.depth;
        self.member.values.push(value);
        *self.cells += 1;
        if *self.cells > MAX_CELLS { Err(E::custom("too many cells")) } else { Ok(()) }
    }
}

impl<'de> DeserializeSeed<'de> for Element<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Element<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number or an array")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.member.has_numbers |= !value.is_nan();
        self.push(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.visit_f64(f64::from(value))
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.push(f64::NAN)
    }

    /// A number in quotes is a number, as it is in a table.
    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        if let Ok(value) = text.trim().parse() {
            return self.visit_f64(value);
        }
        let number = self.member.text.number_of(text.trim().to_owned());
        self.push(number)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Self { member, depth, cells } = self;
        if member.shape.len() == depth {
            member.shape.push(UNKNOWN);
        }
        let mut length = 0;
        while items.next_element_seed(Element { member, depth: depth + 1, cells })?.is_some() {
            length += 1;
        }
        member.is_ragged |= ![UNKNOWN, length].contains(&member.shape[depth]);
        member.shape[depth] = length;
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<(), A::Error> {
        self.member.has_objects = true;
        IgnoredAny.visit_map(map).map(drop)
    }
}
