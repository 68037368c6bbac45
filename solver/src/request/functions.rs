//! The catalogue of functions that a composite problem is made of.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::regression::{read_groups, read_weights};
use crate::Value;
use crate::error::Result;
use crate::fields::{Fields, Form, Range};
use crate::function::*;
use crate::linalg::Scalar;
use crate::request::{Field, suggest};

/// One function of the catalogue.
#[derive(Debug, Serialize)]
pub struct FunctionInfo {
    pub name: &'static str,
    pub formula: &'static str,
    pub fields: &'static [Field],
    pub real_only: bool,
}

const NAME: Field = Field::required("function", Form::Choice, "The name of the function.");
const WEIGHT: Field = Field::optional("weight", Form::Number, "The factor w; 1 by default.");
const RADIUS: Field = Field::required("radius", Form::Number, "The radius.");
const SHAPE: Field = Field::required("shape", Form::Array, "The shape [m, n] of the matrix, which is stored by rows.");
const DELTA: Field =
    Field::optional("delta", Form::Number, "Where the square gives way to the absolute value; 1 by default.");
const LABELS: Field =
    Field::required("labels", Form::Array, "The class of each entry: −1 or 1, 0 or 1, or outside terms two words.");
const WEIGHTS: Field =
    Field::optional("weights", Form::Array, "A further factor for each entry or group; 0 leaves it free.");
const NONNEGATIVE: Field = Field::optional("nonnegative", Form::Boolean, "Also requires z ≥ 0.");
const RIDGE: Field = Field::optional("l2", Form::Number, "Adds l2/2·‖z‖².");
const GROUPS: Field =
    Field::required("groups", Form::Structure, "A group label for each entry, or lists of indices from 0.");
const AT: Field = Field::optional("at", Form::Structure, "The point, as a real number or vector; 0 by default.");
const LOWER: Field = Field::optional(
    "lower",
    Form::Structure,
    "A number or a vector, in which null or infinity is no bound; none by default.",
);
const UPPER: Field = Field::optional(
    "upper",
    Form::Structure,
    "A number or a vector, in which null or infinity is no bound; none by default.",
);
const PARTS: Field =
    Field::required("parts", Form::Integer, "The equal runs that z is made of, such as a padded gradient's axes.");
const TOTAL: Field = Field::optional("total", Form::Number, "The sum; 1 by default.");

const fn any(name: &'static str, formula: &'static str, fields: &'static [Field]) -> FunctionInfo {
    FunctionInfo { name, formula, fields, real_only: false }
}

const fn real(name: &'static str, formula: &'static str, fields: &'static [Field]) -> FunctionInfo {
    FunctionInfo { real_only: true, ..any(name, formula, fields) }
}

pub const FUNCTIONS: &[FunctionInfo] = &[
    any("zero", "0", &[]),
    any("squared_error", "w/2·‖z‖²", &[WEIGHT]),
    any("huber", "w·Σ(|z|²/2 up to δ, and δ|z| − δ²/2 beyond)", &[WEIGHT, DELTA]),
    real("logistic", "w·Σ log(1 + exp(−label·z))", &[WEIGHT, LABELS]),
    any("l1", "w‖z‖₁", &[WEIGHT, WEIGHTS, NONNEGATIVE, RIDGE]),
    any("l2", "w‖z‖", &[WEIGHT]),
    any("linf", "w‖z‖∞", &[WEIGHT]),
    any("group", "w·Σ‖z_g‖", &[WEIGHT, GROUPS, WEIGHTS, NONNEGATIVE, RIDGE]),
    any("l21", "w·Σ‖(z₁ᵢ, …, z_kᵢ)‖, across k equal parts of z", &[WEIGHT, PARTS]),
    any("nuclear", "w‖Z‖*", &[WEIGHT, SHAPE]),
    any("point", "z = at", &[AT]),
    real("nonnegative", "z ≥ 0", &[]),
    real("box", "lower ≤ z ≤ upper", &[LOWER, UPPER]),
    real("simplex", "z ≥ 0 and Σz = total", &[TOTAL]),
    any("l1_ball", "‖z‖₁ ≤ radius", &[RADIUS]),
    any("l2_ball", "‖z‖ ≤ radius", &[RADIUS]),
    any("linf_ball", "‖z‖∞ ≤ radius", &[RADIUS]),
    any("nuclear_ball", "‖Z‖* ≤ radius", &[RADIUS, SHAPE]),
];

