use super::*;
use crate::report::{Axis, Bars, Cell, Column, HeatMap, Plot, Role, Table, Text};
use crate::tui::testing::drawn;

fn wave() -> impl Iterator<Item = (f64, f64)> + Clone {
    (0..=100).map(|i| f64::from(i) / 100.0).map(|x| (x, libm::sin(6.0 * x)))
}

fn table() -> Table {
    let columns = [Column::name("name"), Column::right("aside").rank(1), Column::left("value")];
    let row = |i| vec![format!("a_long_column_name_{i}").into(), "7".into(), "0.123456789".into()];
    Table::new(columns).rows((0..50).map(row)).selected(40)
}

#[test]
fn lines_are_told_apart_without_colour() {
    let plot = Plot::new(Axis::linear("x"), Axis::linear("y"))
        .line(Role::Series(0), wave())
        .named("sine")
        .line(Role::Series(1), wave().map(|(x, _)| (x, x)))
        .named("ramp")
        .mark(Role::Accent, (0.785, -1.0), "least");
    insta::assert_snapshot!(drawn(&Panel::new("Two lines", plot), 50, 14));
}

#[test]
fn ticks_tell_close_and_tiny_values_apart() {
    let plot = |low: f64, high: f64| {
        let axes = Plot::new(Axis::linear("x"), Axis::linear("y"));
        drawn(&Panel::new("", axes.line(Role::Text, [(low, low), (high, high)])), 60, 12)
    };
    let close = plot(1e9, 1e9 + 0.004);
    assert!(close.contains("x - 1000000000") && close.contains("0.002┤"), "{close}");
    assert!(plot(0.0, 4e-200).contains("2e-200┤"));
}

#[test]
fn a_narrow_table_keeps_its_numbers_whole_and_its_selection_in_view() {
    assert!(drawn(&table(), 60, 6).contains("▸a_long_column_name_40"));
    for width in 24..36 {
        let text = drawn(&table(), width, 6);
        assert!(text.contains("0.123456789") && !text.contains("aside"), "{text}");
    }
    assert!(!drawn(&table(), 20, 6).contains("0.1"));
}

#[test]
fn any_numbers_fit_any_area() {
    let odd =
        [f64::NAN, f64::INFINITY, -f64::MAX, f64::MAX, 0.0, 5e-324, 1e-200, -1.0, 1e9, 1e9 + 1e-6];
    for (a, b) in odd.into_iter().flat_map(|a| odd.map(|b| (a, b))) {
        let points = [(a, b), (b, a)];
        let plot = |x: Axis, y: Axis| {
            Plot::new(x, y)
                .histogram(Role::Sample, a, b, &[a, b])
                .band(Role::Band, [(a, a, b), (b, a, b)])
                .line(Role::Target, points)
                .stems(Role::Good, points)
                .rug(Role::Bad, [a, b])
                .mark(Role::Accent, (a, b), "mark")
        };
        let meters = Text::default()
            .fact("trend", Cell::sparkline(Role::Text, &[a, b], &[b, 1.0]))
            .fact("share", Cell::gauge(Role::Text, a));
        let widgets: [&dyn Draw; 7] = [
            &plot(Axis::linear("x"), Axis::log("y")),
            &plot(Axis::log("x").range(a, b), Axis::linear("y").range(a, b)).square(),
            &plot(Axis::linear("x").whole(), Axis::linear("y")),
            &Bars::up_to(a).bar("bar", Role::Text, b, a, "1"),
            &HeatMap::new(vec![vec![a, b]]).names(&["r"], &["c", "d"]),
            &Panel::new("title", meters.fact("漢字", "1")),
            &table(),
        ];
        for (width, height) in [(0, 0), (1, 1), (3, 9), (9, 2), (14, 5), (40, 12)] {
            for widget in widgets {
                assert_eq!(drawn(widget, width, height).lines().count(), usize::from(height));
            }
        }
    }
}
