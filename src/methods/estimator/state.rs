//! The state of a run, from which alone its result follows. It is what a shard file stores, so
//! its serialised form is a format that later releases must read.

use serde::{Deserialize, Serialize};

use super::adapt::Survey;
use crate::methods::points::{Spread, Structure};
use crate::model::Roughness;
use crate::stats::moments::{MAX_COLUMNS, Moments};
use crate::stats::tails::Tails;
use crate::stats::tree::{Merge, Tree};
use crate::stats::wide::Wide;

/// The sums of some chunks. The columns are the value, then the control if there is one, then
/// the weight if there is one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChunkSums {
    pub structure: Structure,
    pub samples: u64,
    /// With a density, what was subtracted from f before it was weighted.
    pub centre: Option<f64>,
    /// The extremes of the first column; with a density, only their signs mean anything.
    pub min: f64,
    pub max: f64,
    /// The moments of single evaluations, before any pairing or grouping.
    pub singles: Moments,
    pub spread: Spread,
    /// The same for each further element of a vector.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<ChunkSums>,
}

impl ChunkSums {
    /// The position of the weight's column.
    pub fn weight_column(&self) -> usize {
        self.singles.columns - 1
    }

    fn total_weight(&self) -> Wide {
        self.singles.mean[self.weight_column()].abs() * self.singles.weight
    }

    /// Subtracts `centre` from f in place of the present one.
    pub fn recentre(&mut self, centre: f64) {
        let (Some(old), weight) = (self.centre, self.weight_column()) else { return };
        for moments in self.spread.parts.iter_mut().chain([&mut self.singles]) {
            moments.add_column(0, weight, Wide::from(old) - centre.into());
        }
        self.centre = Some(centre);
    }

    fn add(&mut self, later: &Self) {
        self.samples = self.samples.saturating_add(later.samples);
        self.min = self.min.min(later.min);
        self.max = self.max.max(later.max);
        self.singles.merge(&later.singles);
        self.spread.satterthwaite = self.spread.satterthwaite + later.spread.satterthwaite;
        for (part, other) in self.spread.parts.iter_mut().zip(&later.spread.parts) {
            if self.structure == Structure::Groups { part.merge(other) } else { part.stack(other) }
        }
    }
}

impl Merge for ChunkSums {
    fn merge(&mut self, later: &Self) {
        self.others.iter_mut().zip(&later.others).for_each(|(own, later)| own.merge(later));
        let (Some(own), Some(theirs)) = (self.centre, later.centre) else { return self.add(later) };
        let centre =
            if (later.total_weight() - self.total_weight()).is_positive() { theirs } else { own };
        let mut later = later.clone();
        later.recentre(centre);
        self.recentre(centre);
        self.add(&later);
    }
}

/// The most extreme single evaluations.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Extremes {
    /// Of what is averaged; with a density, of the logs of its magnitude.
    pub values: Tails,
    /// Only with a density.
    pub log_weights: Tails,
    /// The same for each further element of a vector.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<Extremes>,
}

impl Extremes {
    pub fn sequel(&self) -> Self {
        let others = self.others.iter().map(Self::sequel).collect();
        Self { values: self.values.sequel(), log_weights: self.log_weights.sequel(), others }
    }

    pub fn merge(&mut self, other: &Self) {
        self.values.merge(&other.values);
        self.log_weights.merge(&other.log_weights);
        self.others.resize_with(self.others.len().max(other.others.len()), Self::default);
        self.others.iter_mut().zip(&other.others).for_each(|(own, other)| own.merge(other));
    }
}

/// An estimate made while planning, which the final one should agree with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PilotEstimate {
    pub estimate: f64,
    pub std_error: f64,
}

/// A part of the problem that the proposal never reaches.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gap {
    /// The integral of |f| there; with a density, of the density.
    pub mass: Wide,
    /// A point of it, in words.
    pub place: String,
}

/// What is known of one element of a vector FORMULA before any point is drawn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Element {
    pub name: String,
    pub bounds: [Option<f64>; 2],
    pub roughness: Roughness,
}

/// What is known of a run before its first chunk.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunMetadata {
    pub method: String,
    /// What `auto` chose.
    pub chosen: Option<String>,
    /// Evaluations spent on planning.
    pub spent: u64,
    pub is_independent: bool,
    /// Whether a VEGAS map has markedly evened out the values.
    #[serde(rename = "is_levelled")]
    pub is_flattened: bool,
    pub is_weighted: bool,
    pub has_proposal: bool,
    pub has_control: bool,
    pub roughness: Roughness,
    /// Bounds on what is averaged, where it has any.
    pub bounds: [Option<f64>; 2],
    /// The size that a value of 1 contributes: the volume, if that is finite.
    pub volume: f64,
    pub strata: Option<usize>,
    /// The evaluations after which the generator repeats itself.
    pub period: Option<u64>,
    /// The generator's tuples of this length lie on this few planes.
    #[serde(rename = "lattice")]
    pub generator_planes: Option<(usize, u64)>,
    pub gap: Option<Gap>,
    #[serde(rename = "rivals")]
    pub pilots: Vec<PilotEstimate>,
    /// Each element of a vector FORMULA. The fields above are those of the first.
    #[serde(default)]
    pub elements: Vec<Element>,
    /// Whether there is no FORMULA, so that the normaliser is the answer.
    #[serde(default)]
    pub is_normalizer: bool,
    /// Whether the only weights are those of a change of variables, whose ESS says nothing.
    #[serde(default)]
    pub hides_ess: bool,
    /// See [`super::ScoreMap::error_floor`].
    #[serde(default)]
    pub error_floor: f64,
    #[serde(default)]
    pub survey: Survey,
}

impl RunMetadata {
    /// Without what the planning found of the first element alone.
    pub fn of_later_elements(&self) -> Self {
        let survey = Survey { is_adaptive: self.survey.is_adaptive, ..Survey::default() };
        Self { survey, gap: None, pilots: Vec::new(), elements: Vec::new(), ..self.clone() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunState {
    #[serde(rename = "facts")]
    pub(super) metadata: RunMetadata,
    pub(super) tree: Tree<ChunkSums>,
    /// None for a run without diagnostics.
    pub(super) extremes: Option<Extremes>,
}

impl RunState {
    /// Every evaluation, planning included.
    pub fn samples(&self) -> u64 {
        self.tree
            .summaries()
            .fold(self.metadata.spent, |total, sums| total.saturating_add(sums.samples))
    }

    /// Whether it could have come from a run, which one read from a file might not have.
    pub fn is_sound(&self) -> bool {
        let columns =
            1 + usize::from(self.metadata.has_control) + usize::from(self.metadata.is_weighted);
        let fits = |moments: &Moments| {
            moments.columns == columns && columns <= MAX_COLUMNS && moments.weight > 0.0
        };
        let is_whole = |sums: &ChunkSums| fits(&sums.singles) && sums.spread.parts.iter().all(fits);
        let others = self.metadata.elements.len().saturating_sub(1);
        self.tree.summaries().all(|sums| {
            is_whole(sums) && sums.others.len() == others && sums.others.iter().all(is_whole)
        })
    }

    /// Merges in the state of a later shard of the same run; false if it is of another run.
    pub fn absorb(&mut self, later: Self) -> bool {
        if let (Some(extremes), Some(more)) = (&mut self.extremes, &later.extremes) {
            extremes.merge(more);
        }
        self.tree.append(later.tree);
        self.metadata == later.metadata
    }
}
