use crate::tui::testing::Fixture;

#[test]
fn the_uniforms_land_one_at_a_time() {
    let landed = |steps| {
        let screen = Fixture::example("four-weights", steps).press("mmm").screen(80, 24);
        // Less the one in the legend.
        screen.matches(['•', '●']).count() - 1
    };
    assert_eq!([1, 2, 3, 4, 5].map(landed), [1, 2, 3, 4, 1]);
}

#[test]
fn four_weights_after_many_draws() {
    insta::assert_snapshot!(Fixture::example("four-weights", 40_000).press("mm").screen(80, 24));
}

#[test]
fn a_problem_shows_its_histograms() {
    let screen = Fixture::example("posterior-draws", 4000).screen(140, 40);
    assert!(screen.contains("no warning") && screen.contains("weighted before"), "{screen}");
    assert!(Fixture::example("posterior-draws", 0).screen(80, 24).contains("no draw yet"));
}
