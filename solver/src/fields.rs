//! Reading the fields of a request, with errors that name the field and the mend.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::data::table::is_missing;
use crate::data::{Entries, Storage};
use crate::error::{Error, Result};
use crate::linalg::Scalar;
use crate::{Array, Settings, Value};

/// A field of a problem, or an option of a method.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Field {
    pub name: &'static str,
    #[serde(rename = "type")]
    pub form: Form,
    pub required: bool,
    pub about: &'static str,
    /// The values allowed, for [`Form::Choice`].
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub choices: &'static [&'static str],
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Form {
    Array,
    /// An array, or an object that describes a matrix-free operator.
    Operator,
    Number,
    Integer,
    Boolean,
    Choice,
    /// Any JSON, with the structure that the field's text describes.
    Structure,
}

impl Field {
    pub const fn required(name: &'static str, form: Form, about: &'static str) -> Self {
        Self { name, form, required: true, about, choices: &[] }
    }

    pub const fn optional(name: &'static str, form: Form, about: &'static str) -> Self {
        Self { name, form, required: false, about, choices: &[] }
    }

    /// The first of `choices` is the default.
    pub const fn choice(name: &'static str, choices: &'static [&'static str], about: &'static str) -> Self {
        Self { name, form: Form::Choice, required: false, about, choices }
    }
}

/// The members of an object, by name.
pub(crate) type Values = BTreeMap<String, Value>;

/// The members of the object at `path`. A `null` counts as absent.
pub(crate) struct Fields<'a> {
    path: String,
    values: &'a BTreeMap<String, Value>,
    /// Which of the user's rows are here, if some have been left out for a missing cell.
    kept: &'a [bool],
}

/// The numbers that a field takes, and how to say so.
#[derive(Clone, Copy)]
pub(crate) struct Range(pub fn(f64) -> bool, pub &'static str);

impl Range {
    pub const ANY: Self = Self(|_| true, "a number");
    pub const POSITIVE: Self = Self(|value| value > 0.0, "a number above 0");
    pub const SHARE: Self = Self(|value| value > 0.0 && value < 1.0, "a number between 0 and 1");
    pub const NONNEGATIVE: Self = Self(|value| value >= 0.0, "a number, 0 or above");
}

/// The end of a message about an unknown name: the nearest of `known`, if one is near, and then all of them.
pub fn suggest(unknown: &str, known: &[&str]) -> String {
    let distance = |name: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &unknown.to_lowercase());
    let nearest = known.iter().filter(|_| unknown.len() <= 64).min_by_key(|name| distance(name));
    let all = if known.is_empty() { "none is taken here".into() } else { format!("choose from {}", known.join(", ")) };
    match nearest.filter(|name| distance(name) <= name.len().min(unknown.len()).div_ceil(3).min(name.len() - 1)) {
        Some(name) => format!("did you mean {name:?}? Otherwise {all}"),
        None => all,
    }
}

impl<'a> Fields<'a> {
    /// Refuses any member that is not among `known`, and the absence of a required one.
    pub fn new(path: &str, values: &'a BTreeMap<String, Value>, known: impl Iterator<Item = Field>) -> Result<Self> {
        let (fields, known) = (Self { path: path.into(), values, kept: &[] }, Vec::from_iter(known));
        let names: Vec<&str> = known.iter().map(|field| field.name).collect();
        if let Some(unknown) = values.keys().find(|name| !names.contains(&name.as_str())) {
            return Err(fields.error(unknown, format!("unknown field {unknown:?}; {}", suggest(unknown, &names))));
        }
        match known.iter().find(|field| field.required && !fields.has(field.name)) {
            Some(field) => Err(fields.error(field.name, format!("is required. {}", field.about))),
            None => Ok(fields),
        }
    }

    /// A method's options, whose names have been checked.
    pub fn options(values: &'a BTreeMap<String, Value>) -> Self {
        Self { path: "solver.options".into(), values, kept: &[] }
    }

