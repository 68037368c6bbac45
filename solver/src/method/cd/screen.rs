//! Correlations `Aᴴr` that are exact only where it matters.

use std::sync::Arc;

use super::quantised::Quantised;
use super::working_set::NEAR;
use crate::function::Sparsity;
use crate::linalg::cholesky::Cholesky;
use crate::linalg::{Scalar, vector};
use crate::method::Context;
use crate::operator::{self, Layout};
use crate::stop::Halt;

/// The passes over `A` that are kept. Three span a parabola, which a path of residuals stays near.
const ANCHORS: usize = 3;
/// The error of a product in double precision, as a share of its factors' lengths.
const ROUNDING: f64 = 1e-13;
/// What it costs to reach one column out of turn, in multiply-adds.
const SCATTERED: usize = 60;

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

/// `Aᴴr`, with a bound on the error of each entry: 0 for one that is exact, and none at all if all are.
#[derive(Clone)]
struct Pass<T> {
    residual: Vec<T>,
    values: Vec<T>,
    errors: Vec<f64>,
}

/// `Aᴴr`. An entry may be rounded or predicted if its error bound shows that it cannot enter the dual value.
pub struct Correlations<T> {
    now: Pass<T>,
    /// The latest passes over the whole of `A`, the last first.
    anchors: Vec<Pass<T>>,
    /// The work since then on entries that another pass would have left alone.
    waste: usize,
}

impl<T: Scalar> Correlations<T> {
    pub fn new(n: usize) -> Self {
        let now = Pass { residual: Vec::new(), values: vector::zeros(n), errors: Vec::new() };
        Self { now, anchors: Vec::new(), waste: 0 }
    }

    /// `Aᴴu`, exact enough that [`Sparsity::dual_norm`] of it is exact.
    pub fn at_peak(columns: &Columns<T>, u: &[T], penalty: &Sparsity) -> Self {
        let mut correlations = Self::new(columns.a.shape().1);
        correlations.update(columns, u, &Sparsity { lambda: 0.0, l2: 0.0, ..penalty.clone() });
        correlations
    }

    pub fn values(&self) -> &[T] {
        &self.now.values
    }

    pub fn update(&mut self, columns: &Columns<T>, residual: &[T], penalty: &Sparsity) {
        let has_moved = residual != self.now.residual;
        if !has_moved && self.now.errors.is_empty() {
            return;
        }
        residual.clone_into(&mut self.now.residual);
        if let Some(lengths) = columns.lengths.as_ref().filter(|_| !self.anchors.is_empty()) {
            let is_bounded = !has_moved || self.predict(lengths);
            let Pass { values, errors, .. } = &self.now;
            let mut doubtful = penalty.reaching(values, Some(errors), penalty.lambda);
            doubtful.retain(|&j| errors[j] > 0.0);
            // Entries near their thresholds are wanted exactly in any case.
            let is_near =
                |j: usize| values[j].modulus() >= NEAR * penalty.threshold(j) && errors[j] < penalty.threshold(j);
            let near = doubtful.iter().filter(|&&j| is_near(j) || penalty.weight(j) == 0.0).count();
            let cost = columns.a.cost_at(&doubtful) + SCATTERED * doubtful.len();
            self.waste += cost / doubtful.len().max(1) * (doubtful.len() - near);
            let whole = columns.a.cost() / if columns.quantised.is_some() { 4 } else { 1 };
            if is_bounded && self.waste < whole && cost < whole * if has_moved { 1 } else { 4 } {
                return self.make_exact(columns, &doubtful);
            }
        }
        let Pass { values, errors, .. } = &mut self.now;
        match &columns.quantised {
            Some(quantised) => quantised.correlate(vector::reals(residual), vector::reals_mut(values), errors),
            None => {
                columns.a.adjoint(residual, values);
                errors.clear();
            }
        }
        if columns.lengths.is_some() {
            self.anchors.truncate(ANCHORS - 1);
            self.anchors.insert(0, self.now.clone());
            self.waste = 0;
        }
        if columns.quantised.is_some() {
            self.sharpen(columns, penalty);
        }
    }

    /// Safe screening: with `r = Σ cₖrₖ + e`, a correlation is within `‖a_j‖·‖e‖` of the same sum of the anchors'.
    /// Says whether that bound is finite.
    fn predict(&mut self, lengths: &[f64]) -> bool {
        let (Pass { residual, values, errors }, anchors, mut factor) = (&mut self.now, &self.anchors, Cholesky::new());
        for k in 0..anchors.len() {
            factor.push(k, |i, j| vector::dot(&anchors[i].residual, &anchors[j].residual));
        }
        let used = || factor.members().iter().map(|&k| &anchors[k]);
        let mut weights = Vec::from_iter(used().map(|anchor| vector::dot(&anchor.residual, residual)));
        factor.solve(&mut weights);
        let (mut left, mut rounding) = (residual.clone(), 0.0);
        values.fill(T::ZERO);
        errors.clear();
        errors.resize(values.len(), 0.0);
        for (anchor, &weight) in used().zip(&weights) {
            vector::axpy(-weight, &anchor.residual, &mut left);
            vector::axpy(weight, &anchor.values, values);
            vector::axpy(weight.modulus(), &anchor.errors, errors);
            rounding += ROUNDING * weight.modulus() * vector::norm(&anchor.residual);
        }
        let distance = vector::norm(&left) + rounding;
        vector::axpy(distance, lengths, errors);
        distance.is_finite()
    }

    /// Makes exact every entry that may reach its threshold. Without a ridge the dual value depends on the largest
    /// `|v_j|/w_j` alone, so the threshold rises to what is certainly reached.
    fn sharpen(&mut self, columns: &Columns<T>, penalty: &Sparsity) {
        let (mut level, Pass { values, errors, .. }) = (penalty.lambda, &self.now);
        let mut doubtful = penalty.reaching(values, Some(errors), level);
        if penalty.l2 == 0.0 {
            for &j in &doubtful {
                let (certain, weight) = (penalty.allowed(values[j]).modulus() - errors[j], penalty.weight(j));
                if certain > level * weight && weight > 0.0 {
                    level = certain / weight;
                }
            }
            doubtful.retain(|&j| penalty.allowed(values[j]).modulus() + errors[j] >= level * penalty.weight(j));
        }
        self.make_exact(columns, &doubtful);
    }

    pub fn make_exact(&mut self, columns: &Columns<T>, wanted: &[usize]) {
        let Pass { residual, values, errors } = &mut self.now;
        let rough = Vec::from_iter(wanted.iter().copied().filter(|&j| errors.get(j).is_some_and(|&e| e > 0.0)));
        if !rough.is_empty() {
            let mut exact = vector::zeros(rough.len());
            columns.a.adjoint_at(residual, &rough, &mut exact);
            rough.iter().zip(exact).for_each(|(&j, value)| (values[j], errors[j]) = (value, 0.0));
        }
    }
}
