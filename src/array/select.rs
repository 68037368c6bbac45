//! Taking one array from a dataset.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::dataset::{COLOUR, Dataset, Member, TextColumn};
use super::error::{Error, Result, listed, quoted};
use super::scalar::Scalar;
use super::strings::Strings;
use super::triplets;
use crate::solver::Array;
use crate::solver::data::{Buffer, Csc, Entries, Facts, Labels, Storage, Table, table};

/// Which part of an upload to use. `name` goes with any one of the others.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Selector {
    /// Only these columns, in this order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub columns: Option<Vec<Column>>,
    /// All columns but these.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub except: Option<Vec<Column>>,
    /// A member of a `.npz` or `.mat` file, a sheet of a workbook, `X` or `y` of a LIBSVM file, or `colour` of a
    /// picture.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The three columns of a table that hold the row ids, the column ids and the values of a sparse matrix.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub triplets: Option<Vec<Column>>,
}

/// A column, by its index from 0 or by its name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a column is given by its name or by its index from 0")]
pub(crate) enum Column {
    Index(usize),
    Name(String),
}

/// Numbers selected together with text become text, at several times their size. This many is a mistake.
const MAX_NUMBERS_AS_TEXT: usize = 1 << 22;

impl Dataset {
    /// Copies no entries if the columns selected are neighbours and hold numbers.
    pub fn select(&self, selector: &Selector) -> Result<Array> {
        let member = self.member(selector.name.as_deref())?;
        match (member.selected(selector)?, &selector.triplets) {
            (None, _) => member.whole(),
            (Some((columns, name)), None) => member.take(&columns, name),
            (Some((columns, _)), Some(_)) => match columns[..] {
                [row, column, value] => triplets::to_sparse(member, [row, column, value]),
                _ => Err(Error::selector("triplets", "must name three columns: [row, column, value]")),
            },
        }
    }

    /// The selection as a table, if it has a column of text.
    pub fn table(&self, selector: &Selector) -> Result<Option<Table>> {
        let member = self.member(selector.name.as_deref())?;
        let (height, width) = member.numbers.matrix_shape();
        let (Entries::Real(Storage::Dense(numbers)), None, false, ..=2) = (
            member.numbers.entries(),
            &selector.triplets,
            member.text.is_empty() || height == 0,
            member.numbers.shape().len(),
        ) else {
            return Ok(None);
        };
        let chosen = member.selected(selector)?.map_or_else(|| (0..width).collect(), |(columns, _)| columns);
        // A column that says only `None` may be a category to the model that reads it.
        let is_void = |j: usize| numbers[j * height..][..height].iter().all(|number| number.is_nan());
        let needs_words = |text: &&TextColumn| !text.is_numeric || is_void(text.column) || has_long_ids(&text.cells);
        let words = |j: usize| member.text_column(j).filter(needs_words);
        // An inline array is stored with all its cells as text, and the solver tells which of those spell numbers.
        if !chosen.iter().any(|&j| words(j).is_some()) || (member.is_all_text() && member.labels[1].is_none()) {
            return Ok(None);
        }
        let column = |&j: &usize| match words(j) {
            Some(text) => table::Column::words(text.cells.iter(), text.stray.clone()),
            None => table::Column::Numbers(numbers.slice(j * height..(j + 1) * height)),
        };
        Ok(Some(Table { height, columns: chosen.iter().map(column).collect(), labels: member.labels_of(&chosen) }))
    }

    fn member(&self, name: Option<&str>) -> Result<&Member> {
        let names = self.members.iter().map(|member| member.name.as_str());
        match (name, &self.members[..]) {
            (None, [only]) => Ok(only),
            (None, [first, ..]) if first.name.is_empty() => Ok(first),
            (None, _) => {
                let detail = format!("the file holds several arrays; choose one with `name`: {}", listed(names));
                Err(Error::selector("name", detail))
            }
            (Some(COLOUR), [only]) if only.name.is_empty() => {
                Err(Error::selector("name", "the file is not one picture in colour; leave `name` out"))
            }
            (Some(_), [only]) if only.name.is_empty() => {
                Err(Error::selector("name", "the file holds one unnamed array; leave `name` out, or use `columns`"))
            }
            (Some(name), members) => Ok(&members[position(name, names, "array", "name")?]),
        }
    }
}

