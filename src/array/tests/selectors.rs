//! Selecting from a dataset, as it comes back from the store.

use super::*;
use crate::solver::data::Entries;

fn stored_dataset(file: &str) -> Dataset {
    let mut on_disk = tempfile::NamedTempFile::new().unwrap();
    stored::write(&dataset(file), &mut on_disk).unwrap();
    stored::open(on_disk.path()).unwrap()
}

const TABLE: &str = ",a,Big  B,class,y\nr1,1,2,cat,3\nr2,4,NA,dog,6\n";

#[test]
fn columns_are_found_whatever_the_case_and_spacing() {
    let features = select(&stored_dataset(TABLE), json!({"except": [" big b", 2]})).unwrap();
    assert_eq!(to_json(&features), json!([[1.0, 3.0], [4.0, 6.0]]));
    assert_eq!(features.labels(0).unwrap(), ["r1", "r2"]);
    assert_eq!(features.labels(1).unwrap(), ["a", "y"]);
    assert!(!features.facts().has_missing);
}

#[test]
fn neighbouring_columns_are_not_copied() {
    let table = stored_dataset(TABLE);
    let address = |columns| match select(&table, json!({"columns": columns})).unwrap().entries() {
        Entries::Real(storage) => storage.values().as_ptr() as usize,
        _ => panic!("not real"),
    };
    assert_eq!(address(json!([0, 1])) % 64, 0);
    assert_eq!(address(json!([0, 1])) + 16, address(json!([1])));
}

#[test]
fn a_text_column_makes_the_selection_text() {
    let selected = select(&stored_dataset(TABLE), json!({"columns": ["class", "a"]})).unwrap();
    assert_eq!(to_json(&selected), json!([["cat", "1"], ["dog", "4"]]));
}

#[test]
fn columns_of_a_sparse_matrix_stay_sparse() {
    let matrix = dataset(sample("real-csr.npz"));
    let selected = |columns| to_json(&select(&matrix, json!({"columns": columns})).unwrap());
    assert_eq!(selected([1, 2]), json!({"shape": [2, 2], "rows": [1, 0], "cols": [0, 1], "values": [-4.0, 2.5]}));
    assert_eq!(selected([3, 0]), json!({"shape": [2, 2], "rows": [1, 0], "cols": [0, 1], "values": [8.0, 1.0]}));
}

#[test]
fn triplets_keep_ids_and_zeros() {
    let ratings = stored_dataset("10::0104257::0::bob\n2::99::7::al\n10::99::5::bob\n");
    let matrix = select(&ratings, json!({"triplets": [0, 1, 2]})).unwrap();
    assert_eq!(
        to_json(&matrix),
        json!({"shape": [2, 2], "rows": [0, 1, 1], "cols": [0, 0, 1], "values": [7.0, 5.0, 0.0]})
    );
    assert_eq!(matrix.labels(0).unwrap(), ["2", "10"]);
    assert_eq!(matrix.labels(1).unwrap(), ["99", "0104257"]);
    assert_eq!(select(&ratings, json!({"triplets": [3, 1, 2]})).unwrap().labels(0).unwrap(), ["al", "bob"]);
}

#[test]
fn ids_too_long_for_a_float_stay_apart() {
    let ratings = stored_dataset("user,item,stars\n9007199254740993,1,5\n9007199254740992,1,3\n");
    let matrix = select(&ratings, json!({"triplets": ["user", "item", "stars"]})).unwrap();
    assert_eq!(matrix.labels(0).unwrap(), ["9007199254740992", "9007199254740993"]);
}

#[test]
fn a_bad_selector_is_named() {
    let table = stored_dataset(TABLE);
    for (selector, field, cause) in [
        (json!({"columns": ["z"]}), "columns", "`a`, `Big  B`"),
        (json!({"except": [4]}), "except", "no column 4"),
        (json!({"except": [0, 1, 2, 3]}), "except", "no column"),
        (json!({"columns": [0], "except": [1]}), "except", "only one"),
        (json!({"triplets": [0, 3]}), "triplets", "three"),
        (json!({"triplets": [0, 3, 2]}), "triplets", "`class` holds text"),
        (json!({"triplets": [0, 1, 3]}), "triplets", "row 1"),
        (json!({"name": "A"}), "name", "unnamed"),
    ] {
        let error = select(&table, selector).unwrap_err();
        assert!(error.field() == Some(field) && error.to_string().contains(cause), "{error}");
    }
}
