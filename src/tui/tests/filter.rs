use crate::tui::testing::Fixture;

#[test]
fn a_step_shows_its_move_its_weighing_and_its_resampling_in_turn() {
    let screens = [1, 2, 3].map(|stages| Fixture::example("tracking", stages).screen(140, 40));
    for (screen, stage) in screens.iter().zip(["move", "weigh", "resample"]) {
        let titles = [format!("Step 1, {stage}"), format!("Step 1: {stage}")];
        assert!(titles.iter().any(|title| screen.contains(title)), "{screen}");
    }
}
