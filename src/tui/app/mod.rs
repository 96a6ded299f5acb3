//! The explorer's state, and the one place where it changes. It knows no terminal: keys come
//! in, and frames and [`Effect`]s go out.

mod actions;
mod carry;
mod chrome;
mod consent;
mod history;
mod input;
mod save;
mod tab_bar;
mod tour;
mod workspace;

use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::fields::{is_same_problem, reads_files};
use super::looks::Looks;
use super::overlay::Overlay;
use crate::cli::{self, Exit};
use crate::error::{Error, Result};
use crate::problem::Settings;
use crate::problem::options::{CONTROL_MEAN, EXACT, SEED, STRICT, THREADS};
use crate::studies::{self, Session, VIEWS, View, Viewers};
use carry::{Carrier, has_problem};
use tour::Tour;
use workspace::{Reason, Verdict, Workspace};

/// How long a mistake on the command line has to show itself before the screen is taken over.
const LAUNCH_PATIENCE: Duration = Duration::from_secs(2);
/// How long a notice covers a running screen.
const NOTICE_TIME: Duration = Duration::from_secs(6);

/// What the loop must do for the app.
#[derive(Debug, PartialEq)]
pub enum Effect {
    Quit,
    Interrupt,
    Suspend,
    Redraw,
    Copy(String),
    Mouse(bool),
}

/// How soon the screen should be drawn again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    None,
    Soon,
    /// The user is waiting to see what a key did.
    Now,
}

pub struct App {
    workspaces: Vec<Workspace>,
    tab: usize,
    /// The tab that the explorer opened on.
    first_tab: usize,
    viewers: Viewers,
    carrier: Carrier,
    tour: Tour,
    overlay: Option<Overlay>,
    /// A remark that lasts until the next key, and when it was made.
    notice: Option<(String, Instant)>,
    /// Why the last turn or deletion was refused.
    refusal: Option<Error>,
    looks: Looks,
    /// The settings on the command line, with a seed.
    launched: Settings,
    width: u16,
    wake: Receiver<()>,
}

fn tab_of(settings: &Settings) -> usize {
    VIEWS.iter().position(|view| view.name == settings.view).unwrap_or(0)
}

impl App {
    /// Starts on `settings`, or on the view's example if they hold no problem.
    pub fn launch(settings: Settings, looks: Looks) -> Result<Self> {
        let (ring, wake) = crossbeam_channel::bounded(1);
        let tab = tab_of(&settings);
        let mut launched = settings.clone();
        if !launched.has(&SEED) {
            launched.set(&SEED, Session::random_seed());
        }
        let mut app = Self {
            workspaces: VIEWS.iter().map(|view| Workspace::new(view, ring.clone())).collect(),
            tab,
            first_tab: tab,
            viewers: Viewers::live(),
            carrier: Carrier::new(),
            tour: Tour::default(),
            overlay: None,
            notice: None,
            refusal: None,
            looks,
            launched,
            width: 0,
            wake,
        };
        let view = VIEWS[tab];
        app.here().show(true);
        let mut outcome = app.begin(app.launched.clone(), Reason::Chosen);
        let is_piped = reads_files(view) && crate::input::is_stdin_fed();
        if outcome.is_err() && !has_problem(view, &settings) && !is_piped {
            let mut example =
                studies::example(view.example).or_else(|_| outcome.map(|()| settings.clone()))?;
            for option in view.all_options().into_iter().filter(|option| settings.has(option)) {
                example.overlay(option, settings.list(option).to_vec());
            }
            outcome = app.begin(app.completed(example), Reason::Example);
        }
        outcome.map(|()| app)
    }

    fn begin(&mut self, settings: Settings, reason: Reason) -> Result<()> {
        self.here().attempt(settings, reason);
        self.settle(LAUNCH_PATIENCE);
        self.here().failure.take().map_or(Ok(()), Err)
    }

    /// Rung whenever [`App::collect`] has something to do.
    pub fn wake(&self) -> Receiver<()> {
        self.wake.clone()
    }

    fn here(&mut self) -> &mut Workspace {
        &mut self.workspaces[self.tab]
    }

    fn workspace(&self) -> &Workspace {
        &self.workspaces[self.tab]
    }

