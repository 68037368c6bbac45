//! The fields that make a lasso a generalised linear model.

use std::sync::Arc;

use serde_json::Value as Json;

use crate::error::Result;
use crate::fields::{self, Field, Fields, Form, Range, is_vector, place};
use crate::function::Shape;
use crate::function::family::{Binomial, Cox, Family, Gamma, Huber, Multinomial, Poisson, Quantile, Rows, Ties};
use crate::prepare::arrays;
use crate::prepare::generalised::Likelihood;
use crate::prepare::linear::Linear;
use crate::{Array, Settings};

const NAMES: &[&str] = &["gaussian", "binomial", "multinomial", "poisson", "gamma", "huber", "quantile", "cox"];

/// The families that predict `y` itself.
pub const WITH_MEANS: &[&str] = NAMES.split_at(NAMES.len() - 1).0;

pub const FAMILY: Field =
    Field::choice("family", NAMES, "The law of y, which gives the loss. For cox, y is time and event.");
const PENALTY: Field =
    Field::choice("penalty", &["l1", "mcp", "scad"], "The last two spare large coefficients, and are not convex.");
const TIES: Field = Field::choice("ties", &["breslow", "efron"], "How cox treats events at the same time.");

pub const FIELDS: &[Field] = &[
    FAMILY,
    Field::optional("offset", Form::Array, "A known part of each row's linear predictor."),
    Field::optional("l1_ratio", Form::Number, "α in the penalty λ(α‖x‖₁ + (1 − α)/2·‖x‖²); 0 is ridge."),
    Field::optional("lower", Form::Structure, "The least value of the coefficients: a number, or one for each."),
    Field::optional("upper", Form::Structure, "The greatest value of the coefficients: a number, or one for each."),
    PENALTY,
    Field::optional("concavity", Form::Number, "The γ of mcp (3 by default) or scad (3.7)."),
    TIES,
    Field::optional("delta", Form::Number, "Where the huber loss turns from square to straight; 1 by default."),
    Field::optional("quantile", Form::Number, "The level of the quantile family; 0.5 by default."),
];

/// More classes than this are sooner a column of numbers or names given by mistake.
pub const MOST_CLASSES: usize = 1000;

/// The data, and the likelihood unless the problem is least squares with a norm.
pub fn read(fields: &Fields, settings: &Settings) -> Result<(Linear, Option<Likelihood>)> {
    let (name, concave) = (read_name(fields)?, read_concave(fields)?);
    let beyond = ["offset", "l1_ratio", "lower", "upper"].into_iter().find(|field| fields.has(field));
    let Some(cause) = (name != "gaussian").then_some("family").or(beyond).or(concave.map(|_| "penalty")) else {
        if let Some(crate::Value::Array(y)) = fields.get("y")
            && let Some(fault) = fields::text_fault(y).filter(|_| is_vector(y))
        {
            let mend =
                "if these are the labels of classes, set family to binomial or multinomial; if not, mend that cell";
            return Err(fields.error("y", format!("{fault}; {mend}")));
        }
        return Ok((Linear::read(fields, settings)?, None));
    };
    if is_complex(fields)? {
        return Err(fields.error(cause, "has no meaning for complex data; drop it"));
    }
    read_likelihood(fields, settings, None).map(|(linear, likelihood)| (linear, Some(likelihood)))
}

/// The data and the likelihood, of least squares too. `known` has labels that other rows of the problem have.
pub fn read_any(fields: &Fields, settings: &Settings, known: Option<&Array>) -> Result<(Linear, Likelihood)> {
    if is_complex(fields)? {
        return Err(fields.error("A", "is complex, or y is; only real data is solved on blocks of rows"));
    }
    read_likelihood(fields, settings, known)
}

fn is_complex(fields: &Fields) -> Result<bool> {
    Ok(fields.require("A", Fields::operator)?.is_complex()
        || matches!(fields.get("y"), Some(crate::Value::Array(y)) if y.is_complex()))
}

fn read_name(fields: &Fields) -> Result<&'static str> {
    let name = fields.choice(FAMILY)?;
    for (field, owner) in [("ties", "cox"), ("delta", "huber"), ("quantile", "quantile")] {
        if fields.has(field) && name != owner {
            return Err(fields.error(field, format!("is for the family {owner}, but the family is {name}")));
        }
    }
    Ok(name)
}

