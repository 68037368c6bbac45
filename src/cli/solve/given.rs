//! From the flags and files of `pursuit solve KIND` to a job.

use std::path::Path;

use clap::ArgMatches;
use serde_json::{Map, Value as Json, json};

use super::files::Files;
use super::flags::{blame, long, set};
use super::reference::Reference;
use super::restore::{self, Restore};
use crate::cli::model;
use crate::cli::text::items;
use crate::failure::{Failure, Result};
use crate::solver::request::{Field, Form, Kind};

/// The flags that select from the first file.
pub(super) const SELECTORS: [(&str, &str); 3] = [
    ("columns", "Take only these columns of FILE: names, or indices from 0, between commas"),
    ("except", "Leave these columns of FILE out"),
    ("triplets", "Read FILE as a sparse matrix: the columns of its row ids, column ids and values"),
];

pub(super) const CATEGORICAL: &str = "categorical";

/// The fields that bare file names stand for, in order: the required arrays, or else the optional ones. A shape is an
/// array, but nobody keeps one in a file; and a model is no array.
pub(super) fn file_fields(kind: &Kind) -> impl Iterator<Item = &'static Field> + use<> {
    let is_array = |field: &&Field| {
        matches!(field.form, Form::Array | Form::Operator) && !matches!(field.name, "shape" | model::NAME)
    };
    let some_is_required = kind.all_fields().filter(is_array).any(|field| field.required);
    kind.all_fields().filter(is_array).filter(move |field| field.required == some_is_required)
}

/// Whether one table can hold both `y` and the matrix.
pub(super) fn takes_target(kind: &Kind) -> bool {
    file_fields(kind).map(|field| field.name).skip(1).eq(["y"])
}

pub(super) struct Given {
    pub kind: &'static Kind,
    pub matches: ArgMatches,
}

impl Given {
    pub fn request(&self, files: &mut Files) -> Result<Json> {
        let restore = (self.kind.name == restore::KIND).then_some(Restore(&self.matches));
        files.takes_colour = restore.as_ref().is_some_and(Restore::takes_colour);
        let paths = self.matches.try_get_many::<String>("files").ok().flatten().into_iter().flatten();
        let bare = paths.map(|path| files.open(path)).collect::<Result<Vec<_>>>()?;
        let mut problem = Map::from_iter([("kind".into(), self.kind.name.into())]);
        // The columns of the first file that other fields take.
        let mut taken = Vec::new();
        for field in self.kind.all_fields() {
            let value = match (self.names_in_first_file(field), bare.first()) {
                (Some(names), Some(first)) => {
                    let picked = first.pick(names).json;
                    taken.extend(items(&picked["columns"]).cloned());
                    Ok(Some(picked))
                }
                (Some(_), None) => Err(Failure::invalid("FILE", "is needed for :NAMES to refer to")),
                (None, _) => self.value(field, files),
            };
            let value = value.map_err(|failure| blame(field.name, failure))?;
            problem.extend(value.map(|value| (field.name.into(), value)));
        }

        self.assign(&bare, taken, &mut problem)?;
        self.list_categorical(bare.first(), &mut problem)?;
        restore.map_or(Ok(()), |restore| restore.apply(&mut problem, files))?;
        let mut request = json!({"problem": problem});
        set(&mut request, &["solver", "method"], json!(self.text("method")));
        Ok(request)
    }

    /// Gives the `bare` files to the fields that no flag has set.
    fn assign(&self, bare: &[Reference], mut taken: Vec<Json>, problem: &mut Map<String, Json>) -> Result<()> {
        let open = Vec::from_iter(file_fields(self.kind).filter(|field| !problem.contains_key(field.name)));
        if bare.len() > open.len() && !bare.iter().all(Reference::is_archive) {
            let names = Vec::from_iter(open.iter().map(|field| field.name)).join(", ");
            let wanted = if open.is_empty() { "none".into() } else { format!("only those of {names}") };
            return Err(Failure::invalid("FILE", format!("there are too many; with these flags, give {wanted}")));
        }
        for (k, &Field { name, required, .. }) in open.into_iter().enumerate() {
            if let Some(mut array) = bare_array(bare, k, name) {
                if k == 0 {
                    self.select(&mut array, std::mem::take(&mut taken))?;
                }
                problem.insert(name.into(), array.json);
            } else if required {
                let target = if name == "y" && takes_target(self.kind) { "--target with its column, " } else { "" };
                let detail = format!("is required; give {target}its FILE, or --{} with an array", long(name));
                return Err(Failure::invalid(name, detail));
            }
        }
        // Such as the cones of an SDPA file.
        for field in self.kind.all_fields().filter(|field| field.required && field.form == Form::Structure) {
            if let Some(archive) = bare.first().filter(|file| file.is_archive() && file.has_member(field.name)) {
                problem.entry(field.name).or_insert(archive.pick(field.name).json);
            }
        }
        Ok(())
    }

