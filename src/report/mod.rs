//! What a study has found, as plain data: a headline, tables, notes, warnings and figures.
//!
//! A study describes itself once, and the printed text and the explorer each draw any report.
//! Nothing here knows of a view or a terminal.
//!
//! ```text
//! let table = Table::new([Column::name("method"), Column::right("ESS").width(7).rank(1)])
//!     .rows(results.map(|r| vec![Cell::keyed(Role::Series(r.index), r.name), r.ess.into()]))
//!     .selected(row);
//! let plot = Plot::new(Axis::linear("x"), Axis::linear("density"))
//!     .histogram(Role::Sample, low, high, &heights).named("draws")
//!     .line(Role::Target, curve).named("exact");
//! Report::new(Headline::estimate(value, half_width, level).checked(warnings))
//!     .summary(table)
//!     .warnings(method, warnings)
//!     .figure(Figure::new("The draws follow the density", plot).or("Draws"))
//! ```

mod axis;
mod charts;
mod ghost;
mod headline;
mod line;
mod plot;
mod role;
mod table;
mod text;
mod tree;
mod warnings;

pub use axis::{Axis, Scale, Ticks};
pub use charts::{Bar, Bars, HeatMap};
pub use headline::{Headline, Verdict};
pub use line::Line;
pub use plot::{Aspect, LEAST_SCATTER, Layer, Plot, Point, Shape};
pub use role::Role;
pub use table::{Cell, Column, Meter, Table};
pub use text::Text;
pub use tree::Tree;
pub use warnings::Warnings;

use crate::stats::Warning;

/// Declares the kinds of block, and lets each be passed where a block is wanted.
macro_rules! blocks {
    ($($kind:ident),*) => {
        /// One piece of a summary or a figure. The printed report has the text and the tables.
        #[derive(Clone, Debug)]
        pub enum Block {
            $($kind($kind)),*
        }

        $(impl From<$kind> for Block {
            fn from(block: $kind) -> Self {
                Self::$kind(block)
            }
        })*
    };
}

blocks!(Text, Table, Plot, Bars, HeatMap, Tree);

/// Blocks above one another, under a title that says what to see in them.
#[derive(Clone, Debug)]
pub struct Figure {
    /// From the fullest to the shortest. A renderer takes the first that fits.
    pub titles: Vec<String>,
    pub blocks: Vec<Block>,
}

impl Figure {
    pub fn new(title: impl Into<String>, block: impl Into<Block>) -> Self {
        Self { titles: vec![title.into()], blocks: vec![block.into()] }
    }

    /// A shorter title, for when those before it do not fit.
    pub fn or(mut self, title: impl Into<String>) -> Self {
        self.titles.push(title.into());
        self
    }

    /// Adds a block below the others.
    pub fn and(mut self, block: impl Into<Block>) -> Self {
        self.blocks.push(block.into());
        self
    }
}

/// Everything that a study has to say.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub headline: Headline,
    /// What stands under the headline. The smallest screen gives it about 48 columns and 7 rows.
    pub summary: Vec<Block>,
    /// The block of the summary that keeps its rows when room is short.
    pub pinned: Option<usize>,
    /// Further tables and notes. They are printed, and the explorer shows them on request.
    pub details: Vec<Block>,
    pub warnings: Warnings,
    /// From the most telling down. The first is the main picture.
    pub figures: Vec<Figure>,
}

impl Report {
    pub fn new(headline: Headline) -> Self {
        Self { headline, ..Self::default() }
    }

    /// A report of a study that has nothing to show yet.
    pub fn pending(words: impl Into<String>) -> Self {
        Self::new(Headline::new(words))
    }

    pub fn summary(mut self, block: impl Into<Block>) -> Self {
        self.summary.push(block.into());
        self
    }

    /// Adds to the summary a block that keeps its rows, as a line under a long table should.
    pub fn pinned(self, block: impl Into<Block>) -> Self {
        Self { pinned: Some(self.summary.len()), ..self }.summary(block)
    }

    pub fn detail(mut self, block: impl Into<Block>) -> Self {
        self.details.push(block.into());
        self
    }

    /// Adds warnings about a method or a column. Those added first are shown first.
    pub fn warnings<'w>(
        mut self,
        subject: &str,
        all: impl IntoIterator<Item = &'w Warning>,
    ) -> Self {
        all.into_iter().for_each(|warning| self.warnings.add(subject, warning));
        self
    }

    /// Adds the warnings of each row of a table, with the selected row's first.
    pub fn row_warnings<'w>(
        self,
        selected: usize,
        rows: impl IntoIterator<Item = (&'w str, &'w [Warning])>,
    ) -> Self {
        let mut rows: Vec<_> = rows.into_iter().enumerate().collect();
        rows.sort_by_key(|(row, _)| *row != selected);
        rows.into_iter().fold(self, |report, (_, (subject, all))| report.warnings(subject, all))
    }

    pub fn figure(self, figure: Figure) -> Self {
        self.figures([figure])
    }

    /// Adds any number of figures; an `Option` will do.
    pub fn figures(mut self, figures: impl IntoIterator<Item = Figure>) -> Self {
        self.figures.extend(figures);
        self
    }

    /// The row that lies `step` rows from the selected one, round the ends of its table.
    pub fn row_after(&self, step: isize) -> Option<usize> {
        self.summary.iter().find_map(|block| {
            let Block::Table(table) = block else { return None };
            let rows = (table.rows.len() - table.footer_rows).max(1);
            Some((table.selected? as isize + step).rem_euclid(rows as isize) as usize)
        })
    }
}
