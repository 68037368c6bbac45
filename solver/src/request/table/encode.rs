//! From a table to the numbers of `A`, with the fields that follow its rows and its columns.

use super::{columns, rows};
use crate::data::{Entries, Table};
use crate::error::Result;
use crate::fields::{Field, Fields, Form, Values};
use crate::prepare::encoding;
use crate::prepare::feature::{Feature, Role};
use crate::{Array, Value};

const MISSING: Field = Field::choice(
    "missing",
    &["drop", "mean", "refuse"],
    "Leaves out the rows with a missing cell, or fills those of A, or refuses them. A bare array's default is refuse.",
);

pub const FIELDS: &[Field] = &[
    Field::optional(
        "categorical",
        Form::Structure,
        "The columns of A, by name or index, whose numbers are categories.",
    ),
    MISSING,
];

/// Filling a category makes its rows dense. Beyond this many entries for each cell, that is a mistake.
const MOST_GROWTH: usize = 64;

/// `A` as a table, unless it is bare numbers that nothing is asked of.
pub fn table_of(fields: &Fields) -> Result<Option<Table>> {
    let is_asked = FIELDS.iter().any(|field| fields.has(field.name)) || columns::are_groups(fields);
    let table = match fields.get("A") {
        Some(Value::Table(table)) => Some(table.clone()),
        Some(Value::Array(a)) if is_asked || a.labels(1).is_some() || matches!(a.entries(), Entries::Text(_)) => {
            Table::of(a)
        }
        _ => None,
    };
    match ["categorical", "missing", "groups"].into_iter().find(|name| is_asked && fields.has(name)) {
        Some(name) if table.is_none() => Err(fields.error(name, "needs A as a table or a real matrix")),
        _ => Ok(table),
    }
}

/// What becomes of a missing cell.
pub fn policy(fields: &Fields, table: &Table) -> Result<&'static str> {
    if fields.has("missing") || table.labels[1].is_some() { fields.choice(MISSING) } else { Ok("refuse") }
}

pub fn is_filled(fields: &Fields) -> Result<bool> {
    Ok(fields.choice(MISSING)? == "mean")
}

/// Rewrites `A`, and the fields that follow its rows or its columns. Also says which rows are kept.
pub fn encode(
    fields: &Fields,
    table: &Table,
    values: &mut Values,
    warnings: &mut Vec<String>,
) -> Result<(Vec<Feature>, Vec<bool>)> {
    let mut features = columns::features(fields, table, warnings)?;
    let gaps = rows::Gaps::of(fields, table, &features, policy(fields, table)?, values)?;
    warnings.extend(gaps.explain(fields)?);
    let kept = gaps.leave_out(values);
    features.iter_mut().zip(table.columns.iter()).for_each(|(feature, column)| feature.role.learn(column, &kept));
    encode_rows(fields, table, &features, &kept, values).map(|()| (features, kept))
}

/// As [`encode`], once the features are learnt and the other fields have lost the rows that are not `kept`.
pub fn encode_rows(
    fields: &Fields,
    table: &Table,
    features: &[Feature],
    kept: &[bool],
    values: &mut Values,
) -> Result<()> {
    let is_as_given = |a: &Array| {
        let are_numbers = features.iter().all(|feature| matches!(feature.role, Role::Number { .. }));
        matches!(a.entries(), Entries::Real(_)) && are_numbers && !a.facts().has_missing && !kept.contains(&false)
    };
    if !matches!(fields.get("A"), Some(Value::Array(a)) if is_as_given(a)) {
        if policy(fields, table)? == "mean"
            && encoding::entries(table, features, kept) > (MOST_GROWTH * table.height * features.len()).max(1 << 24)
        {
            return Err(fields
                .error("missing", "would fill a category of very many levels; drop those rows, or give them a level"));
        }
        values.insert("A".into(), encoding::encode(table, features, kept).into());
    }
    columns::spread(fields, features, values);
    Ok(())
}