fn read_likelihood(fields: &Fields, settings: &Settings, known: Option<&Array>) -> Result<(Linear, Likelihood)> {
    let (name, concave) = (read_name(fields)?, read_concave(fields)?);
    let (a, y) = (fields.require("A", Fields::operator)?, fields.require("y", |fields, _| Ok(fields.get("y")))?);
    let (y, m, n) = (y.as_array(&fields.path("y"))?, a.rows, a.columns);
    let (family, classes) = read_family(fields, name, (y, known), m)?;
    let count = family.classes();
    let fits = |start: &Array| start.shape() == [n, count] || is_vector(start) && start.size() == n;
    let start = fields::start(settings, false, fits, || format!("one entry for each of A's {n} columns"))?;
    if name == "cox" && fields.flag("intercept")? {
        return Err(fields.error("intercept", "has no meaning for cox, whose baseline hazard absorbs it; drop it"));
    }
    let l1_ratio = fields.number("l1_ratio", Range(|ratio| (0.0..=1.0).contains(&ratio), "a number from 0 to 1"))?;
    if l1_ratio.is_some() && fields.has("l2") {
        return Err(fields.error("l1_ratio", "cannot go with l2; give only one kind of ridge"));
    }
    let (offset, bounds) = (read_offset(fields, m, count)?, read_bounds(fields, n)?);
    let likelihood = Likelihood { family, classes, offset, l1_ratio, bounds, concave };
    Ok((Linear { a, y: y.clone(), start, m, n, count: 1 }, likelihood))
}

fn read_concave(fields: &Fields) -> Result<Option<(Shape, f64)>> {
    let (shape, range, default) = match fields.choice(PENALTY)? {
        "mcp" => (Shape::Mcp, Range(|gamma| gamma > 1.0, "a number above 1"), 3.0),
        "scad" => (Shape::Scad, Range(|gamma| gamma > 2.0, "a number above 2"), 3.7),
        _ if fields.has("concavity") => return Err(fields.error("concavity", "is for the penalties mcp and scad")),
        _ => return Ok(None),
    };
    Ok(Some((shape, fields.number("concavity", range)?.unwrap_or(default))))
}

pub fn read_offset(fields: &Fields, m: usize, classes: usize) -> Result<Arc<[f64]>> {
    match fields.array("offset")? {
        None => Ok(vec![0.0; m * classes].into()),
        Some(_) if classes == 1 => {
            Ok(fields.reals("offset", Some((m, "for each row of A")), Range::ANY)?.unwrap_or_default().into())
        }
        Some(offset) if offset.shape() == [m, classes] && !offset.is_complex() => {
            Ok(arrays::dense::<f64>(offset)[..].into())
        }
        Some(offset) => {
            let detail =
                format!("must be real and {m} × {classes}, a column for each class; got shape {:?}", offset.shape());
            Err(fields.error("offset", detail))
        }
    }
}

fn read_bounds(fields: &Fields, n: usize) -> Result<Option<Arc<[[f64; 2]]>>> {
    let Some(given) = ["lower", "upper"].into_iter().find(|name| fields.has(name)) else { return Ok(None) };
    if fields.has("groups") {
        return Err(fields.error(given, "cannot go with groups; nonnegative can"));
    }
    let (lower, upper) = (fields.bounds("lower", n, f64::NEG_INFINITY)?, fields.bounds("upper", n, f64::INFINITY)?);
    let least = if fields.flag("nonnegative")? { 0.0 } else { f64::NEG_INFINITY };
    match (0..n).find(|&j| lower[j].max(least) > upper[j]) {
        Some(j) => {
            Err(fields
                .error("upper", format!("entry {j} is {}, below the least value {}", upper[j], lower[j].max(least))))
        }
        None => Ok(Some(lower.into_iter().zip(upper).map(<[f64; 2]>::from).collect())),
    }
}

type Read = (Arc<dyn Family>, Option<Vec<Json>>);

