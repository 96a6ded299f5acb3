//! The problem files of `gallery/`, embedded in the binary.

use include_dir::{Dir, include_dir};

use crate::error::{Error, Result};
use crate::text::{excerpt, nearest};

static GALLERY: Dir = include_dir!("$CARGO_MANIFEST_DIR/gallery");

/// Every entry's name and text, by name.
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
    entries.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(|| {
        let guess = nearest(name, entries.iter().map(|entry| entry.0))
            .map_or_else(String::new, |guess| format!("Did you mean `{guess}`? "));
        Error::input(format!("there is no example `{}`", excerpt(name, 40)))
            .with_hint(format!("{guess}`mcview examples` lists them."))
    })
}
