//! A whole frame: the tab bar, the tab's page, the footer, and whatever lies over them.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::App;
use super::tab_bar::TabBar;
use super::workspace::Workspace;

use crate::report::{Headline, Line, Report, Role, Text};
use crate::studies::{Status, VIEWS};
use crate::text::number;
use crate::tui::fields::ProblemPanel;
use crate::tui::glyphs::Glyphs;
use crate::tui::keymap::{Action, hint};
use crate::tui::overlay::{Overlay, Subject, explanation, window};
use crate::tui::page::{Page, Surround};
use crate::tui::widgets::{Draw, Pane};
use crate::worker::Pace;

const LEAST_SIZE: (u16, u16) = (60, 16);
const MESSAGE_WIDTH: u16 = 76;

/// How far the run has come, and how fast it goes.
fn status(workspace: &Workspace) -> Line {
    if let Some(calls) = workspace.calls.filter(|_| workspace.is_trying() || workspace.is_running())
    {
        return Line::styled(Role::Accent, "▶")
            .and(Role::Text, format!(" {}", calls.count()))
            .and(Role::Muted, format!(" · {}", calls.outlook()));
    }
    let Some(snapshot) = &workspace.snapshot else { return Line::default() };
    let progress = snapshot.progress;
    let is_done = snapshot.status == Status::Done;
    let budget = workspace.budget().filter(|_| !is_done);
    let of =
        budget.map_or(String::new(), |budget| format!(" of {}", number::compact(budget as f64)));
    let count = format!(" {}{of} {}", number::compact(progress.steps as f64), progress.unit);
    let rate = progress.evaluations as f64 / snapshot.seconds;
    let (role, sign, state) = match workspace.pace {
        _ if workspace.failure.is_some() => (Role::Bad, "✗", "stopped".to_owned()),
        _ if is_done => {
            (Role::Good, "■", format!("done in {}", number::duration(snapshot.seconds)))
        }
        _ if workspace.is_paused => (Role::Warning, "‖", "paused".to_owned()),
        _ if snapshot.status == Status::Waiting => {
            (Role::Accent, "▶", "waiting for more".to_owned())
        }
        Pace::Steady(pace) => (Role::Accent, "▶", format!("pace {}/s", number::compact(pace))),
        _ if progress.evaluations < 100_000 || !rate.is_finite() => {
            (Role::Accent, "▶", "running".to_owned())
        }
        _ => (Role::Accent, "▶", format!("{}/s", number::compact(rate))),
    };
    Line::styled(role, sign).and(Role::Text, count).and(Role::Muted, format!(" · {state}"))
}

/// A message in a box at `row`, or as near below it as fits.
fn message(pane: &mut Pane, (x, row): (u16, u16), title: &str, text: impl Fn(u16) -> Text) {
    let width = MESSAGE_WIDTH.min(pane.width());
    let text = text(width - 4);
    let lines = text.lines(width - 4);
    let widest = lines.iter().map(Line::width).max().unwrap_or(0).max(title.len() as u16);
    let size = (widest + 4, lines.len().min(100) as u16 + 2);
    window(pane, (x.min(pane.width().saturating_sub(size.0)), row), size, title, |inside| {
        (0..).zip(&lines).for_each(|(y, line)| _ = inside.line(0, y, line));
    });
}

impl App {
    pub fn frame(&mut self, size: Rect) -> Buffer {
        self.width = size.width;
        let mut buffer = Buffer::empty(size);
        let mut pane = Pane::new(&mut buffer, self.looks.theme());
        pane.clear();
        if size.width < LEAST_SIZE.0 || size.height < LEAST_SIZE.1 {
            let (width, height) = LEAST_SIZE;
            let need = format!(
                "mcview needs {width}x{height}; this window is too small, at {}x{}. q quits.",
                size.width, size.height
            );
            Text::new(need).draw(&mut pane);
        } else {
            pane.line(0, 0, &self.tour.bar(self.tab).unwrap_or_else(|| self.tab_bar().line));
            self.draw_footer(&mut pane.part(0, size.height - 1, size.width, 1));
            let row = self.draw_page(&mut pane.part(0, 1, size.width, size.height - 2));
            self.draw_overlays(&mut pane.part(0, 0, size.width, size.height - 1), row);
        }
        self.looks.glyphs.apply(&mut buffer);
        buffer
    }

    pub(super) fn tab_bar(&self) -> TabBar {
        let titles = Vec::from_iter(VIEWS.iter().map(|view| view.title));
        TabBar::new(&titles, self.tab, self.width, self.looks.glyphs == Glyphs::Braille)
    }

    /// What the current tab has to show.
    pub(super) fn report(&self) -> Report {
        let workspace = self.workspace();
        let Some(snapshot) = &workspace.snapshot else {
            return Report::pending(if workspace.is_trying() {
                "starting"
            } else {
                "nothing to show"
            });
        };
        let mut report = snapshot.report(&self.viewers);
        if workspace.failure.is_some() {
            // What a failed run had found is no longer to be trusted.
            report.headline = Headline::new("no answer").verdict(false, "the run stopped");
        }
        let Some(ghost) = &workspace.history.ghost else { return report };
        let change = ghost.change(workspace.view, &workspace.settings);
        report.with_ghost(&ghost.snapshot.report(&self.viewers), &change)
    }

