//! The rows of a table that are fitted, and the fields that have an entry for each.

use super::wording::{counted, listed};
use crate::data::table::is_missing;
use crate::data::{Entries, Storage, Table};
use crate::error::Result;
use crate::fields::{BY_ROW, Fields, Values, is_vector};
use crate::prepare::encoding::only;
use crate::prepare::feature::{Cell, Feature};
use crate::{Array, Value};

/// The arrays with an entry for each of `height` rows, by their paths. A gap in a bound means that there is none.
fn by_row(values: &mut Values, height: usize) -> Vec<(String, &mut Array)> {
    let mut found = Vec::new();
    for (name, value) in values {
        match (name.as_str(), value) {
            (name, Value::Array(array)) if BY_ROW.contains(&name) => found.push((name.to_owned(), array)),
            ("f", Value::Object(f)) => found.extend(f.iter_mut().filter_map(|(name, value)| match value {
                Value::Array(array) if name != "shape" => Some((format!("f.{name}"), array)),
                _ => None,
            })),
            _ => {}
        }
    }
    found.retain(|(_, array)| array.shape()[0] == height || (is_vector(array) && array.size() == height));
    found
}

fn missing_rows(array: &Array, height: usize) -> Vec<usize> {
    let mut rows: Vec<usize> = match array.entries() {
        Entries::Text(cells) => (0..cells.len()).filter(|&k| is_missing(&cells[k])).map(|k| k % height).collect(),
        _ if !array.facts().has_missing => Vec::new(),
        _ => array
            .to_complex_matrix()
            .iter()
            .flatten()
            .enumerate()
            .filter(|(_, v)| v.is_nan())
            .map(|(k, _)| k % height)
            .collect(),
    };
    rows.sort_unstable();
    rows.dedup();
    rows
}

fn take(array: &Array, kept: &[bool]) -> Array {
    let (height, count) = (array.shape()[0], kept.iter().filter(|&&kept| kept).count());
    let entries = match array.entries() {
        Entries::Text(cells) => Entries::Text(only(cells, kept).collect()),
        Entries::Real(values) => Entries::Real(Storage::Dense(only(&values.to_dense(height), kept).collect())),
        Entries::Complex(values) => Entries::Complex(Storage::Dense(only(&values.to_dense(height), kept).collect())),
    };
    if height != kept.len() {
        return Array::new(vec![count], entries);
    }
    Array::new([&[count], &array.shape()[1..]].concat(), entries)
        .with_labels(0, array.labels(0).map(|labels| only(labels, kept).collect()))
        .with_labels(1, array.shared_labels(1))
        .with_stray(array.stray())
}

/// The field, the column and the rows of some missing cells.
type Gap = (String, String, Vec<usize>);

/// The missing cells of a table and of the fields beside it, the fullest first.
pub struct Gaps {
    filled: Vec<Gap>,
    dropped: Vec<Gap>,
    kept: Vec<bool>,
}

impl Gaps {
    pub fn of(fields: &Fields, table: &Table, features: &[Feature], policy: &str, values: &mut Values) -> Result<Self> {
        let (height, mut gaps) = (table.height, Vec::new());
        for (feature, column) in features.iter().zip(table.columns.iter()) {
            let mut rows = Vec::new();
            feature.role.read(column, height, |i, cell| rows.extend(matches!(cell, Cell::Missing).then_some(i)));
            let name = if table.labels[1].is_some() { format!("{:?}", feature.name) } else { feature.name.clone() };
            gaps.extend((!rows.is_empty()).then(|| ("A".to_owned(), format!("column {name}"), rows)));
        }
        for (path, array) in by_row(values, height) {
            let rows =
                if ["f.lower", "f.upper"].contains(&path.as_str()) { Vec::new() } else { missing_rows(array, height) };
            gaps.extend((!rows.is_empty()).then(|| (path.clone(), path, rows)));
        }
        if let Some((field, column, rows)) = gaps.first().filter(|_| policy == "refuse") {
            let place = if field == "A" { format!("row {}, {column}", rows[0]) } else { format!("row {}", rows[0]) };
            return Err(
                fields.error(field, format!("{place} is missing; give a value, or set missing to drop or mean"))
            );
        }
        gaps.sort_by_key(|(.., rows)| std::cmp::Reverse(rows.len()));
        let (filled, dropped): (Vec<_>, Vec<_>) =
            gaps.into_iter().partition(|(field, ..)| policy == "mean" && field == "A");
        let mut kept = vec![true; height];
        dropped.iter().flat_map(|(.., rows)| rows).for_each(|&i| kept[i] = false);
        Ok(Self { filled, dropped, kept })
    }

    /// The warnings, unless no row is left.
    pub fn explain(&self, fields: &Fields) -> Result<Vec<String>> {
        let Self { filled, dropped, kept } = self;
        let places =
            |gaps: &[Gap]| listed(gaps.iter().map(|(_, name, rows)| format!("{name} ({})", rows.len())).collect());
        let (height, lost) = (kept.len(), kept.iter().filter(|&&kept| !kept).count());
        let mend = if dropped.iter().any(|(field, ..)| field == "A") {
            "; leave such columns out, or set missing to mean"
        } else {
            ""
        };
        if lost == height {
            return Err(
                fields.error(&dropped[0].0, format!("every row has a missing cell, in {}{mend}", places(dropped)))
            );
        }
        let mut warnings = Vec::new();
        if lost > 0 {
            let (rows, mend) = (counted(lost, "row"), if 2 * lost > height { mend } else { "" });
            warnings.push(format!("left out {rows} of {height} for a missing cell, in {}{mend}", places(dropped)));
        }
        warnings.extend(
            (!filled.is_empty()).then(|| format!("missing cells are filled with the mean, in {}", places(filled))),
        );
        Ok(warnings)
    }

    /// Whether each row is kept. The other fields lose those that are not.
    pub fn leave_out(self, values: &mut Values) -> Vec<bool> {
        if !self.dropped.is_empty() {
            by_row(values, self.kept.len()).into_iter().for_each(|(_, array)| *array = take(array, &self.kept));
        }
        self.kept
    }
}
