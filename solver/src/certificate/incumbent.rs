//! The best primal and dual points seen, and their certificate.

use super::dual::{FreeColumns, Projection};
use super::{Answer, Iterate, Model};
use crate::certificate::Certificate;
use crate::linalg::{Scalar, vector};
use crate::stop::{Halt, Stop};

#[derive(Clone, Copy)]
struct Primal {
    objective: f64,
    infeasibility: f64,
}

pub struct Incumbent<T> {
    pub model: Model<T>,
    at_zero: f64,
    current: Primal,
    pub x: Vec<T>,
    primal: Primal,
    pub u: Vec<T>,
    dual: f64,
    /// Whether `primal` and `dual` were computed from `x` and `u` directly.
    fresh: (bool, bool),
    free_columns: FreeColumns<T>,
    residual: Vec<T>,
    gradient: Vec<T>,
    correlation: Vec<T>,
}

impl<T: Scalar> Incumbent<T> {
    /// Begins with the primal point of `first`, and the dual point 0.
    pub fn new(model: Model<T>, first: &Iterate<T>) -> Self {
        let extremes = (model.loss.value(&model.y), model.loss.least());
        Self::with_extremes(model, first, extremes)
    }

    /// As [`Self::new`], given the loss at `x = 0` and at its least.
    pub fn with_extremes(model: Model<T>, first: &Iterate<T>, (at_zero, least): (f64, f64)) -> Self {
        let (m, unknown) = (model.y.len(), Primal { objective: f64::NAN, infeasibility: f64::NAN });
        let mut incumbent = Self {
            at_zero,
            current: unknown,
            x: first.x.to_vec(),
            primal: unknown,
            u: vector::zeros(m),
            // No penalty is below 0, so D(0) is at least this.
            dual: least,
            fresh: (first.fresh || first.residual.is_none(), true),
            free_columns: FreeColumns::new(),
            residual: vector::zeros(m),
            gradient: Vec::new(),
            correlation: Vec::new(),
            model,
        };
        incumbent.primal = incumbent.measure(first);
        incumbent.current = incumbent.primal;
        incumbent
    }

    pub fn current(&self) -> Certificate {
        self.certificate(self.current)
    }

    pub fn best(&self) -> Certificate {
        self.certificate(self.primal)
    }

    pub fn is_solved(&mut self, tolerance: f64) -> bool {
        self.best().error() <= tolerance && self.confirm().error() <= tolerance
    }

    pub fn adopt(&mut self, x: &[T], tolerance: f64) -> bool {
        let primal = self.measure(&Iterate::at(x));
        let holds = self.certificate(primal).error() <= tolerance;
        if holds {
            self.x.copy_from_slice(x);
            (self.primal, self.fresh.0) = (primal, true);
        }
        holds
    }

    pub fn answer(&self) -> Answer<T> {
        Answer::new(&self.x, &self.u)
    }

    fn certificate(&self, primal: Primal) -> Certificate {
        Certificate::certified(primal.objective, self.dual, primal.infeasibility, self.at_zero)
    }

    fn measure(&mut self, iterate: &Iterate<T>) -> Primal {
        let Model { loss, penalty, .. } = &self.model;
        let residual = iterate.residual.unwrap_or_else(|| {
            match iterate.x.iter().all(|&x| x == T::ZERO) {
                true => self.residual.copy_from_slice(&self.model.y),
                false => self.model.residual(iterate.x, &mut self.residual),
            }
            &self.residual
        });
        let (value, violation) = match iterate.penalty_value {
            Some(value) => (value, 0.0),
            None => (penalty.value(iterate.x), penalty.violation(iterate.x)),
        };
        let objective = value + iterate.loss_value.unwrap_or_else(|| loss.value(residual));
        Primal { objective, infeasibility: violation.max(loss.violation(residual)) }
    }

    /// Keeps what is better than the incumbent, and says whether anything was.
    pub fn offer(&mut self, iterate: &Iterate<T>, with_dual: bool, stop: &Stop) -> Result<bool, Halt> {
        self.current = self.measure(iterate);
        let raised = with_dual && self.offer_dual(iterate, stop)?;
        let (new, old) = (self.current, self.primal);
        let lowered = match new.infeasibility.max(old.infeasibility) {
            0.0 => new.objective < old.objective - 1e-15 * new.objective.abs(),
            _ => self.certificate(new).error() < self.certificate(old).error(),
        };
        // Near the optimum the objective is flat to rounding while the point still improves, so a tie goes to the later.
        if lowered
            || (new.infeasibility <= old.infeasibility && new.objective <= old.objective + 4e-16 * old.objective.abs())
        {
            self.x.copy_from_slice(iterate.x);
            (self.primal, self.fresh.0) = (new, iterate.fresh);
        }
        // Below this, changes are rounding.
        Ok((raised || lowered) && self.best().error() > 1e-14)
    }

    pub fn offer_dual(&mut self, iterate: &Iterate<T>, stop: &Stop) -> Result<bool, Halt> {
        let u = match (iterate.dual, self.model.loss.clone().smooth()) {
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
        let projection =
            self.free_columns.project(&self.model, (!iterate.is_interior).then_some(iterate.x), u, v, stop)?;
        let (u, v) = match &projection {
            Projection::NotNeeded => (u, v),
            Projection::Done(u, v) => (&u[..], &v[..]),
            Projection::Failed => return Ok(false),
        };
        let (scale, dual) = self.model.dual_value(u, v);
        // A value that is positive only by rounding would spoil the exact certificate that 0 is for an optimum of 0.
        let raised = dual.is_finite()
            && dual > self.dual
            && dual.abs() > 1e-14 * scale * vector::norm(u) * vector::norm(&self.model.y);
        if raised {
            vector::combine(scale, u, 0.0, u, &mut self.u);
            (self.dual, self.fresh.1) = (dual, iterate.fresh || matches!(projection, Projection::Done(..)));
        }
        Ok(raised)
    }

    /// Recomputes what came from running updates.
    pub fn confirm(&mut self) -> Certificate {
        if !self.fresh.0 {
            self.primal = self.measure(&Iterate::at(&self.x.clone()));
        }
        if self.model.has_rows() {
            let worst = self.model.worst_row(&self.x, &self.model.residual_of(&self.x));
            self.primal.infeasibility = self.primal.infeasibility.max(worst);
        }
        if !self.fresh.1 {
            let (scale, dual) = self.model.dual_value(&self.u, &self.model.a.adjoint_of(&self.u));
            let (scale, dual) = if dual.is_finite() { (scale, dual) } else { (0.0, self.model.loss.least()) };
            vector::scale(scale, &mut self.u);
            self.dual = dual;
        }
        self.fresh = (true, true);
        self.best()
    }
}
