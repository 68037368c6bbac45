//! Operators made of others.

use std::sync::Arc;

use super::{Layout, Operator, Shared};
use crate::linalg::{Scalar, Scratch, parallel, vector};

/// `Aᴴ`.
pub struct Adjoint<T>(pub Shared<T>);

impl<T: Scalar> Operator<T> for Adjoint<T> {
    fn shape(&self) -> (usize, usize) {
        let (m, n) = self.0.shape();
        (n, m)
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.0.adjoint(x, out);
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.0.apply(u, out);
    }

    fn cost(&self) -> usize {
        self.0.cost()
    }

    fn frame_bound(&self) -> Option<f64> {
        let (m, n) = self.shape();
        self.0.frame_bound().filter(|_| m == n)
    }
}

/// `left·right`.
pub struct Product<T> {
    left: Shared<T>,
    right: Shared<T>,
    scratch: Scratch<T>,
}

impl<T: Scalar> Product<T> {
    pub fn shared(left: Shared<T>, right: Shared<T>) -> Shared<T> {
        Arc::new(Self { left, right, scratch: Scratch::default() })
    }
}

impl<T: Scalar> Operator<T> for Product<T> {
    fn shape(&self) -> (usize, usize) {
        (self.left.shape().0, self.right.shape().1)
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        self.scratch.with(self.right.shape().0, |between| {
            self.right.apply(x, between);
            self.left.apply(between, out);
        });
    }

    fn adjoint(&self, u: &[T], out: &mut [T]) {
        self.scratch.with(self.right.shape().0, |between| {
            self.left.adjoint(u, between);
            self.right.adjoint(between, out);
        });
    }

    fn cost(&self) -> usize {
        self.left.cost().saturating_add(self.right.cost())
    }

    fn frame_bound(&self) -> Option<f64> {
        Some(self.left.frame_bound()? * self.right.frame_bound()?)
    }
}

/// `[f₀A₀, f₁A₁, …]`, side by side.
pub struct Hstack<T> {
    parts: Vec<(f64, Shared<T>)>,
    /// The first column of each part, and then the width.
    starts: Vec<usize>,
    scratch: Scratch<T>,
}

impl<T: Scalar> Hstack<T> {
    /// `parts` are at least one, with their factors, and of equal height.
    pub fn shared(parts: Vec<(f64, Shared<T>)>) -> Shared<T> {
        let mut starts = vec![0];
        parts.iter().enumerate().for_each(|(k, (_, part))| starts.push(starts[k] + part.shape().1));
        Arc::new(Self { parts, starts, scratch: Scratch::default() })
    }

    /// The same parts, one above the other.
    pub fn vertical(parts: Vec<(f64, Shared<T>)>) -> Shared<T> {
        let adjoints = parts.into_iter().map(|(factor, part)| (factor, Arc::new(Adjoint(part)) as Shared<T>));
        Arc::new(Adjoint(Self::shared(adjoints.collect())))
    }

    fn ranges(&self) -> impl Iterator<Item = (f64, &Shared<T>, std::ops::Range<usize>)> {
        self.parts.iter().zip(self.starts.windows(2)).map(|((factor, part), ends)| (*factor, part, ends[0]..ends[1]))
    }

    /// Many parts of like cost go side by side, as the coils of an MRI do. Others are left to share out their own work.
    fn threads(&self) -> usize {
        let threads = parallel::threads(self.cost());
        if self.parts.iter().all(|(_, part)| part.cost().saturating_mul(2 * threads) <= self.cost()) {
            threads
        } else {
            1
        }
    }

    fn locate(&self, j: usize) -> (f64, &Shared<T>, usize) {
        let k = self.starts.partition_point(|&start| start <= j) - 1;
        (self.parts[k].0, &self.parts[k].1, j - self.starts[k])
    }
}

impl<T: Scalar> Operator<T> for Hstack<T> {
    fn shape(&self) -> (usize, usize) {
        (self.parts[0].1.shape().0, self.starts[self.parts.len()])
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        let threads = self.threads();
        let sum = |thread: usize, out: &mut [T]| {
            out.fill(T::ZERO);
            self.scratch.with(out.len(), |term| {
                for (factor, part, range) in self.ranges().skip(thread).step_by(threads) {
                    part.apply(&x[range], term);
                    vector::add_scaled(factor, term, out);
                }
            });
        };
        let mut others = vec![vector::zeros(if threads > 1 { out.len() } else { 0 }); threads - 1];
        let sums = std::iter::once(&mut *out).chain(others.iter_mut().map(Vec::as_mut_slice));
        parallel::for_each(threads, sums.enumerate(), |(thread, out)| sum(thread, out));
        others.iter().for_each(|other| vector::add_scaled(1.0, other, out));
    }

    fn adjoint(&self, u: &[T], mut out: &mut [T]) {
        let parts =
            self.parts.iter().map(|(factor, part)| (*factor, part, vector::split_off(&mut out, part.shape().1)));
        parallel::for_each(self.threads(), parts, |(factor, part, out)| {
            part.adjoint(u, out);
            vector::scale(factor, out);
        });
    }

    fn layout(&self) -> Layout {
        let has = |layout| self.parts.iter().any(|(_, part)| part.layout() == layout);
        [Layout::Implicit, Layout::Sparse].into_iter().find(|&layout| has(layout)).unwrap_or(Layout::Dense)
    }

    fn cost(&self) -> usize {
        self.parts.iter().fold(0, |sum, (_, part)| sum.saturating_add(part.cost()))
    }

    fn cost_at(&self, columns: &[usize]) -> usize {
        let own = |range: std::ops::Range<usize>| {
            columns.iter().filter(|j| range.contains(j)).map(|j| j - range.start).collect::<Vec<_>>()
        };
        self.ranges().map(|(_, part, range)| part.cost_at(&own(range))).sum()
    }

    fn column_lengths(&self) -> Vec<f64> {
        self.parts.iter().flat_map(|(factor, part)| vector::scaled(factor.abs(), &part.column_lengths())).collect()
    }

    fn column(&self, j: usize, out: &mut [T]) {
        let (factor, part, j) = self.locate(j);
        part.column(j, out);
        vector::scale(factor, out);
    }

    fn adjoint_at(&self, u: &[T], columns: &[usize], out: &mut [T]) {
        for (factor, part, range) in self.ranges() {
            let places: Vec<usize> = (0..columns.len()).filter(|&k| range.contains(&columns[k])).collect();
            let own: Vec<usize> = places.iter().map(|&k| columns[k] - range.start).collect();
            let mut values = vector::zeros(own.len());
            part.adjoint_at(u, &own, &mut values);
            places.iter().zip(values).for_each(|(&k, value)| out[k] = value.times(factor));
        }
    }

    fn push_entries(&self, j: usize, rows: &mut Vec<u32>, values: &mut Vec<T>) {
        let ((factor, part, j), first) = (self.locate(j), values.len());
        part.push_entries(j, rows, values);
        vector::scale(factor, &mut values[first..]);
    }

    fn frame_bound(&self) -> Option<f64> {
        self.parts.iter().map(|(factor, part)| Some(factor * factor * part.frame_bound()?)).sum()
    }
}
