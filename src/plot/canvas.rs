//! Shapes and text on a white page, in the colours of their roles.

use std::fmt::Write;

use svg::node::Blob;
use svg::node::element::{
    Circle, ClipPath, Description, Element, Group, Path, Rectangle, TSpan, Title,
};
use svg::{Document, Node};

use crate::report::{Line, Point, Role};
use crate::text::plain;

pub const LINE_HEIGHT: f64 = 18.0;
/// The width of a character as a share of the font's size: that of common monospaced fonts, and
/// more than the mean of common proportional ones.
const CHARACTER_WIDTH: f64 = 0.6;
/// Okabe and Ito's palette without its yellow, which is lost on white, then three more.
const SERIES: [&str; 10] = [
    "#0072b2", "#cc79a7", "#009e73", "#e69f00", "#56b4e9", "#d55e00", "#222222", "#7b4fb5",
    "#8c6d31", "#99a832",
];

fn colour(role: Role) -> &'static str {
    match role {
        Role::Text | Role::Title | Role::Selection => "#222222",
        Role::Muted => "#666666",
        Role::Border => "#dddddd",
        Role::Guide => "#999999",
        Role::Accent => "#004c80",
        Role::Estimate => SERIES[0],
        Role::Band | Role::Sample => SERIES[4],
        Role::Good | Role::Target => SERIES[2],
        Role::Warning => "#b36b00",
        Role::Bad => SERIES[5],
        Role::Proposal => SERIES[1],
        Role::Series(index) => SERIES[index % SERIES.len()],
    }
}

