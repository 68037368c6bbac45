//! ISTA and FISTA: forward–backward splitting with backtracking.
//!
//! Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm for linear inverse problems" (2009), with
//! the gradient restart of O'Donoghue and Candès, "Adaptive restart for accelerated gradient schemes" (2015).

use std::sync::Arc;

use crate::Error;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::fields::{Field, Fields, Form, Range};
use crate::function::Smooth;
use crate::linalg::{Scalar, vector};
use crate::method::needs::Need;
use crate::method::{Method, Setup, Spec, Start, Step, Terms, start};
use crate::stop::{Halt, Stop};

const STEP: Field = Field::optional("step", Form::Number, "A fixed step size, in place of backtracking.");
const RESTART: Field =
    Field::optional("restart", Form::Boolean, "Resets the momentum when it points uphill. On by default.");
pub const FISTA_OPTIONS: &[Field] = &[STEP, RESTART];

pub fn ista<T: Scalar>() -> Spec<T> {
    Spec::new("ista", "Proximal gradient with backtracking.", &[STEP], |terms, options| bind(terms, options, false))
}

pub fn fista<T: Scalar>() -> Spec<T> {
    let about = "Accelerated proximal gradient, with restarts.";
    Spec::new("fista", about, FISTA_OPTIONS, |terms, options| bind(terms, options, true))
}

fn bind<T: Scalar>(terms: &Terms<T>, options: &Fields, accelerated: bool) -> Need<Start<T>> {
    let (loss, options) = (terms.smooth()?, Options::read(options, accelerated)?);
    start(move |Setup { context, model, x, .. }| {
        Ok(ProximalGradient::new(Vectors::new(model, loss, x), options.in_units(context.curvature_unit)))
    })
}

/// A problem `smooth(x) + g(x)` with its last two points, however it stores them.
pub trait Splitting {
    /// Takes the gradient at `z = x + momentum·(x − previous)`.
    fn look_ahead(&mut self, momentum: f64);

    /// A guess at the curvature of the smooth part, no greater than its Lipschitz constant.
    fn first_curvature(&mut self) -> f64;

    /// Computes the candidate `x⁺ = prox(z − step·gradient)`.
    fn try_step(&mut self, step: f64, stop: &Stop) -> Result<Trial, Halt>;

    /// Moves to the candidate.
    fn accept(&mut self);
}

pub struct Trial {
    /// A bound on the smooth part's curvature between `z` and `x⁺`.
    pub curvature: f64,
    /// `‖x⁺ − z‖`.
    pub moved: f64,
    /// Whether the momentum points uphill: `Re⟨z − x⁺, x⁺ − x⟩ > 0`.
    pub overshot: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Options {
    /// FISTA, or else ISTA.
    pub accelerated: bool,
    pub restart: bool,
    /// A fixed step, in place of backtracking.
    pub step: Option<f64>,
}

impl Options {
    pub const FISTA: Self = Self { accelerated: true, restart: true, step: None };

    pub fn read(options: &Fields, accelerated: bool) -> Result<Self, Error> {
        let (restart, step) = (options.boolean("restart")?.unwrap_or(true), options.number("step", Range::POSITIVE)?);
        Ok(Self { accelerated, restart, step })
    }

    /// For a problem whose curvature has been divided by `curvature_unit`.
    pub fn in_units(self, curvature_unit: f64) -> Self {
        Self { step: self.step.map(|step| step * curvature_unit), ..self }
    }
}

pub struct ProximalGradient<S> {
    pub problem: S,
    options: Options,
    step: Option<f64>,
    /// Nesterov's sequence, `t⁺ = (1 + √(1 + 4t²))/2`.
    t: f64,
    momentum: f64,
}

impl<S: Splitting> ProximalGradient<S> {
    pub fn new(problem: S, options: Options) -> Self {
        Self { problem, options, step: options.step, t: 1.0, momentum: 0.0 }
    }

    pub fn step_size(&self) -> f64 {
        self.step.unwrap_or(0.0)
    }

