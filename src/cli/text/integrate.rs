//! The printed report of the integrate view.

use crate::studies::integrate::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
