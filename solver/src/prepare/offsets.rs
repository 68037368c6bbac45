//! The mean of the observed entries, and an offset for each row and each column.
//!
//! The model is `Yᵢⱼ = mean + aᵢ + bⱼ + noise`, with Gaussian offsets. An offset is the mean of its entries, shrunk by
//! `count/(count + σ²_noise/σ²_offset)`; expectation–maximisation finds the variances, so nothing needs tuning.

use crate::data::Csc;
use crate::linalg::{Scalar, vector};
use crate::stop::Stop;

const MOST_ROUNDS: usize = 60;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Offsets<T> {
    pub mean: T,
    pub rows: Vec<T>,
    pub columns: Vec<T>,
}

/// The offsets along one axis.
struct Axis<T> {
    counts: Vec<f64>,
    offsets: Vec<T>,
    /// `σ²_noise/σ²_offset`.
    shrinkage: f64,
}

impl<T: Scalar> Axis<T> {
    fn new(length: usize, indices: impl Iterator<Item = usize>) -> Self {
        let mut counts = vec![0.0; length];
        indices.for_each(|k| counts[k] += 1.0);
        Self { counts, offsets: vector::zeros(length), shrinkage: 3.0 }
    }

    /// Sets the offsets from the values that they are to explain, and returns the largest change.
    fn fit(&mut self, values: impl Iterator<Item = (usize, T)>) -> f64 {
        let (mut sums, mut change) = (vector::zeros::<T>(self.counts.len()), 0.0f64);
        values.for_each(|(k, value)| sums[k] += value);
        for ((offset, sum), count) in self.offsets.iter_mut().zip(sums).zip(&self.counts) {
            let before = std::mem::replace(offset, sum.over(count + self.shrinkage));
            change = change.max((*offset - before).modulus());
        }
        change
    }

    /// The degrees of freedom that the offsets use.
    fn freedom(&self) -> f64 {
        self.counts.iter().map(|count| count / (count + self.shrinkage)).sum()
    }
}

impl<T: Scalar> Offsets<T> {
    /// `unit` is the size of the values. If interrupted, it returns the offsets so far.
    pub fn fit(seen: &Csc<T>, height: usize, unit: f64, stop: &Stop) -> Self {
        let (entries, count) =
            (|| seen.triplets().map(|(i, j, value)| (i, j, value.times(1.0 / unit))), seen.values.len() as f64);
        let mut mean = entries().map(|entry| entry.2).sum::<T>().over(count);
        let mut rows = Axis::new(height, entries().map(|entry| entry.0));
        let mut columns = Axis::new(seen.width(), entries().map(|entry| entry.1));
        for _ in (0..MOST_ROUNDS).take_while(|_| stop.check().is_ok()) {
            let change = columns.fit(entries().map(|(i, j, value)| (j, value - mean - rows.offsets[i])));
            let change = change.max(rows.fit(entries().map(|(i, j, value)| (i, value - mean - columns.offsets[j]))));
            // A constant that the offsets share belongs to the mean, where it is not penalised.
            for axis in [&mut rows, &mut columns] {
                let seen = || axis.counts.iter().map(|&count| count > 0.0);
                let shared = axis.offsets.iter().copied().sum::<T>().over(seen().filter(|&seen| seen).count() as f64);
                axis.offsets
                    .iter_mut()
                    .zip(&axis.counts)
                    .filter(|(_, count)| **count > 0.0)
                    .for_each(|(offset, _)| *offset -= shared);
                mean += shared;
            }
            let squares: f64 =
                entries().map(|(i, j, value)| (value - mean - rows.offsets[i] - columns.offsets[j]).square()).sum();
            let noise = squares / (count - rows.freedom() - columns.freedom()).max(1.0);
            if change <= 1e-3 * noise.sqrt() || noise == 0.0 {
                break;
            }
            for axis in [&mut rows, &mut columns] {
                axis.shrinkage = (noise * axis.freedom() / vector::norm_squared(&axis.offsets)).clamp(1e-6, 1e6);
            }
        }
        Self {
            mean: mean.times(unit),
            rows: vector::scaled(unit, &rows.offsets),
            columns: vector::scaled(unit, &columns.offsets),
        }
    }

    /// The sum for a row and a column; an unknown one adds nothing.
    pub fn at(&self, i: Option<usize>, j: Option<usize>) -> T {
        self.mean + i.map_or(T::ZERO, |i| self.rows[i]) + j.map_or(T::ZERO, |j| self.columns[j])
    }
}
