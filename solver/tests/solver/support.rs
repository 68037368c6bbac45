//! Seeded problems, and a certificate that shares no code with the solver's.

use nalgebra::{Complex, DMatrix};
use pursuit_solver::{Array, Control, Problem, Progress, Settings, Solution, Status, Value};

pub type C64 = Complex<f64>;
/// Real data is held as complex too, so that each check is written once.
pub type Matrix = DMatrix<C64>;

pub struct Random(fastrand::Rng, bool);

impl Random {
    pub fn new(seed: u64, complex: bool) -> Self {
        Self(fastrand::Rng::with_seed(seed), complex)
    }

    pub fn uniform(&mut self) -> f64 {
        self.0.f64()
    }

    pub fn gaussian(&mut self) -> C64 {
        let value = C64::from_polar((-2.0 * (1.0 - self.0.f64()).ln()).sqrt(), std::f64::consts::TAU * self.0.f64());
        if self.1 { value } else { value.re.into() }
    }

    pub fn matrix(&mut self, m: usize, n: usize) -> Matrix {
        Matrix::from_fn(m, n, |_, _| self.gaussian())
    }

    /// `k` entries of size from 1 to 2.
    pub fn spikes(&mut self, n: usize, k: usize) -> Matrix {
        let mut x = Matrix::zeros(n, 1);
        for j in self.0.choose_multiple(0..n, k) {
            let value = self.gaussian();
            x[j] = value / value.norm() * (1.0 + self.uniform());
        }
        x
    }
}

pub fn real(values: &[f64], rows: usize) -> Matrix {
    Matrix::from_row_iterator(rows, values.len() / rows, values.iter().map(C64::from))
}

pub fn times(a: &Matrix, factor: f64) -> Matrix {
    a * C64::from(factor)
}

pub fn dense(a: &Matrix) -> Array {
    if a.iter().all(|value| value.im == 0.0) { a.map(|value| value.re).into() } else { a.clone().into() }
}

/// The entries that `is_stored` picks, as a sparse array.
pub fn stored(a: &Matrix, is_stored: impl Fn(usize, usize) -> bool) -> Array {
    let (m, n) = a.shape();
    let entries = (0..m * n).map(|k| (k % m, k / m, a[k])).filter(|&(i, j, _)| is_stored(i, j));
    match dense(a).is_complex() {
        true => Array::from_complex_triplets([m, n], entries),
        false => Array::from_triplets([m, n], entries.map(|(i, j, value)| (i, j, value.re))),
    }
    .unwrap()
}

pub fn sparse(a: &Matrix) -> Array {
    stored(a, |i, j| a[(i, j)] != C64::ZERO)
}

pub fn l1(x: &Matrix) -> f64 {
    x.iter().map(|value| value.norm()).sum()
}

pub fn peak(x: &Matrix) -> f64 {
    x.iter().map(|value| value.norm()).fold(0.0, f64::max)
}

pub fn nonzeros(x: &Matrix) -> usize {
    x.iter().filter(|&&value| value != C64::ZERO).count()
}

pub fn output(solution: &Solution, name: &str) -> Matrix {
    solution.output(name).unwrap_or_else(|| panic!("no output {name}")).to_complex_matrix().unwrap()
}

#[track_caller]
pub fn assert_near(got: &Matrix, want: &Matrix, tolerance: f64) {
    let error = (got - want).norm();
    assert!(error <= tolerance * want.norm(), "off by {error:e}, of {:e}", want.norm());
}

#[track_caller]
pub fn assert_close(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance * want.abs(), "{got:e} is not {want:e}");
}

/// The tolerance that a method can be held to: the sublinear ones reach only a few digits.
pub fn settings(method: &str) -> Settings {
    let mut settings = Settings::default();
    settings.method = method.into();
    settings.tolerance = match method {
        "subgradient" | "svt" => 1e-2,
        "frank_wolfe" | "dual" => 1e-3,
        "bundle" | "continuation" => 1e-4,
        _ => 1e-6,
    };
    settings
}

pub fn precise(method: &str, tolerance: f64) -> Settings {
    let mut settings = settings(method);
    settings.tolerance = tolerance;
    settings
}

pub fn with_option(mut settings: Settings, name: &str, value: impl Into<Value>) -> Settings {
    settings.options.insert(name.into(), value.into());
    settings
}

#[track_caller]
pub fn converged(problem: &Problem, settings: &Settings) -> Solution {
    let solution = problem.solve(settings).unwrap();
    assert_eq!(solution.status, Status::Converged, "{} at gap {:?}", solution.method, solution.relative_gap);
    assert!(settings.method == "auto" || settings.method == solution.method);
    solution
}

pub fn history(problem: &Problem, settings: &Settings) -> (Solution, Vec<Progress>) {
    let mut events = Vec::new();
    let solution = problem.solve_with(settings, Control::default().on_iteration(|event| events.push(event.clone())));
    (solution.unwrap(), events)
}

/// Checks the reported objective, and that the true one and the dual value meet the tolerance.
#[track_caller]
pub fn assert_certified(solution: &Solution, tolerance: f64, [objective, dual, infeasibility, at_zero]: [f64; 4]) {
    let size = objective.abs().max(1e-8 * at_zero);
    assert!(
        (solution.objective - objective).abs() <= 1e-7 * size,
        "{}: {} for {objective}",
        solution.method,
        solution.objective
    );
    assert!(
        (objective - dual).abs() <= 1.01 * tolerance * size,
        "{}: gap {:e}",
        solution.method,
        (objective - dual) / size
    );
    assert!(infeasibility <= 1.01 * tolerance, "{}: infeasibility {infeasibility:e}", solution.method);
}

