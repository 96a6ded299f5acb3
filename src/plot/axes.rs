//! A plot: its grid, ticks, layers and legend.

use super::canvas::{Anchor, Area, Canvas, Font, LINE_HEIGHT, Pen, corners};
use crate::report::{Aspect, Axis, Layer, Line, Plot, Point, Role, Scale, Shape, Ticks};

/// The pixels between ticks, across and up.
const TICK_SPACING: Point = (90.0, 50.0);
/// The gap between an axis and its labels, and the length of a rug's ticks.
const PAD: f64 = 6.0;
/// From the middle of a small letter down to its baseline.
const DROP: f64 = 4.0;
/// The width of a key in the legend, and the gap after its name.
const KEY_WIDTH: f64 = 18.0;
/// The least distance between the labels at the ends of lines, and their greatest length.
const LABEL_SPACING: f64 = 13.0;
const LONGEST_LABEL: u16 = 20;
/// A point further outside than this many widths of the plot is drawn this far out.
const FARTHEST: f64 = 1e3;
const BAND_OPACITY: f64 = 0.3;
const BAR_OPACITY: f64 = 0.75;

/// The area that the data fill, and its scales.
struct Frame {
    area: Area,
    x: Scale,
    y: Scale,
}

impl Frame {
    /// The pixel at these shares of the axes.
    fn at(&self, x: f64, y: f64) -> Point {
        let near = |share: f64| {
            if share.is_finite() { share.clamp(-FARTHEST, FARTHEST) } else { f64::NAN }
        };
        (self.area.x + near(x) * self.area.width, self.area.bottom() - near(y) * self.area.height)
    }

    fn place(&self, point: &Point) -> Point {
        self.at(self.x.share(point.0), self.y.share(point.1))
    }

    /// The point of the baseline under `x`.
    fn foot(&self, x: f64) -> Point {
        self.at(self.x.share(x), self.y.base())
    }
}

fn ticks(axis: &Axis, scale: &Scale, most: f64) -> Ticks {
    if axis.is_bare { Ticks::default() } else { scale.ticks(most as usize) }
}

pub fn plot(canvas: &mut Canvas, area: Area, plot: &Plot) -> f64 {
    let [x, y] = plot.scales();
    let top = legend(canvas, area, plot) + PAD;
    let mut height = (area.height - top - 2.0 * LINE_HEIGHT).max(LINE_HEIGHT);
    let y_ticks = ticks(&plot.y, &y, height / TICK_SPACING.1);
    let left = LINE_HEIGHT + PAD + Font::Plain.width(y_ticks.width() as u16);
    let labels = plot.layers.iter().filter(|layer| layer.is_labelled);
    let longest = labels.map(|layer| label(layer).width()).max().unwrap_or(0);
    let room = area.width - left - Font::Plain.width(longest) - 2.0 * PAD;
    let mut width = room;
    if plot.aspect != Aspect::Free {
        height = height.min(room);
        width = height;
    }
    let inside = Area { x: area.x + left + (room - width) / 2.0, y: area.y + top, width, height };
    let frame = Frame { area: inside, x, y };
    let x_ticks = ticks(&plot.x, &x, width / TICK_SPACING.0);
    draw_axes(canvas, &frame, &x_ticks, &y_ticks);
    let name = |axis: &Axis, ticks: &Ticks, room: f64| {
        Line::from(ticks.name(&axis.name)).fitted(Font::Plain.columns(room))
    };
    let (middle, half_way) = frame.at(0.5, 0.5);
    let under = (middle, inside.bottom() + 2.0 * LINE_HEIGHT);
    let beside = (inside.x - left + 2.0 * PAD, half_way);
    canvas.anchored(under, Anchor::Middle, Font::Plain, &name(&plot.x, &x_ticks, room));
    canvas.anchored(beside, Anchor::Upright, Font::Plain, &name(&plot.y, &y_ticks, area.height));
    let corner = |share: f64, pad: f64| {
        let (x, y) = frame.at(share, share);
        (x + pad, y - pad)
    };
    canvas.clipped(Area::between(corner(0.0, -DROP), corner(1.0, DROP)), |canvas| {
        plot.layers.iter().for_each(|layer| draw_layer(canvas, &frame, layer));
    });
    draw_labels(canvas, &frame, plot);
    top + height + 2.0 * LINE_HEIGHT + PAD
}

