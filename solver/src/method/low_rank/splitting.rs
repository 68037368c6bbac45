//! Forward–backward splitting on factors. The point that is thresholded is low-rank plus the gradient, and is
//! known only by its products (Mazumder, Hastie and Tibshirani, "Spectral regularization algorithms for learning
//! large incomplete matrices", 2010).

use faer::{Mat, MatRef};

use crate::control::Details;
use crate::linalg::matrix::{self, Block, adjoint, plain};
use crate::linalg::partial_svd::Thresholder;
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, vector};
use crate::method::low_rank::{FactoredMethod, LowRankModel, Point};
use crate::method::proximal_gradient::{ProximalGradient, Splitting, Trial};
use crate::stop::{Halt, Stop};

/// A change of the residual whose square is below this share of `‖y‖²` is rounding.
const ROUNDING: f64 = 1e-26;
/// The first curvature over the measure's mean gain, which some directions exceed. Backtracking corrects it.
const FIRST_CURVATURE: f64 = 1.5;

/// `left·rightᴴ`.
struct Product<T> {
    left: Mat<T>,
    right: Mat<T>,
}

/// `low + step·gradient`.
struct Forward<'a, T> {
    low: &'a Product<T>,
    step: f64,
    gradient: &'a dyn Block<T>,
}

impl<T: Scalar> Forward<'_, T> {
    fn plus_low(&self, mut out: Mat<T>, [near, far]: [&Mat<T>; 2], b: MatRef<T>) -> Mat<T> {
        (0..out.ncols()).for_each(|j| vector::scale(self.step, out.col_as_slice_mut(j)));
        let between = matrix::product(adjoint(near.as_ref()), plain(b));
        matrix::multiply(out.as_mut(), faer::Accum::Add, T::ONE, plain(far.as_ref()), plain(between.as_ref()));
        out
    }
}

impl<T: Scalar> Block<T> for Forward<'_, T> {
    fn size(&self) -> (usize, usize) {
        self.gradient.size()
    }

    fn times(&self, v: MatRef<T>) -> Mat<T> {
        self.plus_low(self.gradient.times(v), [&self.low.right, &self.low.left], v)
    }

    fn adjoint_times(&self, u: MatRef<T>) -> Mat<T> {
        self.plus_low(self.gradient.adjoint_times(u), [&self.low.left, &self.low.right], u)
    }
}

/// `X⁺ − Z` as `along·V⁺ᴴ − left·acrossᴴ`, where `across ⊥ V⁺`. Both terms are small when the difference is, so its
/// inner products suffer none of the cancellation of expanding them.
struct Difference<'a, T> {
    along: Mat<T>,
    left: &'a Mat<T>,
    across: Mat<T>,
}

impl<'a, T: Scalar> Difference<'a, T> {
    fn new(next: &Svd<T>, z: &'a Product<T>) -> Self {
        let overlap = matrix::product(adjoint(z.right.as_ref()), plain(next.v.as_ref()));
        let (mut along, mut across) = (next.left(1.0), z.right.clone());
        matrix::subtract_product(along.as_mut(), plain(z.left.as_ref()), plain(overlap.as_ref()));
        matrix::subtract_product(across.as_mut(), plain(next.v.as_ref()), adjoint(overlap.as_ref()));
        Self { along, left: &z.left, across }
    }

    fn inner(&self, other: &Self) -> f64 {
        let cross = |a: &Mat<T>, b: &Mat<T>| matrix::product(adjoint(a.as_ref()), plain(b.as_ref()));
        matrix::inner(&self.along, &other.along)
            + matrix::inner(&cross(self.left, other.left), &cross(&self.across, &other.across))
    }
}

/// A [`LowRankModel`] as a [`Splitting`].
pub struct Factors<T> {
    pub(super) model: LowRankModel<T>,
    pub(super) current: Point<T>,
    /// The point before `current`, and then the candidate for the one after.
    pub(super) other: Point<T>,
    ahead: Product<T>,
    /// Empty while there is no momentum: the residual is then that of `current`.
    ahead_residual: Vec<T>,
    rounding: f64,
    thresholder: Thresholder<T>,
}

impl<T: Scalar> Factors<T> {
    pub fn new(model: LowRankModel<T>, start: Svd<T>) -> Self {
        let (current, ahead) = (model.point(start), Product { left: Mat::new(), right: Mat::new() });
        let thresholder = Thresholder::new(model.measure.size().1, model.penalty.is_none());
        let other = Point { svd: current.svd.clone(), residual: vector::zeros(model.y.len()) };
        let rounding = ROUNDING * vector::norm_squared(&model.y);
        Self { other, ahead, ahead_residual: Vec::new(), rounding, current, thresholder, model }
    }
}

impl<T: Scalar> Splitting for Factors<T> {
    fn look_ahead(&mut self, momentum: f64) {
        let (now, before) = (&self.current.svd, &self.other.svd);
        self.ahead = Product { left: now.left(1.0 + momentum), right: now.v.clone() };
        self.ahead_residual.resize(if momentum > 0.0 { self.model.y.len() } else { 0 }, T::ZERO);
        if momentum > 0.0 {
            let left = matrix::beside(self.ahead.left.as_ref(), before.left(-momentum).as_ref());
            self.ahead = Product { left, right: matrix::beside(now.v.as_ref(), before.v.as_ref()) };
            let (now, before) = (&self.current.residual, &self.other.residual);
            vector::combine(1.0 + momentum, now, -momentum, before, &mut self.ahead_residual);
        }
    }

    fn first_curvature(&mut self) -> f64 {
        FIRST_CURVATURE * self.model.measure.gain()
    }

    fn try_step(&mut self, step: f64, stop: &Stop) -> Result<Trial, Halt> {
        let (model, now) = (&self.model, &self.current.svd);
        let residual = if self.ahead_residual.is_empty() { &self.current.residual } else { &self.ahead_residual };
        let gradient = model.measure.back(residual);
        let forward = Forward { low: &self.ahead, step, gradient: &*gradient };
        let next = self.thresholder.apply(&forward, now.v.as_ref(), &|s| model.shrink(s, step), stop)?.trimmed();

        let from_ahead = Difference::new(&next, &self.ahead);
        let moved = from_ahead.inner(&from_ahead).max(0.0);
        let has_momentum = self.ahead.right.ncols() > now.s.len();
        let overshot = has_momentum
            && from_ahead.inner(&Difference::new(&next, &Product { left: now.left(1.0), right: now.v.clone() })) < 0.0;
        model.place(next, &mut self.other);
        let change = vector::distance_squared(&self.other.residual, residual);
        let measurable = change > self.rounding && moved > 0.0;
        Ok(Trial { curvature: if measurable { change / moved } else { 0.0 }, moved: moved.sqrt(), overshot })
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.current, &mut self.other);
    }
}

impl<T: Scalar> FactoredMethod<T> for ProximalGradient<Factors<T>> {
    fn step(&mut self, stop: &Stop) -> Result<(), Halt> {
        self.advance(stop).map(drop)
    }

    fn point(&self) -> &Point<T> {
        &self.problem.current
    }

    fn details(&self) -> Details {
        vec![("step", self.step_size())]
    }
}
