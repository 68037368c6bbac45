//! The linear predictors of a regression, with the intercept as a column.

use super::{Layout, Operator, Panels, Shared};
use crate::linalg::{Scratch, vector};

/// `−[(A − 1·meansᵀ)·diag(factors), constants]` for each class, so that a model's residual `y − Ax` is `y + η`.
///
/// The coefficients of a class stand together, and so do its predictors. Subtracting means only moves the intercept;
/// it keeps the columns apart from the constant one.
pub struct Predictor {
    pub inner: Shared<f64>,
    /// 0 for a column that is left sparse.
    pub means: Vec<f64>,
    pub factors: Vec<f64>,
    /// The value of each constant column.
    pub constants: Vec<f64>,
    pub classes: usize,
    /// All 0 between uses.
    pub scratch: Scratch<f64>,
}

impl Predictor {
    /// The coefficients of one class.
    pub fn width(&self) -> usize {
        self.factors.len() + self.constants.len()
    }

    fn height(&self) -> usize {
        self.inner.shape().0
    }

    /// What the coefficients `x` of one class add to every row, beside `A·diag(factors)·x`.
    fn constant_on(&self, x: &[f64], support: &[usize]) -> f64 {
        let (own, of_constants) = x.split_at(self.factors.len());
        let shifts = support.iter().map(|&j| own[j] * self.factors[j] * self.means[j]);
        vector::inner(of_constants, &self.constants) - shifts.sum::<f64>()
    }

    /// Entry `j` of one class's adjoint, given the product of its stored column with `u`, and the sum of `u`.
    fn correlation(&self, j: usize, stored: f64, sum: f64) -> f64 {
        match self.factors.get(j) {
            Some(factor) => factor * (self.means[j] * sum - stored),
            None => -self.constants[j - self.factors.len()] * sum,
        }
    }

    fn column_of_class(&self, j: usize, out: &mut [f64]) {
        match self.factors.get(j) {
            Some(factor) => {
                self.inner.column(j, out);
                out.iter_mut().for_each(|value| *value = factor * (self.means[j] - *value));
            }
            None => out.fill(-self.constants[j - self.factors.len()]),
        }
    }

    fn is_stored_sparse(&self, j: usize) -> bool {
        self.inner.layout() == Layout::Sparse && self.means.get(j) == Some(&0.0)
    }
}

impl Operator<f64> for Predictor {
    fn shape(&self) -> (usize, usize) {
        (self.classes * self.height(), self.classes * self.width())
    }

    fn apply(&self, x: &[f64], out: &mut [f64]) {
        for (x, out) in x.chunks_exact(self.width()).zip(out.chunks_exact_mut(self.height())) {
            let support = vector::support(&x[..self.factors.len()]);
            self.scratch.with(self.factors.len(), |scaled| {
                support.iter().for_each(|&j| scaled[j] = -x[j] * self.factors[j]);
                self.inner.apply(scaled, out);
                support.iter().for_each(|&j| scaled[j] = 0.0);
            });
            let constant = self.constant_on(x, &support);
            out.iter_mut().for_each(|out| *out -= constant);
        }
    }

    fn adjoint(&self, u: &[f64], out: &mut [f64]) {
        for (u, out) in u.chunks_exact(self.height()).zip(out.chunks_exact_mut(self.width())) {
            self.inner.adjoint(u, &mut out[..self.factors.len()]);
            let sum = vector::sum(u);
            let (own, of_constants) = out.split_at_mut(self.factors.len());
            vector::blend(sum, &self.means, -1.0, own);
            vector::scale_each(&self.factors, own);
            vector::combine(-sum, &self.constants, 0.0, &self.constants, of_constants);
        }
    }

    fn adjoint_at(&self, u: &[f64], columns: &[usize], out: &mut [f64]) {
        let (n, width) = (self.factors.len(), self.width());
        for (class, u) in u.chunks_exact(self.height()).enumerate() {
            let own = class * width..(class + 1) * width;
            let places =
                || columns.iter().enumerate().filter(|(_, j)| own.contains(j)).map(|(k, j)| (k, j - own.start));
            let stored = Vec::from_iter(places().map(|(_, j)| j).filter(|&j| j < n));
            let mut products = vec![0.0; stored.len()];
            self.inner.adjoint_at(u, &stored, &mut products);
            let (mut products, sum) = (products.into_iter(), vector::sum(u));
            for (k, j) in places() {
                out[k] = self.correlation(j, if j < n { products.next().unwrap_or(0.0) } else { 0.0 }, sum);
            }
        }
    }

    fn layout(&self) -> Layout {
        match self.inner.layout() {
            Layout::Dense if self.classes > 1 => Layout::Sparse,
            layout => layout,
        }
    }

    fn panels(&self) -> Option<Panels<'_, f64>> {
        let inner = self.inner.panels().filter(|inner| inner.rows.is_none() && self.classes == 1)?;
        let means = self.means.iter().zip(&inner.columns).map(|(mean, scale)| mean / scale);
        let columns = self.factors.iter().zip(&inner.columns).map(|(factor, scale)| -factor * scale);
        let (means, columns) = (
            means.chain(self.constants.iter().map(|_| -1.0)),
            columns.chain(self.constants.iter().map(|value| -value)),
        );
        Some(Panels { means: means.collect(), columns: columns.collect(), ..inner })
    }

    fn cost(&self) -> usize {
        self.classes * (self.inner.cost() + self.height())
    }

    fn cost_at(&self, columns: &[usize]) -> usize {
        let stored = Vec::from_iter(columns.iter().map(|j| j % self.width()).filter(|&j| j < self.factors.len()));
        self.inner.cost_at(&stored) + self.height() * (columns.len() - stored.len())
    }

    fn column(&self, j: usize, out: &mut [f64]) {
        for (class, out) in out.chunks_exact_mut(self.height()).enumerate() {
            if class == j / self.width() {
                self.column_of_class(j % self.width(), out);
            } else {
                out.fill(0.0);
            }
        }
    }

    fn push_entries(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<f64>) {
        let (first, m) = (rows.len(), self.height());
        let (top, j) = ((j / self.width() * m) as u32, j % self.width());
        if self.is_stored_sparse(j) {
            self.inner.push_entries(j, rows, values);
            rows[first..].iter_mut().for_each(|i| *i += top);
            values[first..].iter_mut().for_each(|value| *value *= -self.factors[j]);
        } else {
            rows.extend(top..top + m as u32);
            values.resize(first + m, 0.0);
            self.column_of_class(j, &mut values[first..]);
        }
    }
}