fn draw_axes(canvas: &mut Canvas, frame: &Frame, x_ticks: &Ticks, y_ticks: &Ticks) {
    let across = y_ticks.marks.iter().map(|(y, _)| [frame.at(0.0, *y), frame.at(1.0, *y)]);
    let up = x_ticks.marks.iter().map(|(x, _)| [frame.at(*x, 0.0), frame.at(*x, 1.0)]);
    canvas.lines(Role::Border, Pen::Thin, across.chain(up));
    if !(x_ticks.marks.is_empty() && y_ticks.marks.is_empty()) {
        let axes = [frame.at(0.0, 1.0), frame.at(0.0, 0.0), frame.at(1.0, 0.0)];
        canvas.lines(Role::Muted, Pen::Thin, [axes]);
    }
    for (share, label) in &x_ticks.marks {
        let (x, y) = frame.at(*share, 0.0);
        let label = Line::styled(Role::Muted, label);
        canvas.anchored((x, y + LINE_HEIGHT), Anchor::Middle, Font::Plain, &label);
    }
    for (share, label) in &y_ticks.marks {
        let (x, y) = frame.at(0.0, *share);
        let label = Line::styled(Role::Muted, label);
        canvas.anchored((x - PAD, y + DROP), Anchor::End, Font::Plain, &label);
    }
}

fn label(layer: &Layer) -> Line {
    Line::styled(layer.role, &layer.name).fitted(LONGEST_LABEL)
}

/// The names at the right ends of the lines, moved apart where they would overlap.
fn draw_labels(canvas: &mut Canvas, frame: &Frame, plot: &Plot) {
    let placed =
        |layer: &Layer| Some((frame.at(1.0, layer.label_height(&frame.y)?).1, label(layer)));
    let mut labels = Vec::from_iter(plot.layers.iter().filter_map(placed));
    labels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut above = f64::NEG_INFINITY;
    for (below, (y, label)) in (0..labels.len()).rev().zip(&labels) {
        above =
            y.min(frame.area.bottom() - below as f64 * LABEL_SPACING).max(above + LABEL_SPACING);
        canvas.text((frame.area.right() + PAD, above + DROP), Font::Plain, label);
    }
}

/// Draws the legend along the top of `area`, and gives its height.
fn legend(canvas: &mut Canvas, area: Area, plot: &Plot) -> f64 {
    let mut x = area.right();
    let mut rows = 0.0;
    for layer in plot.layers.iter().filter(|layer| layer.is_in_legend()) {
        let name = Line::from(&layer.name).fitted(Font::Plain.columns(area.width / 2.0));
        let width = KEY_WIDTH + PAD + Font::Plain.width(name.width());
        if x + width > area.right() {
            x = area.x;
            rows += 1.0;
        }
        let y = area.y + (rows - 0.5) * LINE_HEIGHT;
        let middle = (x + KEY_WIDTH / 2.0, y);
        let level = [(x, y), (x + KEY_WIDTH, y)];
        let swatch = Area::between((x, y - DROP), (x + KEY_WIDTH, y + DROP));
        match layer.shape {
            Shape::Band(_) => canvas.rectangle(layer.role, BAND_OPACITY, swatch),
            Shape::Bars(_) => canvas.rectangle(layer.role, BAR_OPACITY, swatch),
            Shape::Points(_, glyph) => draw_glyph(canvas, layer.role, middle, glyph.unwrap_or('•')),
            Shape::Mark(..) => draw_glyph(canvas, layer.role, middle, '◆'),
            Shape::Line { is_dashed: true, .. } | Shape::Level(_) | Shape::Upright(_) => {
                canvas.lines(layer.role, Pen::Dashed, [level])
            }
            _ => canvas.lines(layer.role, Pen::Solid, [level]),
        }
        canvas.text((x + KEY_WIDTH + PAD, y + DROP), Font::Plain, &name);
        x += width + KEY_WIDTH / 2.0;
    }
    rows * LINE_HEIGHT
}

