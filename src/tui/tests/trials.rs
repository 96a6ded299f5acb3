use crate::studies::{VIEWS, example, trials};
use crate::tui::testing::Fixture;

#[test]
fn intervals_miss_on_a_skewed_integrand() {
    insta::assert_snapshot!(Fixture::example("skewed-coverage", 500).screen(80, 24));
}

#[test]
fn the_bias_of_self_normalising_is_called_out_beside_its_ess() {
    let screen = Fixture::example("self-normalized-20", 4000).screen(240, 60);
    assert!(screen.contains("biased") && screen.contains(" of 20 "), "{screen}");
}

#[test]
fn a_truth_from_a_long_run_is_named_as_such() {
    let mut settings = trials::VIEW.adopt(&example(VIEWS[0].example).unwrap());
    settings.unset(&crate::problem::options::EXACT);
    assert!(Fixture::new(settings.clone(), 0).screen(80, 24).contains("finding the truth"));
    assert!(Fixture::new(settings, 1).screen(80, 24).contains("long run"));
}
