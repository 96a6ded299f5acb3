//! The importance view's report: the estimators, the weights behind them, and the sweep.

mod figures;

use super::{Findings, Point, SWEEP, Sweep, Target, Weighted};
use crate::methods::estimator::Quantity;
use crate::problem::Settings;
use crate::problem::options::{PROPOSAL, VAR};
use crate::report::{Cell, Column, Figure, Line, Report, Role, Table, Text};
use crate::studies::{Describe, ViewKey, Viewer, wording};
use crate::text::number::{compact, grouped, percent, short, significant, supported};

/// Below this share of the draws, the gauge of the ESS takes the colour of a warning.
const LOW_ESS_SHARE: f64 = 0.1;

impl Describe for Findings {
    type State = ();

    const KEYS: &'static [ViewKey] = &[
        ViewKey { keys: "F", label: "fit", help: "fit a proposal to the formula, and adopt it" },
        ViewKey { keys: "w", label: "sweep", help: "sweep the next parameter, or none" },
        ViewKey {
            keys: "b",
            label: "adopt",
            help: "adopt the sweep's best value, or the suggested proposal",
        },
    ];

    fn report(&self, viewer: &Viewer) -> Report {
        let outcomes = || self.results.iter().map(|each| &each.outcome);
        let sound = outcomes().position(|outcome| outcome.warnings.is_empty());
        let row = viewer.row_or(sound.unwrap_or(0), self.results.len());
        let Some(result) = self.results.get(row) else { return Report::pending("no draw yet") };
        let mut report = Report::new(wording::headline(&result.outcome, self.level))
            .summary(estimators(self).selected(row))
            .summary(offers(self, viewer.is_live))
            .summary(weights(self, result))
            .detail(divergences(self, result))
            .detail(self.input.text())
            .detail(wording::skipped(&self.skipped))
            .row_warnings(row, outcomes().map(|each| (&*each.method, &*each.warnings)));
        if let Some(table) = wording::elements(&result.outcome, self.level) {
            report = report.detail(table);
        }
        if let Some(sweep) = &self.sweep {
            report = report.detail(swept(sweep)).warnings("sweep", &sweep.warnings);
        }
        report.figures(all_figures(self, result))
    }

    fn press(&self, key: char, _: &mut Viewer, settings: &mut Settings) {
        if key == 'F' {
            if !self.fitted.is_empty() {
                settings.set_list(&PROPOSAL, self.fitted.clone());
                settings.unset(&SWEEP);
            }
            return;
        }
        if !self.suggested.is_empty() {
            settings.set_list(&PROPOSAL, self.suggested.clone());
        }
        let sweep = self.sweep.as_ref();
        if key == 'w' {
            let mut names = self.parameters.iter();
            if let Some(sweep) = sweep {
                names.find(|name| **name == sweep.name);
            }
            settings.set_list(&SWEEP, names.next().cloned().into_iter().collect());
        } else if let Some(adopted) = sweep.and_then(|sweep| sweep.adopted.as_ref()) {
            for option in [&VAR, &PROPOSAL] {
                settings.set_list(option, adopted.list(option).to_vec());
            }
        }
    }
}

fn all_figures(findings: &Findings, result: &Weighted) -> Vec<Figure> {
    let pictures = &*findings.pictures;
    if pictures.names.is_empty() {
        return Vec::new();
    }
    let densities = figures::densities(pictures);
    let (first, later) = match figures::scatter(pictures) {
        Some(scatter) => (scatter, Some(densities)),
        None => (densities, None),
    };
    let mut all = Vec::from_iter(findings.sweep.as_ref().map(figures::sweep_error));
    all.push(first);
    all.extend(findings.sweep.as_ref().map(figures::sweep_ess));
    all.extend([figures::moment(pictures), figures::log_weights(pictures)]);
    all.extend(later);
    all.push(figures::family(findings, result));
    all
}

fn estimators(findings: &Findings) -> Table {
    let row = |result: &Weighted| {
        let outcome = &result.outcome;
        let Quantity { estimate, half_width, .. } = outcome.leading();
        vec![
            Line::styled(wording::trust(&outcome.warnings), &outcome.method).into(),
            supported(estimate, half_width).into(),
            significant(half_width, 2).into(),
            findings.exact.map(|x| significant(outcome.estimate - x, 2)).unwrap_or_default().into(),
            result.tail().into(),
            wording::codes(&outcome.warnings),
        ]
    };
    Table::new([
        Column::name("method"),
        Column::left("estimate"),
        Column::right(wording::half_width_header(findings.level)).width(7),
        Column::right("error").width(8).rank(1),
        Column::left("Pareto k").rank(2),
        Column::left("warnings").rank(3),
    ])
    .rows(findings.results.iter().map(row))
}

/// The suggested proposal, and the best value of a sweep.
fn offers(findings: &Findings, is_live: bool) -> Text {
    let mut text = Text::default();
    let key = |words: String| Line::styled(Role::Accent, "b").and(Role::Proposal, words);
    if is_live && !findings.suggested.is_empty() {
        text = text.line(key(format!(" adopts the suggested {}", findings.suggested.join(", "))));
    }
    let Some((sweep, value)) = findings.sweep.as_ref().and_then(|s| Some((s, s.best?))) else {
        return text;
    };
    let edge = if sweep.is_at_edge() { ", at the end of the range: try going further" } else { "" };
    let best = format!("best {} = {}{edge}", sweep.name, short(value, 6));
    text.line(if is_live { key(format!(" adopts the {best}")) } else { best.into() })
}

fn weights(findings: &Findings, result: &Weighted) -> Text {
    let share = result.ess_share();
    let role = if share >= LOW_ESS_SHARE { Role::Good } else { Role::Warning };
    let ess = result.outcome.ess.unwrap_or(share * result.outcome.samples as f64);
    let ess = Cell::from(format!("{} ({})", compact(ess), percent(share, 2)));
    let mut normalizers = findings.results.iter().map(|each| wording::normalizer(&each.outcome));
    Text::default()
        .fact("ESS", ess.with_gauge(role, share))
        .fact("Pareto k", result.tail())
        .fact("CV²", significant(result.cv2, 3))
        .fact("largest weight", percent(result.max_weight, 2))
        .facts(normalizers.find(|facts| !facts.is_empty()).unwrap_or_default())
}

fn divergences(findings: &Findings, result: &Weighted) -> Text {
    let each = result.divergences;
    let target = matches!(findings.target, Target::Integrand).then_some(
        "The range is infinite, so the target p is the absolute value of the integrand.",
    );
    Text::default()
        .fact("KL(p‖q)", Findings::spell(each.kl_pq))
        .fact("KL(q‖p)", Findings::spell(each.kl_qp))
        .fact("D(α=3)", Findings::spell(each.d3))
        .fact(&format!("D(α={})", short(findings.alpha, 6)), Findings::spell(each.d_alpha))
        .facts(wording::exact(&result.outcome, findings.exact))
        .notes(target)
}

fn swept(sweep: &Sweep) -> Table {
    let row = |point: &Point| {
        let ess = if point.ess.is_nan() { "-".to_owned() } else { grouped(point.ess as u64) };
        let remark = if Some(point.value) == sweep.best { "best" } else { "" };
        let cells =
            [short(point.value, 6), significant(point.std_error, 3), ess, remark.to_owned()];
        cells.map(Cell::from).to_vec()
    };
    Table::new([&sweep.name, "std error", "ESS", ""].map(Column::left))
        .rows(sweep.points.iter().map(row))
}
