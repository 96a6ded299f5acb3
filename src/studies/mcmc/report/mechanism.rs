//! A pair of parameters, with the latest moves of the first chain and any divergences over them.

use crate::methods::mcmc::Ending;
use crate::report::{Axis, Figure, Plot, Point, Role};
use crate::studies::mcmc::findings::{MethodResult, Transition};
use crate::studies::shared::chain_figures::Traces;
use crate::text::number::short;

/// What to see in a method's moves: in full, and in short.
fn titles(method: &str) -> [&'static str; 2] {
    match method {
        "metropolis" => {
            ["Metropolis proposes a random step, and rejects most", "Random steps, most rejected"]
        }
        "gibbs" => {
            ["Gibbs moves one variable at a time, by slice sampling", "One variable at a time"]
        }
        "mala" => {
            ["MALA proposes one step, tilted uphill by the gradient", "One step, tilted uphill"]
        }
        "hmc" => [
            "HMC glides along the density, and proposes where it ends",
            "A trajectory glides along",
        ],
        "nuts" => [
            "NUTS extends a trajectory both ways until it turns back",
            "A trajectory, to its U-turn",
        ],
        _ => {
            ["Tempering herds particles from the prior to the posterior", "From prior to posterior"]
        }
    }
}

/// Adds the moves to a plot. `place` puts a point of the `k`th transition on it.
fn with_moves(
    plot: Plot,
    transitions: &[Transition],
    method: &str,
    place: impl Fn(usize, &[f64]) -> Point,
) -> Plot {
    let Some(latest) = transitions.last() else { return plot };
    let last = transitions.len() - 1;
    let is_refused =
        |(_, each): &(usize, &Transition)| each.ending != Ending::Accepted && method != "nuts";
    let refused = transitions.iter().enumerate().filter(is_refused);
    let mut rejected =
        Vec::from_iter(refused.filter_map(|(k, each)| Some(place(k, each.points.last()?))));
    rejected.extend(latest.refused.iter().map(|point| place(last, point)));
    let path = Vec::from_iter(latest.points.iter().map(|point| place(last, point)));
    // A long jump between two draws would only hide the trajectory that made it.
    let is_local = matches!(method, "metropolis" | "mala");
    let ends = transitions.iter().enumerate().map(|(k, each)| place(k, &each.end));
    let mut plot = if is_local { plot.line(Role::Estimate, ends).named("chain 1") } else { plot };
    plot = plot
        .line(Role::Proposal, path.clone())
        .named(if is_local { "proposal" } else { "last move" })
        .clipped();
    plot = plot.glyphs(Role::Proposal, '•', path).clipped();
    if !rejected.is_empty() {
        plot = plot.glyphs(Role::Bad, '×', rejected).named("rejected").clipped();
    }
    plot.glyphs(Role::Accent, '●', [place(last, &latest.end)])
}

/// The figure of parameter `up` against `across`, or against time if they are the same.
pub fn figure(result: &MethodResult, traces: Traces, selected: usize, partner: usize) -> Figure {
    let pictures = &result.pictures;
    let method = result.chosen.unwrap_or(result.method);
    let [title, short_title] = titles(method);
    let [across, up] = [selected.min(partner), selected.max(partner)];
    let at = |point: &[f64]| (point[across], point[up]);
    let mut plot = Plot::new(Axis::linear(traces.name(across)), Axis::linear(traces.name(up)));
    if across == up {
        plot.x = Axis::linear(if pictures.clouds.is_empty() { "move" } else { "stage" }).bare();
    }
    for (index, (power, cloud)) in pictures.clouds.iter().enumerate() {
        let place =
            |point: &Vec<f64>| if across == up { (index as f64, point[up]) } else { at(point) };
        let name =
            if index == 0 { "prior".to_owned() } else { format!("power {}", short(*power, 1)) };
        plot = plot.points(Role::Series(index), cloud.iter().map(place)).named(name);
    }
    if across == up {
        let plot =
            with_moves(plot, &pictures.transitions, "metropolis", |k, point| (k as f64, point[up]));
        return Figure::new(title, plot).or(short_title);
    }
    if pictures.clouds.is_empty() {
        plot =
            plot.points(Role::Sample, pictures.trace.iter().map(|row| at(&row.values))).thinned();
    }
    plot = with_moves(plot, &pictures.transitions, method, |_, point| at(point));
    if pictures.divergent.is_empty() {
        return Figure::new(title, plot).or(short_title);
    }
    let marks = pictures.divergent.iter().map(|point| at(point));
    let plot = plot.glyphs(Role::Warning, '!', marks).named("divergent");
    Figure::new("Trajectories diverge (!) where the posterior is too narrow for the step", plot)
        .or("Divergences (!)")
}
