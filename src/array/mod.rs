//! File formats in and out. Everything here is synchronous, and knows nothing of HTTP or SQL.
//!
//! [`read`] turns a user's file into a [`Dataset`], [`stored`] keeps one on disk, [`Dataset::select`] takes an array
//! from it, and [`write`] turns an array back into a file.

mod dataset;
mod description;
mod detected;
mod error;
mod mat_codes;
mod read;
mod scalar;
mod select;
pub(crate) mod stored;
mod strings;
#[cfg(test)]
mod tests;
mod triplets;
mod write;

pub(crate) use dataset::{COLOUR, Dataset};
pub(crate) use description::{Description, Dtype, dtype};
pub(crate) use error::Error;
pub(crate) use read::{GREY_NOTE, ReadLimits, ReadOptions, Source, is_picture_name, read};
pub(crate) use select::Selector;
pub(crate) use write::{Format, Range, to_json, write, write_in_range};
