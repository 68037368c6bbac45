//! A design matrix after weighting, centring and standardising, none of which touches the stored matrix.

use super::{Layout, Operator, Panels, Shared};
use crate::linalg::{Scalar, Scratch, parallel, vector};

/// A column counts as constant if centring leaves no more than this share of it.
pub const CONSTANT: f64 = 1e-13;

/// `(I − qqᴴ)·diag(rows)·A·diag(columns)`, where `q`, the unit vector along `rows`, is there for an intercept.
pub struct Design<T> {
    inner: Shared<T>,
    /// The square roots of the sample weights.
    rows: Vec<f64>,
    columns: Vec<f64>,
    centre: Option<Vec<f64>>,
    scratch: Scratch<T>,
}

impl<T: Scalar> Design<T> {
    pub fn new(inner: Shared<T>, sample_weights: Option<&[f64]>, centred: bool) -> Self {
        let (m, n) = inner.shape();
        let rows = sample_weights.map_or_else(|| vec![1.0; m], |weights| weights.iter().map(|w| w.sqrt()).collect());
        let centre = centred.then(|| vector::scaled(1.0 / vector::norm(&rows), &rows));
        Self { inner, rows, columns: vec![1.0; n], centre, scratch: Scratch::default() }
    }

    /// `A·diag(columns)`.
    pub fn with_columns(inner: Shared<T>, columns: Vec<f64>) -> Shared<T> {
        std::sync::Arc::new(Self { columns, ..Self::new(inner, None, false) })
    }

    /// Drops the columns that centring leaves as mere rounding and, if asked, scales the rest to a weighted mean
    /// square of 1.
    pub fn measure_columns(&mut self, standardize: bool) {
        let (mut factors, total) = (vec![0.0; self.columns.len()], vector::norm(&self.rows));
        parallel::for_pieces(self.cost(), &mut factors, |first, factors| {
            let (mut rows, mut values) = (Vec::new(), Vec::new());
            for (k, factor) in factors.iter_mut().enumerate() {
                let (before, after) = self.lengths(first + k, &mut rows, &mut values);
                if after > CONSTANT * before {
                    *factor = if standardize { total / after } else { 1.0 };
                }
            }
        });
        self.columns = factors;
    }

    /// The length of column `j` before and after centring.
    fn lengths(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<T>) -> (f64, f64) {
        if self.layout() == Layout::Sparse {
            rows.clear();
            values.clear();
            self.push_entries(j, rows, values);
            let before = vector::norm_squared(values);
            let after = before - self.centre.as_ref().map_or(0.0, |q| along(q, rows, values).square());
            // The difference has lost its digits where the column is nearly constant, and so nearly full.
            if after >= 1e-3 * before {
                return (before.sqrt(), after.sqrt());
            }
        }
        values.resize(self.rows.len(), T::ZERO);
        self.inner.column(j, values);
        vector::scale_each(&self.rows, values);
        let before = vector::norm(values);
        self.remove_centre(values);
        (before, vector::norm(values))
    }

    /// The factor on each column; 0 for one that was dropped.
    pub fn column_factors(&self) -> &[f64] {
        &self.columns
    }

    pub fn row_factors(&self) -> &[f64] {
        &self.rows
    }

    /// Weights and centres a vector of observations.
    pub fn transform(&self, y: &mut [T]) {
        vector::scale_each(&self.rows, y);
        self.remove_centre(y);
    }

    /// Projects `q` out of `y`, twice: a mean far larger than the spread leaves a remainder the first time.
    pub fn remove_centre(&self, y: &mut [T]) {
        for q in self.centre.iter().chain(&self.centre) {
            let part: T = match T::COMPLEX {
                true => y.iter().zip(q).map(|(y, &q)| y.times(q)).sum(),
                false => T::from(vector::dot(vector::reals(y), q)),
            };
            y.iter_mut().zip(q).for_each(|(y, &q)| *y -= part.times(q));
        }
    }

    fn with_transposed(&self, u: &[T], work: impl FnOnce(&[T])) {
        self.scratch.with(u.len(), |moved| {
            moved.copy_from_slice(u);
            self.remove_centre(moved);
            vector::scale_each(&self.rows, moved);
            work(moved);
        });
    }
}

/// `qᴴa` for the sparse column `a`.
pub fn along<T: Scalar>(q: &[f64], rows: &[u32], values: &[T]) -> T {
    rows.iter().zip(values).map(|(&i, value)| value.times(q[i as usize])).sum()
}

impl<T: Scalar> Operator<T> for Design<T> {
    fn shape(&self) -> (usize, usize) {
        self.inner.shape()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.scratch.with(x.len(), |scaled| {
            scaled.copy_from_slice(x);
            vector::scale_each(&self.columns, scaled);
            self.inner.apply(scaled, out);
        });
        self.transform(out);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.with_transposed(u, |u| self.inner.adjoint(u, out));
        vector::scale_each(&self.columns, out);
    }

    fn layout(&self) -> Layout {
        self.inner.layout()
    }

    fn panels(&self) -> Option<Panels<'_, T>> {
        let mut panels = self.inner.panels().filter(|inner| inner.rows.is_none())?;
        if let Some(q) = &self.centre {
            let means = self.inner.adjoint_of(&Vec::from_iter(q.iter().map(|q| T::from(q * q))));
            panels.means =
                means.iter().zip(&panels.columns).map(|(mean, &scale)| mean.conjugate().over(scale)).collect();
        }
        vector::scale_each(&self.columns, &mut panels.columns);
        Some(Panels { rows: Some(&self.rows), ..panels })
    }

    fn cost(&self) -> usize {
        self.inner.cost()
    }

    fn cost_at(&self, columns: &[usize]) -> usize {
        self.inner.cost_at(columns)
    }

    fn column(&self, j: usize, out: &mut [T]) {
        self.inner.column(j, out);
        self.transform(out);
        vector::scale(self.columns[j], out);
    }

    fn adjoint_at(&self, u: &[T], columns: &[usize], out: &mut [T]) {
        self.with_transposed(u, |u| self.inner.adjoint_at(u, columns, out));
        out.iter_mut().zip(columns).for_each(|(out, &j)| *out = out.times(self.columns[j]));
    }

    fn push_entries(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<T>) {
        let first = rows.len();
        self.inner.push_entries(j, rows, values);
        for (&i, value) in rows[first..].iter().zip(&mut values[first..]) {
            *value = value.times(self.rows[i as usize] * self.columns[j]);
        }
    }

    fn centre(&self) -> Option<&[f64]> {
        self.centre.as_deref()
    }
}
