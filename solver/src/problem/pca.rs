//! Robust and stable principal component analysis: a matrix as low-rank plus sparse.

use std::sync::Arc;

use crate::certificate::Model;
use crate::error::Result;
use crate::function::{Ball, SeparableSum, Sparsity, Spectral, Squared};
use crate::linalg::partial_svd::leading_part;
use crate::linalg::{Scalar, for_scalar, parallel, vector};
use crate::method::pca_admm::{Decomposition, PcaAdmm};
use crate::method::{
    Algorithm, Context, Member, MethodInfo, Spec, Terms, augmented_lagrangian, choose, dual_ascent, proximal_gradient,
    uzawa,
};
use crate::operator::{Access, Hstack, Identity, Selection};
use crate::prepare::arrays;
use crate::run::{Certified, Driver, Plan};
use crate::{Array, Settings, Solution, function, operator};

pub struct Pca {
    pub y: Array,
    pub start: Option<Array>,
    pub lambda: f64,
    /// `None` for robust PCA.
    pub mu: Option<f64>,
}

pub enum Way<T> {
    Admm,
    DualAscent,
    /// A method of the vector kinds, on `x = (L, S)`.
    Vectors(Spec<T>),
}

const ADMM: MethodInfo =
    MethodInfo::new("admm", "Alternating directions with partial SVDs: the inexact augmented Lagrangian method.", &[]);

pub fn methods<T: Scalar>(is_stable: bool) -> Vec<(MethodInfo, Way<T>)> {
    let growing = "Accelerated proximal gradient on a penalty that keeps growing.";
    let specs = match is_stable {
        true => vec![proximal_gradient::fista(), proximal_gradient::ista()],
        false => vec![
            augmented_lagrangian::spec(),
            augmented_lagrangian::continuation().known_as("fista", growing),
            uzawa::spec(),
        ],
    };
    let others = specs.into_iter().map(|spec| (spec.info, Way::Vectors(spec)));
    [(ADMM, Way::Admm)]
        .into_iter()
        .chain(others)
        .chain((!is_stable).then_some((dual_ascent::INFO, Way::DualAscent)))
        .collect()
}

impl Pca {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(self.y.is_complex(), Self::plan_as(self, settings))
    }

    fn plan_as<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let method = choose(settings, methods::<T>(self.mu.is_some()), ADMM, |_| None)?;
        if let Way::Vectors(spec) = &method.1 {
            Algorithm::new(spec.clone(), settings, &self.terms())?;
        }
        let (copies, own) = (if let Way::Admm = method.1 { 11.0 } else { 36.0 }, settings.clone());
        Ok(Plan::new::<T>(copies * self.y.size() as f64, settings, move |driver| solve(driver, &self, &own, method)))
    }

    fn terms<T: Scalar>(&self) -> Terms<T> {
        let (g, a) = (Sparsity::l1(self.lambda), Access::implicit(self.y.size(), 2 * self.y.size()));
        if self.mu.is_some() {
            Terms::new(Squared, g, a)
        } else {
            Terms::new(Ball { radius: 0.0, reference: 1.0 }, g, a)
        }
    }
}

/// The problem in the solver's units, and the unit of `Y`.
fn scaled<T: Scalar>(request: &Pca) -> (Decomposition<T>, f64) {
    let values = arrays::dense::<T>(&request.y);
    let is_missing = |value: &T| value.square().is_nan();
    let (y, is_missing): (Arc<[T]>, Arc<[bool]>) = match request.y.facts().has_missing {
        true => (
            values.iter().map(|y| if is_missing(y) { T::ZERO } else { *y }).collect(),
            values.iter().map(is_missing).collect(),
        ),
        false => (Arc::from(&values[..]), Arc::default()),
    };
    let (unit, mut y) = (arrays::unit_of(&y), y);
    Arc::get_mut(&mut y).into_iter().for_each(|y| vector::scale(1.0 / unit, y));
    let mu = request.mu.map(|mu| (mu * unit).clamp(1e-100, 1e100));
    (Decomposition { rows: request.y.shape()[0], y, is_missing, lambda: request.lambda, mu }, unit)
}

