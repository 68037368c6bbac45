//! TIFF and BigTIFF. Each page is a frame.

use std::io::BufReader;

use tiff::decoder::{ChunkType, DecodingSampleType as Type, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use super::orientation::Orientation;
use super::raster::{Model, Raster, append};
use crate::array::error::{Error, Result};
use crate::array::read::binary::{Primitive, blame};
use crate::array::read::budget::Budget;
use crate::array::read::input::Input;
use crate::array::read::reading::Reading;

type Decoder<'a, 'b> = tiff::decoder::Decoder<BufReader<&'a mut Input<'b>>>;

/// Pixels to a byte: eight of one bit, which LZW shrinks by less than 4096.
const COMPRESSION: u64 = 8 * 4096;

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Raster>> {
    let (length, mut limits) = (input.len(), Limits::default());
    // A strip is streamed, whatever its size.
    limits.intermediate_buffer_size = usize::MAX;
    let mut decoder = Decoder::new(BufReader::new(input))?.with_limits(limits);
    let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    let (mut frames, mut stored) = (Vec::new(), 0_u64);
    for page in 1.. {
        // Pages may share their bytes, and tiles reach past the edge, so the work is counted apart from the result.
        stored = stored.saturating_add(stored_pixels(&mut decoder)?);
        if stored > length.saturating_mul(COMPRESSION) {
            return Err(Error::unreadable(format!("the header promises more pixels than {length} bytes can hold")));
        }
        reading.budget.check_expansion(stored.saturating_mul(size_of::<f64>() as u64))?;
        // The lowest bit marks a thumbnail, or a level of a pyramid.
        if decoder.find_tag_unsigned::<u32>(Tag::NewSubfileType)?.is_some_and(|kind| kind & 1 == 1) {
            reading.note(format!("page {page} is left out: it is a smaller copy of another"));
        } else {
            let frame = read_page(&mut decoder, length, &mut reading.budget)?;
            append(&mut frames, frame, &format!("page {page}"), &mut reading.budget)?;
        }
        if !decoder.more_images() {
            break;
        }
        decoder.next_image()?;
    }
    check_imagej(&description, frames.len(), reading)?;
    check_tifffile(&description, &frames, reading)?;
    Ok(frames)
}

fn stored_pixels(decoder: &mut Decoder) -> Result<u64> {
    let (width, height) = decoder.dimensions()?;
    let across = u64::from(decoder.chunk_dimensions().0.max(1));
    Ok(u64::from(width).next_multiple_of(across).saturating_mul(height.into()))
}

fn read_page(decoder: &mut Decoder, length: u64, budget: &mut Budget) -> Result<Raster> {
    let ((width, height), colour, layout) =
        (decoder.dimensions()?, decoder.colortype()?, decoder.image_buffer_layout()?);
    let extra = decoder.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples)?.unwrap_or_default();
    let sample = layout.sample_type.map(Primitive::from).ok_or_else(|| unsupported("its type of sample"))?;
    let (bits, is_planar) = (colour.bit_depth(), layout.planes > 1);
    let model = match colour {
        ColorType::Gray(1 | 2 | 4) if sample == Primitive::U8 => Model::Grey,
        _ if usize::from(bits) != 8 * sample.size() => return Err(unsupported(format!("samples of {bits} bits"))),
        ColorType::Gray(_) => Model::Grey,
        ColorType::Multiband { num_samples: 2, .. } if matches!(extra[..], [1 | 2]) => Model::Grey,
        ColorType::RGB(_) | ColorType::RGBA(_) => Model::Rgb,
        ColorType::CMYK(_) | ColorType::CMYKA(_) if sample.plain_bits().is_some() => Model::Cmyk,
        ColorType::Multiband { num_samples, .. } => return Err(unsupported(format!("{num_samples} bands in a page"))),
        _ => return Err(unsupported("its colour space")),
    };
    // The decoder gets these two wrong.
    let is_tiled = decoder.get_chunk_type() == ChunkType::Tile;
    if is_planar && is_tiled && !height.is_multiple_of(decoder.chunk_dimensions().1) {
        return Err(unsupported("tiles in separate planes"));
    }
    let drops_channels = decoder.find_tag_unsigned(Tag::SamplesPerPixel)?.unwrap_or(1_u16) > colour.num_samples();
    if drops_channels && !is_planar && decoder.find_tag_unsigned(Tag::Predictor)?.unwrap_or(1_u16) > 1 {
        return Err(unsupported("extra channels with a predictor"));
    }
    let raster = Raster {
        height: height as usize,
        width: width as usize,
        channels: colour.num_samples().into(),
        model,
        sample,
        is_planar,
        orientation: Orientation(decoder.get_tag_unsigned(Tag::Orientation).unwrap_or_default()),
        pixels: Vec::new(),
    };
    let mut raster = raster.allocate(length, COMPRESSION, budget)?;
    decoder.read_image_bytes(&mut raster.pixels)?;
    if bits < 8 {
        widen(&mut raster, bits.into());
    }
    Ok(raster)
}

