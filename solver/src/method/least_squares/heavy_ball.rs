//! Polyak's heavy ball.

use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::{Scalar, vector};
use crate::method::{Method, Setup, Spec, Step, start};
use crate::stop::{Halt, Stop};

pub fn heavy_ball<T: Scalar>() -> Spec<T> {
    Spec::new("heavy_ball", "Polyak's momentum, tuned from the curvature that it meets.", &[], |terms, _| {
        terms.least_squares().and(start(HeavyBall::new))
    })
}

/// `x⁺ = x + αAᴴr + β(x − x⁻)`, with `α = 4/(√L + √μ)²` and `√β = (√L − √μ)/(√L + √μ)`.
///
/// Polyak, "Some methods of speeding up the convergence of iteration methods" (1964). The least curvature `μ` is
/// estimated from the steps themselves, in which the slowest direction comes to dominate.
pub struct HeavyBall<T> {
    model: Model<T>,
    largest: f64,
    least: f64,
    x: Vec<T>,
    change: Vec<T>,
    image: Vec<T>,
    residual: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> HeavyBall<T> {
    pub fn new(Setup { model, x, context, stop }: Setup<T>) -> Result<Self, Halt> {
        let (largest, residual) = (context.norm_squared(stop)?, model.residual_of(x));
        let (correlation, image, change) = (model.a.adjoint_of(&residual), residual.clone(), vector::zeros(x.len()));
        Ok(Self { model: model.clone(), largest, least: largest, x: x.to_vec(), change, image, residual, correlation })
    }

    /// `α` and `β`.
    fn parameters(&self) -> (f64, f64) {
        let (top, bottom) = (self.largest.sqrt(), self.least.sqrt());
        (4.0 / (top + bottom).powi(2), ((top - bottom) / (top + bottom)).powi(2))
    }
}

impl<T: Scalar> Method<T> for HeavyBall<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        let (step, momentum) = self.parameters();
        vector::blend(step, &self.correlation, momentum, &mut self.change);
        vector::add_scaled(1.0, &self.change, &mut self.x);
        self.model.a.apply(&self.change, &mut self.image);
        vector::add_scaled(-1.0, &self.image, &mut self.residual);
        self.model.a.adjoint(&self.residual, &mut self.correlation);
        let curvature = vector::norm_squared(&self.image) / vector::norm_squared(&self.change);
        self.least = self.least.min(curvature).max(0.5 * self.least).max(1e-14 * self.largest);
        Ok(Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x).with_residual(&self.residual).with_dual(&self.residual, &self.correlation)
    }

    fn details(&self) -> Details {
        let (step, momentum) = self.parameters();
        vec![("step", step), ("momentum", momentum)]
    }
}