    fn view(&self) -> &'static View {
        VIEWS[self.tab]
    }

    fn say(&mut self, notice: impl Into<String>) {
        self.notice = Some((notice.into(), Instant::now()));
    }

    /// `settings` with the seed and the threads of this launch, where they have none.
    fn completed(&self, mut settings: Settings) -> Settings {
        for option in [&SEED, &THREADS, &STRICT] {
            if !settings.has(option) {
                settings.set_list(option, self.launched.list(option).to_vec());
            }
        }
        settings
    }

    /// Takes in what the runs have done.
    pub fn collect(&mut self) -> Urgency {
        let mut urgency = Urgency::None;
        let calls = self.workspace().calls;
        for tab in 0..self.workspaces.len() {
            if let Some(verdict) = self.workspaces[tab].verdict() {
                self.accept(tab, verdict);
                urgency = Urgency::Now;
            }
            if self.workspaces[tab].refresh() && tab == self.tab {
                let is_running = self.workspace().is_running();
                urgency = urgency.max(if is_running { Urgency::Soon } else { Urgency::Now });
                self.notice.take_if(|(_, since)| is_running && since.elapsed() > NOTICE_TIME);
            }
        }
        self.update_consent();
        urgency.max(if self.workspace().calls == calls { Urgency::None } else { Urgency::Soon })
    }

    /// Waits, at most `patience`, for the verdict on what this tab is trying.
    fn settle(&mut self, patience: Duration) {
        let deadline = Instant::now() + patience;
        self.collect();
        while self.workspace().is_trying() && self.wake.recv_deadline(deadline).is_ok() {
            self.collect();
        }
    }

    fn accept(&mut self, tab: usize, Verdict { reason, outcome }: Verdict) {
        let before = match outcome {
            Ok(before) => before,
            Err(error) => return self.refuse(tab, reason, error),
        };
        let settings = self.workspaces[tab].settings.clone();
        let is_typed = matches!(reason, Reason::Typed(_));
        let makes_own = (is_typed || tab == self.first_tab) && !is_same_problem(&before, &settings);
        match reason {
            Reason::Example => self.carrier.received(tab, None),
            Reason::Carried(lineage) => self.carrier.received(tab, Some(lineage)),
            Reason::Chosen => self.carrier.chosen(tab, &settings),
            _ if makes_own && self.carrier.is_example(tab) => self.carrier.chosen(tab, &settings),
            _ => self.carrier.changed(tab, &settings),
        }
        if let Reason::Typed(stop) = reason {
            self.overlay
                .take_if(|overlay| matches!(overlay, Overlay::Editor(editor) if editor.is_waiting));
            self.workspaces[tab].stop = stop.unwrap_or(self.workspaces[tab].stop);
        }
        let is_edit =
            (is_typed || reason == Reason::Turned) && !is_same_problem(&before, &settings);
        let lost = [&CONTROL_MEAN, &EXACT]
            .into_iter()
            .find(|known| before.has(known) && !settings.has(known));
        if let Some(known) = lost.filter(|_| is_edit) {
            self.say(format!("The problem has changed, so its `{}` is set aside.", known.name));
        }
    }

    fn refuse(&mut self, tab: usize, reason: Reason, error: Error) {
        let is_empty = self.workspaces[tab].snapshot.is_none();
        match (reason, &mut self.overlay) {
            (Reason::Carried(_), _) => {
                let instead =
                    if is_empty { "This is its own example." } else { "It is as you left it." };
                let hint = error.hint().map_or(String::new(), |hint| format!(" {hint}"));
                if tab == self.tab {
                    self.say(format!(
                        "{} cannot use your problem: {}.{hint} {instead}",
                        VIEWS[tab].title,
                        error.message()
                    ));
                }
                if is_empty {
                    self.open_example(tab);
                }
            }
            (Reason::Typed(_), Some(Overlay::Editor(editor))) if editor.is_waiting => {
                (editor.is_waiting, editor.error) = (false, Some(error));
            }
            _ if is_empty => self.workspaces[tab].failure = Some(error),
            _ => self.refusal = Some(error).filter(|_| tab == self.tab),
        }
    }

    fn open_example(&mut self, tab: usize) {
        match studies::example(VIEWS[tab].example).map(|example| self.completed(example)) {
            Ok(example) => self.workspaces[tab].attempt(example, Reason::Example),
            Err(error) => self.workspaces[tab].failure = Some(error),
        }
    }

    /// Opens a gallery entry in its tab, as it was meant to be seen.
    fn open(&mut self, example: Settings) {
        let settings = self.completed(example);
        self.tour.leave();
        self.viewers = Viewers::live();
        self.show_tab(tab_of(&settings));
        let workspace = self.here();
        (workspace.stop, workspace.zoom, workspace.is_paused) = Default::default();
        workspace.attempt(settings, Reason::Chosen);
    }

    fn show_tab(&mut self, tab: usize) {
        self.here().show(false);
        self.tab = tab;
        self.here().show(true);
    }

    /// Goes to a tab, with the user's problem if there is one for it.
    fn visit(&mut self, tab: usize) {
        self.show_tab(tab);
        let workspace = &mut self.workspaces[tab];
        match self.carrier.offer(tab, &workspace.settings) {
            Some((lineage, settings)) => workspace.attempt(settings, Reason::Carried(lineage)),
            None if workspace.snapshot.is_none() && !workspace.is_trying() => {
                self.open_example(tab)
            }
            None => {}
        }
    }

    /// The report to leave in the scrollback, and the exit code.
    pub fn outcome(&mut self) -> Result<(String, Exit)> {
        self.collect();
        match (&self.workspace().failure, &self.workspace().snapshot) {
            (Some(error), _) => Err(error.clone()),
            (None, Some(snapshot)) => {
                // The command is the user's own text, and would not run if it were rewritten.
                let report = cli::text::report(snapshot);
                let (findings, command) =
                    report.trim_end().rsplit_once('\n').unwrap_or(("", &report));
                let report = format!("{}\n{command}\n", self.looks.glyphs.rewrite(findings));
                Ok((report, Exit::of(snapshot, self.launched.has(&STRICT))))
            }
            (None, None) => Ok((String::new(), Exit::Done)),
        }
    }
}

#[cfg(test)]
mod tests;
