//! A tab's past: the changes that can be undone, and the last result as a ghost.

use std::time::{Duration, Instant};

use crate::problem::Settings;
use crate::problem::options::{Knob, Opt};
use crate::studies::{Snapshot, View, sweep};
use crate::text::excerpt;

/// The most changes that can be undone.
const MOST_CHANGES: usize = 500;
/// Turns that follow one another sooner than this are one movement, and leave one ghost.
const ONE_MOVEMENT: Duration = Duration::from_millis(700);
/// The most characters that describe a change.
const LONGEST_CHANGE: usize = 32;

/// A problem, with the one that its known values were given for.
#[derive(Clone)]
pub struct Version {
    pub settings: Settings,
    pub origin: Settings,
}

/// What was found before the last change.
pub struct Ghost {
    pub snapshot: Snapshot,
    settings: Settings,
    /// When the problem last changed.
    since: Instant,
}

impl Ghost {
    /// The first value that it had and `now` has not, such as `k = 10`; "" if there is none.
    pub fn change(&self, view: &View, now: &Settings) -> String {
        let changed = |option: &Opt| {
            let old =
                self.settings.list(option).iter().find(|old| !now.list(option).contains(old))?;
            let is_named = option.knob == Knob::Declaration;
            Some(if is_named { old.clone() } else { format!("{} {old}", option.name) })
        };
        excerpt(
            &view.all_options().into_iter().find_map(changed).unwrap_or_default(),
            LONGEST_CHANGE,
        )
    }
}

#[derive(Default)]
pub struct History {
    past: Vec<Version>,
    future: Vec<Version>,
    pub ghost: Option<Ghost>,
}

impl History {
    /// The version that an undo goes back to, or that a redo goes on to.
    pub fn neighbour(&self, is_undo: bool) -> Option<&Version> {
        if is_undo { self.past.last() } else { self.future.last() }
    }

    /// Notes that a new change has replaced `old`.
    pub fn record(&mut self, old: Version) {
        self.future.clear();
        self.past.push(old);
        self.past.drain(..self.past.len().saturating_sub(MOST_CHANGES));
    }

    /// Notes that its neighbour has replaced `old`.
    pub fn travel(&mut self, is_undo: bool, old: Version) {
        let [from, to] = match is_undo {
            true => [&mut self.past, &mut self.future],
            false => [&mut self.future, &mut self.past],
        };
        from.pop();
        to.push(old);
    }

    /// Keeps `snapshot`, which is of the settings `old`, to compare with the run of `new`.
    pub fn keep_ghost(
        &mut self,
        snapshot: Snapshot,
        old: &Settings,
        new: &Settings,
        is_turn: bool,
    ) {
        let is_same_run = |old: &Settings| {
            let mut old = old.clone();
            old.set_list(&sweep::SWEEP, new.list(&sweep::SWEEP).to_vec());
            old == *new
        };
        let since = Instant::now();
        match &mut self.ghost {
            _ if is_same_run(old) => {}
            Some(ghost) if is_turn && since - ghost.since < ONE_MOVEMENT => ghost.since = since,
            _ => self.ghost = Some(Ghost { snapshot, settings: old.clone(), since }),
        }
        self.ghost
            .take_if(|ghost| is_same_run(&ghost.settings) || ghost.snapshot.progress.steps == 0);
    }
}
