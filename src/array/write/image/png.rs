//! PNG. With no range, whole numbers up to 65535 are written as they are, and anything else is stretched.

use std::io::{self, Write};

use png::{BitDepth, ColorType};

use super::picture::Picture;
use super::range::Range;
use crate::solver::Array;

pub(in crate::array::write) fn write(array: &Array, range: Option<Range>, out: &mut dyn Write) -> io::Result<()> {
    let picture = Picture::new(array);
    let range = range.unwrap_or_else(|| picture.own_range().unwrap_or_else(|extent| extent));
    let mut encoder = png::Encoder::new(out, picture.width as u32, picture.height as u32);
    encoder.set_color(if picture.channels == 3 { ColorType::Rgb } else { ColorType::Grayscale });
    encoder.set_depth(if range.is_deep() { BitDepth::Sixteen } else { BitDepth::Eight });
    let mut image = encoder.write_header()?;
    let mut stream = image.stream_writer()?;
    let mut row = Vec::new();
    for i in 0..picture.height {
        row.clear();
        let levels = picture.row(0, i).map(|value| range.level(value));
        match range.is_deep() {
            true => row.extend(levels.flat_map(u16::to_be_bytes)),
            false => row.extend(levels.map(|level| level as u8)),
        }
        stream.write_all(&row)?;
    }
    stream.finish()?;
    Ok(image.finish()?)
}
