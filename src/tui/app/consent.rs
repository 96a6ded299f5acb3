//! Asking before a costly run of the user's program starts again.

use crossterm::event::{KeyCode, KeyEvent};

use super::App;
use crate::report::{Line, Role, Text};
use crate::text::number::duration;
use crate::tui::overlay::Overlay;

/// A run whose calls have taken longer than this is not repeated unasked.
const COSTLY_SECONDS: f64 = 2.0;

impl App {
    /// The seconds that the costliest tab's calls have taken.
    fn program_seconds(&self) -> f64 {
        let calls = self.workspaces.iter().filter_map(|workspace| workspace.calls);
        calls.map(|calls| calls.seconds).fold(0.0, f64::max)
    }

    pub(super) fn update_consent(&mut self) {
        let is_costly = self.program_seconds() > COSTLY_SECONDS;
        self.workspaces.iter_mut().for_each(|workspace| workspace.needs_consent = is_costly);
    }

    pub(super) fn question(&self) -> Text {
        let cost = format!(
            "This starts a new run, and the calls so far have taken {}.",
            duration(self.program_seconds())
        );
        Text::new(cost).line(Line::styled(Role::Muted, "y runs it; any other key changes nothing."))
    }

    pub(super) fn answer(&mut self, key: KeyEvent) {
        let consents = matches!(key.code, KeyCode::Char('y' | 'Y'));
        self.here().answer(consents);
        if consents {
            return;
        }
        if let Some(Overlay::Editor(editor)) = &mut self.overlay {
            editor.is_waiting = false;
        }
        if self.workspace().snapshot.is_none() && !self.workspace().is_trying() {
            self.open_example(self.tab);
        }
    }
}
