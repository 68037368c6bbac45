//! The schedule of the penalty. Its constants are empirical: they bear on speed, and never on the certificate.

use super::Decomposition;
use super::entrywise::Sums;

/// The first `ρ‖Y‖₂`. From 0 it keeps only the largest singular values; a start has the smaller ones already.
const COLD: f64 = 2.0;
const WARM: f64 = 100.0;
/// The bounds on `ρ‖Y‖₂`, so that neither a sweep nor balancing can run away.
const RANGE: [f64; 2] = [1e-8, 1e10];
/// The factor of the first, geometric rise, and the most by which balancing raises `ρ`.
const GROWTH: f64 = 1.6;
/// The `ρ‖Y‖₂` at which that rise ends, and at which it does while `S` is still separating.
const CEILING: f64 = 1e3;
const SEPARATING_CEILING: f64 = 1e4;
/// `S` is separating if a step multiplies its support, and the squared violation, by less than these.
const SETTLED_SUPPORT: f64 = 1.01;
const FALLING_VIOLATION: f64 = 0.6;
/// `L` rests if it moves this many times less than the primal residual. `ρ` then rises by as much.
const RESTING: f64 = 3.0;
/// From this share of `μ` on, `ρ` is felt beside the weight of the fit, and balancing takes over.
const SMOOTH_SHARE: f64 = 0.3;
/// An `S` that fills this share of `Y` is dense, once `ρ‖Y‖₂` is high enough for `L` to have taken its part.
const DENSE_SHARE: f64 = 0.4;
const DENSE_FROM: f64 = 40.0;
/// Progress is slow if this many steps leave more than this share of the residuals.
const PACE_STEPS: u64 = 20;
const SLOW_SHARE: f64 = 0.1;
/// Robust PCA balances at a relative primal residual this many times below the dual one.
const PRIMAL_WEIGHT: f64 = 8.0;
/// The `|ln imbalance|` that is let be, and the least factor of one correction, so that `ρ` does not oscillate.
const DEAD_BAND: f64 = 0.4;
const STEEPEST_FALL: f64 = 0.35;
/// The steps in which the residuals answer a change. Balancing waits one more for every `SLOWING` that it has taken,
/// since ADMM is known to converge only once `ρ` settles.
const WAIT: u64 = 3;
const SLOWING: u64 = 20;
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
    /// The penalty before the first sweep.
    balanced: f64,
    lowest: f64,
    highest: f64,
    /// In steps.
    hold: u64,
}

impl Sweep {
    /// The first sweep, in multiples of the balanced penalty.
    const FIRST: Self = Self { balanced: 1.0, lowest: 0.03, highest: 100.0, hold: 6 };
    /// The ratio of one penalty to the next.
    const FALL: f64 = 3.0;
    /// How much further each sweep goes at both ends.
    const WIDENING: f64 = 2.0;

    fn around(rho: f64) -> Self {
        Self { balanced: rho, lowest: Self::FIRST.lowest * rho, highest: Self::FIRST.highest * rho, ..Self::FIRST }
    }

    fn after(&mut self, rho: f64) -> f64 {
        if rho >= Self::FALL * self.lowest {
            return rho / Self::FALL;
        }
        self.lowest /= Self::WIDENING;
        self.highest *= Self::WIDENING;
        self.hold += self.hold / 2;
        self.highest
    }
}

impl Schedule {
    /// `spectral_norm` is about `‖Y‖₂`.
    pub fn new(spectral_norm: f64, has_start: bool, mu: Option<f64>) -> Self {
        let unit = if spectral_norm > 0.0 { 1.0 / spectral_norm } else { 1.0 };
        let rho = (unit * if has_start { WARM } else { COLD }).min(mu.unwrap_or(f64::INFINITY));
        let (pace, last) = (f64::INFINITY, Sums::default());
        Self { rho, unit, is_rising: true, is_balanced: false, due: 0, pace, last, sweep: None }
    }

    pub fn is_sweeping(&self) -> bool {
        self.sweep.is_some()
    }

    /// Whether the dual point is worth a bound. In a sweep, only those of the low penalties are near the optimum.
    pub fn suits_dual(&self) -> bool {
        self.sweep.as_ref().is_none_or(|sweep| self.rho <= sweep.balanced)
    }

    /// `size` is `‖Y‖`.
    pub fn update<T>(&mut self, problem: &Decomposition<T>, step: u64, sums: &Sums, size: f64) {
        let [primal, moved, multiplier] = [sums.primal, sums.moved, sums.multiplier].map(f64::sqrt);
        let is_smooth = problem.mu.is_some_and(|mu| self.rho >= SMOOTH_SHARE * mu);
        let is_dense = sums.nonzeros > DENSE_SHARE * problem.y.len() as f64 && self.rho > DENSE_FROM * self.unit;
        self.is_balanced |= is_smooth || is_dense;
        if !self.is_rising && step.is_multiple_of(PACE_STEPS) {
            let before = std::mem::replace(&mut self.pace, self.rho * primal.hypot(moved));
            self.is_balanced |= self.pace > SLOW_SHARE * before;
        }
        // Once `S` has settled, a higher penalty finds the smallest errors sooner. But a violation that has stopped
        // falling is noise, which the tolerance may allow for, and which would fill `L` and `S`.
        let last = std::mem::replace(&mut self.last, *sums);
        let is_separating =
            sums.nonzeros < SETTLED_SUPPORT * last.nonzeros && sums.violation < FALLING_VIOLATION * last.violation;
        let ceiling = if problem.mu.is_none() && is_separating { SEPARATING_CEILING } else { CEILING };
        self.is_rising &= !self.is_balanced && self.rho < ceiling * self.unit;
        let imbalance =
            if problem.mu.is_some() { primal / moved } else { PRIMAL_WEIGHT * (primal / size) / (moved / multiplier) };
        let (rho, wait) = match &mut self.sweep {
            _ if self.is_rising => (GROWTH * self.rho, 0),
            _ if step < self.due => return,
            Some(sweep) => (sweep.after(self.rho), sweep.hold),
            None if self.is_balanced && problem.mu.is_none() && step >= SWEEP_FROM => {
                let sweep = self.sweep.insert(Sweep::around(self.rho));
                (sweep.highest, sweep.hold)
            }
            None if self.is_balanced && imbalance.ln().abs() > DEAD_BAND => {
                (imbalance.sqrt().clamp(STEEPEST_FALL, GROWTH) * self.rho, WAIT + step / SLOWING)
            }
            None if !self.is_balanced && primal > RESTING * moved => (RESTING * self.rho, WAIT),
            None => return,
        };
        (self.rho, self.due) = (rho.clamp(RANGE[0] * self.unit, RANGE[1] * self.unit), step + wait);
    }
}
