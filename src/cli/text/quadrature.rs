//! The printed report of the quadrature view.

use crate::studies::quadrature::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
