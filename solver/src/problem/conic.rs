//! Linear, second-order and semidefinite programmes.

use std::sync::Arc;

use crate::certificate::{ConicCertifier, Model};
use crate::error::Result;
use crate::function::{Ball, Cone, Conic, Function};
use crate::linalg::vector;
use crate::method::{Algorithm, Spec, Terms, admm, interior_point, proximal_point};
use crate::operator::Access;
use crate::prepare::arrays;
use crate::prepare::equilibration::{Equilibrated, equilibrate_conic};
use crate::run::{CertifiedBy, Driver, Plan};
use crate::{Array, Settings, Solution, Status};

pub struct ConicProgramme {
    pub a: Array,
    pub b: Vec<f64>,
    pub c: Vec<f64>,
    pub cones: Vec<Cone>,
    pub start: Vec<f64>,
}

pub fn methods() -> Vec<Spec<f64>> {
    vec![interior_point::spec(), proximal_point::conic(), admm::spec()]
}

impl ConicProgramme {
    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        let (rows, columns) = self.a.matrix_shape();
        let a = Access { rows, columns, entries: self.a.stored(), is_stored: true, is_frame: false };
        let conic = Conic { cost: self.c.clone().into(), cones: self.cones.clone().into() };
        let terms = Terms::new(Ball { radius: 0.0, reference: 1.0 }, conic, a);
        let algorithm = Algorithm::choose(settings, methods(), &proximal_point::conic(), &terms)?;
        let memory =
            (2 * a.entries + 40 * (rows + columns)) as f64 + algorithm.memory().shared + algorithm.memory().own;
        Ok(Plan::new::<f64>(memory, settings, move |driver| solve(driver, self, &algorithm)))
    }
}

fn solve(
    mut driver: Driver,
    ConicProgramme { a, mut b, mut c, cones, start: mut x }: ConicProgramme,
    algorithm: &Algorithm<f64>,
) -> Result<Solution> {
    let given = Conic { cost: c.clone().into(), cones: cones.into() };
    let (Equilibrated { a: operator, rows, columns }, tolerance) =
        (equilibrate_conic(&a, &b, &given), driver.limits.tolerance);
    let of_slack = Vec::from_iter(columns.iter().map(|factor| 1.0 / factor));
    vector::scale_each(&rows, &mut b);
    vector::scale_each(&columns, &mut c);
    vector::scale_each(&of_slack, &mut x);
    let [x_unit, c_unit] = [&mut b, &mut c].map(|values| {
        let unit = arrays::unit_of(values);
        vector::scale(1.0 / unit, values);
        unit * Some(vector::normalise(values)).filter(|&length| length > 0.0).unwrap_or(1.0)
    });
    let conic = Conic { cost: c.into(), ..given };
    vector::scale(1.0 / x_unit, &mut x);
    conic.prox(&mut x, 0.0);
    let model = Model {
        a: operator.clone(),
        y: b.into(),
        loss: Arc::new(Ball { radius: 0.0, reference: 1.0 }),
        penalty: Arc::new(conic.clone()),
    };
    let certifier = ConicCertifier::new(model.clone(), conic.clone(), x.clone(), tolerance);
    let mut run = CertifiedBy::new(certifier, algorithm, tolerance, model, x);
    let in_units = |mut values: Vec<f64>, unit: f64, factors: &[f64]| {
        vector::scale(unit, &mut values);
        vector::scale_each(factors, &mut values);
        values
    };
    let x_of = |run: &CertifiedBy<f64, ConicCertifier>| {
        Array::from(in_units(run.certifier.best.x.clone(), x_unit, &columns)).with_labels(0, a.shared_labels(1))
    };
    let mut solution = driver.drive(algorithm, &mut run, x_unit * c_unit, |run| Some(x_of(run)))?;

    solution.outputs.push(("x", x_of(&run)));
    let u = run.certifier.best.u.clone();
    if matches!(solution.status, Status::Infeasible | Status::Unbounded) {
        let mut ray = in_units(u, 1.0, if solution.status == Status::Infeasible { &rows } else { &columns });
        vector::normalise(&mut ray);
        solution.outputs.push(("ray", ray.into()));
    } else {
        let mut slack = operator.adjoint_of(&u);
        vector::blend(1.0, &conic.cost, -1.0, &mut slack);
        let dual = Array::from(in_units(u, c_unit, &rows)).with_labels(0, a.shared_labels(0));
        solution.outputs.extend([("dual", dual), ("slack", in_units(slack, c_unit, &of_slack).into())]);
    }
    Ok(solution)
}
