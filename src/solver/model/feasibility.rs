//! Telling that no `x` brings the residual within its bound.

use std::sync::Arc;

use super::{Answer, Certified, Member, Model};
use crate::solver::Status;
use crate::solver::driver::{Details, Reading, Run, Step};
use crate::solver::function::{Sparsity, Squared};
use crate::solver::linalg::krylov::Cgls;
use crate::solver::linalg::{Scalar, vector};
use crate::solver::method::proximal_gradient::{Options, ProximalGradient, Vectors};
use crate::solver::model::Method;
use crate::solver::stop::{Halt, Stop};

/// The search for the least residual starts after this many steps, by when most feasible problems show it.
const GRACE: u64 = 24;

/// A search for the least residual.
enum Probe<T> {
    Free(Box<Cgls<T>>),
    /// With `‖Aᴴy‖∞`.
    Nonnegative(Box<ProximalGradient<Vectors<T>>>, f64),
}

impl<T: Scalar> Probe<T> {
    fn new(model: &Model<T>) -> Result<Self, Halt> {
        let zero = vector::zeros(model.a.shape().1);
        if !model.penalty.as_a::<Sparsity>().is_some_and(|penalty| penalty.nonnegative) {
            return Ok(Self::Free(Box::new(Cgls::new(&*model.a, zero, model.y.to_vec()))));
        }
        let cone = Sparsity { nonnegative: true, ..Sparsity::default() };
        let problem =
            Vectors::new(&Model { loss: Arc::new(Squared), penalty: Arc::new(cone), ..model.clone() }, &zero)?;
        let size = vector::norm_max(&model.a.adjoint_of(&model.y));
        Ok(Self::Nonnegative(Box::new(ProximalGradient::new(problem, Options::FISTA)), size))
    }

    /// Takes a step. Returns the point, its residual, and whether that is the least to rounding.
    fn step(&mut self, model: &Model<T>, stop: &Stop) -> Result<(&[T], &[T], bool), Halt> {
        match self {
            Self::Free(cgls) => {
                cgls.step(&*model.a);
                Ok((&cgls.x, &cgls.residual, cgls.is_solved()))
            }
            Self::Nonnegative(fista, size) => {
                let stationarity = fista.advance(stop)? / fista.step_size();
                let (x, residual) = (fista.iterate().x, fista.problem.dual().0);
                Ok((x, residual, stationarity <= 1e-11 * *size * vector::norm(residual) / vector::norm(&model.y)))
            }
        }
    }
}

/// A run under a bound on the residual. Until some point meets the bound, it also seeks the least residual, one step
/// for each of the method's. That residual `r` has `Aᴴr = 0`, so `Re⟨r, y⟩ > ε‖r‖` proves that none can.
pub struct Feasible<T> {
    run: Certified<T>,
    tolerance: f64,
    steps: u64,
    probe: Option<Probe<T>>,
    is_feasible: bool,
    /// The least-squares point, with the direction of its residual as the dual.
    proof: Option<(Answer<T>, Reading)>,
}

impl<T: Scalar> Feasible<T> {
    pub fn new(run: Certified<T>, tolerance: f64) -> Self {
        let is_feasible = run.model().a.frame_bound().is_some()
            && !run.model().penalty.as_a::<Sparsity>().is_some_and(|p| p.nonnegative);
        Self { run, tolerance, steps: 0, probe: None, is_feasible, proof: None }
    }

    fn search(&mut self, steps: usize, stop: &Stop) -> Result<(), Halt> {
        let model = self.run.model();
        let probe = match &mut self.probe {
            Some(probe) => probe,
            empty => empty.insert(Probe::new(model)?),
        };
        for _ in 0..steps {
            stop.check()?;
            let (x, residual, is_least) = probe.step(model, stop)?;
            let infeasibility = model.loss.violation(residual);
            if infeasibility <= self.tolerance {
                (self.is_feasible, self.probe) = (true, None);
                break;
            }
            if is_least {
                let proof = vector::scaled(1.0 / vector::norm(residual), residual);
                self.proof = Some((
                    Answer::new(x, &proof),
                    Reading { infeasibility, ..Reading::uncertified(model.penalty.value(x)) },
                ));
                break;
            }
        }
        Ok(())
    }
}

impl<T: Scalar> Run for Feasible<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let step = self.run.step(stop)?;
        self.steps += 1;
        self.is_feasible |= self.run.current().infeasibility <= self.tolerance;
        match step {
            _ if self.is_feasible => {}
            Step::Last(_) => self.search(20_000, stop)?,
            Step::Moved if self.steps > GRACE => self.search(1, stop)?,
            Step::Moved => {}
        }
        Ok(if self.proof.is_some() { Step::Last(Status::Infeasible) } else { step })
    }

    fn current(&self) -> Reading {
        self.proof.as_ref().map_or(self.run.current(), |proof| proof.1)
    }

    fn best(&self) -> Reading {
        self.proof.as_ref().map_or(self.run.best(), |proof| proof.1)
    }

    fn confirm(&mut self) -> Reading {
        self.run.confirm();
        self.best()
    }

    fn details(&self) -> Details {
        self.run.details()
    }
}

impl<T: Scalar> Member<T> for Feasible<T> {
    fn answer(&self) -> Answer<T> {
        self.proof.as_ref().map_or_else(|| self.run.answer(), |proof| proof.0.clone())
    }
}
