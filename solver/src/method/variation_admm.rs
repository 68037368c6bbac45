//! ADMM for total variation, also known as the split Bregman method.
//!
//! Goldstein and Osher, "The split Bregman method for L1-regularized problems" (2009). With `z = ∇x` and, under a sign
//! constraint, `w = x` split off:
//!
//! ```text
//! (AᴴA + ρ∇ᵀ∇ + σ)x = Aᴴy + ∇ᵀ(ρz − p) + σw + s      p⁺ = clip(p + ρ∇x)      z = ∇x + (p − p⁺)/ρ
//! ```
//!
//! The cosines solve the first exactly where they diagonalise `AᴴA`, and else precondition conjugate gradients. Where
//! `AᴴA` is diagonal in the pixels, as a mask's is, the data term goes with `w`, and the first is exact again.

use std::sync::Arc;

use super::Setup;
use crate::certificate::{Iterate, Variation};
use crate::control::Details;
use crate::function::{Function, PointwiseBall};
use crate::linalg::simd::{larger, vectorised};
use crate::linalg::{Scalar, krylov, parallel, vector};
use crate::method::{Method, MethodInfo, Spec, Step, start};
use crate::operator::{Cosine, Identity, Operator, Shared, Symbol};
use crate::stop::{Halt, Stop};

pub const INFO: MethodInfo = MethodInfo::new(
    "admm",
    "Alternating directions, with the linear solve by cosine transforms: exact for a symmetric blur that reflects.",
    &[],
);

/// Within the 1.5 to 1.8 that is usual for ADMM.
const RELAXATION: f64 = 1.7;
/// The sweeps between changes of `ρ`, and the most such rounds in a step. A certificate costs about a round.
const SWEEPS: usize = 10;
const MOST_ROUNDS: usize = 3;
/// A photograph's differences are about this share of its spread, which gives the first `ρ`.
const CONTRAST: f64 = 0.1;
/// `σ/ρ`: small beside the differences' own 8, since few pixels are at the bound.
const SIGN_WEIGHT: f64 = 0.3;
/// The same where `w` holds the data: larger, since every pixel then has to follow it.
const DATA_WEIGHT: f64 = 0.7;
/// About how much the certificate's repair shrinks the field's excess over its bound. It bears on speed alone.
const REPAIR: f64 = 10.0;
/// The changes of `ρ` die away over about this many rounds, as ADMM is known to converge only once it settles.
const SETTLING: f64 = 100.0;
/// An inexact solve shrinks its residual by this factor, in at most so many steps.
const INNER: (f64, usize) = (0.3, 20);
/// The pixels of `w` that are updated while they are in the cache.
const PIECE: usize = 2048;

/// The dual point ends with the field over minus `factor`.
pub fn spec<T: Scalar>(problem: Variation<T>, factor: f64) -> Spec<T> {
    Spec::new(INFO.name, INFO.about, &[], move |_, _| {
        let problem = problem.clone();
        start(move |setup| Ok(VariationAdmm::new(setup, problem, factor)))
    })
}

struct VariationAdmm<T> {
    problem: Variation<T>,
    a: Shared<T>,
    factor: f64,
    cosine: Cosine,
    symbol: Symbol,
    laplacian: Vec<f64>,
    /// The diagonal of `AᴴA`, if the data term goes with `w`.
    weights: Option<Vec<f64>>,
    /// `Aᴴy`.
    back: Vec<T>,
    rho: f64,
    first_rho: f64,
    x: Vec<T>,
    z: Vec<T>,
    p: Vec<T>,
    /// Empty with neither `weights` nor a sign constraint.
    w: Vec<T>,
    s: Vec<T>,
    dual: Vec<T>,
    rounds: usize,
    work: usize,
}

