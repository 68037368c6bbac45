//! Median and quantile regression on far more rows than columns, by solving on the rows that matter.
//!
//! Portnoy and Koenker, "The Gaussian hare and the Laplacian tortoise" (1997). A smoothed fit, or the last point of a
//! path, tells which rows are near the optimal plane. The rest are summed into two rows, of those above it and those
//! below. That can only lower the loss, and leaves it as it is while their signs hold, so the small problem's dual
//! point serves the whole.

use std::sync::Arc;

use super::smoothing::approach;
use crate::certificate::Model;
use crate::data::Csc;
use crate::function::{Class, Set, Structure};
use crate::linalg::{Scalar, vector};
use crate::operator::{Dense, Layout, Shared, Sparse};
use crate::stop::{Halt, Stop};

/// Where a row of the whole problem goes.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Kept,
    Above,
    Below,
    /// Of no weight.
    Nowhere,
}

pub struct Sifting {
    /// Each row's slopes are its weight times `slopes`.
    weights: Vec<f64>,
    slopes: [f64; 2],
    places: Vec<Place>,
    /// The rows to keep near the plane. It doubles whenever it proves too few.
    band: usize,
    /// The best point so far, by its objective and its residual.
    best: (f64, Vec<f64>),
}

/// A residual below this share of the mean one is 0, but for the error of an interior point.
const ON_PLANE: f64 = 1e-6;

/// The rows to keep for a solution near `x`: those on its plane, which ties can make many, and as many again as a
/// plane that moves by a standard error would cross.
fn band_around<T: Scalar>(model: &Model<T>, x: &[T], weights: &[f64]) -> usize {
    let (residual, rows) = (model.residual_of(x), vector::support(weights));
    let least = ON_PLANE * rows.iter().map(|&i| residual[i].modulus()).sum::<f64>() / rows.len() as f64;
    let on_plane = rows.iter().filter(|&&i| residual[i].modulus() <= least).count();
    on_plane + (rows.len() * (vector::nonzeros(x) + 1)).isqrt()
}

impl Sifting {
    /// `None` unless the loss is such a sum, and the rows are enough for sifting to pay.
    pub fn new<T: Scalar>(
        model: &Model<T>,
        loss: &Structure,
        start: Option<&[T]>,
        stop: &Stop,
    ) -> Result<Option<Self>, Halt> {
        let (Structure::Support(Set::Box(sides)), Class::Sparsity(penalty)) = (loss, model.penalty.class()) else {
            return Ok(None);
        };
        let ((m, n), weights) = (model.a.shape(), Vec::from_iter(sides.iter().map(|[lower, upper]| upper - lower)));
        let first = sides.iter().zip(&weights).find(|(_, w)| **w > 0.0);
        let slopes = first.map_or([0.0; 2], |(sides, w)| sides.map(|side| side / w));
        let is_alike = |(sides, w): (&[f64; 2], &f64)| (sides[1] - w * slopes[1]).abs() <= 1e-14 * w && w.is_finite();
        if model.a.layout() == Layout::Implicit || !sides.iter().zip(&weights).all(is_alike) {
            return Ok(None);
        }
        let rows = vector::nonzeros(&weights);
        let is_fitted = |x: &&[T]| vector::support(x).into_iter().any(|j| penalty.threshold(j) > 0.0);
        let near = start.filter(is_fitted).map(|x| (x.to_vec(), band_around(model, x, &weights)));
        // A fit that rounds off k rows misplaces the plane by about √(nk) rows, and by k²/m for its bias.
        let band = (2 * (m * n).isqrt()).max(20 * n) + 200;
        let (x, band) = match near.filter(|(_, band)| 2 * band <= rows) {
            Some(near) => near,
            None if model.a.layout() == Layout::Dense && 4 * band <= rows => {
                (approach(model, penalty, (&weights, slopes), band / 2, stop)?, band)
            }
            None => return Ok(None),
        };
        let mut sifting = Self { weights, slopes, places: Vec::new(), band, best: (f64::INFINITY, Vec::new()) };
        sifting.offer(model, &x);
        Ok(sifting.best.0.is_finite().then_some(sifting))
    }

