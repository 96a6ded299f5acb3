//! The files of `gallery/`, which are embedded in the binary.
//!
//! The path `example:NAME` stands for `gallery/data/NAME`, so that an example's command runs in
//! any folder.

use std::io;
use std::path::Path;

use include_dir::{Dir, include_dir};

use crate::text::suggestion;

pub static GALLERY: Dir = include_dir!("$CARGO_MANIFEST_DIR/gallery");
const PREFIX: &str = "example:";

pub fn is_embedded(path: &Path) -> bool {
    path.to_str().is_some_and(|path| path.starts_with(PREFIX))
}

/// The contents of the data file at `path`, or `None` if that is an ordinary path.
pub fn contents(path: &Path) -> Option<io::Result<&'static [u8]>> {
    let name = path.to_str()?.strip_prefix(PREFIX)?;
    let files = || {
        let files = GALLERY.get_dir("data").into_iter().flat_map(Dir::files);
        files.filter_map(|file| Some((file.path().file_name()?.to_str()?, file.contents())))
    };
    let found = files().find(|(known, _)| *known == name).map(|(_, contents)| contents);
    Some(found.ok_or_else(|| {
        let guess = suggestion(name, files().map(|(known, _)| known));
        io::Error::other(format!("the gallery has no such data file. {guess}"))
    }))
}
