//! One entry of a matrix, dense or sparse.

use crate::array::scalar::Scalar;
use crate::solver::data::Storage;

/// The entry in row `i` and column `j`, for the formats that go by rows. Repeats add up.
pub(super) fn entry<T: Scalar>(storage: &Storage<T>, height: usize, i: usize, j: usize) -> T {
    match storage {
        Storage::Dense(values) => values[i + j * height],
        Storage::Sparse(matrix) => {
            let (rows, values) = matrix.column(j);
            let here = rows.partition_point(|&row| (row as usize) < i)..rows.partition_point(|&row| row as usize <= i);
            let mut sum = T::default();
            values[here].iter().for_each(|&value| sum += value);
            sum
        }
    }
}
