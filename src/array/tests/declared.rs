//! The tables that declare their columns: Parquet, ARFF and GEO.

use super::*;
use crate::solver::data::Entries;

/// Each column's name and cells, which a bar parts.
fn columns(table: &Dataset) -> Vec<String> {
    let member = &table.members[0];
    let (height, width) = member.numbers.matrix_shape();
    let cells = |j| Vec::from_iter((0..height).map(|i| member.cell(i, j))).join("|");
    (0..width).map(|j| format!("{}: {}", member.column_name(j), cells(j))).collect()
}

fn strays(table: &Dataset) -> Vec<&str> {
    table.members[0].text.iter().filter_map(|text| text.stray.as_deref()).collect()
}

#[test]
fn parquet_columns_are_read_by_their_logical_types() {
    let expected = [
        "flag: 1||0",
        "count: 4000000000||1",
        "price: -12.34||0.1",
        "half: 0.5||-2",
        "id: 1152921504606846977||7",
        "word: größe||größer",
        "dose: 1||oops",
        "day: 2024-02-29||1969-12-31",
        "at: 1969-12-31T23:59:58.250||1969-12-31T23:59:58",
        "utc: 1970-01-01T00:00:00Z||1970-01-01T00:00:01Z",
        "clock: 01:02:03||00:00:00",
        "point.x: 1||",
    ];
    for (name, file) in samples("types-") {
        let table = dataset(file);
        assert_eq!(columns(&table), expected, "{name}");
        assert_eq!(table.describe().text_columns, ["word", "dose", "day", "at", "utc", "clock"]);
        assert_eq!(table.describe().detected.unwrap().notes, ["`list` is left out: its cells are lists"]);
        assert_eq!(strays(&table), ["row 3, column 7"]);
    }
    assert_eq!(columns(&dataset(sample("spark.parquet"))), [expected[8]]);
    assert_eq!(columns(&dataset("PAR1,PAR2\n1,2\n")), ["PAR1: 1", "PAR2: 2"]);
}

#[test]
fn the_index_of_a_data_frame_labels_the_rows() {
    let file = sample("labelled.parquet");
    assert_eq!(columns(&dataset(&file)), ["x: 1.5|2", "kind: u|"]);
    assert_eq!(array(&file).labels(0).unwrap(), ["al", "bo"]);
    assert_eq!(columns(&read_with(&file, json!({"index": false})).unwrap())[2], "who: al|bo");
}

#[test]
fn parquet_keeps_labels_text_and_gaps() {
    let table = dataset(written(&array(",a,a,zip\nr,1.5,x,007\ns,,,8\n"), Format::Parquet));
    assert_eq!(columns(&table), ["a: 1.5|", "a.1: x|", "zip: 007|8"]);
    assert_eq!(select(&table, json!({})).unwrap().labels(0).unwrap(), ["r", "s"]);
}

#[test]
fn parquet_is_held_to_the_limit() {
    let zeros = Array::from(vec![0.0; LIMITS.max_bytes as usize / 8 + 1]);
    let words = Array::new(vec![2], Entries::Text(vec!["a".repeat(LIMITS.max_bytes as usize / 2); 2].into()));
    for file in [zeros, words].map(|array| written(&array, Format::Parquet)) {
        assert!(file.len() < 1 << 20 && matches!(refusal(file), Error::TooLarge(_)));
    }
    // A schema of 2¹⁴ groups, each within the last.
    let footer = [&b"\x15\x02\x19\xfc\x80\x80\x01"[..], &b"\x48\x01a\x15\x02\0".repeat(1 << 14)].concat();
    let file = [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
    assert!(refusal(file).to_string().contains("nested too deeply"));
}

#[test]
fn arff_has_names_levels_dates_and_sparse_rows() {
    let expected = [
        "outlook: sunny|light, rain|sunny",
        "wind speed: 1.5||7",
        "day: 2024-01-31T06:30:00||1970-01-01",
        "remark: it's 50%|two words|",
        "grade: 2|1|3",
    ];
    let table = dataset(["% a long preface\n".repeat(2000).into_bytes(), sample("weather.arff")].concat());
    assert_eq!(columns(&table), expected);
    assert_eq!(table.describe().text_columns, ["outlook", "day", "remark"]);
    let sparse = dataset(sample("real-sparse.arff")).describe();
    assert_eq!((sparse.stored_entries, sparse.columns.unwrap().concat()), (Some(4), "abcd".into()));
}

#[test]
fn a_fault_in_arff_has_its_line() {
    let file = |rows: &str| format!("@relation r\n@attribute a real\n@attribute b real\n@data\n1 2\n{rows}");
    assert_eq!(strays(&dataset(file("%\n3,oops"))), ["line 7, column 2"]);
    for (row, cause) in [
        ("1", "1 values"),
        ("1,2,3", "`3` follows"),
        ("1,'2", "quote"),
        ("{2 1}", "no index"),
        ("{1 1, 1 2}", "twice"),
        ("{1 1", "brace"),
    ] {
        let message = refusal(file(row)).to_string();
        assert!(message.starts_with("line 6: ") && message.contains(cause), "{message}");
    }
    let wide = format!("@relation r\n{}@data\n{}", "@attribute a string\n".repeat(2000), "{}\n".repeat(2000));
    assert!(matches!(refusal(wide), Error::TooLarge(_)));
}

#[test]
fn a_series_matrix_is_the_table_between_its_marks() {
    let file = String::from_utf8(sample("real-series.geo")).unwrap();
    assert_eq!(array(&file).labels(0).unwrap(), ["1007", "1053"]);
    assert_eq!(columns(&dataset(file.replace("2.5", "null")))[2], "GSM3: |0");
    assert_eq!(strays(&dataset(file.replace("-4", "oops"))), ["line 7, column 3"]);
    assert!(refusal(&file[..file.len() - 26]).to_string().contains("cut short"));
}

#[test]
fn a_stray_word_in_a_workbook_has_its_sheet() {
    assert_eq!(strays(&dataset(sample("stray.xlsx"))), ["sheet `Sheet1`, line 3, column 2"]);
}
