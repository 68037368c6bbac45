//! Composite problems, the simplex and classification.

use pursuit_solver::{Problem, Status};
use serde_json::{Value as Json, json};

use crate::refusals::assert_refused;
use crate::support::*;

fn composite(case: &Case, f: Json, g: Json) -> Problem {
    Problem::from_json(&json!({"kind": "composite", "f": f, "g": g}))
        .unwrap()
        .with("A", dense(&case.a))
        .with("y", dense(&case.y))
}

#[test]
fn the_built_in_kinds_are_cases_of_composite() {
    for complex in [false, true] {
        let (noisy, exact) = (Case::planted(1, complex, 0.1).0, Case::planted(1, complex, 0.0).0);
        let cases = [
            (
                Form::Lambda(3.0),
                &noisy,
                json!("squared_error"),
                json!({"function": "l1", "weight": 3}),
                "cd fista admm",
            ),
            (
                Form::Tau(2.0),
                &noisy,
                json!("squared_error"),
                json!({"function": "l1_ball", "radius": 2}),
                "fista frank_wolfe",
            ),
            (Form::Epsilon(0.0), &exact, json!("point"), json!("l1"), "admm chambolle_pock linearized_admm"),
        ];
        for (form, case, f, g, methods) in cases {
            let case = Case { form, ..case.clone() };
            methods
                .split(' ')
                .for_each(|method| _ = case.check(&composite(&case, f.clone(), g.clone()), &settings(method)));
        }
    }
}

/// The optima are cvxpy's, by Clarabel.
#[test]
fn small_problems_reach_the_optima_of_another_solver() {
    let cases: Vec<Json> = serde_json::from_str(include_str!("optima.json")).unwrap();
    for case in cases {
        for method in case["methods"].as_str().unwrap().split(' ') {
            let solution = converged(&Problem::from_json(&case["problem"]).unwrap(), &settings(method));
            let (got, want) = (solution.objective, case["optimum"].as_f64().unwrap());
            assert!(
                (got - want).abs() <= 30.0 * settings(method).tolerance * want.abs() + 1e-7,
                "{method}: {got} for {want} in {}",
                case["problem"]
            );
            assert!(solution.dual_objective.is_none_or(|dual| dual <= want + 1e-5 * want.abs() + 1e-7));
        }
    }
}

#[test]
fn least_absolute_deviations_has_a_dual_in_the_null_space() {
    let (a, y) = diabetes();
    let case = Case { a: a.insert_column(10, C64::ONE), y, form: Form::Lambda(0.0) };
    let solution = converged(&composite(&case, json!("l1"), Json::Null), &precise("auto", 1e-5));
    let (x, u) = (output(&solution, "x"), output(&solution, "dual"));
    assert!(peak(&u) <= 1.0 + 1e-12 && peak(&case.a.ad_mul(&u)) < 1e-8);
    assert_certified(&solution, 1e-5, [l1(&(&case.y - &case.a * x)), u.dotc(&case.y).re, 0.0, 0.0]);
}

#[test]
fn disjoint_sets_are_infeasible() {
    for g in [json!({"function": "box", "lower": 0, "upper": 1}), json!("nonnegative")] {
        let problem = json!({"kind": "composite", "A": [[1, 1]], "y": [-5], "f": "point", "g": g});
        assert_eq!(Problem::from_json(&problem).unwrap().solve(&settings("auto")).unwrap().status, Status::Infeasible);
    }
}

#[test]
fn a_constraint_goes_with_any_penalty_and_a_norm_with_any_units() {
    let pinned = json!({"kind": "composite", "A": [[1]], "y": [0.5], "f": "point", "g": "huber"});
    assert_close(converged(&Problem::from_json(&pinned).unwrap(), &settings("auto")).objective, 0.125, 1e-5);
    let mut random = Random::new(6, false);
    let case = Case { a: random.matrix(12, 4), y: times(&random.matrix(12, 1), 1e-8), form: Form::Lambda(0.0) };
    for norm in ["l2", "linf"] {
        assert!(converged(&composite(&case, json!(norm), Json::Null), &settings("auto")).iterations < 3000);
    }
}

