//! The plain lasso, and what every kind shares: limits, starts, cancellation and many right-hand sides.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use pursuit_solver::{Control, Error, Status};

use crate::support::*;

pub const FOR_ANY_DATA: &str = "cd ista fista admm linearized_admm douglas_rachford chambolle_pock consensus_admm";
const FOR_REAL_DATA: &str = "homotopy proximal_point";

#[test]
fn all_methods_agree() {
    Case::lasso(1, false).agree(&format!("{FOR_ANY_DATA} {FOR_REAL_DATA} subgradient bundle"));
    Case::lasso(2, true).agree(&format!("{FOR_ANY_DATA} subgradient"));
}

#[test]
fn sparse_and_tall_matrices_serve_every_method() {
    let mut random = Random::new(3, false);
    for (m, n) in [(40, 90), (90, 25)] {
        let a = random.matrix(m, n).map(|value| if value.norm() > 1.0 { value } else { C64::ZERO });
        let case = Case { y: random.matrix(m, 1), a, form: Form::Lambda(0.0) }.at_ratio(0.2);
        for method in format!("{FOR_ANY_DATA} {FOR_REAL_DATA}").split(' ') {
            case.check(&case.problem().with("A", sparse(&case.a)), &settings(method));
            case.certify(method);
        }
    }
}

#[test]
fn the_units_of_the_data_do_not_matter() {
    let base = Case::lasso(4, false);
    let x = output(&base.check(&base.problem(), &precise("cd", 1e-10)), "x");
    for (of_a, of_y) in [(1e8, 1e8), (1e-8, 1e-8), (1e-8, 1e8), (1e100, 1e-50)] {
        let case = Case { a: times(&base.a, of_a), y: times(&base.y, of_y), ..base }.at_ratio(0.1);
        for method in ["cd", "fista", "admm", "homotopy"] {
            assert_near(&output(&case.certify(method), "x"), &times(&x, of_y / of_a), 1e-3);
        }
    }
}

#[test]
fn zero_is_the_exact_answer_from_lambda_max_on() {
    let base = Case::lasso(5, false);
    let silent = Case { y: Matrix::zeros(30, 1), ..base.clone() };
    let empty = Case { a: Matrix::zeros(30, 70), ..base.clone() };
    for case in [base.clone().at_ratio(1.0 + 1e-12), base.at_ratio(50.0), silent, empty] {
        for method in format!("{FOR_ANY_DATA} {FOR_REAL_DATA} subgradient bundle").split(' ') {
            assert_eq!(nonzeros(&output(&case.certify(method), "x")), 0, "{method}");
        }
    }
}

#[test]
fn repeated_dependent_and_zero_columns_are_ordinary() {
    let base = Case::lasso(6, false);
    let column = |i, j| match j {
        0..70 => base.a[(i, j)],
        70..100 => -base.a[(i, j - 70)],
        100..130 => (base.a[(i, j - 100)] + base.a[(i, j - 99)]) / 2.0,
        _ => C64::ZERO,
    };
    for ratio in [0.1, 1e-3] {
        Case { a: Matrix::from_fn(30, 133, column), ..base.clone() }
            .at_ratio(ratio)
            .agree("cd fista admm homotopy proximal_point");
    }
}

#[test]
fn lambda_zero_is_least_squares() {
    let mut random = Random::new(7, false);
    for (m, n) in [(40, 12), (12, 40)] {
        let case = Case { a: random.matrix(m, n), y: random.matrix(m, 1), form: Form::Lambda(0.0) };
        for method in ["cd", "fista", "admm", "homotopy", "proximal_point"] {
            let solution = converged(&case.problem(), &settings(method));
            let (x, u) = (output(&solution, "x"), output(&solution, "dual"));
            assert!(peak(&case.a.ad_mul(&u)) < 1e-12, "{method}");
            assert_certified(&solution, 1e-6, case.form.values(&case.y, (&case.y - &case.a * &x).norm(), 0.0, &u, 0.0));
        }
    }
}

/// Large enough for the rounded copy of A, with a component that all the columns share or none.
#[test]
fn screening_in_sixteen_bits_keeps_the_certificate() {
    for (seed, shared, ratio) in [(8, 0.0, 0.02), (9, 3.0, 1e-3), (10, 100.0, 1e-6)] {
        let mut random = Random::new(seed, false);
        let (common, own) = (random.matrix(150, 1), random.matrix(150, 700));
        let a = Matrix::from_fn(150, 700, |i, j| (own[(i, j)] + common[i] * shared) * (1.0 + j as f64 / 100.0));
        let case =
            Case { y: &a * random.spikes(700, 20) + random.matrix(150, 1), a, form: Form::Lambda(0.0) }.at_ratio(ratio);
        case.check(&case.problem(), &precise("cd", 1e-8));
        case.check(&case.problem().with("A", sparse(&case.a)), &settings("cd"));
    }
}

