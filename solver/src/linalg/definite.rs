//! Factors of a real semidefinite matrix that changes while its pattern stays: dense, sparse, or from its square root.
//!
//! Each scales the diagonal to 1 and adds a shift near its own rounding, so that no matrix is refused and no unit
//! matters. The caller refines the solutions.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::qr::no_pivoting::factor::{qr_in_place, qr_in_place_scratch, recommended_block_size};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, Par, Side};

use super::matrix::{self, PRODUCT_SPEEDUP};
use super::{parallel, vector};

const SHIFT: f64 = 1e-15;
/// A pivot that rounding has taken below the shift is set well above it, which damps that direction.
const PIVOTS: LltRegularization<f64> =
    LltRegularization { dynamic_regularization_epsilon: SHIFT, dynamic_regularization_delta: 1e-9 };
/// A square root is exact to the square of the rounding, but a smaller shift would let noise fill its null space.
const ROOT_SHIFT: f64 = 1e-20;

/// `1/√diagonal`, with 1 for an empty line.
fn scale_of(diagonal: f64) -> f64 {
    if diagonal > 0.0 { diagonal.sqrt().recip() } else { 1.0 }
}

/// `diag(scales)·M·diag(scales) = LLᵀ`.
pub struct DenseFactor {
    lower: Mat<f64>,
    scales: Vec<f64>,
}

impl DenseFactor {
    /// Of the matrix whose lower triangle is given. `None` if it is not finite.
    pub fn new(mut lower: Mat<f64>) -> Option<Self> {
        let order = lower.ncols();
        let scales = Vec::from_iter((0..order).map(|j| scale_of(lower[(j, j)])));
        for j in 0..order {
            let column = &mut lower.col_as_slice_mut(j)[j..];
            column.iter_mut().zip(&scales[j..]).for_each(|(entry, scale)| *entry *= scale * scales[j]);
            column[0] += SHIFT;
        }
        let par = parallel::faer(order.pow(3) / (60 * PRODUCT_SPEEDUP));
        let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(order, par, Default::default()));
        cholesky_in_place(lower.as_mut(), PIVOTS, par, MemStack::new(&mut memory), Default::default()).ok()?;
        Some(Self { lower, scales })
    }

    /// Of `RᵀR`, by a QR factorisation of the `root` R, which keeps the digits that forming the product would lose.
    pub fn of_root(mut root: Mat<f64>) -> Self {
        let (m, order) = root.shape();
        root.resize_with(m + order, order, |_, _| 0.0);
        let scales = Vec::from_iter((0..order).map(|j| scale_of(vector::norm_squared(root.col_as_slice(j)))));
        for (j, &scale) in scales.iter().enumerate() {
            vector::scale(scale, root.col_as_slice_mut(j));
            root[(m + j, j)] = ROOT_SHIFT.sqrt();
        }
        let block = recommended_block_size::<f64>(m + order, order);
        let mut memory =
            MemBuffer::new(qr_in_place_scratch::<f64>(m + order, order, block, Par::Seq, Default::default()));
        let mut reflectors = Mat::zeros(block, order);
        qr_in_place(root.as_mut(), reflectors.as_mut(), Par::Seq, MemStack::new(&mut memory), Default::default());
        Self { lower: root.subrows(0, order).transpose().to_owned(), scales }
    }

    pub fn solve(&self, b: &mut [f64]) {
        vector::scale_each(&self.scales, b);
        for j in 0..b.len() {
            b[j] /= self.lower[(j, j)];
            vector::axpy(-b[j], &self.lower.col_as_slice(j)[j + 1..], &mut b[j + 1..]);
        }
        for j in (0..b.len()).rev() {
            b[j] = (b[j] - vector::dot(&self.lower.col_as_slice(j)[j + 1..], &b[j + 1..])) / self.lower[(j, j)];
        }
        vector::scale_each(&self.scales, b);
    }
}

/// A sparse matrix that is given as a sum of terms, always in the same places and order.
pub struct SparseFactor {
    starts: Vec<usize>,
    rows: Vec<usize>,
    /// Where each term goes among the entries.
    places: Vec<u32>,
    symbolic: SymbolicCholesky<usize>,
    lower: Vec<f64>,
    scales: Vec<f64>,
}

impl SparseFactor {
    /// Orders the matrix whose terms lie at these `(column, row)` of the lower triangle.
    pub fn analyse(order: usize, terms: &[(u32, u32)]) -> Option<Self> {
        let mut entries = Vec::from_iter(terms.iter().copied().chain((0..order as u32).map(|j| (j, j))));
        entries.sort_unstable();
        entries.dedup();
        let starts = Vec::from_iter((0..=order).map(|j| entries.partition_point(|entry| (entry.0 as usize) < j)));
        let rows = Vec::from_iter(entries.iter().map(|entry| entry.1 as usize));
        let place = |&(j, i): &(u32, u32)| {
            let first = starts[j as usize];
            (first + rows[first..starts[j as usize + 1]].partition_point(|&row| row < i as usize)) as u32
        };
        let pattern = SymbolicSparseColMatRef::new_checked(order, order, &starts, None, &rows);
        let symbolic =
            factorize_symbolic_cholesky(pattern, Side::Lower, Default::default(), Default::default()).ok()?;
        Some(Self {
            places: terms.iter().map(place).collect(),
            starts,
            rows,
            symbolic,
            lower: Vec::new(),
            scales: Vec::new(),
        })
    }

    /// The entries of the factor.
    pub fn fill(&self) -> usize {
        self.symbolic.len_val()
    }

    /// `None` if the terms are not finite.
    pub fn factor(&mut self, terms: &[f64]) -> Option<()> {
        let (order, mut values) = (self.starts.len() - 1, vec![0.0; self.rows.len()]);
        self.places.iter().zip(terms).for_each(|(&place, term)| values[place as usize] += term);
        self.scales = self.starts[..order].iter().map(|&first| scale_of(values[first])).collect();
        for (j, ends) in self.starts.windows(2).enumerate() {
            (ends[0]..ends[1]).for_each(|k| values[k] *= self.scales[j] * self.scales[self.rows[k]]);
            values[ends[0]] += SHIFT;
        }
        self.lower.resize(self.symbolic.len_val(), 0.0);
        let pattern = SymbolicSparseColMatRef::new_checked(order, order, &self.starts, None, &self.rows);
        let mut memory =
            MemBuffer::new(self.symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let (matrix, stack) = (SparseColMatRef::new(pattern, &values), MemStack::new(&mut memory));
        let symbolic = &self.symbolic;
        symbolic
            .factorize_numeric_llt(&mut self.lower, matrix, Side::Lower, PIVOTS, Par::Seq, stack, Default::default())
            .ok()
            .map(drop)
    }

    pub fn solve(&self, b: &mut [f64]) {
        vector::scale_each(&self.scales, b);
        let mut memory = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (factor, column) = (LltRef::new(&self.symbolic, &self.lower), matrix::view_mut(b, self.scales.len()));
        factor.solve_in_place_with_conj(Conj::No, column, Par::Seq, MemStack::new(&mut memory));
        vector::scale_each(&self.scales, b);
    }
}
