//! Robust and stable principal component analysis: a matrix as low-rank plus sparse.

use std::sync::Arc;

use super::kind::{Kind, MethodInfo};
use super::methods::{
    Recipe, {self},
};
use crate::certificate::Model;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::function::{
    Ball, SeparableSum, Sparsity, Spectral, Squared, {self},
};
use crate::linalg::partial_svd::leading_part;
use crate::linalg::{Scalar, for_scalar, parallel, vector};
use crate::method::augmented_lagrangian::AugmentedLagrangian;
use crate::method::dual_ascent::DualAscent;
use crate::method::pca_admm::{Decomposition, PcaAdmm};
use crate::method::{Context, Member};
use crate::operator::{
    Hstack, Identity, Selection, {self},
};
use crate::prepare::arrays;
use crate::request::Field;
use crate::run::{Certified, Driver, Plan};
use crate::{Array, Settings, Solution, fields};

const ADMM: MethodInfo =
    MethodInfo::new("admm", "Alternating directions with partial SVDs: the inexact augmented Lagrangian method.", &[]);

pub static ROBUST: Kind = Kind {
    name: "robust_pca",
    about: "Splits a matrix or a video into a low-rank part and sparse, arbitrarily large errors.",
    formula: "‖L‖* + λ‖S‖₁ subject to L + S = Y",
    fields: &[FIELDS],
    methods: &[
        ADMM,
        methods::ALM,
        MethodInfo::new("fista", "Accelerated proximal gradient on a penalty that keeps growing.", &[]),
        MethodInfo::new("svt", "Iterative thresholding. Reaches about 1e-2.", &[]),
        MethodInfo::new("dual", "Steepest ascent on the dual. Reaches about 1e-3.", &[]),
    ],
    outputs: &["L", "S", "dual"],
    example: r#"{"kind": "robust_pca", "Y": [[1, 1, 1, 1, 1], [1, 1, 9, 1, 1], [1, 1, 1, 1, 1], [1, 1, 1, 1, 1], [1, 1, 1, 1, 1]]}"#,
    plan: |fields, settings| plan(&ROBUST, fields, settings),
};

pub static STABLE: Kind = Kind {
    name: "stable_pca",
    about: "Robust PCA for data that also carries small, dense noise.",
    formula: "‖L‖* + λ‖S‖₁ + μ/2·‖Y − L − S‖²",
    fields: &[
        FIELDS,
        &[Field::required("mu", Form::Number, "The weight of the fit; about 1/(σ(√m + √n)) for noise of size σ.")],
    ],
    methods: &[ADMM, methods::FISTA, methods::ISTA],
    outputs: &["L", "S", "dual"],
    example: r#"{"kind": "stable_pca", "Y": [[1, 1.1, 1, 1], [1, 1, 9, 1], [0.9, 1, 1, 1], [1, 1, 1, 1.1]], "mu": 3}"#,
    plan: |fields, settings| plan(&STABLE, fields, settings),
};

const FIELDS: &[Field] = &[
    Field::required("Y", Form::Array, "A matrix, or frames × height × width. Entries may be missing."),
    Field::optional("lambda", Form::Number, "The weight of the errors; 1/√max(m, n) by default."),
];

/// A checked request.
struct Request {
    y: Array,
    start: Option<Array>,
    lambda: f64,
    mu: Option<f64>,
}

fn plan(kind: &Kind, fields: &Fields, settings: &Settings) -> Result<Plan> {
    let y = fields.require("Y", Fields::array_with_missing)?.clone();
    let (m, n) = y.matrix_shape();
    let lambda = fields.number("lambda", Range::POSITIVE)?.unwrap_or((m.max(n) as f64).sqrt().recip());
    let wanted = || format!("a first L, with the shape {:?} of Y", y.shape());
    let start = fields::start(settings, y.is_complex(), |start| start.shape() == y.shape(), wanted)?;
    let request = Request { start, lambda, mu: fields.number("mu", Range::POSITIVE)?, y };
    for_scalar!(request.y.is_complex(), plan_as(kind, settings, request))
}

fn plan_as<T: Scalar>(kind: &Kind, settings: &Settings, request: Request) -> Result<Plan> {
    let (method, options) = kind.choose(settings, "admm", |_| None)?;
    let recipe = match method {
        "admm" | "dual" => None,
        "fista" if request.mu.is_none() => {
            Some(Recipe::<T>::new(method, |setup| AugmentedLagrangian::new(setup, false)))
        }
        _ => Some(Recipe::read((method, options))?),
    };
    let copies = if method == "admm" { 11.0 } else { 36.0 };
    Ok(Plan::new::<T>(copies * request.y.size() as f64, settings, move |driver| {
        solve(driver, &request, method, recipe)
    }))
}

/// The problem in the solver's units, and the unit of `Y`.
fn scaled<T: Scalar>(request: &Request) -> (Decomposition<T>, f64) {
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
    request: &Request,
    method: &'static str,
    recipe: Option<Recipe<T>>,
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
    let (mut solution, singular_values, [mut l, mut s, dual]) = if method == "admm" {
        let mut run =
            PcaAdmm::new(problem.clone(), start.map(|start| leading_part(&start, rows)), driver.limits.tolerance);
        let solution =
            driver.drive(method, &mut run, unit, |run| Some(like_y(vector::scaled(unit, run.low_rank().0))))?;
        (solution, run.low_rank().1.to_vec(), run.into_points())
    } else {
        let recipe = recipe.unwrap_or_else(|| {
            let problem = problem.clone();
            Recipe::new(method, move |setup| Ok(DualAscent::new(setup, problem.clone())))
        });
        // The model's objective is the problem's over μ.
        let (size, mu) = (problem.y.len(), problem.mu.unwrap_or(1.0));
        let mut run = in_two_blocks(&driver, &problem, &recipe, start, request.mu.unwrap_or(1.0));
        let solution = driver.drive(method, &mut run, unit * mu, |run| {
            Some(like_y(vector::scaled(unit, &run.answer().x(2 * size)[..size])))
        })?;
        let (answer, a) = (run.answer(), &run.model().a);
        let (mut l, mut dual) = (answer.x(2 * size), vector::scaled(mu, &a.adjoint_of(&answer.dual)));
        let s = l.split_off(size);
        dual.truncate(size);
        (solution, leading_part(&l, rows).s, [l, s, dual])
    };

    solution.note("rank", singular_values.len());
    solution.note("nonzeros", vector::nonzeros(&s));
    solution.note("lambda", request.lambda);
    solution.note("singular_values", vector::scaled(unit, &singular_values));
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
    recipe: &Recipe<T>,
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
    let penalty = Arc::new(SeparableSum {
        first: Arc::new(nuclear),
        length: size,
        second: Arc::new(Sparsity::l1(weight * problem.lambda)),
    });
    let a = Hstack::shared(vec![(1.0, observed.clone()), (1.0, observed)]);
    let mut x = start.unwrap_or_default();
    x.resize(2 * size, T::ZERO);
    let has_short_steps = problem.mu.is_some() || recipe.name == "svt";
    let run = recipe.certified(&Context::new(a.clone(), tolerance), curvature_unit, Model { a, y, loss, penalty }, x);
    run.refreshing_every(if has_short_steps { 5 } else { 1 })
}
