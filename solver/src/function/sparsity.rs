//! The ℓ1 norm and its relatives: weighted, grouped, nonnegative, and with a ridge.

use std::sync::Arc;

use super::{Function, Groups, Shared};
use crate::function::{Class, Set, Structure};
use crate::linalg::simd::vectorised;
use crate::linalg::{Scalar, vector};

/// An excess over a threshold of up to this share may be a method's error, and not a bound that binds.
const BARELY: f64 = 1e-4;

/// `λ·Σ_g w_g‖x_g‖ + l2/2·‖x‖²`, over `x ≥ 0` if `nonnegative`. Without groups, each coefficient is its own.
#[derive(Debug, Clone, Default)]
pub struct Sparsity {
    pub lambda: f64,
    /// One for each coefficient, and the same throughout a group.
    pub weights: Option<Arc<[f64]>>,
    pub groups: Option<Arc<Groups>>,
    pub l2: f64,
    /// For real coefficients only.
    pub nonnegative: bool,
    /// Factors on `l2`, the same throughout a group, and 0 only where the weight is. Like `bounds`, they are for the
    /// families, whose methods alone heed them.
    pub ridge_weights: Option<Arc<[f64]>>,
    /// `[lower, upper]` for each real coefficient. They go with neither `groups` nor `nonnegative`.
    pub bounds: Option<Arc<[[f64; 2]]>>,
}

impl Sparsity {
    /// `λ‖x‖₁`.
    pub fn l1(lambda: f64) -> Self {
        Self { lambda, ..Self::default() }
    }

    pub fn with_lambda(&self, lambda: f64) -> Self {
        Self { lambda, ..self.clone() }
    }

    pub fn has_free_coefficients(&self) -> bool {
        self.weights.as_ref().is_some_and(|weights| weights.contains(&0.0))
    }

    pub fn is_plain(&self) -> bool {
        self.weights.is_none() && self.groups.is_none() && !self.nonnegative && self.bounds.is_none()
    }

