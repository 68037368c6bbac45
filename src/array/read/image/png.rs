//! PNG.

use std::io::BufReader;

use png::{BitDepth, ColorType};

use super::orientation::Orientation;
use super::raster::{Model, Raster};
use crate::array::error::{Error, Result};
use crate::array::read::binary::Primitive;
use crate::array::read::input::Input;
use crate::array::read::reading::Reading;

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Raster> {
    let length = input.len();
    let mut decoder = png::Decoder::new(BufReader::new(input));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut image = decoder.read_info().map_err(Error::damaged)?;
    let ((width, height), (colour, depth)) = (image.info().size(), image.output_color_type());
    let raster = Raster {
        height: height as usize,
        width: width as usize,
        channels: colour.samples(),
        model: match image.info().color_type {
            ColorType::Grayscale | ColorType::GrayscaleAlpha => Model::Grey,
            ColorType::Rgb | ColorType::Rgba => Model::Rgb,
            ColorType::Indexed => Model::Palette,
        },
        sample: if depth == BitDepth::Sixteen { Primitive::U16 } else { Primitive::U8 },
        ..Raster::default()
    };
    // Eight pixels to a byte, which deflate shrinks by at most 1032.
    let mut raster = raster.allocate(length, 8 * 1032, &mut reading.budget)?;
    image.next_frame(&mut raster.pixels).map_err(Error::damaged)?;
    raster.swap_bytes();
    if image.info().animation_control.is_some_and(|animation| animation.num_frames > 1) {
        reading.note("only the first frame of an animated PNG is read; save a video as GIF or TIFF");
    } else {
        // EXIF may follow the pixels, which are whole even if that part is not.
        let _ = image.finish();
    }
    raster.orientation = Orientation::from_exif(image.info().exif_metadata.as_deref());
    Ok(raster)
}
