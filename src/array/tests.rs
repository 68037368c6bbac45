use serde_json::json;

use super::*;
use crate::solver::Array;

fn read_bytes(bytes: &[u8]) -> Result<Dataset, Error> {
    read(Source::Bytes(bytes), &ReadOptions::default(), &ReadLimits { max_bytes: 1 << 20 })
}

fn select(dataset: &Dataset, selector: serde_json::Value) -> Result<Array, Error> {
    dataset.select(&serde_json::from_value(selector).unwrap())
}

#[test]
fn a_stored_table_is_selected_by_name() {
    let table = read_bytes(b"a,B,y\n1,2,3\n4,5,6\n").unwrap();
    let mut bytes = Vec::new();
    stored::write(&table, &mut bytes).unwrap();
    assert_eq!((bytes.len() as u64, blake3::hash(&bytes)), (stored::encoded_len(&table), stored::digest(&table)));

    let table = stored::from_bytes(bytes).unwrap();
    let features = select(&table, json!({"except": [" b"]})).unwrap();
    assert_eq!(to_json(&features), json!([[1.0, 3.0], [4.0, 6.0]]));
    assert_eq!(features.labels(1).unwrap(), ["a", "y"]);
    assert_eq!(select(&table, json!({"columns": ["z"]})).unwrap_err().field(), Some("columns"));
}

#[test]
fn a_sparse_matrix_survives_each_format() {
    let matrix = Array::from_triplets([3, 2], [(0, 1, 0.1), (2, 0, -1e300), (0, 1, 2.0)]).unwrap();
    for format in [Format::Npy, Format::Mtx, Format::Csv] {
        let mut file = Vec::new();
        write(&matrix, format, &mut file).unwrap();
        assert_eq!(select(&read_bytes(&file).unwrap(), json!({})).unwrap().to_matrix(), matrix.to_matrix());
    }
}

#[test]
fn a_ragged_row_is_refused_with_its_line() {
    assert!(read_bytes(b"1,2\n\n3\n").unwrap_err().to_string().contains("line 3"));
}
