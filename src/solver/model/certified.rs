//! A method under watch: the best primal and dual points it has shown, and their certificate.

use super::dual::{Pins, Projection};
use super::{Iterate, Method, Model};
use crate::solver::Status;
use crate::solver::driver::{Details, Reading, Run, Step};
use crate::solver::linalg::{Scalar, vector};
use crate::solver::stop::{Halt, Stop};

/// Sets a method up, given the model and the starting point. It runs inside the first step, so it can be interrupted.
pub type Start<T> = Box<dyn FnOnce(&Model<T>, &[T], &Stop) -> Result<Box<dyn Method<T>>, Halt> + Send>;

/// A [`Run`] of any [`Method`].
pub struct Certified<T> {
    start: Option<Start<T>>,
    method: Option<Box<dyn Method<T>>>,
    record: Record<T>,
    steps: u64,
    /// The step at which the record last improved.
    improved: u64,
}

#[derive(Clone, Copy)]
struct Primal {
    objective: f64,
    infeasibility: f64,
}

/// The best points so far.
struct Record<T> {
    model: Model<T>,
    at_zero: f64,
    current: Primal,
    x: Vec<T>,
    primal: Primal,
    u: Vec<T>,
    dual: f64,
    /// Whether `primal` and `dual` were computed from `x` and `u` directly.
    fresh: (bool, bool),
    pins: Pins<T>,
    residual: Vec<T>,
    gradient: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> Certified<T> {
    pub fn new(model: Model<T>, mut x: Vec<T>, start: Start<T>) -> Self {
        if model.penalty.violation(&x) > 0.0 {
            model.penalty.prox(&mut x, 0.0);
        }
        let (m, at_zero) = (model.y.len(), model.loss.value(&model.y));
        let unknown = Primal { objective: f64::INFINITY, infeasibility: f64::INFINITY };
        let mut record = Record {
            at_zero,
            current: unknown,
            primal: unknown,
            u: vector::zeros(m),
            dual: model.dual_value(&vector::zeros(m), &vector::zeros(x.len())).1,
            fresh: (false, true),
            pins: Pins::new(),
            residual: vector::zeros(m),
            gradient: Vec::new(),
            correlation: Vec::new(),
            x,
            model,
        };
        record.confirm();
        record.current = record.primal;
        Self { start: Some(start), method: None, record, steps: 0, improved: 0 }
    }

    /// Offers a dual point `u` with `v = Aᴴu`, which may certify the starting point before any step.
    pub fn offer_dual(&mut self, u: &[T], v: &[T], stop: &Stop) -> Result<(), Halt> {
        let x = self.record.x.clone();
        self.record
            .offer_dual(&Iterate { dual: Some(u), correlation: Some(v), fresh: true, ..Iterate::at(&x) }, stop)?;
        Ok(())
    }

    pub fn x(&self) -> &[T] {
        &self.record.x
    }

    pub fn dual(&self) -> &[T] {
        &self.record.u
    }
}

impl<T: Scalar> Record<T> {
    fn reading(&self, primal: Primal) -> Reading {
        Reading::certified(primal.objective, self.dual, primal.infeasibility, self.at_zero)
    }

    fn measure(&mut self, iterate: &Iterate<T>) -> Primal {
        let Model { loss, penalty, .. } = &self.model;
        let residual = iterate.residual.unwrap_or_else(|| {
            self.model.residual(iterate.x, &mut self.residual);
            &self.residual
        });
        let (value, violation) = match iterate.penalty {
            Some(value) => (value, 0.0),
            None => (penalty.value(iterate.x), penalty.violation(iterate.x)),
        };
        Primal { objective: value + loss.value(residual), infeasibility: violation.max(loss.violation(residual)) }
    }

    /// Keeps what is better than the record, and says whether anything was.
    fn offer(&mut self, iterate: &Iterate<T>, stop: &Stop) -> Result<bool, Halt> {
        self.current = self.measure(iterate);
        let raised = self.offer_dual(iterate, stop)?;
        let (new, old) = (self.current, self.primal);
        let lowered = match new.infeasibility.max(old.infeasibility) {
            0.0 => new.objective < old.objective,
            _ => self.reading(new).error() < self.reading(old).error(),
        };
        // Near the optimum the objective is flat to rounding while the point still improves, so a tie goes to the later.
        if lowered || (new.infeasibility <= old.infeasibility && new.objective <= old.objective * (1.0 + 4e-16)) {
            self.x.copy_from_slice(iterate.x);
            (self.primal, self.fresh.0) = (new, iterate.fresh);
        }
        Ok(raised || lowered)
    }

    fn offer_dual(&mut self, iterate: &Iterate<T>, stop: &Stop) -> Result<bool, Halt> {
        let u = match (iterate.dual, self.model.loss.smooth()) {
            (Some(u), _) => u,
            (None, Some(loss)) => {
                self.gradient.resize(self.u.len(), T::ZERO);
                loss.gradient(iterate.residual.unwrap_or(&self.residual), &mut self.gradient);
                &self.gradient
            }
            (None, None) => return Ok(false),
        };
        let v = iterate.correlation.unwrap_or_else(|| {
            self.correlation.resize(self.x.len(), T::ZERO);
            self.model.a.adjoint(u, &mut self.correlation);
            &self.correlation
        });
        let projection = self.pins.project(&self.model, iterate.x, u, v, stop)?;
        let (u, v) = match &projection {
            Projection::NotNeeded => (u, v),
            Projection::Done(u, v) => (&u[..], &v[..]),
            Projection::Failed => return Ok(false),
        };
        let (scale, dual) = self.model.dual_value(u, v);
        let raised = dual > self.dual && dual.is_finite();
        if raised {
            vector::combine(scale, u, 0.0, u, &mut self.u);
            (self.dual, self.fresh.1) = (dual, iterate.fresh);
        }
        Ok(raised)
    }

    fn confirm(&mut self) {
        if !self.fresh.0 {
            let x = std::mem::take(&mut self.x);
            self.primal = self.measure(&Iterate::at(&x));
            self.x = x;
        }
        if !self.fresh.1 {
            let scale;
            (scale, self.dual) = self.model.dual_value(&self.u, &self.model.a.adjoint_of(&self.u));
            vector::scale(scale, &mut self.u);
        }
        self.fresh = (true, true);
    }
}

impl<T: Scalar> Run for Certified<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if let Some(start) = self.start.take() {
            self.method = Some(start(&self.record.model, &self.record.x, stop)?);
        }
        let Some(method) = &mut self.method else { return Err(Halt(Status::Stalled)) };
        let step = method.step(stop)?;
        self.steps += 1;
        if self.record.offer(&method.iterate(), stop)? {
            self.improved = self.steps;
        }
        let stalled = self.steps - self.improved > method.patience().max(self.improved);
        Ok(if stalled && step == Step::Moved { Step::Last(Status::Stalled) } else { step })
    }

    fn current(&self) -> Reading {
        self.record.reading(self.record.current)
    }

    fn best(&self) -> Reading {
        self.record.reading(self.record.primal)
    }

    fn confirm(&mut self) -> Reading {
        self.record.confirm();
        self.best()
    }

    fn details(&self) -> Details {
        let Some(method) = &self.method else { return Vec::new() };
        let mut details = method.details();
        details.push(("nonzeros", vector::nonzeros(method.iterate().x) as f64));
        details
    }
}
