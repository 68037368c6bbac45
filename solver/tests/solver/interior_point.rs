//! The interior-point method, on every function and both sides, and `auto`'s change to it.

use pursuit_solver::{Problem, Status};
use serde_json::{Value as Json, json};

use crate::support::*;

fn functions(length: usize, complex: bool) -> Vec<Json> {
    let (groups, shape) = (Vec::from_iter((0..length).map(|k| k / 2)), [2, length / 2]);
    let mut all = vec![
        json!("squared_error"),
        json!("huber"),
        json!("l1"),
        json!("l2"),
        json!("linf"),
        json!({"function": "l1", "l2": 0.5}),
        json!({"function": "group", "groups": groups}),
        json!({"function": "nuclear", "shape": shape}),
        json!({"function": "nuclear_ball", "shape": shape, "radius": 1}),
        json!({"function": "l1_ball", "radius": 1}),
        json!({"function": "l2_ball", "radius": 1}),
        json!({"function": "linf_ball", "radius": 0.3}),
    ];
    if !complex {
        all.extend([
            json!("simplex"),
            json!("nonnegative"),
            json!({"function": "box", "lower": -0.2, "upper": 0.4}),
            json!({"function": "group", "groups": groups, "nonnegative": true}),
            json!({"function": "logistic", "labels": Vec::from_iter((0..length).map(|k| k % 2))}),
        ]);
    }
    all
}

#[test]
fn it_agrees_with_admm_on_every_function_tall_or_wide() {
    for (complex, m, n) in [(false, 10, 4), (false, 4, 10), (true, 8, 4), (true, 4, 8)] {
        let mut random = Random::new(1, complex);
        let (a, y) = (random.matrix(m, n), times(&random.matrix(m, 1), 3.0));
        let as_f = functions(m, complex).into_iter().map(|f| (f, json!("squared_error")));
        for (f, g) in as_f.chain(functions(n, complex).into_iter().map(|g| (json!({"function": "huber"}), g))) {
            let problem =
                Problem::from_json(&json!({"kind": "composite", "f": f, "g": g})).unwrap().with("y", dense(&y));
            let reference = problem.clone().with("A", dense(&a)).solve(&precise("admm", 1e-5)).unwrap();
            for a in [dense(&a), sparse(&a)] {
                let solution = problem.clone().with("A", a).solve(&settings("interior_point")).unwrap();
                assert!(solution.iterations < 40, "{f} with {g}");
                if reference.status == Status::Converged {
                    assert_eq!(solution.status, Status::Converged, "{f} with {g} on {m} × {n}");
                    assert!(
                        (solution.objective - reference.objective).abs() <= 1e-3 * reference.objective + 1e-9,
                        "{f} with {g}"
                    );
                }
            }
        }
    }
}

#[test]
fn its_lasso_and_basis_pursuit_have_exact_zeros() {
    for case in [
        Case::planted(1, false, 0.1).0.at_ratio(0.1),
        Case { form: Form::Epsilon(0.0), ..Case::planted(1, false, 0.0).0 },
    ] {
        let [got, want] = ["interior_point", "homotopy"].map(|method| output(&case.certify(method), "x"));
        assert_eq!(nonzeros(&got), nonzeros(&want));
    }
}

#[test]
fn a_large_sparse_programme_gets_a_sparse_factor() {
    // The cheapest flow along a line of 20,000 nodes, each with two arcs to the next. Dense, it would be refused.
    let m = 20_000;
    let arcs = (0..2 * m).flat_map(|j| [(j / 2, j, 1.0), (j / 2 + 1, j, -1.0)]).filter(|entry| entry.0 < m);
    let cost = Vec::from_iter((0..2 * m).map(|j| 1.0 + (j % 2) as f64));
    let problem = Problem::new("conic")
        .with("A", pursuit_solver::Array::from_triplets([m, 2 * m], arcs).unwrap())
        .with("b", Vec::from_iter((0..m).map(|i| f64::from(i == 0))))
        .with("c", cost)
        .with("cones", vec![-2.0 * m as f64]);
    assert_close(converged(&problem, &settings("interior_point")).objective, m as f64, 1e-5);
}

#[test]
fn the_events_show_when_auto_changes_to_it() {
    let a = real(
        &[5., -3e2, 3e4, -6e6, 8., -8e2, -4e4, 3e6, -9., -1e2, -7e4, 9e6, -3., 7e2, -3e4, 6e6, -8., -9e2, -4e4, 1e6],
        5,
    );
    let problem =
        Problem::new("simplex_least_squares").with("A", dense(&a)).with("y", vec![-6.0, 2.0, 0.0, -9.0, -3.0]);
    let (solution, events) = history(&problem, &settings("auto"));
    let is_interior = |k: usize| events[k].details.contains(&("interior_point", 1.0));
    assert_eq!((solution.status, solution.method), (Status::Converged, "interior_point"));
    assert!(!is_interior(0) && is_interior(events.len() - 1));
    assert_eq!(problem.solve(&settings("fista")).unwrap().method, "fista");
}
