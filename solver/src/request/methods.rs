//! The table of methods for a [`Model`]: their names, their options, and how each is set up.

use std::sync::Arc;

use super::kind::MethodInfo;
use crate::certificate::Model;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::linalg::Scalar;
use crate::method::admm::Admm;
use crate::method::amp::Amp;
use crate::method::augmented_lagrangian::AugmentedLagrangian;
use crate::method::bundle::Bundle;
use crate::method::cd::CoordinateDescent;
use crate::method::chambolle_pock::ChambollePock;
use crate::method::consensus_admm::{ConsensusAdmm, split_rows};
use crate::method::douglas_rachford::DouglasRachford;
use crate::method::frank_wolfe::{FrankWolfe, Vertices};
use crate::method::homotopy::Homotopy;
use crate::method::irls::Irls;
use crate::method::least_squares::{ConjugateGradients, Direct, Factors, HeavyBall};
use crate::method::linearized_admm::LinearizedAdmm;
use crate::method::mirror::Mirror;
use crate::method::pareto::Pareto;
use crate::method::proximal_gradient::{
    ProximalGradient, Vectors, {self},
};
use crate::method::proximal_point::ProximalPoint;
use crate::method::subgradient::Subgradient;
use crate::method::uzawa::Uzawa;
use crate::method::{Context, Lazy, Method, Setup};
use crate::request::Field;
use crate::run::Certified;
use crate::stop::Halt;

const STEP: Field = Field::optional("step", Form::Number, "A fixed step size, in place of backtracking.");
const RESTART: Field =
    Field::optional("restart", Form::Boolean, "Resets the momentum when it points uphill. On by default.");
const LINE_SEARCH: Field =
    Field::optional("line_search", Form::Boolean, "Exact line search, the default; false gives the step 2/(k+2).");
const BLOCKS: Field = Field::optional("blocks", Form::Integer, "The number of blocks of rows; 4 by default.");
const SPARSITY: Field =
    Field::optional("sparsity", Form::Integer, "The expected number of nonzeros; half the rows by default.");

const fn info(name: &'static str, about: &'static str) -> MethodInfo {
    MethodInfo::new(name, about, &[])
}

pub const CD: MethodInfo = info("cd", "Coordinate descent on working sets.");
pub const ISTA: MethodInfo = MethodInfo::new("ista", "Proximal gradient with backtracking.", &[STEP]);
pub const FISTA: MethodInfo =
    MethodInfo::new("fista", "Accelerated proximal gradient, with restarts.", &[STEP, RESTART]);
pub const ADMM: MethodInfo = info("admm", "Alternating directions, with a factored linear solve.");
pub const LINEARIZED_ADMM: MethodInfo =
    info("linearized_admm", "Alternating directions, with products in place of the solve.");
pub const CONSENSUS_ADMM: MethodInfo =
    MethodInfo::new("consensus_admm", "Alternating directions on blocks of rows, in parallel.", &[BLOCKS]);
pub const DOUGLAS_RACHFORD: MethodInfo = info("douglas_rachford", "Reflections between the penalty and the data term.");
pub const CHAMBOLLE_POCK: MethodInfo = info("chambolle_pock", "The primal–dual hybrid gradient method.");
pub const HOMOTOPY: MethodInfo =
    info("homotopy", "Follows the exact path from lambda_max, knot by knot. For real data.");
pub const SUBGRADIENT: MethodInfo = info("subgradient", "Subgradient steps of size 1/√k. Reaches about 1e-2.");
pub const PROXIMAL_POINT: MethodInfo =
    info("proximal_point", "Proximal steps, each by semismooth Newton on its dual. For real data.");
pub const BUNDLE: MethodInfo = info("bundle", "The proximal cutting-plane method. Reaches about 1e-4. For real data.");
pub const ALM: MethodInfo = info("alm", "The method of multipliers, with FISTA for the subproblems.");
pub const CONTINUATION: MethodInfo =
    info("continuation", "The quadratic penalty method, with FISTA for the subproblems.");
pub const IRLS: MethodInfo = MethodInfo::new("irls", "Iteratively reweighted least squares.", &[SPARSITY]);
pub const PARETO: MethodInfo = info("pareto", "Finds the λ whose lasso meets the constraint, by coordinate descent.");
pub const AMP: MethodInfo = info("amp", "Orthogonal approximate message passing, for orthonormal rows.");
pub const FRANK_WOLFE: MethodInfo =
    MethodInfo::new("frank_wolfe", "Conditional gradient. Reaches about 1e-3.", &[LINE_SEARCH]);
pub const MIRROR: MethodInfo = info("mirror", "Accelerated mirror descent with the entropy kernel.");
pub const DIRECT: MethodInfo = info("direct", "An SVD, or for a large matrix an orthogonal factorisation.");
pub const CG: MethodInfo = info("cg", "Conjugate gradients on the normal equations.");
pub const GRADIENT: MethodInfo = MethodInfo::new("gradient", "Gradient descent with backtracking.", &[STEP]);
pub const HEAVY_BALL: MethodInfo = info("heavy_ball", "Polyak's momentum, tuned from the curvature that it meets.");
pub const NESTEROV: MethodInfo =
    MethodInfo::new("nesterov", "Nesterov's accelerated gradient, with restarts.", &[STEP, RESTART]);

