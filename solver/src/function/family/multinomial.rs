//! One of several classes: `log Σₖ exp ηₖ − η_y`. The predictors of one class, for all rows, stand together.

use std::ops::Range;
use std::sync::Arc;

use super::{Family, LOG_OF_ZERO, Likelihood, Loss, ROUNDING, entropy, mean};
use crate::function::{Curvature, Shared};

pub struct Multinomial {
    /// The class of each row.
    pub y: Vec<usize>,
    pub classes: usize,
}

impl Multinomial {
    /// Writes the probabilities, and returns each row's loss.
    fn softmax(&self, eta: &[f64], shares: &mut [f64]) -> Vec<f64> {
        let m = self.y.len();
        let row = |(i, &class): (usize, &usize)| {
            let places = || (i..eta.len()).step_by(m);
            let top = places().max_by(|&a, &b| eta[a].total_cmp(&eta[b])).unwrap_or(i);
            let mut others = 0.0;
            for at in places().filter(|&at| at != top) {
                shares[at] = (eta[at] - eta[top]).exp();
                others += shares[at];
            }
            shares[top] = 1.0;
            places().for_each(|at| shares[at] /= 1.0 + others);
            others.ln_1p() + (eta[top] - eta[class * m + i])
        };
        self.y.iter().enumerate().map(row).collect()
    }

    fn shares(&self, eta: &[f64]) -> Vec<f64> {
        let mut shares = vec![0.0; eta.len()];
        self.softmax(eta, &mut shares);
        shares
    }

    fn indicators(&self, class: usize) -> impl Iterator<Item = f64> {
        self.y.iter().map(move |&y| f64::from(y == class))
    }
}

impl Family for Multinomial {
    fn loss(self: Arc<Self>, weights: &[f64]) -> Shared<f64> {
        Arc::new(Loss(Weighted { rows: self, weights: weights.to_vec() }))
    }

    fn classes(&self) -> usize {
        self.classes
    }

    fn intercepts(&self, weights: &[f64], offset: &[f64]) -> Vec<f64> {
        let intercept = |(class, offset): (usize, &[f64])| {
            self.link(mean(weights, self.indicators(class))) - mean(weights, offset.iter().copied())
        };
        offset.chunks_exact(self.y.len()).enumerate().map(intercept).collect()
    }

    fn link(&self, mean: f64) -> f64 {
        mean.ln().max(LOG_OF_ZERO)
    }

    fn part(&self, rows: Range<usize>) -> Option<Arc<dyn Family>> {
        Some(Arc::new(Self { y: self.y[rows].to_vec(), classes: self.classes }))
    }

    fn means(&self, eta: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        Some(((0..self.classes).flat_map(|class| self.indicators(class)).collect(), self.shares(eta)))
    }

    fn has_classes(&self) -> bool {
        true
    }

    fn stratum(&self, i: usize) -> usize {
        self.y[i]
    }
}

struct Weighted {
    rows: Arc<Multinomial>,
    weights: Vec<f64>,
}

impl Likelihood for Weighted {
    fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        if gradient.is_empty() {
            return self.evaluate(eta, &mut vec![0.0; eta.len()]);
        }
        let (m, losses) = (self.weights.len(), self.rows.softmax(eta, gradient));
        for (i, (&class, s)) in self.rows.y.iter().zip(&self.weights).enumerate() {
            // The row's own entry is minus the sum of the others, which keeps its digits where p is near 1.
            let (own, mut others) = (class * m + i, 0.0);
            for at in (i..eta.len()).step_by(m).filter(|&at| at != own) {
                gradient[at] *= s;
                others += gradient[at];
            }
            gradient[own] = -others;
        }
        losses.iter().zip(&self.weights).map(|(loss, s)| s * loss).sum()
    }

    /// A row is straight where its own class is all but ruled out, so damping gives that class some share.
    fn curvature(&self, eta: &[f64], _: Option<&[f64]>, damping: f64) -> Curvature {
        let (m, mut shares) = (self.weights.len(), self.rows.shares(eta));
        for (i, &class) in self.rows.y.iter().enumerate() {
            let added = (0.5 * damping - shares[class * m + i]).max(0.0);
            shares[class * m + i] += added;
            (i..eta.len()).step_by(m).for_each(|at| shares[at] /= 1.0 + added);
        }
        Curvature::classes(&self.weights, shares)
    }

    /// The negative entropy of `p = e_y + u/s`, which must sum to 1 in each row.
    fn conjugate(&self, u: &[f64], scale: f64) -> f64 {
        let m = self.weights.len();
        let row = |(i, (&class, &s)): (usize, (&usize, &f64))| {
            let entries = || (i..u.len()).step_by(m).map(|at| (at, scale * u[at]));
            if s == 0.0 {
                return if entries().all(|(_, u)| u == 0.0) { 0.0 } else { f64::INFINITY };
            }
            if entries().map(|(_, u)| u).sum::<f64>().abs() > 100.0 * ROUNDING * s {
                return f64::INFINITY;
            }
            let term = |(at, u): (usize, f64)| match u / s {
                v if at != class * m + i => entropy(v, ROUNDING),
                v if v > -0.5 => (1.0 + v) * v.ln_1p(),
                v => entropy(1.0 + v, ROUNDING),
            };
            s * entries().map(term).sum::<f64>()
        };
        self.rows.y.iter().zip(&self.weights).enumerate().map(row).sum()
    }
}
