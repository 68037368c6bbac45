//! The four forms of low-rank recovery, which completion, sensing and blind deconvolution share.

use std::sync::Arc;

use faer::Mat;

use crate::error::Result;
use crate::fields::Fields;
use crate::function::{Ball, L1Ball, Sparsity};
use crate::linalg::partial_svd::leading_part;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, spectral_norm, vector};
use crate::method::frank_wolfe::FrankWolfe;
use crate::method::low_rank::{Als, FactoredMethod, Factors, LowRankModel, RankOneVertices};
use crate::method::proximal_gradient::{Options, ProximalGradient};
use crate::method::{
    Algorithm, MethodInfo, Terms, admm, augmented_lagrangian, choose, frank_wolfe, interior_point, proximal_gradient,
};
use crate::operator::{Access, Measure};
use crate::prepare::arrays;
use crate::problem::whole_matrix::WholeMatrix;
use crate::run::{Driver, Factored};
use crate::{Array, Settings, Solution, Status, function, linalg, operator};

/// The most entries of a matrix that the `epsilon` form, which holds it whole, takes on.
pub const MOST_DENSE: usize = 1 << 24;

/// The most entries for the interior-point method, which has a variable for each.
const MOST_INTERIOR: usize = 2500;

#[derive(Debug, Clone, Copy)]
pub enum Form {
    Lambda(f64),
    Ratio(f64),
    Epsilon(f64),
    Tau(f64),
    Rank(usize),
}

/// The form and the method, checked.
pub struct Recovery<T> {
    shape: (usize, usize),
    form: Form,
    /// A bound on the rank, beside a `λ`.
    pub most_rank: Option<usize>,
    name: &'static str,
    way: Way,
    gradient: Options,
    line_search: bool,
    /// For the whole matrix.
    algorithm: Option<Algorithm<T>>,
    start: Option<Array>,
}

/// Measurements in the solver's units.
pub struct Measurements<'a, T> {
    pub measure: Arc<dyn Measure<T>>,
    /// The same map on the whole matrix, by columns.
    pub operator: &'a dyn Fn() -> operator::Shared<T>,
    pub y: Arc<[T]>,
    pub y_unit: f64,
    pub a_unit: f64,
    /// Whether the solver's matrix is the transpose of the user's.
    pub transposed: bool,
}

/// The answer, in the user's units and orientation.
pub struct Recovered<T> {
    pub solution: Solution,
    pub svd: Svd<T>,
    pub dual: Option<Vec<T>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Als,
    Fista,
    Ista,
    FrankWolfe,
    Admm,
    Alm,
    Iht,
    InteriorPoint,
}

const ALS: MethodInfo = MethodInfo::new("als", "Alternating least squares on the factors. For lambda and rank.", &[]);

pub fn methods() -> Vec<(MethodInfo, Way)> {
    vec![
        (ALS, Way::Als),
        (proximal_gradient::fista::<f64>().info, Way::Fista),
        (proximal_gradient::ista::<f64>().info, Way::Ista),
        (frank_wolfe::spec::<f64>().info, Way::FrankWolfe),
        (admm::spec::<f64>().info, Way::Admm),
        (augmented_lagrangian::spec::<f64>().info, Way::Alm),
        (MethodInfo::new("iht", "Projected gradient on the matrices of the given rank.", &[]), Way::Iht),
        (interior_point::spec::<f64>().info, Way::InteriorPoint),
    ]
}

impl<T: Scalar> Recovery<T> {
    /// `for_lambda` is the default method of the penalised form.
    pub fn new(
        settings: &Settings,
        shape: (usize, usize),
        (form, most_rank): (Form, Option<usize>),
        for_lambda: Way,
        start: Option<Array>,
    ) -> Result<Self> {
        use Way::*;
        let (default, able, reason): (_, &[Way], _) = match form {
            _ if most_rank.is_some() => (Als, &[Als], "does not serve lambda with rank"),
            Form::Lambda(_) | Form::Ratio(_) => {
                (for_lambda, &[Als, Fista, Ista, InteriorPoint], "does not serve the lambda form")
            }
            Form::Epsilon(_) => (Admm, &[Admm, Alm, InteriorPoint], "does not serve the epsilon form"),
            Form::Tau(_) => (Fista, &[Fista, Ista, FrankWolfe, InteriorPoint], "does not serve the tau form"),
            Form::Rank(_) => (Als, &[Als, Iht], "does not serve the rank form"),
        };
        let default = methods().into_iter().find(|(_, way)| *way == default).map_or(ALS, |(info, _)| info);
        let is_small = shape.0.saturating_mul(shape.1) <= MOST_INTERIOR;
        let obstacle = |way: &Way| match *way {
            way if !able.contains(&way) => Some(reason),
            InteriorPoint if !is_small => Some("would factor too large a matrix"),
            _ => None,
        };
        let ((info, way), options) =
            (choose(settings, methods(), default, obstacle)?, Fields::options(&settings.options));
        let (gradient, line_search) = (Options::read(&options, way == Fista)?, frank_wolfe::line_search(&options)?);
        let spec = match way {
            Admm => Some(admm::spec()),
            Alm => Some(augmented_lagrangian::spec()),
            InteriorPoint => Some(interior_point::spec()),
            Als | Fista | Ista | FrankWolfe | Iht => {
                (settings.method == "auto" && obstacle(&InteriorPoint).is_none()).then(interior_point::spec)
            }
        };
        let terms =
            Terms::new(Ball { radius: 0.0, reference: 1.0 }, Sparsity::l1(1.0), Access::implicit(1, shape.0 * shape.1));
        let algorithm = spec.map(|spec| Algorithm::new(spec, settings, &terms)).transpose()?;
        Ok(Self { shape, form, most_rank, name: info.name, way, gradient, line_search, algorithm, start })
    }

