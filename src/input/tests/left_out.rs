//! No row vanishes: a line is read, refused by its number, or counted in a note.

use super::*;

fn list(text: &str) -> Result<(Vec<f64>, String)> {
    let list = read_numbers(file(text.as_bytes()).path(), None, 1_000_000)?;
    Ok((list.numbers, list.notes.join(" ")))
}

fn notes(text: &str) -> String {
    read(text.as_bytes()).unwrap().2.notes().join(" ")
}

#[test]
fn several_broken_rows_under_the_names_are_not_a_title_and_a_header() {
    for broken in ["(0.8)", "0.8-"] {
        let text = format!("id,weight\n1,{broken}\n2,{broken}\n3,0.5\n4,0.5\n5,0.5\n6,0.5\n");
        let error = list(&text).expect_err(&text).to_string();
        assert!(error.contains("line 2"), "{text}: {error}");
    }
}

#[test]
fn a_broken_weight_is_an_error_wherever_it_stands() {
    for broken in ["#DIV/0!", "#WERT!", "Err:502", "1.2.3", "0.5x", "O.25", "12%", "NA"] {
        let files = [
            (format!("{broken}\n1\n3\n"), "line 1"),
            (format!("weight\n{broken}\n1\n3\n"), "line 2"),
            (format!("weight\n1\n3\n{broken}\n"), "line 4"),
            (format!("id,weight\na,{broken}\nb,1\nc,3\n"), "line 2"),
        ];
        for (text, line) in files {
            let error = list(&text).expect_err(&text).to_string();
            assert!(error.contains(line), "{text}: {error}");
        }
    }
}

#[test]
fn a_first_weight_with_a_word_or_wide_digits_is_not_a_name() {
    assert!(list("weight\nabout 2.5\n1\n3\n").unwrap_err().to_string().contains("line 2"));
    assert_eq!(list("weight\n２．５\n1\n").unwrap().0, [2.5, 1.0]);
}

#[test]
fn a_last_row_of_totals_is_left_out_unless_its_label_is_an_ordinary_one() {
    let rows = "a,1\n".repeat(2000);
    for total in ["Total", "\"SUM:\""] {
        let (numbers, notes) = list(&format!("site,y\n{rows}{total},2000\n")).unwrap();
        assert!(numbers == [1.0; 2000] && notes.contains("line 2002"), "{notes}");
    }
    let rows = "free,1\ntotal,2\n".repeat(1000);
    assert_eq!(
        read(format!("kind,y\n{rows}").as_bytes()).unwrap().1.concat(),
        [1.0, 2.0].repeat(1000)
    );
}

#[test]
fn what_is_left_out_of_a_list_is_counted() {
    let cases = [
        ("w\n1\n\n3\n\n", "Line 3 is blank"),
        ("1\n\n\n3\n", "2 lines, from line 2 on, are blank"),
        ("1\n#####\n3\n", "Line 2 starts with #"),
        ("Run 4\n\"\"\nweight\n1\n3\n", "starts at line 4"),
        ("weight\n-\n1\n3\n", "starts at line 3"),
        ("1\n3\nDone.\n", "line 3 on, `Done.`"),
    ];
    for (text, expected) in cases {
        let (numbers, notes) = list(text).unwrap();
        assert!(numbers == [1.0, 3.0] && notes.contains(expected), "{text}: {numbers:?} {notes}");
    }
    assert_eq!(list("# w\n1\n3\n\n").unwrap().1, "");
}

#[test]
fn a_label_may_start_with_a_hash() {
    let rows = "r1,1\n#1,3\n# r2,9\n".repeat(1500);
    let (_, rows, reader) = read(format!("id,x\n{rows}").as_bytes()).unwrap();
    assert_eq!(rows.concat(), [1.0, 3.0].repeat(1500));
    assert!(reader.notes()[1].starts_with("1,500 lines, from line 3 on, are read as rows"));
    assert_eq!(read(b"id,x\n#1,3\n#2,5\n").unwrap().1, [[3.0], [5.0]]);
    assert_eq!(
        notes("a,b\n1,2\n#3,4\n# no row\n5,6\n"),
        "Line 3 starts with #, and is left out as a comment."
    );
}

#[test]
fn a_first_row_with_no_numbers_is_not_the_header() {
    let (names, rows, _) = read(b"site,y\nwest,NA\neast,1\n").unwrap();
    assert_eq!(format!("{names} {rows:?}"), "y [[NaN], [1.0]]");
}

#[test]
fn text_may_close_a_table_but_not_interrupt_it() {
    for table in ["i,x\n1,2\n3,4\n", "1 2\n3 4\n", "k,i,x\na,1,2\nb,3,4\n"] {
        for closing in ["Done in 2 seconds", "\nFinished.\nAcceptance rate: 0.4\n"] {
            let (_, rows, reader) = read(format!("{table}{closing}").as_bytes()).unwrap();
            assert_eq!(rows, [[1.0, 2.0], [3.0, 4.0]], "{table}{closing}");
            assert!(reader.notes()[0].starts_with("The text from line"));
        }
    }
    let rows = "1,2\n".repeat(2000);
    assert!(error(format!("{rows}Restarting\n{rows}").as_bytes()).contains("line 2001"));
    assert!(error(b"i,x\n1,2\n3,4\noops,6\n").contains("line 4"));
}

#[test]
fn a_header_of_numbers_is_noted_and_can_be_settled() {
    assert!(notes("0\n1.5\n2.5\n").contains("--header yes"));
    assert!(notes("0,1\n0.5,1.5\n2.5,3.5\n").contains("--header no"));
    assert_eq!([notes("0\n1\n0\n"), notes("0\n1\n2\n")], ["", ""]);
    let row_count = |text: &[u8], header| {
        let format = Format { header: Some(header), ..Format::default() };
        let (_, rows, reader) = read_path(file(text).path(), format).unwrap();
        assert!(reader.notes().is_empty());
        rows.len()
    };
    for text in [&b"0\n1.5\n2.5\n"[..], b"0,1\n0.5,1.5\n2.5,3.5\n"] {
        assert_eq!([row_count(text, true), row_count(text, false)], [2, 3]);
    }
    assert_eq!(row_count(b"x\n1.5\n2.5\n", true), 2);
}

#[test]
fn made_up_names_never_take_real_ones() {
    let names = |text: &str| read(text.as_bytes()).unwrap().0;
    assert_eq!(names("a,,x2\n1,2,3\n"), "a x2_2 x2");
    assert_eq!(names(",,x0,x1\nlabels,,a,b\n,weights,,\n0,0.5,1,2\n1,0.5,3,4\n"), "weights x0 x1");
    assert_eq!(names(",u,u\n,min,max\nrun,,\n0,1,2\n1,3,4\n"), "run u.min u.max");
}

#[test]
fn one_row_of_any_length_is_a_column() {
    let count = MAX_COLUMNS + 7;
    for separator in [",", " ", ", ", "\t"] {
        let row = ["0.5"].repeat(count).join(separator);
        assert_eq!(list(&row).unwrap().0, [0.5].repeat(count));
    }
    assert_eq!(list(&"0,5;".repeat(count)).unwrap().0, [0.5].repeat(count));
    assert_eq!(list("[1, 3, 5]\n").unwrap().0, [1.0, 3.0, 5.0]);
    assert_eq!(read("1 ".repeat(40).as_bytes()).unwrap().1, [[1.0]; 40]);
    assert_eq!(read(b"1 2 3\n").unwrap().1, [[1.0, 2.0, 3.0]]);
}
