//! What the vector kinds share: one problem for each column of `y`.

use std::sync::Arc;

use crate::certificate::{Answer, Certificate};
use crate::linalg::{Scalar, vector};
use crate::method::{Context, Member, Memory, Named};
use crate::prepare::linear::Linear;
use crate::prepare::scaled::Scaled;
use crate::run::{Batch, Driver, WINDOW};
use crate::stop::{Halt, Stop};
use crate::{Error, Solution};

/// About how many numbers a solve holds at its peak, with `answers` columns of output.
pub fn memory(linear: &Linear, Memory { own, shared }: Memory, answers: usize) -> f64 {
    let (m, n) = (linear.m as f64, linear.n as f64);
    let work_space = if linear.a.matrix().is_some() { 0.0 } else { linear.a.entries() as f64 };
    linear.count.min(WINDOW) as f64 * (16.0 * (m + n) + own)
        + shared
        + work_space
        + 3.0 * answers as f64 * (m + n.min(2.0 * m))
}

impl<T: Scalar> Scaled<T> {
    pub fn context(&self, tolerance: f64) -> Arc<Context<T>> {
        Context::new(self.a.clone(), tolerance, self.penalty_unit * self.penalty_unit)
    }

    /// Solves the problem that `open` makes of each right-hand side. `at_zero` reads one at `x = 0`, and `unit` is
    /// that of the objective. The solution has the output `x`.
    pub fn solve_columns(
        &self,
        driver: &mut Driver,
        method: impl Named,
        unit: f64,
        at_zero: impl Fn(&[T]) -> Certificate,
        open: impl Fn(usize, &Stop) -> Result<Box<dyn Member<T>>, Halt> + Sync,
    ) -> Result<(Solution, Vec<Answer<T>>), Error> {
        let count = self.linear.count;
        let mut batch =
            Batch::new(driver.limits, self.a.cost(), (0..count).map(|j| at_zero(&self.y(j))).collect(), &open);
        let mut solution =
            driver.drive(method, &mut batch, unit, |batch| Some(self.x_output(&batch.answers(), count == 1)))?;
        let answers = batch.answers();
        self.add_x(&mut solution, &answers, count == 1);
        Ok((solution, answers))
    }

    pub fn add_x(&self, solution: &mut Solution, answers: &[Answer<T>], as_vector: bool) {
        solution.outputs.push(("x", self.x_output(answers, as_vector)));
        solution.note("nonzeros", answers.iter().map(|answer| answer.support.len()).sum::<usize>());
    }
}

/// A problem with the squared loss, at `x = 0` and `u = 0`.
pub fn at_zero<T: Scalar>(y: &[T]) -> Certificate {
    let objective = 0.5 * vector::norm_squared(y);
    Certificate::certified(objective, 0.0, 0.0, objective)
}

/// A problem with the squared loss and no dual, at `x = 0`.
pub fn uncertified_at_zero<T: Scalar>(y: &[T]) -> Certificate {
    Certificate::uncertified(0.5 * vector::norm_squared(y))
}
