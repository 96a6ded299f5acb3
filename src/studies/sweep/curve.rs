//! What a sweep has found, and how it joins the view's report.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::error::Error;
use crate::report::{Axis, Column, Figure, Line, Plot, Report, Role, Table, Text};
use crate::stats::Warning;
use crate::studies::{Findings, wording};
use crate::text::number::{counted, percent, short, significant, supported};

/// The digits of the parameter's values, which are round.
const DIGITS: usize = 14;

/// A field of a result that has an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Estimate,
    LogLikelihood,
}

impl Quantity {
    /// The names of its value and its interval in the JSON report.
    fn fields(self) -> [&'static str; 2] {
        match self {
            Self::Estimate => ["estimate", "interval"],
            Self::LogLikelihood => ["log_normalizer", "log_normalizer_interval"],
        }
    }
}

/// The result at one value of the parameter.
#[derive(Clone, Debug, Serialize)]
pub struct Point {
    value: f64,
    /// The fields of the view's own result, as its JSON report has them.
    #[serde(flatten)]
    result: Map<String, Value>,
    #[serde(skip)]
    exact: Option<f64>,
    #[serde(skip)]
    warnings: Vec<Warning>,
    #[serde(skip)]
    pub failure: Option<Error>,
}

impl Point {
    pub fn new(value: f64, findings: &Findings) -> Self {
        let report = serde_json::to_value(findings).unwrap_or_default();
        Self {
            value,
            result: report["results"][0].as_object().cloned().unwrap_or_default(),
            exact: report["exact"].as_f64(),
            warnings: findings.warnings().into_iter().cloned().collect(),
            failure: None,
        }
    }

    pub fn failed(value: f64, error: Error) -> Self {
        let result = serde_json::json!({
            "estimate": null,
            "std_error": null,
            "interval": [null, null],
            "warnings": [],
            "error": error.message(),
        });
        let result = result.as_object().cloned().unwrap_or_default();
        Self { value, result, exact: None, warnings: Vec::new(), failure: Some(error) }
    }

    /// The value of `quantity`, and the ends of its interval. NaN stands for what is missing.
    fn measured(&self, quantity: Quantity) -> [f64; 3] {
        let [value, interval] = quantity.fields().map(|field| self.result.get(field));
        let end = |side: usize| interval.and_then(|interval| interval.get(side));
        [value, end(0), end(1)].map(|number| number.and_then(Value::as_f64).unwrap_or(f64::NAN))
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Curve {
    #[serde(rename = "swept")]
    pub name: String,
    #[serde(rename = "sweep")]
    pub points: Vec<Point>,
    /// The value that the parameter has in the problem.
    #[serde(skip)]
    pub present: f64,
    #[serde(skip)]
    pub is_geometric: bool,
    #[serde(skip)]
    pub method: String,
    #[serde(skip)]
    pub level: f64,
    /// What the view leads with.
    #[serde(skip)]
    pub quantity: Quantity,
}

impl Curve {
    pub fn has_warnings(&self) -> bool {
        self.points.iter().any(|point| !point.warnings.is_empty())
    }

    /// The quantities that the results have, the leading one first.
    fn quantities(&self) -> Vec<Quantity> {
        let mut all = vec![Quantity::Estimate, Quantity::LogLikelihood];
        all.sort_by_key(|quantity| *quantity != self.quantity);
        all.retain(|&each| self.points.iter().any(|point| point.measured(each)[0].is_finite()));
        all
    }

    fn label(&self, quantity: Quantity) -> &'static str {
        match (quantity, self.quantity) {
            (Quantity::Estimate, _) => "estimate",
            (Quantity::LogLikelihood, Quantity::Estimate) => "log normalizer",
            (Quantity::LogLikelihood, Quantity::LogLikelihood) => "log likelihood",
        }
    }

    fn place(&self, point: &Point) -> String {
        format!("{} = {}", self.name, short(point.value, DIGITS))
    }

    /// Puts the curve first among the figures, and its table and warnings after the report's own.
    pub fn add_to(&self, mut report: Report) -> Report {
        let quantities = self.quantities();
        report.figures.splice(..0, quantities.iter().map(|&quantity| self.figure(quantity)));
        let mut failed = self.points.iter().filter_map(|each| Some((each, each.failure.as_ref()?)));
        if let Some((point, error)) = failed.next() {
            let others = match failed.count() as u64 {
                0 => String::new(),
                count => format!(" and {}", counted(count, "other value")),
            };
            let note = format!("No answer at {}{others}: {}.", self.place(point), error.message());
            report = report.summary(Text::new(Line::styled(Role::Warning, note)));
        }
        let report = report.detail(self.table(&quantities));
        self.points
            .iter()
            .fold(report, |report, each| report.warnings(&self.place(each), &each.warnings))
    }

    fn figure(&self, quantity: Quantity) -> Figure {
        let label = self.label(quantity);
        let x = if self.is_geometric { Axis::log(&self.name) } else { Axis::linear(&self.name) };
        let x = self.points.iter().fold(x, |x, point| x.including(point.value));
        let estimate = |point: &Point| (point.value, point.measured(quantity)[0]);
        let band = self.points.iter().map(|point| {
            let [_, low, high] = point.measured(quantity);
            (point.value, low, high)
        });
        // A wild estimate, which has a warning, must not flatten the sound ones.
        let is_sound = |point: &&Point| point.warnings.is_empty() && point.failure.is_none();
        let has_sound_curve = self.points.iter().filter(is_sound).count() > 1;
        let shown = self.points.iter().filter(|point| is_sound(point) || !has_sound_curve);
        let y = shown
            .flat_map(|point| point.measured(quantity))
            .fold(Axis::linear(label), Axis::including);
        let mut plot = Plot::new(x, y)
            .band(Role::Band, band)
            .clipped()
            .named(format!("{} band", percent(self.level, 6)));
        if self.present.is_finite() {
            plot = plot.upright(Role::Proposal, self.present).clipped().named("now");
        }
        if quantity == Quantity::Estimate && self.points.iter().any(|point| point.exact.is_some()) {
            let exact = |point: &Point| (point.value, point.exact.unwrap_or(f64::NAN));
            plot = plot.dashed(Role::Target, self.points.iter().map(exact)).named("exact");
        }
        plot = plot
            .line(Role::Estimate, self.points.iter().map(estimate))
            .clipped()
            .named(&self.method);
        if self.has_warnings() {
            let warned = self.points.iter().filter(|point| !point.warnings.is_empty());
            plot = plot.glyphs(Role::Warning, '!', warned.map(estimate)).clipped().named("warning");
        }
        let title = format!("The {label} against {}", self.name);
        Figure::new(format!("{title}, on common random numbers"), plot).or(title)
    }

    fn table(&self, quantities: &[Quantity]) -> Table {
        let header = wording::half_width_header(self.level);
        let mut columns = vec![Column::left(&self.name)];
        for &quantity in quantities {
            columns.extend([Column::left(self.label(quantity)), Column::right(&header)]);
        }
        columns.push(Column::left("warnings").rank(1));
        let row = |point: &Point| {
            let mut cells = vec![short(point.value, DIGITS).into()];
            for &quantity in quantities {
                let [value, low, high] = point.measured(quantity);
                let half_width = (high - value).max(value - low);
                cells.extend([
                    supported(value, half_width).into(),
                    significant(half_width, 2).into(),
                ]);
            }
            cells.push(wording::codes(&point.warnings));
            cells
        };
        Table::new(columns).rows(self.points.iter().map(row))
    }
}
