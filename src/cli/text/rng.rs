//! The printed report of the rng view.

use crate::studies::rng::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
