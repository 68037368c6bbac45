//! Images as matrices of grey levels, on the file's own scale: 0 to 255, or to 65535 at 16 bits.

use std::io::{BufRead, BufReader, Read};

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::Reading;
use super::binary::{blame, fill};
use super::input::Input;
use super::npy::checked_shape;
use crate::array::error::{Error, Result};
use crate::array::scalar::Scalar;
use crate::solver::Array;

/// How pixels lie in memory: by rows, with samples big-endian. A second or fourth channel is opacity.
struct Raster {
    height: usize,
    width: usize,
    channels: usize,
    sample_size: usize,
}

impl Raster {
    /// Room for the pixels, if the file is long enough for them at its format's best `compression`.
    fn allocate(&self, length: u64, compression: u64, reading: &mut Reading) -> Result<Vec<u8>> {
        let Self { height, width, .. } = *self;
        checked_shape(vec![height, width])?;
        let pixels = height.saturating_mul(width);
        if pixels as u64 > length.saturating_mul(compression) {
            let detail = format!("the header promises {height} × {width} pixels, more than {length} bytes can hold");
            return Err(Error::unreadable(detail));
        }
        reading.budget.charge::<f64>(pixels)?;
        Ok(vec![0; pixels * self.channels * self.sample_size])
    }

    fn to_grey(&self, pixels: &[u8], reading: &mut Reading) -> Array {
        if self.channels > 2 {
            reading.note("colour is read as grey: 0.299 R + 0.587 G + 0.114 B, rounded");
        }
        if self.channels.is_multiple_of(2) {
            reading.note("opacity is left out");
        }
        let mut grey = vec![0.0; self.height * self.width];
        for (k, pixel) in pixels.chunks_exact(self.channels * self.sample_size).enumerate() {
            let sample = |channel: usize| {
                let bytes = &pixel[channel * self.sample_size..][..self.sample_size];
                bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
            };
            // The weights of ITU-R BT.601, in 65536ths.
            let level = match self.channels {
                ..3 => sample(0),
                _ => (19595 * sample(0) + 38470 * sample(1) + 7471 * sample(2) + 32768) >> 16,
            };
            grey[k / self.width + k % self.width * self.height] = level as f64;
        }
        f64::dense(vec![self.height, self.width], grey)
    }
}

pub(super) fn read_png(input: &mut Input, reading: &mut Reading) -> Result<Array> {
    let length = input.len();
    let mut decoder = png::Decoder::new(BufReader::new(input));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut image = decoder.read_info().map_err(Error::damaged)?;
    let ((width, height), (colour, depth)) = (image.info().size(), image.output_color_type());
    let (channels, sample_size) = (colour.samples(), depth as usize / 8);
    let raster = Raster { height: height as usize, width: width as usize, channels, sample_size };
    // Eight pixels to a byte, which deflate shrinks by at most 1032.
    let mut pixels = raster.allocate(length, 8 * 1032, reading)?;
    image.next_frame(&mut pixels).map_err(Error::damaged)?;
    Ok(raster.to_grey(&pixels, reading))
}

pub(super) fn read_jpeg(input: &mut Input, reading: &mut Reading) -> Result<Array> {
    let length = input.len();
    // Unless it is strict, the decoder fills in what a file that was cut short lacks.
    let options = DecoderOptions::default().set_strict_mode(true).set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(BufReader::new(input), options);
    decoder.decode_headers().map_err(Error::damaged)?;
    let colour = match decoder.input_colorspace() {
        Some(ColorSpace::Luma) => ColorSpace::Luma,
        _ => ColorSpace::RGB,
    };
    decoder.set_options(options.jpeg_set_out_colorspace(colour));
    let (width, height) = decoder.dimensions().unwrap_or_default();
    let raster = Raster { height, width, channels: colour.num_components(), sample_size: 1 };
    // A block of 64 pixels takes at least a bit.
    let mut pixels = raster.allocate(length, 8 * 64, reading)?;
    decoder.decode_into(&mut pixels).map_err(Error::damaged)?;
    Ok(raster.to_grey(&pixels, reading))
}

/// The header of a PGM file, or of its colour twin PPM.
struct PgmHeader {
    is_text: bool,
    raster: Raster,
    maximum: usize,
}

impl PgmHeader {
    fn read(input: &mut dyn BufRead) -> Option<Self> {
        let mut magic = [0; 3];
        input.read_exact(&mut magic).ok()?;
        let [b'P', kind @ (b'2' | b'3' | b'5' | b'6'), b' ' | b'\t' | b'\n' | b'\r'] = magic else { return None };
        let (width, height) = (pgm_number(input)?, pgm_number(input)?);
        let maximum = pgm_number(input).filter(|maximum| (1..=65535).contains(maximum))?;
        let channels = if matches!(kind, b'3' | b'6') { 3 } else { 1 };
        let raster = Raster { height, width, channels, sample_size: if maximum > 255 { 2 } else { 1 } };
        Some(Self { is_text: kind < b'5', raster, maximum })
    }
}

/// The next number past spaces and comments. It takes the one space that ends it.
fn pgm_number(input: &mut dyn BufRead) -> Option<usize> {
    let mut value = None::<usize>;
    while let Some(byte) = Read::bytes(&mut *input).next() {
        match byte.ok()? {
            digit @ b'0'..=b'9' => {
                value = Some(value.unwrap_or(0).checked_mul(10)?.checked_add((digit - b'0').into())?)
            }
            b'#' if value.is_none() => _ = input.skip_until(b'\n').ok()?,
            byte if !byte.is_ascii_whitespace() => return None,
            _ if value.is_some() => break,
            _ => {}
        }
    }
    value
}

pub(super) fn has_pgm_header(mut head: &[u8]) -> bool {
    PgmHeader::read(&mut head).is_some()
}

pub(super) fn read_pgm(input: &mut Input, reading: &mut Reading) -> Result<Array> {
    let (length, mut input) = (input.len(), BufReader::new(input));
    let PgmHeader { is_text, raster, maximum } =
        PgmHeader::read(&mut input).ok_or_else(|| Error::unreadable("the file does not start as a PGM image does"))?;
    let mut pixels = raster.allocate(length, 1, reading)?;
    if is_text {
        for (k, sample) in pixels.chunks_exact_mut(raster.sample_size).enumerate() {
            let level = pgm_number(&mut input).filter(|&level| level <= maximum).ok_or_else(|| {
                Error::unreadable(format!("sample {k} (from 0) of the image is not a number from 0 to {maximum}"))
            })?;
            sample.copy_from_slice(&(level as u16).to_be_bytes()[2 - sample.len()..]);
        }
    } else {
        fill(&mut input, &mut pixels)?;
    }
    if !input.fill_buf().map_err(blame)?.trim_ascii().is_empty() {
        return Err(Error::unreadable("the file goes on after the pixels that its header promises; send one image"));
    }
    Ok(raster.to_grey(&pixels, reading))
}
