//! One tab's problem and its run. A change is tried beside the run, and replaces it only if it
//! starts; while one is being tried, only the newest further change waits.

use crossbeam_channel::Sender;

use super::history::{History, Version};
use crate::error::Error;
use crate::problem::{MAX_SAMPLES, Settings};
use crate::program::Calls;
use crate::studies::{Progress, Snapshot, Status, View};
use crate::tui::fields::{self, Fields, Stop};
use crate::worker::{Order, Pace, Run};

/// A changed problem starts this far along, so that its effect can be judged at once.
const HEAD_START: u64 = 1 << 14;

/// Why new settings are being tried.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    /// The tab's own example.
    Example,
    /// The user's problem of this lineage, brought from another tab.
    Carried(u32),
    /// A problem that the user named, on the command line or in the gallery.
    Chosen,
    /// An edit, and the field to select after it.
    Typed(Option<Stop>),
    Turned,
    Restart,
    /// An undo, or else a redo.
    Recalled {
        is_undo: bool,
    },
}

struct Attempt {
    settings: Settings,
    origin: Settings,
    reason: Reason,
}

/// What came of trying new settings.
pub struct Verdict {
    pub reason: Reason,
    /// The settings that they replaced, or why they did not.
    pub outcome: Result<Settings, Error>,
}

pub struct Workspace {
    pub view: &'static View,
    pub settings: Settings,
    /// The problem as it was when its known values were given.
    origin: Settings,
    pub fields: Fields,
    pub snapshot: Option<Snapshot>,
    /// Why the run stopped short, or never began.
    pub failure: Option<Error>,
    pub history: History,
    pub stop: Stop,
    pub zoom: Option<usize>,
    pub pace: Pace,
    pub is_paused: bool,
    /// The newest count of the calls to the user's program, by the run or by what is being tried.
    pub calls: Option<Calls>,
    /// Whether settings that call a program must wait for consent before they are tried.
    pub needs_consent: bool,
    awaiting_consent: Option<Attempt>,
    is_shown: bool,
    run: Option<Run>,
    trial: Option<(Run, Attempt)>,
    next: Option<Attempt>,
    wake: Sender<()>,
}

impl Workspace {
    pub fn new(view: &'static View, wake: Sender<()>) -> Self {
        let settings = Settings::new(view.name);
        Self {
            view,
            origin: settings.clone(),
            fields: Fields::new(view, &settings, None),
            settings,
            snapshot: None,
            failure: None,
            history: History::default(),
            stop: Stop::default(),
            zoom: None,
            pace: if fields::reads_files(view) { Pace::Full } else { Pace::Gathering },
            is_paused: false,
            calls: None,
            needs_consent: false,
            awaiting_consent: None,
            is_shown: false,
            run: None,
            trial: None,
            next: None,
            wake,
        }
    }

    fn newest(&self) -> Option<&Attempt> {
        self.next.as_ref().or(self.trial.as_ref().map(|trial| &trial.1))
    }

    /// The newest settings, though they may yet be refused.
    pub fn draft(&self) -> &Settings {
        self.newest().map_or(&self.settings, |attempt| &attempt.settings)
    }

    pub fn is_trying(&self) -> bool {
        self.trial.is_some()
    }

    pub fn is_running(&self) -> bool {
        let is_open =
            self.snapshot.as_ref().is_some_and(|snapshot| snapshot.status != Status::Done);
        is_open && self.failure.is_none() && !self.is_paused
    }

    pub fn is_starting(&self) -> bool {
        let is_early =
            |snapshot: &Snapshot| snapshot.progress.steps < 1000 && snapshot.seconds < 1.0;
        self.is_running()
            && self.pace == Pace::Gathering
            && self.snapshot.as_ref().is_some_and(is_early)
    }

    pub fn attempt(&mut self, mut settings: Settings, reason: Reason) {
        let mut origin = self.newest().map_or(&self.origin, |attempt| &attempt.origin).clone();
        match reason {
            Reason::Example | Reason::Carried(_) | Reason::Chosen => origin.clone_from(&settings),
            _ => fields::reconcile(&mut origin, self.draft(), &mut settings),
        }
        self.queue(Attempt { settings, origin, reason });
    }

    /// Tries the settings from before the last change, or from before the last undo. It returns
    /// whether there are any.
    pub fn recall(&mut self, is_undo: bool) -> bool {
        let Some(Version { settings, origin }) = self.history.neighbour(is_undo).cloned() else {
            return false;
        };
        self.queue(Attempt { settings, origin, reason: Reason::Recalled { is_undo } });
        true
    }

    pub fn is_asking(&self) -> bool {
        self.awaiting_consent.is_some()
    }

    /// Tries the settings that wait for consent, or drops them.
    pub fn answer(&mut self, consents: bool) {
        if let Some(attempt) = self.awaiting_consent.take().filter(|_| consents) {
            (self.needs_consent, self.calls) = (false, None);
            self.queue(attempt);
        }
    }

