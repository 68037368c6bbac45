//! A vector problem in the solver's units, and the way back to the user's.
//!
//! `A = a_unit·Â` and `y = y_unit·ŷ` with powers of two, so no threshold in a method is absolute and no bit is lost.

use std::sync::Arc;

use serde_json::Value as Json;

use crate::Array;
use crate::certificate::Answer;
use crate::data::{Buffer, Csc, Entries, Labels, Storage};
use crate::function::Sparsity;
use crate::linalg::{Scalar, vector};
use crate::operator::{self, Design, Span};
use crate::prepare::arrays;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::stop::{Halt, Stop};

/// A matrix of coefficients up to this size is returned dense, however sparse it is.
const ALWAYS_DENSE: usize = 10_000;

pub struct Scaled<T> {
    pub linear: Linear,
    /// `Â`, weighted, centred and standardised as asked.
    pub a: operator::Shared<T>,
    /// `Â` as it is stored.
    pub raw: operator::Shared<T>,
    design: Option<Arc<Design<T>>>,
    y: Buffer<T>,
    start: Option<Buffer<T>>,
    a_unit: f64,
    pub y_unit: f64,
    /// The user's penalty acts on `x̂·y_unit/penalty_unit`.
    pub penalty_unit: f64,
    penalty: Sparsity,
    pub has_intercept: bool,
    pub has_refit: bool,
}

impl<T: Scalar> Scaled<T> {
    pub fn new(linear: &Linear, options: &Regression) -> Self {
        let (raw, a_unit) = linear.a.build::<T>();
        let design = (options.intercept || options.standardize || options.sample_weights.is_some()).then(|| {
            let mut design = Design::new(raw.clone(), options.sample_weights.as_deref(), options.intercept);
            if options.standardize || (options.intercept && raw.layout() != operator::Layout::Implicit) {
                design.measure_columns(options.standardize);
            }
            Arc::new(design)
        });
        let (y, penalty_unit) = (arrays::dense::<T>(&linear.y), if options.standardize { 1.0 } else { a_unit });
        Self {
            linear: linear.clone(),
            a: design.clone().map_or(raw.clone(), |design| design),
            raw,
            design,
            y_unit: arrays::unit_of(&y),
            y,
            start: linear.start.as_ref().map(arrays::dense),
            a_unit,
            penalty_unit,
            penalty: Sparsity { l2: options.penalty.l2 / penalty_unit / penalty_unit, ..options.penalty.clone() },
            has_intercept: options.intercept,
            has_refit: options.refit,
        }
    }

    /// The penalty for a `λ` in the solver's units.
    pub fn penalty(&self, lambda: f64) -> Sparsity {
        self.penalty.with_lambda(lambda)
    }

    /// The user's `λ` for each of the solver's.
    pub fn lambda_unit(&self) -> f64 {
        self.y_unit * self.penalty_unit
    }

    /// The user's coefficient for each of the solver's, before any standardising.
    pub fn x_unit(&self) -> f64 {
        self.y_unit / self.a_unit
    }

    /// All the right-hand sides, in the user's units.
    pub fn observations(&self) -> &[T] {
        &self.y
    }

    /// Right-hand side `column`, scaled but neither weighted nor centred.
    pub fn raw_y(&self, column: usize) -> Vec<T> {
        vector::scaled(1.0 / self.y_unit, &self.y[column * self.linear.m..][..self.linear.m])
    }

    /// Right-hand side `column`, as it goes with [`Self::a`].
    pub fn y(&self, column: usize) -> Arc<[T]> {
        let mut y = self.raw_y(column);
        if let Some(design) = &self.design {
            vector::scale_each(design.row_factors(), &mut y);
            let before = vector::norm(&y);
            design.remove_centre(&mut y);
            if vector::norm(&y) <= 1e-15 * before {
                y.fill(T::ZERO);
            }
        }
        y.into()
    }

    fn column_factor(&self, j: usize) -> f64 {
        self.design.as_ref().map_or(1.0, |design| design.column_factors()[j])
    }

    /// The user's start for `column`, or zero.
    pub fn start(&self, column: usize) -> Vec<T> {
        let n = self.linear.n;
        let is_silent = || self.raw_y(column).iter().all(|&y| y == T::ZERO);
        let Some(start) = self.start.as_ref().filter(|_| !is_silent()) else { return vector::zeros(n) };
        let scaled = |(j, x): (usize, &T)| match self.column_factor(j) {
            0.0 => T::ZERO,
            factor => x.times(self.a_unit / self.y_unit / factor),
        };
        start[column * n % start.len()..][..n].iter().enumerate().map(scaled).collect()
    }

