//! No verdict depends on the units of the data, and the defaults converge in any.

use pursuit_solver::{Problem, Solution, Status};
use serde_json::{Value as Json, json};

use crate::support::*;

fn solve(problem: &Json) -> Solution {
    Problem::from_json(problem).unwrap().solve(&settings("auto")).unwrap()
}

#[track_caller]
fn optimum(problem: &Json) -> f64 {
    converged(&Problem::from_json(problem).unwrap(), &settings("auto")).objective
}

fn rows(a: &Matrix) -> Json {
    a.row_iter().map(|row| row.iter().map(|value| value.re).collect::<Json>()).collect()
}

fn list(x: &Matrix) -> Json {
    x.iter().map(|value| value.re).collect()
}

fn linear_programme(a: Json, b: Json, c: Json) -> Json {
    json!({"kind": "conic", "A": a, "b": b, "cones": [{"cone": "nonnegative", "size": c.as_array().unwrap().len()}], "c": c})
}

#[test]
fn a_loose_bound_or_a_big_m_hides_no_other_row() {
    for bound in [1e8, 1e9, 1e12] {
        let a = json!([[1, 2, 1, 0, 0], [3, 1, 0, 1, 0], [1, 0, 0, 0, 1]]);
        let problem = linear_programme(a, json!([4, 6, bound]), json!([-1, -1, 0, 0, 0]));
        assert_close(optimum(&problem), -2.8, 1e-5);
        for method in ["admm", "proximal_point"] {
            let solution = Problem::from_json(&problem).unwrap().solve(&settings(method)).unwrap();
            assert!(solution.status != Status::Converged || (solution.objective + 2.8).abs() < 1e-4, "{method}");
        }
    }
    let a = json!([[0, 1, 0, 0], [-1e6, 1, 1, 0], [1, 0, 0, 1]]);
    assert_close(optimum(&linear_programme(a, json!([1, 0, 1]), json!([1, 0, 0, 0]))), 1e-6, 1e-5);
}

#[test]
fn a_linear_programme_keeps_its_verdict_in_any_units() {
    let mut verdicts = Vec::new();
    for seed in 0..30 {
        let mut random = Random::new(seed, false);
        let (a, c) = (random.matrix(8, 12), random.matrix(12, 1).add_scalar(C64::from(seed as f64 % 3.0 - 0.5)));
        let b = if seed % 2 == 0 { &a * random.matrix(12, 1).map(|x| x * x) } else { random.matrix(8, 1) };
        let plain = solve(&linear_programme(rows(&a), list(&b), list(&c)));
        let [r, s] = [8, 12].map(|n| factors(&mut random, n));
        let scaled = solve(&linear_programme(rows(&(&r * a * &s)), list(&(r * b)), list(&(s * c))));
        assert_eq!(scaled.status, plain.status, "seed {seed}");
        if plain.status == Status::Converged {
            assert_close(scaled.objective, plain.objective, 1e-5);
        }
        verdicts.push(plain.status);
    }
    let expected = [Status::Converged, Status::Infeasible, Status::Unbounded];
    assert!(
        expected.iter().all(|status| verdicts.contains(status))
            && verdicts.iter().all(|status| expected.contains(status))
    );
}

/// A diagonal matrix whose entries span twelve decades.
fn factors(random: &mut Random, n: usize) -> Matrix {
    Matrix::from_fn(n, n, |i, j| if i == j { 10f64.powf(12.0 * random.uniform() - 6.0).into() } else { C64::ZERO })
}

#[test]
fn a_fit_keeps_its_optimum_when_columns_are_rescaled_and_shifted() {
    for seed in 0..8 {
        let mut random = Random::new(seed, false);
        let (a, y, s) =
            (random.matrix(40, 4).insert_column(0, C64::ONE), random.matrix(40, 1), factors(&mut random, 5));
        let shifted = Matrix::from_fn(40, 5, |i, j| a[(i, j)] + if j > 0 { 1e3 * j as f64 } else { 0.0 }) * &s;
        let labels = Vec::from_iter(y.iter().map(|y| u8::from(y.re > 0.0)));
        for f in [
            json!("l1"),
            json!("linf"),
            json!("l2"),
            json!("huber"),
            json!("squared_error"),
            json!({"function": "logistic", "labels": labels}),
        ] {
            for weight in [0.0, 0.1] {
                let problem = |a: &Matrix, s: &Matrix| {
                    let weights = Vec::from_iter((0..5).map(|j| weight * f64::from(j > 0) * s[(j, j)].re));
                    json!({"kind": "composite", "A": rows(a), "y": list(&y), "f": f, "g": {"function": "l1", "weights": weights}})
                };
                assert_close(optimum(&problem(&shifted, &s)), optimum(&problem(&a, &Matrix::identity(5, 5))), 3e-6);
            }
        }
    }
}

