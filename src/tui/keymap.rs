//! Every shared key, declared once for the loop, the footer and the help.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// The keys of the first tabs, in order. Later tabs are reached with Tab, or from the list of views.
const TAB_KEYS: &str = "1234567890f";

/// The rows that PgDn and PgUp move.
pub const PAGE: isize = 10;

/// The key that goes straight to a tab, if it has one.
pub fn tab_key(tab: usize) -> Option<char> {
    TAB_KEYS.chars().nth(tab)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    GoToTab(usize),
    NextTab(isize),
    Views,
    Select(isize),
    Turn(isize),
    Edit,
    Back,
    Undo,
    Redo,
    Add,
    Delete,
    Pause,
    Step,
    Faster(bool),
    Restart,
    Reseed,
    NextRow(isize),
    Zoom(isize),
    Gallery,
    Tour(isize),
    Theme,
    Mouse,
    Command,
    Save,
    SavePictures,
    Help,
    Quit,
    Interrupt,
    Suspend,
    Redraw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Key {
    Plain(KeyCode),
    Control(char),
}

const fn letter(c: char) -> Key {
    Key::Plain(KeyCode::Char(c))
}

pub struct Binding {
    keys: &'static [(Key, Action)],
    /// The keys as the help shows them. The footer shows the first word.
    pub shown: &'static str,
    /// A word for the footer.
    pub label: &'static str,
    pub help: &'static str,
}

const fn bind(
    shown: &'static str,
    label: &'static str,
    help: &'static str,
    keys: &'static [(Key, Action)],
) -> Binding {
    Binding { keys, shown, label, help }
}

use Action::*;
use Key::{Control, Plain};

#[rustfmt::skip]
pub static BINDINGS: &[Binding] = &[
    bind("1-9 0 f tab", "tabs", "switch tab; your problem comes along",
        &[(Plain(KeyCode::Tab), NextTab(1)), (Plain(KeyCode::BackTab), NextTab(-1))]),
    bind("v", "views", "list every view with its question", &[(letter('v'), Views)]),
    bind("↑↓ k j", "select", "select a field, or a number in it",
        &[(Plain(KeyCode::Up), Select(-1)), (Plain(KeyCode::Down), Select(1)),
          (letter('k'), Select(-1)), (letter('j'), Select(1))]),
    bind("←→ h l", "turn", "turn it, and restart on the same seed",
        &[(Plain(KeyCode::Left), Turn(-1)), (Plain(KeyCode::Right), Turn(1)),
          (letter('h'), Turn(-1)), (letter('l'), Turn(1))]),
    bind("enter", "edit", "edit the field", &[(Plain(KeyCode::Enter), Edit)]),
    bind("esc", "back", "leave the zoom, the ghost or the tour", &[(Plain(KeyCode::Esc), Back)]),
    bind("u U", "undo", "undo a change; redo it", &[(letter('u'), Undo), (letter('U'), Redo)]),
    bind("a", "add", "add a declaration or an option", &[(letter('a'), Add)]),
    bind("d", "delete", "delete the field", &[(letter('d'), Delete)]),
    bind("space", "pause", "pause or go on", &[(letter(' '), Pause)]),
    bind(".", "step", "take one step", &[(letter('.'), Step)]),
    bind("+-", "pace", "pace, from one step a second to flat out",
        &[(letter('+'), Faster(true)), (letter('='), Faster(true)), (letter('-'), Faster(false))]),
    bind("r R", "restart", "restart; restart on a new seed", &[(letter('r'), Restart), (letter('R'), Reseed)]),
    bind("m M", "method", "next and previous method or row", &[(letter('m'), NextRow(1)), (letter('M'), NextRow(-1))]),
    bind("pgdn pgup", "page", "ten rows on or back",
        &[(Plain(KeyCode::PageDown), NextRow(PAGE)), (Plain(KeyCode::PageUp), NextRow(-PAGE))]),
    bind("z Z", "zoom", "zoom through the panels, forth and back", &[(letter('z'), Zoom(1)), (letter('Z'), Zoom(-1))]),
    bind("n N", "tour", "next and previous stop of the tour", &[(letter('n'), Tour(1)), (letter('N'), Tour(-1))]),
    bind("g", "gallery", "search the gallery of examples", &[(letter('g'), Gallery)]),
    bind("c", "command", "show and copy the reproducing command", &[(letter('c'), Command)]),
    bind("s", "save", "save the problem to a file", &[(letter('s'), Save)]),
    bind("S", "svg", "save the pictures as SVG", &[(letter('S'), SavePictures)]),
    bind("t", "theme", "next theme", &[(letter('t'), Theme)]),
    bind("P", "pointer", "mouse on or off; off, it selects text", &[(letter('P'), Mouse)]),
    bind("?", "help", "this help", &[(letter('?'), Help), (Plain(KeyCode::F(1)), Help)]),
    bind("ctrl-z ctrl-l", "suspend", "suspend; redraw", &[(Control('z'), Suspend), (Control('l'), Redraw)]),
    bind("q ctrl-c", "quit", "quit, leaving the result and its command",
        &[(letter('q'), Quit), (Control('c'), Interrupt)]),
];

pub fn action(event: KeyEvent) -> Option<Action> {
    let key = match event.code {
        KeyCode::Char(c) if event.modifiers.contains(KeyModifiers::CONTROL) => Control(c),
        KeyCode::Char(c) if TAB_KEYS.contains(c) => return TAB_KEYS.find(c).map(GoToTab),
        code => Plain(code),
    };
    let mut all = BINDINGS.iter().flat_map(|binding| binding.keys);
    all.find(|(known, _)| *known == key).map(|(_, action)| *action)
}

/// The key and the word that the footer shows for `action`.
pub fn hint(action: Action) -> (&'static str, &'static str) {
    let binding = BINDINGS.iter().find(|binding| binding.keys.iter().any(|key| key.1 == action));
    binding.map_or(("", ""), |b| (b.shown.split(' ').next().unwrap_or_default(), b.label))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::studies::VIEWS;

    #[test]
    fn no_tab_takes_a_shared_key() {
        for view in VIEWS {
            for key in view.keys().0.iter().flat_map(|own| own.keys.chars()) {
                assert_eq!(action(KeyCode::Char(key).into()), None, "{key} in {}", view.name);
            }
        }
    }
}
