//! The guarantees that the methods are known for.

use pursuit_solver::Problem;

use crate::support::*;

/// The objective's error after each iteration, and `‖x₀ − x*‖²`.
fn errors(case: &Case, settings: &pursuit_solver::Settings) -> (Vec<(f64, f64)>, f64) {
    let optimum = case.check(&case.problem(), &precise("auto", 1e-11));
    let events = history(&case.problem(), settings).1;
    assert!(events.len() > 30);
    (
        events.iter().map(|event| (event.iteration as f64, event.objective - optimum.objective)).collect(),
        output(&optimum, "x").norm_squared(),
    )
}

#[test]
fn ista_and_fista_stay_within_their_bounds() {
    for seed in 0..4 {
        let case = Case::lasso(seed, seed % 2 == 1).at_ratio(0.02);
        let lipschitz = case.a.ad_mul(&case.a).symmetric_eigenvalues().max();
        // Backtracking may settle on a step as short as 0.8/L.
        for (step, slack) in [((1.0 / lipschitz).into(), 1.0), (pursuit_solver::Value::Null, 1.25)] {
            let with_step = |method| with_option(settings(method), "step", step.clone());
            let (ista, distance) = errors(&case, &with_step("ista"));
            assert!(ista.iter().all(|&(k, error)| error <= slack * lipschitz * distance / (2.0 * k)));
            let (fista, _) = errors(&case, &with_option(with_step("fista"), "restart", false));
            assert!(fista.iter().all(|&(k, error)| error <= slack * 2.0 * lipschitz * distance / (k + 1.0).powi(2)));
            assert!(fista[30].1 < ista[30].1);
        }
    }
}

#[test]
fn frank_wolfe_stays_within_its_bound() {
    let (base, truth) = Case::planted(5, false, 0.1);
    let (tau, longest) = (0.8 * l1(&truth), base.a.column_iter().map(|column| column.norm()).fold(0.0, f64::max));
    // The curvature constant is the squared diameter of the ball's image.
    let curvature = (2.0 * tau * longest).powi(2);
    for line_search in [false, true] {
        let (errors, _) = errors(
            &Case { form: Form::Tau(tau), ..base.clone() },
            &with_option(settings("frank_wolfe"), "line_search", line_search),
        );
        assert!(errors.iter().all(|&(k, error)| error <= 2.0 * curvature / (k + 2.0)));
    }
}

#[test]
fn omp_recovers_in_k_steps_below_the_coherence_bound() {
    // Spikes and Hadamard's columns have coherence 1/8, so any four are recovered.
    let hadamard = |i: usize, j: usize| if (i & j).count_ones().is_multiple_of(2) { 0.125 } else { -0.125 };
    let a = Matrix::from_fn(64, 128, |i, j| if j < 64 { f64::from(i == j) } else { hadamard(i, j - 64) }.into());
    for seed in 0..50 {
        let truth = Random::new(seed, seed % 2 == 1).spikes(128, 4);
        let problem = Problem::new("sparse_approximation")
            .with("A", dense(&a))
            .with("y", dense(&(&a * &truth)))
            .with("epsilon", 0.0);
        let solution = converged(&problem, &settings("omp"));
        assert_eq!(solution.iterations, 4);
        assert_near(&output(&solution, "x"), &truth, 1e-12);
    }
}
