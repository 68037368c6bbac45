//! A Cholesky factor that follows a matrix as its rows and columns come and go.

use faer::Mat;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;

use super::matrix::{self, PRODUCT_SPEEDUP, adjoint, plain};
use super::simd::vectorised;
use super::{Scalar, parallel, vector};
use crate::stop::{Halt, Stop};

/// A column is taken for dependent when the others leave less than this share of its squared length.
pub const DEPENDENT: f64 = 1e-12;

/// New columns are factored this many at a time.
const BLOCK: usize = 64;

/// `G = LLᴴ` for the rows and columns `members` of a Hermitian matrix `G`.
pub struct Cholesky<T> {
    /// `L`, in the leading corner.
    lower: Mat<T>,
    members: Vec<usize>,
}

impl<T: Scalar> Cholesky<T> {
    pub fn new() -> Self {
        Self { lower: Mat::zeros(0, 0), members: Vec::new() }
    }

    /// The indices that are factored, in the order that [`Self::solve`] uses.
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// The squared length that the other members leave of the latest.
    pub fn last_pivot(&self) -> f64 {
        self.members.len().checked_sub(1).map_or(0.0, |last| self.lower[(last, last)].square())
    }

    /// `L`.
    pub fn lower(&self) -> Mat<T> {
        let order = self.members.len();
        Mat::from_fn(order, order, |i, j| if i >= j { self.lower[(i, j)] } else { T::ZERO })
    }

    pub fn clear(&mut self) {
        self.members.clear();
    }

    /// Follows a renumbering of the matrix's indices.
    pub fn renumber(&mut self, new_index: impl Fn(usize) -> usize) {
        self.members.iter_mut().for_each(|member| *member = new_index(*member));
    }

    fn reserve(&mut self, order: usize) {
        if order > self.lower.ncols() {
            let (size, capacity) = (self.members.len(), order.max(self.lower.ncols() * 3 / 2));
            let mut grown = Mat::zeros(capacity, capacity);
            (0..size).for_each(|j| grown.col_as_slice_mut(j)[j..size].copy_from_slice(self.below(j, j)));
            self.lower = grown;
        }
    }

    /// Column `j` of `L`, from row `first` down.
    #[inline(always)]
    fn below(&self, first: usize, j: usize) -> &[T] {
        &self.lower.col_as_slice(j)[first..self.members.len()]
    }

    /// Adds the index `new`, given `G[i, j]` as `entry(i, j)`. Returns false, adding nothing, if it is dependent.
    pub fn push(&mut self, new: usize, entry: impl Fn(usize, usize) -> T) -> bool {
        let size = self.members.len();
        let mut row: Vec<T> = self.members.iter().map(|&i| entry(i, new)).collect();
        self.forward(&mut row);
        let diagonal = entry(new, new).re();
        let pivot = diagonal - vector::norm_squared(&row);
        let independent = pivot > DEPENDENT * diagonal;
        if independent {
            self.reserve(size + 1);
            row.iter().enumerate().for_each(|(j, value)| self.lower[(size, j)] = value.conjugate());
            self.lower[(size, size)] = T::from(pivot.sqrt());
            self.members.push(new);
        }
        independent
    }

