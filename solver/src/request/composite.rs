//! The fields of `composite`.

use std::sync::LazyLock;

use super::functions::{
    Place, {self},
};
use super::kind::Kind;
use crate::error::Result;
use crate::fields::{Fields, Form, is_vector};
use crate::function::Class;
use crate::linalg::{Scalar, for_scalar, vector};
use crate::prepare::arrays;
use crate::prepare::description::Description;
use crate::prepare::linear::Linear;
use crate::problem::composite::Composite;
use crate::request::Field;
use crate::request::kind::infos;
use crate::run::Plan;
use crate::{Array, Settings, method};

pub static KIND: Kind = Kind {
    name: "composite",
    about: "A problem of your own: any loss and any penalty or constraint from the catalogue of functions.",
    formula: "f(Ax − y) + g(x)",
    fields: &[&[
        Field::optional("A", Form::Operator, "The m × n matrix or operator; the identity by default."),
        Field::optional("y", Form::Array, "What is taken from Ax before f; 0 by default."),
        Field::required("f", Form::Structure, "The name of a function, or {\"function\": name} with its fields."),
        Field::optional("g", Form::Structure, "The same for the function of x; zero by default."),
    ]],
    methods: LazyLock::new(|| infos(method::all())),
    outputs: &["x", "dual"],
    example: r#"{"kind": "composite", "A": [[1, 0], [1, 1], [1, 2], [1, 3]], "y": [1, 2, 3, 40], "f": {"function": "huber", "delta": 0.5}, "g": {"function": "l1", "weight": 0.1}}"#,
    plan,
};

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let (a, y) = match (fields.operator("A")?, fields.array("y")?) {
        (_, Some(y)) if !is_vector(y) => {
            return Err(fields.error("y", format!("must be a vector; got shape {:?}", y.shape())));
        }
        (Some(a), Some(y)) => (a, y.clone()),
        (None, Some(y)) => (Description::identity(y.size()), y.clone()),
        (Some(a), None) => (a.clone(), Array::from(vec![0.0; a.rows])),
        (None, None) => return Err(fields.error("A", "give A, y, or both")),
    };
    let linear = Linear::new(fields, settings, a, &y)?;
    if linear.count > 1 {
        return Err(fields.error("y", format!("has {} entries, but A has 1 row", linear.count)));
    }
    for_scalar!(linear.is_complex(), plan_as(fields, settings, linear))
}

fn plan_as<T: Scalar>(fields: &Fields, settings: &Settings, linear: Linear) -> Result<Plan> {
    let size = Some(vector::norm(&arrays::dense::<T>(&linear.y))).filter(|&size| size > 0.0).unwrap_or(1.0);
    let place = |field, length, reference| Place { field, length, reference, tolerance: settings.tolerance };
    let f = functions::read::<T>(fields, place("f", linear.m, size))?;
    let g = functions::read::<T>(fields, place("g", linear.n, 1.0))?;
    if matches!(f.class(), Class::Sparsity(f) if f.l2 == 0.0 && (f.lambda == 0.0 || f.has_free_coefficients())) {
        return Err(fields.error("f", "leaves some rows of A out, by being zero or by a weight of 0; drop those rows"));
    }
    Composite { linear, f, g }.plan(settings)
}
