//! The certificate of a conic programme, `min ⟨c, x⟩` with `Ax = b` and `x ∈ K`.
//!
//! Its dual is `max ⟨b, u⟩` with `c − Aᵀu ∈ K*`. Each equation and each cone is measured against its own size, so no
//! measure changes with the units. Where one of the two has no solution, the other's iterates run off along a ray that
//! proves it (Banjac, Goulart, Stellato and Boyd, "Infeasibility detection in the alternating direction method of
//! multipliers for convex optimization", 2019).

use std::collections::BTreeMap;
use std::ops::Range;

use faer::Mat;

use super::sizes::{Natural, OF_NATURAL, row_size};
use crate::Status;
use crate::certificate::{Certificate, Certifier, Iterate, Model};
use crate::function::{Cone, Conic, Function, pack};
use crate::linalg::vector;
use crate::linalg::vector::ratio;
use crate::operator::for_each_entry;

/// A ray is a proof once it shows that any solution would be this many times larger than the equilibrated data.
const PROOF: f64 = 1e8;
/// The optimum may be 0, so the gap is taken against at least this share of the objective's terms.
const OF_TERMS: f64 = 1e-4;

#[derive(Clone)]
pub struct PrimalDual {
    pub x: Vec<f64>,
    pub u: Vec<f64>,
    certificate: Certificate,
}

/// The programme with each cone taken as one unknown, and each free or nonnegative entry as a cone.
struct Magnitudes {
    cones: Vec<Range<usize>>,
    /// The length of each row's part in each cone.
    a: Vec<(usize, usize, f64)>,
    b: Vec<f64>,
    c: Vec<f64>,
    primal: Natural,
    dual: Natural,
}

impl Magnitudes {
    fn new(model: &Model<f64>, conic: &Conic) -> Self {
        let (mut cones, mut a, mut squares) = (Vec::new(), Vec::new(), BTreeMap::<usize, f64>::new());
        for (cone, run) in conic.runs() {
            match cone {
                Cone::Free(_) | Cone::Nonnegative(_) => cones.extend(run.map(|j| j..j + 1)),
                Cone::SecondOrder(_) | Cone::Semidefinite(_) => cones.push(run),
            }
        }
        for (k, run) in cones.iter().enumerate() {
            match run.len() {
                1 => for_each_entry(&*model.a, run.clone(), |i, _, value| a.push((i, k, value.abs()))),
                _ => for_each_entry(&*model.a, run.clone(), |i, _, value| {
                    *squares.entry(i).or_default() += value * value
                }),
            }
            a.extend(std::mem::take(&mut squares).into_iter().map(|(i, square)| (i, k, square.sqrt())));
        }
        let b = Vec::from_iter(model.y.iter().map(|b| b.abs()));
        let c = Vec::from_iter(cones.iter().map(|run| vector::norm(&conic.cost[run.clone()])));
        let transposed = Vec::from_iter(a.iter().map(|&(i, k, a)| (k, i, a)));
        Self { primal: Natural::new(&a, &b, c.len()), dual: Natural::new(&transposed, &c, b.len()), cones, a, b, c }
    }

    fn lengths(&self, x: &[f64]) -> Vec<f64> {
        self.cones.iter().map(|run| vector::norm(&x[run.clone()])).collect()
    }
}

/// The largest of `violations`, each over the size of its own equation.
fn worst(violations: impl Iterator<Item = f64>, b: &[f64], terms: &[f64], natural: &Natural) -> f64 {
    violations.enumerate().map(|(i, left)| ratio(left, row_size(b[i], terms[i], natural.rows[i]))).fold(0.0, f64::max)
}

pub struct ConicCertifier {
    /// Equilibrated.
    model: Model<f64>,
    conic: Conic,
    sizes: Magnitudes,
    tolerance: f64,
    current: Certificate,
    /// The pair at the last step that was measured in full.
    anchor: PrimalDual,
    pub best: PrimalDual,
    /// Together they prove the programme unbounded.
    feasible: Option<Vec<f64>>,
    descent: Option<Vec<f64>>,
}

