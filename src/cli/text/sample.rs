//! The printed report of the sample view.

use crate::studies::sample::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
