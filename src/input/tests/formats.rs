//! Formats other than a plain table of text.

use super::*;

/// A file as `numpy.save` writes it.
fn npy(descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes(), data].concat()
}

fn doubles(values: impl IntoIterator<Item = u32>) -> Vec<u8> {
    values.into_iter().flat_map(|value| f64::from(value).to_le_bytes()).collect()
}

#[test]
fn gzip_is_undone_and_damage_is_refused() {
    let table: String = (0..200_000).map(|row| format!("{row}.5\n")).collect();
    let (first, second) = table.as_bytes().split_at(999_999);
    let joined = [gzip(first), gzip(second)].concat();
    let rows = read(&joined).unwrap().1;
    assert!(rows.len() == 200_000 && (0..).zip(&rows).all(|(i, row)| row[0] == f64::from(i) + 0.5));
    assert!(error(&joined[..joined.len() - 20]).contains("cut short"));
}

#[test]
fn numpy_arrays_are_read_in_any_order_and_type() {
    let expected = [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]];
    let singles: Vec<u8> = (1..=6u8).flat_map(|value| f32::from(value).to_be_bytes()).collect();
    let files = [
        npy("'<f8'", false, "(3, 2)", &doubles(1..=6)),
        npy("'<f8'", true, "(3, 2)", &doubles([1, 3, 5, 2, 4, 6])),
        npy("'>f4'", false, "(3, 2)", &singles),
        npy("[('a', '|u1'), ('b', '<i2')]", false, "(3,)", &[1, 2, 0, 3, 4, 0, 5, 6, 0]),
        gzip(&npy("'<f8'", false, "(3, 2)", &doubles(1..=6))),
    ];
    for bytes in files {
        assert_eq!(read(&bytes).unwrap().1, expected);
    }
    assert_eq!(read(&npy("'<i2'", false, "(1,)", &[0xfe, 0xff])).unwrap().1, [[-2.0]]);
    let long = read(&npy("'<f8'", false, "(40000, 3)", &doubles(0..120_000))).unwrap().1;
    assert!(long.concat().into_iter().eq((0..120_000).map(f64::from)));
}

#[test]
fn the_shorter_axis_of_a_numpy_array_numbers_the_chains() {
    let chains = |is_fortran, shape| {
        let rows = read(&npy("'<f8'", is_fortran, shape, &doubles(0..6))).unwrap().1;
        rows.iter().filter(|row| row[1] == 2.0).map(|row| row[0]).collect::<Vec<_>>()
    };
    assert_eq!(chains(false, "(3, 2, 1)"), [1.0, 3.0, 5.0]);
    assert_eq!(chains(false, "(2, 3, 1)"), [3.0, 4.0, 5.0]);
    assert_eq!(chains(true, "(2, 3, 1)"), [1.0, 3.0, 5.0]);
}

#[test]
fn a_numpy_array_that_cannot_be_read_says_why() {
    let whole = npy("'<f8'", false, "(2,)", &doubles(0..2));
    let cases = [
        (npy("'<f8'", false, "(3, 2)", &doubles(0..5)), "cut short"),
        (npy("'<c16'", false, "(1,)", &doubles(0..2)), "of type '<c16'"),
        (npy("'<f8'", false, "(1, 1, 1, 1)", &doubles(0..1)), "4 dimensions"),
        (npy("'<f8'", true, "(99999999999, 9)", &[]), "limit of 1 GiB"),
        (npy("'<f8'", false, "oops", &[]), "damaged header"),
        (whole.repeat(2), "more after the end"),
    ];
    for (bytes, expected) in cases {
        assert!(error(&bytes).contains(expected), "{expected}: {}", error(&bytes));
    }
}

#[test]
fn gromacs_legends_name_the_columns() {
    let top = "# made by gmx\n@    title \"RMSD\"\n@    xaxis  label \"Time (ps)\"\n@TYPE xy\n";
    let legends = "@ s0 legend \"Temp\"\n@ s1 legend \"Pres. DC\"\n";
    let (names, rows, _) = read(format!("{top}{legends}0 300 1\n2 301 2\n&\n").as_bytes()).unwrap();
    assert_eq!((&*names, rows.len()), ("Time (ps) Temp Pres. DC", 2));
    assert_eq!(read(format!("{top}0 0.1\n2 0.2\n").as_bytes()).unwrap().0, "Time (ps) RMSD");
    assert_eq!(read(b"@time,x\n1,2\n").unwrap().0, "@time x");
}

#[test]
fn a_coda_chain_is_split_by_its_index() {
    let folder = tempfile::tempdir().unwrap();
    let chain = folder.path().join("CODAchain1.txt");
    let index = folder.path().join("CODAindex.txt");
    let outcome = || read_path(&chain, Format::default()).map(|(names, rows, _)| (names, rows));
    std::fs::write(&chain, "11  1.5\n12  2.5\n11  10\n12  20\n").unwrap();
    assert!(outcome().unwrap_err().to_string().contains("index is missing"));
    std::fs::write(&index, "alpha 1 2\r\nbeta[1]\t3\t4\r\n").unwrap();
    let rows = vec![vec![1.5, 10.0], vec![2.5, 20.0]];
    assert_eq!(outcome().unwrap(), ("alpha beta[1]".to_owned(), rows));
    std::fs::write(&index, "alpha 1 3\nbeta 4 6\n").unwrap();
    assert!(outcome().unwrap_err().to_string().contains("the 6 lines"));
}

#[test]
fn only_the_draws_of_a_stan_file_are_read() {
    let stan = |settings: &str, table: &str| format!("# stan_version_major = 2\n{settings}{table}");
    let variational = stan("# method = variational\n", "lp__,mu\n# eta = 1\n0,9\n0,1\n0,3\n");
    let (_, rows, reader) = read(variational.as_bytes()).unwrap();
    assert_eq!((rows, reader.warmup()), (vec![vec![0.0, 1.0], vec![0.0, 3.0]], 0));
    let warmup = "# num_warmup = 1000 (Default)\n# save_warmup = 1\n# algorithm = hmc (Default)\n";
    let fixed = stan(warmup, "lp__,accept_stat__,y\n0,0,1\n0,0,2\n");
    assert_eq!(read(fixed.as_bytes()).unwrap().1.len(), 2);
    assert!(
        error(stan("# method = optimize\n", "lp__,mu\n-5,2\n").as_bytes()).contains("optimiser")
    );
}
