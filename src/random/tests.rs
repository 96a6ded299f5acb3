use std::collections::HashSet;

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, Gamma, StandardNormal};
use rand_xoshiro::{SplitMix64, Xoshiro256Plus, Xoshiro256PlusPlus};

use super::factor::primes_of;
use super::stream::{Source, unit};
use super::xoshiro::{LANES, Xoshiro};
use super::*;
use crate::math::MIN_UNIFORM;

fn streams(name: &str, seed: u64) -> Streams {
    Streams::new(name.parse().unwrap(), seed)
}

fn take(mut stream: Stream, count: usize) -> Vec<f64> {
    let mut values = vec![0.0; count];
    stream.fill_uniform(&mut values);
    values
}

#[test]
fn every_lane_is_xoshiro256() {
    let mut seeder = SplitMix64::seed_from_u64(7);
    let words: Vec<u64> = (0..4 * LANES).map(|_| seeder.next_u64()).collect();
    let seeds: [[u8; 32]; LANES] = std::array::from_fn(|lane| {
        std::array::from_fn(|i| words[i / 8 * LANES + lane].to_le_bytes()[i % 8])
    });
    let mut plus = seeds.map(Xoshiro256Plus::from_seed);
    let mut plus_plus = seeds.map(Xoshiro256PlusPlus::from_seed);
    let mut stream = Stream(Source::Xoshiro(Xoshiro::new(7)));
    for (index, value) in take(stream.clone(), 1000).into_iter().enumerate() {
        let k = plus[index % LANES].next_u64() >> 12;
        assert_eq!(value, (k as f64 + 0.5) * f64::EPSILON);
        assert_eq!(stream.output(), plus_plus[index % LANES].next_u64());
    }
}

#[test]
fn uniforms_avoid_both_ends() {
    let edge = MIN_UNIFORM;
    assert_eq!([unit(0), unit(u64::MAX)], [edge, 1.0 - edge]);
    let lcg = Lcg::new(5, 1, 1 << 64).unwrap();
    assert_eq!([lcg.uniform(0), lcg.uniform(u64::MAX)], [edge, 1.0 - edge]);
}

#[test]
fn pieces_of_any_size_give_the_same_values() {
    for name in NAMES {
        let mut stream = streams(name, 1).open(3, 5);
        let whole = take(stream.clone(), 1000);
        let mut pieces = Vec::new();
        for size in 0..44 {
            let mut piece = vec![0.0; size];
            stream.fill_uniform(&mut piece);
            pieces.extend(piece);
            pieces.push(stream.uniform());
        }
        assert_eq!(pieces, whole[..pieces.len()], "{name}");
    }
}

#[test]
fn a_normal_uses_up_one_uniform_in_pieces_of_any_size() {
    for name in NAMES {
        let mut stream = streams(name, 1).open(3, 5);
        let next = take(stream.clone(), 1001)[1000];
        let mut whole = [0.0; 1000];
        stream.clone().fill_normal(&mut whole);
        let mut pieces = [0.0; 1000];
        pieces.chunks_mut(37).for_each(|piece| stream.fill_normal(piece));
        assert_eq!((pieces, stream.uniform()), (whole, next), "{name}");
    }
}

#[test]
fn classic_generators_keep_one_sequence_in_any_order_of_access() {
    for name in ["mt19937", "minstd", "lcg:6364136223846793005,1,2^64-59"] {
        let whole = take(streams(name, 9).open(0, 0), 5000);
        let family = streams(name, 9);
        for turn in 0..400 {
            let origin = turn % 3 * 1000;
            let position = turn * 617 % 2000;
            let stream = family.fork(turn, origin).fork(1, 10).open(turn, position);
            assert_eq!(take(stream, 4), whole[(origin + 10 + position) as usize..][..4]);
        }
    }
}

#[test]
fn the_twister_gives_the_reference_doubles() {
    let first = streams("mt19937", 5489).open(0, 0).uniform();
    let reference = f64::from(3499211612u32 >> 5) * 67108864.0 + f64::from(581869302u32 >> 6);
    assert!((first - reference / 2f64.powi(53)).abs() <= MIN_UNIFORM);
}

