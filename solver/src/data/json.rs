//! Values from JSON: the inline forms of an array.

use serde_json::{Map, Value as Json};

use super::{Array, C64, Entries, Storage, Value};
use crate::error::{Error, Result};

/// Turns an object that holds `id` or `part` into the array or the table that it names, given the path of its field.
pub type Resolve<'a> = dyn FnMut(&str, &Map<String, Json>) -> Result<Value> + 'a;

impl Value {
    /// Reads `json`, found at `path`. Rectangular lists of numbers or of strings, `{re, im}` and
    /// `{shape, rows, cols, values}` become arrays, and `resolve` supplies those given by reference.
    #[doc(hidden)]
    pub fn from_json(json: &Json, path: &str, resolve: &mut Resolve) -> Result<Self> {
        Ok(match json {
            Json::Null => Self::Null,
            Json::Bool(value) => Self::Bool(*value),
            Json::Number(value) => Self::Number(value.as_f64().unwrap_or(f64::NAN)),
            Json::String(value) => Self::Text(value.clone()),
            Json::Array(items) => match rectangular(json) {
                Some(array) => Self::Array(array),
                None => {
                    let read = |(k, item)| Self::from_json(item, &format!("{path}[{k}]"), resolve);
                    Self::List(items.iter().enumerate().map(read).collect::<Result<_>>()?)
                }
            },
            Json::Object(object) if object.contains_key("id") || object.contains_key("part") => resolve(path, object)?,
            Json::Object(object) if object.contains_key("re") || object.contains_key("im") => {
                let [re, im] = members(object, ["re", "im"], path, resolve)?;
                Self::Array(complex(&re, &im, path)?)
            }
            Json::Object(object)
                if !object.contains_key("operator")
                    && ["rows", "cols", "values"].iter().any(|key| object.contains_key(*key)) =>
            {
                Self::Array(sparse(members(object, ["shape", "rows", "cols", "values"], path, resolve)?, path)?)
            }
            Json::Object(object) => {
                let read = |(key, item): (&String, _)| {
                    Ok((key.clone(), Self::from_json(item, &format!("{path}.{key}"), resolve)?))
                };
                Self::Object(object.iter().map(read).collect::<Result<_>>()?)
            }
        })
    }

    /// The array that this value is, or else an error that says why the value at `path` is none.
    #[doc(hidden)]
    pub fn as_array(&self, path: &str) -> Result<&Array> {
        let detail = match self {
            Self::Array(array) => return Ok(array),
            Self::List(rows) => why_not_rectangular(rows),
            _ => "must be an array: a list such as [1, 2] or [[1, 2], [3, 4]], {\"re\", \"im\"}, \
                  {\"shape\", \"rows\", \"cols\", \"values\"}, or {\"id\": …} of an upload"
                .into(),
        };
        Err(Error::invalid(path, detail))
    }
}

fn why_not_rectangular(rows: &[Value]) -> String {
    let length = |row: &Value| match row {
        Value::Array(array) => Some(array.shape()[0]),
        Value::List(items) => Some(items.len()),
        _ => None,
    };
    for (i, row) in rows.iter().enumerate() {
        match (length(&rows[0]), length(row), row) {
            (Some(first), Some(this), _) if first != this => {
                return format!(
                    "the rows are ragged: row {i} has {this} entries and row 0 has {first}; make them equal"
                );
            }
            (Some(_), Some(_), Value::List(items)) => return format!("in row {i}, {}", why_not_rectangular(items)),
            (Some(_), Some(_), _) | (None, None, Value::Number(_) | Value::Null) => {}
            (None, None, Value::Bool(_)) => return format!("entry {i} is true or false; write 1 or 0"),
            (None, None, _) => return format!("entry {i} is not a number; write numbers without quotes"),
            _ => return format!("entry {i} and entry 0 differ in depth; give all numbers or all rows"),
        }
    }
    "must be a rectangular list of numbers, of at most three dimensions".into()
}

/// The array that nested lists spell, if they are rectangular and hold only numbers and nulls, or some text.
fn rectangular(json: &Json) -> Option<Array> {
    let (mut shape, mut first) = (Vec::new(), Some(json));
    while let Some(Json::Array(items)) = first {
        shape.push(items.len());
        first = items.first();
    }
    let mut by_rows = Vec::new();
    if shape.len() > 3 || !collect_leaves(json, &shape, &mut by_rows) {
        return None;
    }
    let [a, b, c] = [0, 1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1));
    let by_columns = (0..by_rows.len()).map(|k| by_rows[(k % a * b + k / a % b) * c + k / (a * b)]);
    let entries = if by_rows.iter().any(|leaf| leaf.is_string()) {
        Entries::Text(by_columns.map(|leaf| leaf.as_str().map_or_else(|| leaf.to_string(), String::from)).collect())
    } else {
        Entries::Real(Storage::Dense(by_columns.map(|leaf| leaf.as_f64().unwrap_or(f64::NAN)).collect()))
    };
    Some(Array::new(shape, entries))
}

