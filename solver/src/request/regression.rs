//! The statistical options of the lasso.

use std::sync::Arc;

use crate::data::Entries;
use crate::error::Result;
use crate::fields::{Fields, Form, Range, is_vector};
use crate::function::{Groups, Sparsity};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::request::Field;
use crate::{Array, Value};

/// The options that change the norm alone.
pub const NORM_FIELDS: &[Field] = &[
    Field::optional(
        "weights",
        Form::Array,
        "A factor on the penalty of each coefficient (or group); 0 leaves it free.",
    ),
    Field::optional("nonnegative", Form::Boolean, "Requires x ≥ 0. For real data."),
];

pub const FIELDS: &[Field] = &[
    Field::optional("intercept", Form::Boolean, "Fits an unpenalised constant, given as `intercept` in the summary."),
    Field::optional("standardize", Form::Boolean, "Penalises each coefficient as if its column had unit variance."),
    Field::optional("sample_weights", Form::Array, "A factor on the loss of each row."),
    Field::optional("l2", Form::Number, "Adds the ridge l2/2·‖x‖²."),
    Field::optional(
        "groups",
        Form::Structure,
        "A group label for each coefficient, lists of indices from 0, or \"columns\" to keep the levels of each together.",
    ),
    Field::optional("refit", Form::Boolean, "Adds the output `refit`: the unpenalised fit on the support of x."),
];

impl Regression {
    pub fn read(fields: &Fields, linear: &Linear) -> Result<Self> {
        let nonnegative = fields.flag("nonnegative")?;
        if nonnegative && linear.is_complex() {
            return Err(fields.error("nonnegative", "has no meaning for complex data; drop it"));
        }
        let sample_weights =
            fields.reals("sample_weights", Some((linear.m, "for each row of A")), Range::NONNEGATIVE)?;
        if sample_weights.as_ref().is_some_and(|weights| weights.iter().all(|&weight| weight == 0.0)) {
            return Err(fields.error("sample_weights", "are all 0; at least one must be positive"));
        }
        let groups = read_groups(fields, linear.n)?;
        Ok(Self {
            intercept: fields.flag("intercept")?,
            standardize: fields.flag("standardize")?,
            refit: fields.flag("refit")?,
            sample_weights,
            penalty: Sparsity {
                lambda: 1.0,
                weights: read_weights(fields, linear.n, groups.as_ref())?,
                groups: groups.map(Arc::new),
                l2: fields.number("l2", Range::NONNEGATIVE)?.unwrap_or(0.0),
                nonnegative,
                ..Sparsity::default()
            },
        })
    }
}

pub fn read_weights(fields: &Fields, n: usize, groups: Option<&Groups>) -> Result<Option<Arc<[f64]>>> {
    let per_group = groups.filter(|_| matches!(fields.array("weights"), Ok(Some(weights)) if weights.size() != n));
    let length = match per_group {
        Some(groups) => (groups.members().len(), "for each group (or one for each column of A)"),
        None => (n, "for each column of A"),
    };
    let Some(weights) = fields.reals("weights", Some(length), Range::NONNEGATIVE)? else { return Ok(None) };
    let weights: Arc<[f64]> = (0..n).map(|j| weights[per_group.map_or(j, |groups| groups.group_of(j))]).collect();
    for members in groups.iter().flat_map(|groups| groups.members()) {
        if let Some(j) = members.iter().find(|&&j| weights[j] != weights[members[0]]) {
            let detail = format!("entries {} and {j} differ but share a group; give a group one weight", members[0]);
            return Err(fields.error("weights", detail));
        }
    }
    Ok(Some(weights))
}

/// Groups from the field `groups`, numbered in the order of their first coefficients.
pub fn read_groups(fields: &Fields, n: usize) -> Result<Option<Groups>> {
    let path = fields.path("groups");
    let lists: Vec<Vec<usize>> = match fields.get("groups") {
        None => return Ok(None),
        Some(Value::List(lists)) => {
            lists.iter().map(|list| list.as_array(&path)?.to_indices(&path)).collect::<Result<_>>()?
        }
        Some(Value::Array(labels)) if is_vector(labels) && labels.size() == n && labels.shape().len() == 1 => {
            return groups_by_label(labels, fields, "groups").map(Some);
        }
        // A column of labels from a table, unless it could be one list of all the indices.
        Some(Value::Array(labels)) if labels.shape() == [n, 1] => {
            return groups_by_label(labels, fields, "groups").map(Some);
        }
        Some(Value::Array(table)) if table.shape().len() == 2 => {
            let (indices, rows) = (table.to_indices(&path)?, table.shape()[0]);
            (0..rows).map(|i| indices.iter().copied().skip(i).step_by(rows).collect()).collect()
        }
        Some(_) => {
            let detail =
                format!("must be {n} labels, one for each column of A, or lists of indices such as [[0, 1], [2]]");
            return Err(fields.error("groups", detail));
        }
    };
    // A coefficient in no list is a group of its own.
    let mut keys: Vec<usize> = (0..n).collect();
    for (list, &j) in lists.iter().enumerate().flat_map(|(list, members)| members.iter().map(move |j| (list, j))) {
        match keys.get_mut(j) {
            Some(key) if *key == j => *key = n + list,
            Some(_) => return Err(fields.error("groups", format!("index {j} stands twice; groups must not overlap"))),
            None => return Err(fields.error("groups", format!("index {j} is out of range; use 0 to {}", n - 1))),
        }
    }
    Ok(Some(Groups::from_keys(keys.into_iter())))
}

/// Groups the places that have equal labels, given in the field `name`.
pub fn groups_by_label(labels: &Array, fields: &Fields, name: &str) -> Result<Groups> {
    if let Entries::Text(names) = labels.entries() {
        return Ok(Groups::from_keys(names.iter()));
    }
    let numbers = fields.reals(name, None, Range::ANY)?.unwrap_or_default();
    Ok(Groups::from_keys(numbers.iter().map(|label| (label + 0.0).to_bits())))
}