    fn queue(&mut self, attempt: Attempt) {
        if self.needs_consent && attempt.settings.calls_program() {
            self.awaiting_consent = Some(attempt);
            return;
        }
        self.fields = Fields::new(self.view, &attempt.settings, self.progress());
        self.next = Some(attempt);
        match &self.trial {
            Some((run, _)) => run.cancel(),
            None => self.try_next(),
        }
    }

    /// Gives up on whatever is being tried.
    pub fn withdraw(&mut self) {
        (self.trial, self.next) = (None, None);
        self.fields = Fields::new(self.view, &self.settings, self.progress());
        if self.settings.calls_program() {
            self.instruct();
        }
    }

    fn progress(&self) -> Option<Progress> {
        self.snapshot.as_ref().map(|snapshot| snapshot.progress)
    }

    /// The budget that the run has, unless it has none to speak of.
    pub fn budget(&self) -> Option<u64> {
        self.progress()?.budget.filter(|&budget| budget < MAX_SAMPLES)
    }

    fn try_next(&mut self) {
        self.trial = self.next.take().map(|attempt| {
            let steps = self.snapshot.as_ref().map_or(0, |snapshot| snapshot.progress.steps);
            let head_start = match attempt.reason {
                Reason::Turned | Reason::Typed(_) | Reason::Recalled { .. } => {
                    steps.min(HEAD_START)
                }
                _ => 0,
            };
            (Run::start(attempt.settings.clone(), head_start, self.wake.clone()), attempt)
        });
        if self.settings.calls_program() {
            self.instruct();
        }
    }

    /// The verdict on the newest settings, once there is one.
    pub fn verdict(&mut self) -> Option<Verdict> {
        let news = self.trial.as_ref()?.0.news();
        self.calls = news.calls.or(self.calls);
        if news.snapshot.is_none() && news.error.is_none() {
            return None;
        }
        let (run, attempt) = self.trial.take()?;
        if self.next.is_some() {
            self.try_next();
            return None;
        }
        let outcome = match news.error.filter(|_| news.snapshot.is_none()) {
            Some(error) => Err(error),
            None => {
                self.remember(&attempt);
                (self.run, self.snapshot, self.failure) = (Some(run), news.snapshot, None);
                self.calls = news.calls;
                self.origin = attempt.origin;
                self.instruct();
                Ok(std::mem::replace(&mut self.settings, attempt.settings))
            }
        };
        self.withdraw();
        Some(Verdict { reason: attempt.reason, outcome })
    }

    /// Puts the present problem and its result in the history, before `attempt` replaces them.
    fn remember(&mut self, attempt: &Attempt) {
        let Some(snapshot) = self.snapshot.take() else { return };
        let old = Version { settings: self.settings.clone(), origin: self.origin.clone() };
        match attempt.reason {
            Reason::Recalled { is_undo } => self.history.travel(is_undo, old),
            _ if attempt.settings == self.settings => return,
            _ => self.history.record(old),
        }
        let is_other_problem = match attempt.reason {
            Reason::Example | Reason::Carried(_) | Reason::Chosen => true,
            Reason::Recalled { .. } => attempt.origin != self.origin,
            Reason::Typed(_) | Reason::Turned | Reason::Restart => false,
        };
        if is_other_problem || self.failure.is_some() {
            self.history.ghost = None;
        } else {
            let is_turn = attempt.reason == Reason::Turned;
            self.history.keep_ghost(snapshot, &self.settings, &attempt.settings, is_turn);
        }
    }

    /// Takes in the run's news, and says whether there was any.
    pub fn refresh(&mut self) -> bool {
        let Some(news) = self.run.as_ref().map(Run::news) else { return false };
        let is_news = news.snapshot.is_some() || news.error.is_some();
        self.calls = news.calls.filter(|_| !self.is_trying()).or(self.calls);
        self.snapshot = news.snapshot.or(self.snapshot.take());
        self.failure = news.error.or(self.failure.take());
        is_news
    }

    /// A hidden tab does no work.
    pub fn show(&mut self, is_shown: bool) {
        self.is_shown = is_shown;
        self.instruct();
    }

    /// Tells the run of a change of pace, or of a pause. A run that is about to be replaced makes
    /// no more calls to a program.
    pub fn instruct(&self) {
        let is_doomed = self.is_trying() && self.settings.calls_program();
        let goes = self.is_shown && !self.is_paused && !is_doomed;
        let order = if goes { Order::Go(self.pace) } else { Order::Hold };
        self.run.iter().for_each(|run| run.order(order));
    }

    pub fn step(&mut self) {
        self.is_paused = true;
        self.run.iter().for_each(|run| run.order(Order::Step));
    }
}
