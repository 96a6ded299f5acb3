use crate::problem::options::FORMULA;
use crate::studies;
use crate::tui::testing::Fixture;

#[test]
fn a_large_screen_has_every_picture() {
    let screen = Fixture::example("ishigami", 20_000).screen(240, 60);
    for part in ["a leads", "Shares of the variance", "E[f | a]", "interact", "side by side", "a,c"]
    {
        assert!(screen.contains(part), "no {part} in\n{screen}");
    }
}

#[test]
fn the_selected_input_has_its_curve_drawn() {
    let screen = Fixture::example("ishigami", 20_000).press("m").screen(80, 24);
    assert!(screen.contains("E[f | b]"), "{screen}");
}

#[test]
fn a_constant_has_no_shares() {
    let mut settings = studies::example("ishigami").unwrap();
    settings.set(&FORMULA, "h");
    assert!(Fixture::new(settings, 1).screen(80, 24).contains("no input matters"));
}