/// Where `wanted` is among `names`: as spelt, or failing that whatever the case, spaces and underscores.
fn position<'a>(
    wanted: &str,
    names: impl Iterator<Item = &'a str> + Clone,
    noun: &str,
    selector: &'static str,
) -> Result<usize> {
    let plain = |name: &str| name.replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
        names.clone().enumerate().filter(|(_, name)| is_match(name)).map(|(k, _)| k).take(2).collect()
    };
    let mut found = matching(&|name| name == wanted);
    if found.is_empty() {
        let wanted = plain(wanted);
        found = matching(&|name| plain(name) == wanted);
    }
    let detail = match found[..] {
        [only] => return Ok(only),
        [first, second] => format!("{noun}s {first} and {second} are both named {}; be exact", quoted(wanted)),
        _ => format!(
            "no {noun} is named {}; the names are {}",
            quoted(wanted),
            listed(names.filter(|name| !name.is_empty()))
        ),
    };
    Err(Error::selector(selector, detail))
}

impl Member {
    /// The columns, and the selector that names them. `None` is the whole.
    fn selected(&self, selector: &Selector) -> Result<Option<(Vec<usize>, &'static str)>> {
        Ok(Some(match (&selector.columns, &selector.except, &selector.triplets) {
            (None, None, None) => return Ok(None),
            (Some(columns), None, None) => (self.find(columns, "columns")?, "columns"),
            (None, Some(except), None) => {
                let mut dropped = self.find(except, "except")?;
                dropped.sort_unstable();
                ((0..self.numbers.matrix_shape().1).filter(|j| dropped.binary_search(j).is_err()).collect(), "except")
            }
            (None, None, Some(columns)) => (self.find(columns, "triplets")?, "triplets"),
            (_, _, triplets) => {
                let selector = if triplets.is_some() { "triplets" } else { "except" };
                return Err(Error::selector(selector, "give only one of columns, except and triplets"));
            }
        }))
    }

    /// Of the rows, and of these columns.
    fn labels_of(&self, columns: &[usize]) -> [Option<Labels>; 2] {
        let rows = self.labels[0].as_ref().map(|names| names.iter().map(String::from).collect());
        [rows, self.labels[1].as_ref().map(|names| columns.iter().map(|&j| names.get(j).into()).collect())]
    }

    /// The place in the file of the word that the first column of text among `columns` has among numbers.
    fn stray(&self, columns: &[usize]) -> Option<&str> {
        self.text_column(*columns.iter().find(|&&j| self.is_text(j))?)?.stray.as_deref()
    }