    /// Draws the page, and gives the screen row of the selected field.
    fn draw_page(&self, pane: &mut Pane) -> u16 {
        let workspace = self.workspace();
        let settings = &workspace.settings;
        let is_example = self.carrier.is_example(self.tab) && workspace.snapshot.is_some();
        let problem =
            ProblemPanel::new(&settings.title, is_example, &workspace.fields, workspace.stop);
        let tour = self.tour.notes(self.tab);
        let is_lesson = tour.is_some() || !settings.about.is_empty();
        let about = if is_lesson { &settings.about } else { workspace.view.question };
        let about = tour.unwrap_or_else(|| Text::new(Line::styled(Role::Muted, about)));
        Page::new(&self.report()).draw(
            pane,
            &Surround {
                problem: &problem,
                about: &about,
                is_lesson,
                title_width: Line::from(&settings.title).width(),
                status: status(workspace),
                zoom: workspace.zoom,
                is_starting: workspace.is_starting(),
            },
        );
        problem.selected_row.get()
    }

    fn draw_overlays(&self, pane: &mut Pane, row: u16) {
        if let Some(error) = &self.workspace().failure {
            let place = (pane.width().saturating_sub(MESSAGE_WIDTH) / 2, pane.height() / 2);
            message(pane, place, "The run stopped", |width| explanation(error, width));
        }
        if let Some((notice, _)) = &self.notice {
            message(pane, (u16::MAX, u16::MAX), "", |_| Text::new(notice));
        }
        if let Some(error) = &self.refusal {
            message(pane, (0, row + 1), "Not changed", |width| explanation(error, width));
        }
        match &self.overlay {
            Some(Overlay::Sheet(sheet)) => sheet.draw(pane),
            Some(Overlay::Gallery(gallery)) => gallery.draw(pane),
            Some(Overlay::Picker(picker)) => picker.draw(pane),
            Some(Overlay::Editor(editor)) => editor.draw(pane, row),
            None => {}
        }
        if self.workspace().is_asking() {
            let place = (pane.width().saturating_sub(MESSAGE_WIDTH) / 2, pane.height() / 2);
            message(pane, place, "Run the program again?", |_| self.question());
        }
    }

    /// The keys that work now, from the most needed down.
    fn hints(&self) -> Vec<(&'static str, &'static str)> {
        let workspace = self.workspace();
        match &self.overlay {
            _ if workspace.is_asking() => return vec![("y", "run it"), ("n", "change nothing")],
            Some(Overlay::Sheet(_)) => return vec![("↑↓", "scroll"), ("esc", "close")],
            Some(Overlay::Picker(_)) => {
                return vec![("↑↓", "select"), ("enter", "open"), ("esc", "close")];
            }
            Some(Overlay::Gallery(_)) => {
                return vec![
                    ("↑↓", "select"),
                    ("enter", "open"),
                    ("esc", "close"),
                    ("type", "to search"),
                ];
            }
            Some(Overlay::Editor(editor)) => {
                let completes =
                    matches!(editor.subject, Subject::Addition).then_some(("tab", "complete"));
                return [("enter", "apply"), ("esc", "cancel"), ("ctrl-u", "clear")]
                    .into_iter()
                    .chain(completes)
                    .collect();
            }
            None => {}
        }
        let (own, rows) = workspace.view.keys();
        let has_knob = workspace
            .fields
            .selected(workspace.stop)
            .is_some_and(|(field, _)| !field.knobs.is_empty());
        let is_touring = self.tour.stop_on(self.tab).is_some();
        let is_example = !workspace.settings.about.is_empty();
        let can_undo = workspace.history.ghost.is_some();
        let mut hints = Vec::new();
        if is_touring {
            hints.extend([(hint(Action::Tour(1)).0, "next"), ("N", "back")]);
        }
        hints.extend([Action::Select(1), Action::Turn(1)].map(hint));
        if workspace.is_paused {
            hints.extend([(hint(Action::Pause).0, "go on"), hint(Action::Step)]);
        }
        if workspace.zoom.is_some() {
            hints.extend([Action::Zoom(1), Action::Back].map(hint));
        }
        hints.extend(can_undo.then(|| hint(Action::Undo)));
        hints.extend((!has_knob && !is_touring).then(|| hint(Action::Edit)));
        hints.extend((!rows.is_empty()).then_some((hint(Action::NextRow(1)).0, rows)));
        hints.extend(own.iter().map(|key| (key.keys, key.label)));
        hints.extend(is_touring.then_some((hint(Action::Back).0, "leave")));
        hints.extend(is_example.then(|| hint(Action::Tour(1))));
        hints.extend([Action::Views, Action::Zoom(1), Action::Gallery, Action::Edit].map(hint));
        hints.extend(workspace.is_running().then(|| hint(Action::Pause)));
        let rest = [Action::SavePictures, Action::Command, Action::Add, Action::Restart];
        hints.extend(rest.into_iter().chain([Action::Faster(true), Action::Save]).map(hint));
        // A key is listed where it first comes.
        let mut listed = Vec::new();
        hints.retain(|(key, _)| {
            let is_new = !listed.contains(key);
            listed.push(*key);
            is_new
        });
        hints
    }

    fn draw_footer(&self, pane: &mut Pane) {
        let entry = |(key, label): (&str, &str)| {
            Line::styled(Role::Accent, format!(" {key}")).and(Role::Muted, format!(" {label} "))
        };
        let last = match self.overlay {
            None => entry(hint(Action::Help)).join(entry(hint(Action::Quit))),
            Some(_) => Line::default(),
        };
        let room = pane.width() - last.width();
        let mut x = 0;
        for line in self.hints().into_iter().map(entry) {
            if x + line.width() <= room {
                x = pane.line(x, 0, &line);
            }
        }
        pane.line(room, 0, &last);
    }
}
