use crate::tui::testing::Fixture;

#[test]
fn a_step_shows_its_move_its_weighing_and_its_resampling_in_turn() {
    let shows = |stages: u64, stage: &str| {
        let screen = Fixture::example("tracking", stages).screen(140, 40);
        let step = stages.div_ceil(3);
        [",", ":"].iter().any(|mark| screen.contains(&format!("Step {step}{mark} {stage}")))
    };
    assert!(shows(1, "move") && shows(2, "weigh") && shows(3, "weights kept"));
    assert!((2..10).any(|step| shows(3 * step, "resample")));
}