impl<T: Scalar> VariationAdmm<T> {
    fn new(setup: Setup<T>, problem: Variation<T>, factor: f64) -> Self {
        let (gradient, mut x) = (problem.gradient, setup.x.to_vec());
        let (a, cosine) = (problem.a.clone().unwrap_or(Arc::new(Identity(x.len()))), Cosine::new(gradient.grid));
        let (mut symbol, back) = (Symbol::of(&*a, gradient, &cosine), a.adjoint_of(&problem.y));
        let weights = (!symbol.is_exact).then(|| Symbol::in_pixels(&*a)).flatten();
        if let Some(weights) = &weights {
            symbol = Symbol { values: vec![0.0; x.len()], is_exact: true, ..symbol };
            // A large hole fills slowly from 0, so it starts at the mean.
            if vector::norm(&x) == 0.0 {
                let mean = back.iter().copied().sum::<T>().over(weights.iter().sum());
                x = back
                    .iter()
                    .zip(weights)
                    .map(|(&b, &d)| if d > 0.1 * symbol.mean { b.over(d) } else { mean })
                    .collect();
            }
        }
        // The multiple of Aᴴy that fits best has about the spread of x.
        let (size, mean) = (vector::norm_squared(&back), back.iter().copied().sum::<T>().over(x.len() as f64));
        let spread = (size / x.len() as f64 - mean.square()).max(1e-6 * size / x.len() as f64).sqrt() * size
            / vector::norm_squared(&a.image_of(&back));
        let rho = Some(problem.ball.radius / (CONTRAST * spread)).filter(|rho| rho.is_normal()).unwrap_or(symbol.mean);
        let w = if problem.nonnegative || weights.is_some() { x.clone() } else { Vec::new() };
        Self {
            z: gradient.image_of(&x),
            p: vector::zeros(gradient.outputs()),
            s: vector::zeros(w.len()),
            laplacian: gradient.eigenvalues(),
            dual: Vec::new(),
            first_rho: rho,
            rounds: 0,
            work: 0,
            problem,
            a,
            factor,
            cosine,
            symbol,
            weights,
            back,
            rho,
            x,
            w,
        }
    }

    fn image(&self) -> &[T] {
        if self.w.is_empty() { &self.x } else { &self.w }
    }

    /// Sweeps at one `ρ`. Returns by what share the last one's own field, `p + ρ(∇x − z)`, exceeds the bound.
    fn round(&mut self, stop: &Stop) -> Result<f64, Halt> {
        let Self { problem: Variation { gradient, ball, nonnegative, .. }, a, cosine, x, z, p, w, s, .. } = self;
        let (data, weight) = if self.weights.is_some() { (0.0, DATA_WEIGHT) } else { (1.0, SIGN_WEIGHT) };
        let (rho, sigma) = (self.rho, if w.is_empty() { 0.0 } else { weight * self.rho });
        let pivots = self.symbol.values.iter().zip(&self.laplacian).map(|(d, l)| d + rho * l + sigma);
        let inverses =
            Vec::from_iter(pivots.map(|pivot| if pivot > 1e-14 * self.symbol.mean { pivot.recip() } else { 0.0 }));
        let solve = |b: &mut [T]| {
            cosine.transform(false, b);
            vector::scale_each(&inverses, b);
            cosine.transform(true, b);
        };
        let (mut field, mut measured, mut spare) =
            (vector::zeros(z.len()), vector::zeros(a.shape().0), vector::zeros(x.len()));
        let mut multiply = |v: &[T], out: &mut [T]| {
            a.apply(v, &mut measured);
            a.adjoint(&measured, out);
            gradient.apply(v, &mut field);
            gradient.adjoint(&field, &mut spare);
            vector::add_scaled(rho, &spare, out);
            vector::add_scaled(sigma, v, out);
        };
        // The matrix times x, kept up from the residuals.
        let (mut reached, mut b, mut g) = (vector::zeros(x.len()), vector::zeros(x.len()), vector::zeros(z.len()));
        if !self.symbol.is_exact {
            multiply(x, &mut reached);
        }
        let mut excess = 0.0;
        vector::combine(rho, z, -1.0, p, &mut g);
        for sweep in 1..=SWEEPS {
            stop.check()?;
            gradient.adjoint_then(&g, &mut b, |at, b| {
                for (factor, term) in [(data, &self.back), (sigma, &*w), (1.0, &*s)] {
                    vector::add_scaled(factor, term.get(at..).unwrap_or_default(), b);
                }
            });
            if self.symbol.is_exact {
                solve(&mut b);
                std::mem::swap(x, &mut b);
            } else {
                vector::blend(1.0, &b, -1.0, &mut reached);
                let steps = krylov::preconditioned(&mut multiply, solve, [x, &mut reached], INNER, stop)?;
                vector::blend(1.0, &b, -1.0, &mut reached);
                self.work += steps * 2 * (a.cost() + gradient.grid.transform_cost());
            }
            let parts = gradient.in_bands(z).zip(gradient.in_bands(p)).zip(gradient.in_bands(&mut g));
            let gauges = gradient.map_bands(x, parts, |_, differences, ((z, p), g)| {
                shrink(ball, rho, differences, [z, p, g], sweep == SWEEPS)
            });
            excess = vector::norm_max(&gauges) - 1.0;
            let (back, x, is_signed) = (&self.back, &*x, *nonnegative);
            let pieces = w.chunks_mut(PIECE).zip(s.chunks_mut(PIECE)).enumerate();
            parallel::for_each(parallel::threads(8 * x.len()).min(pieces.len()), pieces, |(k, (w, s))| {
                // The relaxed x less s/σ goes to s for now.
                vector::blend(RELAXATION, &x[k * PIECE..], -1.0 / sigma, s);
                vector::add_scaled(1.0 - RELAXATION, w, s);
                w.copy_from_slice(s);
                if let Some(weights) = &self.weights {
                    let data = back[k * PIECE..].iter().zip(&weights[k * PIECE..]);
                    vectorised!(|_| w
                        .iter_mut()
                        .zip(data)
                        .for_each(|(w, (&b, d))| *w = (b + w.times(sigma)).over(d + sigma)));
                }
                if is_signed {
                    w.iter_mut().for_each(|w| *w = T::from(larger(w.re(), 0.0)));
                }
                vector::blend(sigma, w, -sigma, s);
            });
        }
        self.work += SWEEPS * (2 * gradient.channels * gradient.grid.transform_cost() + 10 * z.len() + 2000);
        Ok(excess)
    }