    /// `ŷ − Âx` before weighting and centring, and the constant that best fits it (0 without an intercept).
    pub fn raw_residual(&self, column: usize, answer: &Answer<T>) -> (Vec<T>, T) {
        let mut x = answer.x(self.linear.n);
        answer.support.iter().for_each(|&j| x[j] = x[j].times(self.column_factor(j)));
        let mut residual = self.raw.image_of(&x);
        vector::blend(1.0, &self.raw_y(column), -1.0, &mut residual);
        let roots = self.design.as_ref().filter(|_| self.has_intercept).map(|design| design.row_factors());
        let weighted = |roots: &[f64]| residual.iter().zip(roots).map(|(r, root)| r.times(root * root)).sum::<T>();
        let constant = roots.map_or(T::ZERO, |roots| weighted(roots).over(vector::norm_squared(roots)));
        (residual, constant)
    }

    /// The intercept that goes with `answer`, for the summary.
    pub fn intercept(&self, column: usize, answer: &Answer<T>) -> Json {
        let value = if self.has_intercept { self.raw_residual(column, answer).1.times(self.y_unit) } else { T::ZERO };
        arrays::to_json(value)
    }

    /// Least squares on the support of `answer`.
    pub fn refit(&self, column: usize, answer: &Answer<T>, stop: &Stop) -> Result<Answer<T>, Halt> {
        let (values, _) = Span::new(&self.a, answer.support.clone(), stop)?.fit(&mut self.y(column).to_vec(), stop)?;
        Ok(Answer { support: answer.support.clone(), values, dual: Vec::new() })
    }

    /// The coefficients in the user's units, one answer to a column. With `as_vector` there is just one.
    pub fn x_output(&self, answers: &[Answer<T>], as_vector: bool) -> Array {
        let (n, unit) = (self.linear.n, self.x_unit());
        let in_units = |j: usize, value: T| value.times(unit * self.column_factor(j));
        let entries = coefficients(answers, n, as_vector, in_units);
        self.labelled(entries, n, answers.len(), as_vector, self.linear.labels(1))
    }

    /// The dual points, times `unit`. A problem that never started has the dual point 0.
    pub fn dual_output(&self, answers: &[Answer<T>], as_vector: bool, unit: f64) -> Array {
        let m = self.linear.m;
        let mut values = vector::zeros(m * answers.len());
        for (out, answer) in values.chunks_exact_mut(m).zip(answers) {
            out[..answer.dual.len()].copy_from_slice(&answer.dual);
        }
        self.dual_array(values, answers.len(), as_vector, unit)
    }

    /// As [`Self::dual_output`], of `count` points that lie end to end.
    pub fn dual_array(&self, mut values: Vec<T>, count: usize, as_vector: bool, unit: f64) -> Array {
        let m = self.linear.m;
        values.resize(m * count, T::ZERO);
        for out in values.chunks_exact_mut(m) {
            vector::scale(unit, out);
            self.design.as_ref().inspect(|design| vector::scale_each(design.row_factors(), out));
        }
        self.labelled(T::entries(Storage::Dense(values.into())), m, count, as_vector, self.linear.labels(0))
    }

    fn labelled(&self, entries: Entries, rows: usize, count: usize, as_vector: bool, labels: Option<Labels>) -> Array {
        let of_columns = self.linear.y.shared_labels(1).filter(|_| self.linear.count > 1);
        let shape = if as_vector { vec![rows] } else { vec![rows, count] };
        Array::new(shape, entries).with_labels(0, labels).with_labels(1, of_columns)
    }
}

/// The first `n` coefficients of each answer as a column, each converted by `in_units(j, value)`.
pub fn coefficients<T: Scalar>(
    answers: &[Answer<T>],
    n: usize,
    as_dense: bool,
    in_units: impl Fn(usize, T) -> T,
) -> Entries {
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for answer in answers {
        let own = answer.support.iter().zip(&answer.values).filter(|(j, _)| **j < n);
        for (j, value) in own.map(|(&j, &value)| (j, in_units(j, value))).filter(|entry| entry.1 != T::ZERO) {
            rows.push(j as u32);
            values.push(value);
        }
        starts.push(rows.len());
    }
    let as_dense = as_dense || n.saturating_mul(answers.len()) <= ALWAYS_DENSE.max(4 * rows.len());
    let sparse = Csc { starts: starts.into(), rows: rows.into(), values: values.into() };
    T::entries(if as_dense { Storage::Dense(sparse.to_dense(n).into()) } else { Storage::Sparse(sparse) })
}

/// One value for a single problem, and a list for several.
pub fn per_column(mut values: Vec<Json>) -> Json {
    if values.len() == 1 { values.swap_remove(0) } else { values.into() }
}
