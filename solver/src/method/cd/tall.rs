//! The path of a tall dense matrix, at the cost of one Gram matrix.
//!
//! With `[A y]ᴴ[A y] = RᴴR`, the `n + 1` rows of `R` pose the same lasso. Its points are found first, and then all
//! their residuals and correlations in one pass over the real rows. Those are what gets certified; a point that the
//! Gram matrix was too rough for goes on by coordinate descent on the real rows.

use std::sync::Arc;

use faer::Mat;

use super::screen::Columns;
use super::squared::CoordinateDescent;
use super::subproblem::ROUNDING;
use crate::certificate::{Incumbent, Iterate, Model};
use crate::control::Details;
use crate::function::Sparsity;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::matrix::PRODUCT_SPEEDUP;
use crate::linalg::{Scalar, vector};
use crate::method::{Context, Method, PathMethod, Setup, Step};
use crate::operator::{Dense, Operator};
use crate::stop::{Halt, Stop};

/// The rows for each column from which a matrix counts as tall.
pub const TALL: usize = 8;

/// The points whose residuals are held at once.
const BLOCK: usize = 128;

/// The steps that a point gets on the small problem.
const MOST_STEPS: usize = 50;

/// The largest order whose factor takes no more than about a second.
const MOST_COLUMNS: usize = 4000;

/// Whether the Gram matrix costs less than the passes over `a` that so many points would take: each reads the
/// columns that are `expected` to come in twice.
pub fn pays<T: Scalar>(a: &dyn Operator<T>, points: usize, expected: usize) -> bool {
    let (m, n) = a.shape();
    let is_cheaper = n * (n / 2 + 2 * points) <= PRODUCT_SPEEDUP * 2 * points * expected;
    m >= TALL * n && points >= 4 && n <= MOST_COLUMNS && is_cheaper && a.panels().is_some()
}

pub struct TallPath<T> {
    context: Arc<Context<T>>,
    model: Model<T>,
    penalty: Sparsity,
    grid: Vec<f64>,
    /// The small problem, and its solver.
    small: Option<(Model<T>, CoordinateDescent<T>)>,
    /// The points of the block in hand, their residuals and their correlations.
    block: [Mat<T>; 3],
    /// How many points have been asked for, and how many shown.
    asked: usize,
    shown: usize,
    /// On the real rows. It is kept, with its own Gram matrix, for the next point that needs it.
    exact: Option<CoordinateDescent<T>>,
    is_exact: bool,
    zero: Vec<T>,
}

impl<T: Scalar> TallPath<T> {
    /// The points must then be asked for in the order of `grid`.
    pub fn new(Setup { context, model, x, .. }: Setup<T>, penalty: Sparsity, grid: Vec<f64>) -> Self {
        let (context, model, block, zero) = (context.clone(), model.clone(), [(); 3].map(|()| Mat::new()), x.to_vec());
        Self {
            context,
            model,
            penalty,
            grid,
            small: None,
            block,
            asked: 0,
            shown: 0,
            exact: None,
            is_exact: false,
            zero,
        }
    }

    fn compress(&self, gram: &Mat<T>, stop: &Stop) -> Result<(Model<T>, CoordinateDescent<T>), Halt> {
        let (n, mut factor) = (self.zero.len(), Cholesky::new());
        let entry = |i: usize, j: usize| match i.cmp(&j) {
            std::cmp::Ordering::Equal => gram[(i, i)].times(1.0 + ROUNDING),
            std::cmp::Ordering::Greater => gram[(i, j)],
            std::cmp::Ordering::Less => gram[(j, i)].conjugate(),
        };
        // A column of zeros is left out of the factor, and stays one.
        factor.extend(&Vec::from_iter(0..=n), entry, stop)?;
        let (lower, mut values) = (factor.lower(), vector::zeros::<T>((n + 1) * (n + 1)));
        for (k, &j) in factor.members().iter().enumerate() {
            (0..=k).for_each(|i| values[j * (n + 1) + i] = lower[(k, i)].conjugate());
        }
        let y: Arc<[T]> = values.split_off(n * (n + 1)).into();
        let model = Model { a: Arc::new(Dense::new(values.into(), n + 1, 1.0)), y, ..self.model.clone() };
        let (columns, tolerance) = (Arc::new(Columns::exact(model.a.clone())), 0.5 * self.context.tolerance);
        let method = CoordinateDescent::new(columns, model.y.clone(), self.penalty.clone(), &self.zero, tolerance);
        Ok((model, method.for_series(self.grid.len())))
    }

    fn solve_block(&mut self, stop: &Stop) -> Result<(), Halt> {
        let a = self.model.a.clone();
        let Some(panels) = a.panels() else { unreachable!("`pays` has asked for them") };
        let (model, method) = match self.small.take() {
            Some(small) => self.small.insert(small),
            None => self.small.insert(self.compress(&panels.gram(&self.model.y, stop)?, stop)?),
        };
        let lambdas = &self.grid[self.shown..self.grid.len().min(self.shown + BLOCK)];
        let mut points = Mat::zeros(self.zero.len(), lambdas.len());
        for (k, &lambda) in lambdas.iter().enumerate() {
            method.set_lambda(lambda);
            model.penalty = Arc::new(self.penalty.with_lambda(lambda));
            let mut incumbent = Incumbent::new(model.clone(), &method.iterate());
            for _ in 0..MOST_STEPS {
                method.step(stop)?;
                incumbent.offer(&method.iterate(), true, stop)?;
                if incumbent.is_solved(0.5 * self.context.tolerance) {
                    break;
                }
            }
            points.col_as_slice_mut(k).copy_from_slice(method.iterate().x);
        }
        let (residuals, correlations) = panels.residuals(&self.model.y, points.as_ref(), stop)?;
        self.block = [points, residuals, correlations];
        Ok(())
    }
}

impl<T: Scalar> Method<T> for TallPath<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if self.shown < self.asked {
            if self.shown.is_multiple_of(BLOCK) {
                self.solve_block(stop)?;
            }
            (self.shown, self.is_exact) = (self.shown + 1, false);
            return Ok(Step::Moved);
        }
        let mut exact = match self.exact.take() {
            Some(exact) => exact,
            None => {
                let setup = Setup { context: &self.context, model: &self.model, x: self.iterate().x, stop };
                CoordinateDescent::start(setup, self.penalty.clone())?.for_series(self.grid.len())
            }
        };
        if !self.is_exact {
            exact.move_to(self.iterate().x, self.penalty.lambda);
        }
        self.is_exact = true;
        self.exact.insert(exact).step(stop)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        match (self.exact.as_ref().filter(|_| self.is_exact), self.shown.checked_sub(1)) {
            (Some(exact), _) => exact.iterate(),
            (None, None) => Iterate::at(&self.zero),
            (None, Some(last)) => {
                let [x, residual, v] = self.block.each_ref().map(|all| all.col_as_slice(last % BLOCK));
                Iterate { fresh: true, ..Iterate::at(x).with_residual(residual).with_dual(residual, &v[..x.len()]) }
            }
        }
    }

    fn details(&self) -> Details {
        let method = self.exact.as_ref().filter(|_| self.is_exact).or(self.small.as_ref().map(|small| &small.1));
        method.map(Method::details).unwrap_or_default()
    }

    fn patience(&self) -> u64 {
        40
    }
}

impl<T: Scalar> PathMethod<T> for TallPath<T> {
    fn set_penalty(&mut self, _: f64, penalty: &Sparsity) {
        (self.penalty, self.asked) = (penalty.clone(), self.asked + 1);
    }
}
