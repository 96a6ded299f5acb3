//! One line of text being typed.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use tui_input::{Input, InputRequest};
use unicode_width::UnicodeWidthChar;

use crate::formula::MAX_BYTES;
use crate::report::Role;
use crate::tui::widgets::Pane;

#[derive(Default)]
pub struct Prompt(Input);

impl Prompt {
    pub fn new(text: &str) -> Self {
        let mut prompt = Self::default();
        prompt.paste(text);
        prompt
    }

    pub fn text(&self) -> &str {
        self.0.value()
    }

    /// Inserts `text` as one line. Just enough of an overlong paste is kept for it to be refused.
    pub fn paste(&mut self, text: &str) {
        let room = (2 * MAX_BYTES).saturating_sub(self.text().len());
        let spaced = |c: char| if c.is_control() { ' ' } else { c };
        let new = text.trim_end_matches(['\r', '\n']).chars().take(room).map(spaced);
        let head: String = self.text().chars().take(self.0.cursor()).chain(new).collect();
        let cursor = head.chars().count();
        let tail = self.text().chars().skip(self.0.cursor());
        self.0 = Input::new(head.chars().chain(tail).collect()).with_cursor(cursor);
    }

    /// Acts on the keys of a shell's line editor.
    pub fn press(&mut self, key: KeyEvent) {
        use InputRequest::*;
        let request = match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Char(c), false) => InsertChar(c),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => DeletePrevChar,
            (KeyCode::Delete, _) | (KeyCode::Char('d'), true) => DeleteNextChar,
            (KeyCode::Left, false) | (KeyCode::Char('b'), true) => GoToPrevChar,
            (KeyCode::Right, false) | (KeyCode::Char('f'), true) => GoToNextChar,
            (KeyCode::Left, true) => GoToPrevWord,
            (KeyCode::Right, true) => GoToNextWord,
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => GoToStart,
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => GoToEnd,
            (KeyCode::Char('w'), true) => DeletePrevWord,
            (KeyCode::Char('u'), true) => DeleteLine,
            (KeyCode::Char('k'), true) => DeleteTillEnd,
            _ => return,
        };
        self.0.handle(request);
    }

    /// Draws it on the pane's first row, scrolled to the cursor.
    pub fn draw(&self, pane: &mut Pane) {
        let glyphs: Vec<char> = self.text().chars().chain([' ']).collect();
        let cursor = self.0.cursor().min(glyphs.len() - 1);
        let mut used = 0;
        let fits = |c: &&char| {
            used += c.width().unwrap_or(1);
            used + 2 <= usize::from(pane.width())
        };
        let first = cursor - glyphs[..cursor].iter().rev().take_while(fits).count();
        let x = pane.text(0, 0, &String::from_iter(&glyphs[first..cursor]), Role::Text);
        let x = pane.text(x, 0, &glyphs[cursor].to_string(), Role::Selection);
        pane.text(x, 0, &String::from_iter(glyphs[cursor + 1..].iter().take(1000)), Role::Text);
    }
}
