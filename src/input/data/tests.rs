use std::io::Write;

use super::*;
use crate::input::tests::{file, gzip};

fn data(text: &str) -> Arc<DataFile> {
    read(file(text.as_bytes()).path(), None).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// Each variable as `name=values`, or `name!` if it has a fault.
fn described(text: &str) -> String {
    let describe = |variable: &DataVariable| match variable.fault {
        Some(_) => format!("{}!", variable.name),
        None => format!("{}={:?}", variable.name, variable.values).replace(".0", ""),
    };
    data(text).variables.iter().map(describe).collect::<Vec<_>>().join(" ")
}

fn fault(variable: &DataVariable) -> String {
    variable.fault.as_ref().unwrap().to_string()
}

#[test]
fn text_is_numbered_in_sorted_order() {
    let file = data("site,y\nwest,NA\nEast,1\nnone,2\nNA,3\n\"west\",4\ncentre,5\n");
    let site = &file.variables[0];
    assert_eq!(site.labels, ["centre", "East", "none", "west"]);
    assert_eq!(format!("{:?}", site.values), "[4.0, 2.0, 3.0, NaN, 4.0, 1.0]");
    assert_eq!(site.first_missing, Some((3, "line 5".to_owned())));
    assert_eq!(file.variables[1].first_missing, Some((0, "line 2".to_owned())));
    assert_eq!(described("group\nb\na\nb\n"), "group=[2, 1, 2]");
    assert_eq!(described("id,y\n#2,5\n#1,7\n"), "id=[2, 1] y=[5, 7]");
}

#[test]
fn labels_and_lines_hold_past_the_first_lines() {
    let rows = "b,,1\n".repeat(3000);
    let file = data(&format!("g,late,y\n{rows}\n# a comment\na,word,2\n"));
    let [group, late, y] = &file.variables[..] else { panic!("three columns") };
    assert_eq!((group.values[2999], group.values[3000]), (2.0, 1.0));
    assert_eq!(late.labels, ["word"]);
    assert_eq!([y.place(2999), y.place(3000)], ["line 3001", "line 3004"]);
    assert_eq!(file.notes, ["Line 3002 is blank, and is left out."]);
}

#[test]
fn a_fault_spoils_only_its_own_column() {
    let table = "a,b,c,c,d\n1,2,0,0,\"1,250\"\n3,4,0,0,7\noops,6,0,0,8\n";
    assert_eq!(described(table), "a! b=[2, 4, 6] c! c_2=[0, 0, 0] d!");
    assert!(fault(&data(table).variables[0]).contains("line 4: `oops`"));
    assert_eq!(described("v;y\n1.2;1,5\n1.3;2,5\n"), "v=[1.2, 1.3] y=[1.5, 2.5]");
    let ragged = read(file(b"a,b\n1,2\n3\n4,5\n").path(), None).unwrap_err();
    assert!(ragged.to_string().contains("line 3 has 1 cell"));
}

#[test]
fn a_blank_line_between_the_values_of_one_column_is_missing() {
    let file = data("y\n1\n\n\n# comment\n4\n\n");
    assert_eq!(format!("{:?}", file.variables[0].values), "[1.0, NaN, NaN, 4.0]");
    assert_eq!(file.variables[0].first_missing, Some((1, "line 3".to_owned())));
    assert_eq!(file.variables[0].place(3), "line 6");
    assert_eq!(described("y\r\r\n1\r\r\n2\r\r\n"), "y=[1, 2]");
    assert_eq!(described("x,y\n1,2\n\n3,4\n"), "x=[1, 3] y=[2, 4]");
    assert_eq!(described("1, 2, 3"), "x=[1, 2, 3]");
}

#[test]
fn json_keeps_its_shapes() {
    let file = data(r#"{"N": 2, "X": [[1, 2, 3], [4, null, 6]], "none": [], "g": ["b", "a"]}"#);
    let shapes: Vec<&[usize]> = file.variables.iter().map(|v| &v.shape[..]).collect();
    assert_eq!(shapes, [&[][..], &[2, 3], &[0], &[2]]);
    assert_eq!(file.variables[1].first_missing, Some((4, "row 2, column 2".to_owned())));
    assert_eq!(file.variables[3].labels, ["a", "b"]);
    assert_eq!(
        described("\u{feff}{\"I\\\"NaN\": [NaN, -Infinity, \"Inf\", -1e+2, true]}"),
        "I\"NaN=[NaN, -inf, inf, -100, 1]"
    );
}

#[test]
fn a_json_member_that_is_no_matrix_is_a_fault() {
    let members = r#""a": [[1], [2, 3]], "b": [[[1]]], "c": {"k": 1}, "d": [1, "x"], "e": [1, []]"#;
    assert_eq!(
        described(&format!(r#"{{{members}, "f": 1, "f": 2, "y": 3}}"#)),
        "a! b! c! d! e! f! y=[3]"
    );
    let broken = read(file(b"{\"a\": 1,\n\"b\": [1 2]}").path(), None).unwrap_err();
    assert!(broken.to_string().contains("line 2"), "{broken}");
}

#[test]
fn compressed_json_is_read() {
    let file = read(file(&gzip(br#"{"y": [1, 2]}"#)).path(), None).unwrap();
    assert_eq!(*file.variables[0].values, [1.0, 2.0]);
}

#[test]
fn a_file_is_read_again_only_when_it_changes() {
    let mut table = file(b"0\n1.5\n");
    let first = read(table.path(), None).unwrap();
    assert!(Arc::ptr_eq(&first, &read(table.path(), None).unwrap()));
    table.write_all(b"2.5\n").unwrap();
    assert_eq!(*read(table.path(), None).unwrap().variables[0].values, [0.0, 1.5, 2.5]);
    assert_eq!(*read(table.path(), Some(true)).unwrap().variables[0].values, [1.5, 2.5]);
}

#[test]
fn too_many_cells_are_refused() {
    let blank = "\n".repeat(MAX_CELLS);
    let error = read(file(format!("y\n1\n{blank}2\n").as_bytes()).path(), None).unwrap_err();
    assert!(error.to_string().contains("limit of 20,000,000 cells"));
}
