//! Orthogonal approximate message passing, for `‖x‖₁` with `‖y − Ax‖ ≤ ε` where `AAᴴ = cI`.
//!
//! Ma and Ping, "Orthogonal AMP" (2017); Rangan, Schniter and Fletcher, "Vector approximate message passing" (2019).
//! With `z = y − Ap` and `κ = (1 − ε/‖z‖)₊`, so that `p + κAᴴz/c` is the projection on the constraint:
//!
//! ```text
//! q = p + κAᴴz/(αc)      x = shrink(q, θ)      p = (x − αq)/(1 − α)
//! ```
//!
//! Every fixed point is optimal, whatever `α` and `θ`. With `α` the share of nonzeros, the error shrinks by about
//! `√(nonzeros/m)` a step on incoherent operators, so `α = κm/n`, and `θ` is tuned to keep that share and then frozen.
//! On other operators nothing is promised: if the steps stop shrinking, ADMM takes over.

use std::sync::Arc;

use super::admm::Admm;
use super::{Context, Setup};
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::simd::vectorised;
use crate::linalg::{Scalar, parallel, vector};
use crate::method::needs::need;
use crate::method::{Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

const MOST_TUNING_STEPS: u64 = 100;
/// Progress is judged over this many steps.
const WINDOW: u64 = 8;
/// The entries that are updated and summed while they are in the cache.
const PIECE: usize = 1 << 13;

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("amp", "Orthogonal approximate message passing, for orthonormal rows.", &[], |terms, _| {
        let (radius, norm) = terms.pursuit()?;
        need(terms.a.is_frame, "needs an operator with orthonormal rows, such as a subsampled dct")?;
        need(radius > 0.0 && norm.is_plain(), "needs epsilon > 0, and takes neither weights nor nonnegative")?;
        start(move |setup| Amp::new(setup, radius, norm.lambda))
    })
}

enum Phase<T> {
    /// With the most that `κ` may be: while `z` is far larger than `ε`, the whole of it would ask for `m` nonzeros.
    Tuning(f64),
    /// With the length of the step a window ago.
    Frozen(f64),
    Fallback(Box<Admm<T>>),
}

pub struct Amp<T> {
    context: Arc<Context<T>>,
    model: Model<T>,
    radius: f64,
    /// The factor on the norm.
    weight: f64,
    bound: f64,
    phase: Phase<T>,
    steps: u64,
    kappa: f64,
    threshold: f64,
    p: Vec<T>,
    z: Vec<T>,
    x: Vec<T>,
    penalty_value: f64,
    residual: Vec<T>,
    /// The `z` before the latest, and its image under `Aᴴ`.
    dual: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> Amp<T> {
    fn new(setup: Setup<T>, radius: f64, weight: f64) -> Result<Self, Halt> {
        let (model, (m, n)) = (setup.model.clone(), setup.model.a.shape());
        let bound = setup.context.norm_squared(setup.stop)?;
        Ok(Self {
            radius,
            weight,
            bound,
            phase: Phase::Tuning(0.45),
            steps: 0,
            context: setup.context.clone(),
            kappa: 1.0,
            threshold: 0.0,
            p: setup.x.to_vec(),
            z: model.residual_of(setup.x),
            x: vector::zeros(n),
            penalty_value: 0.0,
            residual: vector::zeros(m),
            dual: vector::zeros(m),
            correlation: vector::zeros(n),
            model,
        })
    }

    fn rate(&self) -> f64 {
        self.z.len() as f64 / self.p.len() as f64
    }

    /// Sets `θ` to keep the share `α` of a sample of `q`. `kappa` is the new `κ`, before the cap.
    fn tune(&mut self, kappa: f64, cap: f64) {
        let (n, gain) = (self.p.len(), 1.0 / (self.rate() * self.bound));
        let sample = (0..n).step_by((n >> 15) | 1).map(|j| (self.p[j] + self.correlation[j].times(gain)).modulus());
        let mut sample: Vec<f64> = sample.collect();
        let kept = (kappa.min(cap) * self.rate() * sample.len() as f64) as usize;
        let floor = 1e-3 * vector::norm(&self.dual) / (self.bound * n as f64).sqrt();
        let level = sample.select_nth_unstable_by(kept, |a, b| b.total_cmp(a)).1.max(floor);
        let before = self.threshold;
        self.threshold = if kappa < cap && before > 0.0 { (before * level).sqrt() } else { level };
        let change = (self.threshold / before - 1.0).abs();
        if self.steps >= MOST_TUNING_STEPS || (kappa < cap && change.max((kappa / self.kappa - 1.0).abs()) < 0.02) {
            self.phase = Phase::Frozen(f64::INFINITY);
        } else if kappa >= cap && change < 0.05 {
            self.phase = Phase::Tuning(cap + 0.3 * (0.98 - cap));
        }
    }
}

impl<T: Scalar> Method<T> for Amp<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        match &mut self.phase {
            Phase::Frozen(before) if self.steps.is_multiple_of(WINDOW) => {
                let moved = vector::distance_squared(&self.z, &self.dual).sqrt();
                if moved >= 0.8 * std::mem::replace(before, moved) {
                    let x = vector::zeros(self.x.len());
                    let setup = Setup { context: &self.context, model: &self.model, x: &x, stop };
                    self.phase = Phase::Fallback(Box::new(Admm::new(setup)?));
                    return self.step(stop);
                }
            }
            Phase::Fallback(admm) => return admm.step(stop),
            _ => {}
        }
        self.steps += 1;
        std::mem::swap(&mut self.z, &mut self.dual);
        self.model.a.adjoint(&self.dual, &mut self.correlation);
        let mut kappa = (1.0 - self.radius / vector::norm(&self.dual)).clamp(1e-6, 0.999);
        if let Phase::Tuning(cap) = self.phase {
            self.tune(kappa, cap);
            kappa = kappa.min(cap);
        }
        self.kappa = kappa;
        let (alpha, threshold, gain) = (kappa * self.rate(), self.threshold, 1.0 / (self.rate() * self.bound));
        let stretch = 1.0 / (1.0 - alpha);

        let pieces = self.p.chunks_mut(PIECE).zip(self.x.chunks_mut(PIECE)).zip(self.correlation.chunks(PIECE));
        let norms = parallel::map(parallel::threads(2 * self.correlation.len()), pieces, |((p, x), v)| {
            vectorised!(|_| for ((p, x), v) in p.iter_mut().zip(&mut *x).zip(v) {
                let q = *p + v.times(gain);
                *x = q.shrink(threshold);
                *p = (*x - q.times(alpha)).times(stretch);
            });
            vector::norm_l1(x)
        });
        self.penalty_value = self.weight * norms.iter().sum::<f64>();
        self.model.residual(&self.p, &mut self.z);
        // x = (1 − α)p + αq and y − Aq = (1 − κ/α)z give y − Ax with no further product.
        vector::combine(1.0 - alpha, &self.z, alpha - kappa, &self.dual, &mut self.residual);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        match &self.phase {
            Phase::Fallback(admm) => admm.iterate(),
            _ => Iterate::at(&self.x)
                .with_residual(&self.residual)
                .with_penalty_value(self.penalty_value)
                .with_dual(&self.dual, &self.correlation),
        }
    }

    fn details(&self) -> Details {
        vec![("step", self.threshold), ("fallback", f64::from(matches!(self.phase, Phase::Fallback(_))))]
    }
}