    /// As [`Self::push`] for each of `new`, by blocks. Returns those that were dependent.
    pub fn extend(
        &mut self,
        new: &[usize],
        entry: impl Fn(usize, usize) -> T,
        stop: &Stop,
    ) -> Result<Vec<usize>, Halt> {
        if new.len() < 3 {
            return Ok(new.iter().copied().filter(|&j| !self.push(j, &entry)).collect());
        }
        self.reserve(self.members.len() + new.len());
        let mut dependent = Vec::new();
        for block in new.chunks(BLOCK) {
            stop.check()?;
            let (size, width) = (self.members.len(), block.len());
            let mut cross = Mat::from_fn(size, width, |i, j| entry(self.members[i], block[j]));
            let threads = parallel::threads(size * size * width / (2 * PRODUCT_SPEEDUP));
            let (left, right) = cross.as_mut().split_at_col_mut(if threads > 1 { width / 2 } else { width });
            parallel::for_each(threads.min(2), [left, right].into_iter(), |half| {
                solve_lower_triangular_in_place(self.lower.submatrix(0, 0, size, size), half, faer::Par::Seq)
            });
            let mut schur = Mat::from_fn(width, width, |i, j| entry(block[i], block[j]));
            matrix::subtract_product(schur.as_mut(), adjoint(cross.as_ref()), plain(cross.as_ref()));

            let mut kept: Vec<usize> = Vec::with_capacity(width);
            for (j, &index) in block.iter().enumerate() {
                let mut column = schur.col_as_slice(j)[j..].to_vec();
                kept.iter()
                    .for_each(|&k| vector::axpy(-schur[(j, k)].conjugate(), &schur.col_as_slice(k)[j..], &mut column));
                let pivot = column[0].re();
                if pivot > DEPENDENT * entry(index, index).re() {
                    vector::scale(1.0 / pivot.sqrt(), &mut column);
                    schur.col_as_slice_mut(j)[j..].copy_from_slice(&column);
                    kept.push(j);
                } else {
                    dependent.push(index);
                }
            }
            for j in 0..size + kept.len() {
                let rows = self.lower.col_as_slice_mut(j)[size..].iter_mut().zip(&kept);
                match j.checked_sub(size) {
                    None => rows.for_each(|(out, &i)| *out = cross[(j, i)].conjugate()),
                    Some(j) => rows.skip(j).for_each(|(out, &i)| *out = schur[(i, kept[j])]),
                }
            }
            self.members.extend(kept.iter().map(|&j| block[j]));
        }
        Ok(dependent)
    }

    /// Removes `members()[position]`: Givens rotations fold its column of `L` into those that follow.
    pub fn remove(&mut self, position: usize) {
        let size = self.members.len();
        let mut spare = self.below(position + 1, position).to_vec();
        for j in 0..position {
            self.lower.col_as_slice_mut(j).copy_within(position + 1..size, position);
        }
        for j in position + 1..size {
            let spare = &mut spare[j - position - 1..];
            let (out, column) = self.lower.as_mut().two_cols_mut(j - 1, j);
            let (Some(out), Some(column)) = (out.try_as_col_major_mut(), column.try_as_col_major_mut()) else {
                unreachable!("an owned matrix is stored by columns")
            };
            let (out, column) = (&mut out.as_slice_mut()[j - 1..size - 1], &column.as_slice_mut()[j..size]);
            let radius = (column[0].square() + spare[0].square()).sqrt();
            let (cos, sin) = (column[0].re() / radius, spare[0].over(radius));
            vectorised!(|fma| for ((out, &old), spare) in out.iter_mut().zip(column).zip(spare) {
                *out = spare.times_plus(sin.conjugate(), old.times(cos), fma);
                *spare = old.times_plus(-sin, spare.times(cos), fma);
            });
        }
        self.members.remove(position);
    }

    /// `b ← L⁻¹b`.
    fn forward(&self, b: &mut [T]) {
        for j in 0..b.len() {
            let column = self.below(j, j);
            b[j] = b[j].times(column[0].re().recip());
            vector::axpy(-b[j], &column[1..], &mut b[j + 1..]);
        }
    }

    /// As [`Self::solve`], for a `b` with an entry for every index. Those that are not members get 0.
    pub fn solve_scattered(&self, b: &mut [T]) {
        let mut packed: Vec<T> = self.members.iter().map(|&i| b[i]).collect();
        self.solve(&mut packed);
        b.fill(T::ZERO);
        self.members.iter().zip(packed).for_each(|(&i, value)| b[i] = value);
    }

    /// `b ← G⁻¹b`.
    pub fn solve(&self, b: &mut [T]) {
        self.forward(b);
        self.backward(b);
    }

    /// Appends to `z = L⁻¹b` the entry of the latest member, for which `b` has `value`.
    pub fn follow(&self, z: &mut Vec<T>, value: T) {
        let row = self.lower.row(z.len());
        let known: T = row.iter().zip(&*z).map(|(&entry, &z)| entry * z).sum();
        z.push((value - known).over(row[z.len()].re()));
    }

    /// `b ← L⁻ᴴb`.
    pub fn backward(&self, b: &mut [T]) {
        for j in (0..b.len()).rev() {
            let column = self.below(j, j);
            b[j] = (b[j] - vector::dot(&column[1..], &b[j + 1..])).times(column[0].re().recip());
        }
    }
}