    #[inline]
    pub fn weight(&self, j: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[j])
    }

    /// `λ·w_j`.
    #[inline]
    pub fn threshold(&self, j: usize) -> f64 {
        self.lambda * self.weight(j)
    }

    #[inline]
    pub fn ridge(&self, j: usize) -> f64 {
        self.ridge_weights.as_ref().map_or(self.l2, |weights| self.l2 * weights[j])
    }

    /// `[lower, upper]`.
    #[inline]
    pub fn sides(&self, j: usize) -> [f64; 2] {
        let unbounded = [if self.nonnegative { 0.0 } else { f64::NEG_INFINITY }, f64::INFINITY];
        self.bounds.as_ref().map_or(unbounded, |bounds| bounds[j])
    }

    /// The value within the bounds of coefficient `j` that is nearest to `value`.
    #[inline]
    pub fn clamp<T: Scalar>(&self, j: usize, value: T) -> T {
        match &self.bounds {
            Some(bounds) => T::from(value.re().clamp(bounds[j][0], bounds[j][1])),
            None => self.allowed(value),
        }
    }

    /// Whether a bound stops coefficient `j` from moving on from `x` in the direction of `push`.
    #[inline]
    pub fn is_held(&self, j: usize, x: f64, push: f64) -> bool {
        self.bounds.as_ref().is_some_and(|bounds| bounds[j][usize::from(push > 0.0)] == x)
    }

    /// The penalty on the coefficients `kept`, which hold whole groups.
    pub fn restricted(&self, kept: &[usize]) -> Self {
        fn pick<V: Copy>(values: &Option<Arc<[V]>>, kept: &[usize]) -> Option<Arc<[V]>> {
            values.as_ref().map(|values| kept.iter().map(|&j| values[j]).collect())
        }
        Self {
            weights: pick(&self.weights, kept),
            ridge_weights: pick(&self.ridge_weights, kept),
            bounds: pick(&self.bounds, kept),
            groups: self.groups.as_ref().map(|all| Groups::from_keys(kept.iter().map(|&j| all.group_of(j))).into()),
            ..*self
        }
    }

    /// The part of `value` that a coefficient may follow: none of a negative one under `nonnegative`.
    #[inline]
    pub fn allowed<T: Scalar>(&self, value: T) -> T {
        if self.nonnegative && value.re() < 0.0 { T::ZERO } else { value }
    }

    /// Calls `visit(members)` for each group of `0..n`.
    #[inline(always)]
    pub fn for_each_group(&self, n: usize, mut visit: impl FnMut(&[usize])) {
        // One call site, so that `visit` is inlined.
        let groups = self.groups.as_ref().map(|groups| groups.members());
        for at in 0..groups.map_or(n, <[_]>::len) {
            visit(groups.map_or(&[at], |groups| &groups[at]));
        }
    }

    /// The length of the allowed part of `v[members]`.
    #[inline]
    pub fn allowed_norm<T: Scalar>(&self, v: &[T], members: &[usize]) -> f64 {
        match *members {
            [j] if self.bounds.is_some() && self.is_held(j, self.clamp(j, 0.0), v[j].re()) => 0.0,
            [j] => self.allowed(v[j]).modulus(),
            _ => members.iter().map(|&j| self.allowed(v[j]).square()).sum::<f64>().sqrt(),
        }
    }

    /// The `j` at which `|v_j|`, plus any error of it, is at least `level·w_j`.
    pub fn reaching<T: Scalar>(&self, v: &[T], errors: Option<&[f64]>, level: f64) -> Vec<usize> {
        let mut places = match (self.weights.as_deref(), errors) {
            (Some(w), Some(e)) => vector::places_where(v, w, e, |v, w, e| v.modulus() + e >= level * w),
            (Some(w), None) => vector::places_where(v, w, w, |v, w, _| v.modulus() >= level * w),
            (None, Some(e)) => vector::places_where(v, e, e, |v, e, _| v.modulus() + e >= level),
            (None, None) => vector::places_where(v, v, v, |v, _, _| v.modulus() >= level),
        };
        if self.nonnegative {
            places.retain(|&j| (v[j].re() + errors.map_or(0.0, |e| e[j])).max(0.0) >= level * self.weight(j));
        }
        places
    }

    /// `Σ_g w_g‖x_g‖`.
    pub fn norm<T: Scalar>(&self, x: &[T]) -> f64 {
        if self.groups.is_none() {
            let weighted = || vector::support(x).into_iter().map(|j| self.weight(j) * x[j].modulus()).sum();
            return if self.weights.is_none() { vector::norm_l1(x) } else { weighted() };
        }
        let mut sum = 0.0;
        self.for_each_group(x.len(), |members| {
            sum += self.weight(members[0]) * members.iter().map(|&j| x[j].square()).sum::<f64>().sqrt();
        });
        sum
    }

    /// The subgradient at `x` that is nearest to `v`, leaving the sign constraint aside.
    pub fn subgradient<T: Scalar>(&self, x: &[T], v: &[T], out: &mut [T]) {
        self.for_each_group(x.len(), |members| {
            let length = |z: &[T]| members.iter().map(|&j| z[j].square()).sum::<f64>().sqrt();
            let (threshold, size) = (self.threshold(members[0]), length(x));
            let within = if size == 0.0 && length(v) > threshold { threshold / length(v) } else { 1.0 };
            for &j in members {
                out[j] = if size > 0.0 { x[j].times(threshold / size + self.l2) } else { v[j].times(within) };
            }
        });
    }

    /// `max_g ‖v_g‖/w_g` over the penalised groups: the least `λ` at which `v` moves none of them from 0.
    pub fn dual_norm<T: Scalar>(&self, v: &[T]) -> f64 {
        if self.is_plain() {
            return vector::norm_max(v);
        }
        let mut peak = 0.0f64;
        if let (Some(weights), None, None) = (&self.weights, &self.groups, &self.bounds) {
            let least = if self.nonnegative { 0.0 } else { f64::NEG_INFINITY };
            return vector::largest_term(v, weights, |v, weight| {
                if (weight > 0.0) & (v.re() >= least) { v.modulus() / weight } else { 0.0 }
            });
        }
        self.for_each_group(v.len(), |members| match self.weight(members[0]) {
            0.0 => {}
            weight => peak = peak.max(self.allowed_norm(v, members) / weight),
        });
        peak
    }
}