fn solve<T: Scalar>(
    mut driver: Driver,
    request: &Pca,
    settings: &Settings,
    (info, way): (MethodInfo, Way<T>),
) -> Result<Solution> {
    let (problem, unit) = scaled::<T>(request);
    let (y, rows) = (&request.y, problem.rows);
    let like_y = |values: Vec<T>| {
        arrays::array(y.shape().to_vec(), values).with_labels(0, y.shared_labels(0)).with_labels(1, y.shared_labels(1))
    };
    let start = request
        .start
        .as_ref()
        .filter(|_| vector::norm(&problem.y) > 0.0)
        .map(|start| vector::scaled(1.0 / unit, &arrays::dense::<T>(start)));
    let (mut solution, singular_values, [mut l, mut s, dual]) = if let Way::Admm = way {
        let mut run =
            PcaAdmm::new(problem.clone(), start.map(|start| leading_part(&start, rows)), driver.limits.tolerance);
        let solution =
            driver.drive(info.name, &mut run, unit, |run| Some(like_y(vector::scaled(unit, run.low_rank().0))))?;
        (solution, Some(run.low_rank().1.to_vec()), run.into_points())
    } else {
        let spec = if let Way::Vectors(spec) = way { spec } else { dual_ascent::spec(problem.clone()) };
        let algorithm = Algorithm::new(spec, settings, &request.terms())?;
        // The model's objective is the problem's over μ.
        let (size, mu) = (problem.y.len(), problem.mu.unwrap_or(1.0));
        let mut run = in_two_blocks(&driver, &problem, &algorithm, start, request.mu.unwrap_or(1.0));
        let solution = driver.drive(info.name, &mut run, unit * mu, |run| {
            Some(like_y(vector::scaled(unit, &run.answer().x(2 * size)[..size])))
        })?;
        let (answer, a) = (run.answer(), &run.model().a);
        let (mut l, mut dual) = (answer.x(2 * size), vector::scaled(mu, &a.adjoint_of(&answer.dual)));
        let s = l.split_off(size);
        dual.truncate(size);
        let singular_values = driver.wind_up(solution.status, || leading_part(&l, rows).s);
        (solution, singular_values, [l, s, dual])
    };

    if singular_values.is_none() {
        solution.warnings.push("the solve was stopped before the singular values of L were found".into());
    }
    solution.note("rank", singular_values.as_ref().map(Vec::len));
    solution.note("nonzeros", vector::nonzeros(&s));
    solution.note("lambda", request.lambda);
    solution.note("singular_values", singular_values.map(|values| vector::scaled(unit, &values)));
    parallel::for_each(parallel::threads(2 * l.len()).min(2), [&mut l, &mut s].into_iter(), |part| {
        vector::scale(unit, part)
    });
    solution.outputs = vec![("L", like_y(l)), ("S", like_y(s)), ("dual", like_y(dual))];
    solution.solve_seconds = driver.elapsed_seconds();
    Ok(solution)
}

/// The problem as a [`Model`] of `x = (L, S)`, which the vector kinds' methods can solve.
fn in_two_blocks<T: Scalar>(
    driver: &Driver,
    problem: &Decomposition<T>,
    algorithm: &Algorithm<T>,
    start: Option<Vec<T>>,
    curvature_unit: f64,
) -> Certified<T> {
    let (size, tolerance, weight) = (problem.y.len(), driver.limits.tolerance, problem.mu.map_or(1.0, f64::recip));
    let observed: operator::Shared<T> = match problem.is_missing.is_empty() {
        true => Arc::new(Identity(size)),
        false => Arc::new(Selection::new((0..size).filter(|&k| !problem.is_missing[k]).collect(), size)),
    };
    let y: Arc<[T]> = observed.image_of(&problem.y).into();
    let loss: function::Shared<T> = if problem.mu.is_some() {
        Arc::new(Squared)
    } else {
        Arc::new(Ball { radius: 0.0, reference: vector::norm(&y) })
    };
    let nuclear = Spectral::new((problem.rows, size / problem.rows), Arc::new(Sparsity::l1(weight)), tolerance);
    let penalty = Arc::new(SeparableSum::new([
        (size, Arc::new(nuclear) as _),
        (size, Arc::new(Sparsity::l1(weight * problem.lambda)) as _),
    ]));
    let a = Hstack::shared(vec![(1.0, observed.clone()), (1.0, observed)]);
    let mut x = start.unwrap_or_default();
    x.resize(2 * size, T::ZERO);
    let has_short_steps = problem.mu.is_some() || algorithm.is(uzawa::spec());
    let run = Certified::new(
        algorithm,
        &Context::new(a.clone(), tolerance, curvature_unit),
        Model { a, y, loss, penalty },
        x,
    );
    run.refreshing_every(if has_short_steps { 5 } else { 1 })
}
