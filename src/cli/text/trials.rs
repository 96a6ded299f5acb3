//! The printed report of the trials view.

use crate::studies::trials::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