/// Spreads samples of a few bits to a byte each, from 0 to 255 as in a PNG. Going backwards, it needs no second buffer.
fn widen(raster: &mut Raster, bits: usize) {
    let (row_bytes, white) = ((raster.width * bits).div_ceil(8), (1 << bits) - 1);
    for k in (0..raster.pixels.len()).rev() {
        let (i, bit) = (k / raster.width, k % raster.width * bits);
        raster.pixels[k] = ((raster.pixels[i * row_bytes + bit / 8] >> (8 - bits - bit % 8)) & white) * (255 / white);
    }
}

/// ImageJ gives a large stack one page, and flattens channels, slices and times into one run of pages.
fn check_imagej(description: &str, pages: usize, reading: &mut Reading) -> Result<()> {
    let count = |key: &str| description.lines().find_map(|line| line.strip_prefix(key)?.parse::<usize>().ok());
    let Some(images) = count("images=").filter(|_| description.starts_with("ImageJ=")) else { return Ok(()) };
    if images > pages {
        let detail = format!("the ImageJ stack has {images} images, and pages for {pages}; save it as BigTIFF");
        return Err(Error::unreadable(detail));
    }
    if ["channels=", "slices=", "frames="].into_iter().filter(|key| count(key) > Some(1)).count() > 1 {
        reading.note("the channels, slices and times of the hyperstack are all frames, with channels changing fastest");
    }
    Ok(())
}

/// Python's tifffile can give a stack one page too, and by default takes three or four frames for planes of colour.
fn check_tifffile(description: &str, frames: &[Raster], reading: &mut Reading) -> Result<()> {
    let Ok(metadata) = serde_json::from_str::<serde_json::Value>(description) else { return Ok(()) };
    if metadata["truncated"] == true {
        return Err(Error::unreadable("the stack has a page for its first frame only; save it without `truncate`"));
    }
    if metadata["shape"].is_array() && frames.iter().any(|frame| frame.is_planar) {
        reading.note("the file calls its planes colours; if they are frames, save it with photometric='minisblack'");
    }
    Ok(())
}

fn unsupported(what: impl std::fmt::Display) -> Error {
    let mend = "save it as plain grey or RGB, uncompressed or with LZW or Deflate";
    Error::unreadable(format!("this kind of TIFF is not read ({what}); {mend}"))
}

impl From<Type> for Primitive {
    fn from(sample: Type) -> Self {
        match sample {
            Type::U8 => Self::U8,
            Type::U16 => Self::U16,
            Type::U32 => Self::U32,
            Type::U64 => Self::U64,
            Type::I8 => Self::I8,
            Type::I16 => Self::I16,
            Type::I32 => Self::I32,
            Type::I64 => Self::I64,
            Type::F16 => Self::F16,
            Type::F32 => Self::F32,
            Type::F64 => Self::F64,
        }
    }
}

impl From<TiffError> for Error {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) => blame(error),
            TiffError::UnsupportedError(what) => unsupported(what),
            error => Self::damaged(error),
        }
    }
}
