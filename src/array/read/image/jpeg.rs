//! JPEG.

use std::io::BufReader;

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::orientation::Orientation;
use super::raster::{Model, Raster};
use crate::array::error::{Error, Result};
use crate::array::read::budget::Budget;
use crate::array::read::input::Input;

pub(super) fn read(input: &mut Input, budget: &mut Budget) -> Result<Raster> {
    let length = input.len();
    // Unless it is strict, the decoder fills in what a file that was cut short lacks.
    let options = DecoderOptions::default().set_strict_mode(true).set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(BufReader::new(input), options);
    decoder.decode_headers().map_err(Error::damaged)?;
    let (colour, model) = match decoder.input_colorspace() {
        Some(ColorSpace::Luma) => (ColorSpace::Luma, Model::Grey),
        _ => (ColorSpace::RGB, Model::Rgb),
    };
    decoder.set_options(options.jpeg_set_out_colorspace(colour));
    let (width, height) = decoder.dimensions().unwrap_or_default();
    let orientation = Orientation::from_exif(decoder.exif().map(Vec::as_slice));
    let raster = Raster { height, width, channels: colour.num_components(), model, orientation, ..Raster::default() };
    // A block of 64 pixels takes at least a bit.
    let mut raster = raster.allocate(length, 8 * 64, budget)?;
    decoder.decode_into(&mut raster.pixels).map_err(Error::damaged)?;
    Ok(raster)
}
