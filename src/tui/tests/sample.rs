use crate::problem::Settings;
use crate::problem::options::VAR;
use crate::studies::{self, Findings};
use crate::tui::testing::Fixture;

#[test]
fn rejection_shows_its_darts_under_both_curves() {
    insta::assert_snapshot!(Fixture::example("semicircle", 150).screen(80, 24));
}

#[test]
fn knuth_yao_shows_its_tree_and_the_latest_walk() {
    insta::assert_snapshot!(Fixture::example("knuth-yao", 500).screen(80, 24));
}

#[test]
fn a_step_of_inversion_follows_one_uniform_to_its_draw() {
    let fixture = Fixture::example("exponential-inversion", 1);
    let Findings::Sample(findings) = &fixture.snapshot.findings else { panic!("not a sample") };
    let u = 1.0 - (-2.0 * findings.results[0].mean).exp();
    let screen = fixture.screen(80, 24);
    assert!(screen.contains(&format!("{u:.2} → ")), "{screen}");
}

#[test]
fn the_hull_tightens_as_draws_are_made() {
    let points = |steps| {
        let screen = Fixture::example("adaptive-rejection", steps).screen(80, 24);
        let (_, rest) = screen.split_once("The hull tightens: ").unwrap();
        rest.split(' ').next().unwrap().parse::<u32>().unwrap()
    };
    assert_eq!(points(0), 3);
    assert!(points(10) < points(1000));
}

#[test]
fn every_method_draws_on_any_screen_from_the_start() {
    let examples = studies::examples().unwrap().into_iter().map(|example| example.settings);
    let odd =
        ["k ~ bernoulli(1)", "k ~ poisson(1e4)", "x ~ pareto(1, 0.01)", "x[40] ~ normal(0, 1e200)"]
            .map(|var| {
                let mut settings = Settings::new("sample");
                settings.set(&VAR, var);
                settings
            });
    for settings in examples.filter(|settings| settings.view == "sample").chain(odd) {
        for steps in [0, 1, 300] {
            let mut fixture = Fixture::new(settings.clone(), steps);
            for _ in 0..3 {
                assert!(fixture.screen(140, 40).contains("method"));
                assert!(fixture.screen(30, 9).lines().count() <= 9);
                fixture = fixture.press("m");
            }
        }
    }
}
