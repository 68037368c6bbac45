//! The four forms of low-rank recovery, which completion, sensing and blind deconvolution share.

use std::sync::Arc;

use faer::Mat;

use crate::certificate::Model;
use crate::error::Result;
use crate::fields::Fields;
use crate::function::{Ball, L1Ball, Sparsity, Spectral};
use crate::linalg::partial_svd::leading_part;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, spectral_norm, vector};
use crate::method::frank_wolfe::FrankWolfe;
use crate::method::low_rank::{Als, FactoredMethod, Factors, LowRankModel, RankOneVertices};
use crate::method::proximal_gradient::{Options, ProximalGradient};
use crate::method::{
    Algorithm, Context, Member, MethodInfo, Terms, admm, augmented_lagrangian, choose, frank_wolfe, proximal_gradient,
};
use crate::operator::{Access, Measure};
use crate::prepare::arrays;
use crate::run::{Certified, Driver, Factored, Feasible};
use crate::{Array, Settings, Solution, function, linalg, operator};

/// The most entries of a matrix that the `epsilon` form, which holds it whole, takes on.
pub const MOST_DENSE: usize = 1 << 24;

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
    name: &'static str,
    way: Way,
    gradient: Options,
    line_search: bool,
    /// For the `epsilon` form.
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
    ]
}

impl<T: Scalar> Recovery<T> {
    /// `for_lambda` is the default method of the penalised form.
    pub fn new(
        settings: &Settings,
        shape: (usize, usize),
        form: Form,
        for_lambda: Way,
        start: Option<Array>,
    ) -> Result<Self> {
        use Way::*;
        let (default, able, reason): (_, &[Way], _) = match form {
            Form::Lambda(_) | Form::Ratio(_) => (for_lambda, &[Als, Fista, Ista], "does not serve the lambda form"),
            Form::Epsilon(_) => (Admm, &[Admm, Alm], "does not serve the epsilon form"),
            Form::Tau(_) => (Fista, &[Fista, Ista, FrankWolfe], "does not serve the tau form"),
            Form::Rank(_) => (Als, &[Als, Iht], "does not serve the rank form"),
        };
        let default = methods().into_iter().find(|(_, way)| *way == default).map_or(ALS, |(info, _)| info);
        let (info, way) = choose(settings, methods(), default, |way| (!able.contains(way)).then_some(reason))?;
        let options = Fields::options(&settings.options);
        let (gradient, line_search) = (Options::read(&options, way == Fista)?, frank_wolfe::line_search(&options)?);
        let spec = [(Admm, admm::spec()), (Alm, augmented_lagrangian::spec())].into_iter().find(|(own, _)| *own == way);
        let terms =
            Terms::new(Ball { radius: 0.0, reference: 1.0 }, Sparsity::l1(1.0), Access::implicit(1, shape.0 * shape.1));
        let algorithm = spec.map(|(_, spec)| Algorithm::new(spec, settings, &terms)).transpose()?;
        Ok(Self { shape, form, name: info.name, way, gradient, line_search, algorithm, start })
    }

    /// About how many numbers a solve holds, given how many are measured. An unknown rank is taken for 50.
    pub fn memory(&self, measured: usize) -> f64 {
        let (m, n) = (self.shape.0 as f64, self.shape.1 as f64);
        let rank = if let Form::Rank(rank) = self.form { rank as f64 + 8.0 } else { m.min(n).min(50.0) };
        12.0 * measured as f64 + if self.algorithm.is_some() { 20.0 * m * n } else { 16.0 * (m + n) * rank }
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
                solve_dense(driver, &data, algorithm, epsilon, start, to_user)?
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
                 them; give a lower rank, or lambda",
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
            _ => (Some(Arc::new(Sparsity::l1(lambda))), m.min(n)),
        };
        let model = LowRankModel { measure: data.measure.clone(), y: data.y.clone(), penalty, rank };
        let mut values = start.s.clone();
        model.shrink(&mut values, 0.0);
        let start = start.with_values(values);
        let method: Box<dyn FactoredMethod<T>> = match self.way {
            Way::Als => Box::new(Als::new(model.clone(), lambda, start)),
            Way::FrankWolfe => {
                Box::new(FrankWolfe::new(RankOneVertices::new(model.clone(), radius, start), self.line_search))
            }
            // Under a bound on the rank, the prox is hard thresholding: that is `iht`.
            Way::Fista | Way::Ista | Way::Iht => Box::new(ProximalGradient::new(
                Factors::new(model.clone(), start),
                self.gradient.in_units(data.a_unit.powi(2)),
            )),
            Way::Admm | Way::Alm => unreachable!("they serve only the form that holds the whole matrix"),
        };
        let mut run = Factored::new(model, method, driver.limits.tolerance);
        let mut solution =
            driver.drive(self.name, &mut run, data.y_unit.powi(2), |run| stacked(&to_user(run.svd())))?;
        if lambda > 0.0 {
            solution.note("lambda", lambda * lambda_unit);
        }
        lambda_max.inspect(|most| solution.note("lambda_max", most * lambda_unit));
        let (svd, dual) = run.into_points(data.y_unit);
        Ok(Recovered { solution, svd, dual })
    }
}

fn solve_dense<T: Scalar>(
    driver: &mut Driver,
    data: &Measurements<T>,
    algorithm: &Algorithm<T>,
    epsilon: f64,
    start: Svd<T>,
    to_user: impl Fn(&Svd<T>) -> Svd<T>,
) -> Result<Recovered<T>> {
    let ((m, n), a, tolerance) = (data.measure.size(), (data.operator)(), driver.limits.tolerance);
    let ball = Ball { radius: (epsilon / data.y_unit).min(1e150), reference: vector::norm(&data.y) };
    let penalty = Arc::new(Spectral::new((m, n), Arc::new(Sparsity::l1(1.0)), tolerance));
    let mut x = vector::zeros(m * n);
    if ball.radius < ball.reference {
        start.expand(&mut x);
    }
    let model = Model { a: a.clone(), y: data.y.clone(), loss: Arc::new(ball), penalty };
    let run = Certified::new(algorithm, &Context::new(a, tolerance, 1.0), model, x)
        .refreshing_every(if algorithm.is(augmented_lagrangian::spec()) { 1 } else { 5 });
    let (mut run, decompose) =
        (Feasible::new(run, tolerance), |run: &Feasible<T>| leading_part(&run.answer().x(m * n), m));
    let solution = driver
        .drive(algorithm.name(), &mut run, data.y_unit / data.a_unit, |run| stacked(&to_user(&decompose(run))))?;
    Ok(Recovered { solution, svd: decompose(&run), dual: Some(vector::scaled(1.0 / data.a_unit, &run.answer().dual)) })
}

/// `U·diag(s)` above `V`, as a start takes them.
fn stacked<T: Scalar>(svd: &Svd<T>) -> Option<Array> {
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