    /// `--categorical a,b` names columns of the first file, as the selectors do.
    fn list_categorical(&self, first: Option<&Reference>, problem: &mut Map<String, Json>) -> Result<()> {
        let Some(names) = self.text(CATEGORICAL).filter(|_| !problem.contains_key(CATEGORICAL)) else { return Ok(()) };
        let names = names.strip_prefix(':').unwrap_or(names);
        let columns = match (first, problem.get("A")) {
            (Some(file), Some(a)) if a["id"] == file.json["id"] => {
                let file =
                    a["name"].as_str().filter(|_| file.is_archive()).map_or(file.clone(), |name| file.pick(name));
                let within = file.columns(names).into_iter().map(|column| file.column_within(a, column));
                let absent = || Failure::invalid("--categorical", "names a column that is left out of A");
                within.collect::<Option<Vec<_>>>().ok_or_else(absent)?
            }
            _ => {
                names.split(',').map(|name| name.trim().parse::<u64>().map_or(name.trim().into(), Json::from)).collect()
            }
        };
        problem.insert(CATEGORICAL.into(), columns.into());
        Ok(())
    }

    /// Rewrites a `problem.lambda_ratio` at fault as `--lambda-ratio`, and a field that came from a file as its name.
    pub fn name_the_flag(&self, mut failure: Failure) -> Failure {
        failure.field = failure.field.map(|path| {
            let Some((section @ ("problem" | "solver"), rest)) = path.split_once('.') else { return path };
            match rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len())) {
                ("options", option) => format!("--option {}", option.trim_start_matches('.')),
                ("A", _) if self.kind.name == restore::KIND && self.text("kernel").is_some() => "--kernel".into(),
                ("y", _) if self.text("target").is_some() => "--target".into(),
                (name, _) if file_fields(self.kind).any(|f| f.name == name) && self.text(name).is_none() => name.into(),
                (name, within) if section == "problem" => format!("--{}{within}", long(name)),
                (name, _) => format!("--{}", long(name)),
            }
        });
        failure
    }

    fn text(&self, flag: &str) -> Option<&str> {
        self.matches.try_get_one::<String>(flag).ok().flatten().map(String::as_str)
    }

    fn names_in_first_file(&self, field: &Field) -> Option<&str> {
        let target = self.text("target").filter(|_| field.name == "y");
        target.or_else(|| self.text(field.name).filter(|_| field.name != CATEGORICAL)?.strip_prefix(':'))
    }

    fn value(&self, field: &Field, files: &mut Files) -> Result<Option<Json>> {
        let is_word = |text: &str| text.chars().all(|c| c.is_alphanumeric() || c == '_') && !Path::new(text).is_file();
        Ok(match (field.form, self.text(field.name)) {
            (Form::Number | Form::Integer, _) => self.matches.get_one::<f64>(field.name).map(|value| json!(value)),
            (Form::Boolean, _) => self.matches.get_one::<bool>(field.name).map(|value| json!(value)),
            (_, None) => None,
            (_, Some(text)) if field.name == model::NAME => Some(files.model(text)?),
            // Names are read once `A` is known.
            (_, Some(text)) if field.name == CATEGORICAL && !text.starts_with('[') => None,
            (Form::Choice, Some(text)) => Some(text.into()),
            (Form::Structure, Some(text)) if is_word(text) || text.parse::<f64>().is_ok() => {
                Some(serde_json::from_str(text).unwrap_or_else(|_| text.into()))
            }
            (_, Some(text)) => Some(files.array(text)?),
        })
    }

    fn select(&self, array: &mut Reference, mut left_out: Vec<Json>) -> Result<()> {
        for (selector, _) in SELECTORS {
            match (selector, self.text(selector).map(|names| array.columns(names))) {
                ("except", Some(columns)) => left_out.extend(columns),
                (_, Some(columns)) => array.json[selector] = columns.into(),
                (_, None) => {}
            }
        }
        let is_left_out = |column: &&Json| left_out.iter().any(|other| array.is_same_column(column, other));
        if let Some(column) = array.json.get("columns").into_iter().flat_map(items).find(is_left_out) {
            return Err(Failure::invalid("--columns", format!("{column} is given to another flag too; leave it out")));
        }
        if !left_out.is_empty() && array.json.get("columns").or(array.json.get("triplets")).is_none() {
            array.json["except"] = left_out.into();
        }
        Ok(())
    }
}

/// File `k`, or the member of a lone archive that is named after the field. LIBSVM and many others call `A` `X`.
fn bare_array(bare: &[Reference], k: usize, field: &str) -> Option<Reference> {
    let archive = bare.get(if bare.len() == 1 { 0 } else { k }).filter(|file| file.is_archive());
    let names = [field].into_iter().chain((field == "A").then_some("X"));
    let member = archive.and_then(|file| Some(file.pick(names.into_iter().find(|name| file.has_member(name))?)));
    member.or_else(|| bare.get(k).cloned())
}
