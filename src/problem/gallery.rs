//! The problem files of `gallery/`, embedded in the binary.

use crate::error::{Error, Result};
use crate::input::GALLERY;
use crate::text::{excerpt, nearest};

/// Every entry's name and text, sorted by name.
pub fn entries() -> Vec<(&'static str, &'static str)> {
    let mut entries: Vec<_> = GALLERY
        .files()
        .filter_map(|file| {
            Some((file.path().to_str()?.strip_suffix(".toml")?, file.contents_utf8()?))
        })
        .collect();
    entries.sort_unstable();
    entries
}

/// The text of the entry called `name`.
pub fn entry(name: &str) -> Result<&'static str> {
    let entries = entries();
    if let Some((_, text)) = entries.iter().find(|(known, _)| *known == name) {
        return Ok(text);
    }
    let guess = nearest(name, entries.iter().map(|(known, _)| *known))
        .map_or_else(String::new, |guess| format!("Did you mean `{guess}`? "));
    Err(Error::input(format!("there is no example `{}`", excerpt(name, 40)))
        .with_hint(format!("{guess}`mcview examples` lists them.")))
}
