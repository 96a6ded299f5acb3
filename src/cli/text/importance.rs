//! The printed report of the importance view.

use crate::studies::importance::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
