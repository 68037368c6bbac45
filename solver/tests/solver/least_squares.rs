//! Plain least squares.

use pursuit_solver::{Array, Problem, Status};

use crate::support::*;

/// Builds `A` of the given rank with the answer known: it lies in the row space, and the residual off the range.
fn check(seed: u64, complex: bool, (m, n, rank): (usize, usize, usize), methods: &str) {
    let mut random = Random::new(seed, complex);
    let (left, right) = (random.matrix(m, rank).qr().q(), random.matrix(n, rank).qr().q());
    let a = &left * Matrix::from_fn(rank, n, |i, j| right[(j, i)].conj() * (1.0 + 9.0 * i as f64 / rank as f64));
    let (want, noise) = (&right * random.matrix(rank, 1), random.matrix(m, 1));
    let y = &a * &want + &noise - &left * left.ad_mul(&noise);
    for method in methods.split(' ') {
        let solution = converged(
            &Problem::new("least_squares").with("A", dense(&a)).with("y", dense(&y)),
            &precise(method, 1e-11),
        );
        assert_near(&output(&solution, "x"), &want, 1e-8);
        assert_eq!(solution.dual_objective, None);
    }
}

#[test]
fn every_method_finds_the_least_norm_solution() {
    for (seed, shape) in [(30, 12, 12), (12, 30, 12), (20, 25, 7), (1, 1, 1)].into_iter().enumerate() {
        for complex in [false, true] {
            check(seed as u64, complex, shape, "direct lsmr cg gradient heavy_ball nesterov");
        }
    }
}

#[test]
fn a_large_deficient_matrix_gets_the_least_norm_solution() {
    check(5, false, (660, 700, 60), "direct lsmr cg");
}

fn problem(a: &Matrix, y: &Matrix) -> Problem {
    Problem::new("least_squares").with("A", dense(a)).with("y", dense(y))
}

fn with_columns(a: &Matrix, factors: &[f64]) -> Matrix {
    Matrix::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] * factors[j])
}

/// The least objective, for well-conditioned columns.
fn least(a: &Matrix, y: &Matrix) -> f64 {
    let q = a.clone().qr().q();
    (y - &q * q.ad_mul(y)).norm_squared() / 2.0
}

/// Every method either reaches `least` or does not claim to. Those in `able` reach it.
#[track_caller]
fn assert_honest(problem: &Problem, least: f64, able: &str) {
    for method in ["direct", "lsmr", "cg", "gradient", "heavy_ball", "nesterov"] {
        let mut limited = settings(method);
        limited.max_iterations = 500;
        let solution = problem.solve(&limited).unwrap();
        match solution.status {
            Status::Converged => assert_close(solution.objective, least, 2e-6),
            status => assert!(!able.contains(method), "{method}: {status:?}"),
        }
    }
}

#[test]
fn a_slope_is_found_on_timestamps() {
    let seconds = Matrix::from_fn(200, 2, |i, j| C64::from(if j == 0 { 1.0 } else { 60.0 * i as f64 }));
    let y = &seconds * real(&[3.0, 2e-3], 2) + times(&Random::new(11, false).matrix(200, 1), 0.1);
    let a = Matrix::from_fn(200, 2, |i, j| seconds[(i, j)] + 1.7e9 * j as f64);
    let time = centred(&seconds.columns(1, 1).into());
    let solution = converged(&problem(&a, &y), &settings("auto"));
    assert_close(output(&solution, "x")[1].re, time.dotc(&y).re / time.norm_squared(), 1e-13);
    assert!(solution.warnings.is_empty());
    assert_honest(&problem(&a, &y), least(&seconds, &y), "direct lsmr");
}

#[test]
fn no_method_stops_early_on_uncentred_columns() {
    let (mut random, spread, mean) =
        (Random::new(0, false), [0.0, 0.3, 0.012, 0.015, 1200.0], [1.0, 2013.0, 25.0, 121.5, 1100.0]);
    let mut z = random.matrix(400, 5);
    z.column_mut(0).fill(C64::ONE);
    let a = Matrix::from_fn(400, 5, |i, j| z[(i, j)] * spread[j] + mean[j]);
    let y = &z * real(&[38.0, 1.0, 3.0, -1.0, -5.0], 5) + times(&random.matrix(400, 1), 8.0);
    assert_honest(&problem(&a, &y), least(&z, &y), "direct lsmr");
}

#[test]
fn a_quadratic_in_large_units_has_the_digits_of_a_scaled_solve() {
    let a = Matrix::from_fn(20, 3, |i, j| C64::from((1.5e5 * (i + 1) as f64).powi(j as i32)));
    let want = real(&[6.7e-4, 7.3e-7, -3.2e-15], 3);
    let x = output(&converged(&problem(&a, &(&a * &want)), &settings("auto")), "x");
    (0..3).for_each(|j| assert_close(x[j].re, want[j].re, 1e-12));
}

/// The data are integers, and the residual is a difference of high order, which no polynomial of this degree can fit.
#[test]
fn refinement_recovers_a_polynomial_under_a_large_residual() {
    for degree in [2, 5, 9] {
        let a = Matrix::from_fn(25, degree + 1, |i, j| C64::from((i as u64 + 10).pow(j as u32) as f64));
        let (mut y, mut binomial) = (&a * Matrix::repeat(degree + 1, 1, C64::ONE), 1000.0);
        for i in 0..=degree + 1 {
            y[i] += binomial;
            binomial = -binomial * (degree + 1 - i) as f64 / (i + 1) as f64;
        }
        let x = output(&converged(&problem(&a, &y), &settings("auto")), "x");
        // The constant term is 1e-14 of the largest y, so a solve without refinement gets next to none of its digits.
        x.iter().for_each(|x| assert_close(x.re, 1.0, 1e-13));
    }
}

