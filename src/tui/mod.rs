//! The explorer.

mod glyphs;
mod page;
mod tabs;
#[cfg(test)]
mod testing;
mod theme;
mod widgets;

use crate::cli::{Exit, Looks};
use crate::error::{Error, Result};
use crate::problem::Settings;

pub fn explore(_settings: Settings, _looks: &Looks) -> Result<Exit> {
    Err(Error::input("the explorer is not built yet"))
}
