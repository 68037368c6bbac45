//! gzip and zip. What they expand to counts against the size limit.

use std::io::{self, BufReader, Read, Seek};

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use super::binary::blame;
use super::budget::Budget;
use super::frame_names::are_frames;
use super::input::Input;
use super::reading::Reading;
use crate::array::error::{Error, Result, listed};

pub(super) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

pub(super) type Archive<'a, 'b> = ZipArchive<BufReader<&'a mut Input<'b>>>;

/// The file within a gzip, or within a zip of one file. Anything else comes back as it is.
pub(super) fn unpack<'a>(mut input: Input<'a>, reading: &mut Reading) -> Result<Input<'a>> {
    if input.head(GZIP_MAGIC.len())? == GZIP_MAGIC {
        reading.detected.gzip = true;
        let spill = input.spill(&reading.budget);
        input = spill.copy(&mut MultiGzDecoder::new(BufReader::with_capacity(1 << 16, input)))?;
    }
    if input.head(ZIP_MAGIC.len())? != ZIP_MAGIC || is_workbook(&mut input)? {
        return Ok(input);
    }
    let spill = input.spill(&reading.budget);
    let mut archive = open(&mut input, &reading.budget)?;
    let files = files(&archive);
    match &files[..] {
        _ if files.iter().any(|(_, name)| name.ends_with(".npy")) => {}
        [(only, _)] => return spill.copy(&mut archive.by_index(*only)?),
        _ if files.iter().any(|(_, name)| name == "content.xml" || name == "xl/workbook.bin") => {
            return Err(Error::unreadable("the file is an .ods or .xlsb workbook; save it as .xlsx"));
        }
        _ if are_frames(&files) => {}
        _ => {
            let names = listed(files.iter().map(|(_, name)| name.as_str()));
            return Err(Error::unreadable(format!("the zip archive holds several files; send one of them: {names}")));
        }
    }
    drop(archive);
    input.rewind()?;
    Ok(input)
}

pub(super) fn is_workbook(input: &mut Input) -> Result<bool> {
    // Some writers on Windows part the folders with backslashes.
    let is_main_part =
        |name: &[u8]| [b"xl/workbook.xml", b"xl\\workbook.xml"].iter().any(|main| name.eq_ignore_ascii_case(*main));
    let is_workbook = ZipArchive::new(BufReader::new(&mut *input))?.file_names_raw().any(is_main_part);
    input.rewind()?;
    Ok(is_workbook)
}

pub(super) fn has_frames(input: &mut Input) -> Result<bool> {
    let has_frames = are_frames(&files(&ZipArchive::new(BufReader::new(&mut *input))?));
    input.rewind()?;
    Ok(has_frames)
}

/// Refuses an archive whose stated sizes pass the limit.
pub(super) fn open<'a, 'b>(input: &'a mut Input<'b>, budget: &Budget) -> Result<Archive<'a, 'b>> {
    let mut archive = ZipArchive::new(BufReader::new(input))?;
    let mut total = 0_u64;
    for k in 0..archive.len() {
        total = total.saturating_add(archive.by_index_raw(k)?.size());
    }
    budget.check_expansion(total)?;
    Ok(archive)
}

/// The index and name of each file, but for those that macOS adds.
pub(super) fn files(archive: &Archive) -> Vec<(usize, String)> {
    let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned());
    names.enumerate().filter(|(_, name)| !name.ends_with('/') && !name.starts_with("__MACOSX/")).collect()
}

/// Reads a compressed stream to its end, where its checksum is tested. At most `left` bytes may remain.
pub(super) fn finish(stream: &mut dyn Read, left: u64) -> Result<()> {
    match io::copy(&mut stream.take(left.saturating_add(1)), &mut io::sink()).map_err(blame)? > left {
        true => Err(Error::damaged("a compressed part is longer than it claims")),
        false => Ok(()),
    }
}

impl From<ZipError> for Error {
    fn from(error: ZipError) -> Self {
        match error {
            ZipError::Io(error) => blame(error),
            error => Self::damaged(error),
        }
    }
}
