//! How well predictions meet held-out observations.

use crate::linalg::vector;

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Deviance,
    Mse,
    Mae,
    Class,
    Auc,
}

/// A class that the training rows lacked would otherwise cost without bound.
const LEAST_PROBABILITY: f64 = 1e-15;

impl Measure {
    /// The weighted mean over the rows. With several classes, `y` and `means` hold one after another; the deviance is
    /// that of classes. NaN where it is undefined.
    pub fn of(self, y: &[f64], means: &[f64], weights: &[f64]) -> f64 {
        let m = weights.len();
        let row = |i: usize| {
            let pairs = || (i..y.len()).step_by(m).map(|at| (y[at], means[at]));
            // Yes or no is two classes, of which one is written.
            let classes = || pairs().chain((y.len() == m).then(|| (1.0 - y[i], 1.0 - means[i])));
            match self {
                Self::Mse => pairs().map(|(y, mean)| (y - mean).powi(2)).sum(),
                Self::Mae => pairs().map(|(y, mean)| (y - mean).abs()).sum(),
                Self::Class => 1.0 - classes().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |likeliest| likeliest.0),
                Self::Deviance | Self::Auc => classes()
                    .filter(|(y, _)| *y > 0.0)
                    .map(|(y, p)| 2.0 * y * (y / p.max(LEAST_PROBABILITY)).ln())
                    .sum(),
            }
        };
        if self == Self::Auc {
            return area_under_curve(y, means, weights);
        }
        vector::support(weights).into_iter().map(|i| weights[i] * row(i)).sum::<f64>() / weights.iter().sum::<f64>()
    }
}

/// The chance that a yes scores above a no, with ties counting half.
fn area_under_curve(y: &[f64], scores: &[f64], weights: &[f64]) -> f64 {
    let mut rows = vector::support(weights);
    rows.sort_unstable_by(|&i, &j| scores[i].total_cmp(&scores[j]));
    let (mut area, mut yes, mut no) = (0.0, 0.0, 0.0);
    for tied in rows.chunk_by(|&i, &j| scores[i] == scores[j]) {
        let tied_yes: f64 = tied.iter().map(|&i| weights[i] * y[i]).sum();
        let tied_no: f64 = tied.iter().map(|&i| weights[i] * (1.0 - y[i])).sum();
        area += tied_yes * (no + 0.5 * tied_no);
        (yes, no) = (yes + tied_yes, no + tied_no);
    }
    area / (yes * no)
}
