//! Basis pursuit, its denoising form, and the ℓ1 ball.

use pursuit_solver::Status;

use crate::support::*;

const EXACT: &str = "pareto alm admm linearized_admm douglas_rachford chambolle_pock irls";

#[test]
fn basis_pursuit_recovers_the_spikes() {
    for complex in [false, true] {
        let (case, truth) = Case::planted(1, complex, 0.0);
        case.agree(&format!("{EXACT} continuation {}", if complex { "" } else { "homotopy" }));
        assert_near(&output(&case.certify("auto"), "x"), &truth, 1e-5);
    }
}

#[test]
fn zeros_are_exact_and_a_tiny_signal_is_a_signal() {
    let (base, truth) = Case::planted(2, false, 0.0);
    let case = Case { y: times(&base.y, 1e-9), ..base };
    case.agree(EXACT);
    for method in ["auto", "homotopy"] {
        let x = output(&case.certify(method), "x");
        assert_near(&x, &times(&truth, 1e-9), 1e-9);
        assert_eq!(nonzeros(&x), 4);
    }
}

#[test]
fn past_the_threshold_the_solution_is_dense_and_still_certified() {
    let mut random = Random::new(3, false);
    let case = Case { a: random.matrix(20, 50), y: random.matrix(20, 1), form: Form::Epsilon(0.0) };
    case.agree(&format!("{EXACT} homotopy"));
    assert_eq!(nonzeros(&output(&case.certify("auto"), "x")), 20);
}

#[test]
fn repeated_rows_and_tall_systems_are_ordinary() {
    let (base, _) = Case::planted(4, false, 0.0);
    for rows in [38, 90] {
        let repeat = |a: &Matrix| Matrix::from_fn(rows, a.ncols(), |i, j| a[(i % 30, j)]);
        Case { a: repeat(&base.a), y: repeat(&base.y), ..base }.agree(&format!("{EXACT} homotopy"));
    }
}

#[test]
fn rows_of_very_different_sizes_are_ordinary() {
    let mut random = Random::new(10, false);
    let a = random.matrix(20, 50);
    let a = Matrix::from_fn(20, 50, |i, j| a[(i, j)] * 10f64.powi(-(i as i32 % 6)));
    Case { y: &a * random.matrix(50, 1), a, form: Form::Epsilon(0.0) }.certify("auto");
}

#[test]
fn an_unreachable_y_is_infeasible_with_a_proof() {
    let mut random = Random::new(5, false);
    let (a, y) = (random.matrix(20, 6) * random.matrix(6, 40), random.matrix(20, 1));
    for (epsilon, methods) in
        [(0.0, format!("{EXACT} homotopy continuation")), (0.5, "pareto admm chambolle_pock homotopy".into())]
    {
        for method in methods.split(' ') {
            let case = Case { a: a.clone(), y: y.clone(), form: Form::Epsilon(epsilon) };
            let solution = case.problem().solve(&settings(method)).unwrap();
            assert_eq!(solution.status, Status::Infeasible, "{method}");
            let u = output(&solution, "dual");
            assert!(
                solution.iterations < 200 && peak(&a.ad_mul(&u)) < 1e-9 && u.dotc(&y).re > epsilon * u.norm(),
                "{method}"
            );
        }
    }
    let outside_the_cone =
        Case { a: real(&[1.0, 2.0, 0.0, 0.0, 1.0, 1.0], 2), y: real(&[-1.0, 1.0], 2), form: Form::Epsilon(0.0) };
    for method in ["auto", "admm", "homotopy"] {
        assert_eq!(
            outside_the_cone.problem().with("nonnegative", true).solve(&settings(method)).unwrap().status,
            Status::Infeasible
        );
    }
}

#[test]
fn denoising_methods_agree() {
    Case::planted(6, false, 0.05).0.agree("pareto admm chambolle_pock homotopy");
    Case::planted(7, true, 0.05).0.agree("pareto admm chambolle_pock");
}