impl<T: Scalar> Function<T> for Sparsity {
    fn class(&self) -> Class<'_> {
        Class::Sparsity(self)
    }

    fn value(&self, x: &[T]) -> f64 {
        let ridge = match &self.ridge_weights {
            _ if self.l2 == 0.0 => 0.0,
            Some(weights) => x.iter().zip(weights.iter()).map(|(x, weight)| weight * x.square()).sum(),
            None => vector::norm_squared(x),
        };
        self.lambda * self.norm(x) + 0.5 * self.l2 * ridge
    }

    fn violation(&self, x: &[T]) -> f64 {
        if !self.nonnegative && self.bounds.is_none() {
            return 0.0;
        }
        let outside = x.iter().enumerate().map(|(j, &x)| (x - self.clamp(j, x)).modulus()).fold(0.0, f64::max);
        if outside > 0.0 { outside / vector::norm_max(x).max(outside) } else { 0.0 }
    }

    fn structure(&self, length: usize) -> Option<Structure> {
        let set = if self.groups.is_some() || T::COMPLEX {
            let mut groups = Vec::new();
            self.for_each_group(length, |members| groups.push((members.to_vec(), self.threshold(members[0]))));
            Set::Balls { groups, positive_part: self.nonnegative }
        } else {
            let sides = |threshold: f64| [if self.nonnegative { f64::NEG_INFINITY } else { -threshold }, threshold];
            Set::Box((0..length).map(|j| sides(self.threshold(j))).collect())
        };
        Some(if self.bounds.is_some() || (self.l2 > 0.0 && self.ridge_weights.is_some()) {
            Structure::Restrained {
                inner: Structure::Support(set).into(),
                ridges: (0..length).map(|j| self.ridge(j)).collect(),
                within: Set::Box(self.bounds.as_deref().unwrap_or_default().to_vec()),
            }
        } else if self.l2 > 0.0 {
            Structure::Ridge(Structure::Support(set).into(), self.l2)
        } else {
            Structure::Support(set)
        })
    }

    fn prox(&self, x: &mut [T], step: f64) -> f64 {
        if self.is_plain() {
            let threshold = step * self.lambda;
            vectorised!(|_| x.iter_mut().for_each(|x| *x = x.shrink(threshold)));
        } else {
            self.for_each_group(x.len(), |members| {
                let (length, threshold) = (self.allowed_norm(x, members), step * self.threshold(members[0]));
                for &j in members {
                    x[j] =
                        if length <= threshold { T::ZERO } else { self.allowed(x[j]).times(1.0 - threshold / length) };
                }
            });
        }
        if self.bounds.is_none() && self.ridge_weights.is_none() {
            vector::scale(1.0 / (1.0 + step * self.l2), x);
        } else {
            x.iter_mut().enumerate().for_each(|(j, x)| *x = self.clamp(j, x.over(1.0 + step * self.ridge(j))));
        }
        self.value(x)
    }

    fn rescaled(&self, factors: &[f64]) -> Option<Shared<T>> {
        let weights = (self.lambda > 0.0)
            .then(|| factors.iter().enumerate().map(|(j, factor)| factor * self.weight(j)).collect());
        (self.groups.is_none() && self.l2 == 0.0).then(|| Arc::new(Self { weights, ..self.clone() }) as _)
    }

    fn polar(&self, v: &[T]) -> f64 {
        if self.l2 > 0.0 || self.lambda == 0.0 {
            return 0.0;
        }
        let Some(bounds) = &self.bounds else { return self.dual_norm(v) / self.lambda };
        let is_open = |&j: &usize| self.weight(j) > 0.0 && bounds[j][usize::from(v[j].re() > 0.0)].is_infinite();
        (0..v.len()).filter(is_open).map(|j| v[j].modulus() / self.threshold(j)).fold(0.0, f64::max)
    }

    /// A correlation that is barely over its threshold costs the excess times the bound, which may be far off.
    fn steep_polar(&self, v: &[T]) -> f64 {
        if self.bounds.is_none() || self.l2 > 0.0 {
            return 0.0;
        }
        let ratios = v.iter().enumerate().map(|(j, v)| v.modulus() / self.threshold(j));
        ratios.filter(|&ratio| ratio <= 1.0 + BARELY).fold(0.0, f64::max) * (1.0 + 1e-13)
    }

    /// `Σ_g (‖v_g‖ − λw_g)₊² / (2·l2)`; within bounds, `Σ vx − λw|x| − l2/2·x²` at the best `x` between them.
    fn conjugate(&self, v: &[T], scale: f64) -> f64 {
        let mut sum = 0.0;
        if self.bounds.is_some() {
            for (j, v) in v.iter().map(|v| scale * v.re()).enumerate() {
                let (threshold, ridge) = (self.threshold(j), self.ridge(j));
                // An open side is kept from binding by the polar, or by the projection off the free columns.
                let x = Some(self.clamp(j, v.shrink(threshold) / ridge)).filter(|x| x.is_finite());
                let x = x.unwrap_or(self.clamp(j, 0.0));
                sum += v * x - threshold * x.abs() - 0.5 * ridge * x * x;
            }
        } else if self.l2 > 0.0 {
            self.for_each_group(v.len(), |members| {
                let excess = scale * self.allowed_norm(v, members) - self.threshold(members[0]);
                let ridge = self.ridge(members[0]);
                sum += if excess > 0.0 && ridge > 0.0 { excess * excess / (2.0 * ridge) } else { 0.0 };
            });
        }
        sum
    }

    fn is_bounded(&self) -> bool {
        false
    }

    fn is_indicator(&self) -> bool {
        self.lambda == 0.0 && self.l2 == 0.0
    }

    fn free_coordinates(&self, x: Option<&[T]>, v: &[T], free: &mut Vec<usize>) {
        if (self.l2 == 0.0 || self.ridge_weights.is_some()) && (self.lambda == 0.0 || self.weights.is_some()) {
            let binds = |j: usize| match self.sides(j) {
                [f64::NEG_INFINITY, f64::INFINITY] => true,
                [side, f64::INFINITY] => x.is_some_and(|x| x[j].re() != side) || v[j].re() > 0.0,
                [f64::NEG_INFINITY, side] => x.is_some_and(|x| x[j].re() != side) || v[j].re() < 0.0,
                _ => false,
            };
            let is_free = |&j: &usize| self.ridge(j) == 0.0 && binds(j);
            match self.weights.as_deref().filter(|_| self.lambda > 0.0) {
                Some(weights) => free.extend(vector::zeros_of(weights).into_iter().filter(is_free)),
                None => free.extend((0..v.len()).filter(is_free)),
            }
        }
    }
}
