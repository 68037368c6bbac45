//! Arrays as files.

mod csv;
mod entry;
mod image;
mod json;
mod mat;
mod mtx;
mod numpy;
mod parquet;

use std::io::{BufWriter, Write};
use std::str::FromStr;

use serde::Deserialize;
use utoipa::ToSchema;

use self::image::Picture;
pub(crate) use self::image::Range;
pub(crate) use self::json::to_json;
use super::error::{Error, Result, quoted};
use crate::solver::Array;
use crate::solver::data::Entries;

/// The format of a download.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    Npy,
    Npz,
    Mat,
    Mtx,
    Csv,
    Json,
    Png,
    Parquet,
    #[serde(alias = "tif")]
    Tiff,
}

impl Format {
    pub const ALL: [Self; 9] =
        [Self::Npy, Self::Npz, Self::Mat, Self::Mtx, Self::Csv, Self::Json, Self::Png, Self::Parquet, Self::Tiff];

    pub fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Tiff)
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Npy => "npy",
            Self::Npz => "npz",
            Self::Mat => "mat",
            Self::Mtx => "mtx",
            Self::Csv => "csv",
            Self::Json => "json",
            Self::Png => "png",
            Self::Parquet => "parquet",
            Self::Tiff => "tiff",
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Npy => "application/octet-stream",
            Self::Npz => "application/zip",
            Self::Mat => "application/x-matlab-data",
            Self::Mtx => "text/plain; charset=utf-8",
            Self::Csv => "text/csv; charset=utf-8",
            Self::Json => "application/json",
            Self::Png => "image/png",
            Self::Parquet => "application/vnd.apache.parquet",
            Self::Tiff => "image/tiff",
        }
    }

    /// Refuses an array that this format cannot hold. After this, [`write`] fails only if its writer does.
    pub fn check(self, array: &Array) -> Result<()> {
        let unfit = match self {
            Self::Mat | Self::Mtx | Self::Png | Self::Tiff if matches!(array.entries(), Entries::Text(_)) => "text",
            Self::Mtx | Self::Csv | Self::Parquet if array.shape().len() > 2 => "three dimensions",
            Self::Png | Self::Tiff if array.shape().len() < 2 => "a vector",
            Self::Png if Picture::new(array).frames > 1 => {
                return Err(Error::Unwritable(
                    "png cannot hold three dimensions, but for height × width × 3; ask for tiff or npy".into(),
                ));
            }
            Self::Tiff if array.is_sparse() => "a sparse matrix",
            Self::Tiff if !image::tiff::fits(array) => "an array of this size",
            Self::Parquet if array.is_complex() => "complex numbers",
            Self::Png if !(1..1 << 31).contains(&array.size()) => "a matrix of this size",
            Self::Parquet if !parquet::fits(array) => "so many columns",
            Self::Mat if !mat::fits(array) => "2 GiB or more",
            _ => return Ok(()),
        };
        Err(Error::Unwritable(format!("{} cannot hold {unfit}; ask for npy or json", self.extension())))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let name = if name.eq_ignore_ascii_case("tif") { "tiff" } else { name };
        Self::ALL.into_iter().find(|format| name.eq_ignore_ascii_case(format.extension())).ok_or_else(|| {
            let known = Self::ALL.map(Self::extension).join(", ");
            Error::Unwritable(format!("{} is not a format; the formats are {known}", quoted(name)))
        })
    }
}

/// Streams `array` to `out`, which needs no buffer. A sparse array is never formed densely.
pub(crate) fn write(array: &Array, format: Format, out: impl Write) -> Result<()> {
    write_in_range(array, format, None, out)
}

/// As [`write`], with the values that a picture has for black and white. Other formats take no notice of them.
pub(crate) fn write_in_range(array: &Array, format: Format, range: Option<Range>, out: impl Write) -> Result<()> {
    format.check(array)?;
    let mut out = BufWriter::with_capacity(1 << 16, out);
    match format {
        Format::Npy => numpy::write_npy(array, &mut out),
        Format::Npz => numpy::write_npz(array, &mut out),
        Format::Mat => mat::write(array, &mut out),
        Format::Png => image::png::write(array, range, &mut out),
        Format::Tiff => image::tiff::write(array, range, &mut out),
        Format::Mtx => mtx::write(array, &mut out),
        Format::Csv => csv::write(array, &mut out),
        Format::Parquet => parquet::write(array, &mut out),
        Format::Json => json::write(array, &mut out),
    }?;
    Ok(out.flush()?)
}
