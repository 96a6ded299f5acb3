use super::lines::{Misfit, read_answer};
use super::*;

const SCALAR: Signature = Signature { arguments: 1, outputs: 1 };

fn program(command: &str, cache: Option<&Path>) -> Program {
    Program::new(Launch { command, cache, copies: 2, ..Launch::default() }).unwrap()
}

fn answers(program: &Program, points: &[f64]) -> Vec<f64> {
    let mut tickets = vec![0.0; points.len()];
    let mut out = tickets.clone();
    program.ask(SCALAR, points, &mut tickets);
    program.read(tickets.into_iter(), 0, &mut out);
    out
}

fn counting(count: u32) -> Vec<f64> {
    (1..=count).map(f64::from).collect()
}

#[test]
fn numbers_survive_the_round_trip_to_the_last_bit() {
    let mut points = vec![5e-324, -f64::MAX, f64::INFINITY, 0.1 + 0.2, 1e15, -1e-5];
    points.extend(counting(30_000).iter().map(|k| libm::tan(*k)));
    assert_eq!(answers(&program("cat", None), &points), points);
}

#[test]
fn a_line_is_read_in_any_common_spelling() {
    let read = |line: &str, outputs| {
        let mut numbers = Vec::new();
        read_answer(line.as_bytes(), outputs, &mut numbers).map(|()| numbers)
    };
    for line in ["1.5 2", "1.5,2", "1.5, 2", "1,5;2", "1,5\t2", "0.15D+01 2", "\"1.5\",\"2\""] {
        assert_eq!(read(line, 2), Ok(vec![1.5, 2.0]), "{line}");
    }
    assert_eq!(read("TRUE", 1), Ok(vec![1.0]));
    assert_eq!(read("1.5,2.5", 1), Err(Misfit::Count(2)));
    assert_eq!(read("[1] 2.5", 1), Err(Misfit::Text));
}

#[test]
fn a_rehearsal_gathers_many_blocks_and_follows_dependent_calls() {
    let double = program("awk '{ print 2*$1 + 0.5 }'", None);
    let points = counting(1000);
    let twice = |block: &[f64]| answers(&double, &answers(&double, block));
    double.prefetch(|| points.chunks(10).for_each(|block| drop(twice(block))));
    let found = double.without_calls(|| twice(&points));
    assert_eq!(found, Vec::from_iter(points.iter().map(|x| 4.0 * x + 1.5)));
    assert_eq!(double.calls().calls, 2000);
    assert!(double.calls().batches < 50, "{:?}", double.calls());
    assert!(double.without_calls(|| answers(&double, &[-1.0]))[0].is_nan());
}

#[test]
fn an_unfinished_batch_is_kept_only_if_it_was_in_step() {
    for (fault, is_kept) in [("cat; exit 1", true), ("sed 1d; exit 1", false)] {
        let folder = tempfile::tempdir().unwrap();
        let cache = folder.path().join("cache");
        let broken = folder.path().join("broken");
        let command = format!("if test -e {}; then {fault}; else cat; fi", broken.display());
        let points = counting(3);
        let first =
            Program::new(Launch { command: &command, cache: Some(&cache), ..Launch::default() })
                .unwrap();
        answers(&first, &[0.0]);
        std::fs::write(&broken, "").unwrap();
        answers(&first, &points);
        assert!(matches!(first.halt(), Some(Halt::Failed(_))));

        std::fs::remove_file(&broken).unwrap();
        let second = program(&command, Some(&cache));
        assert_eq!(answers(&second, &points), points);
        assert_eq!(second.calls().calls, if is_kept { 1 } else { 4 }, "{fault}");
    }
}
