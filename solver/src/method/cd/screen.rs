//! Correlations `Aᴴr` that are exact only where it matters.

use std::sync::Arc;

use super::quantised::Quantised;
use crate::function::Sparsity;
use crate::linalg::{Scalar, vector};
use crate::method::Context;
use crate::operator::{
    Layout, {self},
};
use crate::stop::Halt;

/// The correlations that are tested at once.
const BLOCK: usize = 16;

/// `A`, with a rounded copy where that pays. It serves every right-hand side and every `λ`.
pub struct Columns<T> {
    pub a: operator::Shared<T>,
    pub(super) quantised: Option<Quantised>,
    /// A bound on the length of each column, where old correlations are worth keeping.
    lengths: Option<Vec<f64>>,
}

impl<T: Scalar> Columns<T> {
    pub fn new(a: operator::Shared<T>, penalty: &Sparsity) -> Self {
        if penalty.bounds.is_some() {
            return Self::exact(a);
        }
        let (m, n) = a.shape();
        let pays = a.layout() == Layout::Dense && !T::COMPLEX && penalty.groups.is_none() && m >= 48 && n >= 512;
        let quantised = pays.then(|| Quantised::new(&*a));
        let lengths = match &quantised {
            Some(quantised) => Some(quantised.lengths()),
            None => (a.layout() == Layout::Sparse && penalty.groups.is_none()).then(|| a.column_lengths()),
        };
        Self { quantised, lengths, a }
    }

    /// With no screening.
    pub fn exact(a: operator::Shared<T>) -> Self {
        Self { a, quantised: None, lengths: None }
    }

    pub fn of(context: &Context<T>, penalty: &Sparsity) -> Result<Arc<Self>, Halt> {
        context.once(|| Ok(Self::new(context.a.clone(), penalty)))
    }

    /// The rough cost of one sweep over the columns `working`.
    pub(super) fn sweep_cost(&self, working: &[usize]) -> usize {
        let m = self.a.shape().0;
        let count = working.len();
        match (self.a.layout(), &self.quantised) {
            (Layout::Sparse, _) => 2 * self.a.cost_at(working),
            (_, Some(_)) => count * m / 2,
            (_, None) => 6 * count * m,
        }
    }
}

/// `Aᴴr`. An entry may be rounded or out of date if its error bound shows that it cannot enter the dual value.
#[derive(Clone)]
pub struct Correlations<T> {
    values: Vec<T>,
    /// A bound on the error of each; 0 for those that are exact. Empty if all are.
    errors: Vec<f64>,
    residual: Vec<T>,
}

impl<T: Scalar> Correlations<T> {
    pub fn new(n: usize) -> Self {
        Self { values: vector::zeros(n), errors: Vec::new(), residual: Vec::new() }
    }

    /// `Aᴴu`, exact enough that [`Sparsity::dual_norm`] of it is exact.
    pub fn at_peak(columns: &Columns<T>, u: &[T], penalty: &Sparsity) -> Self {
        let mut correlations = Self::new(columns.a.shape().1);
        correlations.update(columns, u, &Sparsity { lambda: 0.0, l2: 0.0, ..penalty.clone() });
        correlations
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn update(&mut self, columns: &Columns<T>, residual: &[T], penalty: &Sparsity) {
        let n = self.values.len();
        let drift = (!self.residual.is_empty()).then(|| vector::distance_squared(residual, &self.residual).sqrt());
        if drift == Some(0.0) && self.errors.is_empty() {
            return;
        }
        residual.clone_into(&mut self.residual);
        if let (Some(lengths), Some(drift)) = (&columns.lengths, drift) {
            // Safe screening: a correlation moves by ‖a_j‖·‖Δr‖ at most.
            self.errors.resize(n, 0.0);
            vector::axpy(drift, lengths, &mut self.errors);
            let doubtful = self.reaching(penalty, penalty.lambda);
            if doubtful.len() < if columns.quantised.is_some() { n / 4 } else { n * 3 / 4 } {
                return self.make_exact(columns, &doubtful);
            }
        }
        match &columns.quantised {
            Some(quantised) => {
                quantised.correlate(vector::reals(residual), vector::reals_mut(&mut self.values), &mut self.errors);
                self.sharpen(columns, penalty);
            }
            None => {
                columns.a.adjoint(residual, &mut self.values);
                self.errors.clear();
            }
        }
    }

    /// The entries that may reach `level·w_j`.
    fn reaching(&self, penalty: &Sparsity, level: f64) -> Vec<usize> {
        let mut reaching = Vec::new();
        let weights = penalty.weights.as_deref();
        // Few do, so a block is first tested whole, without branches.
        for (at, (values, errors)) in self.values.chunks(BLOCK).zip(self.errors.chunks(BLOCK)).enumerate() {
            let (first, sizes) = (at * BLOCK, values.iter().zip(errors).map(|(v, error)| v.modulus() + error));
            let any = match weights {
                Some(weights) => sizes.zip(&weights[first..]).fold(false, |any, (size, w)| any | (size >= level * w)),
                None => sizes.fold(false, |any, size| any | (size >= level)),
            };
            if any {
                let reaches = |&j: &usize| {
                    penalty.allowed(self.values[j]).modulus() + self.errors[j] >= level * penalty.weight(j)
                };
                reaching.extend((first..first + values.len()).filter(reaches));
            }
        }
        reaching
    }

    /// Makes exact every entry that may reach its threshold. Without a ridge the dual value depends on the largest
    /// `|v_j|/w_j` alone, so the threshold rises to what is certainly reached.
    fn sharpen(&mut self, columns: &Columns<T>, penalty: &Sparsity) {
        let mut level = penalty.lambda;
        if penalty.l2 == 0.0 {
            for j in self.reaching(penalty, level) {
                let (certain, weight) = (penalty.allowed(self.values[j]).modulus() - self.errors[j], penalty.weight(j));
                if certain > level * weight && weight > 0.0 {
                    level = certain / weight;
                }
            }
        }
        self.make_exact(columns, &self.reaching(penalty, level));
    }

    pub fn make_exact(&mut self, columns: &Columns<T>, wanted: &[usize]) {
        let rough: Vec<usize> =
            wanted.iter().copied().filter(|&j| self.errors.get(j).is_some_and(|&e| e > 0.0)).collect();
        if !rough.is_empty() {
            let mut exact = vector::zeros(rough.len());
            columns.a.adjoint_at(&self.residual, &rough, &mut exact);
            rough.iter().zip(exact).for_each(|(&j, value)| (self.values[j], self.errors[j]) = (value, 0.0));
        }
    }
}