impl ConicCertifier {
    pub fn new(model: Model<f64>, conic: Conic, x: Vec<f64>, tolerance: f64) -> Self {
        let (sizes, current) = (Magnitudes::new(&model, &conic), Certificate::uncertified(0.0));
        let best = PrimalDual { x, u: vector::zeros(model.y.len()), certificate: current };
        let mut certifier =
            Self { model, conic, sizes, tolerance, current, anchor: best.clone(), best, feasible: None, descent: None };
        certifier.best.certificate = certifier.measure(&certifier.best.x, &certifier.best.u, true).0;
        certifier.current = certifier.best.certificate;
        certifier
    }

    /// The certificate, and the violation of `Ax = b` alone. The dual's violation costs a projection, and is left out
    /// unless `in_full`.
    fn measure(&self, x: &[f64], u: &[f64], in_full: bool) -> (Certificate, f64) {
        let (sizes, residual) = (&self.sizes, self.model.residual_of(x));
        let (lengths, mut of_rows, mut of_cones) = (sizes.lengths(x), vec![0.0; u.len()], vec![0.0; sizes.c.len()]);
        for &(i, k, a) in &sizes.a {
            (of_rows[i], of_cones[k]) = (of_rows[i] + a * lengths[k], of_cones[k] + a * u[i].abs());
        }
        // The rows and columns of a matrix may be in different units too, and its length would then hide the small ones.
        let mut of_objective = vector::dot(&sizes.c, &lengths);
        if let Some(bounds) = self.entry_bounds(x) {
            of_objective = of_objective.min(self.conic.cost.iter().zip(&bounds).map(|(c, x)| c.abs() * x).sum());
            if in_full {
                let mut by_entry = vec![0.0; u.len()];
                for_each_entry(&*self.model.a, 0..x.len(), |i, j, a| by_entry[i] += a.abs() * bounds[j]);
                vector::support(&sizes.b).into_iter().for_each(|i| of_rows[i] = of_rows[i].min(by_entry[i]));
            }
        }
        let primal = worst(residual.iter().map(|r| r.abs()), &sizes.b, &of_rows, &sizes.primal);
        let natural =
            sizes.c.iter().zip(&sizes.primal.unknowns).map(|(c, x)| c * x).filter(|&size| size > 0.0).reduce(f64::min);
        let objective = self.conic.value(x);
        let size = objective.abs().max(OF_TERMS * of_objective).max(OF_NATURAL * natural.unwrap_or(0.0));
        // What the violations are worth in the objective must be within the tolerance too.
        let mut infeasibility = primal.max(ratio(vector::dot(u, &residual).abs(), size));
        if in_full {
            let outside = self.outside_dual_cones(u);
            let dual = worst(sizes.lengths(&outside).into_iter(), &sizes.c, &of_cones, &sizes.dual);
            infeasibility = infeasibility.max(dual).max(ratio(vector::dot(x, &outside).abs(), size));
        }
        let dual = vector::dot(&self.model.y, u);
        let relative_gap = Some(ratio((objective - dual).abs(), size));
        (Certificate { objective, dual: Some(dual), relative_gap, infeasibility }, primal)
    }

    /// The size of each entry of `x`, if there is a semidefinite cone. There it is `√(XᵢᵢXⱼⱼ)`, the most that the cone
    /// allows; in a second-order cone it is the cone's length.
    fn entry_bounds(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.conic.cones.iter().find(|cone| matches!(cone, Cone::Semidefinite(_)))?;
        let mut bounds = Vec::from_iter(x.iter().map(|x| x.abs()));
        for (cone, run) in self.conic.runs() {
            match cone {
                Cone::Semidefinite(order) => {
                    let roots = Vec::from_iter(
                        (0..order).map(|j| bounds[run.start + j * order - j * j.saturating_sub(1) / 2].sqrt()),
                    );
                    pack(&Mat::from_fn(order, order, |i, j| roots[i] * roots[j]), &mut bounds[run]);
                }
                Cone::SecondOrder(_) => bounds[run.clone()].fill(vector::norm(&x[run])),
                Cone::Free(_) | Cone::Nonnegative(_) => {}
            }
        }
        Some(bounds)
    }

    /// What the slack `c − Aᵀu` lacks to lie in the dual cones.
    fn outside_dual_cones(&self, u: &[f64]) -> Vec<f64> {
        let mut v = self.model.a.adjoint_of(u);
        vector::axpy(-1.0, &self.conic.cost, &mut v);
        self.conic.project(&mut v);
        v
    }

