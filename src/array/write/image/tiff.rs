//! TIFF. With no range, whole numbers up to 65535 are written as they are, and anything else as 32-bit floats.

use std::io::{self, BufWriter, Seek, Write};

use tiff::TiffResult;
use tiff::encoder::colortype::{ColorType, Gray8, Gray16, Gray32Float, RGB8, RGB16, RGB32Float};
use tiff::encoder::{TiffEncoder, TiffValue};

use super::picture::Picture;
use super::range::Range;
use crate::solver::Array;

/// A file up to this size is made in memory.
const IN_MEMORY: usize = 1 << 23;

/// Whether every offset, with the directory of each page, fits in 32 bits.
pub(in crate::array::write) fn fits(array: &Array) -> bool {
    (1..1 << 29).contains(&array.size()) && Picture::new(array).frames < 1 << 20
}

pub(in crate::array::write) fn write(array: &Array, range: Option<Range>, out: &mut dyn Write) -> io::Result<()> {
    let picture = Picture::new(array);
    let range = range.or_else(|| picture.own_range().ok().filter(|_| picture.values().all(f64::is_finite)));
    // The encoder goes back to fill in offsets, which `out` does not allow.
    let mut file = tempfile::spooled_tempfile(IN_MEMORY);
    let mut buffer = BufWriter::new(&mut file);
    match (range, picture.channels) {
        (None, 1) => pages::<Gray32Float>(&picture, &mut buffer, |value| value as f32),
        (None, _) => pages::<RGB32Float>(&picture, &mut buffer, |value| value as f32),
        (Some(range), 1) if range.is_deep() => pages::<Gray16>(&picture, &mut buffer, |value| range.level(value)),
        (Some(range), _) if range.is_deep() => pages::<RGB16>(&picture, &mut buffer, |value| range.level(value)),
        (Some(range), 1) => pages::<Gray8>(&picture, &mut buffer, |value| range.level(value) as u8),
        (Some(range), _) => pages::<RGB8>(&picture, &mut buffer, |value| range.level(value) as u8),
    }
    .map_err(io::Error::other)?;
    buffer.into_inner()?.rewind()?;
    io::copy(&mut file, out).map(drop)
}

fn pages<C: ColorType>(picture: &Picture, file: impl Write + Seek, sample: impl Fn(f64) -> C::Inner) -> TiffResult<()>
where
    [C::Inner]: TiffValue,
{
    const STRIP_SAMPLES: usize = 1 << 16;
    let rows = STRIP_SAMPLES.div_ceil(picture.width * picture.channels).min(picture.height);
    let mut encoder = TiffEncoder::new(file)?;
    for frame in 0..picture.frames {
        let mut page = encoder.new_image::<C>(picture.width as u32, picture.height as u32)?;
        page.rows_per_strip(rows as u32)?;
        for top in (0..picture.height).step_by(rows) {
            let strip = (top..picture.height.min(top + rows)).flat_map(|i| picture.row(frame, i));
            page.write_strip(&Vec::from_iter(strip.map(&sample)))?;
        }
        page.finish()?;
    }
    Ok(())
}
