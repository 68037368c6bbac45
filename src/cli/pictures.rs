//! Saving the outputs that are pictures, on the scale of the picture that went in.

use std::io::{Seek, Write};

use serde_json::Value as Json;

use super::source::Source;
use crate::array::{self, Description, Format, Range, ReadLimits, ReadOptions, Selector};
use crate::failure::Result;
use crate::solver::Array;
use crate::solver::data::{Entries, Storage};

/// The image, where `x` holds its coefficients in a basis.
pub(super) const SIGNAL: &str = "signal";
/// The sparse part of a video. It is a difference, of either sign, so its picture shows its size.
const FOREGROUND: &str = "S";

/// What is black and white in a saved picture.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    range: Range,
    /// Whether a TIFF keeps the values as they are, since the input had floats or signed or long integers.
    keeps_values: bool,
}

impl From<Range> for Scale {
    fn from(range: Range) -> Self {
        Self { range, keeps_values: false }
    }
}

impl Scale {
    /// `None` unless the file was a picture.
    pub fn of(description: &Description) -> Option<Self> {
        let detected = description.detected.as_ref()?;
        let [low, high] = detected.range?;
        Some(Self { range: Range::new(low, high)?, keeps_values: detected.bits.is_none() })
    }

    /// The format that loses none of the input's depth or frames.
    pub fn format_for(self, output: &Json) -> Format {
        if self.keeps_values || is_video(output) { Format::Tiff } else { Format::Png }
    }

    /// The output `name`, as it is to be shown.
    pub fn fetch(name: &str, source: &Source) -> Result<Array> {
        let array = through_npy(|file| source(name, Format::Npy, file))?;
        Ok(match reals(&array).filter(|_| name == FOREGROUND) {
            Some(values) => dense(array.shape().to_vec(), values.iter().map(|value| value.abs())),
            None => array,
        })
    }

    pub fn write(self, array: &Array, format: Format, out: &mut dyn Write) -> Result<()> {
        let range = (format != Format::Tiff || !self.keeps_values).then_some(self.range);
        Ok(array::write_in_range(array, format, range, out)?)
    }
}

/// The id of the array that `problem` is to explain.
pub(super) fn input_of(problem: &Json) -> Option<&str> {
    problem["y"]["id"].as_str().or(problem["Y"]["id"].as_str())
}

/// Whether the output `name` is in the units of the input, and has the shape of a picture or a video.
pub(super) fn is_picture(name: &str, outputs: &Json) -> bool {
    let is_like_input = matches!(name, SIGNAL | FOREGROUND | "L") || name == "x" && outputs[SIGNAL].is_null();
    is_like_input && outputs[name]["shape"].get(1).is_some()
}

pub(super) fn is_video(output: &Json) -> bool {
    output["shape"].get(2).is_some_and(|length| length != 3)
}

/// Of a real video.
pub(super) fn frames(video: &Array) -> Option<impl ExactSizeIterator<Item = Array>> {
    let (values, &[count, height, width]) = (reals(video)?, video.shape()) else { return None };
    Some((0..count).map(move |k| dense(vec![height, width], values.iter().copied().skip(k).step_by(count))))
}

/// The array that `write` writes as `.npy`.
pub(super) fn through_npy(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<Array> {
    let mut file = tempfile::tempfile()?;
    write(&mut file)?;
    file.rewind()?;
    let dataset = array::read(array::Source::File(&file), &ReadOptions::default(), &ReadLimits::default())?;
    Ok(dataset.select(&Selector::default())?)
}

/// By columns, if the array is real and dense.
pub(super) fn reals(array: &Array) -> Option<&[f64]> {
    match array.entries() {
        Entries::Real(Storage::Dense(values)) => Some(values),
        _ => None,
    }
}

pub(super) fn dense(shape: Vec<usize>, values: impl Iterator<Item = f64>) -> Array {
    Array::new(shape, Entries::Real(Storage::Dense(values.collect())))
}
