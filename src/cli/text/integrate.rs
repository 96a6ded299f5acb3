//! The printed report of the integrate view.

use super::{paragraph, skipped, table, warnings};
use crate::methods::estimator::Outcome;
use crate::studies::integrate::Findings;
use crate::text::excerpt;
use crate::text::number::{duration, grouped, percent, short, significant, supported};

/// The method's name, with what `auto` chose.
fn name(result: &Outcome) -> String {
    result
        .chosen
        .as_ref()
        .map_or(result.method.clone(), |chosen| format!("{} ({chosen})", result.method))
}

/// The lines that give one result in full.
pub fn answer(result: &Outcome, level: f64) -> String {
    let reach = result.half_width();
    let samples = grouped(result.samples);
    let round = |value| supported(value, reach);
    let noun = if result.samples == 1 { "sample" } else { "samples" };
    let cost = format!("{}, {samples} {noun} in {}", name(result), duration(result.seconds));
    let mut text = match result.interval {
        _ if result.estimate.is_nan() => format!("no estimate\n{cost}\n"),
        _ if reach == 0.0 => format!("{} exactly\n", round(result.estimate)),
        _ if reach.is_nan() => format!("{}, with no error bar\n{cost}\n", round(result.estimate)),
        [low, high] => format!(
            "{} ± {}\n{} interval {} to {}; {cost}\n",
            round(result.estimate),
            significant(reach, 2),
            percent(level, 6),
            round(low),
            round(high)
        ),
    };
    if let Some(ess) = result.ess {
        text += &format!(
            "effective sample size {} ({})\n",
            grouped(ess as u64),
            percent(ess / result.samples as f64, 2)
        );
    }
    if let Some(found) = result.normalizer {
        let with_error = |value, error| {
            format!("{} (standard error {})", supported(value, error), significant(error, 2))
        };
        if found.normalizer.is_finite() {
            text += &format!(
                "normalizer {}\n",
                with_error(found.normalizer, found.normalizer_std_error)
            );
        }
        text += &format!(
            "log normalizer {}\n",
            with_error(found.log_normalizer, found.log_normalizer_std_error)
        );
    }
    text
}

fn race(findings: &Findings) -> String {
    let row = |result: &Outcome| {
        vec![
            name(result),
            supported(result.estimate, result.half_width()),
            significant(result.half_width(), 2),
            grouped(result.samples),
            findings
                .gain(result)
                .map_or_else(String::new, |[gain, _]| format!("{}x", short(gain, 2))),
            result.warnings.iter().map(|warning| warning.code()).collect::<Vec<_>>().join(" "),
        ]
    };
    let reach = format!("± {}", percent(findings.level, 6));
    table(
        &["method", "estimate", &reach, "samples", "gain", "warnings"],
        &Vec::from_iter(findings.results.iter().map(row)),
    )
}

pub fn report(findings: &Findings) -> String {
    let Some(best) = findings.results.get(findings.best()) else {
        return "no estimate yet".to_owned();
    };
    let mut text = answer(best, findings.level);
    if let Some(exact) = findings.exact {
        text += &format!(
            "exact {}; the error is {}\n",
            short(exact, 15),
            significant(best.estimate - exact, 2)
        );
    }
    if let Some(missing) = findings.missing.as_ref().filter(|missing| !missing.is_empty()) {
        let list = excerpt(&missing.iter().map(u64::to_string).collect::<Vec<_>>().join(", "), 200);
        text += &paragraph(&format!(
            "missing shards: {list}. The result is valid, but less precise than the whole run's."
        ));
    }
    if findings.results.len() > 1 {
        text += &format!("\n{}{}", race(findings), skipped(&findings.skipped));
    }
    text + &warnings(findings.results.iter().map(|result| (&*result.method, &*result.warnings)))
}
