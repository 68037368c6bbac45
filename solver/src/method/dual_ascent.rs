//! Steepest ascent on the dual of robust PCA: the largest `Re⟨U, Y⟩` with `‖U‖₂ ≤ 1` and `max|Uᵢⱼ| ≤ λ`.
//!
//! Lin, Ganesh, Wright, Wu, Chen and Ma, "Fast convex optimization algorithms for exact recovery of a corrupted
//! low-rank matrix" (2009). `Y` is projected on the normal cone at `U`, whose two parts are `L`, along the singular
//! vectors at their bound, and `S`, at the entries at theirs. What is left, `Y − L − S`, is the steepest way up.

use faer::Mat;

use super::Setup;
use super::pca_admm::Decomposition;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::matrix::{self, adjoint, plain, view, view_mut};
use crate::linalg::partial_svd::in_full;
use crate::linalg::svd::{Svd, eigen};
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};
use crate::method::{Method, MethodInfo, Spec, Step, start};
use crate::stop::{Halt, Stop};

const MOST_SLACK: f64 = 0.1;

pub const INFO: MethodInfo = MethodInfo::new("dual", "Steepest ascent on the dual. Reaches about 1e-3.", &[]);

pub fn spec<T: Scalar>(problem: Decomposition<T>) -> Spec<T> {
    Spec::new(INFO.name, INFO.about, INFO.options, move |_, _| {
        let problem = problem.clone();
        start(|setup| DualAscent::new(setup, problem))
    })
}

/// Works on the model of `x = (L, S)`.
pub struct DualAscent<T> {
    model: Model<T>,
    problem: Decomposition<T>,
    tolerance: f64,
    u: Vec<T>,
    svd: Svd<T>,
    /// A constraint within this share of its bound counts as at it.
    slack: f64,
    step: f64,
    x: Vec<T>,
    penalty_value: f64,
    rank: usize,
    /// `U` on the observed entries.
    dual: Vec<T>,
}

impl<T: Scalar> DualAscent<T> {
    pub fn new(setup: Setup<T>, problem: Decomposition<T>) -> Result<Self, Halt> {
        let mut method = Self {
            model: setup.model.clone(),
            tolerance: setup.context.tolerance,
            u: Vec::new(),
            svd: Svd::zero(0, 0),
            slack: MOST_SLACK,
            step: ratio(1.0, vector::norm(&problem.y)),
            x: vector::zeros(setup.x.len()),
            penalty_value: 0.0,
            rank: 0,
            dual: vector::zeros(setup.model.y.len()),
            problem,
        };
        (method.u, method.svd) =
            method.scaled_to_bounds(method.problem.y.iter().map(|y| y.phase()).collect(), setup.stop)?;
        Ok(method)
    }

    /// The bound on entry `k`.
    fn bound(&self, k: usize) -> f64 {
        if self.problem.is_missing.get(k) == Some(&true) { 0.0 } else { self.problem.lambda }
    }

    /// `u` scaled until a bound is met, with the singular values that could count as at theirs.
    fn scaled_to_bounds(&self, mut u: Vec<T>, stop: &Stop) -> Result<(Vec<T>, Svd<T>), Halt> {
        let near_top = |s: &mut [f64]| {
            let least = (1.0 - MOST_SLACK) * s[0];
            s.iter_mut().filter(|s| **s < least).for_each(|s| *s = 0.0);
        };
        let mut svd = in_full(view(&u, self.problem.rows), &near_top, stop)?;
        let size = svd.s.first().map_or(0.0, |&top| top.max(vector::norm_max(&u) / self.problem.lambda));
        let factor = 1.0 / size.max(f64::MIN_POSITIVE.sqrt());
        vector::scale(factor, &mut u);
        vector::scale(factor, &mut svd.s);
        Ok((u, svd))
    }

