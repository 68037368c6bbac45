//! Median and quantile regression on far more rows than columns, by solving on the rows that matter.
//!
//! Portnoy and Koenker, "The Gaussian hare and the Laplacian tortoise" (1997). A fit on a sample tells which rows are
//! near the optimal plane. The rest are summed into two rows, of those above it and those below. That can only lower
//! the loss, and leaves it as it is while their signs hold, so the small problem's dual point serves the whole.

use std::sync::Arc;

use faer::Mat;

use crate::certificate::Model;
use crate::function::{Set, Structure};
use crate::linalg::cholesky::Cholesky;
use crate::linalg::matrix::{
    adjoint, plain, view, {self},
};
use crate::linalg::{Scalar, vector};
use crate::operator::{Dense, Layout, Operator, gather};
use crate::stop::{Halt, Stop};

/// Where a row of the whole problem goes.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Kept,
    Above,
    Below,
    /// Out of the sample.
    Nowhere,
}

pub struct Sifting {
    /// Each row's slopes are its weight times `slopes`.
    weights: Vec<f64>,
    slopes: [f64; 2],
    /// How far each row's residual moves with the coefficients.
    leverages: Vec<f64>,
    places: Vec<Place>,
    /// The rows to keep near the plane. It doubles whenever it proves too few.
    band: usize,
    pub is_sample: bool,
    /// The best point so far, by its objective and its residual.
    best: (f64, Vec<f64>),
}

/// `aᵢᵀ(AᵀA)⁻¹aᵢ` for each row, plus `1/m` so that none is 0.
fn leverages<T: Scalar>(a: &dyn Operator<T>, stop: &Stop) -> Result<Vec<f64>, Halt> {
    let ((m, n), mut factor) = (a.shape(), Cholesky::new());
    let mut columns = vector::zeros(m * n);
    gather(a, &Vec::from_iter(0..n), &mut columns);
    let gram = matrix::gram(view(&columns, m), false);
    factor.extend(&Vec::from_iter(0..n), |i, j| gram[(i, j)], stop)?;
    let rank = factor.members().len();
    let mut whitening = Mat::from_fn(rank, n, |k, j| if factor.members()[k] == j { T::ONE } else { T::ZERO });
    factor.lower().solve_lower_triangular_in_place(&mut whitening);
    let of_rows = |first: usize| {
        let rows = view(&columns, m).subrows(first, PIECE.min(m - first));
        let whitened = matrix::product(plain(whitening.as_ref()), adjoint(rows));
        (0..rows.nrows()).map(move |i| vector::norm_squared(whitened.col_as_slice(i)) + 1.0 / m as f64)
    };
    Ok((0..m).step_by(PIECE).flat_map(of_rows).collect())
}

/// The rows that are whitened at once.
const PIECE: usize = 1024;

impl Sifting {
    /// `None` unless the loss is such a sum, and the rows are enough for sifting to pay.
    pub fn new<T: Scalar>(model: &Model<T>, loss: &Structure, stop: &Stop) -> Option<Self> {
        let (m, n) = model.a.shape();
        // Signs are in doubt for about m·√(n/sample) rows, which balances the sample at this size.
        let band = (0.5 * (m as f64 * n as f64).powf(2.0 / 3.0)) as usize + 200;
        let Structure::Support(Set::Box(sides)) = loss else { return None };
        if model.a.layout() != Layout::Dense || 5 * band > m {
            return None;
        }
        let weights = Vec::from_iter(sides.iter().map(|[lower, upper]| upper - lower));
        let slopes =
            sides.iter().zip(&weights).find(|(_, w)| **w > 0.0).map(|(sides, w)| sides.map(|side| side / w))?;
        if !sides.iter().zip(&weights).all(|(sides, w)| (sides[1] - w * slopes[1]).abs() <= 1e-14 * w && w.is_finite())
        {
            return None;
        }
        let leverages = leverages(&*model.a, stop).ok()?;
        let places = vec![Place::Nowhere; m];
        Some(Self { weights, slopes, leverages, places, band, is_sample: true, best: (f64::INFINITY, Vec::new()) })
    }

