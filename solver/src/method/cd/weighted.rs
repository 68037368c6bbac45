//! The columns `RA` whose Gram matrix is a loss's Hessian in the coefficients, `AᵀRᵀRA`.

use std::sync::Arc;

use faer::{Accum, MatMut};

use super::subproblem::Hessian;
use crate::function::Curvature;
use crate::linalg::matrix::{self, PRODUCT_SPEEDUP, adjoint, plain, view};
use crate::linalg::{Scalar, vector};
use crate::operator::{self, Layout, Operator, Panels};

pub struct Weighted<T> {
    pub a: operator::Shared<T>,
    pub curvature: Arc<Curvature>,
}

/// Whether columns that each lie in one class's `rows` are full enough for dense products.
fn are_full<T: Scalar>(a: &dyn Operator<T>, columns: &[usize], rows: usize) -> bool {
    PRODUCT_SPEEDUP * a.cost_at(columns) >= 4 * rows * columns.len()
}

impl<T: Scalar> Weighted<T> {
    /// The work of the Gram matrix of `columns`.
    pub fn gram_cost(&self, columns: &[usize]) -> usize {
        let (m, count) = (self.a.shape().0, columns.len());
        let dense = |rows: usize| rows * count * (count / PRODUCT_SPEEDUP + 3);
        match *self.curvature {
            Curvature::Classes { rows, .. } if are_full(&*self.a, columns, rows) => dense(rows) + m * count,
            _ if self.layout() == Layout::Sparse => count * (4 * m + self.a.cost_at(columns) / 2),
            _ => dense(m),
        }
    }

    fn with_transposed(&self, u: &[T], work: impl FnOnce(&[T])) {
        let mut u = u.to_vec();
        self.curvature.root_transposed(&mut u);
        work(&u);
    }

    /// Writes column `j` within its class, whose `out.len()` rows it keeps to, and returns that class.
    fn column_in_class(&self, j: usize, out: &mut [T], (rows, values): &mut (Vec<u32>, Vec<T>)) -> usize {
        self.a.push_entries(j, rows, values);
        let class = rows.first().map_or(0, |&i| i as usize / out.len());
        let top = class * out.len();
        if values.len() == out.len() {
            out.copy_from_slice(values);
        } else {
            out.fill(T::ZERO);
            rows.iter().zip(&*values).for_each(|(&i, &value)| out[i as usize - top] = value);
        }
        rows.clear();
        values.clear();
        class
    }
}

impl<T: Scalar> Operator<T> for Weighted<T> {
    fn shape(&self) -> (usize, usize) {
        self.a.shape()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.a.apply(x, out);
        self.curvature.root(out);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.with_transposed(u, |u| self.a.adjoint(u, out));
    }

    fn adjoint_at(&self, u: &[T], columns: &[usize], out: &mut [T]) {
        self.with_transposed(u, |u| self.a.adjoint_at(u, columns, out));
    }

    fn layout(&self) -> Layout {
        self.a.layout()
    }

    fn cost(&self) -> usize {
        self.a.cost()
    }

    fn cost_at(&self, columns: &[usize]) -> usize {
        match *self.curvature {
            Curvature::RiskSets { .. } => self.a.shape().0 * columns.len(),
            Curvature::Diagonal { .. } | Curvature::Classes { .. } => self.a.cost_at(columns),
        }
    }

    fn column(&self, j: usize, out: &mut [T]) {
        self.a.column(j, out);
        self.curvature.root(out);
    }

    fn push_entries(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<T>) {
        let (first, m) = (rows.len(), self.a.shape().0);
        if let Curvature::Diagonal { roots } = &*self.curvature {
            self.a.push_entries(j, rows, values);
            rows[first..].iter().zip(&mut values[first..]).for_each(|(&i, v)| *v = v.times(roots[i as usize]));
        } else {
            rows.extend(0..m as u32);
            values.resize(first + m, T::ZERO);
            self.column(j, &mut values[first..]);
        }
    }