    /// Takes a step, and returns its length from the extrapolated point.
    pub fn advance(&mut self, stop: &Stop) -> Result<f64, Halt> {
        self.problem.look_ahead(self.momentum);
        let backtracks = self.options.step.is_none();
        let mut step = self.step.unwrap_or_else(|| 1.0 / self.problem.first_curvature());
        let trial = loop {
            let trial = self.problem.try_step(step, stop)?;
            if backtracks && trial.curvature * step > 1.0 + 1e-9 {
                step = (0.8 * step).min(1.0 / trial.curvature);
                stop.check()?;
            } else {
                break trial;
            }
        };
        self.problem.accept();

        if !self.options.accelerated || (self.options.restart && trial.overshot) {
            (self.t, self.momentum) = (1.0, 0.0);
            // Near a sparse or low-rank point the curvature is far below its global bound. With no momentum to
            // upset, the step may grow.
            if backtracks && trial.curvature > 0.0 && trial.curvature * step < 0.5 {
                step *= if self.options.accelerated { 1.5 } else { 1.1 };
            }
        } else {
            let t = 0.5 + (0.25 + self.t * self.t).sqrt();
            (self.t, self.momentum) = (t, (self.t - 1.0) / t);
        }
        self.step = Some(step);
        Ok(trial.moved)
    }
}

/// A point with its residual `y − Ax`.
#[derive(Clone)]
struct Point<T> {
    x: Vec<T>,
    residual: Vec<T>,
}

/// A [`Model`] with a smooth loss, as a [`Splitting`] on plain vectors.
pub struct Vectors<T> {
    model: Model<T>,
    loss: Arc<dyn Smooth<T>>,
    current: Point<T>,
    /// The point before `current`, and then the candidate for the one after.
    other: Point<T>,
    ahead: Point<T>,
    penalty_value: Option<f64>,
    /// The gradient of the loss at `ahead`, which is the dual estimate.
    dual: Vec<T>,
    correlation: Vec<T>,
    next_dual: Vec<T>,
}

impl<T: Scalar> Vectors<T> {
    pub fn new(model: &Model<T>, loss: Arc<dyn Smooth<T>>, x: &[T]) -> Self {
        let point = Point { x: x.to_vec(), residual: model.residual_of(x) };
        Self {
            model: model.clone(),
            loss,
            other: point.clone(),
            ahead: point.clone(),
            penalty_value: None,
            dual: point.residual.clone(),
            correlation: vector::zeros(x.len()),
            next_dual: point.residual.clone(),
            current: point,
        }
    }

    /// The latest dual estimate `u`, and `Aᴴu`.
    pub fn dual(&self) -> (&[T], &[T]) {
        (&self.dual, &self.correlation)
    }
}

impl<T: Scalar> Splitting for Vectors<T> {
    fn look_ahead(&mut self, momentum: f64) {
        let Self { current, other, ahead, .. } = self;
        vector::combine(1.0 + momentum, &current.x, -momentum, &other.x, &mut ahead.x);
        vector::combine(1.0 + momentum, &current.residual, -momentum, &other.residual, &mut ahead.residual);
        self.loss.gradient(&ahead.residual, &mut self.dual);
        self.model.a.adjoint(&self.dual, &mut self.correlation);
    }

    fn first_curvature(&mut self) -> f64 {
        let quotient = |x: &[T]| vector::norm_squared(&self.model.a.image_of(x)) / vector::norm_squared(x);
        let probes = [&self.correlation, &vector::random(self.correlation.len(), 1)];
        self.loss.lipschitz() * probes.into_iter().map(|x| quotient(x)).find(|q| q.is_normal()).unwrap_or(1.0)
    }

    fn try_step(&mut self, step: f64, _: &Stop) -> Result<Trial, Halt> {
        let lipschitz = self.loss.lipschitz();
        let Self { model, current, other: next, ahead, .. } = self;
        vector::combine(1.0, &ahead.x, step, &self.correlation, &mut next.x);
        self.penalty_value = Some(model.penalty.prox(&mut next.x, step));
        model.residual(&next.x, &mut next.residual);
        self.loss.gradient(&next.residual, &mut self.next_dual);

        // Twice the Bregman distance is at most L‖Δr‖², which is exact for a quadratic, and at most 2⟨Δu, Δr⟩.
        let moved = vector::distance_squared(&next.x, &ahead.x);
        let change = vector::distance_squared(&next.residual, &ahead.residual);
        let secant = vector::inner_of_differences([&self.next_dual, &self.dual], [&next.residual, &ahead.residual]);
        let rounding = 1e-28 * (vector::norm_squared(&model.y) + vector::norm_squared(&next.residual));
        let measurable = change > rounding && moved > 0.0;
        Ok(Trial {
            curvature: if measurable { (lipschitz * change).min(2.0 * secant) / moved } else { 0.0 },
            moved: moved.sqrt(),
            overshot: vector::inner_of_differences([&ahead.x, &next.x], [&next.x, &current.x]) > 0.0,
        })
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.current, &mut self.other);
    }
}

impl<T: Scalar> Method<T> for ProximalGradient<Vectors<T>> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        self.advance(stop).map(|_| Step::Moved)
    }

    fn iterate(&self) -> Iterate<'_, T> {
        let Vectors { current, penalty_value, dual, correlation, .. } = &self.problem;
        Iterate {
            penalty_value: *penalty_value,
            ..Iterate::at(&current.x).with_residual(&current.residual).with_dual(dual, correlation)
        }
    }

    fn details(&self) -> Details {
        vec![("step", self.step_size())]
    }
}
