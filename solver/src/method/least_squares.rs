//! The methods made for plain least squares: direct, conjugate gradients, and Polyak's heavy ball.

use std::sync::Arc;

use super::Setup;
use crate::Status;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::linalg::basis::Basis;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, matrix, vector};
use crate::method::needs::need;
use crate::method::{Memory, Method, Spec, Step, start};
use crate::operator::iterative::Cgls;
use crate::operator::{Operator, basis_of, gather};
use crate::stop::{Halt, Stop};

/// A factorisation of `A` that gives least-norm solutions.
pub enum Factors<T> {
    /// Without the singular values that are rounding.
    Singular(Svd<T>),
    /// For matrices whose SVD would take too long to go without a look at the clock.
    Orthogonal(Basis<T>),
}

impl<T: Scalar> Factors<T> {
    pub fn new(a: &dyn Operator<T>, stop: &Stop) -> Result<Self, Halt> {
        let ((m, n), all) = (a.shape(), Vec::from_iter(0..a.shape().1));
        if m * n * m.min(n) > 1 << 28 {
            return basis_of(a, &all, stop).map(Self::Orthogonal);
        }
        let mut entries = vector::zeros(m * n);
        gather(a, &all, &mut entries);
        let mut svd = Svd::of(matrix::view(&entries, m));
        let rounding = f64::EPSILON * m.max(n) as f64 * svd.s[0];
        svd.s.retain(|&s| s > rounding);
        Ok(Self::Singular(svd))
    }

    pub fn rank(&self) -> usize {
        match self {
            Self::Singular(svd) => svd.s.len(),
            Self::Orthogonal(basis) => basis.rank(),
        }
    }
}

pub fn direct<T: Scalar>() -> Spec<T> {
    Spec::new("direct", "An SVD, or for a large matrix an orthogonal factorisation.", &[], |terms, _| {
        need(terms.a.can_be_formed(), "needs A as a dense matrix, and this one is too large to form")?;
        terms.least_squares()?;
        start(|setup| Ok(Direct::new(setup, setup.context.once(|| Factors::new(&*setup.model.a, setup.stop))?)))
    })
    .holding(|a| Memory { own: 0.0, shared: 4.0 * a.rows as f64 * a.columns as f64 })
}

/// One step: `x = A⁺y`.
pub struct Direct<T> {
    factors: Arc<Factors<T>>,
    y: Arc<[T]>,
    x: Vec<T>,
}

impl<T: Scalar> Direct<T> {
    pub fn new(setup: Setup<T>, factors: Arc<Factors<T>>) -> Self {
        Self { factors, y: setup.model.y.clone(), x: vector::zeros(setup.x.len()) }
    }
}

impl<T: Scalar> Method<T> for Direct<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        match &*self.factors {
            Factors::Singular(Svd { u, s, v }) => {
                for (k, &s) in s.iter().enumerate() {
                    vector::axpy(vector::dot(u.col_as_slice(k), &self.y).over(s), v.col_as_slice(k), &mut self.x);
                }
            }
            Factors::Orthogonal(basis) => self.x = basis.least_norm(&mut self.y.to_vec(), stop)?,
        }
        Ok(Step::Last(Status::Stalled))
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate::at(&self.x)
    }

    fn details(&self) -> Details {
        vec![("rank", self.factors.rank() as f64)]
    }
}

pub fn cg<T: Scalar>() -> Spec<T> {
    Spec::new("cg", "Conjugate gradients on the normal equations.", &[], |terms, _| {
        terms.least_squares().and(start(|setup| Ok(ConjugateGradients::new(setup))))
    })
}

/// Conjugate gradients on the normal equations.
pub struct ConjugateGradients<T>(Model<T>, Cgls<T>);

impl<T: Scalar> ConjugateGradients<T> {
    pub fn new(Setup { model, x, .. }: Setup<T>) -> Self {
        Self(model.clone(), Cgls::new(&*model.a, x.to_vec(), model.residual_of(x)))
    }
}

impl<T: Scalar> Method<T> for ConjugateGradients<T> {
    fn step(&mut self, _: &Stop) -> Result<Step, Halt> {
        self.1.step(&*self.0.a);
        Ok(if self.1.is_solved() { Step::Last(Status::Stalled) } else { Step::Moved })
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let Cgls { x, residual, gradient, .. } = &self.1;
        Iterate::at(x).with_residual(residual).with_dual(residual, gradient)
    }
}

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