    /// Between columns `a` of class `k` and `b` of class `l`, the product is `Σᵢ aᵢbᵢ·sᵢpᵢₖ·([k = l] − pᵢₗ)`.
    fn block_products(&self, left: &[usize], first: usize, mut out: MatMut<T>) -> bool {
        // A copy of tall columns would not stay in the cache, and would take nearly as much memory as they do.
        if let Curvature::Diagonal { roots } = &*self.curvature
            && roots.len() >= TALL_ROWS
            && let Some(panels) = self.a.panels().filter(|panels| panels.rows.is_none())
        {
            Panels { rows: Some(roots), ..panels }.products(left, first, out);
            return true;
        }
        let right = &left[first..];
        let Curvature::Classes { rows: m, ref shares, ref rests, ref roots } = *self.curvature else { return false };
        if !are_full(&*self.a, left, m) {
            return false;
        }
        let mut work = (Vec::new(), Vec::new());
        let (mut block, mut factor) = (vector::zeros(m * right.len()), vector::zeros(m * right.len()));
        let columns = right.iter().zip(block.chunks_exact_mut(m));
        let classes = Vec::from_iter(columns.map(|(&j, out)| self.column_in_class(j, out, &mut work)));
        // Between classes it is one product. Within a class, 1 − p must keep its digits.
        let mut weighted = vector::zeros(m * PANEL);
        for ((out, b), &l) in factor.chunks_exact_mut(m).zip(block.chunks_exact(m)).zip(&classes) {
            out.iter_mut().zip(b).zip(&shares[l * m..]).for_each(|((out, b), &p)| *out = b.times(p));
        }
        block.chunks_exact_mut(m).zip(&classes).for_each(|(b, &l)| vector::scale_each(&rests[l * m..], b));
        for (at, panel) in left.chunks(PANEL).enumerate() {
            let (weighted, mut own) = (&mut weighted[..m * panel.len()], Vec::new());
            for (&j, a) in panel.iter().zip(weighted.chunks_exact_mut(m)) {
                let k = self.column_in_class(j, a, &mut work);
                a.iter_mut().zip(&roots[k * m..]).for_each(|(a, root)| *a = a.times(root * root));
                own.push(k);
            }
            let mut out = out.as_mut().subrows_mut(at * PANEL, panel.len());
            matrix::multiply(
                out.as_mut(),
                Accum::Replace,
                -T::ONE,
                adjoint(view(weighted, m)),
                plain(view(&factor, m)),
            );
            for (column, (b, &l)) in block.chunks_exact(m).zip(&classes).enumerate() {
                for (row, a) in weighted.chunks_exact(m).enumerate().filter(|(row, _)| own[*row] == l) {
                    out[(row, column)] = vector::dot(a, b);
                }
            }
        }
        true
    }
}

/// The columns that are formed at once.
const PANEL: usize = 128;

/// The rows from which products go by panels of rows.
const TALL_ROWS: usize = 2048;

/// The Hessian of a working set under [`Curvature::Classes`], at the cost of the stored entries alone.
pub struct ClassHessian<'a, T> {
    starts: Vec<usize>,
    places: Vec<u32>,
    values: Vec<T>,
    /// The first place of each column's class.
    tops: Vec<usize>,
    diagonal: Vec<f64>,
    shares: &'a [f64],
    roots: &'a [f64],
    /// `Aδ`, and then each row's mean of it under the shares.
    image: Vec<T>,
}

impl<'a, T: Scalar> ClassHessian<'a, T> {
    /// `None` under another curvature.
    pub fn new(weighted: &'a Weighted<T>, working: &[usize]) -> Option<Self> {
        let Curvature::Classes { rows, shares, rests, roots } = &*weighted.curvature else { return None };
        let (mut starts, mut places, mut values) = (vec![0], Vec::new(), Vec::new());
        let (mut tops, mut diagonal) = (Vec::new(), Vec::new());
        for &j in working {
            let first = places.len();
            weighted.a.push_entries(j, &mut places, &mut values);
            starts.push(places.len());
            tops.push(places.get(first).map_or(0, |&at| at as usize / rows * rows));
            let term = |(&at, a): (&u32, &T)| a.square() * roots[at as usize].powi(2) * rests[at as usize];
            diagonal.push(places[first..].iter().zip(&values[first..]).map(term).sum());
        }
        Some(Self { starts, places, values, tops, diagonal, shares, roots, image: vector::zeros(shares.len() + rows) })
    }
}

impl<T: Scalar> Hessian<T> for ClassHessian<'_, T> {
    fn diagonal(&self, k: usize) -> f64 {
        self.diagonal[k]
    }

    fn product(&mut self, k: usize) -> T {
        let (range, to_mean) = (self.starts[k]..self.starts[k + 1], self.shares.len() - self.tops[k]);
        let term = |(&at, &a): (&u32, &T)| {
            let at = at as usize;
            (a * (self.image[at] - self.image[at + to_mean])).times(self.roots[at].powi(2))
        };
        self.places[range.clone()].iter().zip(&self.values[range]).map(term).sum()
    }

    fn add(&mut self, k: usize, change: T) {
        let (range, to_mean) = (self.starts[k]..self.starts[k + 1], self.shares.len() - self.tops[k]);
        for (&at, &a) in self.places[range.clone()].iter().zip(&self.values[range]) {
            let at = at as usize;
            self.image[at] += a * change;
            self.image[at + to_mean] += (a * change).times(self.shares[at]);
        }
    }

    fn energy(&mut self, _: &[T]) -> f64 {
        let (image, means) = self.image.split_at(self.shares.len());
        image.iter().zip(means.iter().cycle()).zip(self.roots).map(|((&z, &mean), r)| (z - mean).square() * r * r).sum()
    }

    fn save(&mut self, state: &mut Vec<T>) {
        state.extend_from_slice(&self.image);
    }

    fn load(&mut self, state: &[T]) {
        self.image.copy_from_slice(state);
    }
}