fn draw_glyph(canvas: &mut Canvas, role: Role, (x, y): Point, glyph: char) {
    match glyph {
        _ if !(x + y).is_finite() => {}
        '·' => canvas.disc(role, (x, y), 1.5),
        '•' => canvas.disc(role, (x, y), 2.5),
        '●' => canvas.disc(role, (x, y), 4.0),
        '◆' => canvas.fill(role, 1.0, [[(x - PAD, y), (x, y - PAD), (x + PAD, y), (x, y + PAD)]]),
        '×' => {
            let [a, b, c, d] = corners(Area::between((x - 3.0, y - 3.0), (x + 3.0, y + 3.0)));
            canvas.lines(role, Pen::Solid, [[a, c], [b, d]]);
        }
        _ => {
            let glyph = Line::styled(role, glyph.to_string());
            canvas.anchored((x, y + DROP), Anchor::Middle, Font::Title, &glyph);
        }
    }
}

fn draw_layer(canvas: &mut Canvas, frame: &Frame, layer: &Layer) {
    let role = layer.role;
    let place = |point: &Point| frame.place(point);
    match &layer.shape {
        Shape::Line { points, is_dashed } => {
            let pen = if *is_dashed { Pen::Dashed } else { Pen::Solid };
            canvas.lines(role, pen, [Vec::from_iter(points.iter().map(place))]);
        }
        Shape::Points(points, None) => {
            canvas.lines(role, Pen::Dots, points.iter().map(|point| [place(point)]))
        }
        Shape::Points(points, Some(glyph)) => {
            points.iter().for_each(|point| draw_glyph(canvas, role, place(point), *glyph))
        }
        Shape::Band(rows) => {
            let edges = |&(x, low, high): &(f64, f64, f64)| [place(&(x, low)), place(&(x, high))];
            let edges = Vec::from_iter(rows.iter().map(edges));
            let runs = edges.split(|[low, high]| !(low.0 + low.1 + high.1).is_finite());
            let outline = |run: &[[Point; 2]]| {
                let lower = run.iter().map(|edge| edge[0]);
                Vec::from_iter(lower.chain(run.iter().rev().map(|edge| edge[1])))
            };
            canvas.fill(role, BAND_OPACITY, runs.map(outline));
        }
        Shape::Bars(bars) => {
            let known = bars.iter().filter(|bar| frame.y.share(bar.2).is_finite());
            let outline = |&(left, right, top): &(f64, f64, f64)| {
                [frame.foot(left), place(&(left, top)), place(&(right, top)), frame.foot(right)]
            };
            canvas.fill(role, BAR_OPACITY, known.map(outline));
        }
        Shape::Stems(tips) => {
            canvas.lines(role, Pen::Solid, tips.iter().map(|tip| [frame.foot(tip.0), place(tip)]))
        }
        Shape::Segments(segments) => {
            canvas.lines(role, Pen::Solid, segments.iter().map(|(a, b)| [place(a), place(b)]))
        }
        Shape::Level(y) => {
            canvas.lines(role, Pen::Dashed, [[0.0, 1.0].map(|x| frame.at(x, frame.y.share(*y)))])
        }
        Shape::Upright(x) => {
            canvas.lines(role, Pen::Dashed, [[0.0, 1.0].map(|y| frame.at(frame.x.share(*x), y))])
        }
        Shape::Rug(xs) => {
            let feet = xs.iter().map(|x| frame.at(frame.x.share(*x), 0.0));
            canvas.lines(role, Pen::Thin, feet.map(|(x, y)| [(x, y + DROP), (x, y - DROP)]));
        }
        Shape::Mark(point, label) => {
            let (x, y) = place(point);
            draw_glyph(canvas, role, (x, y), '◆');
            let label = Line::styled(role, label);
            let fits = x + 2.0 * PAD + Font::Plain.width(label.width()) < frame.area.right();
            let (anchor, gap) =
                if fits { (Anchor::Start, 2.0 * PAD) } else { (Anchor::End, -2.0 * PAD) };
            if (x + y).is_finite() {
                canvas.anchored((x + gap, y + DROP), anchor, Font::Plain, &label);
            }
        }
    }
}
