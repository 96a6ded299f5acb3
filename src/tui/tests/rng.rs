use crate::problem::Settings;
use crate::problem::options::RNG;
use crate::tui::testing::Fixture;

fn generator(name: &str, steps: u64) -> Fixture {
    let mut settings = Settings::new("rng");
    settings.set(&RNG, name);
    Fixture::new(settings, steps)
}

#[test]
fn the_planes_of_randu_need_no_key() {
    insta::assert_snapshot!(Fixture::example("randu", 200_000).screen(80, 24));
}

#[test]
fn a_step_shows_the_recurrence_with_its_numbers() {
    let screen = Fixture::example("small-lcg", 2).screen(140, 40);
    assert!(screen.contains("x[2] = (81×116 + 35) mod 256 = 215"), "{screen}");
}

#[test]
fn the_lattice_of_a_64_bit_generator_needs_no_key() {
    let fixture = generator("lcg:6364136223846793005,1,2^64", 100);
    let screen = fixture.screen(80, 24);
    assert!(screen.contains("All possible pairs, magnified 2^28"), "{screen}");
    assert!(fixture.press("x").screen(80, 24).contains("Pairs should fill the square"));
}

#[test]
fn every_key_works_on_any_generator_from_the_start() {
    for name in ["xoshiro", "mt19937", "lcg:0,0,2", "lcg:1,1,2^64", "lcg:2^32,1,2^64"] {
        for steps in [0, 1, 500] {
            let mut fixture = generator(name, steps);
            for key in "pxio[]{}pzzzzzzz".chars() {
                fixture = fixture.press(&key.to_string());
                assert!(fixture.screen(80, 24).contains("period"), "{name} after {key}");
            }
        }
    }
}
