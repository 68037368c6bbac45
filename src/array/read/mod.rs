//! Files as datasets.

mod archive;
mod arff;
mod binary;
mod budget;
mod encoding;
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
mod recognise;
mod sdpa;
mod sparse;
mod table;
mod typed;
mod xlsx;

use std::panic::{AssertUnwindSafe, catch_unwind};

use self::budget::Budget;
pub(crate) use self::budget::ReadLimits;
pub(crate) use self::image::{COLOUR, GREY_NOTE, is_picture_name};
use self::input::Input;
pub(crate) use self::input::Source;
pub(crate) use self::options::{FileFormat, ReadOptions};
use super::dataset::{Dataset, Member};
use super::description::Detected;
use super::error::{Error, Result, quoted};

/// Ends the complaint about a file that `curl -d` may have mangled. The command line leaves it out.
pub(crate) const CURL_ADVICE: &str = "; with curl, send the file as --data-binary @FILE";

/// Reads a file, whose format is recognised from its content unless `options` name it.
pub(crate) fn read(source: Source, options: &ReadOptions, limits: &ReadLimits) -> Result<Dataset> {
    let mut reading = Reading { options, budget: Budget::new(limits), detected: Detected::default() };
    let mut input = archive::unpack(Input::open(source)?, &mut reading)?;
    if input.len() == 0 {
        return Err(Error::unreadable(format!("the file is empty{CURL_ADVICE}")));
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
    let members = reading.members(&mut input)?;
    if members.is_empty() {
        let causes = reading.detected.notes.iter().map(|note| format!("; {note}")).collect::<String>();
        return Err(Error::unreadable(format!("the file holds no array of numbers{causes}")));
    }
    Ok(Dataset { members, detected: Some(reading.detected) })
}

/// What the readers of all formats share.
struct Reading<'a> {
    options: &'a ReadOptions,
    budget: Budget,
    detected: Detected,
}

impl Reading<'_> {
    fn members(&mut self, input: &mut Input) -> Result<Vec<Member>> {
        let length = input.len();
        let array = match self.detected.format {
            FileFormat::Csv => return Ok(vec![table::read(input, self)?]),
            FileFormat::Arff => return Ok(vec![arff::read(input, self)?]),
            FileFormat::Geo => return Ok(vec![geo::read(input, self)?]),
            FileFormat::Parquet => return contained(|| parquet::read(input, self)),
            FileFormat::Npz => return npz::read(input, self),
            FileFormat::Mat => return mat::read(input, self),
            FileFormat::Libsvm => return libsvm::read(input, self),
            FileFormat::Sdpa => return sdpa::read(input, self),
            FileFormat::Xlsx => return contained(|| xlsx::read(input, self)),
            FileFormat::Npy => npy::Header::read(input)?.array(input, length, &mut self.budget),
            FileFormat::Mtx => mtx::read(input, length, &mut self.budget),
            FileFormat::Json => json::read(input, &mut self.budget),
            FileFormat::Png
            | FileFormat::Jpeg
            | FileFormat::Pgm
            | FileFormat::Tiff
            | FileFormat::Gif
            | FileFormat::Frames => return image::read(input, self),
        };
        Ok(vec![array?.into()])
    }

    fn note(&mut self, note: impl Into<String>) {
        const MAX_NOTES: usize = 20;
        match self.detected.notes.len() {
            ..MAX_NOTES => self.detected.notes.push(note.into()),
            MAX_NOTES => self.detected.notes.push("further notes are left out".into()),
            _ => {}
        }
    }

    /// Notes a member of the file that is not read.
    fn leave_out(&mut self, name: &str, reason: impl std::fmt::Display) {
        self.note(format!("{} is left out: {reason}", quoted(name)));
    }
}

/// Runs a decoder from another crate, whose panic on a damaged file is then that file's fault.
fn contained<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| Err(Error::damaged("it cannot be decoded")))
}