    /// Returns the residual.
    fn offer<T: Scalar>(&mut self, model: &Model<T>, x: &[T]) -> Vec<f64> {
        let residual = model.residual_of(x);
        let objective = model.loss.value(&residual) + model.penalty.value(x);
        if objective < self.best.0 {
            self.best = (objective, vector::reals(&residual).to_vec());
        }
        vector::reals(&residual).to_vec()
    }

    pub fn first<T: Scalar>(&mut self, model: &Model<T>) -> (Model<T>, Structure) {
        self.keep(&[]);
        self.reduced(model)
    }

    /// The next problem, given the last one's point. `None` once the whole is as cheap, or nothing is left to mend.
    pub fn next<T: Scalar>(&mut self, model: &Model<T>, x: &[T]) -> Option<(Model<T>, Structure)> {
        let residual = self.offer(model, x);
        let is_wrong = |&i: &usize| match self.places[i] {
            Place::Above => residual[i] < 0.0,
            Place::Below => residual[i] > 0.0,
            Place::Kept | Place::Nowhere => false,
        };
        let wrong = Vec::from_iter((0..residual.len()).filter(is_wrong));
        self.band *= 2;
        if wrong.is_empty() || 2 * self.band > vector::nonzeros(&self.weights) {
            return None;
        }
        self.keep(&wrong[..wrong.len().min(self.band / 4)]);
        Some(self.reduced(model))
    }

    /// Keeps the rows nearest the best plane, and `others`.
    fn keep(&mut self, others: &[usize]) {
        let (mut rows, near) = (vector::support(&self.weights), &self.best.1);
        rows.select_nth_unstable_by(self.band, |&i, &j| near[i].abs().total_cmp(&near[j].abs()));
        self.places = vec![Place::Nowhere; near.len()];
        rows[self.band..]
            .iter()
            .for_each(|&i| self.places[i] = if near[i] > 0.0 { Place::Above } else { Place::Below });
        rows[..self.band].iter().chain(others).for_each(|&i| self.places[i] = Place::Kept);
    }

    fn reduced<T: Scalar>(&self, model: &Model<T>) -> (Model<T>, Structure) {
        let weights = &self.weights;
        let kept = Vec::from_iter((0..weights.len()).filter(|&i| self.places[i] == Place::Kept));
        let sums = [Place::Above, Place::Below].map(|own| {
            Vec::from_iter(self.places.iter().zip(weights).map(|(&place, &w)| if place == own { w } else { 0.0 }))
        });
        let reduce = |column: &[T]| {
            let of_sums = sums.iter().map(|factors| T::from(vector::inner(factors, vector::reals(column))));
            Vec::from_iter(kept.iter().map(|&i| column[i]).chain(of_sums))
        };
        let (y, n, mut column) = (reduce(&model.y), model.a.shape().1, vector::zeros(weights.len()));
        let entries = (0..n).flat_map(|j| {
            model.a.column(j, &mut column);
            reduce(&column).into_iter().enumerate().map(move |(i, value)| (i, j, value))
        });
        let a: Shared<T> = match model.a.layout() {
            Layout::Sparse => {
                Arc::new(Sparse::new(Csc::from_sorted(entries.filter(|entry| entry.2 != T::ZERO), n), y.len(), 1.0))
            }
            _ => Arc::new(Dense::new(entries.map(|entry| entry.2).collect(), y.len(), 1.0)),
        };
        let of_sums = sums.iter().map(|factors| f64::from(vector::nonzeros(factors) > 0));
        let sides = kept.iter().map(|&i| weights[i]).chain(of_sums).map(|w| self.slopes.map(|slope| w * slope));
        (Model { a, y: y.into(), ..model.clone() }, Structure::Support(Set::Box(sides.collect())))
    }

    /// The whole problem's dual point, from the reduced one's.
    pub fn spread(&self, reduced: &[f64]) -> Vec<f64> {
        let (mut kept, sums) = (reduced.iter(), &reduced[reduced.len() - 2..]);
        let dual = |(place, weight): (&Place, &f64)| match place {
            Place::Kept => kept.next().copied().unwrap_or(0.0),
            Place::Above => weight * sums[0],
            Place::Below => weight * sums[1],
            Place::Nowhere => 0.0,
        };
        self.places.iter().zip(&self.weights).map(dual).collect()
    }
}