    /// The same with this `λ`, and with `start` unless the user gave one.
    pub fn at(self, lambda: f64, start: Option<Array>) -> Self {
        Self { form: Form::Lambda(lambda), start: self.start.or(start), ..self }
    }

    /// About how many numbers a solve holds, given how many are measured. An unknown rank is taken for 50.
    pub fn memory(&self, measured: usize) -> f64 {
        let (m, n) = (self.shape.0 as f64, self.shape.1 as f64);
        let rank = if let Form::Rank(rank) = self.form { Some(rank) } else { self.most_rank };
        let rank = rank.map_or(m.min(n).min(50.0), |rank| rank as f64 + 8.0);
        15.0 * measured as f64
            + if self.algorithm.is_some() {
                (20.0 + 3.0 * if m * n <= MOST_INTERIOR as f64 { m * n } else { 0.0 }) * m * n
            } else {
                16.0 * (m + n) * rank
            }
    }

    /// The start, in the user's units and orientation.
    fn start(&self) -> Svd<T> {
        let ((m, n), Some(start)) = (self.shape, &self.start) else { return Svd::zero(self.shape.0, self.shape.1) };
        let values = arrays::dense::<T>(start);
        if start.shape()[0] == m {
            return leading_part(&values, m);
        }
        let (left, right) = linalg::matrix::view(&values, m + n).split_at_row(m);
        Svd::of_product(left, right)
    }