/// Where a function stands in the problem.
#[derive(Clone, Copy)]
pub struct Place {
    /// `f` or `g`.
    pub field: &'static str,
    pub length: usize,
    /// What a violation is measured against, where the function has no size of its own.
    pub reference: f64,
    pub tolerance: f64,
}

/// The function in `place`: a name, an object with `function` and its fields, or a list of blocks.
/// It is `zero` where absent.
pub fn read<T: Scalar>(problem: &Fields, place: Place) -> Result<Shared<T>> {
    match problem.get(place.field) {
        Some(Value::List(blocks)) => read_blocks(problem, blocks, place),
        Some(Value::Object(object)) => read_one(problem, place.field, object.clone(), place),
        name => {
            read_one(problem, place.field, [("function".into(), name.cloned().unwrap_or("zero".into()))].into(), place)
        }
    }
}

/// A function for each of some consecutive runs of entries.
fn read_blocks<T: Scalar>(problem: &Fields, blocks: &[Value], place: Place) -> Result<Shared<T>> {
    const RUNS: [Field; 2] = [
        Field::required("size", Form::Integer, "The entries of its block."),
        Field::optional("count", Form::Integer, "How many such blocks follow one another; 1 by default."),
    ];
    let (mut parts, mut total) = (Vec::new(), 0);
    for (k, block) in blocks.iter().enumerate() {
        let name = format!("{}[{k}]", place.field);
        let Value::Object(object) = block else {
            return Err(problem.error(&name, "must be an object with a function and a size"));
        };
        let (run, own): (_, BTreeMap<_, _>) =
            object.clone().into_iter().partition(|(key, _)| RUNS.iter().any(|field| field.name == key));
        let run = Fields::new(&problem.path(&name), &run, RUNS.into_iter())?;
        let length = run.require("size", |run, name| run.integer(name, 1, place.length))?;
        let count = run.integer("count", 1, place.length / length)?.unwrap_or(1);
        total += length * count;
        if total > place.length {
            break;
        }
        for _ in 0..count {
            parts.push((length, read_one(problem, &name, own.clone(), Place { length, ..place })?));
        }
    }
    if total != place.length {
        return Err(problem
            .error(place.field, format!("has blocks of {total} entries in all; they must cover {}", place.length)));
    }
    Ok(Arc::new(SeparableSum::new(parts)))
}

fn read_one<T: Scalar>(
    problem: &Fields,
    name: &str,
    object: BTreeMap<String, Value>,
    place: Place,
) -> Result<Shared<T>> {
    let given = if let Some(Value::Text(name)) = object.get("function") { name.as_str() } else { "" };
    let Some(info) = FUNCTIONS.iter().find(|info| info.name == given) else {
        let names: Vec<_> = FUNCTIONS.iter().map(|info| info.name).collect();
        return Err(
            problem.error(&format!("{name}.function"), format!("must name a function; {}", suggest(given, &names)))
        );
    };
    let fields = Fields::new(&problem.path(name), &object, [NAME].into_iter().chain(info.fields.iter().copied()))?;
    if T::COMPLEX && (info.real_only || fields.has("at") || fields.flag("nonnegative")?) {
        return Err(
            problem.error(name, format!("{given} takes only real data as given, so no method serves this pair"))
        );
    }
    let f = build(info.name, fields.number("weight", Range::POSITIVE)?.unwrap_or(1.0), &fields, place)?;
    if place.field == "f"
        && matches!(f.class(), Class::Sparsity(f) if f.l2 == 0.0 && (f.lambda == 0.0 || f.has_free_coefficients()))
    {
        return Err(
            problem.error(name, "leaves some rows of A out, by being zero or by a weight of 0; drop those rows")
        );
    }
    Ok(f)
}

