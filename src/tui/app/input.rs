//! Where a key, a paste or a click goes: to the overlay if there is one, else to the keymap.

use std::time::Duration;

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEventKind,
};

use super::workspace::Reason;
use super::{App, Effect};
use crate::tui::keymap::{self, Action, PAGE};
use crate::tui::overlay::{Cursor, Editor, Gallery, Overlay, Subject};

/// How long a key typed ahead waits for the edit or the tab before it.
const TYPE_AHEAD: Duration = Duration::from_millis(250);

impl App {
    pub fn handle(&mut self, event: Event) -> Option<Effect> {
        match event {
            // An escape and a letter that arrive together are read as one key with Alt.
            Event::Key(key) if key.modifiers == KeyModifiers::ALT => {
                self.key(KeyCode::Esc.into());
                self.key(key.code.into())
            }
            Event::Key(key) if key.kind != KeyEventKind::Release => self.key(key),
            Event::Paste(text) => {
                self.paste(&text);
                None
            }
            Event::Mouse(mouse) => match mouse.kind {
                MouseEventKind::ScrollUp => self.key(KeyCode::Up.into()),
                MouseEventKind::ScrollDown => self.key(KeyCode::Down.into()),
                MouseEventKind::Down(MouseButton::Left)
                    if mouse.row == 0
                        && self.tour.stop_on(self.tab).is_none()
                        && !self.workspace().is_asking() =>
                {
                    let tab = self.tab_bar().tab_at(mouse.column)?;
                    (self.overlay, self.notice, self.refusal) = (None, None, None);
                    self.act(Action::GoToTab(tab))
                }
                _ => None,
            },
            // The terminal may have cut or reflowed its cells, even if it ends at the same size.
            Event::Resize(..) => Some(Effect::Redraw),
            _ => None,
        }
    }

    fn paste(&mut self, text: &str) {
        match &mut self.overlay {
            Some(Overlay::Editor(editor)) => {
                editor.prompt.paste(text);
                editor.error = None;
            }
            Some(Overlay::Gallery(gallery)) => gallery.search.paste(text),
            _ => self.say("To paste, first open a field with enter, or a new one with a."),
        }
    }

    fn key(&mut self, key: KeyEvent) -> Option<Effect> {
        let action = keymap::action(key);
        if let Some(action @ (Action::Interrupt | Action::Suspend | Action::Redraw)) = action {
            return self.act(action);
        }
        if self.workspace().is_asking() && action != Some(Action::Quit) {
            self.answer(key);
            return None;
        }
        let is_waiting =
            matches!(&self.overlay, Some(Overlay::Editor(editor)) if editor.is_waiting);
        let changes_tab = matches!(action, Some(Action::GoToTab(_) | Action::NextTab(_)));
        let is_opening = self.workspace().snapshot.is_none();
        let recalls = self.overlay.is_none() && matches!(action, Some(Action::Undo | Action::Redo));
        if is_waiting || recalls || is_opening != changes_tab {
            self.settle(TYPE_AHEAD);
        }
        (self.notice, self.refusal) = (None, None);
        let scroll = match key.code {
            KeyCode::Up => Some(-1),
            KeyCode::Down => Some(1),
            KeyCode::PageUp => Some(-PAGE),
            KeyCode::PageDown => Some(PAGE),
            _ => None,
        };
        match (self.overlay.take(), action) {
            (Some(Overlay::Editor(editor)), _) => {
                self.overlay = self.edit(editor, key).map(Overlay::Editor)
            }
            (Some(Overlay::Gallery(gallery)), _) => {
                self.overlay = self.browse(gallery, key, scroll).map(Overlay::Gallery)
            }
            (Some(Overlay::Picker(mut picker)), Some(Action::Select(step))) => {
                picker.select(step);
                self.overlay = Some(Overlay::Picker(picker));
            }
            (Some(Overlay::Picker(picker)), Some(Action::Edit)) => self.visit(picker.tab()),
            (Some(Overlay::Picker(_)), None | Some(Action::Back | Action::Views)) => {}
            (Some(Overlay::Sheet(sheet)), _)
                if scroll.is_some() || matches!(action, Some(Action::Select(_))) =>
            {
                sheet.scroll(scroll.unwrap_or(if action == Some(Action::Select(1)) {
                    1
                } else {
                    -1
                }));
                self.overlay = Some(Overlay::Sheet(sheet));
            }
            (Some(Overlay::Sheet(_)), None | Some(Action::Back | Action::Help | Action::Edit)) => {}
            (_, Some(action)) => return self.act(action),
            (None, None) => {
                if let (KeyCode::Char(own), false) =
                    (key.code, key.modifiers.contains(KeyModifiers::CONTROL))
                {
                    self.press_own(own);
                }
            }
        }
        None
    }

    /// Gives the gallery back, unless the key closed it.
    fn browse(
        &mut self,
        mut gallery: Gallery,
        key: KeyEvent,
        scroll: Option<isize>,
    ) -> Option<Gallery> {
        match (key.code, scroll, gallery.selected()) {
            (KeyCode::Esc, ..) => return None,
            (KeyCode::Enter, _, Some(entry)) => {
                self.open(entry.clone());
                return None;
            }
            (_, Some(step), _) => gallery.select(step),
            _ => {
                gallery.search.press(key);
                gallery.cursor = Cursor::default();
            }
        }
        Some(gallery)
    }

    /// Gives the editor back, unless the key closed it.
    fn edit(&mut self, mut editor: Box<Editor>, key: KeyEvent) -> Option<Box<Editor>> {
        if std::mem::take(&mut editor.is_waiting) {
            self.here().withdraw();
        }
        let before = editor.prompt.text().to_owned();
        match key.code {
            KeyCode::Esc => {
                return if let Subject::Missing(edit) = editor.subject { Some(edit) } else { None };
            }
            KeyCode::Enter => return self.submit(editor),
            KeyCode::Tab => editor.complete(),
            _ => editor.prompt.press(key),
        }
        editor.error.take_if(|_| editor.prompt.text() != before);
        Some(editor)
    }

    fn submit(&mut self, mut editor: Box<Editor>) -> Option<Box<Editor>> {
        if let Some(name) = editor.undeclared().map(str::to_owned) {
            return Some(editor.declaring(&name));
        }
        if let Subject::FileName(content) = editor.subject {
            let name = editor.prompt.text().trim().to_owned();
            let may_replace = editor.error.is_some() && editor.taken_name.as_ref() == Some(&name);
            editor.error = Some(self.save(content, &name, may_replace).err()?);
            editor.taken_name = Some(name);
            return Some(editor);
        }
        match editor.applied(self.workspace().draft()) {
            Ok((settings, _)) if settings == *self.workspace().draft() => return None,
            Ok((settings, stop)) => {
                (editor.is_waiting, editor.error) = (true, None);
                let settings = self.completed(settings);
                self.here().attempt(settings, Reason::Typed(stop));
            }
            Err(error) => editor.error = Some(error),
        }
        Some(editor)
    }
}
