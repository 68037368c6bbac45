//! Linear, second-order and semidefinite programmes.

use std::sync::Arc;

use super::kind::{Kind, MethodInfo};
use super::methods::{
    Recipe, {self},
};
use crate::certificate::{ConicCertifier, ConicUnits, Model};
use crate::error::{Error, Result};
use crate::fields::{Fields, Form, Range, is_vector};
use crate::function::{Ball, Cone, Conic, Function};
use crate::linalg::vector;
use crate::method::proximal_point::ProximalPoint;
use crate::method::{Context, Setup};
use crate::prepare::arrays;
use crate::prepare::equilibration::{Equilibrated, equilibrate};
use crate::request::Field;
use crate::run::{CertifiedBy, Driver, Plan};
use crate::{Array, Settings, Solution, Status, Value, fields};

pub static KIND: Kind = Kind {
    name: "conic",
    about: "A linear, second-order cone or semidefinite programme in standard form.",
    formula: "⟨c, x⟩ subject to Ax = b and x in the cones",
    fields: &[&[
        Field::required("A", Form::Array, "The m × n matrix of the equations, dense or sparse."),
        Field::required("b", Form::Array, "Their right-hand side."),
        Field::required("c", Form::Array, "The cost of each entry of x."),
        Field::required(
            "cones",
            Form::Structure,
            "The cones in the order of x, as {\"cone\": name, \"size\": n}; or SDPA's block sizes.",
        ),
    ]],
    methods: &[MethodInfo::new("proximal_point", "The Newton–CG augmented Lagrangian method.", &[]), methods::ADMM],
    outputs: &["x", "dual", "slack", "ray"],
    example: r#"{"kind": "conic", "A": [[0, 1, 0], [0, 0, 1]], "b": [3, 4], "c": [1, 0, 0], "cones": [{"cone": "second_order", "size": 3}]}"#,
    plan,
};

const CONE: Field = Field {
    required: true,
    ..Field::choice("cone", &["nonnegative", "second_order", "semidefinite", "free"], "The kind of cone.")
};
const SIZE: Field =
    Field::required("size", Form::Integer, "Its entries, or for a semidefinite cone the order of its matrix.");
const MOST_SIZE: usize = 1 << 28;

fn read_cones(fields: &Fields) -> Result<Vec<Cone>> {
    let read = |(k, value): (usize, &Value)| {
        let path = format!("{}[{k}]", fields.path("cones"));
        let Value::Object(object) = value else {
            return Err(Error::invalid(path, "must be {\"cone\": name, \"size\": n}"));
        };
        let cone = Fields::new(&path, object, [CONE, SIZE].into_iter())?;
        let size = cone.require("size", |cone, name| cone.integer(name, 1, MOST_SIZE))?;
        Ok(match cone.choice(CONE)? {
            "nonnegative" => Cone::Nonnegative(size),
            "second_order" => Cone::SecondOrder(size),
            "semidefinite" => Cone::Semidefinite(size),
            _ => Cone::Free(size),
        })
    };
    match fields.get("cones") {
        Some(Value::List(cones)) => cones.iter().enumerate().map(read).collect(),
        Some(one @ Value::Object(_)) => Ok(vec![read((0, one))?]),
        _ => {
            let is_size = |size: f64| size.fract() == 0.0 && (1.0..=MOST_SIZE as f64).contains(&size.abs());
            let sizes =
                fields.reals("cones", None, Range(is_size, "an order, or minus a number of nonnegative entries"))?;
            let cone = |size: f64| {
                if size > 0.0 { Cone::Semidefinite(size as usize) } else { Cone::Nonnegative(-size as usize) }
            };
            Ok(sizes.unwrap_or_default().into_iter().map(cone).collect())
        }
    }
}

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let a = fields.require("A", Fields::array)?.clone();
    if a.is_complex() || a.shape().len() != 2 {
        return Err(fields.error("A", "must be a real matrix"));
    }
    let (m, n) = a.matrix_shape();
    let read =
        |name, length, each| fields.require(name, |fields, name| fields.reals(name, Some((length, each)), Range::ANY));
    let (b, c, cones) =
        (read("b", m, "for each row of A")?, read("c", n, "for each column of A")?, read_cones(fields)?);
    let total = cones.iter().fold(0usize, |sum, cone| sum.saturating_add(cone.size()));
    if total != n {
        let detail =
            format!("hold {total} entries, but A has {n} columns; a semidefinite cone of size k holds k(k+1)/2");
        return Err(fields.error("cones", detail));
    }
    let fits = |start: &Array| is_vector(start) && start.size() == n;
    let start = fields::start(settings, false, fits, || format!("{n} numbers"))?;
    let start = start.map_or_else(|| vec![0.0; n], |start| arrays::dense::<f64>(&start).to_vec());
    let recipe = match KIND.choose(settings, "proximal_point", |_| None)? {
        (name @ "proximal_point", _) => {
            Recipe::new(name, |setup| ProximalPoint::new(setup, setup.penalty_as::<Conic>()?, 0.25))
        }
        other => Recipe::read(other)?,
    };
    let memory = 2 * a.stored() + 40 * (m + n) + if recipe.name == "admm" { 4 * m.min(3000).pow(2) } else { 0 };
    Ok(Plan::new::<f64>(memory as f64, settings, move |driver| solve(driver, &a, [b, c, start], cones, &recipe)))
}

