use crate::problem::options::{PROPOSAL, VAR};
use crate::studies::importance::SWEEP;
use crate::studies::{VIEWS, example, importance};
use crate::tui::testing::Fixture;

#[test]
fn a_wide_proposal() {
    insta::assert_snapshot!(Fixture::example("wide-proposal", 20_000).screen(80, 24));
}

#[test]
fn two_keys_find_and_adopt_the_best_width_for_the_disc() {
    let fixture = Fixture::example("disc-under-normal", 4096).press("w");
    assert!(fixture.screen(80, 24).contains("b adopts the best"));
    let tuned = fixture.press("b").settings;
    let width: f64 = tuned.list(&VAR)[0].trim_start_matches("g = ").parse().unwrap();
    assert!((0.27..0.36).contains(&width), "{width}");
}

#[test]
fn the_sweep_key_goes_through_the_parameters_and_then_off() {
    let swept =
        |keys| Fixture::example("wide-proposal", 16).press(keys).settings.list(&SWEEP).concat();
    assert_eq!(["w", "ww", "www"].map(swept), ["x.mu", "x.sd", ""]);
}

#[test]
fn a_problem_without_a_proposal_is_offered_one() {
    let settings = importance::VIEW.adopt(&example(VIEWS[0].example).unwrap());
    let fixture = Fixture::new(settings, 4096);
    assert!(fixture.screen(140, 40).contains("adopts the suggested x ~ truncated("));
    assert!(fixture.snapshot.command.contains("-q 'x ~ truncated("));
    let adopted = fixture.press("b");
    assert!(adopted.settings.has(&PROPOSAL) && !adopted.screen(140, 40).contains("suggested"));
}

#[test]
fn the_first_steps_can_be_drawn() {
    assert!(Fixture::example("tail-probability", 0).screen(80, 24).contains("no draw yet"));
    for name in ["tail-probability", "disc-under-normal", "coin-posterior", "perfect-proposal"] {
        assert!(Fixture::example(name, 1).press("w").screen(140, 40).contains("low-ess"), "{name}");
    }
}
