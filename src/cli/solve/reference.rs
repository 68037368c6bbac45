//! Choosing members and columns of a file that has been read.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::Value as Json;

use crate::array::Description;
use crate::cli::text::items;

/// A file, or a part of one.
#[derive(Clone)]
pub(super) struct Reference {
    /// `id`, and any selectors.
    pub json: Json,
    pub description: Arc<Description>,
}

impl Reference {
    /// Whether the file holds several arrays, and none is chosen yet.
    pub fn is_archive(&self) -> bool {
        self.description.members.len() > 1 && self.json.get("name").is_none()
    }

    pub fn has_member(&self, name: &str) -> bool {
        self.description.members.iter().any(|member| member.name == name)
    }

    /// A member of an archive, or else some columns.
    pub fn pick(&self, names: &str) -> Self {
        let mut picked = self.clone();
        match self.is_archive() || self.has_member(names) && self.json.get("name").is_none() {
            true => picked.json["name"] = names.into(),
            false => picked.json["columns"] = self.columns(names).into(),
        }
        picked
    }

    /// The names of the columns, if the file gives any.
    fn column_names(&self) -> &[String] {
        let member = self.description.members.iter().find(|member| self.json["name"] == member.name);
        member.map_or(&self.description.columns, |member| &member.columns).as_deref().unwrap_or_default()
    }

    /// A column of the file as a field of the job must give it, where `selected` is what the job takes of the file.
    /// An index counts the file's columns, of which the job may have only some.
    pub fn column_within(&self, selected: &Json, column: Json) -> Option<Json> {
        let Some(index) = column.as_u64() else { return Some(column) };
        if let Some(name) = self.column_names().get(index as usize) {
            return Some(name.as_str().into());
        } else if let Some(columns) = selected["columns"].as_array() {
            return columns.iter().position(|other| *other == column).map(Json::from);
        }
        let left_out = BTreeSet::from_iter(items(&selected["except"]).filter_map(Json::as_u64));
        (!left_out.contains(&index)).then(|| (index - left_out.range(..index).count() as u64).into())
    }

    /// Whether two columns, each a name or an index, are one.
    pub fn is_same_column(&self, a: &Json, b: &Json) -> bool {
        let index = |column: &Json| match column.as_u64() {
            Some(index) => Some(index as usize),
            None => self.column_names().iter().position(|name| column == name),
        };
        a == b || index(a).is_some_and(|a| Some(a) == index(b))
    }

    /// Names between commas. A number is an index, unless a column has it for its name.
    pub fn columns(&self, names: &str) -> Vec<Json> {
        let is_known = |name: &str| self.column_names().iter().any(|known| known == name);
        let column =
            |name: &str| name.parse::<usize>().ok().filter(|_| !is_known(name)).map_or(name.into(), Json::from);
        if is_known(names) { vec![names.into()] } else { names.split(',').map(str::trim).map(column).collect() }
    }
}