#[test]
fn a_pair_that_a_method_cannot_serve_is_refused() {
    let problem = |y: Json, f: Json, g: Json| json!({"kind": "composite", "y": y, "f": f, "g": g});
    let (real, complex) = (json!([1, 2]), json!({"re": [1, 2], "im": [0, 1]}));
    assert_refused(&problem(real.clone(), json!("l1"), json!("l2")), &settings("fista"), "solver.method", "smooth f");
    assert_refused(
        &problem(real.clone(), json!("huber"), json!("l1")),
        &settings("frank_wolfe"),
        "solver.method",
        "bounded set",
    );
    assert_refused(
        &problem(complex, json!("l2"), json!("simplex")),
        &settings("auto"),
        "problem.g",
        "no method serves",
    );
    assert_refused(
        &problem(real.clone(), json!("hubber"), Json::Null),
        &settings("auto"),
        "problem.f.function",
        "\"huber\"",
    );
    assert_refused(
        &problem(real, json!("l2"), json!({"function": "box", "lower": 2, "upper": 1})),
        &settings("auto"),
        "problem.g.lower",
        "empty",
    );
}

fn mixture(seed: u64) -> (Matrix, Matrix, Problem) {
    let mut random = Random::new(seed, false);
    let (a, y) = (random.matrix(20, 60), times(&random.matrix(20, 1), 0.8));
    (a.clone(), y.clone(), Problem::new("simplex_least_squares").with("A", dense(&a)).with("y", dense(&y)))
}

#[test]
fn every_simplex_method_is_certified() {
    let (a, y, problem) = mixture(3);
    for settings in ["fista", "mirror", "frank_wolfe"].map(settings) {
        let solution = converged(&problem, &settings);
        let (x, u) = (output(&solution, "x"), output(&solution, "dual"));
        let dual = u.dotc(&y).re - u.norm_squared() / 2.0 - a.ad_mul(&u).map(|value| value.re).max();
        assert!(x.iter().all(|x| x.re >= 0.0));
        assert_certified(
            &solution,
            settings.tolerance,
            [(&y - &a * &x).norm_squared() / 2.0, dual, (x.sum().re - 1.0).abs(), 0.0],
        );
    }
}

#[test]
fn the_entropy_method_converges_as_one_over_k_squared() {
    let (a, _, problem) = mixture(4);
    let (optimum, longest) = (
        converged(&problem, &precise("fista", 1e-12)).objective,
        a.column_iter().map(|column| column.norm_squared()).fold(0.0, f64::max),
    );
    let errors: Vec<f64> =
        history(&problem, &precise("mirror", 1e-7)).1.iter().map(|event| event.objective - optimum).collect();
    assert!(errors.iter().zip(1..).all(|(error, k)| *error <= 8.0 * longest * 60f64.ln() / f64::from(k).powi(2)));
    // Ten times the steps gain about a hundredfold, where 1/k would give ten.
    assert!(errors[199] < errors[19] / 50.0);
}

#[test]
fn robust_classification_sees_through_gross_errors() {
    let mut random = Random::new(5, false);
    let bases: Vec<Matrix> = (0..4).map(|_| random.matrix(60, 2)).collect();
    let mut samples = |count: usize| {
        Matrix::from_columns(
            &(0..count).map(|j| (&bases[j % 4] * random.matrix(2, 1)).column(0).into_owned()).collect::<Vec<_>>(),
        )
    };
    let (training, clean) = (samples(16), samples(8));
    let corrupted = clean.map(|value| if random.uniform() < 0.25 { value + 30.0 * random.gaussian() } else { value });
    let labels = Vec::from_iter((0..16).map(|j| f64::from(10 + j % 4)));
    let problem = Problem::new("classification").with("A", dense(&training)).with("labels", labels);
    let want = Matrix::from_fn(8, 1, |j, _| ((10 + j % 4) as f64).into());

    let plain = converged(&problem.clone().with("y", dense(&clean)).with("epsilon", 1e-3), &settings("auto"));
    assert_eq!((output(&plain, "labels"), output(&plain, "residuals").shape()), (want.clone(), (4, 8)));
    for method in ["auto", "admm"] {
        let robust = converged(&problem.clone().with("y", dense(&corrupted)).with("robust", true), &settings(method));
        assert_eq!(output(&robust, "labels"), want);
        let (x, errors) = (output(&robust, "x"), output(&robust, "errors"));
        assert_near(&errors, &(&corrupted - &clean), 1e-4);
        let weighted: f64 =
            (0..16).map(|j| training.column(j).norm() * x.row(j).iter().map(|x| x.norm()).sum::<f64>()).sum();
        assert_certified(
            &robust,
            1e-6,
            [weighted + l1(&errors), output(&robust, "dual").dotc(&corrupted).re, 0.0, 0.0],
        );
    }
    let short = json!({"kind": "classification", "A": [[1, 2]], "labels": ["a"], "y": [1], "robust": true});
    assert_refused(&short, &settings("auto"), "problem.labels", "2 columns");
}

