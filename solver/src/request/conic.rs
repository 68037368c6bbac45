//! The fields of `conic`.

use std::sync::LazyLock;

use super::kind::Kind;
use crate::error::{Error, Result};
use crate::fields::{Fields, Form, Range, is_vector};
use crate::function::Cone;
use crate::prepare::arrays;
use crate::problem::conic::ConicProgramme;
use crate::request::Field;
use crate::request::kind::infos;
use crate::run::Plan;
use crate::{Array, Settings, Value, fields};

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
    methods: LazyLock::new(|| infos(crate::problem::conic::methods())),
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
            "free" => Cone::Free(size),
            other => unreachable!("{other} is not among the choices"),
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
    ConicProgramme { a, b, c, cones, start }.plan(settings)
}
