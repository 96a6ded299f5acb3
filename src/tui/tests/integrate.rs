use crate::problem::Settings;
use crate::problem::options::{FORMULA, METHOD, VAR};
use crate::studies::{self, Findings};
use crate::tui::testing::Fixture;

fn timeless(settings: Settings, steps: u64) -> Fixture {
    let mut fixture = Fixture::new(settings, steps);
    let Findings::Integrate(findings) = &mut fixture.snapshot.findings else { panic!() };
    findings.results.iter_mut().for_each(|result| result.seconds = 1.0);
    fixture
}

fn problem(formula: &str, declarations: &[&str], methods: &str) -> Settings {
    let mut settings = Settings::new("integrate");
    settings.set(&FORMULA, formula);
    settings.set_list(&VAR, declarations.iter().map(|text| (*text).to_owned()).collect());
    settings.set(&METHOD, methods);
    settings
}

#[test]
fn the_race_on_a_curve() {
    let mut settings = studies::example("damped-cosine").unwrap();
    settings.set(&METHOD, "plain,antithetic,lhs");
    insta::assert_snapshot!(timeless(settings, 10_000).screen(140, 40));
}

#[test]
fn darts_in_two_dimensions() {
    let settings = problem("4*(x^2 + y^2 < 1)", &["x in 0..1", "y in 0..1"], "plain");
    insta::assert_snapshot!(timeless(settings, 5000).screen(80, 24));
}

#[test]
fn a_warning_is_in_the_banner_and_spelled_out() {
    let screen = timeless(problem("z > 9", &["z ~ normal(0, 1)"], "plain"), 10_000).screen(80, 24);
    assert!(screen.lines().next().unwrap().contains("! 2 warnings"), "{screen}");
    assert!(screen.contains("! no-hits (plain)"), "{screen}");
}

#[test]
fn an_interval_far_from_the_known_answer_is_pointed_out() {
    let screen = |name| Fixture::example(name, 10_000).screen(80, 24);
    assert!(screen("randu-integral").contains("exact 0, far outside the interval"));
    assert!(!screen("antithetic-wins").contains("far outside"));
}