    /// The gap has a part from the field's excess, which a large `ρ` makes large, and one from its misfit to `∇x`, which
    /// a small one does. This evens them out.
    fn balance(&mut self, excess: f64) {
        let differences = self.problem.gradient.image_of(self.image());
        let variation = self.problem.ball.conjugate(&differences, 1.0);
        let ratio =
            (variation - vector::inner(&self.p, &differences)).max(0.0) / (excess.max(0.0) * variation / REPAIR);
        let most = if self.rounds < MOST_ROUNDS {
            3.0
        } else {
            1.4f64.powf(1.0 / (1.0 + (self.rounds as f64 / SETTLING).powi(2)))
        };
        if !ratio.is_nan() {
            self.rho = (self.rho * ratio.powf(0.25).clamp(most.recip(), most))
                .clamp(1e-6 * self.first_rho, 1e6 * self.first_rho);
        }
        self.rounds += 1;
    }
}

/// Updates a band of `z` and `p` from its `differences`, and writes `g = ρz − p`. If it `measures`, it returns the
/// gauge of the field `p + ρ(∇x − z)` before.
fn shrink<T: Scalar>(
    ball: &PointwiseBall,
    rho: f64,
    differences: &mut [T],
    [mut z, p, g]: [Vec<&mut [T]>; 3],
    measures: bool,
) -> f64 {
    let (pixels, mut own) = (z.first().map_or(1, |z| z.len()), Vec::new());
    // z + p/ρ, relaxed, splits into the new p/ρ and the new z.
    for ((d, z), p) in differences.chunks_exact_mut(pixels).zip(&mut z).zip(&p) {
        if measures {
            own.extend(p.iter().zip(&*d).zip(&**z).map(|((&p, &d), &z)| p + (d - z).times(rho)));
        }
        vector::blend(RELAXATION, d, 1.0 - RELAXATION, z);
        vector::add_scaled(1.0 / rho, p, z);
        vector::combine(rho, z, 0.0, z, d);
    }
    ball.prox(differences, 0.0);
    for ((new, z), (p, g)) in differences.chunks_exact(pixels).zip(z).zip(p.into_iter().zip(g)) {
        p.copy_from_slice(new);
        vector::add_scaled(-1.0 / rho, p, z);
        vector::combine(rho, z, -1.0, p, g);
    }
    ball.gauge(&own)
}

impl<T: Scalar> Method<T> for VariationAdmm<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        self.work = 0;
        for _ in 0..(1 + self.rounds / MOST_ROUNDS).min(MOST_ROUNDS) {
            let excess = self.round(stop)?;
            self.balance(excess);
        }
        self.dual = self.problem.residual(if self.weights.is_some() { &self.w } else { &self.x });
        self.dual.extend(self.p.iter().map(|p| p.over(-self.factor)));
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate { dual: Some(&self.dual), ..Iterate::at(self.image()) }
    }

    fn details(&self) -> Details {
        vec![("rho", self.rho), ("sweeps", (self.rounds * SWEEPS) as f64)]
    }

    fn work(&self) -> Option<usize> {
        Some(self.work)
    }

    fn patience(&self) -> u64 {
        300
    }
}
