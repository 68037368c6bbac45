//! Proving that no `x` in the domain of `g` has its residual in the domain of the loss.
//!
//! With both functions replaced by the indicators of their domains, the objective is 0 at any feasible point. So a
//! positive dual value of that problem shows that there is none: Farkas's lemma. A method's dual iterates run off along
//! such a ray.

use std::sync::Arc;

use crate::Status;
use crate::certificate::{Answer, Certificate, FreeColumns, Iterate, Model, Projection};
use crate::control::Details;
use crate::function::{Bounds, Class, Shared, Sparsity};
use crate::linalg::{Scalar, vector};
use crate::method::{Member, Run, Step};
use crate::run::Certified;
use crate::stop::{Halt, Stop};

/// The dual iterate is tried at every step that is a multiple of this, and at the last.
const PERIOD: u64 = 5;

/// The indicator of the domain of `f`.
fn domain<T: Scalar>(f: &Shared<T>) -> Shared<T> {
    match f.class() {
        Class::Sparsity(f) => Arc::new(Sparsity { nonnegative: f.nonnegative, ..Sparsity::default() }),
        _ if f.is_indicator() => f.clone(),
        _ => Arc::new(Sparsity::default()),
    }
}

pub struct WithRays<T> {
    run: Certified<T>,
    tolerance: f64,
    /// `None` once some point has been feasible.
    domains: Option<Model<T>>,
    free_columns: FreeColumns<T>,
    steps: u64,
    /// Of length 1.
    ray: Option<Vec<T>>,
}

impl<T: Scalar> WithRays<T> {
    pub fn new(run: Certified<T>, tolerance: f64) -> Self {
        let model = run.model();
        let loss: Shared<T> = match model.loss.class() {
            // As a box, whose conjugate is infinite where a dual point has the wrong sign.
            Class::Sparsity(_) => Arc::new(Bounds { sides: vec![[0.0, f64::INFINITY]; model.y.len()], reference: 1.0 }),
            _ => model.loss.clone(),
        };
        let is_constraint =
            model.loss.is_indicator() || matches!(model.loss.class(), Class::Sparsity(f) if f.nonnegative);
        let domains = is_constraint.then(|| Model { loss, penalty: domain(&model.penalty), ..model.clone() });
        Self { run, tolerance, domains, free_columns: FreeColumns::new(), steps: 0, ray: None }
    }

    fn find_ray(&mut self, stop: &Stop) -> Result<Option<Vec<T>>, Halt> {
        let (Some(model), Some(Iterate { dual: Some(u), .. })) = (&self.domains, self.run.iterate()) else {
            return Ok(None);
        };
        let mut u = u.to_vec();
        vector::normalise(&mut u);
        let mut v = model.a.adjoint_of(&u);
        match self.free_columns.project(model, None, &u, &v, stop)? {
            Projection::NotNeeded => {}
            Projection::Done(projected, correlation) => (u, v) = (projected, correlation),
            Projection::Failed => return Ok(None),
        }
        // The two sets must be further apart than rounding, and the slack that the tolerance leaves, can explain.
        let (gain, terms) =
            (vector::inner(&u, &model.y), [model.loss.conjugate(&u, 1.0), model.penalty.conjugate(&v, 1.0)]);
        let size: f64 = u.iter().zip(model.y.iter()).map(|(u, y)| u.modulus() * y.modulus()).sum();
        let margin = 0.1 * self.tolerance.max(1e-9) * (size + terms[0].abs() + terms[1].abs());
        let is_proof = model.loss.polar(&u) == 0.0 && gain - terms[0] - terms[1] > margin;
        Ok((is_proof && vector::normalise(&mut u) > 0.0).then_some(u))
    }

    /// There is no bound to report once the problem is known to be infeasible.
    fn censor(&self, certificate: Certificate) -> Certificate {
        if self.ray.is_some() { Certificate { dual: None, relative_gap: None, ..certificate } } else { certificate }
    }
}

impl<T: Scalar> Run for WithRays<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        let step = self.run.step(stop)?;
        self.steps += 1;
        if self.run.best().infeasibility <= 0.01 * self.tolerance {
            self.domains = None;
        }
        if self.steps.is_multiple_of(PERIOD) || step != Step::Moved || self.run.is_interior() {
            self.ray = self.find_ray(stop)?;
        }
        Ok(if self.ray.is_some() { Step::Last(Status::Infeasible) } else { step })
    }

    fn current(&self) -> Certificate {
        self.censor(self.run.current())
    }

    fn best(&self) -> Certificate {
        self.censor(self.run.best())
    }

    fn confirm(&mut self) -> Certificate {
        self.run.confirm();
        self.best()
    }

    fn details(&self) -> Details {
        self.run.details()
    }
}

impl<T: Scalar> Member<T> for WithRays<T> {
    fn answer(&self) -> Answer<T> {
        let answer = self.run.answer();
        Answer { dual: self.ray.clone().unwrap_or(answer.dual), ..answer }
    }
}
