//! The updates of `S` and `W`, fused with every sum that a step needs.

use crate::linalg::simd::{reduce, vectorised};
use crate::linalg::{Scalar, vector};

const LANES: usize = 8;

/// The sums of one pass.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    /// The objective, less `‖L‖*`.
    pub loss: f64,
    /// `‖Y − L − S‖²` on the observed entries.
    pub violation: f64,
    /// `‖Y − L − S‖²` for the `S` before, and `‖ΔL‖²`: the usual primal and dual residuals.
    pub primal: f64,
    pub moved: f64,
    /// `‖Z‖²`.
    pub multiplier: f64,
    pub nonzeros: f64,
}

impl Sums {
    pub fn from_terms([loss, violation, primal, moved, multiplier, nonzeros]: Terms) -> Self {
        Self { loss, violation, primal, moved, multiplier, nonzeros }
    }
}

/// The fields of [`Sums`] in order, so that one loop adds them all.
type Terms = [f64; 6];

/// The entrywise part of a step.
#[derive(Clone, Copy)]
pub struct Update {
    pub carry: f64,
    pub rho: f64,
    pub lambda: f64,
    /// `1/μ`.
    pub inverse_weight: f64,
    pub relaxation: f64,
}

impl Update {
    /// `seen` is 1, or 0 at a missing entry.
    #[inline(always)]
    fn entry<T: Scalar>(self, y: T, seen: f64, [new, l, s, w]: [T; 4]) -> ([T; 4], Terms) {
        let Self { carry, rho, lambda, inverse_weight, relaxation } = self;
        let (damping, mu) =
            (1.0 / (1.0 + rho * inverse_weight), if inverse_weight > 0.0 { 1.0 / inverse_weight } else { 0.0 });
        let (z, misfit) = ((w - new).times(carry), y - new);
        let damped = (misfit + z).times(damping);
        let excess = damped.shrink(seen * (lambda / rho));
        let (c, kept) = (damped - excess, (misfit + z) - damped + excess);
        let outlier = if inverse_weight > 0.0 { misfit.shrink(lambda * inverse_weight) } else { kept };
        let loss = lambda * outlier.modulus() + 0.5 * mu * (misfit - outlier).square();
        let is_nonzero = if outlier == T::ZERO { 0.0 } else { seen };
        let sums =
            [seen * loss, seen * (c - z).square(), (misfit - s).square(), (new - l).square(), z.square(), is_nonzero];
        ([c.times(rho), new, kept, new + z + (c - z).times(relaxation)], sums)
    }

    /// Takes the new `L` in `new`, and leaves `ρC` there.
    pub fn apply<T: Scalar>(self, y: &[T], is_missing: &[bool], new: &mut [T], [l, s, w]: [&mut [T]; 3]) -> Terms {
        vectorised!(|_| {
            let (mut lanes, whole) = ([[0.0; LANES]; 6], y.len() / LANES * LANES);
            let chunks = [&mut *new, &mut *l, &mut *s, &mut *w].map(|values| values.as_chunks_mut::<LANES>().0);
            let [new_chunks, l_chunks, s_chunks, w_chunks] = chunks;
            for (at, (y, (new, (l, (s, w))))) in y
                .as_chunks::<LANES>()
                .0
                .iter()
                .zip(new_chunks.iter_mut().zip(l_chunks.iter_mut().zip(s_chunks.iter_mut().zip(w_chunks))))
                .enumerate()
            {
                let seen = is_missing
                    .as_chunks::<LANES>()
                    .0
                    .get(at)
                    .map_or([1.0; LANES], |flags| flags.map(|flag| f64::from(!flag)));
                let (y, mut state) = (*y, [*new, *l, *s, *w]);
                for k in 0..LANES {
                    let (values, sums) =
                        self.entry(y[k], seen[k], [state[0][k], state[1][k], state[2][k], state[3][k]]);
                    [state[0][k], state[1][k], state[2][k], state[3][k]] = values;
                    for term in 0..6 {
                        lanes[term][k] += sums[term];
                    }
                }
                [*new, *l, *s, *w] = state;
            }
            let mut totals = lanes.map(|lanes| reduce(lanes, |a, b| a + b));
            for k in whole..y.len() {
                let sums;
                ([new[k], l[k], s[k], w[k]], sums) =
                    self.entry(y[k], f64::from(is_missing.get(k) != Some(&true)), [new[k], l[k], s[k], w[k]]);
                vector::add_scaled(1.0, &sums, &mut totals);
            }
            totals
        })
    }
}
