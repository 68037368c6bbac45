//! What each column of a table is, and the fields that have an entry for each.

use super::wording::{listed, stray};
use crate::data::{Entries, Storage, Table};
use crate::error::Result;
use crate::fields::{Fields, Values, is_vector};
use crate::prepare::census::{self, Census, Unfit};
use crate::prepare::feature::{Feature, Role};
use crate::request::suggest;
use crate::{Array, Value};

pub fn are_groups(fields: &Fields) -> bool {
    matches!(fields.get("groups"), Some(Value::Text(text)) if text == "columns")
}

/// Whether `categorical` names each column.
pub fn categorical(fields: &Fields, table: &Table) -> Result<Vec<bool>> {
    let names = match fields.get("categorical") {
        None => Vec::new(),
        Some(Value::Text(name)) => vec![name.clone()],
        Some(Value::Number(index)) => vec![index.to_string()],
        Some(value) => match value.as_array(&fields.path("categorical"))? {
            names if let Some(names) = names.to_strings() => names,
            indices => indices.to_indices(&fields.path("categorical"))?.iter().map(usize::to_string).collect(),
        },
    };
    let (width, are_indices) = (
        table.columns.len(),
        !matches!(fields.get("categorical"), Some(Value::Text(_)) | None)
            && !matches!(fields.get("categorical"), Some(Value::Array(names)) if matches!(names.entries(), Entries::Text(_))),
    );
    let mut is_named = vec![false; width];
    for name in names {
        let by_name = (!are_indices).then(|| table.find(&name)).flatten();
        let Some(j) = by_name.or(name.parse().ok().filter(|&j| j < width)) else {
            let known =
                Vec::from_iter(table.labels[1].iter().flat_map(|names| names.iter().take(100).map(String::as_str)));
            let mend = if are_indices || known.is_empty() {
                format!("give an index from 0 to {}", width - 1)
            } else {
                suggest(&name, &known)
            };
            return Err(fields.error("categorical", format!("A has no column {name:?}; {mend}")));
        };
        is_named[j] = true;
    }
    Ok(is_named)
}

/// What the user is told of a column.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Note {
    Empty,
    Distinct,
    AmbiguousDates,
    Dates,
    SomeNumbers,
}

/// The role of each column, with nothing learnt yet.
pub fn features(fields: &Fields, table: &Table, warnings: &mut Vec<String>) -> Result<Vec<Feature>> {
    let judge = |(j, is_category): (usize, bool)| {
        let (role, note) = judge(&Census::of(&table.columns[j], table.height), is_category, table.labels[1].is_some());
        (Feature { name: table.name(j), role }, note)
    };
    let roles = Vec::from_iter(categorical(fields, table)?.into_iter().enumerate().map(judge));
    refuse_strays(fields, table, roles.iter().map(|(feature, _)| &feature.role))?;
    let notes = explain(roles.iter().map(|(feature, note)| (feature, *note)));
    if roles.iter().all(|(feature, _)| matches!(feature.role, Role::LeftOut)) {
        return Err(fields.error("A", format!("has no column to fit; {}", notes.join("; "))));
    }
    warnings.extend(notes);
    Ok(roles.into_iter().map(|(feature, _)| feature).collect())
}

pub fn judge(census: &Census, is_category: bool, is_named: bool) -> (Role, Option<Note>) {
    match census.role() {
        _ if is_named && census.is_empty => (Role::LeftOut, Some(Note::Empty)),
        _ if is_category => (Role::category(), None),
        Err(Unfit::Distinct) => (Role::LeftOut, Some(Note::Distinct)),
        Err(Unfit::AmbiguousDates) => (Role::LeftOut, Some(Note::AmbiguousDates)),
        Ok(role @ Role::Date { .. }) => (role, Some(Note::Dates)),
        Ok(role @ Role::Category { .. }) => (role, census.has_number.then_some(Note::SomeNumbers)),
        Ok(role) => (role, None),
    }
}

pub fn refuse_strays<'a>(fields: &Fields, table: &Table, roles: impl Iterator<Item = &'a Role>) -> Result<()> {
    for (j, role) in roles.enumerate() {
        if let Some(i) = census::stray(role, &table.columns[j]) {
            let cause = stray(table, j, i, matches!(role, Role::Date { .. }));
            return Err(fields.error("A", cause + ", or name the column in categorical"));
        }
    }
    Ok(())
}

/// A sentence for each kind of note.
pub fn explain<'a>(columns: impl Iterator<Item = (&'a Feature, Option<Note>)> + Clone) -> Vec<String> {
    let causes = [
        (Note::Empty, "left out, as every cell is missing"),
        (
            Note::Distinct,
            "left out, as their words are mostly distinct, like ids or names; categorical would keep them",
        ),
        (Note::AmbiguousDates, "left out, as day and month cannot be told apart; write dates as 2024-12-31"),
        (Note::Dates, "taken as dates, in days since 1970-01-01"),
        (Note::SomeNumbers, "taken as categories, although some of their cells are numbers"),
    ];
    let sentence = |(note, cause): (Note, &str)| {
        let noted = columns.clone().filter(|column| column.1 == Some(note));
        let names = Vec::from_iter(noted.map(|(feature, _)| format!("{:?}", feature.name)));
        (!names.is_empty()).then(|| format!("these columns are {cause}: {}", listed(names)))
    };
    causes.into_iter().filter_map(sentence).collect()
}

/// Repeats, for each of its levels, what is given for a column of the table.
pub fn spread(fields: &Fields, features: &[Feature], values: &mut Values) {
    let owners = Vec::from_iter(features.iter().enumerate().flat_map(|(j, feature)| vec![j; feature.role.width()]));
    for name in ["weights", "lower", "upper", "groups"] {
        if let Some(Value::Array(given)) = values.get_mut(name)
            && is_vector(given)
            && given.size() == features.len()
            && given.size() != owners.len()
        {
            let entries = match given.entries() {
                Entries::Real(Storage::Dense(all)) => {
                    Entries::Real(Storage::Dense(owners.iter().map(|&j| all[j]).collect()))
                }
                Entries::Text(all) => Entries::Text(owners.iter().map(|&j| all[j].clone()).collect()),
                _ => continue,
            };
            *given = Array::new(vec![owners.len()], entries);
        }
    }
    let groups = Value::from(Vec::from_iter(owners.iter().map(|&j| j as f64)));
    if are_groups(fields) {
        values.insert("groups".into(), groups);
    } else if let Some(Value::Object(g)) = values.get_mut("g")
        && are_groups(&fields.with_values(g))
    {
        g.insert("groups".into(), groups);
    }
}