fn collect_leaves<'a>(json: &'a Json, shape: &[usize], leaves: &mut Vec<&'a Json>) -> bool {
    match (json, shape) {
        (Json::Array(items), [length, inner @ ..]) => {
            items.len() == *length && items.iter().all(|item| collect_leaves(item, inner, leaves))
        }
        (Json::Number(_) | Json::Null | Json::String(_), []) => {
            leaves.push(json);
            true
        }
        _ => false,
    }
}

/// The arrays under exactly these `keys`.
fn members<const N: usize>(
    object: &Map<String, Json>,
    keys: [&str; N],
    path: &str,
    resolve: &mut Resolve,
) -> Result<[Array; N]> {
    let form = || format!("this form of array has exactly the keys {}", keys.join(", "));
    if let Some(unknown) = object.keys().find(|key| !keys.contains(&key.as_str())) {
        return Err(Error::invalid(format!("{path}.{unknown}"), format!("unknown field; {}", form())));
    }
    let mut arrays = std::array::from_fn(|_| Array::from(Vec::<f64>::new()));
    for (array, key) in arrays.iter_mut().zip(keys) {
        let path = format!("{path}.{key}");
        let json = object.get(key).ok_or_else(|| Error::invalid(&path, format!("is missing; {}", form())))?;
        *array = Value::from_json(json, &path, resolve)?.as_array(&path)?.clone();
    }
    Ok(arrays)
}

fn complex(re: &Array, im: &Array, path: &str) -> Result<Array> {
    let (Entries::Real(Storage::Dense(real)), Entries::Real(Storage::Dense(imaginary))) = (re.entries(), im.entries())
    else {
        let detail = "re and im must be dense and real; a complex sparse matrix has {\"re\", \"im\"} as its values";
        return Err(Error::invalid(path, detail));
    };
    if re.shape() != im.shape() {
        let detail = format!("has shape {:?} and re has {:?}; make them equal", im.shape(), re.shape());
        return Err(Error::invalid(format!("{path}.im"), detail));
    }
    let values = real.iter().zip(imaginary.iter()).map(|(&re, &im)| C64::new(re, im)).collect();
    Ok(Array::new(re.shape().to_vec(), Entries::Complex(Storage::Dense(values))))
}

fn sparse([shape, rows, cols, values]: [Array; 4], path: &str) -> Result<Array> {
    let indices = |array: &Array, key| array.to_indices(&format!("{path}.{key}"));
    let Ok(shape) = <[usize; 2]>::try_from(indices(&shape, "shape")?) else {
        return Err(Error::invalid(format!("{path}.shape"), "must be [rows, columns]"));
    };
    let (rows, cols) = (indices(&rows, "rows")?, indices(&cols, "cols")?);
    if rows.len() != values.size() || cols.len() != values.size() {
        let lengths = format!("{}, {} and {}", rows.len(), cols.len(), values.size());
        return Err(Error::invalid(path, format!("rows, cols and values have {lengths} entries; make them equal")));
    }
    let array = match values.entries() {
        Entries::Real(Storage::Dense(v)) => Array::sparse(shape, (0..v.len()).map(|k| (rows[k], cols[k], v[k]))),
        Entries::Complex(Storage::Dense(v)) => Array::sparse(shape, (0..v.len()).map(|k| (rows[k], cols[k], v[k]))),
        _ => Err(Error::invalid("values", "must be a list of numbers")),
    };
    array.map_err(|error| match error {
        Error::Invalid { field, detail } => Error::invalid(format!("{path}.{field}"), detail),
        other => other,
    })
}

impl Array {
    /// The entries as whole numbers from 0, column after column.
    #[doc(hidden)]
    pub fn to_indices(&self, path: &str) -> Result<Vec<usize>> {
        let Entries::Real(Storage::Dense(values)) = self.entries() else {
            return Err(Error::invalid(path, "must be a list of whole numbers from 0"));
        };
        let index = |(k, &value): (usize, &f64)| match value as usize {
            index if index as f64 == value => Ok(index),
            _ => Err(Error::invalid(path, format!("entry {k} is {value}; it must be a whole number from 0"))),
        };
        values.iter().enumerate().map(index).collect()
    }
}