/// A rectangle of the page, in pixels from its top left.
#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Area {
    /// The rectangle with these opposite corners.
    pub fn between(a: Point, b: Point) -> Self {
        Self {
            x: a.0.min(b.0),
            y: a.1.min(b.1),
            width: (a.0 - b.0).abs(),
            height: (a.1 - b.1).abs(),
        }
    }

    pub fn right(self) -> f64 {
        self.x + self.width
    }

    pub fn bottom(self) -> f64 {
        self.y + self.height
    }

    fn element(self) -> Rectangle {
        let Self { x, y, width, height } = self;
        let sides = [("x", x), ("y", y), ("width", width), ("height", height)];
        sides
            .into_iter()
            .fold(Rectangle::new(), |shape, (name, size)| shape.set(name, pixels(size)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Font {
    Heading,
    Title,
    Plain,
    /// Monospaced.
    Code,
}

impl Font {
    fn size(self) -> f64 {
        match self {
            Self::Heading => 19.0,
            Self::Title => 14.0,
            Self::Plain | Self::Code => 12.0,
        }
    }

    pub fn line_height(self) -> f64 {
        self.size() / Self::Plain.size() * LINE_HEIGHT
    }

    /// The pixels that this many characters take at most.
    pub fn width(self, columns: u16) -> f64 {
        f64::from(columns) * CHARACTER_WIDTH * self.size()
    }

    /// The characters that fit in this many pixels.
    pub fn columns(self, width: f64) -> u16 {
        (width / self.width(1)) as u16
    }
}

/// Which point of a text stands at its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that reads upwards.
    Upright,
}

/// How a line is stroked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pen {
    Solid,
    Thin,
    Dashed,
    /// A round dot for each piece of no length.
    Dots,
}

/// A tenth of a pixel is finer than any printer, and keeps the file small.
fn pixels(size: f64) -> f64 {
    (10.0 * size).round() / 10.0 + 0.0
}

/// Text that XML can hold.
fn safe(text: &str) -> String {
    plain(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

/// Path data that joins the points of each piece. A point that is not finite breaks its piece.
fn path_data<P: AsRef<[Point]>>(pieces: impl IntoIterator<Item = P>) -> String {
    let mut data = String::new();
    for piece in pieces {
        for run in piece.as_ref().split(|point| !(point.0 + point.1).is_finite()) {
            for (index, point) in run.iter().enumerate() {
                let command = if index == 0 { 'M' } else { 'L' };
                // Writing to a string cannot fail.
                let _ = write!(data, "{command}{} {}", pixels(point.0), pixels(point.1));
            }
            data += if run.len() == 1 { "h.01" } else { "" };
        }
    }
    data
}

#[derive(Default)]
pub struct Canvas {
    nodes: Vec<Box<dyn Node>>,
    clips: usize,
}

impl Canvas {
    pub fn text(&mut self, at: Point, font: Font, line: &Line) {
        self.anchored(at, Anchor::Start, font, line);
    }

    /// Writes `line` with its baseline through `(x, y)`.
    pub fn anchored(&mut self, (x, y): Point, anchor: Anchor, font: Font, line: &Line) {
        if line.width() == 0 {
            return;
        }
        let span = |(role, text): &(Role, String)| {
            // SVG collapses a run of spaces, and with it the gap between two spans.
            let text = if line.spans().len() > 1 {
                text.replace("  ", "\u{a0}\u{a0}")
            } else {
                text.clone()
            };
            TSpan::new(safe(&text)).set("fill", colour(*role)).to_string()
        };
        // As children they would each get a line of the file, and the breaks would show as spaces.
        let spans = line.spans().iter().filter(|(_, text)| !text.is_empty()).map(span);
        let mut text = Element::new("text");
        text.append(Blob::new(String::from_iter(spans)));
        let x = pixels(x);
        let y = pixels(y);
        text.assign("x", x);
        text.assign("y", y);
        text.assign("font-size", font.size());
        match anchor {
            Anchor::Start => {}
            Anchor::End => text.assign("text-anchor", "end"),
            Anchor::Middle | Anchor::Upright => text.assign("text-anchor", "middle"),
        }
        if anchor == Anchor::Upright {
            text.assign("transform", format!("rotate(-90 {x} {y})"));
        }
        match font {
            Font::Heading | Font::Title => text.assign("font-weight", "bold"),
            Font::Code => {
                text.assign("font-family", "DejaVu Sans Mono, Menlo, Consolas, monospace");
            }
            Font::Plain => {}
        }
        self.nodes.push(Box::new(text));
    }

    pub fn lines<P: AsRef<[Point]>>(
        &mut self,
        role: Role,
        pen: Pen,
        pieces: impl IntoIterator<Item = P>,
    ) {
        let data = path_data(pieces);
        if data.is_empty() {
            return;
        }
        let path = Path::new().set("d", data).set("fill", "none").set("stroke", colour(role));
        self.nodes.push(Box::new(match pen {
            Pen::Solid => path.set("stroke-width", 1.8),
            Pen::Thin => path,
            Pen::Dashed => path.set("stroke-width", 1.3).set("stroke-dasharray", "5 5"),
            Pen::Dots => path.set("stroke-width", 3).set("stroke-opacity", 0.8),
        }));
    }

    /// Fills the polygons with these corners.
    pub fn fill<P: AsRef<[Point]>>(
        &mut self,
        role: Role,
        opacity: f64,
        polygons: impl IntoIterator<Item = P>,
    ) {
        let data = path_data(polygons);
        if !data.is_empty() {
            let path = Path::new().set("d", data).set("fill", colour(role));
            self.nodes.push(Box::new(path.set("fill-opacity", (100.0 * opacity).round() / 100.0)));
        }
    }

    pub fn rectangle(&mut self, role: Role, opacity: f64, area: Area) {
        self.fill(role, opacity, [corners(area)]);
    }

    pub fn disc(&mut self, role: Role, (x, y): Point, radius: f64) {
        if (x + y).is_finite() {
            let disc = Circle::new().set("cx", pixels(x)).set("cy", pixels(y)).set("r", radius);
            self.nodes.push(Box::new(disc.set("fill", colour(role))));
        }
    }

    /// Shows only the part of what `draw` draws that lies in `area`.
    pub fn clipped(&mut self, area: Area, draw: impl FnOnce(&mut Self)) {
        let first = self.nodes.len();
        draw(self);
        self.clips += 1;
        let id = format!("area{}", self.clips);
        let group = Group::new().set("clip-path", format!("url(#{id})"));
        let group = self.nodes.drain(first..).fold(group, Group::add);
        self.nodes.push(Box::new(ClipPath::new().set("id", id).add(area.element())));
        self.nodes.push(Box::new(group));
    }

    pub fn finish(self, (width, height): Point, title: &str, description: &str) -> String {
        let page = Area { x: 0.0, y: 0.0, width, height: height.ceil() };
        let document = Document::new()
            .set("width", page.width)
            .set("height", page.height)
            .set("viewBox", (0, 0, page.width, page.height))
            .set("font-family", "Helvetica, Arial, DejaVu Sans, sans-serif")
            .set("stroke-linecap", "round")
            .set("stroke-linejoin", "round")
            .add(Title::new(safe(title)))
            .add(Description::new().add(svg::node::Text::new(safe(description))))
            .add(page.element().set("fill", "white"));
        let document = self.nodes.into_iter().fold(document, Document::add);
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{document}\n")
    }
}

pub fn corners(area: Area) -> [Point; 4] {
    [
        (area.x, area.y),
        (area.right(), area.y),
        (area.right(), area.bottom()),
        (area.x, area.bottom()),
    ]
}
