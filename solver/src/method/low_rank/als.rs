//! Alternating least squares on `X = left·rightᴴ`.
//!
//! Hastie, Mazumder, Lee and Zadeh, "Matrix completion and low-rank SVD via fast alternating least squares" (2015).
//! `‖X‖*` is the least of `(‖left‖² + ‖right‖²)/2`, so each half-step is a ridge regression, solved here by
//! preconditioned conjugate gradients. Alternation cannot change the rank, so a proximal gradient step precedes it.

use std::sync::Arc;

use faer::Mat;

use super::Factors;
use super::continuation::Continuation;
use super::relaxation::Relaxation;
use super::rows::{Regressions, Rows};
use crate::control::Details;
use crate::function::Sparsity;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, matrix, parallel, spectral_norm, vector};
use crate::method::low_rank::{FactoredMethod, LowRankModel, Point};
use crate::method::proximal_gradient::{Options, ProximalGradient};
use crate::operator::{Measure, Side};
use crate::stop::{Halt, Stop};

/// A half-step ends once its gradient has shrunk by this factor: the other factor is about to change anyway.
pub(super) const REDUCTION: f64 = 0.25;
/// For the same reason, an ill-conditioned half-step is cut short.
pub(super) const MOST_INNER_STEPS: usize = 12;
/// The share of its largest curvature that is added to the preconditioner, since an unobserved row has none.
const LEAST_CURVATURE: f64 = 1e-8;
/// About the passes over a factor that a proximal step and a decomposition make, beside their products.
const PASSES: usize = 20;
/// The same for an inner step on a whole factor. Once those outweigh its two over the entries, it goes row by row.
const INNER_PASSES: usize = 8;
/// Steps of the power method for the first weight, which need only be of the right size.
const NORM_STEPS: usize = 2;

pub struct Als<T> {
    proximal: ProximalGradient<Factors<T>>,
    continuation: Continuation,
    relaxation: Relaxation,
    /// Of the left factor and of the right, where the measurements are entries and the rank has called for them.
    regressions: Option<[Regressions<T>; 2]>,
    inner_steps: usize,
}

fn regressions<T: Scalar>(LowRankModel { measure, y, .. }: &LowRankModel<T>) -> Option<[Regressions<T>; 2]> {
    let ((m, n), runs) = (measure.size(), measure.runs()?);
    let (sides, each) = ([(Side::Left, m), (Side::Right, n)], |(side, count)| Regressions::new(side, count, &runs, y));
    parallel::map(parallel::threads(8 * y.len()), sides.into_iter(), each).try_into().ok()
}

impl<T: Scalar> Als<T> {
    /// `lambda` is 0 under a bound on the rank.
    pub fn new(model: LowRankModel<T>, lambda: f64, start: Svd<T>) -> Self {
        let options = Options { accelerated: false, ..Options::FISTA };
        let (is_full, factors) = (start.s.len() >= model.rank, Factors::new(model, start));
        let gradient = || spectral_norm::estimate(&*factors.model.measure.back(&factors.current.residual), NORM_STEPS);
        let continuation = Continuation::new(lambda, gradient, is_full);
        let mut als = Self {
            proximal: ProximalGradient::new(factors, options),
            continuation,
            relaxation: Relaxation::new(),
            regressions: None,
            inner_steps: 0,
        };
        als.reweigh();
        als
    }

    /// Whether the rank is at its bound. A direction that weighs less than `lambda` may yet go, and does not count.
    fn is_full(&self) -> bool {
        let model = &self.proximal.problem.model;
        self.point().svd.s.get(model.rank - 1).is_some_and(|s| s * model.measure.gain() >= self.continuation.lambda)
    }

    /// Gives the model the present weight.
    fn reweigh(&mut self) {
        let lambda = self.continuation.lambda;
        self.proximal.problem.model.penalty = (lambda > 0.0).then(|| Arc::new(Sparsity::l1(lambda)) as _);
    }

    /// Improves both factors of the current point in turn, `rounds` times.
    fn alternate(&mut self, rounds: usize, stop: &Stop) -> Result<[Mat<T>; 2], Halt> {
        let Factors { current: Point { svd, .. }, model, .. } = &self.proximal.problem;
        let (roots, is_over) = (Vec::from_iter(svd.s.iter().map(|s| s.sqrt())), self.continuation.is_over());
        let (m, n) = model.measure.size();
        if self.regressions.is_none() && INNER_PASSES * (m + n) * roots.len() > 2 * model.y.len() {
            self.regressions = regressions(model);
        }
        self.inner_steps = 0;
        let Some([of_left, of_right]) = &self.regressions else {
            let [mut left, mut right] = [&svd.u, &svd.v].map(|side| matrix::scale_columns(side, roots.iter().copied()));
            let measure = model.measure.clone();
            let gain = self.regress(&*measure, Side::Left, &mut left, &right, stop)?
                + self.regress(&*measure, Side::Right, &mut right, &left, stop)?;
            if is_over {
                self.relaxation.record(gain);
            }
            return Ok([left, right]);
        };
        let [mut left, mut right] = [&svd.u, &svd.v].map(|side| Rows::of(side, &roots));
        for _ in 0..rounds {
            stop.check()?;
            let (lambda, factor) = (self.continuation.lambda, self.relaxation.factor);
            let first = of_left.improve(&mut left, &right, lambda, factor);
            stop.check()?;
            let second = of_right.improve(&mut right, &left, lambda, factor);
            self.inner_steps += first.1 + second.1;
            if is_over {
                self.relaxation.record(first.0 + second.0);
            }
        }
        Ok([left.to_matrix(), right.to_matrix()])
    }