#[test]
fn a_bound_that_zero_meets_gives_zero() {
    let (base, _) = Case::planted(8, false, 0.05);
    for case in
        [Case { form: Form::Epsilon(base.y.norm() * 1.0001), ..base.clone() }, Case { y: Matrix::zeros(30, 1), ..base }]
    {
        for method in ["pareto", "admm", "chambolle_pock", "homotopy"] {
            assert_eq!(nonzeros(&output(&case.certify(method), "x")), 0);
        }
    }
}

#[test]
fn ball_methods_agree_whether_or_not_the_bound_binds() {
    for complex in [false, true] {
        let (base, truth) = Case::planted(9, complex, 0.05);
        Case { form: Form::Tau(0.7 * l1(&truth)), ..base.clone() }.agree("ista fista frank_wolfe");
        Case { form: Form::Tau(0.0), ..base.clone() }.agree("ista fista frank_wolfe");
        Case { a: base.a.columns(0, 10).into(), form: Form::Tau(100.0), ..base }.agree("ista fista");
    }
}

#[test]
fn ties_and_simultaneous_removals_do_not_derail_the_homotopy() {
    let tied = Case { a: -Matrix::identity(3, 6), y: real(&[-4.0; 3], 3), form: Form::Lambda(0.01) };
    assert_near(&output(&tied.certify("homotopy"), "x"), &real(&[3.99, 3.99, 3.99, 0.0, 0.0, 0.0], 6), 1e-12);
    // Entries of −1, 0 and 1 tie all the time, and two copies of a block make every event a double one.
    for seed in 0..40 {
        let mut random = Random::new(seed, false);
        let mut small = |m, n| random.matrix(m, n).map(|value| C64::from(value.re.round().clamp(-1.0, 1.0)));
        let (block, x) = (small(6, 14), small(14, 1));
        let (a, y) = (Matrix::identity(2, 2).kronecker(&block), real(&[1.0, 1.0], 2).kronecker(&(&block * x)));
        for form in [Form::Lambda(0.05), Form::Epsilon(0.0), Form::Epsilon(0.1)] {
            Case { a: a.clone(), y: y.clone(), form }.agree("homotopy");
        }
    }
}

#[test]
fn an_optimum_of_zero_is_certified_and_a_tiny_column_is_not_infeasible() {
    let free = Case { a: real(&[0.3, 0.7, 0.9, 0.2], 2), y: real(&[0.3, 0.9], 2), form: Form::Epsilon(0.0) };
    for method in ["auto", "admm", "alm", "chambolle_pock"] {
        assert_eq!(converged(&free.problem().with("weights", vec![0.0, 1.0]), &settings(method)).objective, 0.0);
    }
    let uneven = Case { a: real(&[1e4, 0.0, 0.0, 1e-8], 2), y: real(&[1.0, 1.0], 2), ..free };
    assert_ne!(uneven.problem().with("nonnegative", true).solve(&settings("auto")).unwrap().status, Status::Infeasible);
}

#[test]
fn pareto_and_amp_converge_without_their_fallback() {
    let (exact, noisy) = (Case::planted(1, false, 0.0).0, Case::planted(6, false, 0.05).0);
    let rows = Case { a: noisy.a.adjoint().qr().q().adjoint(), ..noisy.clone() };
    let mut random = Random::new(3, false);
    let keep = Vec::from_iter((0..2048).filter(|_| random.uniform() < 0.3).map(f64::from));
    let cosine = |(i, j): (usize, usize)| (std::f64::consts::PI * keep[i] * (j as f64 + 0.5) / 2048.0).cos() / 32.0;
    let y = Matrix::from_fn(keep.len(), 2048, |i, j| cosine((i, j)).into()) * random.spikes(2048, 60)
        + times(&random.matrix(keep.len(), 1), 0.002);
    let operator = serde_json::json!({"kind": "bpdn", "A": {"operator": "dct", "shape": [2048], "keep": keep}});
    let sensing = pursuit_solver::Problem::from_json(&operator).unwrap().with("y", dense(&y)).with("epsilon", 0.05);
    for (problem, method) in [(exact.problem(), "pareto"), (rows.problem(), "pareto"), (sensing, "amp")] {
        let (solution, events) = history(&problem, &settings(method));
        assert_eq!(solution.status, pursuit_solver::Status::Converged);
        assert!(events.iter().all(|event| event.details.contains(&("fallback", 0.0))), "{method}");
    }
}
