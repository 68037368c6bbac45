//! The check loss of quantile regression: the support function of `[−q, 1 − q]`, at `r = η − y`.

use std::ops::Range;
use std::sync::Arc;

use super::{Family, weighted_quantile};
use crate::function::{Bounds, SecondOrder, Shared, Smoothed, Support};

pub struct Quantile {
    pub level: f64,
    pub y: Vec<f64>,
}

impl Family for Quantile {
    fn loss(self: Arc<Self>, weights: &[f64]) -> Shared<f64> {
        let sides = weights.iter().map(|s| [-s * self.level, s * (1.0 - self.level)]).collect();
        Arc::new(Support::new(Arc::new(Bounds { sides, reference: 0.0 })))
    }

    fn origin(&self) -> Option<Vec<f64>> {
        Some(self.y.clone())
    }

    fn intercepts(&self, weights: &[f64], offset: &[f64]) -> Vec<f64> {
        vec![weighted_quantile(weights, self.y.iter().zip(offset).map(|(y, offset)| y - offset), self.level)]
    }

    fn part(&self, rows: Range<usize>) -> Option<Arc<dyn Family>> {
        Some(Arc::new(Self { level: self.level, y: self.y[rows].to_vec() }))
    }

    fn smoothed(&self, weights: &[f64], width: f64) -> Option<Arc<dyn SecondOrder<f64>>> {
        Some(Arc::new(Smoothed { weights: weights.to_vec(), tilt: 0.5 - self.level, width }))
    }

    fn means(&self, eta: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        Some((self.y.clone(), eta.to_vec()))
    }
}
