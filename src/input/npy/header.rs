//! The header of a `.npy` file: a Python dictionary of the array's type, order and shape.
//!
//! It is parsed here because the NumPy crates bring a parser generator and a C build step for it,
//! and their readers block on their input.

/// The dictionary holds a list of pairs, one of which may hold a shape.
const MAX_NESTING: usize = 4;

pub struct Header {
    pub dtype: DataType,
    pub is_fortran: bool,
    pub shape: Vec<usize>,
}

pub enum DataType {
    /// A type string, such as `<f8`.
    Plain(String),
    /// The name and the type string of each field.
    Structured(Vec<(String, String)>),
}

enum Literal<'a> {
    /// A string, a number or a constant.
    Word(&'a str),
    /// A tuple, a list, or a dictionary's keys and values in turn.
    Sequence(Vec<Literal<'a>>),
}

impl<'a> Literal<'a> {
    /// Parses one literal from the start of `rest`, and moves past it.
    fn parse(rest: &mut &'a str, depth: usize) -> Option<Self> {
        if let Some(inner) = rest.strip_prefix(['{', '[', '(']) {
            *rest = inner;
            return (depth < MAX_NESTING).then(|| Self::parse_items(rest, depth + 1))?;
        }
        let (word, after) = match rest.chars().next()? {
            quote @ ('\'' | '"') => rest[1..].split_once(quote)?,
            _ => rest.split_at(rest.find(|c: char| !c.is_alphanumeric()).filter(|&end| end > 0)?),
        };
        *rest = after;
        Some(Self::Word(word))
    }

    fn parse_items(rest: &mut &'a str, depth: usize) -> Option<Self> {
        let mut items = Vec::new();
        loop {
            *rest = rest.trim_start_matches([' ', ',', ':']);
            if let Some(after) = rest.strip_prefix(['}', ']', ')']) {
                *rest = after;
                return Some(Self::Sequence(items));
            }
            items.push(Self::parse(rest, depth)?);
        }
    }

    fn word(&self) -> Option<&'a str> {
        match self {
            Self::Word(word) => Some(word),
            Self::Sequence(_) => None,
        }
    }

    fn items(&self) -> Option<&[Self]> {
        match self {
            Self::Word(_) => None,
            Self::Sequence(items) => Some(items),
        }
    }

    /// A field of a structured array. One that holds an array or another record is not read.
    fn field(&self) -> Option<(String, String)> {
        let [name, dtype] = self.items()? else { return None };
        Some((name.word()?.to_owned(), dtype.word()?.to_owned()))
    }
}

impl Header {
    pub fn parse(mut text: &str) -> Option<Self> {
        let dictionary = Literal::parse(&mut text, 0)?;
        let (pairs, _) = dictionary.items()?.as_chunks::<2>();
        let get = |key| pairs.iter().find(|pair| pair[0].word() == Some(key)).map(|pair| &pair[1]);
        let dtype = match get("descr")? {
            Literal::Word(word) => DataType::Plain((*word).to_owned()),
            Literal::Sequence(fields) => {
                DataType::Structured(fields.iter().map(Literal::field).collect::<Option<_>>()?)
            }
        };
        // Python 2 wrote an L after a long integer.
        let length = |item: &Literal| item.word()?.trim_end_matches('L').parse().ok();
        let shape = get("shape")?.items()?.iter().map(length).collect::<Option<_>>()?;
        Some(Self { dtype, is_fortran: get("fortran_order")?.word()? == "True", shape })
    }
}