/// The three forms of a sparse or low-rank problem.
#[derive(Debug, Clone, Copy)]
pub enum Form {
    Lambda(f64),
    Epsilon(f64),
    Tau(f64),
}

impl Form {
    /// The values for [`assert_certified`], given the norm of `x` and the dual norm of `Aᴴu`.
    pub fn values(self, y: &Matrix, residual: f64, norm: f64, u: &Matrix, dual_norm: f64) -> [f64; 4] {
        let (gain, squares, at_zero) = (u.dotc(y).re, u.norm_squared() / 2.0, y.norm_squared() / 2.0);
        let excess = |value: f64, bound: f64, size: f64| if value > bound { (value - bound) / size } else { 0.0 };
        match self {
            Self::Lambda(lambda) => {
                assert!(dual_norm <= lambda * (1.0 + 1e-9), "the dual point is infeasible: {dual_norm} > {lambda}");
                [residual.powi(2) / 2.0 + lambda * norm, gain - squares, 0.0, at_zero]
            }
            Self::Epsilon(epsilon) => {
                assert!(dual_norm <= 1.0 + 1e-7, "the dual point is infeasible: {dual_norm} > 1");
                [norm, gain - epsilon * u.norm(), excess(residual, epsilon, y.norm()), 0.0]
            }
            Self::Tau(tau) => {
                [residual.powi(2) / 2.0, gain - squares - tau * dual_norm, excess(norm, tau, tau), at_zero]
            }
        }
    }
}

/// A vector problem.
#[derive(Clone)]
pub struct Case {
    pub a: Matrix,
    pub y: Matrix,
    pub form: Form,
}

impl Case {
    /// A 30 × 70 Gaussian matrix and four spikes, with this much noise. The form is still to be set.
    pub fn planted(seed: u64, complex: bool, noise: f64) -> (Self, Matrix) {
        let mut random = Random::new(seed, complex);
        let (a, x) = (random.matrix(30, 70), random.spikes(70, 4));
        let y = &a * &x + times(&random.matrix(30, 1), noise);
        (Self { a, y, form: Form::Epsilon(noise * 30f64.sqrt()) }, x)
    }

    pub fn lasso(seed: u64, complex: bool) -> Self {
        Self::planted(seed, complex, 0.1).0.at_ratio(0.1)
    }

    pub fn at_ratio(self, ratio: f64) -> Self {
        Self { form: Form::Lambda(ratio * peak(&self.a.ad_mul(&self.y))), ..self }
    }

    pub fn problem(&self) -> Problem {
        let problem = match self.form {
            Form::Lambda(lambda) => Problem::new("lasso").with("lambda", lambda),
            Form::Epsilon(0.0) => Problem::new("basis_pursuit"),
            Form::Epsilon(epsilon) => Problem::new("bpdn").with("epsilon", epsilon),
            Form::Tau(tau) => Problem::new("l1_ball").with("tau", tau),
        };
        problem.with("A", dense(&self.a)).with("y", dense(&self.y))
    }

    pub fn values(&self, x: &Matrix, u: &Matrix) -> [f64; 4] {
        self.form.values(&self.y, (&self.y - &self.a * x).norm(), l1(x), u, peak(&self.a.ad_mul(u)))
    }

    /// Solves `problem`, which states this case, and checks the certificate.
    #[track_caller]
    pub fn check(&self, problem: &Problem, settings: &Settings) -> Solution {
        let solution = converged(problem, settings);
        assert_certified(
            &solution,
            settings.tolerance,
            self.values(&output(&solution, "x"), &output(&solution, "dual")),
        );
        solution
    }

    #[track_caller]
    pub fn certify(&self, method: &str) -> Solution {
        self.check(&self.problem(), &settings(method))
    }

    /// Certifies each of `methods`, and checks that they reach the same optimum.
    #[track_caller]
    pub fn agree(&self, methods: &str) {
        let optimum = self.certify("auto").objective;
        for method in methods.split_whitespace() {
            let slack = 1e-14 * self.y.norm_squared() + 20.0 * settings(method).tolerance * optimum;
            assert!((self.certify(method).objective - optimum).abs() <= slack, "{method} disagrees");
        }
    }
}

/// The diabetes data: the features, and the response.
pub fn diabetes() -> (Matrix, Matrix) {
    let lines = include_str!("../../../examples/data/diabetes.csv").lines().skip(1);
    let table =
        real(&lines.flat_map(|line| line.split(',')).map(|cell| cell.parse().unwrap()).collect::<Vec<_>>(), 442);
    (table.columns(0, 10).into(), table.columns(10, 1).into())
}

pub fn centred(a: &Matrix) -> Matrix {
    Matrix::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] - a.column(j).sum() / a.nrows() as f64)
}

pub fn unit_columns(a: &Matrix) -> Matrix {
    Matrix::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] / a.column(j).norm())
}

/// Through the eigenvalues of `[0, A; Aᴴ, 0]`, which are the singular values and their negatives.
fn signed_singular_values(a: &Matrix) -> nalgebra::DVector<f64> {
    let (m, n) = a.shape();
    let mut joined = Matrix::zeros(m + n, m + n);
    joined.view_mut((m, 0), (n, m)).copy_from(&a.adjoint());
    if dense(a).is_complex() {
        joined.symmetric_eigenvalues()
    } else {
        joined.map(|value| value.re).symmetric_eigenvalues()
    }
}

pub fn nuclear_norm(a: &Matrix) -> f64 {
    signed_singular_values(a).lp_norm(1) / 2.0
}

pub fn spectral_norm(a: &Matrix) -> f64 {
    signed_singular_values(a).max()
}
