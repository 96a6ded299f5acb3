//! The filter view's report: the filtered value, the log likelihood, and the course of the run.

mod path;
mod step;

use super::findings::{FilterResult, Findings};
use crate::report::{Cell, Column, Headline, Line, Report, Role, Table, Text};
use crate::studies::{Describe, ViewKey, Viewer, sweep, wording};
use crate::text::excerpt;
use crate::text::number::{compact, counted, duration, grouped, percent, significant, supported};

/// The longest name of a quantity on an axis or in a table, in characters.
const LONGEST_NAME: usize = 24;
/// The most quantities that are listed.
const MAX_LISTED: usize = 40;

fn half_width([low, high]: [f64; 2]) -> f64 {
    (high - low) / 2.0
}

/// `-638.29 ± 0.05`.
fn log_likelihood(result: &FilterResult) -> String {
    match half_width(result.log_normalizer_interval) {
        _ if result.log_normalizer == f64::NEG_INFINITY => "-inf".to_owned(),
        half_width => Headline::estimate(result.log_normalizer, half_width, 0.0).answer,
    }
}

impl Findings {
    /// The name of the quantity that is pictured.
    fn name(&self) -> String {
        self.quantities.first().map_or_else(String::new, |name| excerpt(name, LONGEST_NAME))
    }

    fn headline(&self, result: &FilterResult) -> Headline {
        let (name, value, interval) = match self.has_formula {
            true if self.quantities.len() > 1 => (self.name(), result.estimate, result.interval),
            true => (String::new(), result.estimate, result.interval),
            false => {
                ("log likelihood".to_owned(), result.log_normalizer, result.log_normalizer_interval)
            }
        };
        let half_width = half_width(interval);
        let mut headline = Headline::estimate(
            if value.is_finite() { value } else { f64::NAN },
            half_width,
            self.level,
        );
        if !name.is_empty() && value.is_finite() {
            headline = headline.of(&name);
        }
        let mut full_note = format!(
            "{}, {} particles through {} in {}",
            result.method,
            grouped(result.samples),
            counted(result.steps, "step"),
            duration(result.seconds)
        );
        if half_width > 0.0 {
            let [low, high] = interval.map(|end| supported(end, half_width));
            full_note = format!("{} interval {low} to {high}; {full_note}", percent(self.level, 6));
        }
        headline
            .note(format!("step {}", grouped(result.steps)))
            .full_note(full_note)
            .checked(&result.warnings)
    }

    fn schemes(&self) -> Table {
        let columns = [
            Column::name("scheme"),
            Column::left("estimate").rank(2),
            Column::right(wording::half_width_header(self.level)).rank(3),
            Column::left("log likelihood"),
            Column::right("least ESS").rank(1),
            Column::right("resamplings").rank(4),
            Column::left("warnings").rank(5),
        ];
        let row = |result: &FilterResult| -> Vec<Cell> {
            let half_width = half_width(result.interval);
            let trusted =
                |text: String| Line::styled(wording::trust(&result.warnings), text).into();
            vec![
                result.method.into(),
                supported(result.estimate, half_width).into(),
                trusted(significant(half_width, 2)),
                trusted(log_likelihood(result)),
                compact(result.min_ess).into(),
                grouped(result.resamplings).into(),
                wording::codes(&result.warnings),
            ]
        };
        Table::new(columns).rows(self.results.iter().map(row))
    }

    fn facts(&self, result: &FilterResult) -> Text {
        let sd =
            (self.has_formula && result.sd.is_finite()).then(|| ("sd", significant(result.sd, 3)));
        if self.results.len() > 1 {
            return Text::default().facts(sd);
        }
        let least_ess = format!(
            "{} ({})",
            compact(result.min_ess),
            percent(result.min_ess / result.samples as f64, 2)
        );
        Text::default()
            .facts(self.has_formula.then(|| ("log likelihood", log_likelihood(result))))
            .facts(sd)
            .fact("least ESS", least_ess)
            .fact("resamplings", grouped(result.resamplings))
    }

    /// Every quantity, unless the headline has said it all.
    fn elements(&self, result: &FilterResult) -> Option<Table> {
        let figures: Vec<_> = match &result.elements {
            Some(all) => (0..all.estimates.len())
                .map(|k| (all.estimates[k], all.intervals[k], all.sds[k]))
                .collect(),
            None if self.has_formula || result.estimate.is_nan() => return None,
            None => vec![(result.estimate, result.interval, result.sd)],
        };
        let columns = [
            Column::name("quantity"),
            Column::left("mean"),
            Column::right(wording::half_width_header(self.level)),
            Column::right("sd"),
        ];
        let row = |(name, (mean, interval, sd)): (&String, (f64, [f64; 2], f64))| -> Vec<Cell> {
            vec![
                excerpt(name, LONGEST_NAME).into(),
                supported(mean, half_width(interval)).into(),
                significant(half_width(interval), 2).into(),
                significant(sd, 3).into(),
            ]
        };
        Some(
            Table::new(columns).rows(self.quantities.iter().zip(figures).take(MAX_LISTED).map(row)),
        )
    }
}

impl Describe for Findings {
    type State = ();

    const KEYS: &'static [ViewKey] = &[sweep::KEY];
    const ROWS: &'static str = "scheme";
    const SWEPT: Option<sweep::Quantity> = Some(sweep::Quantity::LogLikelihood);

    fn report(&self, viewer: &Viewer) -> Report {
        let trusted = self.results.iter().position(|result| result.warnings.is_empty());
        // The explorer starts on the first scheme, since the choice would otherwise move with time.
        let row =
            viewer.row_or(trusted.filter(|_| !viewer.is_live).unwrap_or(0), self.results.len());
        let Some(result) = self.results.get(row) else { return Report::pending("no step yet") };
        let mut report = Report::new(self.headline(result));
        let mut elements = self.elements(result);
        if self.results.len() > 1 {
            report = report.summary(self.schemes().selected(row));
        } else if let Some(table) =
            elements.take_if(|_| viewer.is_live && self.quantities.len() <= MAX_LISTED)
        {
            report = report.summary(table);
        }
        report = report.pinned(self.facts(result));
        if let Some(table) = elements {
            let unlisted = self.quantities.len().saturating_sub(MAX_LISTED);
            report = report.detail(table).detail(wording::unlisted(unlisted as u64));
        }
        let note = format!("The error bars come from {} independent filters.", result.filters);
        let path = path::figures(self, result);
        report
            .detail(Text::new(Line::styled(Role::Muted, note)))
            .detail(self.input.text())
            .row_warnings(row, self.results.iter().map(|each| (each.method, &*each.warnings)))
            .figures(path.state)
            .figures(step::figure(self, result))
            .figure(path.ess)
            .figures(path.ancestry)
            .figures(path.data)
    }
}
