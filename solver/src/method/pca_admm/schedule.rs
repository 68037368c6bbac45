//! The schedule of the penalty.

use super::Decomposition;
use super::entrywise::Sums;

/// The step from which robust PCA sweeps a penalty that it has been balancing.
const SWEEP_FROM: u64 = 100;

/// The penalty `ρ`.
///
/// It first rises geometrically, which separates exactly low-rank data quickly, and then stands still so that the
/// dual can converge, but for a rise when `L` rests while small errors are still outside `S`. Data that is not exactly
/// low-rank shows in a dense `S`, or in slow progress: there `ρ` balances the two residuals, and the steps are
/// over-relaxed. What that does not finish is left to a [`Sweep`].
pub struct Schedule {
    pub rho: f64,
    /// About `1/‖Y‖₂`.
    unit: f64,
    is_rising: bool,
    pub is_balanced: bool,
    /// The step from which it may change again.
    due: u64,
    /// The size of the residuals when they were last looked at.
    pace: f64,
    /// Of the step before.
    last: Sums,
    sweep: Option<Sweep>,
}

/// A penalty that falls by thirds through a wide range, again and again.
///
/// Real data has singular values and errors of every size, and a penalty settles only those near `1/ρ`: a high one
/// moves the dual, and a low one the primal. Each sweep is wider and holds each value longer, so that a hard
/// problem gets ever longer runs of plain ADMM.
struct Sweep {
    lowest: f64,
    highest: f64,
    /// In steps.
    hold: u64,
}

impl Sweep {
    fn around(rho: f64) -> Self {
        Self { lowest: 0.03 * rho, highest: 100.0 * rho, hold: 6 }
    }

    fn after(&mut self, rho: f64) -> f64 {
        if rho >= 3.0 * self.lowest {
            return rho / 3.0;
        }
        *self = Self { lowest: 0.5 * self.lowest, highest: 2.0 * self.highest, hold: self.hold + self.hold / 2 };
        self.highest
    }
}

impl Schedule {
    pub fn new(rho: f64, unit: f64) -> Self {
        let (pace, last) = (f64::INFINITY, Sums::default());
        Self { rho, unit, is_rising: true, is_balanced: false, due: 0, pace, last, sweep: None }
    }

    pub fn is_sweeping(&self) -> bool {
        self.sweep.is_some()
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
        // Once `S` has settled, a higher penalty finds the smallest errors sooner. But a violation that has stopped
        // falling is noise, which the tolerance may allow for, and which would fill `L` and `S`.
        let last = std::mem::replace(&mut self.last, *sums);
        let is_separating = sums.nonzeros < 1.01 * last.nonzeros && sums.violation < 0.6 * last.violation;
        let ceiling = if problem.mu.is_none() && is_separating { 1e4 } else { 1e3 };
        self.is_rising &= !self.is_balanced && self.rho < ceiling * self.unit;
        let imbalance =
            if problem.mu.is_some() { primal / moved } else { 8.0 * (primal / size) / (moved / multiplier) };
        let (rho, wait) = match &mut self.sweep {
            _ if self.is_rising => (1.6 * self.rho, 0),
            _ if step < self.due => return,
            Some(sweep) => (sweep.after(self.rho), sweep.hold),
            None if self.is_balanced && problem.mu.is_none() && step >= SWEEP_FROM => {
                let sweep = self.sweep.insert(Sweep::around(self.rho));
                (sweep.highest, sweep.hold)
            }
            None if self.is_balanced && imbalance.ln().abs() > 0.4 => {
                (imbalance.sqrt().clamp(0.35, 1.6) * self.rho, 3 + step / 20)
            }
            None if !self.is_balanced && primal > 3.0 * moved => (3.0 * self.rho, 3),
            None => return,
        };
        (self.rho, self.due) = (rho.clamp(1e-8 * self.unit, 1e10 * self.unit), step + wait);
    }
}
