//! What was recognised in a file.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// What was recognised in a file. The query option of the same name overrides a wrong guess.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub(crate) struct Detected {
    pub format: FileFormat,
    /// Whether the file was gzipped.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub gzip: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// What stands between the columns. A space means any run of spaces and tabs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub separator: Option<String>,
    /// The decimal mark.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<String>,
    /// Whether a row was taken as the names of the columns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<bool>,
    /// Whether the first column was taken as the names of the rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<bool>,
    /// The number of titles, comments and empty lines that were passed over.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped_lines: Option<usize>,
    /// The depth of a picture of unsigned whole numbers, if it is 8 or 16.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bits: Option<u8>,
    /// The levels of a picture's black and white: those of its `bits`, or else its least and its greatest.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<f64>>)]
    pub range: Option<[f64; 2]>,
    /// Whatever else was decided or left out.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

/// The format of an upload. `csv` stands for all delimited text, and `frames` for a zip archive of pictures.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FileFormat {
    #[default]
    #[serde(alias = "tsv", alias = "txt")]
    Csv,
    Npy,
    Npz,
    Mat,
    Mtx,
    #[serde(alias = "svmlight")]
    Libsvm,
    Sdpa,
    Xlsx,
    Json,
    Png,
    #[serde(alias = "jpg")]
    Jpeg,
    Pgm,
    Parquet,
    Arff,
    Geo,
    #[serde(alias = "tif")]
    Tiff,
    Gif,
    Frames,
}

impl FileFormat {
    pub(crate) fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Pgm | Self::Tiff | Self::Gif | Self::Frames)
    }

    pub(super) fn is_text(self) -> bool {
        matches!(self, Self::Csv | Self::Mtx | Self::Libsvm | Self::Sdpa | Self::Json | Self::Arff | Self::Geo)
    }
}
