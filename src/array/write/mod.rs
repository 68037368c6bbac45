//! Arrays as files.

mod csv;
mod json;
mod mtx;
mod numpy;

use std::io::{BufWriter, Write};
use std::str::FromStr;

use serde::Deserialize;
use utoipa::ToSchema;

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
    Mtx,
    Csv,
    Json,
}

impl Format {
    pub const ALL: [Self; 5] = [Self::Npy, Self::Npz, Self::Mtx, Self::Csv, Self::Json];

    pub fn extension(self) -> &'static str {
        match self {
            Self::Npy => "npy",
            Self::Npz => "npz",
            Self::Mtx => "mtx",
            Self::Csv => "csv",
            Self::Json => "json",
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Npy => "application/octet-stream",
            Self::Npz => "application/zip",
            Self::Mtx => "text/plain; charset=utf-8",
            Self::Csv => "text/csv; charset=utf-8",
            Self::Json => "application/json",
        }
    }

    /// Refuses an array that this format cannot hold. After this, [`write`] fails only if its writer does.
    pub fn check(self, array: &Array) -> Result<()> {
        let unfit = match self {
            Self::Mtx if matches!(array.entries(), Entries::Text(_)) => "text",
            Self::Mtx | Self::Csv if array.shape().len() > 2 => "three dimensions",
            _ => return Ok(()),
        };
        Err(Error::Unwritable(format!("{} cannot hold {unfit}; ask for npy or json", self.extension())))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|format| name.eq_ignore_ascii_case(format.extension())).ok_or_else(|| {
            let known = Self::ALL.map(Self::extension).join(", ");
            Error::Unwritable(format!("{} is not a format; the formats are {known}", quoted(name)))
        })
    }
}

/// Streams `array` to `out`, which needs no buffer. A sparse array is never formed densely.
pub(crate) fn write(array: &Array, format: Format, out: impl Write) -> Result<()> {
    format.check(array)?;
    let mut out = BufWriter::with_capacity(1 << 16, out);
    match format {
        Format::Npy => numpy::write_npy(array, &mut out),
        Format::Npz => numpy::write_npz(array, &mut out),
        Format::Mtx => mtx::write(array, &mut out),
        Format::Csv => csv::write(array, &mut out),
        Format::Json => json::write(array, &mut out),
    }?;
    Ok(out.flush()?)
}
