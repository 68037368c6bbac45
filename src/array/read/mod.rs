//! Files as datasets.

mod archive;
mod arff;
mod binary;
mod budget;
mod encoding;
mod frame_names;
mod frames;
mod geo;
mod image;
mod input;
mod json;
mod libsvm;
mod lines;
mod long_double;
mod mat;
mod mtx;
mod npy;
mod npz;
mod options;
mod parquet;
mod reading;
mod recognise;
mod sdpa;
mod shape;
mod sparse;
mod table;
mod typed;
mod xlsx;

use self::budget::Budget;
pub(crate) use self::budget::ReadLimits;
pub(crate) use self::frame_names::is_picture_name;
pub(crate) use self::image::GREY_NOTE;
use self::input::Input;
pub(crate) use self::input::Source;
pub(crate) use self::options::ReadOptions;
use self::reading::{Reading, contained};
use super::dataset::{Dataset, Member};
use super::detected::{Detected, FileFormat};
use super::error::{Error, Result};

/// Reads a file, whose format is recognised from its content unless `options` name it.
pub(crate) fn read(source: Source, options: &ReadOptions, limits: &ReadLimits) -> Result<Dataset> {
    let mut reading = Reading { options, budget: Budget::new(limits), detected: Detected::default() };
    let mut input = archive::unpack(Input::open(source)?, &mut reading)?;
    if input.len() == 0 {
        return Err(Error::unreadable("the file is empty").perhaps_mangled());
    }
    let mut format = match options.format {
        Some(format) => Some(format),
        None => recognise::binary(&mut input)?,
    };
    if format.is_none_or(FileFormat::is_text) {
        input = encoding::to_utf8(input, &mut reading)?;
        format = Some(format.map_or_else(|| recognise::text(&mut input), Ok)?);
    }
    reading.detected.format = format.unwrap_or_default();
    let members = members(&mut input, &mut reading)?;
    if members.is_empty() {
        let causes = reading.detected.notes.iter().map(|note| format!("; {note}")).collect::<String>();
        return Err(Error::unreadable(format!("the file holds no array of numbers{causes}")));
    }
    Ok(Dataset { members, detected: Some(reading.detected) })
}

fn members(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    let length = input.len();
    let array = match reading.detected.format {
        FileFormat::Csv => return Ok(vec![table::read(input, reading)?]),
        FileFormat::Arff => return Ok(vec![arff::read(input, reading)?]),
        FileFormat::Geo => return Ok(vec![geo::read(input, reading)?]),
        FileFormat::Parquet => return contained(|| parquet::read(input, reading)),
        FileFormat::Npz => return npz::read(input, reading),
        FileFormat::Mat => return mat::read(input, reading),
        FileFormat::Libsvm => return libsvm::read(input, reading),
        FileFormat::Sdpa => return sdpa::read(input, reading),
        FileFormat::Xlsx => return contained(|| xlsx::read(input, reading)),
        FileFormat::Npy => npy::Header::read(input)?.array(input, length, &mut reading.budget),
        FileFormat::Mtx => mtx::read(input, length, &mut reading.budget),
        FileFormat::Json => json::read(input, &mut reading.budget),
        FileFormat::Png | FileFormat::Jpeg | FileFormat::Pgm | FileFormat::Tiff | FileFormat::Gif => {
            return image::read(input, reading);
        }
        FileFormat::Frames => return frames::read(input, reading),
    };
    Ok(vec![array?.into()])
}
