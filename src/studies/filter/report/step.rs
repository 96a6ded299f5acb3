//! The figure of the latest step: some particles of one filter move, are weighed, and are resampled.

use crate::methods::particles::TracedParticle;
use crate::report::{Axis, Figure, Plot, Role};
use crate::studies::filter::findings::{FilterResult, Findings};
use crate::studies::filter::pictures::Stage;
use crate::text::number::{grouped, percent};

/// The particles whose moves are drawn. More lines would run together.
const MOVES_SHOWN: usize = 16;

pub fn figure(findings: &Findings, result: &FilterResult) -> Option<Figure> {
    let particles = &result.pictures.particles;
    let is_resampled = particles.first()?.offspring.is_some();
    // All three stages have the same axis, so that the particles can be followed through them.
    let places = particles.iter().flat_map(|particle| [particle.from, particle.to]);
    let x = places.fold(Axis::linear(findings.name()), Axis::including);
    let weights = || Plot::new(x.clone(), Axis::linear("weight / mean"));
    let tip = |particle: &TracedParticle| (particle.to, particle.weight_after);
    let step = format!("Step {}", grouped(result.steps));
    let ess = percent(result.pictures.latest_ess, 2);
    let (stage, lesson, plot) = match findings.stage {
        Stage::Move => {
            ("move", "the model moves each particle".to_owned(), moves(x.clone(), particles))
        }
        Stage::Weigh => {
            let before = particles.iter().map(|particle| (particle.to, particle.weight_before));
            let plot = weights()
                .stems(Role::Sample, particles.iter().map(tip))
                .named("now")
                .points(Role::Proposal, before)
                .named("before");
            ("weigh", "particles that fit the data gain weight".to_owned(), plot)
        }
        Stage::Resample if is_resampled => {
            let with = |counts: std::ops::RangeInclusive<u32>| {
                particles
                    .iter()
                    .filter(move |particle| {
                        particle.offspring.is_some_and(|count| counts.contains(&count))
                    })
                    .map(tip)
            };
            let plot = weights()
                .stems(Role::Good, with(2..=u32::MAX))
                .named("copied")
                .stems(Role::Sample, with(1..=1))
                .glyphs(Role::Bad, '×', with(0..=0))
                .named("dropped");
            ("resample", format!("at an ESS of {ess}, the heavy replace the light"), plot)
        }
        Stage::Resample => {
            let plot = weights().stems(Role::Sample, particles.iter().map(tip));
            ("weights kept", format!("the ESS is {ess}"), plot)
        }
    };
    Some(Figure::new(format!("{step}, {stage}: {lesson}"), plot).or(format!("{step}: {stage}")))
}

/// Lines from the particles before the move, at the top, to those after it.
fn moves(x: Axis, particles: &[TracedParticle]) -> Plot {
    let shown = || particles.iter().step_by(particles.len().div_ceil(MOVES_SHOWN));
    let from = |particle: &TracedParticle| (particle.from, 1.0);
    let to = |particle: &TracedParticle| (particle.to, 0.0);
    Plot::new(x, Axis::linear("from above, to below").bare().range(0.0, 1.0))
        .segments(Role::Sample, shown().map(|particle| (from(particle), to(particle))))
        .glyphs(Role::Proposal, '•', shown().map(from))
        .glyphs(Role::Accent, '•', shown().map(to))
}
