mod formats;
mod left_out;

use std::io::Write;
use std::path::Path;

use proptest::prelude::*;
use tempfile::NamedTempFile;

use super::*;
use crate::error::Result;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn file(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

/// The rows of the numeric columns, until the reader ends or has waited `patience` times.
fn drain(reader: &mut Reader, mut patience: usize) -> Result<Vec<Vec<f64>>> {
    let mut rows = Rows::default();
    let mut table = Vec::new();
    loop {
        let status = reader.read(&mut rows, 7)?;
        for (row, _) in rows.iter() {
            let cells = row.iter().zip(reader.columns());
            table.push(cells.filter(|(_, c)| c.kind == Kind::Number).map(|(x, _)| *x).collect());
        }
        match status {
            Status::Reading => {}
            Status::Waiting if patience > 0 => {
                patience -= 1;
                reader.wait();
            }
            _ => return Ok(table),
        }
    }
}

fn read(bytes: &[u8]) -> Result<(String, Vec<Vec<f64>>, Reader)> {
    read_path(file(bytes).path(), Format::default())
}

fn read_path(path: &Path, format: Format) -> Result<(String, Vec<Vec<f64>>, Reader)> {
    let mut reader = Reader::open(path, Options { format, follow: false })?;
    let rows = drain(&mut reader, 0)?;
    let numeric = reader.columns().iter().filter(|column| column.kind == Kind::Number);
    let names: Vec<&str> = numeric.map(|column| column.name.as_str()).collect();
    Ok((names.join(" "), rows, reader))
}

fn error(bytes: &[u8]) -> String {
    read(bytes).err().map(|error| error.to_string()).unwrap_or_default()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn one_table_reads_the_same_however_it_was_saved() {
    let clean = "a,b\n1.5,1000\n-2.5,20\n5,60\n";
    let texts = [
        clean,
        "\u{feff}a;b\r\n1,5;1000\r\n\r\n-2,5;20\r\n5;60\r\n;\r\n",
        "a,b\r1.5,1000\r-2.5,20\r5,60",
        "Run of March, 3rd try\n\na\tb\n1.5\t1000\n-2.5\t20\n5\t60",
        "Exported by,Ann\nRows,3\n\na,b\n1.5,1000\n-2.5,20\n5,60\n",
        "Title,\na,b\n(m),(s)\n1.5,1000\n-2.5,20\n5,60\n",
        "\"\",\"a\",\"b\"\n\"1\",1.5,1000\n\"2\",-2.5,20\n\"3\",5,60\n",
        "\"a\" \"b\"\n\"7\" 1.5 1000\n\"2\" -2.5 20\n\"3\" 5 60\n",
        ",a,b\n0,1.5,1000\n1,-2.5,20\n2,5,60\n",
        "   a   b\n ------\n 1.5D+00  1.0D+03\n -0.25d1  2.0E+01\n 5.  6.0D+01 \n",
        "a b\n1,5 1000\n-2,5 20\n5 60\n",
        "# a b\n1.5 1000\n-2.5 20\n# half way\n5 60\n",
        "a, b,\n1.5, 1000,\n\u{2212}2.5, 20,\n5, 60,\n",
        "sep=;\na;b\n1,5;1.000,0\n-2,5;20\n5;60\n",
        "a,b\n\"1,5\",1\u{a0}000\n\"-2,5\",20\n5,60\n",
        "a,note,b\n1.5,\"two\nlines, 3\",1000\n-2.5,5\" pipe,20\n5,run 3,60\n",
        "```\n| a | b |\n|---|---|\n| 1.5 | 1000 |\n| -2.5 | 20 |\n| 5 | 60 |\n```\n",
        "a,b\n1.5,1000\na,b\n-2.5,20\n5,60\n",
    ];
    let encoded = [
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
    ];
    for bytes in texts.map(|text| text.as_bytes().to_vec()).iter().chain(&encoded) {
        let text = String::from_utf8_lossy(bytes);
        let (names, rows, _) = read(bytes).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(names, "a b", "{text}");
        assert_eq!(rows, [[1.5, 1000.0], [-2.5, 20.0], [5.0, 60.0]], "{text}");
    }
}

#[test]
fn names_are_made_up_unique_and_safe() {
    let names = |bytes: &[u8]| read(bytes).unwrap().0;
    assert_eq!(names(b"1\n2\n"), "x");
    assert_eq!(names(b"1.5,2\n2,3\n"), "x1 x2");
    assert_eq!(names(b"a,a,a_2\n1,2,3\n"), "a a_3 a_2");
    assert_eq!(names(b"\xb5,\xe9\n1,2\n"), "µ é");
    assert_eq!(names(b"a\x1b[2J\n1\n"), "a\\u{1b}[2J");
    assert_eq!(names(b"0,1\n0.5,0.1\n0.2,0.3\n"), "0 1");
    assert_eq!(names(b"t,10,20\n1,2,3\n4,5,6\n"), "t 10 20");
}

#[test]
fn missing_values_and_infinities_keep_their_rows() {
    let (_, rows, _) = read(b"a,b\nNA,NA\n#N/A,\n-inf,nan\n1.5-103,True\n").unwrap();
    assert_eq!(format!("{rows:?}"), "[[NaN, NaN], [NaN, NaN], [-inf, NaN], [1.5e-103, 1.0]]");
}

#[test]
fn a_comma_between_whole_numbers_is_settled_or_noted() {
    assert_eq!(read(b"x\n1,5\n2,5\n").unwrap().1, [[1.5], [2.5]]);
    assert_eq!(read(b"1,5\n2,05\n").unwrap().1, [[1.5], [2.05]]);
    let (_, rows, reader) = read(b"1,5\n2,5\n").unwrap();
    assert_eq!(rows, [[1.0, 5.0], [2.0, 5.0]]);
    assert!(reader.notes()[0].contains("--decimal comma"));
    assert!(error(b"a\tb\n1\t2\n1,250\t3\n").contains("line 3: the comma in `1,250`"));
}

#[test]
fn broken_input_is_refused_with_its_line() {
    let cases: [(&[u8], &str); 10] = [
        (b"a,b\n1,2\n3\n4,5\n", "line 3 has 1 cell"),
        (b"a,b\n1\n2,3\n4,5\n", "line 2 has 1 cell"),
        (b"a,b\n1,2\n\n3,4,5\n6,7\n", "line 4 has 3 cells"),
        (b"a,b\nabout 1,2\n3,4\n5,6\n", "line 2: `about 1` in column `a`"),
        (b"1.5\n2.5\noops\n3\n", "line 3: `oops`"),
        (b"1.5\n2.5\n3,4\n", "line 3: `3,4` has another decimal mark"),
        (b"a,b\n1,5,2,5\n7,5,3,5\n", "line 1 has 2 names, but line 2 has 4"),
        (b"a,b\n", "no numbers"),
        (b"\x1f\x8b\x08\x00", "gzip"),
        (b"\x01\x02\x00\x00\x00", "binary"),
    ];
    for (bytes, expected) in cases {
        assert!(error(bytes).contains(expected), "{expected}: {}", error(bytes));
    }
    let late = format!("{}x\n", "1\n".repeat(200_000));
    assert!(error(late.as_bytes()).contains("line 200001"));
}

#[test]
fn long_tables_keep_their_order_and_lines() {
    let row = |line: u64| {
        if line.is_multiple_of(70_001) { "\n".to_owned() } else { format!("{line};0,5\n") }
    };
    let file = file((1..300_000).map(row).collect::<String>().as_bytes());
    let mut reader = Reader::open(file.path(), Options::default()).unwrap();
    let mut rows = Rows::default();
    let mut count = 0;
    while reader.read(&mut rows, 9000).unwrap() != Status::Ended {
        assert!(rows.len() <= 9000 && rows.iter().all(|(row, line)| row == [line as f64, 0.5]));
        count += rows.len();
    }
    assert_eq!(count, 299_995);
}

#[test]
fn short_lines_never_add_up_to_a_row() {
    let rows = "1.5,2.5,3.5\n".repeat(5000);
    assert!(
        error(format!("{rows}1.5\n2.5,3.5\n{rows}").as_bytes()).contains("line 5001 has 1 cell")
    );
}

#[test]
fn plain_rows_read_as_the_first_lines_do() {
    // The first lines go through the general reader, and their repeats through the plain one.
    let lines =
        ["\"a\",-1.5e-03, 7", "b c,0.1234567890123456789012345,inf", ",+2,1e5", "\" a\",.5,NA"];
    for delimiter in [",", ";", "\t"] {
        let text = format!("{}\n", lines.join("\n")).replace(',', delimiter).repeat(1000);
        let file = file(text.as_bytes());
        let mut reader = Reader::open(file.path(), Options::default()).unwrap();
        let mut rows = Rows::default();
        let mut bits = Vec::new();
        while reader.read(&mut rows, usize::MAX).unwrap() != Status::Ended {
            bits.extend(rows.iter().flat_map(|(row, _)| row).map(|value| value.to_bits()));
        }
        assert_eq!(bits, bits[..12].repeat(1000));
    }
}

#[test]
fn limits_are_enforced() {
    assert!(
        error(format!("{}\n", "1,".repeat(MAX_COLUMNS + 1)).repeat(2).as_bytes())
            .contains("50,000 columns")
    );
    assert!(error(&vec![b'1'; MAX_LINE + 1]).contains("line 1 is longer"));
}

#[test]
fn stan_warm_up_is_left_out_of_each_run() {
    let run = "# stan_version_major = 2\n# num_warmup = 3\n# save_warmup = true\n# thin = 2\n\
               lp__,mu\n-9,9\n-8,8\n# Adaptation terminated\n# 1, 2\n-1,1\n-2,2\n";
    let (_, rows, reader) = read(format!("{run}{run}-3,3").as_bytes()).unwrap();
    assert_eq!(rows, [[-1.0, 1.0], [-2.0, 2.0], [-1.0, 1.0], [-2.0, 2.0]]);
    assert_eq!((reader.warmup(), reader.run()), (4, 1));
    assert!(reader.notes()[0].contains("half written"));
}

#[test]
fn a_followed_file_waits_for_the_end_of_its_last_line() {
    let mut file = file(b"x\n1\n2\n3");
    let mut reader =
        Reader::open(file.path(), Options { follow: true, ..Options::default() }).unwrap();
    assert_eq!(drain(&mut reader, 40).unwrap(), [[1.0], [2.0]]);
    file.write_all(b"4\n5").unwrap();
    assert_eq!(drain(&mut reader, 0).unwrap(), [[34.0]]);
    file.as_file().set_len(0).unwrap();
    assert_eq!(reader.read(&mut Rows::default(), 1).unwrap(), Status::Rewritten);
}

#[test]
fn a_list_of_numbers_is_one_column_or_one_row() {
    let numbers = |bytes: &[u8]| {
        let list = read_numbers(file(bytes).path(), None, 4);
        list.map(|list| list.numbers).map_err(|error| error.to_string())
    };
    assert_eq!(numbers(b"log weight\n-inf\n-1.5\n").unwrap(), [f64::NEG_INFINITY, -1.5]);
    assert_eq!(numbers(b"1,3,5,7").unwrap(), [1.0, 3.0, 5.0, 7.0]);
    assert_eq!(numbers(b"0,5\n0,25\n").unwrap(), [0.5, 0.25]);
    assert_eq!(numbers(b"\"\",\"w\"\n\"1\",2\n\"2\",4\n").unwrap(), [2.0, 4.0]);
    assert!(numbers(b"1\nNA\n").unwrap_err().contains("line 2"));
    assert!(numbers(b"1 2\n3 4\n").unwrap_err().contains("one column"));
    assert!(numbers(b"1\n2\n3\n4\n5\n").unwrap_err().contains("more than 4"));
    assert!(numbers(b"").unwrap_err().contains("no numbers"));
}

proptest! {
    #[test]
    fn cells_written_by_the_csv_crate_read_back(cells in prop::collection::vec("[a1,\"\n]{1,6}", 2..5)) {
        let cells: Vec<String> = cells.iter().map(|cell| format!("<{cell}>")).collect();
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(&cells).unwrap();
        let text = writer.into_inner().unwrap();
        prop_assert_eq!(record::end(&text, false), Some(text.len() - 1));
        let fields = record::fields(&text[..text.len() - 1], Delimiter::COMMA);
        prop_assert_eq!(fields.map(|field| field.text()).collect::<Vec<_>>(), cells);
    }

    #[test]
    fn any_text_gives_rows_of_one_width_or_an_error(text in "[0-2a.,;\"#\\-\t \n\n\r]{0,40}") {
        if let Ok((_, rows, reader)) = read(text.as_bytes()) {
            prop_assert!(rows.iter().all(|row| row.len() <= reader.columns().len()));
        }
    }
}
