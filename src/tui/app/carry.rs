//! Which problem a tab shows when the user comes to it.
//!
//! A lineage is one problem through all its edits. The user's newest goes to every tab that can
//! use it, except one where they have put another of their own.

use crate::problem::Settings;
use crate::problem::options::{self, Opt};
use crate::studies::{VIEWS, View, sweep};

/// What follows a problem to a tab that already has it.
static SHARED: [&Opt; 14] = [
    &options::FORMULA,
    &options::VAR,
    &options::DATA,
    &options::HEADER,
    &options::STEP,
    &options::STEPS,
    &options::DENSITY,
    &options::LOG_DENSITY,
    &options::PROPOSAL,
    &options::CONTROL,
    &options::CONTROL_MEAN,
    &options::EXACT,
    &options::RNG,
    &options::SEED,
];

#[derive(Clone, Default)]
struct Holding {
    lineage: Option<u32>,
    /// Whether the user put it on this tab themselves.
    is_source: bool,
    /// The problem as it was last offered here.
    offered: Option<Settings>,
}

pub struct Carrier {
    problem: Option<(u32, Settings)>,
    holdings: Vec<Holding>,
    lineages: u32,
}

fn takes(view: &View, option: &Opt) -> bool {
    view.all_options().iter().any(|own| std::ptr::eq(*own, option))
}

/// Whether `settings` hold a problem, rather than only ways to run one.
pub fn has_problem(view: &View, settings: &Settings) -> bool {
    [&options::VAR, &options::STEP].iter().any(|option| settings.has(option))
        || view.operand.is_some_and(|operand| settings.has(operand))
}

impl Carrier {
    pub fn new() -> Self {
        Self { problem: None, holdings: vec![Holding::default(); VIEWS.len()], lineages: 0 }
    }

    /// Notes that a tab now shows its example, or the problem of this lineage.
    pub fn received(&mut self, tab: usize, lineage: Option<u32>) {
        let holding = &mut self.holdings[tab];
        holding.is_source &= holding.lineage == lineage;
        holding.lineage = lineage;
    }

    /// Makes `settings` a new problem of the user's.
    pub fn chosen(&mut self, tab: usize, settings: &Settings) {
        self.lineages += 1;
        self.holdings[tab] =
            Holding { lineage: Some(self.lineages), is_source: true, offered: None };
        self.changed(tab, settings);
    }

    /// Passes on a change, unless it is to an example that the user is only playing with.
    pub fn changed(&mut self, tab: usize, settings: &Settings) {
        let is_portable = takes(VIEWS[tab], &options::VAR) && has_problem(VIEWS[tab], settings);
        if let Some(lineage) = self.holdings[tab].lineage.filter(|_| is_portable) {
            self.problem = Some((lineage, settings.clone()));
            self.holdings[tab].offered = Some(settings.clone());
        }
    }

    pub fn is_example(&self, tab: usize) -> bool {
        self.holdings[tab].lineage.is_none()
    }

    /// The settings to try on a tab that now has `current`, if there is anything new for it.
    pub fn offer(&mut self, tab: usize, current: &Settings) -> Option<(u32, Settings)> {
        let view = VIEWS[tab];
        let holding = &mut self.holdings[tab];
        let (lineage, problem) = self.problem.as_ref()?;
        let is_kin = holding.lineage == Some(*lineage);
        if holding.offered.as_ref() == Some(problem) || (holding.is_source && !is_kin) {
            return None;
        }
        holding.offered = Some(problem.clone());
        // Without its data or its steps, it would be another problem under the same name.
        let is_lost = |option: &&Opt| problem.has(option) && !takes(view, option);
        if [&options::DATA, &options::STEP].iter().any(is_lost) {
            return None;
        }
        let mut settings = view.adopt(problem);
        settings.unset(&sweep::SWEEP);
        if is_kin {
            let from = View::named(&problem.view).ok()?;
            settings = current.clone();
            if problem.list(&options::FORMULA) != current.list(&options::FORMULA) {
                (settings.title, settings.about) = (problem.title.clone(), String::new());
            }
            for option in SHARED.iter().filter(|option| takes(view, option) && takes(from, option))
            {
                settings.set_list(option, problem.list(option).to_vec());
            }
        }
        let is_about_generators =
            view.options.first().is_some_and(|first| first.name == options::RNG.name);
        let is_of_use =
            has_problem(view, &settings) || (is_about_generators && settings.has(&options::RNG));
        (is_of_use && settings != *current).then_some((*lineage, settings))
    }
}