fn read_family(fields: &Fields, name: &str, (y, known): (&Array, Option<&Array>), m: usize) -> Result<Read> {
    if name == "cox" {
        return Ok((Arc::new(read_survival(fields, m)?), None));
    }
    if !is_vector(y) || y.size() != m {
        let detail = format!("has shape {:?}, but A has {m} rows; give a vector with one entry for each", y.shape());
        return Err(fields.error("y", detail));
    }
    let within = |Range(allows, wanted): Range| {
        let values = fields.reals("y", None, Range::ANY)?.unwrap_or_default();
        match values.iter().position(|&value| !allows(value)) {
            Some(i) => Err(fields
                .error("y", format!("row {} is {}; the family {name} needs {wanted}", fields.row("y", i), values[i]))),
            None => Ok(values),
        }
    };
    let family: Arc<dyn Family> = match name {
        "binomial" => {
            let (of_row, classes) = read_classes(fields, y, known)?;
            let are_shares = classes.iter().all(|class| class.as_f64().is_some_and(|y| (0.0..=1.0).contains(&y)));
            if classes.len() == 2 && !are_shares {
                let y = of_row.into_iter().map(|class| class as f64).collect();
                return Ok((Arc::new(Rows { law: Binomial, y }), Some(classes)));
            }
            if classes[0].is_string() {
                let detail = match of_row.iter().position(|&class| class == 2) {
                    Some(i) => {
                        let i = fields.row("y", i);
                        format!("row {i} has a third label, {}; binomial needs two, multinomial takes more", classes[2])
                    }
                    None if classes.len() > 2 => format!(
                        "has the labels {}, {} and {}; binomial needs two, multinomial takes more",
                        classes[0], classes[1], classes[2]
                    ),
                    None => format!("has only the label {}{}; binomial needs two", classes[0], fields.among_rows()),
                };
                return Err(fields.error("y", detail));
            }
            let y = within(Range(|y| (0.0..=1.0).contains(&y), "shares from 0 to 1, or just two labels"))?;
            let are_classes = classes.len() == 2 && y.iter().all(|y| y.fract() == 0.0);
            return Ok((Arc::new(Rows { law: Binomial, y }), are_classes.then_some(classes)));
        }
        "multinomial" => {
            let (y, classes) = read_classes(fields, y, known)?;
            if !(2..=MOST_CLASSES).contains(&classes.len()) {
                let detail = format!(
                    "multinomial needs 2 to {MOST_CLASSES} distinct labels; got {}{}",
                    classes.len(),
                    fields.among_rows()
                );
                return Err(fields.error("y", detail));
            }
            return Ok((Arc::new(Multinomial { y, classes: classes.len() }), Some(classes)));
        }
        "poisson" => Arc::new(Rows { law: Poisson, y: within(Range::NONNEGATIVE)? }),
        "gamma" => Arc::new(Rows { law: Gamma, y: within(Range::POSITIVE)? }),
        "quantile" => Arc::new(Quantile {
            level: fields.number("quantile", Range::SHARE)?.unwrap_or(0.5),
            y: within(Range::ANY)?,
        }),
        "huber" => {
            let delta = fields.number("delta", Range::POSITIVE)?.unwrap_or(1.0);
            Arc::new(Rows { law: Huber { delta }, y: within(Range::ANY)? })
        }
        _ => Arc::new(Rows { law: Huber { delta: f64::INFINITY }, y: within(Range::ANY)? }),
    };
    Ok((family, None))
}

/// The class of each row, and the labels in sorted order.
fn read_classes(fields: &Fields, y: &Array, known: Option<&Array>) -> Result<(Vec<usize>, Vec<Json>)> {
    fn number<L: Clone + PartialOrd>(
        labels: &[L],
        known: Option<Vec<L>>,
        to_json: impl Fn(L) -> Json,
    ) -> (Vec<usize>, Vec<Json>) {
        let mut sorted = [labels, &known.unwrap_or_default()].concat();
        sorted.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        sorted.dedup();
        let of_row = labels.iter().map(|label| sorted.partition_point(|other| other < label)).collect();
        (of_row, sorted.into_iter().map(to_json).collect())
    }

    let Some(labels) = y.to_strings() else {
        let whole =
            |label: f64| if label.fract() == 0.0 && label.abs() < 1e15 { (label as i64).into() } else { label.into() };
        let known = known.and_then(Array::to_vector).map(|known| known.data.into());
        return Ok(number(&fields.reals("y", None, Range::ANY)?.unwrap_or_default(), known, whole));
    };
    match labels.iter().position(String::is_empty) {
        Some(i) => Err(fields.error("y", format!("row {i} has no label; give it one or drop the row"))),
        None => Ok(number(&labels, known.and_then(Array::to_strings), Json::from)),
    }
}

fn read_survival(fields: &Fields, m: usize) -> Result<Cox> {
    let y = fields.require("y", Fields::array)?;
    if y.shape() != [m, 2] {
        let detail =
            format!("has shape {:?}; cox needs {m} × 2: the time, and 1 for an event or 0 if censored", y.shape());
        return Err(fields.error("y", detail));
    }
    let values = arrays::dense::<f64>(y);
    let (times, events) = values.split_at(m);
    let place = |i: usize, j: usize| place(&y.clone().with_labels(0, None), fields.row("y", i), j);
    if let Some(i) = times.iter().position(|&time| time < 0.0) {
        return Err(fields.error("y", format!("{} is {}; a time is 0 or above", place(i, 0), times[i])));
    }
    if let Some(i) = events.iter().position(|&event| event != 0.0 && event != 1.0) {
        return Err(
            fields.error("y", format!("{} is {}; give 1 for an event, or 0 if censored", place(i, 1), events[i]))
        );
    }
    if !events.contains(&1.0) {
        return Err(fields.error(
            "y",
            format!("has no event{}, so there is nothing to fit; its second column must hold a 1", fields.among_rows()),
        ));
    }
    let ties = if fields.choice(TIES)? == "efron" { Ties::Efron } else { Ties::Breslow };
    Ok(Cox::new(times.to_vec(), events.iter().map(|&event| event == 1.0).collect(), ties))
}