    /// The first problem: a sample that favours the rows of high leverage, weighted to stand for all.
    pub fn sample<T: Scalar>(&mut self, model: &Model<T>) -> (Model<T>, Structure) {
        let (mut random, mut weights) = (fastrand::Rng::with_seed(0), self.weights.clone());
        let total: f64 = self.leverages.iter().zip(&weights).map(|(leverage, w)| leverage * w).sum();
        for ((place, weight), leverage) in self.places.iter_mut().zip(&mut weights).zip(&self.leverages) {
            let chance = (self.band as f64 * leverage * *weight / total).min(1.0);
            if random.f64() < chance {
                (*place, *weight) = (Place::Kept, *weight / chance);
            }
        }
        self.reduced(model, &weights)
    }

    /// The next problem, given the last one's point. `None` once the whole is as cheap, or nothing is left to mend.
    pub fn next<T: Scalar>(&mut self, model: &Model<T>, x: &[T]) -> Option<(Model<T>, Structure)> {
        let residual = model.residual_of(x);
        let objective = model.loss.value(&residual) + model.penalty.value(x);
        let residual = vector::reals(&residual);
        let is_wrong = |&i: &usize| match self.places[i] {
            Place::Above => residual[i] < 0.0,
            Place::Below => residual[i] > 0.0,
            Place::Kept | Place::Nowhere => false,
        };
        let wrong = Vec::from_iter((0..residual.len()).filter(is_wrong));
        if objective < self.best.0 {
            self.best = (objective, residual.to_vec());
        }
        let count = match std::mem::take(&mut self.is_sample) {
            true => 2 * self.band,
            false if wrong.is_empty() => return None,
            false => {
                self.band *= 2;
                // A point with few wrong signs is far nearer than the sample's was.
                (self.band / 4 + 4 * wrong.len()).min(2 * self.band)
            }
        };
        let mut rows = vector::support(&self.weights);
        if 2 * count > rows.len() {
            return None;
        }
        let near = &self.best.1;
        let doubts = Vec::from_iter(near.iter().zip(&self.leverages).map(|(r, leverage)| r * r / leverage));
        rows.select_nth_unstable_by(count, |&i, &j| doubts[i].total_cmp(&doubts[j]));
        self.places.fill(Place::Nowhere);
        rows[count..].iter().for_each(|&i| self.places[i] = if near[i] > 0.0 { Place::Above } else { Place::Below });
        rows[..count].iter().chain(wrong.iter().take(count / 4)).for_each(|&i| self.places[i] = Place::Kept);
        Some(self.reduced(model, &self.weights))
    }

    fn reduced<T: Scalar>(&self, model: &Model<T>, weights: &[f64]) -> (Model<T>, Structure) {
        let kept = Vec::from_iter((0..weights.len()).filter(|&i| self.places[i] == Place::Kept));
        let sums = [Place::Above, Place::Below].map(|own| {
            Vec::from_iter(self.places.iter().zip(weights).map(|(&place, &w)| if place == own { w } else { 0.0 }))
        });
        let reduce = |column: &[T], out: &mut Vec<T>| {
            out.extend(kept.iter().map(|&i| column[i]));
            out.extend(sums.iter().map(|factors| T::from(vector::inner(factors, vector::reals(column)))));
        };
        let (mut values, mut y, mut column) = (Vec::new(), Vec::new(), vector::zeros(weights.len()));
        for j in 0..model.a.shape().1 {
            model.a.column(j, &mut column);
            reduce(&column, &mut values);
        }
        reduce(&model.y, &mut y);
        let of_sums = sums.iter().map(|factors| f64::from(vector::nonzeros(factors) > 0));
        let sides = kept.iter().map(|&i| weights[i]).chain(of_sums).map(|w| self.slopes.map(|slope| w * slope));
        let a = Arc::new(Dense::new(values.into(), y.len(), 1.0));
        (Model { a, y: y.into(), ..model.clone() }, Structure::Support(Set::Box(sides.collect())))
    }

    /// The whole problem's dual point, from the reduced one's. A sample gives none.
    pub fn spread(&self, reduced: &[f64]) -> Vec<f64> {
        let (mut kept, sums) = (reduced.iter(), &reduced[reduced.len() - 2..]);
        let dual = |(place, weight): (&Place, &f64)| match place {
            Place::Kept if !self.is_sample => kept.next().copied().unwrap_or(0.0),
            Place::Above => weight * sums[0],
            Place::Below => weight * sums[1],
            Place::Kept | Place::Nowhere => 0.0,
        };
        self.places.iter().zip(&self.weights).map(dual).collect()
    }
}
