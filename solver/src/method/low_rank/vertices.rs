//! Frank–Wolfe on the nuclear ball, whose vertices are the matrices `τ·uvᴴ` of rank one.

use faer::Mat;

use crate::control::Details;
use crate::linalg::partial_svd::{Thresholder, only_first};
use crate::linalg::svd::Svd;
use crate::linalg::{Scalar, matrix, vector};
use crate::method::frank_wolfe::{FeasibleSet, FrankWolfe};
use crate::method::low_rank::{FactoredMethod, LowRankModel, Point};
use crate::stop::{Halt, Stop};

/// The search for a vertex starts from at most this many of the point's vectors, down to this share of the largest
/// value: each step adds one, so most are faint, and each widens the block.
const MOST_GUESSES: usize = 32;
const FAINT: f64 = 0.01;

/// A [`LowRankModel`] with the ball of the given radius, as a [`FeasibleSet`].
pub struct RankOneVertices<T> {
    model: LowRankModel<T>,
    radius: f64,
    current: Point<T>,
    vertex: Point<T>,
    thresholder: Thresholder<T>,
}

impl<T: Scalar> RankOneVertices<T> {
    pub fn new(model: LowRankModel<T>, radius: f64, start: Svd<T>) -> Self {
        let ((m, n), current) = (model.measure.size(), model.point(start));
        Self { vertex: model.point(Svd::zero(m, n)), current, radius, thresholder: Thresholder::new(n, true), model }
    }
}

impl<T: Scalar> FeasibleSet for RankOneVertices<T> {
    fn find_vertex(&mut self, stop: &Stop) -> Result<(f64, f64), Halt> {
        // Near the optimum the gradient's top singular values tie, one for each of the point's own leading vectors.
        let leading =
            self.current.svd.s.iter().take(MOST_GUESSES).filter(|&&s| s >= FAINT * self.current.svd.s[0]).count();
        let guess: Mat<T> = self.current.svd.v.subcols(0, leading).to_owned();
        let rule = only_first(self.radius);
        let top =
            self.thresholder.apply(&*self.model.measure.back(&self.current.residual), guess.as_ref(), &rule, stop)?;
        self.model.place(top, &mut self.vertex);
        let (here, there) = (&self.current.residual, &self.vertex.residual);
        Ok((vector::inner(here, there) - vector::norm_squared(here), vector::distance_squared(here, there)))
    }

    fn approach(&mut self, share: f64) {
        let (here, there) = (&self.current.svd, &self.vertex.svd);
        let left = matrix::beside(here.left(1.0 - share).as_ref(), there.left(share).as_ref());
        let next = Svd::of_product(left.as_ref(), matrix::beside(here.v.as_ref(), there.v.as_ref()).as_ref());
        self.model.place(next, &mut self.current);
    }
}

impl<T: Scalar> FactoredMethod<T> for FrankWolfe<RankOneVertices<T>> {
    fn step(&mut self, stop: &Stop) -> Result<(), Halt> {
        self.advance(stop)
    }

    fn point(&self) -> &Point<T> {
        &self.problem.current
    }

    fn details(&self) -> Details {
        vec![("step", self.step_size())]
    }
}