#[test]
fn a_method_serves_composite_wherever_its_needs_are_met() {
    let (noisy, exact) = (Case::planted(1, false, 0.1).0, Case::planted(1, false, 0.0).0);
    let lasso = Case { form: Form::Lambda(3.0), ..noisy };
    for method in ["douglas_rachford", "subgradient", "proximal_point", "bundle", "homotopy", "consensus_admm"] {
        lasso.check(
            &composite(&lasso, json!("squared_error"), json!({"function": "l1", "weight": 3})),
            &settings(method),
        );
    }
    let pursuit = Case { form: Form::Epsilon(0.0), ..exact };
    for method in ["douglas_rachford", "alm", "continuation", "pareto", "irls"] {
        pursuit.check(&composite(&pursuit, json!("point"), json!("l1")), &settings(method));
    }
    let mut random = Random::new(2, false);
    let tall = Case { a: random.matrix(30, 4), y: random.matrix(30, 1), form: Form::Lambda(0.0) };
    for (f, methods) in [("squared_error", "heavy_ball"), ("l1", "alm bundle subgradient"), ("huber", "bundle")] {
        let problem = composite(&tall, json!(f), Json::Null);
        let optimum = converged(&problem, &settings("auto")).objective;
        for settings in methods.split(' ').map(settings) {
            assert_close(converged(&problem, &settings).objective, optimum, 2.0 * settings.tolerance);
        }
    }
}

#[test]
fn the_textbook_parameters_are_options() {
    let case = Case { form: Form::Epsilon(0.0), ..Case::planted(1, false, 0.0).0 };
    let options = [
        ("chambolle_pock", "theta", 0.8),
        ("chambolle_pock", "tau", 0.05),
        ("chambolle_pock", "sigma", 0.1),
        ("alm", "growth", 5.0),
        ("alm", "ceiling", 1.0),
        ("irls", "decay", 0.1),
    ];
    for (method, name, value) in options {
        let base = if method == "irls" { with_option(settings(method), "sparsity", 1) } else { settings(method) };
        let changed = case.check(&case.problem(), &with_option(base.clone(), name, value));
        assert_ne!(changed.objective, case.check(&case.problem(), &base).objective, "{name}");
        let refusal = case.problem().solve(&with_option(base, name, -1.0)).unwrap_err();
        assert!(refusal.to_string().starts_with(&format!("solver.options.{name}")));
    }
}

#[test]
fn a_signal_is_denoised_exactly_in_one_step() {
    let mut random = Random::new(11, false);
    let y = Vec::from_iter((0..400).map(|i| 1e3 + f64::from(i / 50 % 3) + (4.0 * random.gaussian().re).round() / 8.0));
    for lambda in [1e-3, 0.5, 20.0, 1e30] {
        let problem = Problem::new("total_variation").with("y", y.clone()).with("lambda", lambda);
        let solution = converged(&problem, &precise("auto", 1e-8));
        assert_eq!((solution.method, solution.iterations), ("dynamic_programming", 1));
        // The running sum of the residual stays within λ, and is at that bound wherever x jumps.
        let (x, mut sum) = (output(&solution, "x").map(|value| value.re), 0.0);
        for k in 0..y.len() - 1 {
            sum += x[k] - y[k];
            let jump = x[k + 1] - x[k];
            assert!(sum.abs() <= lambda + 1e-8 && (jump == 0.0 || (sum - lambda.copysign(jump)).abs() < 1e-8));
        }
    }
}
