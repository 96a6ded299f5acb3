use super::*;
use crate::math::special::normal_quantile;
use crate::random::{Generator, Streams};

fn stream() -> Stream {
    Streams::new(Generator::Xoshiro, 3).open(0, 0)
}

/// The first `length` points of `chunk`, axis by axis.
fn coordinates(design: &dyn Design, dimensions: usize, chunk: u64, length: usize) -> Vec<Vec<f64>> {
    let mut points = design.points(chunk, length, stream());
    let mut axes = vec![Vec::new(); dimensions];
    while axes[0].len() < length {
        let size = points.next_block(length - axes[0].len());
        for (axis, values) in axes.iter_mut().enumerate() {
            let mut block = [0.0; BLOCK];
            points.fill(axis, &mut block);
            values.extend(&block[..size]);
        }
    }
    axes
}

/// How many points lie in each cell of a grid over two axes.
fn occupancy(x: &[f64], y: &[f64], columns: usize, rows: usize) -> Vec<usize> {
    let mut counts = vec![0; columns * rows];
    for (x, y) in x.iter().zip(y) {
        counts[(y * rows as f64) as usize * columns + (x * columns as f64) as usize] += 1;
    }
    counts
}

#[test]
fn scrambled_sobol_points_fill_every_elementary_interval() {
    let axes = coordinates(&Sobol::new(2, 1024, 1, stream()), 2, 5, 1024);
    for bits in 0..=10 {
        assert_eq!(occupancy(&axes[0], &axes[1], 1 << bits, 1024 >> bits), [1; 1024]);
    }
}

#[test]
fn a_latin_hypercube_has_one_point_in_each_slice() {
    for axis in coordinates(&Latin::single(3, 700), 3, 0, 700) {
        assert_eq!(occupancy(&axis, &axis, 700, 1), [1; 700]);
    }
}

#[test]
fn strata_get_the_points_that_they_ask_for() {
    let grid = Grid::new(2, 13, None);
    assert_eq!(grid.divisions, [4, 3]);
    let design = Strata::new(grid, 8192, 24 + 66 * 5, |stratum| stratum as f64);
    let axes = coordinates(&design, 2, 0, 354);
    assert_eq!(occupancy(&axes[0], &axes[1], 4, 3), Vec::from_iter((0..12).map(|k| 2 + 5 * k)));
}

#[test]
fn a_simplex_is_regular_and_centred() {
    let axes = coordinates(&Simplex::new(4, 256), 4, 0, 5);
    let corner = |k: usize| Vec::from_iter(axes.iter().map(|axis| normal_quantile(axis[k])));
    let dot = |a, b| corner(a).iter().zip(corner(b)).map(|(a, b)| a * b).sum::<f64>();
    for (a, b) in [(0, 1), (1, 4), (2, 3)] {
        assert!((dot(a, b) / dot(0, 0) + 0.25).abs() < 1e-12);
    }
}

#[test]
fn a_shifted_lattice_integrates_low_frequencies_exactly() {
    for dimensions in 1..=5 {
        let design = Lattice::new(dimensions, false, 4096, 1, stream());
        let axes = coordinates(&design, dimensions, 0, 4096);
        for code in 1..3_i32.pow(dimensions as u32) {
            let frequency = |axis: usize| f64::from((code / 3_i32.pow(axis as u32) + 1) % 3 - 1);
            let phase = |point: usize| -> f64 {
                (0..dimensions).map(|axis| frequency(axis) * axes[axis][point]).sum()
            };
            let total: f64 = (0..4096).map(|k| (std::f64::consts::TAU * phase(k)).cos()).sum();
            assert!(total.abs() < 1e-9, "{total} at {code} in {dimensions} dimensions");
        }
    }
}

#[test]
fn short_runs_that_share_a_block_are_the_start_of_long_ones() {
    let long = coordinates(&Sobol::new(3, 5 * 512, 5, stream()), 3, 0, 5 * 512);
    let short = coordinates(&Sobol::new(3, 5 * 16, 5, stream()), 3, 2, 5 * 12);
    for replicate in 0..5 {
        assert_eq!(short[2][12 * replicate..][..12], long[2][512 * replicate + 32..][..12]);
    }
}