    /// The same object with other members.
    pub fn with_values<'b>(&self, values: &'b BTreeMap<String, Value>) -> Fields<'b> {
        Fields { path: self.path.clone(), values, kept: &[] }
    }

    /// For fields whose arrays have lost the rows that are not `kept`.
    pub fn of_rows(self, kept: &'a [bool]) -> Self {
        Self { kept, ..self }
    }

    /// The user's number for row `i` of the field `name`.
    pub fn row(&self, name: &str, i: usize) -> usize {
        let rows = self.kept.iter().enumerate().filter(|(_, kept)| **kept && BY_ROW.contains(&name));
        rows.map(|(row, _)| row).nth(i).unwrap_or(i)
    }

    /// Ends a claim about all rows, which may hold only of those that are left.
    pub fn among_rows(&self) -> String {
        match (self.kept.iter().filter(|&&kept| kept).count(), self.kept.len()) {
            (count, all) if count < all => format!(" in the {count} of {all} rows that have no missing cell"),
            _ => String::new(),
        }
    }

    pub fn values(&self) -> &'a BTreeMap<String, Value> {
        self.values
    }

    pub fn path(&self, name: &str) -> String {
        format!("{}.{name}", self.path)
    }

    pub fn error(&self, name: &str, detail: impl Into<String>) -> Error {
        Error::invalid(self.path(name), detail)
    }

    pub fn get(&self, name: &str) -> Option<&'a Value> {
        self.values.get(name).filter(|value| !matches!(value, Value::Null))
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// The value that `read` finds under `name`, which must be there.
    pub fn require<V>(&self, name: &str, read: impl FnOnce(&Self, &str) -> Result<Option<V>>) -> Result<V> {
        read(self, name)?.ok_or_else(|| self.error(name, "is required"))
    }

    /// The one of `names` that is given.
    pub fn one_of(&self, names: &[&'static str]) -> Result<&'static str> {
        let mut given = names.iter().filter(|name| self.has(name));
        match (given.next(), given.next()) {
            (Some(name), None) => Ok(name),
            (Some(first), Some(second)) => Err(self.error(second, format!("cannot go with {first}; give only one"))),
            _ => Err(self.error(names[0], format!("give one of {}", names.join(", ")))),
        }
    }

    pub fn number(&self, name: &str, Range(allows, wanted): Range) -> Result<Option<f64>> {
        match self.get(name) {
            None => Ok(None),
            Some(&Value::Number(value)) if value.is_finite() && allows(value) => Ok(Some(value)),
            Some(Value::Number(value)) => Err(self.error(name, format!("must be {wanted}; got {value}"))),
            Some(_) => Err(self.error(name, format!("must be {wanted}"))),
        }
    }

    pub fn integer(&self, name: &str, least: usize, most: usize) -> Result<Option<usize>> {
        let wanted = format!("must be a whole number from {least} to {most}");
        match self.get(name) {
            None => Ok(None),
            Some(&Value::Number(v)) if v.fract() == 0.0 && (least as f64..=most as f64).contains(&v) => {
                Ok(Some(v as usize))
            }
            Some(Value::Number(value)) => Err(self.error(name, format!("{wanted}; got {value}"))),
            Some(_) => Err(self.error(name, wanted)),
        }
    }

    pub fn boolean(&self, name: &str) -> Result<Option<bool>> {
        match self.get(name) {
            None => Ok(None),
            Some(&Value::Bool(value)) => Ok(Some(value)),
            Some(_) => Err(self.error(name, "must be true or false")),
        }
    }

    /// A switch that is off by default.
    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.boolean(name)?.unwrap_or(false))
    }

    /// One of the field's choices; the first by default.
    pub fn choice(&self, field: Field) -> Result<&'static str> {
        let given = match self.get(field.name) {
            None => field.choices[0],
            Some(Value::Text(given)) => given,
            Some(_) => return Err(self.error(field.name, format!("must be one of {}", field.choices.join(", ")))),
        };
        let unknown = || self.error(field.name, format!("{given:?} is unknown; {}", suggest(given, field.choices)));
        field.choices.iter().copied().find(|choice| *choice == given).ok_or_else(unknown)
    }

    /// An array of finite numbers, with at least one entry.
    pub fn array(&self, name: &str) -> Result<Option<&'a Array>> {
        let path = self.path(name);
        self.get(name).map(|value| numeric(value.as_array(&path)?, &path, false)).transpose()
    }

    /// As [`Self::array`], but entries may be missing.
    pub fn array_with_missing(&self, name: &str) -> Result<Option<&'a Array>> {
        let path = self.path(name);
        self.get(name).map(|value| numeric(value.as_array(&path)?, &path, true)).transpose()
    }

    /// A bound for each of `length` entries, from a number or a vector. One that is absent, missing or of size 1e20 and
    /// above, as other solvers write infinity, is `open`.
    pub fn bounds(&self, name: &str, length: usize, open: f64) -> Result<Vec<f64>> {
        let values = match self.get(name) {
            None => vec![open; length],
            Some(&Value::Number(value)) => vec![value; length],
            Some(value) => match value.as_array(&self.path(name))? {
                array
                    if is_vector(array)
                        && array.size() == length
                        && let Some(values) = array.to_vector() =>
                {
                    values.data.into()
                }
                array => {
                    return Err(self.error(
                        name,
                        format!(
                            "must be a number, or a real vector of {length} entries; got shape {:?}",
                            array.shape()
                        ),
                    ));
                }
            },
        };
        if let Some(k) = values.iter().position(|&value| value == -open) {
            return Err(self.error(name, format!("entry {k} is {}, which no number meets", -open)));
        }
        Ok(values
            .into_iter()
            .map(|value| if value.is_nan() || value * open.signum() >= 1e20 { open } else { value })
            .collect())
    }

    /// A real vector with an entry in `range` for each of `length` things, which `each` names.
    pub fn reals(&self, name: &str, length: Option<(usize, &str)>, range: Range) -> Result<Option<Vec<f64>>> {
        let Some(array) = self.array(name)? else { return Ok(None) };
        if !is_vector(array) || length.is_some_and(|(length, _)| length != array.size()) {
            let wanted = length.map_or(String::new(), |(length, each)| format!(" of {length} entries, one {each}"));
            return Err(self.error(name, format!("must be a vector{wanted}; got shape {:?}", array.shape())));
        }
        let values = array.to_vector().ok_or_else(|| self.error(name, "must be real"))?;
        match values.iter().position(|&value| !range.0(value)) {
            Some(k) => {
                Err(self.error(name, format!("entry {} is {}; each must be {}", self.row(name, k), values[k], range.1)))
            }
            None => Ok(Some(values.data.into())),
        }
    }
}