#[test]
fn a_constraint_keeps_its_verdict_when_its_rows_are_rescaled() {
    for seed in 0..12 {
        let mut random = Random::new(seed, false);
        let (m, n) = if seed % 3 == 0 { (9, 4) } else { (6, 15) };
        let (a, y, r) = (random.matrix(m, n), random.matrix(m, 1), factors(&mut random, m));
        let forms = [
            json!({"kind": "basis_pursuit"}),
            json!({"kind": "composite", "f": "point", "g": "l2"}),
            json!({"kind": "composite", "f": "nonnegative", "g": "l1"}),
        ];
        for mut problem in forms {
            let [plain, scaled] = [(a.clone(), y.clone()), (&r * &a, &r * &y)].map(|(a, y)| {
                (problem["A"], problem["y"]) = (rows(&a), list(&y));
                solve(&problem)
            });
            assert!(matches!(plain.status, Status::Converged | Status::Infeasible), "{problem}");
            assert_eq!(scaled.status, plain.status, "{problem}");
            if plain.status == Status::Converged {
                assert_close(scaled.objective, plain.objective, 1e-4);
            }
        }
    }
}

/// The optima are Clarabel's, on columns of one length.
#[test]
fn the_defaults_converge_on_columns_of_very_different_sizes() {
    let cases: Vec<Json> = serde_json::from_str(include_str!("uneven.json")).unwrap();
    for case in cases {
        assert_close(optimum(&case["problem"]), case["optimum"].as_f64().unwrap(), 1e-5);
    }
}

#[test]
fn separable_classes_get_a_warning_and_overlapping_ones_none() {
    let warnings = |a: Json, labels: Json| {
        solve(&json!({"kind": "composite", "A": a, "f": {"function": "logistic", "labels": labels}})).warnings
    };
    let line = json!([[1, -2], [1, -1], [1, 1], [1, 2], [1, 900]]);
    assert!(warnings(line.clone(), json!([0, 0, 1, 1, 1])).iter().any(|warning| warning.contains("no minimiser")));
    assert!(warnings(line, json!([0, 1, 0, 1, 1])).is_empty());
    let one_level = warnings(json!([[1, 0], [1, 0], [1, 0], [1, 1], [1, 1]]), json!([0, 1, 0, 1, 1]));
    assert!(one_level.iter().any(|warning| warning.contains("no minimiser")));
}

#[test]
fn sets_that_do_not_meet_come_with_a_ray() {
    let cases = [
        (json!([[5, 2], [5, 6], [3, -7]]), json!([6, -2, -3]), json!({"function": "point", "at": 1})),
        (json!([[1, 1], [1, 2]]), json!([5, 7]), json!({"function": "box", "upper": 1})),
        (json!([[1], [-1]]), json!([1, 1]), json!("huber")),
    ];
    for (a, y, g) in cases {
        let solution = solve(&json!({"kind": "composite", "A": a, "y": y, "f": "nonnegative", "g": g}));
        assert_eq!(solution.status, Status::Infeasible, "{g}");
        assert!(output(&solution, "dual").iter().all(|u| u.re >= -1e-11) && solution.dual_objective.is_none());
    }
}

#[test]
fn a_box_may_be_open_in_three_ways() {
    let problem = |lower: Json, upper: Json| {
        let g = json!({"function": "box", "lower": lower, "upper": upper});
        json!({"kind": "composite", "A": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "y": [-1, 3, -4], "f": "squared_error", "g": g})
    };
    assert_close(optimum(&problem(json!([0, 0, null]), json!([null, 1, null]))), 2.5, 1e-6);
    assert_close(optimum(&problem(json!([0, 0, -1e20]), json!([1e20, 1, 1e30]))), 2.5, 1e-6);
    let g = [("function", "box".into()), ("lower", vec![0.0, 0.0, f64::NEG_INFINITY].into())]
        .map(|(name, value)| (name.to_string(), value));
    let infinite =
        Problem::from_json(&problem(json!(0), json!(1))).unwrap().with("g", pursuit_solver::Value::Object(g.into()));
    assert_close(converged(&infinite, &settings("interior_point")).objective, 0.5, 1e-6);
}