fn solve(
    mut driver: Driver,
    a: &Array,
    [mut b, mut c, mut x]: [Vec<f64>; 3],
    cones: Vec<Cone>,
    recipe: &Recipe<f64>,
) -> Result<Solution> {
    let Equilibrated { a: balanced, rows, columns } = equilibrate(a, &cones);
    let [of_residual, of_slack] =
        [&rows, &columns].map(|factors| Vec::from_iter(factors.iter().map(|factor| 1.0 / factor)));
    let (operator, tolerance) = (arrays::operator_in_units(&balanced, 1.0), driver.limits.tolerance);
    vector::scale_each(&rows, &mut b);
    vector::scale_each(&columns, &mut c);
    vector::scale_each(&of_slack, &mut x);
    let [x_unit, c_unit] = [&mut b, &mut c].map(|values| {
        let unit = arrays::unit_of(values);
        vector::scale(1.0 / unit, values);
        unit * Some(vector::normalise(values)).filter(|&length| length > 0.0).unwrap_or(1.0)
    });
    let conic = Conic { cost: c.into(), cones: cones.into() };
    vector::scale(1.0 / x_unit, &mut x);
    conic.prox(&mut x, 0.0);
    let model = Model {
        a: operator.clone(),
        y: b.into(),
        loss: Arc::new(Ball { radius: 0.0, reference: 1.0 }),
        penalty: Arc::new(conic.clone()),
    };
    let units = ConicUnits { of_residual, of_slack: of_slack.clone(), of_x: columns.clone() };
    let certifier = ConicCertifier::new(
        model.clone(),
        conic.clone(),
        units,
        x.clone(),
        tolerance,
        if recipe.name == "admm" { 10 } else { 1 },
    );
    let context = Context::new(operator.clone(), tolerance);
    let mut run = CertifiedBy::new(certifier, model, |model, stop| {
        recipe.build(Setup { context: &context, model, x: &x, stop }, 1.0)
    });
    let in_units = |mut values: Vec<f64>, unit: f64, factors: &[f64]| {
        vector::scale(unit, &mut values);
        vector::scale_each(factors, &mut values);
        values
    };
    let x_of = |run: &CertifiedBy<f64, ConicCertifier>| {
        Array::from(in_units(run.certifier.best.x.clone(), x_unit, &columns)).with_labels(0, a.shared_labels(1))
    };
    let mut solution = driver.drive(recipe.name, &mut run, x_unit * c_unit, |run| Some(x_of(run)))?;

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
