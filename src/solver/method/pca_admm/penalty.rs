//! The schedule of the penalty.

use super::Decomposition;
use super::entrywise::Sums;

/// The penalty `ρ`.
///
/// It first rises geometrically, which separates exactly low-rank data quickly, and then stands still so that the
/// dual can converge, but for a rise when `L` rests while small errors are still outside `S`. Data that is not exactly
/// low-rank shows in a dense `S`, or in slow progress: there `ρ` balances the two residuals, and the steps are over-relaxed.
pub struct Penalty {
    pub rho: f64,
    /// About `1/‖Y‖₂`.
    unit: f64,
    is_rising: bool,
    pub is_balanced: bool,
    /// The step from which it may change again.
    due: u64,
    /// The size of the residuals when they were last looked at.
    pace: f64,
}

impl Penalty {
    pub fn new(rho: f64, unit: f64) -> Self {
        Self { rho, unit, is_rising: true, is_balanced: false, due: 0, pace: f64::INFINITY }
    }

    /// `size` is `‖Y‖`.
    pub fn update<T>(&mut self, problem: &Decomposition<T>, step: u64, sums: &Sums, size: f64) {
        let [primal, moved, multiplier] = [sums.primal, sums.moved, sums.multiplier].map(f64::sqrt);
        let is_smooth = problem.mu.is_some_and(|mu| self.rho >= 0.3 * mu);
        self.is_balanced |= is_smooth || (sums.nonzeros > 0.4 * problem.y.len() as f64 && self.rho > 40.0 * self.unit);
        if !self.is_rising && step.is_multiple_of(20) {
            let before = std::mem::replace(&mut self.pace, self.rho * primal.hypot(moved));
            self.is_balanced |= self.pace > 0.1 * before;
        }
        self.is_rising &= !self.is_balanced && self.rho < 1000.0 * self.unit;
        let imbalance =
            if problem.mu.is_some() { primal / moved } else { 8.0 * (primal / size) / (moved / multiplier) };
        let (factor, wait) = match () {
            () if self.is_rising => (1.6, 0),
            () if step < self.due => return,
            () if self.is_balanced && imbalance.ln().abs() > 0.4 => (imbalance.sqrt().clamp(0.35, 1.6), 3 + step / 20),
            () if !self.is_balanced && primal > 3.0 * moved => (3.0, 3),
            () => return,
        };
        (self.rho, self.due) = ((self.rho * factor).clamp(1e-8 * self.unit, 1e10 * self.unit), step + wait);
    }
}
