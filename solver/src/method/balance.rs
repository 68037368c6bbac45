//! The ratio of primal to dual step sizes in the splitting methods.
//!
//! Their error bounds are least when the ratio is that of the distances left to the primal and dual solutions. The
//! distances covered lately stand in for those, as in Applegate et al., "Practical large-scale linear programming
//! using primal-dual hybrid gradient" (2021).

use super::Setup;
use crate::linalg::{Scalar, vector};

/// An estimate of `‖x − x*‖ / ‖u − u*‖`. It changes at ever longer intervals, so the method converges in between.
pub struct Balance<T> {
    pub ratio: f64,
    /// Whether one of the two has stood still, so that the ratio says nothing.
    pub is_one_sided: bool,
    first: f64,
    anchors: Option<[Vec<T>; 2]>,
    steps: u64,
    due: u64,
}

impl<T: Scalar> Balance<T> {
    pub fn new(ratio: f64) -> Self {
        let ratio = if ratio.is_normal() { ratio } else { 1.0 };
        Self { ratio, is_one_sided: false, first: ratio, anchors: None, steps: 0, due: 2 }
    }

    /// Records a step, and says whether the ratio has changed.
    pub fn update(&mut self, primal: &[T], dual: &[T]) -> bool {
        self.steps += 1;
        if self.steps < self.due {
            return false;
        }
        self.due = self.steps + 8 + self.steps / 4;
        let Some([x, u]) = self.anchors.replace([primal.to_vec(), dual.to_vec()]) else { return false };
        let seen = (vector::distance_squared(primal, &x) / vector::distance_squared(dual, &u)).sqrt();
        self.is_one_sided = !seen.is_normal();
        if !seen.is_nan() {
            let change = (seen / self.ratio).sqrt().clamp(0.2, 5.0);
            self.ratio = (self.ratio * change).clamp(1e-9 * self.first, 1e9 * self.first);
        }
        !seen.is_nan()
    }
}

/// A first guess at `‖x*‖ / ‖Aᴴu*‖`, which is the step for the penalty's prox. `norm_squared` is `‖A‖²`.
pub fn first_step<T: Scalar>(setup: Setup<T>, norm_squared: f64) -> f64 {
    let model = setup.model;
    if let Some(loss) = model.loss.clone().smooth() {
        return 4.0 / (loss.lipschitz() * norm_squared);
    }
    // Aᴴy/‖A‖² has about the size of x, and Aᴴy over its polar that of Aᴴu. Failing that, y over its polar is like u.
    let polars = [model.penalty.polar(&model.a.adjoint_of(&model.y)), model.loss.polar(&model.y)];
    0.25 * polars.into_iter().find(|&polar| polar > 0.0).unwrap_or(4.0) / norm_squared
}