type Built<M> = std::result::Result<M, Halt>;

/// Takes the user's `AᴴA` for each of the solver's, by which a step size given in the user's units scales.
type Build<T> = dyn Fn(Setup<T>, f64) -> Built<Box<dyn Method<T>>> + Send + Sync;

/// A method with its options read.
#[derive(Clone)]
pub struct Recipe<T> {
    pub name: &'static str,
    build: Arc<Build<T>>,
}

impl<T: Scalar> Recipe<T> {
    pub fn new<M: Method<T> + 'static>(
        name: &'static str,
        build: impl Fn(Setup<T>) -> Built<M> + Send + Sync + 'static,
    ) -> Self {
        Self { name, build: Arc::new(move |setup, _| Ok(Box::new(build(setup)?))) }
    }

    /// `name` is one of the methods above.
    pub fn read((name, options): (&'static str, Fields)) -> Result<Self> {
        Ok(match name {
            "cd" => Self::new(name, coordinate_descent),
            "admm" => Self::new(name, Admm::new),
            "linearized_admm" => Self::new(name, LinearizedAdmm::new),
            "douglas_rachford" => Self::new(name, DouglasRachford::new),
            "chambolle_pock" => Self::new(name, ChambollePock::new),
            "homotopy" => Self::new(name, |setup| Homotopy::new(setup, true)),
            "subgradient" => Self::new(name, Subgradient::new),
            "proximal_point" => Self::new(name, |setup| ProximalPoint::new(setup, setup.sparsity()?, 1.0)),
            "svt" => Self::new(name, Uzawa::new),
            "mirror" => Self::new(name, Mirror::new),
            "bundle" => Self::new(name, Bundle::new),
            "alm" => Self::new(name, |setup| AugmentedLagrangian::new(setup, true)),
            "continuation" => Self::new(name, |setup| AugmentedLagrangian::new(setup, false)),
            "pareto" => Self::new(name, Pareto::new),
            "amp" => Self::new(name, Amp::new),
            "cg" => Self::new(name, |setup| Ok(ConjugateGradients::new(setup))),
            "heavy_ball" => Self::new(name, HeavyBall::new),
            "irls" => {
                let sparsity = options.integer("sparsity", 1, u32::MAX as usize)?;
                Self::new(name, move |setup| Irls::new(setup, sparsity))
            }
            "frank_wolfe" => {
                let line_search = line_search(&options)?;
                Self::new(name, move |setup| Ok(FrankWolfe::new(Vertices::new(setup.model, setup.x), line_search)))
            }
            "consensus_admm" => {
                let (count, blocks) = (options.integer("blocks", 1, 64)?.unwrap_or(4), Lazy::new());
                Self::new(name, move |setup| {
                    ConsensusAdmm::new(setup, blocks.get(|| split_rows(&setup.model.a, count, setup.stop))?)
                })
            }
            "direct" => {
                let factors = Lazy::new();
                Self::new(name, move |setup| {
                    Ok(Direct::new(setup, factors.get(|| Factors::new(&*setup.model.a, setup.stop).map(Arc::new))?))
                })
            }
            // With no penalty, the two proximal gradient methods are `gradient` and `nesterov`.
            _ => {
                let options = gradient_options(matches!(name, "fista" | "nesterov"), &options)?;
                let build = move |setup: Setup<T>, curvature_unit: f64| -> Built<Box<dyn Method<T>>> {
                    Ok(Box::new(ProximalGradient::new(
                        Vectors::new(setup.model, setup.x)?,
                        options.in_units(curvature_unit),
                    )))
                };
                Self { name, build: Arc::new(build) }
            }
        })
    }

    pub fn build(&self, setup: Setup<T>, curvature_unit: f64) -> Built<Box<dyn Method<T>>> {
        (self.build)(setup, curvature_unit)
    }

    /// The method on `model` from `x`, under the certificate's watch.
    pub fn certified(
        &self,
        context: &Arc<Context<T>>,
        curvature_unit: f64,
        model: Model<T>,
        x: Vec<T>,
    ) -> Certified<T> {
        let (recipe, context) = (self.clone(), context.clone());
        Certified::new(
            model,
            x,
            Box::new(move |model, x, stop| recipe.build(Setup { context: &context, model, x, stop }, curvature_unit)),
        )
    }
}

pub fn coordinate_descent<T: Scalar>(setup: Setup<T>) -> Built<CoordinateDescent<T>> {
    let (penalty, Setup { context, model, x, .. }) = (setup.sparsity()?, setup);
    Ok(CoordinateDescent::new(context.columns(&penalty), model.y.clone(), penalty, x, context.tolerance))
}

pub fn gradient_options(accelerated: bool, options: &Fields) -> Result<proximal_gradient::Options> {
    let (restart, step) = (options.boolean("restart")?.unwrap_or(true), options.number("step", Range::POSITIVE)?);
    Ok(proximal_gradient::Options { accelerated, restart, step })
}

pub fn line_search(options: &Fields) -> Result<bool> {
    Ok(options.boolean("line_search")?.unwrap_or(true))
}
