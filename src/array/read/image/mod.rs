//! Pictures as arrays of levels, on the file's own scale.
//!
//! One picture is a grey matrix, with a second member if it has colour. Several are grey frames × height × width.

mod gif;
mod jpeg;
mod orientation;
mod pgm;
mod png;
mod raster;
mod tiff;

pub(super) use self::pgm::has_header as has_pgm_header;
use self::raster::Model;
pub(super) use self::raster::{Raster, append};
use super::input::Input;
use super::reading::{Reading, contained};
use crate::array::dataset::{COLOUR, Member};
use crate::array::detected::FileFormat;
use crate::array::error::{Error, Result};
use crate::array::scalar::Scalar;

pub(crate) const GREY_NOTE: &str = "colour is read as grey: 0.299 R + 0.587 G + 0.114 B, rounded";

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    members(&decode(reading.detected.format, input, reading)?, reading)
}

pub(super) fn members(frames: &[Raster], reading: &mut Reading) -> Result<Vec<Member>> {
    let Some(first) = frames.first() else { return Err(Error::unreadable("the file holds no picture")) };
    if frames.iter().any(Raster::has_colour) {
        reading.note(GREY_NOTE);
    }
    if frames.iter().any(Raster::has_opacity) {
        reading.note("opacity is left out");
    }
    if frames.iter().any(|frame| frame.model == Model::Cmyk) {
        reading.note("CMYK is turned into RGB with no colour profile");
    }
    if frames.iter().any(|frame| !frame.orientation.is_upright()) {
        reading.note("the picture is turned as its EXIF orientation says");
    }
    let ([height, width], count) = (first.shape(), frames.len());
    let mut grey = vec![0.0; count * height * width];
    for (i, j) in places(height, width) {
        let levels = &mut grey[(i + j * height) * count..][..count];
        levels.iter_mut().zip(frames).for_each(|(level, frame)| *level = frame.grey(i, j));
    }
    let shape = if count == 1 { vec![height, width] } else { vec![count, height, width] };
    let colour = if count == 1 && first.has_colour() { colour(first, reading) } else { None };

    reading.detected.bits = first.sample.plain_bits();
    reading.detected.range = match reading.detected.bits {
        Some(_) => Some([0.0, first.sample.white()]),
        None => extent(colour.as_ref().unwrap_or(&grey)),
    };
    let colour = colour.map(|levels| Member::named(COLOUR, f64::dense(vec![height, width, 3], levels)));
    Ok([f64::dense(shape, grey).into()].into_iter().chain(colour).collect())
}

/// Frames that are all alike in shape and depth.
pub(super) fn decode(format: FileFormat, input: &mut Input, reading: &mut Reading) -> Result<Vec<Raster>> {
    contained(|| match format {
        FileFormat::Png => Ok(vec![png::read(input, reading)?]),
        FileFormat::Jpeg => Ok(vec![jpeg::read(input, &mut reading.budget)?]),
        FileFormat::Pgm => Ok(vec![pgm::read(input, &mut reading.budget)?]),
        FileFormat::Tiff => tiff::read(input, reading),
        FileFormat::Gif => gif::read(input, &mut reading.budget),
        _ => Err(Error::unreadable("the file is no picture")),
    })
}

/// By rows, as the pixels lie.
fn places(height: usize, width: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..height).flat_map(move |i| (0..width).map(move |j| (i, j)))
}

/// A picture whose grey fits the size limit is not refused for its colour.
fn colour(picture: &Raster, reading: &mut Reading) -> Option<Vec<f64>> {
    let [height, width] = picture.shape();
    let mut levels = reading.budget.zeros(height * width * 3).map_err(|error| reading.leave_out(COLOUR, error)).ok()?;
    for (i, j) in places(height, width) {
        for (channel, level) in picture.rgb(i, j).into_iter().enumerate() {
            levels[i + (j + channel * width) * height] = level;
        }
    }
    Some(levels)
}

fn extent(levels: &[f64]) -> Option<[f64; 2]> {
    let finite = levels.iter().copied().filter(|level| level.is_finite());
    Some([finite.clone().reduce(f64::min)?, finite.reduce(f64::max)?]).filter(|[low, high]| low < high)
}
