//! What the service says of an array.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::dataset::{Dataset, Member};
use super::detected::Detected;
use crate::solver::Array;
use crate::solver::data::Entries;

/// What an upload or an output holds. Where it has several members, the fields at the top are those of the first.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Description {
    /// The length of each axis.
    pub shape: Vec<usize>,
    pub dtype: Dtype,
    /// Whether only some entries are stored.
    pub sparse: bool,
    /// The number of entries that a sparse matrix stores.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stored_entries: Option<usize>,
    /// Whether some entry is missing.
    pub has_missing: bool,
    /// Whether the rows have names.
    pub has_row_labels: bool,
    /// The names of the columns, up to the first 10,000.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub columns: Option<Vec<String>>,
    /// The columns that hold text: their names, or else their indices.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub text_columns: Vec<String>,
    /// The arrays that the `name` selector chooses between.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<MemberDescription>,
    /// How the file was read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detected: Option<Detected>,
}

/// A variable, a sheet or another named array within a file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct MemberDescription {
    pub name: String,
    pub shape: Vec<usize>,
    pub dtype: Dtype,
    pub sparse: bool,
    /// The names of the columns, up to the first 10,000.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub columns: Option<Vec<String>>,
}

/// The type of the entries. It is `text` only where no column holds numbers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Dtype {
    Float64,
    Complex128,
    Text,
}

pub(crate) fn dtype(array: &Array) -> Dtype {
    match array.entries() {
        Entries::Real(_) => Dtype::Float64,
        Entries::Complex(_) => Dtype::Complex128,
        Entries::Text(_) => Dtype::Text,
    }
}

const MAX_NAMES: usize = 10_000;

impl Dataset {
    pub fn describe(&self) -> Description {
        let first = &self.members[0];
        let MemberDescription { shape, dtype, sparse, columns, .. } = first.describe();
        let text_columns = first.text.iter().filter(|text| !text.is_numeric).take(MAX_NAMES);
        Description {
            shape,
            dtype,
            sparse,
            stored_entries: sparse.then(|| first.numbers.stored()),
            has_missing: first.numbers.facts().has_missing,
            has_row_labels: first.labels[0].is_some(),
            columns,
            text_columns: text_columns.map(|text| first.column_name(text.column)).collect(),
            members: self.members.iter().filter(|member| !member.name.is_empty()).map(Member::describe).collect(),
            detected: self.detected.clone(),
        }
    }
}

impl Member {
    fn describe(&self) -> MemberDescription {
        MemberDescription {
            name: self.name.clone(),
            shape: self.numbers.shape().to_vec(),
            dtype: if self.is_all_text() { Dtype::Text } else { dtype(&self.numbers) },
            sparse: self.numbers.is_sparse(),
            columns: self.labels[1].as_ref().map(|names| names.iter().take(MAX_NAMES).map(String::from).collect()),
        }
    }
}
