//! PGM, and its colour twin PPM.

use std::io::{BufRead, BufReader, Read};

use super::raster::{Model, Raster};
use crate::array::error::{Error, Result};
use crate::array::read::binary::{Primitive, blame, fill};
use crate::array::read::budget::Budget;
use crate::array::read::input::Input;

struct Header {
    is_text: bool,
    raster: Raster,
    maximum: usize,
}

impl Header {
    fn read(input: &mut dyn BufRead) -> Option<Self> {
        let mut magic = [0; 3];
        input.read_exact(&mut magic).ok()?;
        let [b'P', kind @ (b'2' | b'3' | b'5' | b'6'), b' ' | b'\t' | b'\n' | b'\r'] = magic else { return None };
        let (width, height) = (number(input)?, number(input)?);
        let maximum = number(input).filter(|maximum| (1..=65535).contains(maximum))?;
        let (channels, model) = if matches!(kind, b'3' | b'6') { (3, Model::Rgb) } else { (1, Model::Grey) };
        let sample = if maximum > 255 { Primitive::U16 } else { Primitive::U8 };
        let raster = Raster { height, width, channels, model, sample, ..Raster::default() };
        Some(Self { is_text: kind < b'5', raster, maximum })
    }
}

/// The next number past spaces and comments. It takes the one space that ends it.
fn number(input: &mut dyn BufRead) -> Option<usize> {
    let mut value = None::<usize>;
    while let Some(byte) = Read::bytes(&mut *input).next() {
        match byte.ok()? {
            digit @ b'0'..=b'9' => {
                value = Some(value.unwrap_or(0).checked_mul(10)?.checked_add((digit - b'0').into())?)
            }
            b'#' if value.is_none() => {
                _ = Read::bytes(&mut *input).find(|byte| matches!(byte, Ok(b'\n' | b'\r') | Err(_)))?.ok()?
            }
            byte if !byte.is_ascii_whitespace() => return None,
            _ if value.is_some() => break,
            _ => {}
        }
    }
    value
}

pub(in crate::array::read) fn has_header(mut head: &[u8]) -> bool {
    Header::read(&mut head).is_some()
}

pub(super) fn read(input: &mut Input, budget: &mut Budget) -> Result<Raster> {
    let (length, mut input) = (input.len(), BufReader::new(input));
    let Header { is_text, raster, maximum } =
        Header::read(&mut input).ok_or_else(|| Error::unreadable("the file does not start as a PGM image does"))?;
    let mut raster = raster.allocate(length, 1, budget)?;
    if is_text {
        for (k, sample) in raster.pixels.chunks_exact_mut(raster.sample.size()).enumerate() {
            let level = number(&mut input).filter(|&level| level <= maximum).ok_or_else(|| {
                Error::unreadable(format!("sample {k} (from 0) of the image is not a number from 0 to {maximum}"))
            })?;
            sample.copy_from_slice(&(level as u16).to_be_bytes()[2 - sample.len()..]);
        }
    } else {
        fill(&mut input, &mut raster.pixels)?;
    }
    if !input.fill_buf().map_err(blame)?.trim_ascii().is_empty() {
        return Err(Error::unreadable("the file goes on after the pixels that its header promises; send one image"));
    }
    raster.swap_bytes();
    Ok(raster)
}
