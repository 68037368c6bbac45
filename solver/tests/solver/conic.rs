//! Conic programmes with known answers.

use std::f64::consts::SQRT_2;

use pursuit_solver::{Problem, Status};
use serde_json::{Value as Json, json};

use crate::refusals::assert_refused;
use crate::support::*;

const METHODS: [&str; 3] = ["interior_point", "proximal_point", "admm"];

fn packed(order: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    (0..order)
        .flat_map(|j| (j..order).map(move |i| (i, j)))
        .map(|(i, j)| entry(i, j) * if i == j { 1.0 } else { SQRT_2 })
        .collect()
}

fn conic(a: Json, b: Json, c: Json, cones: &[(&str, usize)]) -> Json {
    let cones: Vec<Json> = cones.iter().map(|(cone, size)| json!({"cone": cone, "size": size})).collect();
    json!({"kind": "conic", "A": a, "b": b, "c": c, "cones": cones})
}

fn assert_optimum(problem: &Json, optimum: f64) {
    for method in METHODS {
        let solution = converged(&Problem::from_json(problem).unwrap(), &precise(method, 1e-8));
        assert!(
            (solution.objective - optimum).abs() <= 1e-6 * optimum.abs() + 1e-9,
            "{method}: {}",
            solution.objective
        );
    }
}

#[test]
fn the_lovasz_number_of_the_five_cycle_is_root_five() {
    let mut rows = vec![packed(5, |i, j| f64::from(i == j))];
    rows.extend((0..5).map(|k| packed(5, |i, j| f64::from((i, j) == (k.max((k + 1) % 5), k.min((k + 1) % 5))))));
    assert_optimum(
        &conic(json!(rows), json!([1, 0, 0, 0, 0, 0]), json!(packed(5, |_, _| -1.0)), &[("semidefinite", 5)]),
        -(5f64.sqrt()),
    );
}

#[test]
fn a_largest_eigenvalue_is_a_semidefinite_programme() {
    let half = Random::new(1, false).matrix(12, 12).map(|value| value.re);
    let symmetric = &half + half.transpose();
    let problem = conic(
        json!([packed(12, |i, j| f64::from(i == j))]),
        json!([1]),
        json!(packed(12, |i, j| -symmetric[(i, j)])),
        &[("semidefinite", 12)],
    );
    assert_optimum(&problem, -symmetric.symmetric_eigenvalues().max());
}

#[test]
fn the_units_of_a_matrix_variable_change_neither_the_verdict_nor_the_optimum() {
    for seed in 0..10 {
        let half = Random::new(seed, false).matrix(5, 5).map(|value| value.re);
        let (symmetric, unit) = (&half + half.transpose(), |i: usize| (2.0 + 30.0 * seed as f64).powi(i as i32 - 2));
        let (trace, cost) = (
            packed(5, |i, j| f64::from(i == j) * unit(i) * unit(j)),
            packed(5, |i, j| symmetric[(i, j)] * unit(i) * unit(j)),
        );
        let problem = conic(json!([trace]), json!([1]), json!(cost), &[("semidefinite", 5)]);
        let solution = converged(&Problem::from_json(&problem).unwrap(), &settings("auto"));
        assert_close(solution.objective, symmetric.symmetric_eigenvalues().min(), 4e-6);
    }
}

#[test]
fn a_semidefinite_optimum_may_be_zero() {
    let (trace, corner) = (packed(4, |i, j| f64::from(i == j)), packed(4, |i, j| f64::from(i + j == 0)));
    let problem =
        Problem::from_json(&conic(json!([trace]), json!([1]), json!(corner), &[("semidefinite", 4)])).unwrap();
    for method in METHODS {
        assert!(converged(&problem, &settings(method)).objective.abs() < 1e-9, "{method}");
    }
}

#[test]
fn degenerate_programmes_are_ordinary() {
    let three = [("nonnegative", 3)];
    assert_optimum(
        &conic(json!([[1, 1, 1], [2e6, 2e6, 2e6], [0, 0, 0]]), json!([1, 2e6, 0]), json!([1, 1, 3]), &three),
        1.0,
    );
    assert_optimum(&conic(json!([[1, 1, 1]]), json!([1]), json!([0, 0, 0]), &three), 0.0);
    assert_optimum(&conic(json!([[1, -1, 0]]), json!([0]), json!([1, 1, 1]), &three), 0.0);
    assert_optimum(&conic(json!([[1, 1, 1]]), json!([1]), json!([0, 1, 1]), &three), 0.0);
    assert_optimum(&conic(json!([[1, 1]]), json!([-3e-8]), json!([-1e8, 0]), &[("free", 1), ("nonnegative", 1)]), 3.0);
}

#[test]
fn the_units_of_rows_and_columns_do_not_matter() {
    let cones = |size| [("nonnegative", size)];
    assert_optimum(
        &conic(json!([[1, 1, 1, 0], [1000, 2000, 0, 1]]), json!([10, 50000]), json!([-2, -1, 0, 0]), &cones(4)),
        -20.0,
    );
    assert_optimum(&conic(json!([[1e3, -1, 0], [1, 0, -1]]), json!([0, 1]), json!([1, 0, 0]), &cones(3)), 1.0);
    assert_optimum(&conic(json!([[1e-8, 1]]), json!([1]), json!([-1, 0]), &cones(2)), -1e8);
}

#[test]
fn infeasible_and_unbounded_programmes_come_with_a_ray() {
    for method in METHODS {
        let solve = |problem: Json| Problem::from_json(&problem).unwrap().solve(&settings(method)).unwrap();
        let infeasible =
            solve(conic(json!([[1, 0, 0], [0, 2, 0]]), json!([1, 4]), json!([1, 1, 0]), &[("second_order", 3)]));
        assert_eq!(infeasible.status, Status::Infeasible, "{method}");
        let ray = output(&infeasible, "ray").map(|value| value.re);
        assert!(ray[0] + 4.0 * ray[1] > 0.0 && -ray[0] >= (2.0 * ray[1]).abs() - 1e-7);

        let unbounded = solve(conic(json!([[1, -1, 0]]), json!([1]), json!([-1, 0, 1]), &[("nonnegative", 3)]));
        assert_eq!(unbounded.status, Status::Unbounded, "{method}");
        let x = output(&unbounded, "x").map(|value| value.re);
        assert!(x.min() >= 0.0 && (x[0] - x[1] - 1.0).abs() <= 1e-5, "{method}: {x}");
        // Many rays prove it: any in the cone with Ad = 0 and cᵀd < 0.
        let ray = output(&unbounded, "ray").map(|value| value.re);
        assert!(ray.min() >= 0.0 && (ray[0] - ray[1]).abs() <= 1e-6 && ray[2] - ray[0] < -0.1, "{method}: {ray}");

        assert_eq!(
            solve(conic(json!([[1, 1], [1, 1]]), json!([1, 2]), json!([1, 1]), &[("free", 2)])).status,
            Status::Infeasible,
            "{method}"
        );
    }
}

#[test]
fn cones_that_do_not_add_up_are_refused() {
    assert_refused(
        &conic(json!([[1, 1]]), json!([1]), json!([1, 1]), &[("semidefinite", 2)]),
        &settings("auto"),
        "problem.cones",
        "hold 3 entries",
    );
    assert_refused(
        &conic(json!([[1]]), json!([1]), json!([1]), &[("second_ordre", 1)]),
        &settings("auto"),
        "problem.cones[0].cone",
        "second_order",
    );
}
