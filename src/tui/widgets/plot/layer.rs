//! How each kind of layer is painted on the raster.

use super::raster::{Raster, Spot};
use crate::report::{Layer, Point, Role, Scale, Shape};

/// Columns between the markers of a line that colour cannot identify.
const MARKER_SPACING: usize = 9;

impl Layer {
    /// What stands for it in the legend.
    pub(super) fn key(&self, has_marker: bool) -> char {
        match self.shape {
            Shape::Points(_, Some(glyph)) => glyph,
            Shape::Line { is_dashed: true, .. } | Shape::Level(_) => '╌',
            Shape::Upright(_) => '╎',
            Shape::Band(_) => '░',
            Shape::Bars(_) => '█',
            Shape::Rug(_) => '│',
            Shape::Mark(..) => '◆',
            _ if has_marker => self.role.marker(),
            Shape::Points(..) => '•',
            Shape::Stems(_) => '│',
            Shape::Line { .. } | Shape::Segments(_) => '─',
        }
    }

    /// `marker` is set where colour cannot tell this layer from others; it staggers the markers.
    /// `share` is the part of a layer of dots to paint.
    pub(super) fn paint(
        &self,
        raster: &mut Raster,
        [x, y]: [&Scale; 2],
        marker: Option<usize>,
        share: f64,
    ) {
        let role = self.role;
        let spot = |point: &Point| (x.share(point.0), y.share(point.1));
        let tip = |raster: &mut Raster, at: Spot, glyph: Option<char>| match glyph
            .or(marker.map(|_| role.marker()))
        {
            Some(glyph) => raster.glyph(at, glyph, role),
            None if matches!(self.shape, Shape::Points(..)) => raster.scatter(at, role),
            None => raster.dot(at, role),
        };
        match &self.shape {
            Shape::Line { points, is_dashed } => {
                let spots: Vec<_> = points.iter().map(spot).collect();
                polyline(raster, &spots, role, *is_dashed);
                if let Some(phase) = marker.filter(|_| !is_dashed) {
                    mark_line(raster, &spots, role, phase);
                }
            }
            Shape::Points(points, glyph) => {
                let share = if glyph.is_some() { 1.0 } else { share };
                let count = (share * points.len() as f64).ceil() as usize;
                points.iter().take(count).for_each(|point| tip(raster, spot(point), *glyph))
            }
            Shape::Band(rows) => {
                let shares = |&(at, a, b): &(f64, f64, f64)| (x.share(at), y.share(a), y.share(b));
                band(raster, &rows.iter().map(shares).collect::<Vec<_>>(), role);
            }
            Shape::Bars(rows) => bars(raster, rows, x, y, role),
            Shape::Stems(tips) => tips.iter().map(spot).for_each(|top| {
                raster.segment((top.0, y.base()), top, role, false);
                tip(raster, top, None);
            }),
            Shape::Segments(segments) => segments.iter().for_each(|(from, to)| {
                raster.segment(spot(from), spot(to), role, false);
                tip(raster, spot(to), None);
            }),
            Shape::Level(at) => {
                raster.segment((0.0, y.share(*at)), (1.0, y.share(*at)), role, true)
            }
            Shape::Upright(at) => {
                raster.segment((x.share(*at), 0.0), (x.share(*at), 1.0), role, true)
            }
            Shape::Rug(xs) => xs.iter().map(|at| x.share(*at)).for_each(|at| {
                [0.1, 0.3].into_iter().for_each(|height| raster.scatter((at, height), role));
            }),
            Shape::Mark(point, _) => raster.glyph(spot(point), '◆', role),
        }
    }
}

fn polyline(raster: &mut Raster, spots: &[Spot], role: Role, is_dashed: bool) {
    spots.iter().filter(|_| !is_dashed).for_each(|spot| raster.dot(*spot, role));
    spots.windows(2).for_each(|pair| raster.segment(pair[0], pair[1], role, is_dashed));
}

fn mark_line(raster: &mut Raster, spots: &[Spot], role: Role, phase: usize) {
    let path: Vec<_> = spots.windows(2).flat_map(|pair| raster.trace(pair[0], pair[1])).collect();
    let mut marked = None;
    for spot in path {
        let column = raster.locate(spot).map(|place| place.0);
        if column != marked && column.is_some_and(|c| (c + 2 * phase) % MARKER_SPACING == 4) {
            raster.glyph(spot, role.marker(), role);
            marked = column;
        }
    }
}

fn band(raster: &mut Raster, rows: &[(f64, f64, f64)], role: Role) {
    for column in 0..raster.width {
        let at = (column as f64 + 0.5) / raster.width as f64;
        if let Some([a, b]) = rows.array_windows().find(|[a, b]| (a.0..=b.0).contains(&at)) {
            let t = (at - a.0) / (b.0 - a.0);
            raster.shade(column, a.1 + t * (b.1 - a.1), a.2 + t * (b.2 - a.2), role);
        }
    }
    polyline(raster, &rows.iter().map(|row| (row.0, row.1)).collect::<Vec<_>>(), role, false);
    polyline(raster, &rows.iter().map(|row| (row.0, row.2)).collect::<Vec<_>>(), role, false);
}

/// A column shows the mean height of the bars in it, so that narrow bins do not alias.
fn bars(raster: &mut Raster, bars: &[(f64, f64, f64)], x: &Scale, y: &Scale, role: Role) {
    let width = raster.width as f64;
    let mut columns = vec![(0.0, 0.0); raster.width];
    for &(from, to, height) in bars.iter().filter(|bar| bar.2.is_finite()) {
        let from = x.share(from) * width;
        let to = x.share(to) * width;
        // A bar takes the columns whose middles it covers, or else the one that it lies in.
        let mut covered = from.round() as usize..(to.round() as usize).min(raster.width);
        if covered.is_empty() && (0.0..width).contains(&from.midpoint(to)) {
            covered = from.midpoint(to) as usize..from.midpoint(to) as usize + 1;
        }
        for column in covered {
            columns[column] = (columns[column].0 + height, columns[column].1 + 1.0);
        }
    }
    for (column, (sum, count)) in columns.into_iter().enumerate().filter(|c| c.1.1 > 0.0) {
        let top = y.share(sum / count);
        raster.bar(column, y.base().min(top), y.base().max(top), role);
    }
}
