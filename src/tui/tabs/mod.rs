//! One tab a view. A tab turns its study's findings into a [`Page`], and computes nothing.
//!
//! ```text
//! fn page<'a>(&'a self, findings: &'a Findings, _: &Settings) -> Page<'a> {
//!     let row = self.cursor.within(findings.results.len());
//!     let table = Table::new([Column::name("method"), Column::right("ESS").width(7).rank(1)])
//!         .rows(results.map(|r| vec![Cell::keyed(Role::Series(r.index), r.name), r.ess.into()]))
//!         .selected(row);
//!     let plot = Plot::new(Axis::linear("x"), Axis::linear("density"))
//!         .histogram(Role::Sample, low, high, &heights).named("draws")
//!         .line(Role::Target, curve).named("exact");
//!     Page::new(Answer::estimate(value, half_width, level).checked(warnings), table)
//!         .warnings(method, warnings)
//!         .picture(Panel::new("The draws follow the density", plot).or("Draws"))
//! }
//! ```
//!
//! The explorer lays the page out, and adds the problem panel, the status and the zoom. A page
//! is also asked for before the first step, when the findings are empty. Pictures go from the
//! most telling down: two show at 80×24, six at 140×40.

mod anova;
mod importance;
mod integrate;
mod quadrature;
mod resample;
mod rng;
mod sample;
mod trials;
mod watch;

use super::page::Page;
use crate::methods::estimator::Outcome;
use crate::problem::Settings;
use crate::studies::Findings;
use crate::text::number::supported;

/// Keys of a tab's own, for the footer and the help.
#[derive(Clone, Copy, Debug)]
pub struct TabKey {
    /// One character, or a few that belong together: `"[]"`. None may be in the shared keymap.
    pub keys: &'static str,
    /// A word or two for the footer.
    pub label: &'static str,
    pub help: &'static str,
}

/// A tab's own small state, and its view of the findings.
pub trait Tab: Default {
    type Findings;

    const KEYS: &'static [TabKey] = &[];
    /// What `m` steps through, or "" if nothing.
    const ROWS: &'static str = "method";

    /// `settings` are those that the findings came from.
    fn page<'a>(&'a self, findings: &'a Self::Findings, settings: &Settings) -> Page<'a>;

    /// Moves the selection by `step` rows: `m` is 1 and `M` is -1.
    fn select(&mut self, _step: isize, _findings: &Self::Findings) {}

    /// Acts on one of its own keys. If it changes `settings`, the run restarts on them.
    fn press(&mut self, _key: char, _findings: &Self::Findings, _settings: &mut Settings) {}
}

/// A selected row that stays valid as the rows come and go.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor(usize);

impl Cursor {
    /// The selected one of `rows`; 0 if there are none.
    pub fn within(self, rows: usize) -> usize {
        self.0.min(rows.saturating_sub(1))
    }

    /// Moves by `step`, round the ends.
    pub fn step(&mut self, step: isize, rows: usize) {
        self.0 = (self.within(rows) as isize + step).rem_euclid(rows.max(1) as isize) as usize;
    }
}

/// The label and the value of a normalizer; of its logarithm, if it is out of a double's range.
fn normalizer(outcome: &Outcome) -> Option<(&'static str, String)> {
    outcome.normalizer.map(|found| match found.normalizer.is_finite() {
        true => ("normalizer", supported(found.normalizer, found.normalizer_std_error)),
        false => {
            ("log normalizer", supported(found.log_normalizer, found.log_normalizer_std_error))
        }
    })
}

/// A selection that follows the best row until the user moves it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Follower(Option<Cursor>);

impl Follower {
    pub fn within(self, best: usize, rows: usize) -> usize {
        self.0.map_or(best, |cursor| cursor.within(rows))
    }

    pub fn step(&mut self, step: isize, best: usize, rows: usize) {
        self.0.get_or_insert(Cursor(best)).step(step, rows);
    }
}

/// Registers the tabs: for each variant of [`Findings`], the module and the type that show it.
macro_rules! tabs {
    ($($variant:ident: $module:ident::$tab:ident),*) => {
        /// The state of every tab. Each call goes to the one that the findings are for.
        #[derive(Default)]
        pub struct Tabs {
            $($module: $module::$tab),*
        }

        impl Tabs {
            /// A view's own keys, and what its `m` steps through.
            pub fn keys(view: &str) -> (&'static [TabKey], &'static str) {
                match view {
                    $(stringify!($module) => ($module::$tab::KEYS, $module::$tab::ROWS),)*
                    _ => (&[], ""),
                }
            }

            pub fn page<'a>(&'a self, findings: &'a Findings, settings: &Settings) -> Page<'a> {
                match findings {
                    $(Findings::$variant(findings) => self.$module.page(findings, settings)),*
                }
            }

            pub fn select(&mut self, step: isize, findings: &Findings) {
                match findings {
                    $(Findings::$variant(findings) => self.$module.select(step, findings)),*
                }
            }

            pub fn press(&mut self, key: char, findings: &Findings, settings: &mut Settings) {
                match findings {
                    $(Findings::$variant(findings) => self.$module.press(key, findings, settings)),*
                }
            }
        }
    };
}

tabs! {
    Integrate: integrate::IntegrateTab, Sample: sample::SampleTab,
    Importance: importance::ImportanceTab, Resample: resample::ResampleTab,
    Trials: trials::TrialsTab, Quadrature: quadrature::QuadratureTab, Anova: anova::AnovaTab,
    Rng: rng::RngTab, Watch: watch::WatchTab
}
