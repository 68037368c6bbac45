//! What a user may say of a file.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

/// Each option overrides what would be recognised from the content.
#[derive(Debug, Clone, Default, Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(crate) struct ReadOptions {
    /// The format of the file.
    #[param(inline)]
    pub format: Option<FileFormat>,
    /// Whether the first row of a table names its columns.
    pub header: Option<bool>,
}

/// The format of an upload.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FileFormat {
    #[default]
    Csv,
    Npy,
    Mtx,
}
