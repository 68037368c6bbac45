//! The Hessian of a working set, through a packed copy of its stored entries.

use super::subproblem::Hessian;
use crate::linalg::vector::STRIDE;
use crate::linalg::{Scalar, vector};
use crate::operator::{Operator, along};

/// Column `k` is `b_k − q·offsets[k]`, where `b_k` is sparse and `q` is the operator's centre, if it has one.
///
/// Each column is padded to whole strides, with zeros in rows past the last.
pub struct Compact<T> {
    starts: Vec<usize>,
    strides: Vec<([u32; STRIDE], [T; STRIDE])>,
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
        let (m, mut rows, mut values) = (a.shape().0, Vec::new(), Vec::new());
        let mut strides = Vec::with_capacity(a.cost_at(working).min(m * working.len()) / STRIDE + working.len());
        for &j in working {
            a.push_entries(j, &mut rows, &mut values);
            let (offset, whole) =
                (a.centre().map_or(T::ZERO, |q| along(q, &rows, &values)), vector::norm_squared(&values));
            assert!(rows.iter().fold(0, |last, &i| i.max(last)) as usize <= m, "an entry lies outside its column");
            offsets.push(offset);
            diagonal.push((whole - offset.square()).max(1e-14 * whole));
            rows.extend((m as u32..).take(STRIDE - 1));
            values.extend([T::ZERO; STRIDE - 1]);
            strides.extend(rows.as_chunks().0.iter().copied().zip(values.as_chunks().0.iter().copied()));
            starts.push(strides.len());
            rows.clear();
            values.clear();
        }
        Self { starts, strides, offsets, diagonal, image: vector::zeros(m + STRIDE), offset: T::ZERO }
    }
}

impl<T: Scalar> Hessian<T> for Compact<T> {
    fn diagonal(&self, k: usize) -> f64 {
        self.diagonal[k]
    }

    #[inline(always)]
    fn product(&mut self, k: usize) -> T {
        let mut sums = [T::ZERO; STRIDE];
        for (rows, values) in &self.strides[self.starts[k]..self.starts[k + 1]] {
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
        for (rows, values) in &self.strides[self.starts[k]..self.starts[k + 1]] {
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
