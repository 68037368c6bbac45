//! Reading outputs that are not dense numbers.

use pursuit_solver::{Array, Problem, Settings};
use serde_json::json;

#[test]
fn a_sparse_dual_is_read_by_its_entries() {
    let y = Array::from_triplets([2, 3], [(1, 2, 4.0), (0, 0, 3.0)]).unwrap();
    let solution =
        Problem::new("matrix_completion").with("Y", y).with("lambda", 9).solve(&Settings::default()).unwrap();
    // So large a λ leaves X = 0, and the residual is the data.
    let dual = solution.output("dual").unwrap();
    assert_eq!(dual.to_triplets().unwrap(), [(0, 0, 3.0), (1, 2, 4.0)]);
    assert_eq!(dual.to_complex_triplets().unwrap()[1], (1, 2, 4.0.into()));
    assert!(solution.output("U").unwrap().to_triplets().is_none() && dual.to_strings().is_none());
}

#[test]
fn class_labels_are_read_as_text() {
    let problem = json!({"kind": "classification", "A": [[1, 0], [0, 1]], "labels": ["cat", "dog"],
                         "y": [[0, 2], [3, 0]], "epsilon": 0.01});
    let solution = Problem::from_json(&problem).unwrap().solve(&Settings::default()).unwrap();
    assert_eq!(solution.output("labels").unwrap().to_strings().unwrap(), ["dog", "cat"]);
}