#[test]
fn seeds_forks_and_chunks_never_share_a_stream() {
    for name in ["xoshiro", "pcg64", "chacha"] {
        let mut seen = HashSet::new();
        for (seed, a, b) in (0..512).map(|i| (i / 64, i / 8 % 8, i % 8)) {
            let fork = streams(name, seed).fork(a, 0);
            assert!(seen.insert(fork.open(b, 0).next_u64()));
            assert!(seen.insert(fork.fork(b, 0).open(0, 0).next_u64()));
        }
    }
}

#[test]
fn rand_distr_draws_from_any_generator() {
    for name in NAMES {
        let normals = StandardNormal.sample_iter(streams(name, 1).open(0, 0)).take(40_000);
        let variance = normals.map(|z: f64| z * z).sum::<f64>() / 40_000.0;
        assert!((variance - 1.0).abs() < 0.03, "{name}: {variance}");
    }
    for (name, seed) in [("randu", 0), ("lcg:1,0,2^64", u64::MAX), ("lcg:2,0,2^40", 1)] {
        let draws = Gamma::new(1.5, 1.0).unwrap().sample_iter(streams(name, seed).open(0, 0));
        assert!(draws.take(1000).all(f64::is_finite));
    }
}

#[test]
fn periods_match_a_walk_round_the_cycle() {
    for (m, a, c) in (2..50).flat_map(|m| (0..m).flat_map(move |a| [0, 1, 6].map(|c| (m, a, c)))) {
        let lcg = Lcg::new(a, c, m).unwrap();
        for seed in [0, 1, 10] {
            let walk = std::iter::successors(Some(seed % m), |x| Some((a * x + c) % m));
            let cycle: HashSet<_> = walk.skip(m as usize).take(m as usize).collect();
            assert_eq!(lcg.period(seed as u64), cycle.len() as u128, "{lcg:?} from {seed}");
        }
    }
    assert_eq!(streams("randu", 1).period(), Some(1 << 29));
    assert_eq!(streams("minstd", 1).period(), Some((1 << 31) - 2));
    assert_eq!(streams("lcg:6364136223846793005,1,2^64", 1).period(), Some(1 << 64));
}

#[test]
fn hard_numbers_are_factored() {
    assert_eq!(primes_of(4294967291 * 4294967279), [4294967279, 4294967291]);
    assert_eq!(primes_of(4294967291 * 4294967291), [4294967291]);
    assert_eq!(primes_of((1 << 64) - 59), [(1 << 64) - 59]);
    // A strong pseudoprime to every prime base up to 31.
    assert_eq!(primes_of(3825123056546413051), [149491, 747451, 34233211]);
}

#[test]
fn names_round_trip_and_mistakes_are_explained() {
    for name in NAMES.iter().chain(&["lcg:81,35,256", "lcg:5,1,2^64", "lcg:48271,0,2^31-1"]) {
        assert_eq!(name.parse::<Generator>().unwrap().to_string(), *name);
    }
    assert_eq!("LCG:7**5, 0, 0x7fff_ffff".parse(), Ok(Generator::Lcg(Lcg::MINSTD)));
    for (text, hint) in [
        ("pcg46", "`pcg64`"),
        ("lcg:5,1,0", "modulus"),
        ("lcg:5,1,2^65", "modulus"),
        ("lcg:5,1,2^999", "modulus"),
        ("lcg:-5,1,8", "multiplier"),
        ("lcg:5,1", "lcg:81,35,256"),
    ] {
        assert!(text.parse::<Generator>().unwrap_err().to_string().contains(hint), "{text}");
    }
}

#[test]
fn the_reason_names_the_condition_that_fails() {
    for ((a, c, m), seed, words) in [
        ((81, 35, 256), 1, "Full"),
        ((81, 34, 256), 1, "share the factor 2"),
        ((83, 35, 256), 1, "4 divides m"),
        ((7, 1, 15), 1, "the prime 5"),
        ((82, 35, 256), 1, "states merge"),
        ((65539, 0, 1 << 31), 0, "Stuck"),
        ((65539, 0, 1 << 31), 1, "no a does better"),
        ((65539, 0, 1 << 31), 4, "coprime to m gives 2^29"),
        ((3, 0, 7), 1, "primitive root"),
        ((2, 0, 7), 1, "best a gives 6"),
    ] {
        let lcg = Lcg::new(a, c, m).unwrap();
        let reason = lcg.period_reason(seed, lcg.period(seed));
        assert!(reason.contains(words), "{lcg:?}: {reason}");
    }
}
