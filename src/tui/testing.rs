//! Screens as text, for tests.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::page::{Page, Surround};
use super::theme::Theme;
use super::widgets::{Draw, Pane, Panel};
use crate::problem::Settings;
use crate::problem::options::SEED;
use crate::report::{Line, Text};
use crate::studies::{self, Context, Detail, Mode, Session, Snapshot, Status, Viewers};

pub fn text_of(buffer: &Buffer) -> String {
    let row = |y| (0..buffer.area.width).map(|x| buffer[(x, y)].symbol()).collect::<String>();
    (0..buffer.area.height).map(|y| format!("{}\n", row(y).trim_end())).collect()
}

/// A widget as it looks without colour.
pub fn drawn(widget: &dyn Draw, width: u16, height: u16) -> String {
    painted(width, height, |pane| widget.draw(pane))
}

fn painted(width: u16, height: u16, paint: impl FnOnce(&mut Pane)) -> String {
    let mut buffer = Buffer::empty(Rect::new(0, 0, width, height));
    paint(&mut Pane::new(&mut buffer, &Theme::embedded("mono").unwrap()));
    text_of(&buffer)
}

/// A tab after a fixed number of steps, on seed 1 unless the settings have their own.
pub struct Fixture {
    pub settings: Settings,
    /// Open to change, so that a test can overwrite the timings in its findings.
    pub snapshot: Snapshot,
    steps: u64,
    viewers: Viewers,
    zoom: Option<usize>,
}

impl Fixture {
    pub fn example(name: &str, steps: u64) -> Self {
        Self::new(studies::example(name).unwrap(), steps)
    }

    pub fn new(mut settings: Settings, steps: u64) -> Self {
        if !settings.has(&SEED) {
            settings.set(&SEED, "1");
        }
        let context = Context { mode: Mode::Explorer, ..Context::default() };
        let mut session = Session::start(settings.clone(), &context).unwrap();
        while let left @ 1.. = steps.saturating_sub(session.progress().steps) {
            match session.advance(left).unwrap() {
                Status::Running => {}
                Status::Waiting => session.wait(),
                Status::Done => break,
            }
        }
        let snapshot = session.snapshot(Detail::Screen);
        Self { settings, snapshot, steps, viewers: Viewers::live(), zoom: None }
    }

    /// Presses `m`, `z` and the tab's own keys. A change of settings runs the steps again.
    pub fn press(mut self, keys: &str) -> Self {
        for key in keys.chars() {
            let mut settings = self.settings.clone();
            let findings = &self.snapshot.findings;
            match key {
                'm' => {
                    findings.select(findings.report(&self.viewers).row_after(1), &mut self.viewers)
                }
                'z' => self.zoom = Some(self.zoom.map_or(0, |panel| panel + 1)),
                _ => findings.press(key, &mut self.viewers, &mut settings),
            }
            if settings != self.settings {
                self = Self {
                    viewers: self.viewers,
                    zoom: self.zoom,
                    ..Self::new(settings, self.steps)
                };
            }
        }
        self
    }

    /// The page as on a terminal of this size, with an empty problem panel and no status.
    pub fn screen(&self, width: u16, height: u16) -> String {
        let problem = Panel::new("Problem", Text::default());
        let about = Text::default();
        let surround = Surround {
            problem: &problem,
            about: &about,
            is_lesson: false,
            title_width: 0,
            status: Line::default(),
            zoom: self.zoom,
            is_starting: false,
        };
        let report = self.snapshot.report(&self.viewers);
        painted(width, height.saturating_sub(2), |pane| Page::new(&report).draw(pane, &surround))
    }
}
