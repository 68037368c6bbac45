//! A QR factorisation with column pivoting, which reveals the rank.
//!
//! It is Gram–Schmidt with reorthogonalisation. A pivot need only be nearly the largest column left, so the pivots of a
//! whole panel are chosen before the other columns are updated, by one product.

use faer::Mat;

use super::matrix::{self, adjoint, plain, view, view_mut};
use super::{Scalar, vector};
use crate::stop::{Halt, Stop};

const PANEL: usize = 48;

/// A pivot is at least this share of the largest column left.
const THRESHOLD: f64 = 0.1;

/// Each elimination leaves up to this much rounding in a column of length 1. There are taken to be at least
/// `LEAST_ELIMINATIONS`, since a column that was computed from others comes with rounding of its own.
const ROUNDING: f64 = 10.0 * f64::EPSILON;
const LEAST_ELIMINATIONS: usize = 10;

/// `A = QR`, without `Q`.
pub struct Qr<T> {
    /// The independent columns. On them, in this order, `R` is upper triangular.
    pub pivots: Vec<usize>,
    /// A row for each pivot. A dependent column has exact zeros below the pivots that made it so.
    pub r: Mat<T>,
}

impl<T: Scalar> Qr<T> {
    /// Of the matrix that `a` holds by columns, each of length about 1 or 0. Pivots are chosen as if column `j` had
    /// the length `sizes[j]`, but dependence is judged against its own.
    pub fn new(mut a: Vec<T>, m: usize, sizes: &[f64], stop: &Stop) -> Result<Self, Halt> {
        let most = m.min(sizes.len());
        let negligible = ROUNDING * most.max(LEAST_ELIMINATIONS) as f64;
        let (mut q, mut pivots, mut r) = (Vec::with_capacity(m * most), Vec::new(), Mat::zeros(most, sizes.len()));
        // The columns of which `a` still holds a remainder.
        let mut open = Vec::from_iter(0..sizes.len());
        while pivots.len() < most {
            stop.check()?;
            let lengths: Vec<f64> = a.chunks_exact(m).map(vector::norm).collect();
            let weight = |k: usize| lengths[k] * sizes[open[k]];
            let mut chosen: Vec<usize> = (0..open.len()).filter(|&k| lengths[k] > negligible).collect();
            let Some(largest) = chosen.iter().map(|&k| weight(k)).reduce(f64::max) else { break };
            chosen.retain(|&k| weight(k) >= THRESHOLD * largest);
            chosen.sort_by(|&i, &j| lengths[j].total_cmp(&lengths[i]));
            chosen.truncate(PANEL);

            let mut panel = Vec::from_iter(chosen.iter().map(|&k| &a[k * m..][..m])).concat();
            let (known, columns) = (pivots.len(), Vec::from_iter(chosen.iter().map(|&k| open[k])));
            project_out(&q, m, &mut panel);
            let lengths_then: Vec<f64> = panel.chunks_exact(m).map(vector::norm).collect();
            // Little cancellation within the panel keeps the pivots orthogonal to the earlier ones.
            let least = |k: usize| {
                let nearly_largest = (THRESHOLD * largest / sizes[columns[k]]).min(0.5 * lengths_then[k]);
                nearly_largest.max(THRESHOLD * lengths_then[k]).max(negligible)
            };
            let taken = orthonormalise_panel(&mut panel, m, least, most - known, &mut q);
            pivots.extend(taken.iter().map(|&k| columns[k]));

            let along = project_out(&q[known * m..], m, &mut a);
            let is_closed = |k: usize| lengths[k] <= negligible || (taken.is_empty() && chosen.contains(&k));
            let mut kept = 0;
            for k in (0..open.len()).filter(|&k| !is_closed(k)) {
                let (j, place) = (open[k], pivots[known..].iter().position(|&pivot| pivot == open[k]));
                let rows = place.map_or(taken.len(), |place| place + 1);
                r.col_as_slice_mut(j)[known..][..rows].copy_from_slice(&along.col_as_slice(k)[..rows]);
                // What a dependent column has along the later pivots is rounding.
                let mut left = vector::norm_squared(&a[k * m..][..m]);
                for entry in r.col_as_slice_mut(j)[known..][..rows].iter_mut().rev().filter(|_| place.is_none()) {
                    left += entry.square();
                    if left <= negligible * negligible {
                        *entry = T::ZERO;
                    }
                }
                if place.is_none() {
                    a.copy_within(k * m..(k + 1) * m, kept * m);
                    open[kept] = j;
                    kept += 1;
                }
            }
            a.truncate(kept * m);
            open.truncate(kept);
        }
        r.truncate(pivots.len(), sizes.len());
        Ok(Self { pivots, r })
    }

    /// The triangle on the pivots.
    pub fn triangle(&self) -> Mat<T> {
        Mat::from_fn(self.pivots.len(), self.pivots.len(), |i, j| self.r[(i, self.pivots[j])])
    }
}

/// Takes from the columns of `b` their parts along those of `q`, and returns `QᴴB`.
fn project_out<T: Scalar>(q: &[T], m: usize, b: &mut [T]) -> Mat<T> {
    let along = matrix::product(adjoint(view(q, m)), plain(view(b, m)));
    if !q.is_empty() {
        matrix::subtract_product(view_mut(b, m), plain(view(q, m)), plain(along.as_ref()));
    }
    along
}

/// Adds to `q` up to `room` columns of `panel`, each time the longest remainder that is above `least` of its column.
/// Returns which they were.
fn orthonormalise_panel<T: Scalar>(
    panel: &mut [T],
    m: usize,
    least: impl Fn(usize) -> f64,
    room: usize,
    q: &mut Vec<T>,
) -> Vec<usize> {
    let (first, mut taken, mut open) = (q.len(), Vec::new(), Vec::from_iter(panel.chunks_exact_mut(m).enumerate()));
    let remove = |q: &[T], column: &mut [T]| vector::axpy(-vector::dot(q, column), q, column);
    while taken.len() < room {
        let lengths = open.iter().enumerate().map(|(at, (k, column))| (vector::norm(column), at, *k));
        let longest = lengths.filter(|&(length, _, k)| length > least(k)).min_by(|a, b| b.0.total_cmp(&a.0));
        let Some((_, at, _)) = longest else { break };
        let (k, pivot) = open.remove(at);
        q[first..].chunks_exact(m).for_each(|q| remove(q, pivot));
        vector::normalise(pivot);
        open.iter_mut().for_each(|(_, column)| remove(pivot, column));
        q.extend_from_slice(pivot);
        taken.push(k);
    }
    taken
}
