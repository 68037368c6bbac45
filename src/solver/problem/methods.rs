//! The table of methods for a [`Model`]: their names, their options, and how each is set up.

use std::sync::Arc;

use super::fields::{Fields, Range};
use super::kind::{Field, Form, MethodInfo};
use crate::solver::Status;
use crate::solver::error::Result;
use crate::solver::function::Sparsity;
use crate::solver::linalg::Scalar;
use crate::solver::method::Context;
use crate::solver::method::cd::CoordinateDescent;
use crate::solver::method::proximal_gradient::{self, ProximalGradient, Vectors};
use crate::solver::model::{Certified, Method, Model};
use crate::solver::stop::{Halt, Stop};

const STEP: Field = Field::optional("step", Form::Number, "A fixed step size, in place of backtracking.");
const RESTART: Field =
    Field::optional("restart", Form::Boolean, "Resets the momentum when it points uphill. On by default.");

pub const CD: MethodInfo = MethodInfo::new("cd", "Coordinate descent on working sets.", &[]);
pub const ISTA: MethodInfo = MethodInfo::new("ista", "Proximal gradient with backtracking.", &[STEP]);
pub const FISTA: MethodInfo =
    MethodInfo::new("fista", "Accelerated proximal gradient, with restarts.", &[STEP, RESTART]);

/// What a method is given to start from.
pub struct Setup<'a, T> {
    pub context: &'a Arc<Context<T>>,
    pub model: &'a Model<T>,
    pub x: &'a [T],
    pub stop: &'a Stop,
    /// The user's `AᴴA` for each of the solver's; a step size given in the user's units scales by it.
    pub curvature_unit: f64,
}

type Build<T> = dyn Fn(Setup<T>) -> std::result::Result<Box<dyn Method<T>>, Halt> + Send + Sync;

/// A method with its options read.
#[derive(Clone)]
pub struct Recipe<T> {
    pub name: &'static str,
    build: Arc<Build<T>>,
}

impl<T: Scalar> Recipe<T> {
    pub fn new<M: Method<T> + 'static>(
        name: &'static str,
        build: impl Fn(Setup<T>) -> std::result::Result<M, Halt> + Send + Sync + 'static,
    ) -> Self {
        Self { name, build: Arc::new(move |setup| Ok(Box::new(build(setup)?))) }
    }

    pub fn read((name, options): (&'static str, Fields)) -> Result<Self> {
        Ok(match name {
            "cd" => Self::new(name, |s| {
                let penalty = sparsity(s.model)?;
                Ok(CoordinateDescent::new(
                    s.context.columns(&penalty),
                    s.model.y.clone(),
                    penalty,
                    s.x,
                    s.context.tolerance,
                ))
            }),
            _ => {
                let options = gradient_options(name == "fista", &options)?;
                Self::new(name, move |s| {
                    let step = options.step.map(|step| step * s.curvature_unit);
                    Ok(ProximalGradient::new(
                        Vectors::new(s.model, s.x)?,
                        proximal_gradient::Options { step, ..options },
                    ))
                })
            }
        })
    }

    /// The method on `model` from `x`, under the certificate's watch.
    pub fn certified(
        &self,
        context: &Arc<Context<T>>,
        curvature_unit: f64,
        model: Model<T>,
        x: Vec<T>,
    ) -> Certified<T> {
        let (build, context) = (self.build.clone(), context.clone());
        Certified::new(
            model,
            x,
            Box::new(move |model, x, stop| build(Setup { context: &context, model, x, stop, curvature_unit })),
        )
    }
}

pub fn gradient_options(accelerated: bool, options: &Fields) -> Result<proximal_gradient::Options> {
    let (restart, step) = (options.boolean("restart")?.unwrap_or(true), options.number("step", Range::POSITIVE)?);
    Ok(proximal_gradient::Options { accelerated, restart, step })
}

/// The penalty of a kind that offers the methods made for the ℓ1 norm.
fn sparsity<T: Scalar>(model: &Model<T>) -> std::result::Result<Sparsity, Halt> {
    model.penalty.as_a().cloned().ok_or(Halt(Status::Stalled))
}
