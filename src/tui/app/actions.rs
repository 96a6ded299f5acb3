//! What each action of the keymap does.

use super::workspace::Reason;
use super::{App, Effect};
use crate::problem::options::SEED;
use crate::studies::{Session, VIEWS, sweep};
use crate::tui::keymap::Action;
use crate::tui::overlay::{Content, Editor, Gallery, Overlay, Picker, Sheet, Subject};
use crate::tui::page::Page;
use crate::worker::Pace;

impl App {
    pub(super) fn act(&mut self, action: Action) -> Option<Effect> {
        let workspace = &mut self.workspaces[self.tab];
        match action {
            Action::GoToTab(tab) if tab < VIEWS.len() => self.visit(tab),
            Action::GoToTab(_) | Action::Views => {
                self.overlay = Some(Overlay::Picker(Picker::at(self.tab)))
            }
            Action::NextTab(step) => {
                self.visit((self.tab + VIEWS.len()).saturating_add_signed(step) % VIEWS.len())
            }
            Action::Select(step) => workspace.stop = workspace.fields.moved(workspace.stop, step),
            Action::Turn(step) => self.turn(step),
            Action::Edit => self.open_field(),
            Action::Back if workspace.zoom.is_some() => workspace.zoom = None,
            Action::Back if workspace.history.ghost.is_some() => workspace.history.ghost = None,
            Action::Back => self.tour.leave(),
            Action::Undo | Action::Redo => {
                if !workspace.recall(action == Action::Undo) {
                    let verb = if action == Action::Undo { "undo" } else { "redo" };
                    self.say(format!("There is nothing to {verb} in this tab."));
                }
            }
            Action::Tour(step) => self.refusal = self.travel(step).err(),
            Action::Add => self.open_editor(Subject::Addition, ""),
            Action::Delete => self.delete(),
            Action::Pause => {
                workspace.is_paused = !workspace.is_paused;
                workspace.instruct();
            }
            Action::Step => workspace.step(),
            Action::Faster(is_faster) => self.change_pace(is_faster),
            Action::Restart | Action::Reseed => {
                let mut settings = workspace.draft().clone();
                if action == Action::Reseed {
                    settings.set(&SEED, Session::random_seed());
                }
                workspace.attempt(settings, Reason::Restart);
            }
            Action::NextRow(step) => {
                let row = self.report().row_after(step);
                self.workspaces[self.tab]
                    .snapshot
                    .as_ref()?
                    .findings
                    .select(row, &mut self.viewers);
            }
            Action::Zoom(step) => {
                let panels = Page::new(&self.report()).panels();
                let workspace = self.here();
                let next = workspace.zoom.unwrap_or(panels).min(panels) as isize + step;
                workspace.zoom = Some(next.rem_euclid(panels as isize + 1) as usize)
                    .filter(|&panel| panel < panels);
            }
            Action::Gallery => match Gallery::new(&workspace.settings) {
                Ok(gallery) => self.overlay = Some(Overlay::Gallery(gallery)),
                Err(error) => self.refusal = Some(error),
            },
            Action::Theme => {
                let notice = self.looks.next_theme();
                self.say(notice);
            }
            Action::Mouse => {
                self.looks.has_mouse = !self.looks.has_mouse;
                self.say(match self.looks.has_mouse {
                    true => "Mouse on: click a tab, or turn the wheel.",
                    false => "Mouse off: it selects text again.",
                });
                return Some(Effect::Mouse(self.looks.has_mouse));
            }
            Action::Command => {
                let command = workspace.snapshot.as_ref()?.command.clone();
                self.overlay = Some(Overlay::Sheet(Sheet::command(command.clone())));
                return Some(Effect::Copy(command));
            }
            Action::Save => self.open_editor(Subject::FileName(Content::Problem), "problem.toml"),
            Action::SavePictures => {
                let name = format!("{}.svg", workspace.view.name);
                self.open_editor(Subject::FileName(Content::Pictures), &name)
            }
            Action::Help => {
                let tour = self.tour.notes(self.tab);
                self.overlay =
                    Some(Overlay::Sheet(Sheet::help(workspace.view, &workspace.settings, tour)))
            }
            Action::Quit => return Some(Effect::Quit),
            Action::Interrupt => return Some(Effect::Interrupt),
            Action::Suspend => return Some(Effect::Suspend),
            Action::Redraw => return Some(Effect::Redraw),
        }
        None
    }

    fn open_editor(&mut self, subject: Subject, text: &str) {
        self.overlay = Some(Overlay::Editor(Editor::new(self.view(), subject, text)));
    }

    fn open_field(&mut self) {
        if let Some((field, _)) = self.workspace().fields.selected(self.workspace().stop) {
            let (field, text) = (field.clone(), field.editable().to_owned());
            self.open_editor(Subject::Field(field), &text);
        }
    }

    fn turn(&mut self, step: isize) {
        let workspace = self.here();
        let Some((field, stop)) = workspace.fields.selected(workspace.stop) else { return };
        let snapshot = workspace.snapshot.as_ref();
        match field.turned(stop.knob, step, workspace.view, workspace.draft(), snapshot) {
            Some(settings) if settings == *workspace.draft() => {}
            Some(settings) => workspace.attempt(settings, Reason::Turned),
            None => self
                .say("There is no number here to turn: enter edits it, and ↓ goes on to the next."),
        }
    }

    fn delete(&mut self) {
        let workspace = self.workspace();
        if let Some((field, _)) =
            workspace.fields.selected(workspace.stop).filter(|(field, _)| field.is_set)
        {
            let settings = self.completed(field.set(workspace.draft(), ""));
            self.here().attempt(settings, Reason::Typed(None));
        }
    }

    fn change_pace(&mut self, is_faster: bool) {
        let workspace = self.here();
        let rate = workspace.snapshot.as_ref().map_or(0.0, |snapshot| {
            let steps = snapshot.progress.steps as f64;
            let flat_out = steps / snapshot.seconds;
            if workspace.pace == Pace::Gathering { flat_out.min(steps) } else { flat_out }
        });
        workspace.pace = workspace.pace.shifted(is_faster, rate);
        workspace.instruct();
    }

    /// Sweeps the selected number, or else the next parameter.
    fn toggle_sweep(&mut self) {
        let workspace = self.here();
        let draft = workspace.draft();
        let of_knob = workspace.fields.selected(workspace.stop).and_then(|(field, stop)| {
            sweep::of_knob(workspace.view, draft, (field.option, field.index, stop.knob))
        });
        match of_knob.unwrap_or_else(|| sweep::next(workspace.view, draft)) {
            settings if settings == *draft => {
                self.say("There is no number to sweep. Press a, and declare one: k = 1.")
            }
            settings => workspace.attempt(settings, Reason::Turned),
        }
    }

    /// Hands a key to the tab, if it is one of the tab's own.
    pub(super) fn press_own(&mut self, key: char) {
        let workspace = &mut self.workspaces[self.tab];
        let is_own = workspace.view.keys().0.iter().any(|own| own.keys.contains(key));
        let Some(snapshot) = workspace.snapshot.as_ref().filter(|_| is_own) else { return };
        if sweep::KEY.keys.contains(key) && workspace.view.swept_quantity().is_some() {
            return self.toggle_sweep();
        }
        let mut settings = workspace.draft().clone();
        snapshot.findings.press(key, &mut self.viewers, &mut settings);
        if settings != *workspace.draft() {
            workspace.attempt(settings, Reason::Turned);
        }
    }
}
