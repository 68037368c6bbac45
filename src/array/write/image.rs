//! A real matrix as a grey PNG.
//!
//! Whole numbers from 0 to 255, or to 65535, are written as they are. Anything else is stretched from its least
//! entry, black, to its greatest, white. A missing entry is black.

use std::io::{self, Write};

use super::entry;
use crate::solver::Array;
use crate::solver::data::Entries;

pub(super) fn write(array: &Array, out: &mut dyn Write) -> io::Result<()> {
    let (Entries::Real(storage), (height, width)) = (array.entries(), array.matrix_shape()) else {
        return Err(io::ErrorKind::Unsupported.into());
    };
    let pixels = || (0..height).flat_map(|i| (0..width).map(move |j| entry(storage, height, i, j)));
    let (least, greatest, is_whole) = pixels()
        .filter(|value| value.is_finite())
        .fold((f64::INFINITY, f64::NEG_INFINITY, true), |(least, greatest, is_whole), value| {
            (least.min(value), greatest.max(value), is_whole && value.fract() == 0.0)
        });
    let is_exact = is_whole && least >= 0.0 && greatest <= 65535.0;
    let is_deep = is_exact && greatest > 255.0;
    // Halving first keeps the range finite.
    let stretch = |value: f64| (255.0 * ((value / 2.0 - least / 2.0) / (greatest / 2.0 - least / 2.0))).round();

    let mut encoder = png::Encoder::new(out, width as u32, height as u32);
    encoder.set_color(png::ColorType::Grayscale);
    encoder.set_depth(if is_deep { png::BitDepth::Sixteen } else { png::BitDepth::Eight });
    let mut image = encoder.write_header()?;
    let mut stream = image.stream_writer()?;
    let (mut pixels, mut row) = (pixels(), Vec::new());
    for _ in 0..height {
        row.clear();
        for value in pixels.by_ref().take(width) {
            match is_deep {
                true => row.extend((value as u16).to_be_bytes()),
                false => row.push(if is_exact { value } else { stretch(value) } as u8),
            }
        }
        stream.write_all(&row)?;
    }
    stream.finish()?;
    Ok(image.finish()?)
}
