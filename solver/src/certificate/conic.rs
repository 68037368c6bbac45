//! The certificate of a conic programme, `min ⟨c, x⟩` with `Ax = b` and `x ∈ K`.
//!
//! Its dual is `max ⟨b, u⟩` with `c − Aᵀu ∈ K*`. Both violations count as infeasibility. Where one of the two has no
//! solution, the other's iterates run off along a ray that proves it (Banjac, Goulart, Stellato and Boyd,
//! "Infeasibility detection in the alternating direction method of multipliers for convex optimization", 2019).

use super::{Certifier, Iterate, Model};
use crate::Status;
use crate::certificate::Certificate;
use crate::function::{Conic, Function};
use crate::linalg::vector;
use crate::linalg::vector::ratio;

/// A ray is a proof once it shows that any solution would be this many times larger than the data.
const PROOF: f64 = 1e8;

#[derive(Clone)]
pub struct PrimalDual {
    pub x: Vec<f64>,
    pub u: Vec<f64>,
    certificate: Certificate,
}

/// The factors that take the entries of the equilibrated problem's vectors back to the user's. Every measure is taken
/// in both scalings and the stricter counts: the user's alone would overlook a row in small units.
pub struct ConicUnits {
    pub of_residual: Vec<f64>,
    pub of_slack: Vec<f64>,
    pub of_x: Vec<f64>,
}

/// The length of `values` as they are, and in the user's units.
fn lengths(values: &[f64], factors: &[f64]) -> [f64; 2] {
    [
        vector::norm(values),
        values.iter().zip(factors).map(|(value, factor)| (value * factor).powi(2)).sum::<f64>().sqrt(),
    ]
}

pub struct ConicCertifier {
    /// Equilibrated.
    model: Model<f64>,
    conic: Conic,
    units: ConicUnits,
    tolerance: f64,
    /// Measuring the dual's violation costs as much as a step, so it is done at every step that is a multiple of this.
    period: u64,
    dual_violation: f64,
    current: Certificate,
    /// The pair at the last such step.
    anchor: PrimalDual,
    pub best: PrimalDual,
    was_feasible: bool,
}

impl ConicCertifier {
    pub fn new(model: Model<f64>, conic: Conic, units: ConicUnits, x: Vec<f64>, tolerance: f64, period: u64) -> Self {
        let (u, current) = (vector::zeros(model.y.len()), Certificate::uncertified(0.0));
        let best = PrimalDual { x, u, certificate: current };
        let mut certifier = Self {
            model,
            conic,
            units,
            tolerance,
            period,
            dual_violation: 0.0,
            current,
            anchor: best.clone(),
            best,
            was_feasible: false,
        };
        certifier.best.certificate =
            certifier.read(&certifier.best.x, &certifier.best.u, certifier.measure_dual(&certifier.best.u));
        certifier.current = certifier.best.certificate;
        certifier
    }

    fn measure_primal(&self, x: &[f64]) -> f64 {
        let [left, whole] =
            [&self.model.residual_of(x)[..], &self.model.y].map(|values| lengths(values, &self.units.of_residual));
        if whole[0] > 0.0 {
            ratio(left[0], whole[0]).max(ratio(left[1], whole[1]))
        } else {
            ratio(left[0], vector::norm(x))
        }
    }

    fn measure_dual(&self, u: &[f64]) -> f64 {
        let mut v = self.model.a.adjoint_of(u);
        vector::axpy(-1.0, &self.conic.cost, &mut v);
        self.conic.project(&mut v);
        let [left, whole] = [&v[..], &self.conic.cost].map(|values| lengths(values, &self.units.of_slack));
        ratio(left[0], whole[0]).max(ratio(left[1], whole[1]))
    }

    /// The objective at `x = 0` is 0, so `1e-4·‖c‖‖x‖` stands in as the floor under it.
    fn read(&self, x: &[f64], u: &[f64], dual_violation: f64) -> Certificate {
        let (of_cost, of_x) = (lengths(&self.conic.cost, &self.units.of_slack), lengths(x, &self.units.of_x));
        let (size, infeasibility) =
            ((of_cost[0] * of_x[0]).min(of_cost[1] * of_x[1]), self.measure_primal(x).max(dual_violation));
        Certificate::certified(self.conic.value(x), vector::dot(&self.model.y, u), infeasibility, 1e4 * size)
    }

    /// Looks for a proof in the way that the iterates have come since the anchor.
    fn find_ray(&mut self, x: &[f64], u: &[f64]) -> Option<Status> {
        let Self { model, conic, anchor, .. } = self;
        let (mut dx, mut du) = (anchor.x.clone(), anchor.u.clone());
        vector::blend(1.0, x, -1.0, &mut dx);
        vector::blend(1.0, u, -1.0, &mut du);
        let gain = ratio(vector::dot(&model.y, &du), vector::norm(&model.y));
        let drop = ratio(-conic.value(&dx), vector::norm(&conic.cost));
        let certificate = Certificate {
            infeasibility: self.current.infeasibility,
            ..Certificate::uncertified(self.current.objective)
        };
        let status = if gain > 1e-8 * vector::norm(&du)
            && !self.was_feasible
            && PROOF * conic.distance_from_polar(model.a.adjoint_of(&du)) <= gain
        {
            self.best = PrimalDual { x: x.to_vec(), u: du, certificate };
            Status::Infeasible
        } else if drop > 0.0
            && PROOF * vector::norm(&model.a.image_of(&dx)) <= drop
            && PROOF * conic.distance(&dx) <= drop
            && self.was_feasible
        {
            self.best = PrimalDual { x: x.to_vec(), u: dx, certificate };
            Status::Unbounded
        } else {
            return None;
        };
        self.current = certificate;
        Some(status)
    }
}

impl Certifier<f64> for ConicCertifier {
    fn offer(&mut self, iterate: &Iterate<f64>, step: u64) -> Option<Status> {
        let (x, u) = (iterate.x, iterate.dual?);
        // With no cost, any feasible point is optimal, as the dual point 0 shows.
        let zero = vector::zeros(if vector::norm(&self.conic.cost) == 0.0 { u.len() } else { 0 });
        let dual = if zero.is_empty() { u } else { &zero };
        let (estimate, is_routine) = (self.read(x, dual, 0.0), step.is_multiple_of(self.period));
        self.was_feasible |= estimate.infeasibility <= self.tolerance;
        let is_measured =
            is_routine || (estimate.error() <= self.tolerance && self.dual_violation <= 3.0 * self.tolerance);
        if is_measured {
            self.dual_violation = self.measure_dual(dual);
        }
        self.current = Certificate { infeasibility: estimate.infeasibility.max(self.dual_violation), ..estimate };
        if is_measured && self.current.error() <= self.best.certificate.error() {
            self.best = PrimalDual { x: x.to_vec(), u: dual.to_vec(), certificate: self.current };
        }
        if !is_routine {
            return None;
        }
        let status = self.find_ray(x, u);
        self.anchor = PrimalDual { x: x.to_vec(), u: u.to_vec(), certificate: self.current };
        status
    }

    fn current(&self) -> Certificate {
        self.current
    }

    fn best(&self) -> Certificate {
        self.best.certificate
    }
}
