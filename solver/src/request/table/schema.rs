//! What blocks of rows must agree on before each encodes its own: the roles and levels of the columns, and the labels.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::columns::{self, Note};
use super::encode::{encode_rows, policy, table_of};
use super::report::describe;
use super::rows;
use super::wording::{counted, listed};
use crate::data::{Csc, Entries, Storage};
use crate::error::{Error, Result};
use crate::fields::{Fields, Range, Values};
use crate::prepare::census::Census;
use crate::prepare::encoding;
use crate::prepare::feature::{Feature, Role};
use crate::problem::saved::SavedRegression;
use crate::request::family::{FAMILY, MOST_CLASSES};
use crate::{Array, Solution, Value};

/// The schema of several blocks is that of the first, [merged](Self::merged) with each of the others in turn.
#[derive(Clone, Serialize, Deserialize)]
pub struct Schema {
    /// The rows that are fitted, and those that were given.
    pub rows: usize,
    given_rows: usize,
    width: usize,
    is_named: bool,
    has_offset: bool,
    /// Empty for bare numbers.
    columns: Vec<Column>,
    /// The distinct values of `y`, where they are classes.
    numbers: Vec<f64>,
    words: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Column {
    feature: Feature,
    note: Option<Note>,
    /// Until the roles are agreed, what this one is judged by: the cells, and whether `categorical` names the column.
    evidence: Option<(Census, bool)>,
    /// The cells that its mean or its shares were learnt from.
    cells: usize,
}

impl Column {
    fn judged(name: String, census: Census, is_category: bool, is_named: bool) -> Self {
        let (role, note) = columns::judge(&census, is_category, is_named);
        Self { feature: Feature { name, role }, note, evidence: Some((census, is_category)), cells: 0 }
    }
}

impl Schema {
    pub(crate) fn of(fields: &Fields, roles: Option<&Self>) -> Result<Self> {
        let (mut values, table) = (fields.values().clone(), table_of(fields)?);
        let (rows, width) = match &table {
            Some(table) => (table.height, table.columns.len()),
            None => {
                fields.require("A", |fields, name| Ok(fields.get(name)))?.as_array(&fields.path("A"))?.matrix_shape()
            }
        };
        let is_named = table.as_ref().is_some_and(|table| table.labels[1].is_some());
        let (columns, numbers, words) = Default::default();
        let mut schema =
            Self { rows, given_rows: rows, width, is_named, has_offset: fields.has("offset"), columns, numbers, words };
        match (&table, roles) {
            (Some(table), None) => {
                let column = |(j, is_category): (usize, bool)| {
                    Column::judged(table.name(j), Census::of(&table.columns[j], rows).sketched(), is_category, is_named)
                };
                schema.columns = columns::categorical(fields, table)?.into_iter().enumerate().map(column).collect();
                return Ok(schema);
            }
            (Some(table), Some(roles)) => {
                columns::refuse_strays(fields, table, roles.columns.iter().map(|column| &column.feature.role))?;
                let gaps = rows::Gaps::of(fields, table, &roles.features(), policy(fields, table)?, &mut values)?;
                let kept = gaps.leave_out(&mut values);
                schema.rows = kept.iter().filter(|&&kept| kept).count();
                schema.columns.clone_from(&roles.columns);
                for (Column { feature, cells, evidence, .. }, column) in
                    schema.columns.iter_mut().zip(table.columns.iter())
                {
                    feature.role.learn(column, &kept);
                    (*cells, *evidence) = (feature.role.seen(column, &kept), None);
                }
            }
            (None, _) => {}
        }
        if schema.rows > 0 && ["binomial", "multinomial"].contains(&fields.choice(FAMILY)?) {
            match values.get("y") {
                Some(Value::Array(y)) if let Some(words) = y.to_strings() => schema.words = words,
                _ => schema.numbers = fields.with_values(&values).reals("y", None, Range::ANY)?.unwrap_or_default(),
            }
        }
        Ok(schema.with_distinct_labels())
    }

    /// One more than a family takes is enough to refuse them, or to show that they are shares.
    fn with_distinct_labels(mut self) -> Self {
        self.numbers.sort_unstable_by(f64::total_cmp);
        self.numbers.dedup();
        self.numbers.truncate(MOST_CLASSES + 1);
        self.words.sort_unstable();
        self.words.dedup();
        self.words.truncate(MOST_CLASSES + 1);
        self
    }

    /// Whether `A` is a table, which is read twice.
    pub fn is_table(&self) -> bool {
        !self.columns.is_empty()
    }

    /// Of these rows and the `next` ones.
    pub fn merged(mut self, next: Self) -> Result<Self> {
        let names = |schema: &Self| Vec::from_iter(schema.columns.iter().map(|column| column.feature.name.clone()));
        if self.width != next.width || names(&self) != names(&next) {
            return Err(Error::invalid("problem.A", "has other columns in some blocks than in others"));
        }
        for (own, other) in self.columns.iter_mut().zip(next.columns) {
            if let (Some((census, is_category)), Some((more, _))) = (own.evidence.take(), other.evidence) {
                *own = Column::judged(other.feature.name, census.merged(more), is_category, self.is_named);
            } else {
                own.cells += other.cells;
                pool(&mut own.feature.role, other.feature.role, other.cells as f64 / own.cells.max(1) as f64);
            }
        }
        self.numbers.extend(next.numbers);
        self.words.extend(next.words);
        Ok(Self { rows: self.rows + next.rows, given_rows: self.given_rows + next.given_rows, ..self }
            .with_distinct_labels())
    }