#[test]
fn a_tiny_lambda_on_a_wide_matrix_is_reached_in_stages() {
    let mut random = Random::new(18, false);
    let case = Case { a: random.matrix(100, 900), y: random.matrix(100, 1), form: Form::Lambda(0.0) }.at_ratio(1e-7);
    assert!(case.certify("cd").iterations < 100);
}

#[test]
fn lambda_ratio_is_a_share_of_lambda_max() {
    let case = Case::lasso(11, true);
    let problem = case.problem().with("lambda", pursuit_solver::Value::Null).with("lambda_ratio", 0.1);
    let summary = case.check(&problem, &settings("auto")).summary;
    assert_close(summary["lambda_max"].as_f64().unwrap(), peak(&case.a.ad_mul(&case.y)), 1e-12);
}

#[test]
fn a_limit_returns_the_best_point_and_its_checkpoint_is_a_start() {
    let (case, mut limited, mut saved) = (Case::lasso(12, false), settings("ista"), None);
    limited.max_iterations = 25;
    let control = Control::default().on_checkpoint(Duration::ZERO, |start| saved = Some(start.clone()));
    let stopped = case.problem().solve_with(&limited, control).unwrap();
    assert_eq!((stopped.status, stopped.iterations), (Status::IterationLimit, 25));
    assert_close(stopped.objective, case.values(&output(&stopped, "x"), &output(&stopped, "dual"))[0], 1e-12);

    let mut resumed = settings("ista");
    resumed.start = saved;
    assert!(history(&case.problem(), &resumed).1[0].objective < 1.01 * stopped.objective);
}

#[test]
fn cancellation_and_the_clock_end_a_solve() {
    let (case, flag) = (Case::lasso(13, false), Arc::new(AtomicBool::new(false)));
    let raise = |event: &pursuit_solver::Progress| flag.store(event.iteration == 4, Ordering::Relaxed);
    let control = Control::default().cancel_with(flag.clone()).on_iteration(raise);
    let cancelled = case.problem().solve_with(&settings("ista"), control).unwrap();
    assert_eq!((cancelled.status, cancelled.iterations), (Status::Cancelled, 4));
    assert!(cancelled.objective < case.y.norm_squared() / 2.0);

    let mut hurried = settings("admm");
    hurried.time_limit_seconds = 1e-12;
    let late = case.problem().solve(&hurried).unwrap();
    assert_eq!((late.status, nonzeros(&output(&late, "x"))), (Status::TimeLimit, 0));
}

#[test]
fn every_event_has_a_valid_bound() {
    let case = Case::lasso(14, false);
    for method in FOR_ANY_DATA.split(' ') {
        let (solution, events) = history(&case.problem(), &settings(method));
        assert_eq!(events.len() as u64, solution.iterations);
        assert!(
            events.iter().all(|event| event.dual_objective.unwrap() <= solution.objective * (1.0 + 1e-12)),
            "{method}"
        );
    }
}

#[test]
fn an_unreachable_tolerance_stalls_and_a_wild_step_fails() {
    let case = Case::lasso(15, false);
    let solution = case.problem().solve(&precise("fista", 1e-300)).unwrap();
    assert!(solution.status == Status::Stalled || solution.relative_gap == Some(0.0), "{:?}", solution.status);
    assert!(matches!(case.problem().solve(&with_option(settings("ista"), "step", 10.0)), Err(Error::Numerical { .. })));
}

#[test]
fn each_column_of_y_is_its_own_problem() {
    let (base, mut random) = (Case::lasso(16, false), Random::new(17, false));
    let mut y = random.matrix(30, 40);
    y.column_mut(3).fill(C64::ZERO);
    for (form, method) in
        [(Form::Lambda(3.0), "cd"), (Form::Lambda(3.0), "admm"), (Form::Epsilon(1.0), "auto"), (Form::Tau(1.0), "auto")]
    {
        let solution = converged(&Case { y: y.clone(), form, ..base.clone() }.problem(), &settings(method));
        let (x, u, mut total) = (output(&solution, "x"), output(&solution, "dual"), 0.0);
        for j in 0..40 {
            let column = Case { y: y.columns(j, 1).into(), form, ..base.clone() };
            let [objective, dual, infeasibility, _] = column.values(&x.columns(j, 1).into(), &u.columns(j, 1).into());
            assert!((objective - dual).abs() <= 1.01e-6 * objective && infeasibility <= 1e-6);
            total += objective;
        }
        assert_close(solution.objective, total, 1e-10);
    }
}
