//! The printed report of the importance view.

use super::integrate::answer;
use super::{paragraph, skipped, table, warnings};
use crate::studies::importance::{Findings, Point, Sweep, Target, Weighted};
use crate::text::number::{grouped, percent, short, significant, supported};

fn estimators(findings: &Findings) -> String {
    let row = |result: &Weighted| {
        let outcome = &result.outcome;
        let reach = result.outcome.half_width();
        vec![
            outcome.method.clone(),
            supported(outcome.estimate, reach),
            significant(reach, 2),
            result.tail(),
            Vec::from_iter(outcome.warnings.iter().map(|warning| warning.code())).join(" "),
        ]
    };
    let reach = format!("± {}", percent(findings.level, 6));
    let rows = Vec::from_iter(findings.results.iter().map(row));
    table(&["method", "estimate", &reach, "Pareto k", "warnings"], &rows)
}

fn weights(findings: &Findings, result: &Weighted) -> String {
    let each = result.divergences;
    let [kl_pq, kl_qp, d3, d_alpha] =
        [each.kl_pq, each.kl_qp, each.d3, each.d_alpha].map(Findings::spell);
    let target = match findings.target {
        Target::Integrand => "the range is endless, so the target p is the size of the integrand\n",
        _ => "",
    };
    format!(
        "weights: CV² {}, the largest holds {}\n\
         KL(p‖q) {kl_pq}, KL(q‖p) {kl_qp}, D(3) {d3}, D({}) {d_alpha}\n{target}",
        significant(result.cv2, 3),
        percent(result.max_weight, 2),
        short(findings.alpha, 6),
    )
}

fn sweep(sweep: &Sweep) -> String {
    let row = |point: &Point| {
        vec![
            short(point.value, 6),
            significant(point.std_error, 3),
            if point.ess.is_nan() { "-".to_owned() } else { grouped(point.ess as u64) },
            if Some(point.value) == sweep.best { "best" } else { "" }.to_owned(),
        ]
    };
    let rows = Vec::from_iter(sweep.points.iter().map(row));
    let edge = if sweep.is_at_edge() { ", at the end of the range: try going further" } else { "" };
    let best = |value| paragraph(&format!("best {} = {}{edge}", sweep.name, short(value, 6)));
    let listed = table(&[&sweep.name, "std error", "ESS", ""], &rows);
    format!("\n{listed}{}", sweep.best.map(best).unwrap_or_default())
}

pub fn report(findings: &Findings) -> String {
    let results = &findings.results;
    let sound = results.iter().find(|result| result.outcome.warnings.is_empty());
    let Some(lead) = sound.or(results.first()) else { return "no estimate yet".to_owned() };
    let mut text = answer(&lead.outcome, findings.level);
    if let Some(exact) = findings.exact {
        let error = significant(lead.outcome.estimate - exact, 2);
        text += &format!("exact {}; the error is {error}\n", short(exact, 15));
    }
    text += &weights(findings, lead);
    text += &format!("\n{}{}", estimators(findings), skipped(&findings.skipped));
    text.extend(findings.sweep.as_ref().map(sweep));
    let of_results = results.iter().map(|each| (&*each.outcome.method, &*each.outcome.warnings));
    text + &warnings(of_results) + &warnings(findings.sweep.iter().map(|s| ("sweep", &*s.warnings)))
}
