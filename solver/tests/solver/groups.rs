//! The group lasso on columns that are badly scaled or nearly collinear.

use pursuit_solver::{Array, Problem, Solution};

use crate::support::*;

/// Consecutive groups of one size.
#[derive(Clone)]
struct Grouped {
    a: Matrix,
    y: Matrix,
    size: usize,
    lambda: f64,
    l2: f64,
    nonnegative: bool,
}

impl Grouped {
    fn new(a: Matrix, y: Matrix, size: usize, lambda: f64) -> Self {
        Self { a, y, size, lambda, l2: 0.0, nonnegative: false }
    }

    fn lengths(&self, v: &Matrix) -> Vec<f64> {
        let allowed = v.map(|v| if self.nonnegative && v.re < 0.0 { C64::ZERO } else { v });
        (0..v.len()).step_by(self.size).map(|j| allowed.rows(j, self.size).norm()).collect()
    }

    /// Solves within `most` iterations, and checks the gap.
    #[track_caller]
    fn check(&self, store: fn(&Matrix) -> Array, most: u64) -> Solution {
        let labels: Vec<f64> = (0..self.a.ncols()).map(|j| (j / self.size) as f64).collect();
        let problem = Problem::new("lasso").with("A", store(&self.a)).with("y", dense(&self.y));
        let problem = problem.with("groups", Array::from(labels)).with("lambda", self.lambda).with("l2", self.l2);
        let solution = converged(&problem.with("nonnegative", self.nonnegative), &settings("cd"));
        assert!(solution.iterations <= most, "{} iterations", solution.iterations);

        let (x, u) = (output(&solution, "x"), output(&solution, "dual"));
        let penalty = self.lambda * self.lengths(&x).iter().sum::<f64>() + self.l2 * x.norm_squared() / 2.0;
        let mut dual = u.dotc(&self.y).re - u.norm_squared() / 2.0;
        for excess in self.lengths(&self.a.ad_mul(&u)).iter().map(|length| (length - self.lambda).max(0.0)) {
            match self.l2 {
                0.0 => assert!(excess <= 1e-7 * self.lambda, "the dual point is infeasible by {excess:e}"),
                l2 => dual -= excess * excess / (2.0 * l2),
            }
        }
        assert_certified(&solution, 1e-6, [(&self.y - &self.a * &x).norm_squared() / 2.0 + penalty, dual, 0.0, 0.0]);
        solution
    }
}

#[test]
fn a_group_of_a_small_and_a_large_column_is_solved_at_once() {
    let a = real(&[3.0, 6e4, -9.0, 6e4, -1.0, 0.0, 2.0, -4e4], 4);
    Grouped::new(a, real(&[9.0, -8.0, -4.0, -2.0], 4), 2, 1.0).check(dense, 2);
}

#[test]
fn columns_may_differ_in_size_by_a_million() {
    for seed in 0..24 {
        let mut random = Random::new(seed, seed % 4 == 3);
        let (m, n) = [(60, 24), (15, 40), (24, 24)][seed as usize % 3];
        let mut a = random.matrix(m, n);
        a.column_iter_mut().for_each(|mut column| column *= C64::from(1e6f64.powf(random.uniform())));
        let plain = Grouped::new(a, random.matrix(m, 1), 4, 30.0);
        plain.check(dense, 25);
        plain.check(sparse, 25);
        Grouped { l2: 5.0, ..plain.clone() }.check(dense, 25);
        if seed % 4 != 3 {
            Grouped { nonnegative: true, ..plain }.check(dense, 25);
        }
    }
}

#[test]
fn groups_may_be_correlated_with_each_other_and_hold_equal_or_empty_columns() {
    for complex in [false, true] {
        let mut random = Random::new(30, complex);
        let mut a = random.matrix(200, 5) * random.matrix(5, 96) + times(&random.matrix(200, 96), 1e-2);
        let first = a.column(0).clone_owned();
        a.set_column(1, &first);
        a.column_mut(9).fill(C64::ZERO);
        let solution = Grouped::new(a, random.matrix(200, 1), 8, 0.05).check(dense, 10);
        let x = output(&solution, "x");
        assert!(x[9].norm() <= 1e-9 * peak(&x) && (x[0] - x[1]).norm() <= 1e-3 * peak(&x));
    }
}

#[test]
fn a_free_group_of_nearly_collinear_columns_is_projected_out() {
    let mut random = Random::new(20, false);
    let free = random.matrix(80, 1) * Matrix::repeat(1, 12, C64::ONE) + times(&random.matrix(80, 12), 1e-4);
    let rest = random.matrix(80, 9);
    let y = free.columns(0, 1) + rest.columns(0, 3) * Matrix::repeat(3, 1, C64::ONE) + random.matrix(80, 1);
    let q = centred(&free).qr().q();
    let project = |b: &Matrix| centred(b) - &q * q.ad_mul(b);
    let least = Grouped::new(project(&rest), project(&y), 3, 10.0).check(dense, 3).objective;

    let a = Matrix::from_fn(80, 21, |i, j| if j < 12 { free[(i, j)] } else { rest[(i, j - 12)] });
    let labels: Vec<f64> = (0..21).map(|j| f64::from(j.max(9) / 3)).collect();
    let problem = Problem::new("lasso").with("A", dense(&a)).with("y", dense(&y)).with("groups", Array::from(labels));
    let problem = problem.with("weights", Array::from(vec![0.0, 1.0, 1.0, 1.0])).with("intercept", true);
    let solution = converged(&problem.with("lambda", 10.0), &settings("auto"));
    assert!(solution.iterations <= 4, "{} iterations", solution.iterations);
    assert_close(solution.objective, least, 2e-6);
}
