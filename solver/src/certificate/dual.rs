//! The dual bound, derived once from the conjugates.
//!
//! For every `x` and `u`, Fenchel's inequality gives `loss(y − Ax) ≥ Re⟨u, y − Ax⟩ − loss*(u)` and
//! `g(x) ≥ Re⟨Aᴴu, x⟩ − g*(Aᴴu)`. Their sum is `D(u) = Re⟨u, y⟩ − loss*(u) − g*(Aᴴu)`, a lower bound on the optimum.

use std::sync::Arc;

use super::Model;
use crate::function::{Class, Function};
use crate::linalg::{Scalar, vector};
use crate::operator::{Design, Layout, Span};
use crate::stop::{Halt, Stop};

/// The factor `t` that brings `u` into the domain of both conjugates, and `D(t·u)`.
///
/// `v` is `Aᴴu`. Where `g` is a norm or a ball on singular values, it can be just their largest.
pub fn dual_value<T: Scalar, S: Scalar>(
    y: &[T],
    loss: &dyn Function<T>,
    u: &[T],
    g: &dyn Function<S>,
    v: &[S],
) -> (f64, f64) {
    let polar = g.polar(v).max(loss.polar(u));
    let gain = vector::inner(u, y);
    let at = |scale: f64| (scale, scale * gain - loss.conjugate(u, scale) - g.conjugate(v, scale));
    let within = at(1.0 / polar.max(1.0));
    // For a norm under a constraint D is homogeneous, so the best point of the ray is on the boundary.
    let outward = (polar > 0.0 && polar < 1.0 && loss.is_indicator()).then(|| at(1.0 / polar));
    let inward = Some(g.steep_polar(v)).filter(|&steep| steep > polar.max(1.0)).map(|steep| at(1.0 / steep));
    outward.or(inward).filter(|other| other.1 > within.1).unwrap_or(within)
}

impl<T: Scalar> Model<T> {
    pub fn dual_value(&self, u: &[T], v: &[T]) -> (f64, f64) {
        dual_value(&self.y, &*self.loss, u, &*self.penalty, v)
    }
}

/// A projection that leaves the loss's domain is tried again with weights, if it moved the point by less than this share.
const NEAR: f64 = 1e-2;

/// How often a projection that promises nothing is left out, and the columns below which it costs too little for that.
const MOST_DECLINES: usize = 8;
const CHEAP_SPAN: usize = 64;

/// Whether the conjugate is finite at `u`, once that is scaled by no more than `most_polar`.
fn is_in_domain<T: Scalar>(loss: &dyn Function<T>, u: &[T], most_polar: f64) -> bool {
    let is_finite = |polar: f64| polar <= most_polar && loss.conjugate(u, 1.0 / polar.max(1.0)).is_finite();
    matches!(loss.class(), Class::Squared | Class::Ball(_)) || is_finite(loss.polar(u))
}

/// Whether the correlations `v` of the `free` columns with `u` are no more than the rounding of their own sums.
fn is_orthogonal<T: Scalar>(model: &Model<T>, free: &[usize], u: &[T], v: &[T]) -> bool {
    let (mut rows, mut values) = (Vec::new(), Vec::new());
    let is_rounding = |&j: &usize| {
        model.a.push_entries(j, &mut rows, &mut values);
        let sum: f64 = if rows.len() == u.len() && !T::COMPLEX {
            let (a, u) = (vector::reals(&values), vector::reals(u));
            vector::sum_terms([a, u, u], &mut [], |a, u, _| [(a * u).abs(), 0.0])
        } else {
            rows.iter().zip(&values).map(|(&i, &a)| (a * u[i as usize]).modulus()).sum()
        };
        rows.clear();
        values.clear();
        v[j].modulus() <= 1e-14 * sum
    };
    model.a.layout() != Layout::Implicit && model.a.centre().is_none() && free.iter().all(is_rounding)
}

/// Makes a dual point orthogonal to the columns of unpenalised coefficients.
pub struct FreeColumns<T> {
    /// Kept between calls, since the free columns seldom change.
    span: Option<Span<T>>,
    /// The projections that may still be declined.
    declines: usize,
}

/// What [`FreeColumns::project`] made of a dual point.
pub enum Projection<T> {
    NotNeeded,
    /// The projected `u`, and `Aᴴu`.
    Done(Vec<T>, Vec<T>),
    Failed,
}

impl<T: Scalar> FreeColumns<T> {
    pub fn new() -> Self {
        Self { span: None, declines: MOST_DECLINES }
    }

    pub fn project(
        &mut self,
        model: &Model<T>,
        x: Option<&[T]>,
        u: &[T],
        v: &[T],
        stop: &Stop,
    ) -> Result<Projection<T>, Halt> {
        let (mut free, mut outcome) = (Vec::new(), Projection::NotNeeded);
        model.penalty.free_coordinates(x, v, &mut free);
        if is_orthogonal(model, &free, u, v) {
            return Ok(outcome);
        }
        // Under sign constraints a projection can break bounds that held before. Those join the free set.
        let mut settled = 0;
        while free.len() > settled {
            settled = free.len();
            // So many coefficients that wish to leave their bounds show a point far from the optimum. Nothing would be
            // left of `u`, unless their columns are dependent.
            let at_zero = x.map_or(0, |x| free.iter().filter(|&&j| x[j] == T::ZERO).count());
            if self.declines > 0 && at_zero >= u.len().max(CHEAP_SPAN) {
                self.declines -= 1;
                return Ok(Projection::Failed);
            }
            let span = match self.span.take() {
                Some(span) if span.columns() == free => span,
                _ => Span::new(&model.a, free.clone(), stop)?,
            };
            let mut projected = u.to_vec();
            if !self.span.insert(span).fit(&mut projected, stop)?.1 {
                return Ok(Projection::Failed);
            }
            let moved = vector::ratio(vector::distance_squared(&projected, u).sqrt(), vector::norm(u));
            // An entry far smaller than the rest has moved by a far larger share of its own bound.
            let most_polar = || model.loss.polar(u).max(1.0) * (1.0 + 100.0 * moved);
            if moved <= NEAR && !is_in_domain(&*model.loss, &projected, most_polar()) {
                // Moving each entry in proportion to its size keeps its sign, which is what the loss's conjugate asks.
                let sizes = Vec::from_iter(u.iter().map(|u| u.modulus()));
                let weighted = Arc::new(Design::new(model.a.clone(), Some(&sizes), false));
                let roots = weighted.row_factors().to_vec();
                projected = u.iter().zip(&roots).map(|(u, &root)| u.phase().times(root)).collect();
                if !Span::new(&(weighted as _), free.clone(), stop)?.fit(&mut projected, stop)?.1 {
                    return Ok(Projection::Failed);
                }
                vector::scale_each(&roots, &mut projected);
            }
            if vector::norm(&projected) <= 1e-13 * vector::norm(u) {
                projected.fill(T::ZERO);
            }
            let mut correlation = model.a.adjoint_of(&projected);
            free.iter().for_each(|&j| correlation[j] = T::ZERO);
            model.penalty.free_coordinates(x, &correlation, &mut free);
            free.sort_unstable();
            free.dedup();
            outcome = Projection::Done(projected, correlation);
        }
        Ok(outcome)
    }
}
