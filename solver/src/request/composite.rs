//! The fields of `composite`.

use std::sync::LazyLock;

use super::functions::{self, Place};
use super::kind::Kind;
use super::table;
use crate::error::Result;
use crate::fields::{Fields, Form, is_vector};
use crate::linalg::{Scalar, for_scalar, vector};
use crate::prepare::arrays;
use crate::prepare::description::Description;
use crate::prepare::linear::Linear;
use crate::problem::terms::{self, Term};
use crate::request::Field;
use crate::request::kind::infos;
use crate::run::Plan;
use crate::{Array, Settings, Value, method};

pub static KIND: Kind = Kind {
    name: "composite",
    about: "A problem of your own: any loss and any penalty or constraint from the catalogue of functions.",
    formula: "f(Ax − y) + g(x), or Σ fᵢ(Aᵢx − yᵢ) + g(x)",
    fields: &[
        TERM,
        &[
            Field::optional(
                "g",
                Form::Structure,
                "The function of x, or a list of them with a size each; zero by default.",
            ),
            Field::optional("terms", Form::Structure, "Further terms to add: a list of {f, A, y}."),
        ],
        table::FIELDS,
    ],
    methods: LazyLock::new(|| infos(method::all())),
    outputs: &["x", "dual", "coefficients", "model"],
    example: r#"{"kind": "composite", "A": [[1, 0], [1, 1], [1, 2], [1, 3]], "y": [1, 2, 3, 40], "f": {"function": "huber", "delta": 0.5}, "g": {"function": "l1", "weight": 0.1}}"#,
    plan: |fields, settings| table::plan(fields, settings, false, plan),
};

const TERM: &[Field] = &[
    Field::optional("A", Form::Operator, "The m × n matrix or operator; the identity by default."),
    Field::optional("y", Form::Array, "What is taken from Ax before f; 0 by default."),
    Field::optional("f", Form::Structure, "The name of a function, or {\"function\": name} with its fields."),
];

/// The fields of each term: the problem's own first, unless it has only `terms`.
fn term_fields<'a>(fields: &Fields<'a>) -> Result<Vec<Fields<'a>>> {
    let is_term = !fields.has("terms") || TERM.iter().any(|field| fields.has(field.name));
    let mut all = Vec::from_iter(is_term.then(|| fields.with_values(fields.values())));
    let terms = match fields.get("terms") {
        None => &[][..],
        Some(Value::List(terms)) => terms,
        Some(_) => return Err(fields.error("terms", "must be a list of at least one {f, A, y}")),
    };
    for (k, term) in terms.iter().enumerate() {
        let name = format!("terms[{k}]");
        let Value::Object(term) = term else {
            return Err(fields.error(&name, "must be an object with f, and perhaps A and y"));
        };
        all.push(Fields::new(&fields.path(&name), term, TERM.iter().copied())?);
    }
    match all.iter().find(|term| !term.has("f")) {
        Some(term) => Err(term.error("f", format!("is required. {}", TERM[2].about))),
        None if all.is_empty() => Err(fields.error("terms", "must hold at least one term")),
        None => Ok(all),
    }
}

fn plan(fields: &Fields, settings: &Settings) -> Result<Plan> {
    let terms = term_fields(fields)?;
    let given = terms.iter().map(|term| Ok((term.operator("A")?, term.array("y")?))).collect::<Result<Vec<_>>>()?;
    let width = given
        .iter()
        .find_map(|(a, _)| Some(a.as_ref()?.columns))
        .or(given.iter().find_map(|(_, y)| Some((*y)?.size())));
    let n = width.ok_or_else(|| terms[0].error("A", "give A, y, or both"))?;
    let mut linears = Vec::new();
    for (term, (a, y)) in terms.iter().zip(given) {
        let a = a.unwrap_or(Description::identity(n));
        if a.columns != n {
            return Err(term.error("A", format!("has {} columns, and an earlier term has {n}", a.columns)));
        }
        if let Some(y) = y.filter(|y| y.size() != a.rows) {
            let wanted = if is_vector(y) { "one entry" } else { "a vector, or an image with one entry" };
            return Err(term.error(
                "y",
                format!("has shape {:?}, but A has {} rows; give {wanted} for each row of A", y.shape(), a.rows),
            ));
        }
        let y = y.cloned().unwrap_or_else(|| Array::from(vec![0.0; a.rows]));
        linears.push(Linear::new(term, &Settings::default(), a, &y)?);
    }
    let is_complex = linears.iter().any(Linear::is_complex);
    let start = crate::fields::start(
        settings,
        is_complex,
        |start| start.size() == n,
        || format!("one entry for each of A's {n} columns"),
    )?;
    for_scalar!(is_complex, plan_as(fields, settings, &terms, linears, start.map(|start| arrays::flattened(&start))))
}

fn plan_as<T: Scalar>(
    fields: &Fields,
    settings: &Settings,
    terms: &[Fields],
    linears: Vec<Linear>,
    start: Option<Array>,
) -> Result<Plan> {
    let place = |field, length, reference| Place { field, length, reference, tolerance: settings.tolerance };
    let n = linears[0].n;
    let read = |(term, Linear { a, y, m, .. }): (&Fields, Linear)| {
        let size = Some(vector::norm(&arrays::dense::<T>(&y))).filter(|&size| size > 0.0).unwrap_or(1.0);
        Ok(Term { f: functions::read::<T>(term, place("f", m, size))?, a, y })
    };
    let terms = terms.iter().zip(linears).map(read).collect::<Result<_>>()?;
    terms::plan(terms, functions::read::<T>(fields, place("g", n, 1.0))?, start, settings)
}
