//! Requests that cannot be served are refused by field, with the mend.

use pursuit_solver::{Error, Problem, Settings};
use serde_json::{Value as Json, json};

use crate::support::*;

#[track_caller]
pub fn assert_refused(problem: &Json, settings: &Settings, at: &str, mend: &str) {
    match Problem::from_json(problem).and_then(|problem| problem.solve(settings)) {
        Err(Error::Invalid { field, detail, .. }) => assert!(field == at && detail.contains(mend), "{field}: {detail}"),
        other => panic!("{problem} was not refused: {other:?}"),
    }
}

fn changed(changes: Json) -> Json {
    let mut problem = json!({"kind": "lasso", "A": [[1, 0], [0, 1]], "y": [1, 2], "lambda": 0.1});
    for (field, value) in changes.as_object().unwrap() {
        problem[field] = value.clone();
    }
    problem.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    problem
}

#[test]
fn bad_fields_are_named() {
    let cases = [
        (json!({"kind": "laso"}), "kind", "did you mean \"lasso\""),
        (json!({"lamda": 1}), "lamda", "did you mean \"lambda\""),
        (json!({"lambda": -1}), "lambda", "0 or above"),
        (json!({"lambda": null}), "lambda", "lambda_ratio"),
        (json!({"lambda_ratio": 0.5}), "lambda_ratio", "only one"),
        (json!({"A": [[1, 0], [0]]}), "A", "row 1 has 1"),
        (json!({"A": [[1, null], [0, 1]]}), "A", "row 0, column 1 is missing"),
        (json!({"A": [[1, "x"], [0, 1]]}), "A", "text \"x\""),
        (json!({"A": []}), "A", "empty"),
        (json!({"A": {"shape": [2, 2], "rows": [2], "cols": [0], "values": [1]}}), "A.rows", "outside"),
        (json!({"A": {"operator": "dst", "shape": [2]}}), "A.operator", "dct"),
        (json!({"A": {"operator": "dct", "shape": [4], "keep": [0, 4]}}), "A.keep", "0 to 3"),
        (json!({"A": {"operator": "dct", "shape": [4], "keep": [1, 0, 0, 1]}}), "A.keep", "mask"),
        (json!({"weights": [true, false]}), "weights", "1 or 0"),
        (json!({"A": {"operator": "dct", "shape": [1e12]}}), "A.shape", "entries"),
        (json!({"A": {"operator": "wavelet", "shape": [4], "levels": 3}}), "A.levels", "1 to 2"),
        (json!({"A": {"operator": "hstack", "of": [[[1], [2]], [[1]]]}}), "A.of", "equal rows"),
        (json!({"y": [1, 2, 3]}), "y", "A has 2 rows"),
        (json!({"weights": [1, -1]}), "weights", "entry 1"),
        (json!({"sample_weights": [0, 0]}), "sample_weights", "positive"),
        (json!({"groups": [[0, 1], [1]]}), "groups", "twice"),
        (json!({"groups": [0, 0], "weights": [1, 2]}), "weights", "one weight"),
        (json!({"y": {"re": [1, 2], "im": [0, 1]}, "nonnegative": true}), "nonnegative", "complex"),
        (json!({"kind": "sparse_approximation", "lambda": null, "sparsity": 3}), "sparsity", "1 to 2"),
        (json!({"kind": "lasso_path", "lambda": null, "folds": 3}), "folds", "2 to 2"),
        (json!({"kind": "bpdn", "lambda": null}), "epsilon", "required"),
    ];
    for (changes, field, mend) in cases {
        assert_refused(&changed(changes), &Settings::default(), &format!("problem.{field}"), mend);
    }
}

#[test]
fn a_method_that_cannot_serve_lists_those_that_can() {
    let complex = changed(json!({"y": {"re": [1, 2], "im": [0, 1]}}));
    assert_refused(&complex, &settings("homotopy"), "solver.method", "only real data; choose from auto, cd, ista");
    assert_refused(&changed(json!({"groups": [0, 0]})), &settings("homotopy"), "solver.method", "groups");
    assert_refused(&complex, &settings("fistta"), "solver.method", "did you mean \"fista\"");
    assert_refused(&complex, &with_option(settings("cd"), "restart", false), "solver.options.restart", "unknown");
    let mut started = settings("auto");
    started.start = Some(vec![1.0; 3].into());
    assert_refused(&complex, &started, "solver.start", "2 columns");
}
