//! The quadratic model of a loss, and the choice of how to minimise it.

use std::sync::Arc;

use super::EXPECTED_SWEEPS;
use super::compact::Compact;
use super::gram::Gram;
use super::order::Schedule;
use super::screen::Columns;
use super::subproblem::{Hessian, Subproblem};
use super::weighted::{ClassHessian, Weighted};
use crate::function::{Curvature, Sparsity};
use crate::linalg::cholesky::{Cholesky, DEPENDENT};
use crate::linalg::matrix::PRODUCT_SPEEDUP;
use crate::linalg::{Scalar, vector};
use crate::operator::{self, Layout, Operator};
use crate::stop::{Halt, Stop};

/// The steps that one Gram matrix is expected to serve.
const REUSES: usize = 4;

/// A loss may be level along unpenalised coefficients, as it is in the sum of the classes' intercepts. This share of
/// the diagonal keeps rounding from sending a step off along them.
pub const DAMPING: f64 = 10.0 * DEPENDENT;

/// A Hessian from some earlier point. It is kept for as long as a new one would cost more than it saves.
pub struct LocalModel<T> {
    weighted: Arc<Weighted<T>>,
    columns: Columns<T>,
    gram: Gram<T>,
    schedule: Schedule,
    /// The sweeps that a solve without the Gram matrix is expected to take.
    expected_sweeps: usize,
    /// The free coefficients, and the factor of their Hessian by position among them.
    free: Option<(Vec<usize>, Cholesky<T>)>,
    pub sweeps: usize,
    /// The multiply-adds since this was last taken.
    pub work: usize,
}

impl<T: Scalar> LocalModel<T> {
    pub fn new(a: &operator::Shared<T>, curvature: Curvature) -> Self {
        let weighted = Arc::new(Weighted { a: a.clone(), curvature: Arc::new(curvature) });
        let columns = Columns::exact(weighted.clone());
        let mut gram = Gram::new(&columns);
        gram.damping = DAMPING;
        Self {
            gram,
            weighted,
            columns,
            schedule: Schedule::new(),
            expected_sweeps: EXPECTED_SWEEPS,
            free: None,
            sweeps: 0,
            work: 0,
        }
    }

    pub fn renew(&mut self, curvature: Curvature) {
        self.weighted = Arc::new(Weighted { a: self.weighted.a.clone(), curvature: Arc::new(curvature) });
        (self.columns, self.free) = (Columns::exact(self.weighted.clone()), None);
        self.gram.clear();
    }

    pub fn curvature(&self) -> &Curvature {
        &self.weighted.curvature
    }

    /// The work that a renewal would throw away.
    pub fn sunk_cost(&self) -> usize {
        let held = self.gram.columns();
        self.weighted.gram_cost(held) + held.len().pow(3) / (3 * PRODUCT_SPEEDUP)
    }

    /// Forms the Gram matrix of `working` if that pays. It may hold more columns, which then join the working set.
    pub fn cover(&mut self, working: &mut Vec<usize>, penalty: &Sparsity, stop: &Stop) -> Result<bool, Halt> {
        let by_sweeps = self.expected_sweeps.saturating_mul(REUSES * self.columns.sweep_cost(working));
        // A sweep over risk sets would make sparse columns dense.
        let must = matches!(self.curvature(), Curvature::RiskSets { .. }) && self.weighted.layout() == Layout::Sparse;
        let before = self.weighted.gram_cost(self.gram.columns());
        let pays = self.gram.cost_to_cover(&self.columns, working).is_some()
            && (must || self.weighted.gram_cost(working) <= by_sweeps);
        if pays {
            self.gram.cover(&self.columns, working, penalty, stop)?;
            *working = self.gram.columns().to_vec();
            self.work += self.weighted.gram_cost(working).saturating_sub(before);
        } else {
            self.gram.clear();
        }
        Ok(pays)
    }

    pub fn solve(
        &mut self,
        problem: &mut Subproblem<T>,
        working: &[usize],
        target: f64,
        stop: &Stop,
    ) -> Result<(), Halt> {
        if !self.gram.columns().is_empty() {
            self.sweeps = problem.solve(&mut self.gram.hessian(REUSES), &mut self.schedule, target, stop)?;
            self.work += self.sweeps * working.len().pow(2) + self.gram.take_work();
            return Ok(());
        }
        let mut hessian: Box<dyn Hessian<T>> = match ClassHessian::new(&self.weighted, working) {
            Some(hessian) => Box::new(hessian),
            None => Box::new(Compact::new(&*self.weighted, working)),
        };
        self.sweeps = problem.solve(&mut *hessian, &mut self.schedule, target, stop)?;
        self.expected_sweeps = self.sweeps + if problem.is_cut_short(self.sweeps) { self.expected_sweeps } else { 0 };
        self.work += self.sweeps * self.columns.sweep_cost(working);
        Ok(())
    }

    /// Moves `u` by `H·A_free·c` until it is orthogonal to the `free` columns. Rows of little curvature lie near the
    /// edge of the conjugate's domain, and move least.
    pub fn project(&mut self, u: &mut [T], free: Vec<usize>, stop: &Stop) -> Result<(), Halt> {
        let Weighted { a, curvature } = &*self.weighted;
        let (_, factor) = match self.free.take() {
            Some(known) if known.0 == free => self.free.insert(known),
            _ => {
                let (mut column, mut factor) = (vector::zeros(u.len()), Cholesky::new());
                let mut products = vector::zeros(free.len().pow(2));
                for (&j, products) in free.iter().zip(products.chunks_exact_mut(free.len())) {
                    self.weighted.column(j, &mut column);
                    self.weighted.adjoint_at(&column, &free, products);
                }
                factor.extend(&Vec::from_iter(0..free.len()), |i, j| products[j * free.len() + i], stop)?;
                self.free.insert((free.clone(), factor))
            }
        };
        let independent = Vec::from_iter(factor.members().iter().map(|&k| free[k]));
        let (mut along, mut x) = (vector::zeros(independent.len()), vector::zeros(a.shape().1));
        a.adjoint_at(u, &independent, &mut along);
        factor.solve(&mut along);
        independent.iter().zip(along).for_each(|(&j, value)| x[j] = value);
        let mut change = a.image_of(&x);
        curvature.times(&mut change);
        vector::add_scaled(-1.0, &change, u);
        Ok(())
    }
}
