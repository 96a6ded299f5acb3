use std::io::Write;

use tempfile::NamedTempFile;

use crate::problem::Settings;
use crate::studies::watch::FILES;
use crate::tui::testing::Fixture;

fn watching(text: &str) -> Fixture {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    let mut settings = Settings::new("watch");
    settings.set(&FILES, file.path().to_string_lossy());
    Fixture::new(settings, u64::MAX)
}

#[test]
fn a_large_screen_has_every_picture() {
    let screen = Fixture::example("metropolis", 40_000).screen(240, 60);
    for part in [
        "no warning",
        "4 chains",
        "Trace",
        "draws fall",
        "running mean",
        "Autocorrelation",
        "x against y",
    ] {
        assert!(screen.contains(part), "no {part} in\n{screen}");
    }
}

#[test]
fn the_worst_of_many_columns_is_one_key_away() {
    let row = |draw: u64| {
        let cells = (0..400).map(|column| match column {
            321 => (draw / 50).to_string(),
            _ => ((draw * draw * 7919 + column * draw * 31) % 101).to_string(),
        });
        cells.collect::<Vec<_>>().join(",") + "\n"
    };
    let fixture = watching(&(0..100).map(row).collect::<String>());
    assert!(fixture.screen(80, 24).contains("of 400"));
    let screen = fixture.press("w").screen(80, 24);
    assert!(screen.contains("▸! x322") && screen.contains("not-converged"), "{screen}");
}

#[test]
fn any_two_columns_can_be_plotted() {
    let screen = watching("a,b,c\n1,2,3\n4,5,9\n").press("mmxm").screen(80, 24);
    assert!(screen.contains("a against c"), "{screen}");
}

#[test]
fn a_broken_line_leaves_the_draws_before_it_on_screen() {
    let screen = watching("1\n2\n6\noops\n4\n").screen(140, 40);
    assert!(screen.contains("3 draws") && screen.contains("line 4: `oops`"), "{screen}");
}
