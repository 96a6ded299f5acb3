//! The printed report of the resample view.

use crate::studies::resample::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
