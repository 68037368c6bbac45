//! The conditional gradient method, for a smooth loss over a bounded set.
//!
//! Jaggi, "Revisiting Frank-Wolfe: projection-free sparse convex optimization" (2013). A step moves towards the
//! vertex that the gradient favours, and the objective's error after `k` steps is at most `2C/(k + 2)`.

use std::sync::Arc;

use crate::Error;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::fields::{Field, Fields, Form};
use crate::function::Smooth;
use crate::linalg::vector::ratio;
use crate::linalg::{Scalar, vector};
use crate::method::needs::need;
use crate::method::{Method, Spec, Step, start};
use crate::stop::{Halt, Stop};

const LINE_SEARCH: Field =
    Field::optional("line_search", Form::Boolean, "Exact line search, the default; false gives the step 2/(k+2).");

pub fn line_search(options: &Fields) -> Result<bool, Error> {
    Ok(options.boolean("line_search")?.unwrap_or(true))
}

pub fn spec<T: Scalar>() -> Spec<T> {
    Spec::new("frank_wolfe", "Conditional gradient. Reaches about 1e-3.", &[LINE_SEARCH], |terms, options| {
        let (loss, line_search) = (terms.smooth()?, line_search(options)?);
        need(terms.penalty.is_bounded(), "needs a bounded set for g")?;
        start(move |setup| Ok(FrankWolfe::new(Vertices::new(setup.model, loss, setup.x), line_search)))
    })
}

/// A point of a bounded set, however it is stored.
pub trait FeasibleSet {
    /// Finds the best vertex. Returns the objective's slope and curvature along the segment to it.
    fn find_vertex(&mut self, stop: &Stop) -> Result<(f64, f64), Halt>;

    /// Moves by this share of the segment.
    fn approach(&mut self, share: f64);
}

pub struct FrankWolfe<H> {
    pub problem: H,
    line_search: bool,
    steps: u64,
    share: f64,
}

impl<H: FeasibleSet> FrankWolfe<H> {
    /// Without `line_search`, step `k` has the share `2/(k + 2)`.
    pub fn new(problem: H, line_search: bool) -> Self {
        Self { problem, line_search, steps: 0, share: 0.0 }
    }

    pub fn advance(&mut self, stop: &Stop) -> Result<(), Halt> {
        let (slope, curvature) = self.problem.find_vertex(stop)?;
        self.share =
            if self.line_search { ratio(-slope, curvature).clamp(0.0, 1.0) } else { 2.0 / (self.steps + 2) as f64 };
        self.problem.approach(self.share);
        self.steps += 1;
        Ok(())
    }

    pub fn step_size(&self) -> f64 {
        self.share
    }
}

/// A [`Model`] whose penalty has a linear oracle, as a [`FeasibleSet`] of plain vectors.
pub struct Vertices<T> {
    model: Model<T>,
    loss: Arc<dyn Smooth<T>>,
    x: Vec<T>,
    residual: Vec<T>,
    vertex: Vec<T>,
    vertex_residual: Vec<T>,
    dual: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> Vertices<T> {
    fn new(model: &Model<T>, loss: Arc<dyn Smooth<T>>, x: &[T]) -> Self {
        let (x, residual) = (x.to_vec(), model.residual_of(x));
        let (vertex, correlation, vertex_residual, dual) = (x.clone(), x.clone(), residual.clone(), residual.clone());
        Self { model: model.clone(), loss, x, residual, vertex, vertex_residual, dual, correlation }
    }
}

impl<T: Scalar> FeasibleSet for Vertices<T> {
    fn find_vertex(&mut self, _: &Stop) -> Result<(f64, f64), Halt> {
        self.loss.gradient(&self.residual, &mut self.dual);
        self.model.a.adjoint(&self.dual, &mut self.correlation);
        self.model.penalty.linear_oracle(&self.correlation, &mut self.vertex);
        self.model.residual(&self.vertex, &mut self.vertex_residual);
        let slope = vector::inner(&self.dual, &self.vertex_residual) - vector::inner(&self.dual, &self.residual);
        Ok((slope, self.loss.lipschitz() * vector::distance_squared(&self.vertex_residual, &self.residual)))
    }

    fn approach(&mut self, share: f64) {
        vector::blend(share, &self.vertex, 1.0 - share, &mut self.x);
        vector::blend(share, &self.vertex_residual, 1.0 - share, &mut self.residual);
    }
}

impl<T: Scalar> Method<T> for FrankWolfe<Vertices<T>> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        self.advance(stop).map(|()| Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let Vertices { x, residual, dual, correlation, .. } = &self.problem;
        Iterate::at(x).with_residual(residual).with_penalty_value(0.0).with_dual(dual, correlation)
    }

    fn details(&self) -> Details {
        vec![("step", self.step_size())]
    }
}
