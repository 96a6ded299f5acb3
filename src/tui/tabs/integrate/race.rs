//! The table of the race, and the figures that go under it.

use super::Lane;
use crate::studies::integrate::Findings;
use crate::text::number::{compact, duration, percent, short, significant, supported};
use crate::tui::tabs::normalizer;
use crate::tui::widgets::{Cell, Column, Line, Role, Table, Text};

const SPARKLINE: usize = 8;
const GAUGE: usize = 8;
/// A known answer is remarked on when it lies this many standard errors away, which chance does
/// not explain once there are enough samples, and further than its own last digits allow.
const FAR: f64 = 8.0;
const SETTLED: u64 = 1000;
const ROUNDING: f64 = 1e-6;

fn times(gain: f64) -> String {
    match gain {
        _ if !gain.is_finite() => String::new(),
        ..0.01 => "<0.01×".to_owned(),
        ..1e4 => format!("{}×", short(gain, 2)),
        _ => format!("{gain:.0e}×"),
    }
}

fn time_needed(lane: Lane) -> Option<String> {
    lane.entrant
        .seconds_needed
        .map(|seconds| if seconds > 0.0 { duration(seconds) } else { "met".to_owned() })
}

pub fn table(findings: &Findings, lanes: &[Lane], selected: usize) -> Table {
    let columns = [
        Column::name("method"),
        Column::left("estimate").width(9),
        Column::right(format!("± {}", percent(findings.level, 6))).width(6),
        Column::right("gain").width(6).rank(1),
        Column::right("per sec").rank(4),
        Column::right("to go").width(6).rank(2),
        Column::left("trend").rank(3),
        Column::left("ESS").rank(3),
        Column::right("error").width(7).rank(6),
        Column::left("warning").rank(5),
    ];
    let log_widths =
        |lane: &Lane| lane.widths().map(|(_, width)| libm::log(width)).collect::<Vec<_>>();
    let all_widths: Vec<f64> = lanes.iter().flat_map(log_widths).collect();
    let row = |&lane: &Lane| -> Vec<Cell> {
        let Lane { result, role, .. } = lane;
        let [gain, per_second] =
            findings.gain(result).map_or_else(Default::default, |gains| gains.map(times));
        let (trust, gain) = match result.warnings.is_empty() {
            true => (Role::Text, gain),
            false => (Role::Warning, "!".to_owned()),
        };

        let codes: Vec<_> = result.warnings.iter().map(|warning| warning.code()).collect();
        vec![
            Cell::keyed(role, &result.method),
            supported(result.estimate, result.half_width()).into(),
            Line::styled(trust, significant(result.half_width(), 2)).into(),
            Line::styled(trust, gain).into(),
            per_second.into(),
            time_needed(lane).unwrap_or_default().into(),
            Line::sparkline(role, &log_widths(&lane), &all_widths, SPARKLINE).into(),
            result
                .ess
                .map(|ess| Line::gauge(role, ess / result.samples as f64, GAUGE))
                .unwrap_or_default()
                .into(),
            findings
                .exact
                .map(|exact| significant(result.estimate - exact, 2))
                .unwrap_or_default()
                .into(),
            Line::styled(Role::Warning, codes.join(" ")).into(),
        ]
    };
    Table::new(columns).rows(lanes.iter().map(row)).selected(selected)
}

/// What is known of the selected method besides its row.
pub fn facts(findings: &Findings, lane: Lane) -> Text {
    let result = lane.result;
    let facts = [
        time_needed(lane)
            .map(|time| ("tolerance", if time == "met" { time } else { format!("in {time}") })),
        normalizer(result),
        result.ess.map(|ess| ("ESS", compact(ess))),
    ];
    let text = facts
        .into_iter()
        .flatten()
        .fold(Text::default(), |text, (label, value)| text.fact(label, value));
    let Some(exact) = findings.exact else { return text };
    let reach = FAR * result.std_error + ROUNDING * exact.abs();
    let is_far = result.samples >= SETTLED
        && (result.estimate - exact).abs() > reach.max(result.half_width());
    let remark = if is_far { ", far outside the interval" } else { "" };
    text.fact("exact", Line::from(short(exact, 12)).and(Role::Warning, remark))
}