/// The fields that have an entry for each row of a table.
pub(crate) const BY_ROW: [&str; 4] = ["y", "sample_weights", "offset", "folds"];

/// Whether at most one axis is longer than 1.
pub(crate) fn is_vector(array: &Array) -> bool {
    array.shape().contains(&array.size())
}

/// `array`, if it is not empty and holds finite numbers, or missing entries where they are allowed.
pub(crate) fn numeric<'a>(array: &'a Array, path: &str, allow_missing: bool) -> Result<&'a Array> {
    fn first_fault<T: Scalar>(
        storage: &Storage<T>,
        height: usize,
        allow_missing: bool,
    ) -> Option<(usize, usize, bool)> {
        let is_nan = |value: T| value.re().is_nan() || value.im().is_nan();
        let is_fault = |v: T| v.re().is_infinite() || v.im().is_infinite() || (is_nan(v) && !allow_missing);
        let (i, j, value) = storage.triplets(height).find(|entry| is_fault(entry.2))?;
        Some((i, j, is_nan(value)))
    }

    if array.size() == 0 {
        return Err(Error::invalid(path, format!("is empty (shape {:?}); give at least one entry", array.shape())));
    }
    let (facts, height) = (array.facts(), array.shape()[0]);
    let fault = match array.entries() {
        Entries::Text(_) => {
            let mend = "leave text columns out with \"except\" or \"columns\", and write numbers without quotes";
            return Err(Error::invalid(path, format!("{}; {mend}", text_fault(array).unwrap_or_default())));
        }
        _ if !facts.has_infinite && (allow_missing || !facts.has_missing) => None,
        Entries::Real(storage) => first_fault(storage, height, allow_missing),
        Entries::Complex(storage) => first_fault(storage, height, allow_missing),
    };
    let Some((i, j, is_missing)) = fault else { return Ok(array) };
    let fault = if is_missing { "is missing (null or NaN), which this field does not allow" } else { "is infinite" };
    Err(Error::invalid(path, format!("{} {fault}; give a finite number or drop it", place(array, i, j))))
}

/// Says which cell of an array of text is the first that is no number.
pub(crate) fn text_fault(array: &Array) -> Option<String> {
    let (Entries::Text(cells), height) = (array.entries(), array.shape()[0]) else { return None };
    let k = cells.iter().position(|cell| !is_missing(cell) && cell.parse::<f64>().is_err()).unwrap_or(0);
    let cell = cells.get(k)?;
    let place =
        array.stray().map_or_else(|| place(array, k % height, k / height), |place| format!("in the file, {place}"));
    Some(format!("{place} holds the text {cell:?}, not a number"))
}

/// Names an entry by its indices from 0, and its labels where it has any.
pub(crate) fn place(array: &Array, i: usize, j: usize) -> String {
    let label = |axis, k: usize| array.labels(axis).and_then(|labels| labels.get(k));
    let named = |axis, k| label(axis, k).map_or(format!("{k}"), |label| format!("{k} ({label:?})"));
    match *array.shape() {
        [_] => format!("entry {}", named(0, i)),
        [_, height, _] => format!("entry ({i}, {}, {})", j % height, j / height),
        _ => format!("row {}, column {}", named(0, i), named(1, j)),
    }
}

/// `solver.start`, if it is given. It must pass `fits`, which `wanted` puts in words, and be real for a real problem.
pub(crate) fn start(
    settings: &Settings,
    is_complex: bool,
    fits: impl Fn(&Array) -> bool,
    wanted: impl Fn() -> String,
) -> Result<Option<Array>> {
    const PATH: &str = "solver.start";
    let Some(start) = &settings.start else { return Ok(None) };
    if !fits(numeric(start, PATH, false)?) {
        return Err(Error::invalid(PATH, format!("has shape {:?}; give {}", start.shape(), wanted())));
    }
    if start.is_complex() && !is_complex {
        return Err(Error::invalid(PATH, "is complex, but the problem is real; give a real start"));
    }
    Ok(Some(start.clone()))
}
