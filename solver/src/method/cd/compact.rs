//! The Hessian of a working set, through a packed copy of its stored entries.

use super::subproblem::Hessian;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::STRIDE;
use crate::linalg::{Scalar, vector};
use crate::operator::{Operator, along};

/// Column `k` is `b_k − q·offsets[k]`, where `b_k` is sparse and `q` is the operator's centre, if it has one.
///
/// Each column is padded to whole strides, with zeros in rows past the last.
pub struct Compact<T> {
    /// In strides.
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<T>,
    offsets: Vec<T>,
    diagonal: Vec<f64>,
    /// `Bδ`.
    image: Vec<T>,
    /// `qᴴBδ`.
    offset: T,
}

impl<T: Scalar> Compact<T> {
    pub fn new(a: &dyn Operator<T>, working: &[usize]) -> Self {
        let (mut starts, mut offsets, mut diagonal) = (vec![0], Vec::new(), Vec::new());
        let m = a.shape().0;
        let entries = a.cost_at(working).min(m * working.len()) + STRIDE * working.len();
        let (mut rows, mut values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
        for &j in working {
            let first = rows.len();
            a.push_entries(j, &mut rows, &mut values);
            let last = vectorised!(|_| rows[first..].iter().fold(0, |last, &i| i.max(last)));
            assert!(last as usize <= m, "an entry lies outside its column");
            let offset = a.centre().map_or(T::ZERO, |q| along(q, &rows[first..], &values[first..]));
            let whole = vector::norm_squared(&values[first..]);
            offsets.push(offset);
            diagonal.push((whole - offset.square()).max(1e-14 * whole));
            let end = rows.len().next_multiple_of(STRIDE);
            rows.extend((m as u32..).take(end - rows.len()));
            values.resize(end, T::ZERO);
            starts.push(end / STRIDE);
        }
        Self { starts, rows, values, offsets, diagonal, image: vector::zeros(m + STRIDE), offset: T::ZERO }
    }
}

#[inline(always)]
fn strides<'a, T>(
    starts: &[usize],
    rows: &'a [u32],
    values: &'a [T],
    k: usize,
) -> impl Iterator<Item = (&'a [u32; STRIDE], &'a [T; STRIDE])> + use<'a, T> {
    let own = starts[k]..starts[k + 1];
    rows.as_chunks().0[own.clone()].iter().zip(&values.as_chunks().0[own])
}

impl<T: Scalar> Hessian<T> for Compact<T> {
    fn diagonal(&self, k: usize) -> f64 {
        self.diagonal[k]
    }

    #[inline(always)]
    fn product(&mut self, k: usize) -> T {
        let mut sums = [T::ZERO; STRIDE];
        for (rows, values) in strides(&self.starts, &self.rows, &self.values, k) {
            for lane in 0..STRIDE {
                // SAFETY: `new` has checked each row against the length of the image, which never changes.
                sums[lane] += values[lane].conjugate() * unsafe { *self.image.get_unchecked(rows[lane] as usize) };
            }
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3]) - self.offsets[k].conjugate() * self.offset
    }

    #[inline(always)]
    fn add(&mut self, k: usize, change: T) {
        let image = &mut self.image[..];
        for (rows, values) in strides(&self.starts, &self.rows, &self.values, k) {
            // The rows of a stride differ, so all may be read before any is written.
            let mut sums = *values;
            for lane in 0..STRIDE {
                // SAFETY: as in `product`.
                sums[lane] = change * sums[lane] + unsafe { *image.get_unchecked(rows[lane] as usize) };
            }
            for lane in 0..STRIDE {
                // SAFETY: as in `product`.
                unsafe { *image.get_unchecked_mut(rows[lane] as usize) = sums[lane] };
            }
        }
        self.offset += self.offsets[k] * change;
    }

    fn energy(&mut self, _: &[T]) -> f64 {
        vector::norm_squared(&self.image) - self.offset.square()
    }

    fn save(&mut self, state: &mut Vec<T>) {
        state.push(self.offset);
        state.extend_from_slice(&self.image);
    }

    fn load(&mut self, state: &[T]) {
        self.offset = state[0];
        self.image.copy_from_slice(&state[1..]);
    }
}
