//! The direct solve on the support.
//!
//! While the signs of real coefficients stay as they are the problem is quadratic, and one Cholesky solve ends what
//! sweeps would need about a condition number of rounds for. It also leaves a residual that is a sharp dual point.

use super::gram::Entries;
use super::subproblem::Subproblem;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::{Scalar, vector};
use crate::stop::{Halt, Stop};

/// A step ends after this many coefficients have hit zero: the support has not settled, and sweeps are cheaper.
const MOST_REMOVALS: usize = 48;

pub struct Newton<T> {
    /// Of the Hessian on the support, by position in the Gram matrix.
    factor: Cholesky<T>,
    /// The sweeps spent or expected since the last direct solve. The next is taken once it costs no more.
    credit: usize,
    /// The ridge that is in the factor.
    l2: f64,
    /// The multiply-adds since this was last taken.
    pub work: usize,
}

impl<T: Scalar> Newton<T> {
    pub fn new() -> Self {
        Self { factor: Cholesky::new(), credit: 0, l2: 0.0, work: 0 }
    }

    pub fn factor(&self) -> &Cholesky<T> {
        &self.factor
    }

    pub fn begin(&mut self, solves: usize) {
        self.credit = self.credit.max(10 * solves.min(8));
    }

    /// Follows the Gram matrix as it keeps only the ascending positions `kept`.
    pub fn retain(&mut self, kept: &[usize]) {
        self.drop_members(|k| kept.binary_search(&k).is_err());
        self.factor.renumber(|k| kept.partition_point(|&other| other < k));
    }

    fn drop_members(&mut self, is_gone: impl Fn(usize) -> bool) {
        let members = self.factor.members();
        let gone: Vec<usize> = (0..members.len()).rev().filter(|&at| is_gone(members[at])).collect();
        if gone.len() > members.len() / 16 + 2 {
            self.factor.clear();
        } else {
            gone.into_iter().for_each(|at| self.factor.remove(at));
        }
    }

    /// Minimises over the support, if that is due, and says whether it did.
    pub fn try_step(
        &mut self,
        hessian: &mut Entries<T>,
        problem: &mut Subproblem<T>,
        stop: &Stop,
    ) -> Result<bool, Halt> {
        if std::mem::replace(&mut self.l2, problem.penalty().l2) != self.l2 {
            self.factor.clear();
        }
        let mut support = vector::support(problem.x());
        support.retain(|&k| problem.is_loose(k));
        let factored = self.factor.members().iter().filter(|&&k| problem.is_loose(k)).count();
        // In sweeps, each of which reads the Gram matrix once.
        let cost = 2 + (support.len() - factored) / 16 + (self.factor.members().len() - factored) / 2;
        self.credit += 1;
        if support.is_empty() || cost > self.credit {
            return Ok(false);
        }
        self.credit = self.credit.saturating_sub(cost).max(4);

        self.drop_members(|k| !problem.is_loose(k));
        let mut is_factored = vec![false; problem.x().len()];
        self.factor.members().iter().for_each(|&k| is_factored[k] = true);
        let joining: Vec<usize> = support.into_iter().filter(|&k| !is_factored[k]).collect();
        let (matrix, penalty) = (hessian.matrix, &problem.penalty().clone());
        let entry =
            move |i: usize, j: usize| if i == j { matrix[(i, i)] + T::from(penalty.ridge(i)) } else { matrix[(i, j)] };
        let dependent = self.factor.extend(&joining, entry, stop)?;

        self.work += cost * problem.x().len().pow(2);
        let before = problem.x().to_vec();
        for k in dependent {
            stop.check()?;
            self.exchange(k, entry, hessian, problem);
        }
        let mut change = problem.x().to_vec();
        let descent = self.factor.members().iter().map(|&k| problem.descent(k, hessian.product[k])).collect();
        self.descend(descent, problem);
        vector::blend(1.0, problem.x(), -1.0, &mut change);
        hessian.add_all(&change);
        Ok(problem.x() != before)
    }

    /// Follows the Newton direction, and drops each coefficient that reaches zero on the way.
    fn descend(&mut self, mut descent: Vec<T>, problem: &mut Subproblem<T>) {
        for _ in 0..MOST_REMOVALS {
            self.work += 2 * descent.len().pow(2);
            let mut direction = descent.clone();
            self.factor.solve(&mut direction);
            let (length, blocked) = problem.slide(self.factor.members(), &direction, 1.0);
            let Some(at) = blocked else { return };
            vector::scale(1.0 - length, &mut descent);
            descent.remove(at);
            self.factor.remove(at);
        }
    }

    /// Column `k` lies in the span of the factored ones, so they can trade weight with it while the residual stays
    /// put. Trades downhill until one of them is zero, as the simplex method would.
    fn exchange(
        &mut self,
        k: usize,
        entry: impl Fn(usize, usize) -> T + Copy,
        hessian: &mut Entries<T>,
        problem: &mut Subproblem<T>,
    ) {
        while !self.factor.push(k, entry) {
            let mut moving = self.factor.members().to_vec();
            self.work += 4 * moving.len().pow(2);
            let column: Vec<T> = moving.iter().map(|&i| entry(i, k)).collect();
            let mut direction = vector::scaled(-1.0, &column);
            self.factor.solve(&mut direction);
            let curvature = entry(k, k).re() + vector::inner(&column, &direction);
            moving.push(k);
            direction.push(T::ONE);
            let descent: Vec<T> = moving.iter().map(|&i| problem.descent(i, hessian.product[i])).collect();
            let slope = vector::inner(&descent, &direction);

            // Where the trade is free, as between equal columns, it goes against column k.
            let size: f64 = moving.iter().zip(&direction).map(|(&i, d)| problem.threshold(i) * d.modulus()).sum();
            let (sign, furthest) = match slope.abs() <= 1e-9 * size || size == 0.0 {
                true => (-problem.x()[k].re().signum(), problem.x()[k].modulus()),
                false => (slope.signum(), slope.abs() / curvature.max(1e-15 * entry(k, k).re())),
            };
            vector::scale(sign, &mut direction);
            let before: Vec<T> = moving.iter().map(|&i| problem.x()[i]).collect();
            let blocked = problem.slide(&moving, &direction, furthest).1;
            moving.iter().zip(before).for_each(|(&i, before)| hessian.add(i, problem.x()[i] - before));
            match blocked {
                Some(at) if moving[at] != k => self.factor.remove(at),
                _ => return,
            }
        }
    }
}
