//! Telling that no `x` brings the residual within its bound.

use std::sync::Arc;

use super::Certified;
use crate::Status;
use crate::certificate::{Answer, Certificate, Iterate, Model};
use crate::control::Details;
use crate::function::{Class, Sparsity, Squared};
use crate::linalg::{Scalar, vector};
use crate::method::cd::{Columns, CoordinateDescent};
use crate::method::greedy::Dictionary;
use crate::method::proximal_gradient::{Options, ProximalGradient, Vectors};
use crate::method::{Member, Method, Run, Step};
use crate::operator::Layout;
use crate::operator::iterative::Cgls;
use crate::stop::{Halt, Stop};

/// The search for the least residual starts after this many steps, by when most feasible problems show it.
const GRACE: u64 = 24;

/// A search for the least residual, on columns of length 1: their sizes have no bearing on feasibility.
struct Probe<T> {
    dictionary: Dictionary<T>,
    search: Search<T>,
}

enum Search<T> {
    Free(Box<Cgls<T>>),
    Nonnegative(Box<dyn Method<T>>),
}

impl<T: Scalar> Probe<T> {
    fn new(model: &Model<T>, stop: &Stop) -> Result<Self, Halt> {
        let (dictionary, zero) = (Dictionary::new(model.a.clone(), stop)?, vector::zeros(model.a.shape().1));
        let (a, y, cone) =
            (dictionary.atoms.clone(), model.y.clone(), Sparsity { nonnegative: true, ..Sparsity::default() });
        let search = if !is_nonnegative(model) {
            Search::Free(Box::new(Cgls::new(&*a, zero, y.to_vec())))
        } else if a.layout() == Layout::Implicit {
            let problem = Vectors::new(
                &Model { a, y, loss: Arc::new(Squared), penalty: Arc::new(cone) },
                Arc::new(Squared),
                &zero,
            );
            Search::Nonnegative(Box::new(ProximalGradient::new(problem, Options::FISTA)))
        } else {
            Search::Nonnegative(Box::new(CoordinateDescent::new(
                Arc::new(Columns::new(a, &cone)),
                y,
                cone,
                &zero,
                1e-13,
            )))
        };
        Ok(Self { dictionary, search })
    }

    /// Takes a step. Returns the point, its residual, and whether that is the least to rounding.
    fn step(&mut self, y: &[T], stop: &Stop) -> Result<(Vec<T>, &[T], bool), Halt> {
        let (x, residual, is_least) = match &mut self.search {
            Search::Free(cgls) => {
                cgls.step(&*self.dictionary.atoms);
                (&cgls.x[..], &cgls.residual[..], cgls.is_solved())
            }
            Search::Nonnegative(method) => {
                method.step(stop)?;
                let Iterate { x, dual: Some(residual), correlation: Some(v), .. } = method.iterate() else {
                    return Err(Halt(Status::Stalled));
                };
                let (length, steepest) = (vector::norm(residual), v.iter().map(|v| v.re()).fold(0.0, f64::max));
                (
                    x,
                    residual,
                    steepest <= 1e-11 * length && vector::inner(residual, y) >= (1.0 - 1e-7) * length * length,
                )
            }
        };
        let mut x = x.to_vec();
        vector::scale_each(&self.dictionary.factors, &mut x);
        Ok((x, residual, is_least))
    }
}

fn is_nonnegative<T: Scalar>(model: &Model<T>) -> bool {
    matches!(model.penalty.class(), Class::Sparsity(penalty) if penalty.nonnegative)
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
    proof: Option<(Answer<T>, Certificate)>,
}

impl<T: Scalar> Feasible<T> {
    pub fn new(run: Certified<T>, tolerance: f64) -> Self {
        let model = run.model();
        let is_feasible = !model.loss.is_indicator() || (model.a.frame_bound().is_some() && !is_nonnegative(model));
        Self { run, tolerance, steps: 0, probe: None, is_feasible, proof: None }
    }

    pub fn certified(&mut self) -> &mut Certified<T> {
        &mut self.run
    }

    fn search(&mut self, steps: usize, stop: &Stop) -> Result<(), Halt> {
        let model = self.run.model();
        let probe = match &mut self.probe {
            Some(probe) => probe,
            empty => empty.insert(Probe::new(model, stop)?),
        };
        for _ in 0..steps {
            stop.check()?;
            let (x, residual, is_least) = probe.step(&model.y, stop)?;
            let infeasibility = model.loss.violation(residual);
            if infeasibility <= self.tolerance {
                (self.is_feasible, self.probe) = (true, None);
                break;
            }
            if is_least {
                let proof = vector::scaled(1.0 / vector::norm(residual), residual);
                self.proof = Some((
                    Answer::new(&x, &proof),
                    Certificate { infeasibility, ..Certificate::uncertified(model.penalty.value(&x)) },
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

    fn current(&self) -> Certificate {
        self.proof.as_ref().map_or(self.run.current(), |proof| proof.1)
    }

    fn best(&self) -> Certificate {
        self.proof.as_ref().map_or(self.run.best(), |proof| proof.1)
    }

    fn confirm(&mut self) -> Certificate {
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
