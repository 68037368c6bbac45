//! A weight on the nuclear norm that starts high, and falls to the one that was asked for.
//!
//! Under a small weight, or none, the first steps fit the pattern of the samples with directions that take very long
//! to go again. A falling weight lets each direction in only when the stronger ones have been fitted.

/// The first weight, as a share of the least that would add no direction.
const FIRST: f64 = 0.3;
/// The weight falls only after a step that gains less than this share of its objective.
const SETTLED: f64 = 0.03;
/// The factor of a fall. It is steeper once the rank is at its bound, when no further direction can come in.
const FALL: f64 = 0.6;
const FULL_FALL: f64 = 0.2;
/// At that bound, a weight below this share of the first has done its work.
const FLOOR: f64 = 0.01;
/// A weight within this factor of the target is not worth a stage of its own.
const NEAR: f64 = 1.5;

pub struct Continuation {
    pub lambda: f64,
    target: f64,
    floor: f64,
    is_settled: bool,
}

impl Continuation {
    /// `gradient` is about the spectral norm of the first gradient. `is_full` says that the rank is at its bound.
    pub fn new(target: f64, gradient: impl FnOnce() -> f64, is_full: bool) -> Self {
        let first = if is_full { target } else { FIRST * gradient() };
        let mut continuation = Self { lambda: target, target, floor: FLOOR * first, is_settled: false };
        continuation.move_to(first, is_full);
        continuation
    }

    pub fn is_over(&self) -> bool {
        self.lambda == self.target
    }

    /// Says whether the weight fell.
    pub fn lower(&mut self, is_full: bool) -> bool {
        let falls = self.is_settled && !self.is_over();
        if falls {
            self.move_to(self.lambda * if is_full { FULL_FALL } else { FALL }, is_full);
        }
        falls
    }

    /// Takes the objective under the present weight, before and after a step.
    pub fn record(&mut self, before: f64, after: f64) {
        self.is_settled = before - after <= SETTLED * before;
    }

    fn move_to(&mut self, lambda: f64, is_full: bool) {
        let is_over = lambda < NEAR * self.target || (is_full && lambda < self.floor);
        self.lambda = if is_over { self.target } else { lambda };
    }
}
