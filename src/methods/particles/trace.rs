//! The latest generations of one filter, from which its step and its ancestry are pictured.

use std::collections::VecDeque;

/// The most generations that are kept, and the most particles in them all.
const MAX_GENERATIONS: usize = 100;
const MAX_KEPT: usize = 1 << 21;
/// The particles whose latest step is shown, and those whose lines of descent are.
const PARTICLES_SHOWN: usize = 160;
const LINEAGES_SHOWN: usize = 48;

/// The particles at one step.
struct Generation {
    t: u64,
    /// The formula's value at each particle, after the move.
    values: Vec<f64>,
    /// For each particle of the next generation, its ancestor here; `None` without resampling.
    ancestors: Option<Vec<u32>>,
}

impl Generation {
    fn ancestor(&self, child: usize) -> usize {
        self.ancestors.as_ref().map_or(child, |ancestors| ancestors[child] as usize)
    }
}

/// One particle's part in the latest step. Weights are multiples of the mean weight.
#[derive(Clone, Copy, Debug)]
pub struct TracedParticle {
    /// Its value before the move, which is NaN at the first step, and after it.
    pub from: f64,
    pub to: f64,
    pub weight_before: f64,
    pub weight_after: f64,
    /// Its copies after resampling, if there was any.
    pub offspring: Option<u32>,
}

/// The descent of the latest particles.
#[derive(Clone, Debug, Default)]
pub struct Ancestry {
    /// From a parent to its child, as (step, value), for some of the particles.
    pub links: Vec<[(f64, f64); 2]>,
    /// From the latest step back, how many of its particles have a descendant now.
    pub survivors: Vec<(u64, usize)>,
}

#[derive(Default)]
pub struct Trace {
    generations: VecDeque<Generation>,
    pub particles: Vec<TracedParticle>,
}

/// About `count` evenly spaced particles of `size`.
fn spaced(size: usize, count: usize) -> impl Iterator<Item = usize> {
    (0..size).step_by(size.div_ceil(count))
}

impl Trace {
    /// Adds step `t`, whose `weights` add up to `total`.
    pub fn record(
        &mut self,
        t: u64,
        values: &[f64],
        weights: &[f64],
        total: f64,
        ancestors: Option<&[u32]>,
    ) {
        let size = values.len();
        let previous = self.generations.back();
        let copies = |ancestors: &[u32], index: u32| {
            let from = ancestors.partition_point(|&ancestor| ancestor < index);
            ancestors[from..].partition_point(|&ancestor| ancestor == index) as u32
        };
        let particle = |(place, index): (usize, usize)| {
            let carried = self.particles.get(place).filter(|last| last.offspring.is_none());
            TracedParticle {
                from: previous
                    .map_or(f64::NAN, |previous| previous.values[previous.ancestor(index)]),
                to: values[index],
                weight_before: carried.map_or(1.0, |last| last.weight_after),
                weight_after: weights[index] * size as f64 / total,
                offspring: ancestors.map(|ancestors| copies(ancestors, index as u32)),
            }
        };
        self.particles = spaced(size, PARTICLES_SHOWN).enumerate().map(particle).collect();
        if self.generations.len() >= (MAX_KEPT / size).clamp(2, MAX_GENERATIONS) {
            self.generations.pop_front();
        }
        let ancestors = ancestors.map(<[u32]>::to_vec);
        self.generations.push_back(Generation { t, values: values.to_vec(), ancestors });
    }

    pub fn ancestry(&self) -> Ancestry {
        let mut ancestry = Ancestry::default();
        let mut generations = self.generations.iter().rev();
        let Some(mut children) = generations.next() else { return ancestry };
        let size = children.values.len();
        let mut shown: Vec<usize> = spaced(size, LINEAGES_SHOWN).collect();
        let mut alive: Vec<usize> = (0..size).collect();
        ancestry.survivors.push((children.t, size));
        for parents in generations {
            for &child in &shown {
                let parent = (parents.t as f64, parents.values[parents.ancestor(child)]);
                ancestry.links.push([parent, (children.t as f64, children.values[child])]);
            }
            if parents.ancestors.is_some() {
                // Ancestors are in increasing order, so equal ones are neighbours.
                for indices in [&mut shown, &mut alive] {
                    indices.iter_mut().for_each(|index| *index = parents.ancestor(*index));
                    indices.dedup();
                }
            }
            ancestry.survivors.push((parents.t, alive.len()));
            children = parents;
        }
        ancestry
    }
}