    /// `x` and `u` with zeros where they are near it: where the slack is the larger, or they are mere remainders.
    fn purified(&self, x: &[f64], u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut x, mut slack, remainder) = (x.to_vec(), self.model.a.adjoint_of(u), 0.01 * self.tolerance);
        vector::axpy(-1.0, &self.conic.cost, &mut slack);
        for run in &self.sizes.cones {
            let (x, slack) = (&mut x[run.clone()], vector::norm(&slack[run.clone()]));
            if vector::norm(x) < slack * if x.len() == 1 { 1.0 } else { remainder } {
                x.fill(0.0);
            }
        }
        (x, u.iter().map(|&u| if u.abs() < remainder { 0.0 } else { u }).collect())
    }

    fn keep(&mut self, x: &[f64], u: &[f64], certificate: Certificate) {
        if certificate.error() <= self.best.certificate.error() {
            self.best = PrimalDual { x: x.to_vec(), u: u.to_vec(), certificate };
        }
    }

    /// Looks for a proof in the iterates, and in the way that they have come since the anchor.
    fn find_ray(&mut self, x: &[f64], u: &[f64]) -> Option<Status> {
        let Self { model, conic, anchor, .. } = self;
        let (mut dx, mut du) = (anchor.x.clone(), anchor.u.clone());
        vector::blend(1.0, x, -1.0, &mut dx);
        vector::blend(1.0, u, -1.0, &mut du);
        let is_ascent = |u: &&[f64]| {
            let gain = ratio(vector::dot(&model.y, u), vector::norm(&model.y));
            let v = model.a.adjoint_of(u);
            gain > 1e-8 * vector::norm(u)
                && PROOF * conic.least_distance_from_polar(&v) <= gain
                && PROOF * conic.distance_from_polar(v) <= gain
        };
        let is_descent = |x: &&[f64]| {
            let drop = ratio(-conic.value(x), vector::norm(&conic.cost));
            drop > 0.0 && PROOF * vector::norm(&model.a.image_of(x)) <= drop && PROOF * conic.distance(x) <= drop
        };
        self.descent = self.descent.take().or_else(|| [x, &dx].into_iter().find(is_descent).map(<[_]>::to_vec));
        let (status, x, ray) = match (&self.feasible, &self.descent) {
            (Some(x), Some(ray)) => (Status::Unbounded, x.clone(), ray.clone()),
            (Some(_), None) => return None,
            (None, _) => (Status::Infeasible, x.to_vec(), [u, &du].into_iter().find(is_ascent)?.to_vec()),
        };
        let infeasibility = self.measure(&x, u, false).1;
        self.current = Certificate { infeasibility, ..Certificate::uncertified(self.conic.value(&x)) };
        self.best = PrimalDual { x, u: ray, certificate: self.current };
        Some(status)
    }
}

impl Certifier<f64> for ConicCertifier {
    fn offer(&mut self, iterate: &Iterate<f64>, is_routine: bool) -> Option<Status> {
        let (x, u) = (iterate.x, iterate.dual?);
        let (estimate, primal) = self.measure(x, u, false);
        // Far along a ray the terms dwarf b, and any residual is small beside them.
        let meets_b = || vector::norm(&self.model.residual_of(x)) <= self.tolerance;
        if primal <= self.tolerance && self.feasible.is_none() && meets_b() {
            self.feasible = Some(x.to_vec());
        }
        self.current = estimate;
        if is_routine && estimate.error() <= self.best.certificate.error() || estimate.error() <= self.tolerance {
            self.current = self.measure(x, u, true).0;
            self.keep(x, u, self.current);
        }
        if !is_routine && self.best.certificate.error() > self.tolerance {
            return None;
        }
        // Exact zeros are the better answer, and the only one where a row or the objective has nothing else.
        let (pure_x, pure_u) = self.purified(x, u);
        for u in [u, &pure_u, &vector::zeros(u.len())] {
            if self.measure(&pure_x, u, false).0.error() <= self.tolerance
                && let (certificate, _) = self.measure(&pure_x, u, true)
                && certificate.error() <= self.tolerance
            {
                self.best = PrimalDual { x: pure_x, u: u.to_vec(), certificate };
                return None;
            }
        }
        let status = (self.best.certificate.error() > self.tolerance).then(|| self.find_ray(x, u)).flatten();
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