    fn features(&self) -> Vec<Feature> {
        self.columns.iter().map(|column| column.feature.clone()).collect()
    }

    pub(crate) fn labels(&self) -> Option<Array> {
        match (self.words.len(), self.numbers.len()) {
            (0, 0) => None,
            (0, _) => Some(self.numbers.clone().into()),
            (count, _) => Some(Array::new(vec![count], Entries::Text(self.words.clone().into()))),
        }
    }

    /// The fields of one block, with `A` in numbers and without the rows that are left out.
    pub(crate) fn encode(&self, fields: &Fields) -> Result<Values> {
        let (mut values, features) = (fields.values().clone(), self.features());
        if let Some(table) = table_of(fields)? {
            let kept =
                rows::Gaps::of(fields, &table, &features, policy(fields, &table)?, &mut values)?.leave_out(&mut values);
            encode_rows(fields, &table, &features, &kept, &mut values)?;
        }
        Ok(values)
    }

    /// An `A` of zeros and a `y`, which show the columns and every label.
    pub(crate) fn stand_ins(&self) -> Result<(Array, Array)> {
        let y = self.labels().unwrap_or_else(|| vec![1.0].into());
        let names = self.is_table().then(|| encoding::labels(&self.features()));
        let n = names.as_ref().map_or(self.width, |names| names.len());
        if self.rows == 0 {
            return Err(Error::invalid("problem.A", "has no row without a missing cell; set missing to mean"));
        } else if n == 0 {
            return Err(Error::invalid("problem.A", format!("has no column to fit; {}", self.notes().join("; "))));
        }
        let zeros = Storage::Sparse(Csc::from_triplets(n, &[], &[], &[]));
        let is_labelled =
            self.is_named || self.columns.iter().any(|column| !matches!(column.feature.role, Role::Number { .. }));
        Ok((Array::new(vec![y.size(), n], Entries::Real(zeros)).with_labels(1, names.filter(|_| is_labelled)), y))
    }

    /// The fields, with what is given for a column of the table repeated for each of its levels.
    pub(crate) fn spread(&self, fields: &Fields) -> Values {
        let mut values = fields.values().clone();
        if self.is_table() {
            columns::spread(fields, &self.features(), &mut values);
        }
        values
    }

    fn notes(&self) -> Vec<String> {
        columns::explain(self.columns.iter().map(|column| (&column.feature, column.note)))
    }

    /// Tells `solution` what became of the table, and returns a model that lacks only its coefficients.
    pub(crate) fn model(&self, family: &str, solution: &mut Solution) -> SavedRegression {
        if self.is_table() {
            let lost = Some(self.given_rows - self.rows).filter(|&lost| lost > 0);
            let lost =
                lost.map(|lost| format!("left out {} of {} for a missing cell", counted(lost, "row"), self.given_rows));
            let has_gaps = |column: &&Column| column.feature.role.width() > 0 && column.cells < self.rows;
            let filled =
                Vec::from_iter(self.columns.iter().filter(has_gaps).map(|column| format!("{:?}", column.feature.name)));
            let filled =
                (!filled.is_empty()).then(|| format!("missing cells are filled with the mean, in {}", listed(filled)));
            solution.warnings.splice(0..0, self.notes().into_iter().chain(lost).chain(filled));
            describe(&self.features(), self.rows, solution);
        }
        SavedRegression {
            columns: self.features(),
            ..SavedRegression::new(family, self.has_offset, self.is_named, self.width)
        }
    }
}

/// Blends what was learnt of other cells, which are `share` of all, into `role`.
fn pool(role: &mut Role, other: Role, share: f64) {
    match (role, other) {
        (Role::Number { mean }, Role::Number { mean: other }) | (Role::Date { mean }, Role::Date { mean: other }) => {
            *mean += share * (other - *mean);
        }
        (Role::Category { levels, shares }, Role::Category { levels: more, shares: of_more }) => {
            let mut all = BTreeMap::new();
            levels.drain(..).zip(shares.drain(..)).for_each(|(level, own)| _ = all.insert(level, (1.0 - share) * own));
            more.into_iter().zip(of_more).for_each(|(level, own)| *all.entry(level).or_default() += share * own);
            let mut all = Vec::from_iter(all);
            // A column of numbers has its levels in their order.
            if all.iter().all(|(level, _)| level.parse::<f64>().is_ok()) {
                let value = |level: &str| level.parse::<f64>().unwrap_or_default();
                all.sort_by(|a, b| value(&a.0).total_cmp(&value(&b.0)));
            }
            (*levels, *shares) = all.into_iter().unzip();
        }
        _ => {}
    }
}