    /// A feasible point near `u`: clipped to each bound in turn, then scaled.
    fn retract(&self, mut u: Vec<T>, stop: &Stop) -> Result<(Vec<T>, Svd<T>), Halt> {
        let clip = |u: &mut [T]| u.iter_mut().enumerate().for_each(|(k, u)| *u -= u.shrink(self.bound(k)));
        clip(&mut u);
        stop.check()?;
        let excess = in_full(view(&u, self.problem.rows), &|s| s.iter_mut().for_each(|s| *s = s.shrink(1.0)), stop)?;
        let (left, out) = (excess.left(1.0), view_mut(&mut u, self.problem.rows));
        matrix::subtract_product(out, plain(left.as_ref()), adjoint(excess.v.as_ref()));
        clip(&mut u);
        stop.check()?;
        self.scaled_to_bounds(u, stop)
    }

    /// Projects `Y` on the normal cone by alternating between its parts, and returns what is left.
    fn split(&mut self, stop: &Stop) -> Result<Vec<T>, Halt> {
        let (y, rows, active) =
            (&self.problem.y, self.problem.rows, self.svd.s.iter().filter(|&&s| s >= 1.0 - self.slack).count());
        let (p, q) = (self.svd.u.subcols(0, active), self.svd.v.subcols(0, active));
        let (mut l, mut s, mut left) = (vector::zeros(y.len()), self.x[y.len()..].to_vec(), y.to_vec());
        let mut nuclear_norm = 0.0;
        for _ in 0..20 {
            stop.check()?;
            // L = PMQᴴ for a positive semidefinite M.
            vector::combine(1.0, y, -1.0, &s, &mut left);
            let core = matrix::product(adjoint(p), plain(matrix::product(plain(view(&left, rows)), plain(q)).as_ref()));
            let (values, vectors) =
                eigen(&Mat::from_fn(active, active, |i, j| (core[(i, j)] + core[(j, i)].conjugate()).times(0.5)), true);
            let [u, v] = [p, q].map(|side| matrix::product(plain(side), plain(vectors.as_ref())));
            let low = Svd { u, s: Vec::new(), v }.with_values(values.iter().map(|value| value.max(0.0)).collect());
            low.expand(&mut l);
            (nuclear_norm, self.rank) = (low.s.iter().sum(), low.s.len());

            let mut moved = 0.0;
            for k in 0..y.len() {
                let (misfit, phase) = (y[k] - l[k], self.u[k].phase());
                let new = match self.bound(k) {
                    0.0 => misfit,
                    bound if self.u[k].modulus() >= bound * (1.0 - self.slack) => {
                        phase.times((phase.conjugate() * misfit).re().max(0.0))
                    }
                    _ => T::ZERO,
                };
                moved += (new - s[k]).square();
                (s[k], left[k]) = (new, misfit - new);
            }
            if moved <= 0.05 * 0.05 * vector::norm_squared(&left) {
                break;
            }
        }
        s.iter_mut()
            .zip(self.problem.is_missing.iter())
            .filter(|(_, is_missing)| **is_missing)
            .for_each(|(s, _)| *s = T::ZERO);
        self.penalty_value = nuclear_norm + self.problem.lambda * vector::norm_l1(&s);
        self.x = [l, s].concat();
        Ok(left)
    }
}

impl<T: Scalar> Method<T> for DualAscent<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let direction = self.split(stop)?;
        self.slack =
            ratio(vector::norm(&direction), vector::norm(&self.problem.y)).max(0.5 * self.tolerance).min(MOST_SLACK);
        let (value, mut step) = (vector::inner(&self.u, &self.problem.y), 2.0 * self.step);
        for trial in 0.. {
            let mut u = self.u.clone();
            vector::add_scaled(step, &direction, &mut u);
            let (u, svd) = self.retract(u, stop)?;
            if vector::inner(&u, &self.problem.y) > value {
                (self.u, self.svd, self.step) = (u, svd, step);
                break;
            } else if trial == 12 {
                self.slack *= 0.5;
                break;
            }
            step *= 0.5;
        }
        self.model.a.apply(&[&self.u[..], &vector::zeros(self.u.len())].concat(), &mut self.dual);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate { dual: Some(&self.dual), ..Iterate::at(&self.x).with_penalty_value(self.penalty_value) }
    }

    fn details(&self) -> Details {
        vec![("step", self.step), ("rank", self.rank as f64)]
    }

    fn patience(&self) -> u64 {
        200
    }
}
