//! `mcview rng`, as a user runs it.

use crate::common::{Outcome, reports, shell};
use serde_json::{Value, json};

fn run(arguments: &str) -> Outcome {
    shell(&format!("set -o pipefail; mcview rng {arguments}"))
}

fn result(arguments: &str) -> Value {
    reports(&format!("mcview rng {arguments} --json"))[0]["results"][0].clone()
}

fn dump(arguments: &str) -> Vec<u64> {
    run(arguments).out.split_whitespace().map(|word| word.parse().unwrap()).collect()
}

fn words(arguments: &str) -> Vec<u64> {
    dump(&format!("{arguments} | od -An -v -tu4"))
}

#[test]
fn dump_gives_the_published_sequences() {
    assert_eq!(dump("--rng lcg:81,35,256 --seed 1 --dump 4"), [116, 215, 42, 109]);
    // The ten-thousandth values that the C++ standard requires of these two.
    assert_eq!(dump("--rng minstd --seed 1 --dump 10000").last(), Some(&1043618065));
    assert_eq!(dump("--rng mt19937 --seed 5489 --dump 10000").last(), Some(&4123659995));
}

#[test]
fn raw_words_are_the_dumped_bits() {
    for generator in ["mt19937", "lcg:1664525,1013904223,2^32"] {
        let common = format!("--rng {generator} --seed 7");
        assert_eq!(
            words(&format!("{common} --raw -n 20001")),
            dump(&format!("{common} --dump 20001"))
        );
    }
    let halves = dump("--seed 7 --dump 10000").into_iter().flat_map(|x| [x % (1 << 32), x >> 32]);
    assert!(halves.eq(words("--seed 7 --raw -n 20000")));
}

#[test]
fn an_endless_stream_ends_quietly_when_its_reader_does() {
    let Outcome { code, out, err } = run("--raw --seed 1 | head -c 1000000 | wc -c");
    assert_eq!((code, out.trim(), err.as_str()), (Some(0), "1000000", ""));
}

#[test]
fn raw_output_to_a_file_ends_and_shows_its_seed() {
    let script = "mcview rng --raw --out a 2> err; read word seed < err
        mcview rng --raw --out b --seed $seed; cmp a b; echo $word; wc -c < a";
    let Outcome { code, out, err } = shell(script);
    assert_eq!((code, out.as_str(), err.as_str()), (Some(0), "seed\n4000000\n", ""));
}

#[test]
fn wide_numbers_are_exact_strings() {
    let result = result("--rng lcg:6364136223846793005,1,2^64 -n 100");
    assert_eq!(result["period"], "18446744073709551616");
    assert_eq!(result["spectral"]["2"], "8810664174654508192");
    assert_eq!(result["tests"][5], json!({"name": "birthday spacings", "p": null, "passed": null}));
}

#[test]
fn strict_tells_a_bad_generator_from_a_good_one() {
    let code = |name| run(&format!("--rng {name} --seed 1 -n 2e5 --strict")).code;
    assert_eq!(["randu", "pcg64"].map(code), [Some(3), Some(0)]);
}

#[test]
fn one_value_past_the_period_is_warned_about() {
    let first =
        |n| result(&format!("--rng lcg:3,0,7 --seed 1 -n {n}"))["warnings"][0]["code"].clone();
    assert_eq!([6, 7].map(first), [Value::Null, "period".into()]);
}

#[test]
fn threads_do_not_change_the_digits() {
    assert_eq!(result("--seed 3 -n 2e5 --threads 1"), result("--seed 3 -n 2e5 --threads 3"));
}

#[test]
fn bad_input_is_named() {
    for (arguments, words) in
        [("--rng lcg:5,1,0", "modulus"), ("--rng randy", "`randu`"), ("--raw --dump 3", "give one")]
    {
        let output = run(arguments);
        assert_eq!(output.code, Some(2));
        assert!(output.err.contains(words), "{arguments}");
    }
}