#[test]
fn the_units_of_the_columns_change_neither_the_verdict_nor_the_fit() {
    for seed in 0..24 {
        let mut random = Random::new(seed, seed % 4 == 3);
        let (a, y) = (random.matrix(40, 9), random.matrix(40, 1));
        let factors: Vec<f64> = (0..9).map(|_| 1e12f64.powf(random.uniform())).collect();
        let scaled = with_columns(&a, &factors);
        assert_honest(&problem(&scaled, &y), least(&a, &y), "direct lsmr");

        let want = random.matrix(9, 1);
        for method in ["direct", "lsmr"] {
            let x = output(&converged(&problem(&scaled, &(&a * &want)), &settings(method)), "x");
            assert_near(&with_columns(&x.transpose(), &factors), &want.transpose(), 1e-10);
        }
    }
}

/// Each column is there twice, in units of its own. The shortest solution shares a coefficient in proportion to them.
#[test]
fn the_shortest_solution_is_that_in_the_units_given() {
    for seed in 0..24 {
        let mut random = Random::new(seed, seed % 4 == 3);
        let (m, n) = [(30, 6), (6, 6), (90, 60)][seed as usize % 3];
        let (base, want) = (random.matrix(m, n), random.matrix(n, 1));
        let factors: Vec<f64> = (0..2 * n).map(|_| 1e12f64.powf(random.uniform())).collect();
        let a = Matrix::from_fn(m, 2 * n, |i, j| base[(i, j % n)] * factors[j]);
        let solution = converged(&problem(&a, &(&base * &want)), &settings("auto"));
        let shortest = Matrix::from_fn(2 * n, 1, |j, _| {
            want[j % n] * factors[j] / factors[j % n].hypot(factors[j % n + n]).powi(2)
        });
        assert_near(&output(&solution, "x"), &shortest, 1e-8);
        assert_eq!((solution.summary["rank"].as_u64(), solution.warnings.len()), (Some(n as u64), usize::from(m > n)));
    }
}

#[test]
fn a_matrix_of_zeros_has_rank_zero() {
    for method in ["direct", "lsmr", "cg"] {
        let solution = converged(&problem(&Matrix::zeros(3, 2), &real(&[1.0, 2.0, 3.0], 3)), &settings(method));
        assert_eq!((nonzeros(&output(&solution, "x")), solution.summary["rank"].as_u64()), (0, Some(0)));
    }
}

/// Too large to factor: the indicators of 400 levels, and a column of times. `origin` does not change their span.
fn levels_and_times(origin: f64, unit: f64, has_intercept: bool) -> Problem {
    let (m, levels, mut random) = (4000, 400, Random::new(3, false));
    let times: Vec<f64> = (0..m).map(|_| random.uniform()).collect();
    let y: Vec<f64> = (0..m).map(|i| (i % levels % 7) as f64 + 5.0 * times[i] + random.gaussian().re).collect();
    let row = |i: usize| {
        [(i, i % levels, 1.0), (i, levels, origin + unit * times[i]), (i, levels + 1, f64::from(has_intercept))]
    };
    let a = Array::from_triplets([m, levels + 2], (0..m).flat_map(row)).unwrap();
    Problem::new("least_squares").with("A", a).with("y", y)
}

#[test]
fn a_large_sparse_matrix_is_judged_without_a_factorisation() {
    let plain = converged(&levels_and_times(0.0, 1.0, false), &settings("auto"));
    assert_eq!(plain.method, "lsmr");
    for (origin, unit) in [(0.0, 1e12), (0.0, 1e-12), (1.7e9, 1e3)] {
        let problem = levels_and_times(origin, unit, false);
        let solution = converged(&problem, &settings("auto"));
        assert_close(solution.objective, plain.objective, 2e-6);
        assert!(solution.iterations < 30 && solution.warnings.is_empty(), "{}", solution.iterations);
        let by_cg = problem.solve(&settings("cg")).unwrap();
        assert!(by_cg.status != Status::Converged || by_cg.objective < plain.objective * (1.0 + 2e-6));
    }

    // The shortest solution is orthogonal to the null vector (1, …, 1, 0, −1).
    let solution = converged(&levels_and_times(0.0, 100.0, true), &settings("auto"));
    let x = output(&solution, "x");
    assert_close(x.rows(0, 400).sum().re, x[401].re, 1e-8);
    assert!(solution.warnings.is_empty());
    assert_close(converged(&levels_and_times(0.0, 1e12, true), &settings("auto")).objective, plain.objective, 2e-6);
}

#[test]
fn the_default_converges_on_awkward_tables_of_any_shape() {
    let mut failures = Vec::new();
    for seed in 0..600 {
        let mut random = Random::new(seed, false);
        let [m, n] = [0; 2].map(|_| (4.0 * 25f64.powf(random.uniform())) as usize);
        let (z, shared) = (random.matrix(m, n), random.matrix(m, 1));
        let draws: Vec<f64> = (0..n).map(|_| random.uniform()).collect();
        let a = Matrix::from_fn(m, n, |i, j| match seed % 5 {
            0 => z[(i, j)] * 1e12f64.powf(draws[j]),
            1 => z[(i, j)] * 1e-4 + shared[i],
            2 => z[(i, (draws[j] * n as f64) as usize)],
            3 if j < 4 => C64::from(f64::from(j == 3 || i % 3 == j)),
            _ => z[(i, j)] + 1e5f64.powf(draws[j]),
        });
        let solution = problem(&a, &random.matrix(m, 1)).solve(&settings("auto")).unwrap();
        if solution.status != Status::Converged || solution.warnings.iter().any(|text| text.contains("shortest")) {
            failures.push((seed, m, n, solution.status));
        }
    }
    assert_eq!(failures, []);
}