fn build<T: Scalar>(name: &str, weight: f64, fields: &Fields, place: Place) -> Result<Shared<T>> {
    let Place { length, reference, .. } = place;
    let (radius, each) = (fields.number("radius", Range::POSITIVE)?.unwrap_or(0.0), Some((length, "for each entry")));
    let spectral = |inner: Shared<f64>| match fields
        .require("shape", Fields::array)?
        .to_indices(&fields.path("shape"))?[..]
    {
        [m, n] if m.checked_mul(n) == Some(length) => Ok(Arc::new(Spectral::<T>::new((n, m), inner, place.tolerance))),
        _ => Err(fields.error("shape", format!("must be [m, n] with m·n = {length}"))),
    };
    let side = |name: &str, default: f64| match fields.get(name) {
        Some(Value::Array(_)) => fields.require(name, |fields, name| fields.reals(name, each, Range::ANY)),
        _ => Ok(vec![fields.number(name, Range::ANY)?.unwrap_or(default); length]),
    };
    let bounds =
        |lower: Vec<f64>, upper: Vec<f64>| match lower.iter().zip(&upper).position(|(lower, upper)| lower > upper) {
            Some(k) => Err(fields.error("lower", format!("is above upper at entry {k}; the box would be empty"))),
            None => Ok(Arc::new(Bounds { sides: lower.into_iter().zip(upper).map(Into::into).collect(), reference })),
        };
    let origin = Ball { radius: 0.0, reference };
    Ok(match name {
        "zero" => Arc::new(Sparsity::l1(0.0)),
        "squared_error" => Arc::new(Envelope::new(Arc::new(origin), weight)),
        "huber" => Arc::new(Envelope::new(
            Arc::new(Sparsity::l1(weight * fields.number("delta", Range::POSITIVE)?.unwrap_or(1.0))),
            weight,
        )),
        "logistic" => {
            let labels = fields
                .reals("labels", each, Range(|label| [-1.0, 0.0, 1.0].contains(&label), "−1, 0 or 1"))?
                .unwrap_or_default();
            if labels.contains(&0.0) && labels.contains(&-1.0) {
                return Err(fields.error("labels", "holds three classes; give −1 and 1, or else 0 and 1"));
            }
            Arc::new(Logistic {
                weight,
                signs: labels.iter().map(|&label| if label > 0.0 { 1.0 } else { -1.0 }).collect(),
            })
        }
        "l1" | "group" => {
            let groups = read_groups(fields, length)?;
            let (weights, l2) =
                (read_weights(fields, length, groups.as_ref())?, fields.number("l2", Range::NONNEGATIVE)?);
            Arc::new(Sparsity {
                lambda: weight,
                weights,
                groups: groups.map(Arc::new),
                l2: l2.unwrap_or(0.0),
                nonnegative: fields.flag("nonnegative")?,
                ..Sparsity::default()
            })
        }
        "l2" => Arc::new(Support::new(Arc::new(Ball { radius: weight, reference: weight }))),
        "linf" => Arc::new(Support::new(Arc::new(L1Ball { radius: weight }))),
        "l21" => match fields.require("parts", |fields, name| fields.integer(name, 1, length))? {
            parts if length.is_multiple_of(parts) => {
                Arc::new(Support::new(Arc::new(PointwiseBall { radius: weight, parts, fields: 1 })))
            }
            _ => return Err(fields.error("parts", format!("must divide the {length} entries evenly"))),
        },
        "nuclear" => spectral(Arc::new(Sparsity::l1(weight)))?,
        "point" if fields.has("at") => bounds(side("at", 0.0)?, side("at", 0.0)?)?,
        "point" => Arc::new(origin),
        "nonnegative" if place.field == "g" => Arc::new(Sparsity { nonnegative: true, ..Sparsity::l1(0.0) }),
        "nonnegative" => bounds(vec![0.0; length], vec![f64::INFINITY; length])?,
        "box" => {
            bounds(fields.bounds("lower", length, f64::NEG_INFINITY)?, fields.bounds("upper", length, f64::INFINITY)?)?
        }
        "simplex" => Arc::new(Simplex { total: fields.number("total", Range::POSITIVE)?.unwrap_or(1.0) }),
        "l1_ball" => Arc::new(L1Ball { radius }),
        "l2_ball" => Arc::new(Ball { radius, reference: radius }),
        "linf_ball" => Arc::new(PointwiseBall::entrywise(radius)),
        "nuclear_ball" => spectral(Arc::new(L1Ball { radius }))?,
        _ => unreachable!("{name} is in the catalogue and has no definition"),
    })
}
