//! A point near the optimum of a quantile loss, from Newton's method on the loss with its kink rounded.
//!
//! He, Pan, Tan and Zhou, "Smoothed quantile regression with large-scale inference" (2023), with a uniform kernel.

use std::sync::Arc;

use crate::certificate::Model;
use crate::function::{Smoothed, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::cd::ProximalNewton;
use crate::method::{Context, Method, Setup};
use crate::stop::{Halt, Stop};

/// The factor from one width to the next: the last fit is then still within reach of Newton's method.
const NARROWING: f64 = 4.0;
const MOST_WIDTHS: usize = 12;
const MOST_STEPS: usize = 12;
/// A fit is done once a step moves the residuals by this share of the width, in the root mean square.
const SETTLED: f64 = 0.25;

/// Narrows the rounding until only about `count` rows are within it. Row `i` has the slopes `weights[i]·slopes`.
pub fn approach<T: Scalar>(
    model: &Model<T>,
    penalty: &Sparsity,
    (weights, slopes): (&[f64], [f64; 2]),
    count: usize,
    stop: &Stop,
) -> Result<Vec<T>, Halt> {
    let (context, rows) = (Context::new(model.a.clone(), 1e-6, 1.0), vector::support(weights));
    let size_at = |residual: &[T], rank: usize| {
        let mut sizes = Vec::from_iter(rows.iter().map(|&i| residual[i].modulus()));
        *sizes.select_nth_unstable_by(rank.min(rows.len() - 1), f64::total_cmp).1
    };
    let mut x = Vec::from_iter((0..model.a.shape().1).map(|j| penalty.clamp(j, T::ZERO)));
    let mut residual = model.residual_of(&x);
    let mut width = size_at(&residual, rows.len() * 3 / 4).max(1e-3 * vector::norm_max(&residual));
    for _ in 0..if width.is_normal() { MOST_WIDTHS } else { 0 } {
        let loss = Arc::new(Smoothed { weights: weights.to_vec(), tilt: 0.5 * (slopes[0] + slopes[1]), width });
        let setup = Setup { context: &context, model, x: &x, stop };
        let mut newton = ProximalNewton::start(setup, loss, penalty.clone())?.uncertified();
        for _ in 0..MOST_STEPS {
            newton.step(stop)?;
            let next = newton.iterate().residual.unwrap_or(&residual).to_vec();
            let moved = vector::distance_squared(&std::mem::replace(&mut residual, next), &residual);
            if moved <= (SETTLED * width).powi(2) * residual.len() as f64 {
                break;
            }
        }
        x = newton.iterate().x.to_vec();
        let narrowest = size_at(&residual, count);
        if width < 1.5 * narrowest {
            break;
        }
        width = narrowest.max(width / NARROWING).min(size_at(&residual, rows.len() / 2).max(width / NARROWING.powi(3)));
    }
    Ok(x)
}
