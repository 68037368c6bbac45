//! The evident mistakes in fitting a table.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use super::wording::listed;
use crate::data::table::Column;
use crate::data::{Entries, Table};
use crate::fields::{Fields, Values};
use crate::linalg::vector;
use crate::prepare::feature::{Feature, Role};
use crate::{Array, Value};

/// Columns whose spreads differ by this factor are in different units, and one penalty treats them unevenly.
const UNEVEN: f64 = 30.0;

pub struct Fit {
    table: Table,
    /// The outcome as it was given, and on the rows that are kept.
    given: Option<Table>,
    kept: Option<Vec<f64>>,
    lacks_intercept: bool,
    lacks_standardizing: bool,
}

fn outcome(values: &Values) -> Option<&Array> {
    let labels = if let Some(Value::Object(f)) = values.get("f") { f.get("labels") } else { None };
    if let Some(Value::Array(y)) = labels.or(values.get("y")) { Some(y) } else { None }
}

/// The mean and the standard deviation of `height` numbers, of which these are the ones that may not be 0.
fn moments(values: &[f64], height: usize) -> (f64, f64) {
    let mean = vector::sum(values) / height as f64;
    let squares = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
        + (height as f64 - values.len() as f64) * mean * mean;
    (mean, (squares / height as f64).sqrt())
}

fn are_equal(a: &Column, b: &Column) -> bool {
    match (a, b) {
        (Column::Numbers(a), Column::Numbers(b)) => a.iter().map(|a| a.to_bits()).eq(b.iter().map(|b| b.to_bits())),
        (Column::Words(a), Column::Words(b)) => a.codes == b.codes,
        _ => false,
    }
}

/// The first two levels that differ only in case, in spaces, in a full stop at the end, or in how Unicode writes them.
fn spelt_alike(role: &Role) -> Option<(&String, &String)> {
    let Role::Category { levels, .. } = role else { return None };
    let plain = |level: &str| {
        let level =
            if level.is_ascii() { level.to_lowercase() } else { level.nfkc().collect::<String>().to_lowercase() };
        String::from_iter(level.trim_end_matches('.').split_whitespace())
    };
    let mut seen = HashMap::new();
    levels.iter().find_map(|level| Some((seen.insert(plain(level), level)?, level)))
}

impl Fit {
    /// An option that is set to false is no oversight. `is_penalised` says whether the kind has those options.
    pub fn new(fields: &Fields, table: &Table, encoded: &Values, family: &str, is_penalised: bool) -> Self {
        let kept = outcome(encoded).filter(|_| ["gaussian", "huber", "quantile"].contains(&family));
        Self {
            table: table.clone(),
            given: outcome(fields.values()).and_then(Table::of).filter(|y| y.height == table.height),
            kept: kept.and_then(Array::to_vector).map(|y| y.data.into()),
            lacks_intercept: is_penalised && family != "cox" && !fields.has("intercept"),
            lacks_standardizing: is_penalised && !fields.has("standardize") && !fields.has("weights"),
        }
    }

    /// `a` is the encoded table.
    pub fn warnings(self, a: &Array, features: &[Feature]) -> Vec<String> {
        let (mut warnings, outcomes) =
            (Vec::new(), self.given.as_ref().map_or(&[][..], |y| &y.columns[..y.columns.len().min(2)]));
        for (feature, column) in features.iter().zip(self.table.columns.iter()) {
            if feature.role.width() > 0 && outcomes.iter().any(|y| are_equal(column, y)) {
                warnings.push(format!(
                    "column {:?} of A is the outcome itself, so the fit predicts nothing; leave it out with \"except\"",
                    feature.name
                ));
            }
        }
        let alike = Vec::from_iter(features.iter().filter_map(|feature| {
            spelt_alike(&feature.role).map(|(first, second)| format!("{first:?} and {second:?} in {:?}", feature.name))
        }));
        if !alike.is_empty() {
            warnings
                .push(format!("these are fitted as different levels, though spelt nearly alike: {}", listed(alike)));
        }
        let Some(encoded) = Table::of(a)
            .filter(|_| matches!(a.entries(), Entries::Real(_)) && (self.lacks_intercept || self.lacks_standardizing))
        else {
            return warnings;
        };
        let roles = features.iter().flat_map(|feature| std::iter::repeat_n(feature, feature.role.width()));
        let numbers = roles.zip(encoded.columns.iter()).filter_map(|(feature, column)| match (&feature.role, column) {
            (Role::Number { .. } | Role::Date { .. }, Column::Numbers(values) | Column::Sparse(_, values)) => {
                Some((format!("{:?}", feature.name), moments(values, encoded.height)))
            }
            _ => None,
        });
        let (constant, mut varied): (Vec<_>, Vec<_>) =
            numbers.partition(|(_, (mean, spread))| *spread <= 1e-12 * mean.abs());
        let outcome = self.kept.map(|y| ("the outcome".to_owned(), moments(&y, y.len())));
        let far = outcome.iter().chain(&varied).filter(|(_, (mean, spread))| mean.abs() > *spread);
        let far = Vec::from_iter(far.map(|(name, _)| name.clone()));
        if self.lacks_intercept && !far.is_empty() && constant.iter().all(|(_, (mean, _))| *mean == 0.0) {
            warnings.push(format!(
                "there is no intercept, but the mean is far from 0 in {}; set intercept to true",
                listed(far)
            ));
        }
        varied.sort_by(|a, b| a.1.1.total_cmp(&b.1.1));
        if let [(least, (_, low)), .., (most, (_, high))] = &varied[..]
            && self.lacks_standardizing
            && *high > UNEVEN * low
        {
            warnings.push(format!(
                "{most} varies {:.0} times as much as {least}, so the penalty depends on their units; set standardize to true",
                high / low
            ));
        }
        warnings
    }
}
