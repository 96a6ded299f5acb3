//! The printed report of the watch view.

use crate::studies::watch::Findings;

pub fn report(_findings: &Findings) -> String {
    String::new()
}
