use crate::problem::options::{SAMPLES, VAR};
use crate::studies;
use crate::tui::testing::Fixture;

fn finished(example: &str, variables: &[&str]) -> Fixture {
    let mut settings = studies::example(example).unwrap();
    settings.set(&SAMPLES, "4000");
    settings.overlay(&VAR, variables.iter().map(|text| (*text).to_owned()).collect());
    Fixture::new(settings, u64::MAX)
}

#[test]
fn a_large_screen_has_every_picture() {
    let screen = finished("curse-of-dimensionality", &[]).screen(240, 60);
    for part in ["no warning", "True error", "Nodes and weights of gauss", "Laplace's", "sobol"] {
        assert!(screen.contains(part), "no {part} in\n{screen}");
    }
}

#[test]
fn grids_that_no_longer_fit_are_named() {
    let screen = finished("curse-of-dimensionality", &["d = 14"]).screen(140, 40);
    assert!(
        screen.contains("skipped midpoint: the grid for 2 panels has 16,384 points"),
        "{screen}"
    );
}

#[test]
fn the_smallest_screen_shows_laplace_s_fit_and_moves_between_methods() {
    let fixture = finished("laplace-cosine", &[]);
    let screen = fixture.screen(80, 24);
    assert!(screen.contains("Laplace's") && screen.contains("┌ 0.95042 ±"), "{screen}");
    assert!(fixture.press("m").screen(80, 24).contains("┌ 0.9535 ±"));
}