    pub fn solve(&self, driver: &mut Driver, data: Measurements<T>) -> Result<Recovered<T>> {
        let x_unit = data.y_unit / data.a_unit;
        let turned = |mut svd: Svd<T>, unit: f64| {
            vector::scale(unit, &mut svd.s);
            let conjugate = |a: &Mat<T>| Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].conjugate());
            if data.transposed { Svd { u: conjugate(&svd.v), v: conjugate(&svd.u), s: svd.s } } else { svd }
        };
        let start = if vector::norm(&data.y) > 0.0 { self.start() } else { Svd::zero(self.shape.0, self.shape.1) };
        let (start, to_user) = (turned(start, 1.0 / x_unit), |svd: &Svd<T>| turned(svd.clone(), x_unit));
        let Recovered { mut solution, svd, dual } = match (&self.algorithm, self.form) {
            (Some(algorithm), Form::Epsilon(epsilon)) => {
                WholeMatrix { penalty: Arc::new(Sparsity::l1(1.0)), epsilon: Some(epsilon) }
                    .solve(driver, &data, algorithm, &start, to_user)?
            }
            _ => self.solve_factored(driver, &data, start, to_user)?,
        };
        let svd = turned(svd, x_unit);
        solution.note("rank", svd.s.len());
        solution.note("nuclear_norm", svd.s.iter().sum::<f64>() + 0.0);
        if let Form::Rank(rank) = self.form
            && let freedom = rank * (self.shape.0 + self.shape.1 - rank)
            && freedom > data.y.len()
        {
            solution.warnings.push(format!(
                "rank {rank} has {freedom} degrees of freedom and there are {} observations, so many matrices fit \
                 them; give a lower rank, or add lambda",
                data.y.len()
            ));
        }
        Ok(Recovered { solution, svd, dual })
    }

    fn solve_factored(
        &self,
        driver: &mut Driver,
        data: &Measurements<T>,
        start: Svd<T>,
        to_user: impl Fn(&Svd<T>) -> Svd<T>,
    ) -> Result<Recovered<T>> {
        let (lambda_unit, (m, n)) = (data.y_unit * data.a_unit, data.measure.size());
        // An interruption here is met again at the first step.
        let lambda_max = || {
            spectral_norm::upper_bound(&*data.measure.back(&data.y), Mat::zeros(n, 0).as_ref(), 1e-9, 300, &driver.stop)
                .unwrap_or(1.0)
        };
        let (lambda, lambda_max) = match self.form {
            Form::Lambda(lambda) => ((lambda / lambda_unit).clamp(1e-150, 1e150), None),
            Form::Ratio(ratio) => {
                Some(lambda_max()).map(|most| ((ratio * most).clamp(1e-150, 1e150), Some(most))).unwrap_or_default()
            }
            _ => (0.0, None),
        };
        let radius = if let Form::Tau(tau) = self.form { (tau * data.a_unit / data.y_unit).min(1e150) } else { 0.0 };
        let (penalty, rank): (Option<function::Shared<f64>>, _) = match self.form {
            Form::Rank(rank) => (None, rank),
            Form::Tau(_) => (Some(Arc::new(L1Ball { radius })), m.min(n)),
            _ => (Some(Arc::new(Sparsity::l1(lambda))), self.most_rank.unwrap_or(m.min(n))),
        };
        let whole = penalty.clone().map(|penalty| WholeMatrix { penalty, epsilon: None }).zip(self.algorithm.as_ref());
        let model = LowRankModel { measure: data.measure.clone(), y: data.y.clone(), penalty, rank };
        let mut values = start.s.clone();
        model.shrink(&mut values, 0.0);
        let start = start.with_values(values);
        let mut recovered = match (self.method(&model, lambda, radius, &start, data.a_unit), whole) {
            (None, Some((whole, algorithm))) => whole.solve(driver, data, algorithm, &start, to_user)?,
            (None, None) => unreachable!("a method that holds the whole matrix has an algorithm, and a convex form"),
            (Some(method), whole) => {
                let mut run = Factored::new(model, method, driver.limits.tolerance);
                let mut drive = |driver: &mut Driver| {
                    driver.drive(self.name, &mut run, data.y_unit.powi(2), |run| stacked(&to_user(run.svd())))
                };
                let budget = whole
                    .as_ref()
                    .and_then(|(whole, algorithm)| whole.steps_worth(data, algorithm, driver.limits.tolerance));
                let (mut solution, is_unfinished) = driver.for_steps(budget, &mut drive)?;
                let mut second = None;
                if let Some((whole, algorithm)) = whole.filter(|_| is_unfinished) {
                    second = Some(whole.solve(driver, data, algorithm, &start, &to_user)?)
                        .filter(|second| second.solution.status == Status::Converged);
                    solution = if second.is_none() { drive(driver)? } else { solution };
                }
                second.unwrap_or_else(|| {
                    let (svd, dual) = run.into_points(data.y_unit);
                    Recovered { solution, svd, dual }
                })
            }
        };
        if lambda > 0.0 {
            recovered.solution.note("lambda", lambda * lambda_unit);
        }
        lambda_max.inspect(|most| recovered.solution.note("lambda_max", most * lambda_unit));
        Ok(recovered)
    }

    /// `None` for a method that does not work on factors.
    fn method(
        &self,
        model: &LowRankModel<T>,
        lambda: f64,
        radius: f64,
        start: &Svd<T>,
        a_unit: f64,
    ) -> Option<Box<dyn FactoredMethod<T>>> {
        let (model, start) = (model.clone(), start.clone());
        Some(match self.way {
            Way::Als => Box::new(Als::new(model, lambda, start)),
            Way::FrankWolfe => Box::new(FrankWolfe::new(RankOneVertices::new(model, radius, start), self.line_search)),
            // Under a bound on the rank, the prox is hard thresholding: that is `iht`.
            Way::Fista | Way::Ista | Way::Iht => {
                Box::new(ProximalGradient::new(Factors::new(model, start), self.gradient.in_units(a_unit.powi(2))))
            }
            Way::Admm | Way::Alm | Way::InteriorPoint => return None,
        })
    }
}

/// `U·diag(s)` above `V`, as a start takes them.
pub fn stacked<T: Scalar>(svd: &Svd<T>) -> Option<Array> {
    let (left, rank) = (svd.left(1.0), svd.s.len());
    let columns = (0..rank).flat_map(|k| left.col_as_slice(k).iter().chain(svd.v.col_as_slice(k)).copied());
    (rank > 0).then(|| arrays::array(vec![left.nrows() + svd.v.nrows(), rank], columns.collect()))
}

/// The outputs `U`, `s` and `V`. The zero matrix has the one singular value 0, so that no output is empty.
pub fn factor_outputs<T: Scalar>(svd: &Svd<T>) -> [Array; 3] {
    let side = |a: &Mat<T>| match a.ncols() {
        0 => arrays::array(vec![a.nrows(), 1], (0..a.nrows()).map(|i| T::from(f64::from(i == 0))).collect()),
        rank => arrays::array(vec![a.nrows(), rank], linalg::matrix::to_vec(a)),
    };
    [side(&svd.u), if svd.s.is_empty() { vec![0.0] } else { svd.s.clone() }.into(), side(&svd.v)]
}
