//! How findings become a report, and what the person who reads it may choose.

use super::sweep::Quantity;
use crate::problem::Settings;
use crate::report::Report;

/// Keys of a view's own, for the explorer's footer and help.
#[derive(Clone, Copy, Debug)]
pub struct ViewKey {
    /// One character, or a few that belong together: `"[]"`. None may be in the shared keymap.
    pub keys: &'static str,
    /// A word or two for the footer.
    pub label: &'static str,
    pub help: &'static str,
}

/// What the reader of a view has chosen. A headless run has the default.
#[derive(Clone, Debug, Default)]
pub struct Viewer<State = ()> {
    /// The selected row of the summary's table, once the reader has moved the selection.
    pub row: Option<usize>,
    /// Whether the report is for the explorer, where keys work and a table scrolls.
    pub is_live: bool,
    /// What the view's own keys have set.
    pub state: State,
}

impl<State> Viewer<State> {
    /// The selected one of `rows`. It follows `best` until the reader moves it.
    pub fn row_or(&self, best: usize, rows: usize) -> usize {
        self.row.unwrap_or(best).min(rows.saturating_sub(1))
    }
}

/// Findings that describe themselves. This formats, and computes nothing that is reported.
pub trait Describe {
    /// What the view's own keys change; `()` if it has none.
    type State: Default;

    const KEYS: &'static [ViewKey] = &[];
    /// What a row of the summary's table is, or "" if there is none to select.
    const ROWS: &'static str = "method";
    /// What `--sweep` leads with, in a view that lists the shared `SWEEP` and its `KEY`.
    const SWEPT: Option<Quantity> = None;

    /// It is also asked for before the first step, and of findings that have no pictures.
    fn report(&self, viewer: &Viewer<Self::State>) -> Report;

    /// Acts on one of the view's own keys. If it changes `settings`, the run restarts on them.
    fn press(&self, _key: char, _viewer: &mut Viewer<Self::State>, _settings: &mut Settings) {}
}
