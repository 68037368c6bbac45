//! What a user may say of a file.

use serde::Deserialize;
use utoipa::IntoParams;

use crate::array::detected::FileFormat;

/// Each option overrides what would be recognised from the content, and is ignored by formats that have no use for it.
#[derive(Debug, Clone, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(crate) struct ReadOptions {
    /// The format of the file.
    #[param(inline)]
    pub format: Option<FileFormat>,
    /// The encoding of a text file, such as `utf-8`, `windows-1251` or `shift_jis`.
    pub encoding: Option<String>,
    /// What stands between the columns of a table: `comma`, `semicolon`, `tab`, `space`, `::`, `none`, or a
    /// punctuation mark.
    pub separator: Option<String>,
    /// The decimal mark: `point` or `comma`. The other may then group thousands.
    pub decimal: Option<String>,
    /// Whether the first row of a table names its columns.
    pub header: Option<bool>,
    /// Whether the first column of a table names its rows.
    pub index: Option<bool>,
    /// The number of lines above a table.
    pub skip: Option<usize>,
    /// The number of rows to leave off the end of a table.
    pub footer: Option<usize>,
    /// Whether an empty row of a table is a row of missing values, and is not passed over.
    pub keep_empty_rows: Option<bool>,
    /// What starts a comment line in a table, or `none`. By default `#`, `%` and `//` do.
    pub comment: Option<String>,
    /// The number of columns of a LIBSVM file, where the last ones may be empty.
    pub features: Option<usize>,
    /// The index of the first column of a LIBSVM file: 0 or 1. By default it is 1, unless the file holds a 0.
    pub first_index: Option<u32>,
}
