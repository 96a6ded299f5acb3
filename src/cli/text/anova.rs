//! The printed report of the anova view.

use crate::studies::anova::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
