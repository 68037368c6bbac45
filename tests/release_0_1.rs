//! Every public item of release 0.1, by the paths that it had. This file must keep compiling as it is.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use pursuit::nalgebra::{Complex, DMatrix, DVector};
use pursuit::solver::{Array, Control, Error, Problem, Progress, Settings, Solution, Status, Value};
use serde_json::json;

#[test]
fn the_interface_of_release_0_1_still_works() {
    fn is_shareable<T: std::fmt::Debug + Clone + Send + Sync + 'static>() {}
    is_shareable::<(Array, Error, Problem, Progress, Settings, Solution, Status, Value)>();

    // Arrays.
    let (a, i) = (DMatrix::from_row_slice(3, 2, &[1.0, 0.0, 0.0, 1.0, 1.0, 1.0]), Complex::new(0.0, 1.0));
    let dense = Array::from(a.clone());
    assert!(dense.shape() == [3, 2] && !dense.is_complex() && !dense.is_sparse());
    assert!(dense.labels(0).is_none() && dense.to_strings().is_none() && dense.to_triplets().is_none());
    let triplets = vec![(0, 0, 1.0), (2, 0, 1.0), (1, 1, 1.0), (2, 1, 1.0)];
    let sparse = Array::from_triplets([3, 2], triplets.clone()).unwrap();
    assert_eq!((sparse.to_triplets(), sparse.to_matrix()), (Some(triplets), Some(a.clone())));
    let complex = Array::from_complex_triplets([1, 1], [(0, 0, i)]).unwrap();
    assert_eq!(complex.to_complex_triplets(), Some(vec![(0, 0, i)]));
    for array in [complex, vec![i].into(), DVector::from_element(1, i).into()] {
        assert_eq!(array.to_complex_matrix(), Some(DMatrix::from_element(1, 1, i)));
    }

    // Values.
    for number in [Value::from(2.0), 2i32.into(), 2u32.into(), 2usize.into()] {
        assert!(matches!(number, Value::Number(2.0)));
    }
    for text in [Value::from("cd"), String::from("cd").into()] {
        assert!(matches!(text, Value::Text(name) if name == "cd"));
    }
    assert!(matches!((Value::from(true), Value::from(dense.clone())), (Value::Bool(true), Value::Array(_))));
    let of = Value::List(vec![Value::Array(sparse)]);
    let stack = Value::Object(BTreeMap::from([("operator".into(), "vstack".into()), ("of".into(), of)]));

    // Settings, and a solve with every hook.
    let mut settings = Settings::default();
    (settings.method, settings.tolerance) = (String::from("fista"), 1e-12);
    (settings.max_iterations, settings.time_limit_seconds) = (10_000u64, 600.0);
    settings.start = Some(vec![0.0, 0.1].into());
    settings.options = BTreeMap::from([(String::from("restart"), Value::Bool(true))]);
    let lasso = Problem::new("lasso")
        .with("A", stack)
        .with("y", vec![1.0, 2.0, 3.0])
        .with("lambda", 0.3)
        .with("l2", Value::Null);
    let (mut steps, mut saved) = (Vec::<Progress>::new(), Vec::<Array>::new());
    let control = Control::default()
        .cancel_with(Arc::new(AtomicBool::new(false)))
        .on_iteration(|step: &Progress| steps.push(step.clone()))
        .on_checkpoint(Duration::ZERO, |start: &Array| saved.push(start.clone()));
    let solution: Solution = lasso.solve_with(&settings, control).unwrap();

    let x: DVector<f64> = solution.output("x").and_then(Array::to_vector).unwrap();
    assert!((x - DVector::from_vec(vec![0.9, 1.9])).norm() < 1e-5);
    let Solution { status, method, iterations, objective, dual_objective, gap, relative_gap, .. } = solution;
    assert_eq!((status, method, iterations), (Status::Converged, "fista", steps.len() as u64));
    assert!((objective - 0.87).abs() < 1e-9 && relative_gap.unwrap() <= 1e-12);
    assert_eq!(gap, dual_objective.map(|dual| objective - dual));
    assert!(solution.infeasibility == 0.0 && solution.solve_seconds > 0.0);
    let (warnings, summary): (&Vec<String>, &serde_json::Map<_, _>) = (&solution.warnings, &solution.summary);
    assert!(warnings.is_empty() && summary["nonzeros"] == 2);
    let outputs: &Vec<(&'static str, Array)> = &solution.outputs;
    assert!(outputs.iter().any(|(name, array)| *name == "dual" && array.shape() == [3]));
    assert_eq!(saved[0].shape(), [2]);

    let last = &steps[steps.len() - 1];
    let details: &Vec<(&'static str, f64)> = &last.details;
    assert!(last.iteration == iterations && last.elapsed_seconds <= solution.solve_seconds && *last != steps[0]);
    assert_eq!(last.gap, last.dual_objective.map(|dual| last.objective - dual));
    assert!(last.relative_gap.unwrap() < 1e-6 && last.infeasibility == 0.0 && details.contains(&("nonzeros", 2.0)));

    // Statuses.
    let cancelled = Control::default().cancel_with(Arc::new(AtomicBool::new(true)));
    assert_eq!(lasso.solve_with(&settings, cancelled).unwrap().status, Status::Cancelled);
    for (status, name) in [
        (Status::Converged, "converged"),
        (Status::IterationLimit, "iteration_limit"),
        (Status::TimeLimit, "time_limit"),
        (Status::Stalled, "stalled"),
        (Status::Infeasible, "infeasible"),
        (Status::Unbounded, "unbounded"),
        (Status::Cancelled, "cancelled"),
    ] {
        assert_eq!((json!(status), serde_json::from_value::<Status>(json!(name)).unwrap()), (json!(name), status));
    }

    // JSON, and errors.
    let problem = Problem::from_json(&json!({"kind": "lasso", "A": [[1]], "y": [1], "lambda": -1})).unwrap();
    let error = problem.solve(&Settings::default()).unwrap_err();
    let Error::Invalid { field, detail, .. } = &error else { panic!("{error}") };
    assert!(field == "problem.lambda" && error == error.clone());
    assert_eq!((&error as &dyn std::error::Error).to_string(), format!("{field}: {detail}"));
    let huge = Problem::new("lasso").with("A", a).with("y", vec![1e200, 0.0, 0.0]).with("lambda", 1.0);
    let result = huge.solve(&Settings::default());
    assert!(matches!(&result, Err(Error::Numerical { detail, .. }) if detail.contains("overflows")), "{result:?}");
}