    /// The alternations that cost about what the dense products around them do. Each visits every entry and row.
    fn rounds(&self) -> usize {
        let (model, rank) = (&self.proximal.problem.model, self.point().svd.s.len());
        let (m, n) = model.measure.size();
        1 + (m + n) * (rank + PASSES) / (2 * model.y.len().max(m + n))
    }

    /// Improves the factor on `side`, and the current point's residual with it. Returns the gain, before any over-relaxation.
    fn regress(
        &mut self,
        measure: &dyn Measure<T>,
        side: Side,
        free: &mut Mat<T>,
        fixed: &Mat<T>,
        stop: &Stop,
    ) -> Result<f64, Halt> {
        let lambda = self.continuation.lambda;
        // With no momentum, the point before is of no further use.
        let Factors { current: Point { residual, .. }, other: Point { residual: image, .. }, .. } =
            &mut self.proximal.problem;
        let curvatures = measure
            .curvatures(side, &Mat::from_fn(fixed.nrows(), fixed.ncols(), |i, k| T::from(fixed[(i, k)].square())));
        let (mut direction, mut slope, mut first) = (Mat::zeros(free.nrows(), free.ncols()), f64::INFINITY, None);
        let excess = self.relaxation.factor - 1.0;
        let (before, mut gain) = ((excess > 0.0).then(|| (free.clone(), residual.clone())), 0.0);
        for _ in 0..MOST_INNER_STEPS {
            stop.check()?;
            let back = measure.back(residual);
            let mut descent =
                if side == Side::Left { back.times(fixed.as_ref()) } else { back.adjoint_times(fixed.as_ref()) };
            drop(back);
            matrix::blend(-lambda, free, 1.0, &mut descent);
            let mut scaled = descent.clone();
            for k in 0..scaled.ncols() {
                let floor = lambda + LEAST_CURVATURE * vector::norm_max(curvatures.col_as_slice(k)) + f64::MIN_POSITIVE;
                scaled
                    .col_as_slice_mut(k)
                    .iter_mut()
                    .zip(curvatures.col_as_slice(k))
                    .for_each(|(d, c)| *d = d.over(c.re() + floor));
            }
            let before = std::mem::replace(&mut slope, matrix::inner(&descent, &scaled));
            if slope <= REDUCTION * REDUCTION * *first.get_or_insert(slope) {
                break;
            }
            matrix::blend(1.0, &scaled, slope / before, &mut direction);
            let (left, right) = if side == Side::Left { (&direction, fixed) } else { (fixed, &direction) };
            measure.sample(left.as_ref(), right.as_ref(), None, image);
            let length = slope / (vector::norm_squared(image) + lambda * matrix::inner(&direction, &direction));
            if !length.is_finite() {
                break;
            }
            matrix::blend(length, &direction, 1.0, free);
            vector::add_scaled(-length, image, residual);
            (self.inner_steps, gain) = (self.inner_steps + 1, gain + 0.5 * length * slope);
        }
        if let Some((factor, old)) = before {
            matrix::blend(-excess, &factor, 1.0 + excess, free);
            vector::blend(-excess, &old, 1.0 + excess, residual);
        }
        Ok(gain)
    }
}

impl<T: Scalar> FactoredMethod<T> for Als<T> {
    fn step(&mut self, stop: &Stop) -> Result<(), Halt> {
        let rank = self.point().svd.s.len();
        if self.continuation.lambda > 0.0 || !self.is_full() {
            self.proximal.advance(stop)?;
        }
        // Here, so that the residual has followed the weight down before the next proximal step looks at it.
        if self.continuation.lower(self.is_full()) {
            self.reweigh();
        }
        let model = self.proximal.problem.model.clone();
        let before = (!self.continuation.is_over()).then(|| model.objective(self.point()));
        let has_settled = before.is_none() && self.point().svd.s.len() <= rank;
        let [left, right] = self.alternate(if has_settled { self.rounds() } else { 1 }, stop)?;
        model.place(Svd::of_product(left.as_ref(), right.as_ref()), &mut self.proximal.problem.current);
        if let Some(before) = before {
            self.continuation.record(before, model.objective(self.point()));
        }
        Ok(())
    }

    fn point(&self) -> &Point<T> {
        &self.proximal.problem.current
    }

    fn details(&self) -> Details {
        vec![("inner_iterations", self.inner_steps as f64)]
    }
}