    fn find(&self, columns: &[Column], selector: &'static str) -> Result<Vec<usize>> {
        let refuse = |detail: String| Err(Error::selector(selector, detail));
        if self.numbers.shape().len() > 2 {
            return refuse("an array of three dimensions has no columns to select".into());
        }
        let width = self.numbers.matrix_shape().1;
        let find = |column: &Column| match (column, &self.labels[1]) {
            (Column::Index(j), _) if *j < width => Ok(*j),
            (Column::Index(j), _) => {
                Err(Error::selector(selector, format!("there is no column {j}: there are {width}, counted from 0")))
            }
            (Column::Name(name), Some(names)) => position(name, names.iter(), "column", selector),
            (Column::Name(name), None) => {
                let mend = "give an index from 0, or upload the file with ?header=true if its first row holds names";
                Err(Error::selector(
                    selector,
                    format!("no column is named {}, as none has a name; {mend}", quoted(name)),
                ))
            }
        };
        let found = columns.iter().map(find).collect::<Result<Vec<_>>>()?;
        let mut sorted = found.clone();
        sorted.sort_unstable();
        match sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) if selector != "except" => {
                refuse(format!("column {} is given twice", quoted(self.column_name(pair[0]))))
            }
            _ => Ok(found),
        }
    }

    fn whole(&self) -> Result<Array> {
        let array = match self.text.iter().all(|text| text.is_numeric) {
            true => self.numbers.clone(),
            false => {
                let columns: Vec<_> = (0..self.numbers.matrix_shape().1).collect();
                Array::new(self.numbers.shape().to_vec(), self.cells(&columns, "except")?)
                    .with_stray(self.stray(&columns))
            }
        };
        let labels = |axis: usize| self.labels[axis].as_ref().map(|names| names.iter().map(String::from).collect());
        Ok(array.with_labels(0, labels(0)).with_labels(1, labels(1)))
    }

    fn take(&self, columns: &[usize], selector: &'static str) -> Result<Array> {
        if columns.is_empty() {
            return Err(Error::selector(selector, "leaves no column; keep at least one"));
        }
        let height = self.numbers.shape()[0];
        let mut array = match self.numbers.entries() {
            Entries::Real(storage) if !columns.iter().any(|&j| self.is_text(j)) => take(storage, height, columns),
            Entries::Complex(storage) if !columns.iter().any(|&j| self.is_text(j)) => take(storage, height, columns),
            _ => Array::new(vec![height, columns.len()], self.cells(columns, selector)?),
        };
        // What is nowhere in the whole is nowhere in a part.
        let clean = Facts { has_missing: false, has_infinite: false, has_repeats: false };
        if self.numbers.facts() == clean {
            array = array.with_facts(clean);
        }
        let [rows, names] = self.labels_of(columns);
        Ok(array.with_labels(0, rows).with_labels(1, names).with_stray(self.stray(columns)))
    }

    fn cells(&self, columns: &[usize], selector: &'static str) -> Result<Entries> {
        let height = self.numbers.shape()[0];
        let text: Vec<_> = columns.iter().filter(|&&j| self.is_text(j)).map(|&j| self.column_name(j)).collect();
        if (columns.len() - text.len()) * height > MAX_NUMBERS_AS_TEXT {
            let names = listed(text.iter().map(String::as_str));
            return Err(Error::selector(
                selector,
                format!("these columns hold text, not numbers: {names}; leave them out"),
            ));
        }
        Ok(Entries::Text(columns.iter().flat_map(|&j| (0..height).map(move |i| self.cell(i, j))).collect()))
    }
}

/// Whether only their digits tell the cells apart, and each still reads as the number that it is.
fn has_long_ids(cells: &Strings) -> bool {
    let is_plain = |cell: &str| table::is_missing_number(cell) || cell.parse::<i128>().is_ok();
    cells.iter().any(table::is_long_id) && cells.iter().all(is_plain)
}

fn take<T: Scalar>(storage: &Storage<T>, height: usize, columns: &[usize]) -> Array {
    let storage = match storage {
        Storage::Dense(values) => Storage::Dense(gather(values, columns, |j| j * height..(j + 1) * height)),
        Storage::Sparse(Csc { starts, rows, values }) => {
            let range = |j: usize| starts[j]..starts[j + 1];
            let ends = columns.iter().scan(0, |end, &j| {
                *end += range(j).len();
                Some(*end)
            });
            let starts = std::iter::once(0).chain(ends).collect();
            Storage::Sparse(Csc { starts, rows: gather(rows, columns, range), values: gather(values, columns, range) })
        }
    };
    T::array(vec![height, columns.len()], storage)
}

/// The `range` of each of `columns`, end to end.
fn gather<T>(values: &Buffer<T>, columns: &[usize], range: impl Fn(usize) -> Range<usize>) -> Buffer<T>
where
    T: Copy + Send + Sync + 'static,
{
    if columns.windows(2).all(|pair| pair[0] + 1 == pair[1]) {
        return values.slice(range(columns[0]).start..range(columns[columns.len() - 1]).end);
    }
    columns.iter().map(|&j| &values[range(j)]).collect::<Vec<_>>().concat().into()
}
